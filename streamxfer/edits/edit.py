"""What every kind of edit list comes down to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from streamxfer.base.errors import StreamxferError
from streamxfer.media.read.reader import Length

MOST_SHOTS = 10_000
# Rates that differ by less than this share are one, as 23.98 and 24000/1001 are. 24 is further off.
_SAME_RATE = 4e-4
# Zero-width joiners are not printable, but some scripts and emoji need them.
_JOINERS = "\u200c\u200d"


class Footage(NamedTuple):
    """What a list is read for. A stream's count of frames is not known."""

    name: str
    rate: Fraction
    frames: int | None = None
    timecode: str | None = None
    length: Length | None = None

    def has_rate(self, rate: float) -> bool:
        return abs(rate / self.rate - 1) < _SAME_RATE

    def other_rate(self, cause: str) -> StreamxferError:
        return StreamxferError(
            f"{cause}, and {self.name} has {float(self.rate):.5g} frames a second; export both from the same timeline"
        )


class Clip(NamedTuple):
    """A frame of the edit shows the frame of its camera's file that is `shift` lower, as its timecode counts."""

    name: str = ""
    reel: str = ""
    url: str = ""
    shift: int = 0
    # What it is in the list that it was read from.
    key: Any = None
    # False if `shift` does not lead to its frames, as it is retimed or a multicam clip.
    is_plain: bool = True


class Edit(NamedTuple):
    """In the footage's frames. `shots` has the clip's name by the frame at which each starts."""

    shots: dict[int, str]
    frames: int | None
    dissolves: Sequence[range] = ()
    timecode: str | None = None
    # By the same frames. A gap has none.
    clips: Mapping[int, Clip] = {}


def one_line(name: str) -> str:
    """A clip's name, with nothing in it that would end a line or steer a terminal."""
    return " ".join("".join(each if each.isprintable() or each in _JOINERS else " " for each in name).split())


def require_few(count: int) -> None:
    if count > MOST_SHOTS:
        raise StreamxferError(f"it has more than {MOST_SHOTS} shots; export it reel by reel")
