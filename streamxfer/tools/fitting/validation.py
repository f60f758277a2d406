"""How far a fit can be trusted: its errors, and what is wrong with its samples."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from streamxfer.colour.transform import Affine, Array
from streamxfer.tools.fitting.models import LEAST_SPREAD, NARROW_SPREAD, Model, merged

# The fewest different colours that settle each model.
_NEEDED = {"scale": 1, "diagonal": 2, "white": 3, "full": 4, "warp": 4}
_COMFORTABLE = 8
_CHANNELS = ("red", "green", "blue")


class Errors(NamedTuple):
    """Root mean squares over all channels, in 8-bit codes. The second is None for a single pair."""

    rms_error: float
    leave_one_out_error: float | None


def rms_codes(model: Callable[[Array], Array], pairs: Array) -> float:
    return 255 * float(np.sqrt(np.mean(np.square(np.clip(model(pairs[:, 0]), 0, 1) - pairs[:, 1]))))


def cross_validate(model: Model, refit: Callable[[Array], Model], pairs: Array, most_folds: int) -> Errors:
    """With more pairs than `most_folds`, they are left out in that many groups."""
    folds = min(len(pairs), most_folds)
    if folds < 2:
        return Errors(rms_codes(model, pairs), None)
    group = np.arange(len(pairs)) % folds
    squares = [rms_codes(refit(pairs[group != n]), pairs[group == n]) ** 2 for n in range(folds)]
    return Errors(rms_codes(model, pairs), float(np.sqrt(np.average(squares, weights=np.bincount(group)))))


def sample_warnings(name: str, pairs: Array) -> Iterator[str]:
    different = len(merged(pairs))
    if different < len(pairs):
        yield f"{len(pairs) - different} of the pairs repeat a colour, and count as their mean; sample other colours"
    if different < _NEEDED[name]:
        yield (
            f"too few pairs: {name} needs {_NEEDED[name]} different colours and has {different}, "
            "so what they leave open stays as the identity; sample about 15"
        )
    elif different < _COMFORTABLE:
        yield f"too few pairs to trust: {different} fit {name} too easily; sample about 15"
    if blown := np.flatnonzero((pairs >= 254.5 / 255).any(axis=(1, 2))).tolist():
        listed = ", ".join(str(index + 1) for index in blown[:12])
        yield f"blown-out samples, with a channel at 255, in pair {listed}; sample where nothing is clipped"


def spread_warnings(name: str, pairs: Array) -> Iterator[str]:
    before = pairs[:, 0]
    if np.ptp(before, axis=1).max() < 2 * LEAST_SPREAD:
        yield "all the samples are grey, so the fit knows nothing of colour; that suits only grey pictures"
    elif name == "scale":
        for channel in np.flatnonzero(before.mean(axis=0) <= LEAST_SPREAD):
            yield f"the samples have no {_CHANNELS[channel]}, so that channel is left alone; sample brighter colours"
    elif len(before) >= _NEEDED[name]:
        spreads = before.var(axis=0) if name == "diagonal" else np.linalg.eigvalsh(np.cov(before.T, bias=True))
        if spreads.min() < NARROW_SPREAD**2:
            yield "the samples are too alike, so other colours are a guess; sample more hues, both dark and light"


def model_warnings(name: str, model: Model, pairs: Array) -> Iterator[str]:
    linear = (model if isinstance(model, Affine) else model.base).matrix[:3, :3]
    # In a full matrix a negative cell may only be making up for its neighbours, so the pairs must agree.
    falling = ((pairs[:, 0] - pairs[:, 0].mean(axis=0)) * pairs[:, 1]).sum(axis=0) < 0
    if negative := [_CHANNELS[channel] for channel in np.flatnonzero(falling & (linear.diagonal() < -1e-9))]:
        remedy = "check the order of each pair" + (", or add --clamp-slopes" if name == "diagonal" else "")
        yield f"negative slope for {' and '.join(negative)}: more of it gives less; {remedy}"
    if np.abs(linear).max() > 4:
        yield f"the matrix has an entry of {np.abs(linear).max():.1f}, which will magnify noise; try a simpler --model"
