"""The options that say how much of a step applies, when, and where."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from streamxfer.base.errors import UsageError, require_range
from streamxfer.base.options import Option, option, parse_seconds
from streamxfer.base.shot_lists import cells_of, is_name, ranges_of, shot_list

if TYPE_CHECKING:
    from streamxfer.mattes.base import Selection
    from streamxfer.mattes.file import Mask

_LATEST_SECONDS = 1e7
MATTES_HELP = (
    "sky, ground, faces, people, callers, background, skin, animals, street, object:X,Y[,W,H][@T], person:X,Y[@T], "
    "part:X,Y[@T], hue:NAME, hue:A..B, colour:COLOUR, luma:A..B, saturation:A..B, ellipse:X,Y,W,H[@T], "
    "box:X,Y,W,H[@T] or gradient:X1,Y1,X2,Y2[@T]; and, or, not and brackets combine them."
)


def _ramp(option: Option, value: Any) -> str:
    ends = re.split(r"\.\.+|…", value) if isinstance(value, str) else value
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise UsageError(f"ramp {value!r:.60} is not two times; write it as 2..8, in seconds, or 8..2 to fade out")
    times = [parse_seconds(str(end), "the ramp's end") for end in ends]
    for seconds in times:
        require_range("the ramp's time", seconds, 0, _LATEST_SECONDS)
    if times[0] == times[1]:
        raise UsageError(f"ramp {value!r:.60} takes no time; give two different times, such as 2..8")
    return "..".join(f"{seconds:.9f}".rstrip("0").rstrip(".") for seconds in times)


def _only(option: Option, value: Any) -> str:
    from streamxfer.mattes.expression import parse_expression

    if not isinstance(value, str):
        raise UsageError(f"the matte {value!r:.60} is not text; give one such as 'sky'")
    parse_expression(value)
    return " ".join(value.lower().split())


def _mask(option: Option, value: Any) -> Mask:
    from streamxfer.mattes.file import Mask

    return value if isinstance(value, Mask) else Mask.open(value)


@dataclass(frozen=True)
class Scope:
    strength: float = option(1.0, "How much of the look and its controls. [default: 1]", "0..1", limits=(0, 1))
    ramp: str | None = option(None, "None of the step at time A, and all of it at B.", "A..B", parse=_ramp)
    shots: str | None = option(
        None, "Only in these shots, as `analyze` numbers them, or by their clips' names.", "2,4-6", parse=shot_list
    )
    only: str | None = option(
        None,
        f"Only on {MATTES_HELP}",
        "MATTE",
        parse=_only,
        kind="matte",
    )
    mask: Mask | None = option(None, "Only where this grey picture or clip is light.", "FILE", parse=_mask)
    feather: float = option(
        0.0, "Soften the matte, by this share of the picture's height.", "X", limits=(0, 1), usual=(0, 0.2)
    )
    grow: float = option(
        0.0, "Widen the matte by such a share, or below 0 narrow it.", "X", limits=(-1, 1), usual=(-0.1, 0.1)
    )
    measure: str = option(
        "all",
        "What the step measures: all of the picture, or its matte. [default: all]",
        "WHAT",
        choices=("all", "matte"),
    )

    @property
    def matte_name(self) -> str:
        """For messages. It is empty if there is no matte."""
        return " under ".join([f"the matte {self.only!r}"] * bool(self.only) + ([self.mask.name] if self.mask else []))

    @property
    def is_by_place(self) -> bool:
        """Whether its matte depends on more than a pixel's colour."""
        selection = self.selection
        return bool(self.mask or (selection and (self.feather or self.grow or not selection.is_key)))

    @property
    def is_everywhere(self) -> bool:
        return not (self.shots or self.mask or self.only)

    @property
    def selection(self) -> Selection | None:
        from streamxfer.mattes.expression import parse_expression

        return parse_expression(self.only) if self.only else None

    @cached_property
    def shot_parts(self) -> list[str]:
        return cells_of(self.shots or "")

    @cached_property
    def clip_names(self) -> list[str]:
        return [*filter(is_name, self.shot_parts)]

    @cached_property
    def shot_ranges(self) -> list[range]:
        return ranges_of(self.shot_parts)

    @cached_property
    def _ramp_seconds(self) -> list[float]:
        return [float(end) for end in self.ramp.split("..")] if self.ramp else []

    def strength_at(self, seconds: float | None, shot: int | None) -> float:
        """None for `seconds` ignores the ramp, and None for `shot` ignores the list of shots."""
        if self.shots and shot is not None and not any(shot in span for span in self.shot_ranges):
            return 0.0
        if not self.ramp or seconds is None:
            return self.strength
        none, full = self._ramp_seconds
        # Rounded, so that a frame which is meant to be on an end is not a hair inside it.
        return self.strength * min(max(round((seconds - none) / (full - none), 6), 0), 1)
