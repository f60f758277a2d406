"""The two ways in which a statistical transfer most often spoils a picture."""

import numpy as np

from streamxfer.colour.oklab import Colours
from streamxfer.colour.transform import Array
from streamxfer.operations.like.palette import CHROMA_FLOOR, Palette, by_hue

# A picture is nearly black if this share of it is under this tone.
_MOST, _BLACK = 0.8, 0.11
# Chromas, as a Palette holds them: what is still grey, and how far past the reference's a colour plainly shows.
_GREY, _FOREIGN = 0.035, 0.02
_SPOILT_SHARE = 0.12


def is_nearly_black(before: Array, after: Array) -> bool:
    """Each is RGB, of shape (n, 3)."""
    was, now = (np.quantile(Colours.of(colours).tone, _MOST) for colours in (before, after))
    return bool(now < _BLACK and was > 2 * _BLACK)


def is_badly_cast(before: Array, after: Array, reference: Array) -> bool:
    """Whether much that was grey has taken on a colour which the reference does not hold."""
    was, now, wanted = map(Colours.of, (before, after, reference))
    order = wanted.tone.argsort()
    held = Palette.of(Colours(wanted.tone[order], wanted.tint[order]), np.ones(len(order), np.float32)).held
    had, has = (colours.tint * (colours.tone + CHROMA_FLOOR) for colours in (was, now))
    foreign = (np.abs(has - had) > _FOREIGN) & (np.abs(has) > by_hue(held, has) + _FOREIGN)
    return bool(((np.abs(had) < _GREY) & foreign).mean() > _SPOILT_SHARE)
