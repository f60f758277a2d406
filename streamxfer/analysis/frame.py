"""What the analysis knows of one frame."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import msgspec

from streamxfer.analysis.fades import NO_FADE, Fade
from streamxfer.analysis.light import UNMEASURED, Light
from streamxfer.colour.planes import UPRIGHT, Area, Orientation, Rectangle

# A clip is analysed and stored in blocks of this length.
BLOCK_SECONDS = 4.0
# Timestamps are rounded, in Matroska to a millisecond.
SLACK_SECONDS = 0.0006


class Change(IntEnum):
    """How a frame differs from the one that it follows. From RESTART on, nothing is carried over."""

    NONE = 0
    # A jump in light, within a shot.
    JUMP = 1
    # The shot's first frames did not last.
    RESTART = 2
    CUT = 3
    # After black or white frames, and after blank frames that did not last.
    CUT_FROM_BLANK = 4
    CUT_FROM_BLINK = 5


class Frame(msgspec.Struct, array_like=True, eq=False):
    """Frames name each other by `id`: in a clip that is the time, and elsewhere a count, as times may repeat."""

    id: float
    seconds: float
    # The whole frame and the picture between its bars, as they are stored.
    whole: Area
    area: Area
    orientation: Orientation
    light: Light
    # The frame that it follows. After a change that did not last, that is the one before the change.
    previous: float | None = None
    elapsed_seconds: float = 0.0
    change: Change = Change.NONE
    # For a restart: BLACK or WHITE, if it follows a flat frame.
    from_anchor: int | None = None
    # Waking: the camera is still finding its exposure. Opening: the camera is waking, or the shot is fading in.
    waking: bool = False
    opening: bool = False
    # At the default smoothing. A step that adapts follows these two with its own.
    fade: Fade = NO_FADE
    backdrop: float = 0.0
    # The newest key frame, which may be this one. Colours and masks are kept for key frames alone.
    key: float = 0.0
    # Whether the user has removed a cut here, and none was found.
    nothing_removed: bool = False
    # By Track. They are stored apart from the frame.
    values: dict[Any, Any] = {}

    @property
    def is_key(self) -> bool:
        return self.key == self.id

    @property
    def restarts(self) -> bool:
        return self.change >= Change.RESTART

    @property
    def is_afresh(self) -> bool:
        """Whether averages begin again here."""
        return self.restarts or self.opening

    @property
    def is_cut(self) -> bool:
        return self.change >= Change.CUT

    @property
    def aspect(self) -> float:
        """The whole picture's width over its height, as it is shown."""
        return (self.whole.width / self.whole.height) ** (-1 if self.orientation.transpose else 1)

    def shown_part(self, whole: Area, area: Area) -> Rectangle:
        """Where an area of the stored frame lies in the picture as it is shown."""
        across = area.left / whole.width, area.width / whole.width
        down = area.top / whole.height, area.height / whole.height
        (left, width), (top, height) = (down, across) if self.orientation.transpose else (across, down)
        left = 1 - left - width if self.orientation.flip_across else left
        return Rectangle(left, 1 - top - height if self.orientation.flip_down else top, width, height)


# For what does not depend on the footage.
ANY_FRAME = Frame(0, 0, Area(0, 0, 1, 1), Area(0, 0, 1, 1), UPRIGHT, UNMEASURED)


def block_of(seconds: float) -> int:
    return max(int((seconds + SLACK_SECONDS) // BLOCK_SECONDS), 0)
