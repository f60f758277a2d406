"""`streamxfer fit`: from pairs, or from two aligned pictures or clips, to a look's file."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import av
import numpy as np

from streamxfer.base.errors import StreamxferError, UsageError, require_choice
from streamxfer.base.files import write_text
from streamxfer.base.guard import Output
from streamxfer.colour.filters import blur
from streamxfer.colour.lut import Lut, Table
from streamxfer.colour.statistics import scatter
from streamxfer.colour.transform import Affine, Array, Lut3D, lattice
from streamxfer.formats.luts import lut_points, write_lut
from streamxfer.formats.matrices import matrix_text
from streamxfer.looks.look import Look
from streamxfer.media.frames import rgb_of
from streamxfer.media.read.opening import open_reader
from streamxfer.media.read.reader import Reader, Span
from streamxfer.operations.lut import LookUp
from streamxfer.operations.matrix import Matrix
from streamxfer.steps.step import Step
from streamxfer.tools.fitting import validation
from streamxfer.tools.fitting.models import MODELS, Model, Warp, fit_model
from streamxfer.tools.fitting.robust import fit_robustly

_LUT_SUFFIXES = (".cube", ".png")
_MOST_PAIRS = 1000
_ALIGNED_PAIRS, _ALIGNED_FRAMES = 12_000, 8
# Pixels are compared as means of cells, about this many across, which forgives compression and scaling.
_CELLS_ACROSS = 240
_MISALIGNED_CODES = 10
_LEAST_DETAIL, _LEAST_SHARED_DETAIL = 1 / 255, 0.4
_OTHER_VIEWS = ", or for two views of one scene use `grade --match`"


@dataclass(frozen=True, eq=False)
class Fitting:
    name: str
    model: Model
    pairs: Array
    errors: dict[str, validation.Errors]
    warnings: list[str]
    # The model as a LUT, if that is how it is stored.
    cube: Array | None

    def summary(self) -> dict[str, Any]:
        """What `--json` prints. `bake_error` is how far the LUT is from the model, at the pairs."""
        exact = np.stack([self.pairs[:, 0], np.clip(self.model(self.pairs[:, 0]), 0, 1)], axis=1)
        return {
            "model": self.name,
            "matrix": None if isinstance(self.model, Warp) else self.model.matrix.tolist(),
            "pairs": len(self.pairs),
            **self.errors[self.name]._asdict(),
            "bake_error": None if self.cube is None else validation.rms_codes(Lut3D(self.cube), exact),
            "models": {name: errors._asdict() for name, errors in self.errors.items()},
            "warnings": self.warnings,
        }


def choose_model(name: str | None, output: str) -> str:
    suffix = Path(output).suffix.lower()
    name = (name or ("warp" if suffix in _LUT_SUFFIXES else "full")).lower()
    require_choice("model", name, MODELS)
    if name == "warp" and output and suffix not in (*_LUT_SUFFIXES, ".toml"):
        raise UsageError(f"{output}: warp is a LUT, not a matrix; end the name in .cube")
    return name


def fit(pairs: Array, name: str, output: str, *, aligned: bool, clamp_slopes: bool, points: int | None) -> Fitting:
    """`aligned` pairs are pixels of two pictures: many, and not all to be believed."""
    if not aligned and len(pairs) > _MOST_PAIRS:
        raise StreamxferError(
            f"{len(pairs)} pairs are too many; give at most {_MOST_PAIRS}, or use --before and --after"
        )
    fitters = {
        each: partial(fit_robustly if aligned else fit_model, each, clamp_slopes=clamp_slopes) for each in MODELS
    }
    models = {each: fitter(pairs) for each, fitter in fitters.items()}
    if aligned and _is_misaligned(models["warp"], pairs):
        raise StreamxferError(
            f"no change of colour turns --before into --after; give the same frame, uncropped{_OTHER_VIEWS}"
        )
    folds = 3 if aligned else 100 if len(pairs) <= 200 else 10
    errors = {each: validation.cross_validate(models[each], fitters[each], pairs, folds) for each in MODELS}
    warnings = [] if aligned else list(validation.sample_warnings(name, pairs))
    warnings += [*validation.spread_warnings(name, pairs), *validation.model_warnings(name, models[name], pairs)]
    cube = None
    if name == "warp" or Path(output).suffix.lower() in _LUT_SUFFIXES:
        size = lut_points(output if output.lower().endswith(".png") else "x.cube", points)
        cube = np.clip(models[name](lattice(size)), 0, 1)
    return Fitting(name, models[name], pairs, errors, warnings, cube)


def _is_misaligned(model: Model, pairs: Array) -> bool:
    return bool(255 * np.median(np.abs(model(pairs[:, 0]) - pairs[:, 1]).max(axis=1)) > _MISALIGNED_CODES)


def write_fitting(fitting: Fitting, output: Output) -> None:
    about = (
        f"{fitting.name} fit to {len(fitting.pairs)} pairs, off by {fitting.errors[fitting.name].rms_error:.2f} codes"
    )
    matrix = fitting.model.matrix if isinstance(fitting.model, Affine) else np.eye(4)
    if output.name.lower().endswith(".toml"):
        operation = Matrix(matrix) if fitting.cube is None else LookUp(Lut((Table(fitting.cube.round(6)),)))
        output.guard.check(output)
        Look((Step(operation),)).save(Path(output), description=about, overwrite=True)
    elif fitting.cube is None:
        write_text(output, matrix_text(matrix, about))
    else:
        write_lut(fitting.cube, output, about)


def aligned_pairs(before: str, after: str, start_seconds: float) -> Array:
    """A picture goes with the frame of a clip at `start_seconds`. Two clips go frame by frame."""
    with open_reader(before, Span(start_seconds)) as first, open_reader(after, Span(start_seconds)) as second:
        shapes = [first.shown_size, second.shown_size]
        if abs(shapes[0][0] * shapes[1][1] / (shapes[0][1] * shapes[1][0]) - 1) > 0.02:
            sizes = ["{}×{}".format(*shape) for shape in shapes]
            raise StreamxferError(
                f"{after}: it is {sizes[1]} and {before} is {sizes[0]}; give the same picture, uncropped{_OTHER_VIEWS}"
            )
        if first.is_still or second.is_still:
            frames: Iterator[tuple[av.VideoFrame, av.VideoFrame]] = iter([(first.first, second.first)])
        else:
            step = max(min(first.expected_frames or 1, 600) // _ALIGNED_FRAMES, 1)
            frames = islice(zip(first.frames(), second.frames(), strict=False), 0, step * _ALIGNED_FRAMES, step)
        across = min(_CELLS_ACROSS, shapes[0][0], shapes[1][0])
        size = across, max(round(across * shapes[0][1] / shapes[0][0]), 1)
        cells = [np.stack([_cells(a, first, size), _cells(b, second, size)], axis=1) for a, b in frames]
    if np.median([_shared_detail(each.reshape(*size[::-1], 2, -1)[..., :3]) for each in cells]) < _LEAST_SHARED_DETAIL:
        raise StreamxferError(f"{after}: it is not aligned with {before}; give the same frame, uncropped{_OTHER_VIEWS}")
    found = np.concatenate(cells)
    found = found[(found[..., 3] > 0.99).all(axis=1)]
    if not len(found):
        raise StreamxferError(f"{before}: nothing is opaque in both pictures; give pictures without transparency")
    # In a cell that holds an edge, the mean of the graded is not the grade of the mean.
    even = found[found[:, 0, 4] <= np.quantile(found[:, 0, 4], 0.7) + 1e-5, :, :3]
    return scatter(even, min(_ALIGNED_PAIRS, len(even)))


def _shared_detail(cells: Array) -> float:
    """How well the fine detail of one picture predicts the other's, whatever the colours: a correlation.

    `cells` has shape (rows, columns, 2, 3). Pictures with no detail cannot be told apart, and give 1.
    """
    planes = np.moveaxis(cells, (0, 1), (-2, -1))
    before, after = (planes - blur(planes, 1.5)).reshape(2, 3, -1).transpose(0, 2, 1)
    if min(np.abs(each).mean() for each in (before, after)) < _LEAST_DETAIL:
        return 1.0
    # Squashed, so that a title or a logo in one of them counts only as far as its area.
    before, after = (np.tanh(each / (np.abs(each).mean() * 2)) for each in (before, after))
    predicted = before @ np.linalg.lstsq(before, after)[0]
    return float(np.sqrt(np.square(predicted).sum() / np.square(after).sum()))


def _cells(frame: av.VideoFrame, source: Reader, size: tuple[int, int]) -> Array:
    """For each cell: the means of red, green, blue and alpha, and the variance of green."""
    from PIL import Image

    def shrunk(plane: Array) -> Array:
        return np.asarray(Image.fromarray(plane).resize(size, Image.Resampling.BOX), np.float64).ravel()

    planes = list(np.moveaxis(rgb_of(frame, source.orientation, depth=16), -1, 0) / np.float32(65535))
    means = [shrunk(plane) for plane in planes] + [np.ones(size[0] * size[1])] * (4 - len(planes))
    return np.stack([*means, shrunk(planes[1] ** 2) - means[1] ** 2], axis=1)
