"""Per-channel quantile matching."""

import numpy as np

from streamxfer.colour.filters import gaussian
from streamxfer.colour.statistics import Statistics
from streamxfer.colour.transform import Curves, Transform, chain
from streamxfer.operations.transfer.tuning import HIST_BLUR_CODES, HIST_LEAST_SLOPE, MAX_GAIN

_KNOTS = np.linspace(0, 1, 256)


def hist(source: Statistics, reference: Statistics, previous: None) -> tuple[Transform, None]:
    pairs = list(zip(source.quantiles.T, reference.quantiles.T, strict=True))
    # The nudge takes a code that many pixels share to the top of its range, as a cumulative histogram does.
    table = np.stack([np.interp(_KNOTS + 1e-5, given, wanted) for given, wanted in pairs], axis=1)
    if not source.textbook:
        bounded = np.clip(np.diff(table, axis=0), HIST_LEAST_SLOPE * _KNOTS[1], MAX_GAIN * _KNOTS[1])
        rises = gaussian(len(_KNOTS) - 1, HIST_BLUR_CODES) @ bounded
        table = np.concatenate([np.zeros((1, 3)), np.cumsum(rises, axis=0)])
        # Bounding the slope loses the level, so the mean is matched again.
        for channel, (given, wanted) in enumerate(pairs):
            table[:, channel] += wanted.mean() - np.interp(given, _KNOTS, table[:, channel]).mean()
    return chain(Curves(table)), None
