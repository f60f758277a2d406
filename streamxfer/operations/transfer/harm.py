"""The two ways in which a statistical transfer most often spoils a picture."""

import numpy as np

from streamxfer.colour.oklab import Colours
from streamxfer.colour.transform import Array
from streamxfer.operations.like.tuning import CHROMA_FLOOR
from streamxfer.operations.transfer.tuning import FOREIGN_CHROMA, GREY_CHROMA, HELD, NEARLY_BLACK, SPOILT_SHARE


def is_nearly_black(before: Array, after: Array) -> bool:
    """Each is RGB, of shape (n, 3)."""
    was, now = (np.quantile(Colours.of(colours).tone, NEARLY_BLACK[0]) for colours in (before, after))
    return bool(now < NEARLY_BLACK[1] and was > 2 * NEARLY_BLACK[1])


def is_badly_cast(before: Array, after: Array, reference: Array) -> bool:
    """Whether much that was grey has taken on a colour which the reference does not hold."""
    was, now, wanted = map(Colours.of, (before, after, reference))
    had, has, shown = (colours.tint * (colours.tone + CHROMA_FLOOR) for colours in (was, now, wanted))
    hues = np.linspace(-np.pi, np.pi, 13)
    held = np.quantile(
        np.abs(shown) * (np.abs(np.angle(shown * np.exp(-1j * hues)[:, None])) < HELD[0]), HELD[1], axis=1
    )
    foreign = (np.abs(has - had) > FOREIGN_CHROMA) & (
        np.abs(has) > np.interp(np.angle(has), hues, held) + FOREIGN_CHROMA
    )
    return bool(((np.abs(had) < GREY_CHROMA) & foreign).mean() > SPOILT_SHARE)
