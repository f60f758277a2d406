"""The transfer methods. Each is one function: `fit(source, reference, previous) → (Transform, state)`.

The Transform is not clipped. `previous` is the state returned for the last frame, or None after a cut.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from streamxfer.colour.statistics import Statistics
from streamxfer.colour.transform import Transform
from streamxfer.operations.transfer.methods import channelwise, histogram, iterative, linear

Fit = Callable[[Statistics, Statistics, Any], tuple[Transform, Any]]


class Method(NamedTuple):
    fit: Fit
    # The parts of the source's statistics that it reads.
    parts: tuple[str, ...] = ()


METHODS = {
    "reinhard": Method(channelwise.reinhard, ("lalphabeta",)),
    "lab": Method(channelwise.lab, ("lab",)),
    "lhm": Method(linear.lhm),
    "pccm": Method(linear.pccm),
    "mkl": Method(linear.mkl),
    "hist": Method(histogram.hist, ("quantiles",)),
    "idt": Method(iterative.idt, ("sample",)),
}
