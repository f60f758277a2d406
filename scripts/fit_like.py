"""Fits the first part of --like's tuning table, and prints it. Run it as `python -m scripts.fit_like`, on Debian 12.

It uses the freely licensed pictures of scripts/heads/labels.toml. Two aims pull against each other. Under an ordinary
picture with a known grade, the result should be the source with that grade. Under one with a strong look, it should be
near that picture. Neither may cost colours, highlights or smoothness.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import ImageOps
from scipy.optimize import least_squares
from skimage.color import rgb2lab

import streamxfer as sx
from benchmarks.quality import other_camera
from scripts.heads.common import listed, read, unpacked
from streamxfer.analysis.sample import Observation
from streamxfer.colour.overrides import AS_TAGGED
from streamxfer.kernel.render import applied
from streamxfer.media.arrays import picture_of_array
from streamxfer.operations.like import tuning
from streamxfer.operations.like.scene import Scene
from streamxfer.operations.like.tables import like
from streamxfer.references.stills import views_of

PACKAGES = ["lomiri-wallpapers-16.04", "lomiri-wallpapers-20.04", "mate-backgrounds", "opencv-doc", "tuxpaint-data"]
# Each with its limits.
FITTED = {
    **dict.fromkeys(("TONE_REACH", "END_REACH", "SKY_REACH", "CAST_REACH", "PULL_REACH"), (0, 1)),
    **dict.fromkeys(("WASH_REACH", "SATURATION_REACH"), (0, 1)),
    **dict.fromkeys(("USUAL", "NEAR", "AREA_EMPHASIS", "FURTHEST_MOVE", "LEAST_SLOPE", "SLOPE_DIMMING"), (0.005, 1)),
    **dict.fromkeys(("UNUSUAL", "MOST_SLOPE"), (0.02, 2.5)),
}
MILD = "warm-film", "cool-film", "cinema", "matte", "faded-film", "vivid", "pastel", "black-and-white"
STRONG = "blue-hour", "sunset", "teal-and-orange", "bleach-bypass", "golden-hour"
# The weights of the two aims, of what is spoilt, and of staying near the values that were set by eye.
KNOWN, NEAR, SPOILT, BY_EYE = 1.0, 6.0, 3.0, 0.1
PAIRS = 70
_AXES = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 3, 3)))[0].transpose(1, 0, 2).reshape(3, -1)


class Picture(NamedTuple):
    pixels: np.ndarray
    observed: Observation
    scene: Scene

    @staticmethod
    def of(pixels: np.ndarray) -> "Picture":
        observed = views_of([picture_of_array(pixels, AS_TAGGED)])[0].observed(("sky", "faces", "people"))
        return Picture(pixels, observed, Scene.of(observed))

    @property
    def colours(self) -> np.ndarray:
        return self.observed.colours[::5]


class Case(NamedTuple):
    source: Picture
    reference: Picture
    # In CIELAB: the source, and the right answer or else the reference.
    before: np.ndarray
    aim: np.ndarray
    is_known: bool


def cases(folder: Path) -> Iterator[Case]:
    labels, random = listed("labels.toml"), np.random.default_rng(0)
    paths = [path for path in labels["plain"] + [each["path"] for each in labels["picture"]] if path.endswith("jpg")]
    pictures = {
        path: Picture.of(np.array(ImageOps.contain(read(path, folder), (480, 480))))
        for path in paths
        if path.startswith("python:") or (folder / path).exists()
    }
    ordinary = [picture for path, picture in pictures.items() if "backgrounds" not in path]
    striking = [picture for path, picture in pictures.items() if "backgrounds" in path]
    for number in range(PAIRS):
        source, other = (ordinary[n] for n in random.choice(len(ordinary), 2, replace=False))
        mild, strong = sx.Look.load(MILD[number % len(MILD)]), sx.Look.load(STRONG[number % len(STRONG)], gain=0.75)
        known = [Picture.of(sx.Grader(mild)(other_camera(each.pixels, number))) for each in (other, source)]
        yield Case(source, known[0], rgb2lab(source.colours), rgb2lab(known[1].colours), True)
        reference = striking[number % len(striking)] if number % 3 else Picture.of(sx.Grader(strong)(other.pixels))
        yield Case(source, reference, rgb2lab(source.colours), rgb2lab(reference.colours), False)


def error(case: Case, colours: np.ndarray) -> float:
    if case.is_known:
        return float(np.linalg.norm(colours - case.aim, axis=1).mean())
    first, second = (np.sort(each @ _AXES, axis=0) for each in (colours, case.aim))
    return float(np.abs(first - second).mean())


def spoilt(case: Case, after: np.ndarray) -> float:
    def qualities(lab: np.ndarray) -> np.ndarray:
        tints = lab[:, 1:] / (lab[:, :1] + 16)
        return np.array([np.linalg.norm(tints - np.median(tints, 0), axis=1).mean(), np.quantile(lab[:, 0], 0.995)])

    lost = 0.92 - qualities(after) / (np.minimum(qualities(case.before), qualities(case.aim)) + 1e-6)
    rough, was = (np.linalg.norm(np.diff(each, axis=0), axis=1).mean() for each in (after, case.before))
    return float(np.maximum([*lost, rough / was - 1.35], 0).sum())


def result(case: Case) -> np.ndarray:
    tables, given = like(case.source.scene, case.reference.scene, 1, 1, low_key=0), case.source.colours
    ground, sky = (applied(tables.get(name, tables[""]), given) for name in ("", "sky"))
    return rgb2lab(ground + case.source.observed.mask("sky")[::5, None] * (sky - ground))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("packages", type=Path, nargs="?", help="a folder with the Debian packages unpacked in it")
    parser.add_argument("--rounds", type=int, default=6)
    asked = parser.parse_args()
    with unpacked(PACKAGES, asked.packages) as folder:
        trials = list(cases(folder))
    sizes = [np.size(getattr(tuning, name)) for name in FITTED]
    start, limits = np.hstack([getattr(tuning, name) for name in FITTED]), np.repeat([*FITTED.values()], sizes, 0).T
    is_known, untouched = np.array([(case.is_known, error(case, case.before)) for case in trials]).T
    shares = np.where(is_known, 1 / (untouched @ is_known), 1 / (untouched @ (1 - is_known)))

    def figures(values: np.ndarray) -> np.ndarray:
        for name, own in zip(FITTED, np.split(values, np.cumsum(sizes)[:-1]), strict=True):
            setattr(tuning, name, tuple(own.tolist()) if len(own) > 1 else own.item())
        return np.array([(error(case, after := result(case)), spoilt(case, after)) for case in trials]).T

    def residuals(values: np.ndarray) -> np.ndarray:
        errors, harms = figures(values)
        costs = errors * shares * np.where(is_known, KNOWN, NEAR) + SPOILT * harms / len(trials)
        return np.r_[np.sqrt(costs), BY_EYE**0.5 * np.log((values + 1e-3) / (start + 1e-3))]

    fitted = least_squares(residuals, start, bounds=limits, x_scale=start, diff_step=0.02, max_nfev=asked.rounds).x
    for label, values in ("before", start), ("after", fitted):
        errors, harms = figures(values)
        known, near = ((errors * shares) @ part for part in (is_known, 1 - is_known))
        print(f"# {label}: known look {known:.3f}, distance left {near:.3f}, spoilt {harms.mean():.3f}")
    for name in FITTED:
        print(name, "=", ", ".join(f"{value:.2g}" for value in np.ravel(getattr(tuning, name))))


if __name__ == "__main__":
    main()
