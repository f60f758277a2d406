"""Transfers that match each channel's mean and deviation in a space whose channels are nearly independent."""

import numpy as np

from streamxfer.colour.spaces import LAB, Space, lalphabeta
from streamxfer.colour.statistics import Moments, Statistics
from streamxfer.colour.transform import Affine, Transform
from streamxfer.operations.transfer.tuning import MAX_GAIN


def reinhard(source: Statistics, reference: Statistics, previous: None) -> tuple[Transform, None]:
    """Reinhard, Ashikhmin, Gooch and Shirley 2001, in lαβ."""
    return _match(lalphabeta(source.textbook), source.lalphabeta, reference.lalphabeta, source.textbook), None


def lab(source: Statistics, reference: Statistics, previous: None) -> tuple[Transform, None]:
    """The same formula in CIELAB."""
    return _match(LAB, source.lab, reference.lab, source.textbook), None


def _match(space: Space, source: Moments, reference: Moments, textbook: bool) -> Transform:
    gain = reference.deviation / (source.deviation + 1e-6)
    if not textbook:
        gain = np.minimum(gain, MAX_GAIN)
    return space.into.then(Affine.of(gain, reference.mean - gain * source.mean), space.back)
