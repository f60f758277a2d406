"""The two ways in which a statistical transfer most often spoils a picture."""

import numpy as np

from streamxfer.colour.oklab import Colours
from streamxfer.colour.transform import Array
from streamxfer.operations.like.tuning import CHROMA_FLOOR
from streamxfer.operations.transfer.tuning import FOREIGN_CHROMA, GREY_CHROMA, HELD, NEARLY_BLACK, SPOILT_SHARE


def is_nearly_black(before: Array, after: Array) -> bool:
    """Each is RGB, of shape (n, 3)."""
    share, tone = NEARLY_BLACK
    return bool((Colours.of(after).tone < tone).mean() > share > (Colours.of(before).tone <= 2 * tone).mean())


def is_badly_cast(before: Array, after: Array, reference: Array) -> bool:
    """Whether much that was grey has taken on a colour which the reference does not hold."""
    was, now, wanted = map(Colours.of, (before, after, reference))
    had, has, shown = (colours.tint * (colours.tone + CHROMA_FLOOR) for colours in (was, now, wanted))
    hues = np.linspace(-np.pi, np.pi, 13)
    near = np.abs(shown) * (np.abs(np.angle(shown * np.exp(-1j * hues)[:, None])) < HELD[0])
    held = np.sort(near)[:, round(HELD[1] * (len(shown) - 1))]
    foreign = (np.abs(has - had) > FOREIGN_CHROMA) & (
        np.abs(has) > np.interp(np.angle(has), hues, held) + FOREIGN_CHROMA
    )
    return bool(((np.abs(had) < GREY_CHROMA) & foreign).mean() > SPOILT_SHARE)
