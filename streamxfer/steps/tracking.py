"""The options that say how a step measures the footage."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from streamxfer.base.errors import require_range
from streamxfer.base.options import Option, option, parse_seconds

if TYPE_CHECKING:
    from streamxfer.references.measured import Measured


def _time(option: Option, value: Any) -> float:
    require_range("--steady-at", seconds := parse_seconds(str(value).removesuffix("s"), "--steady-at"), 0, 1e7)
    return seconds


@dataclass(frozen=True)
class Tracking:
    track: str = option(
        "ema",
        "How a look follows the footage: ema (the default) or frame; in a file, also shot or clip.",
        "NAME",
        choices=("ema", "frame", "shot", "clip"),
    )
    smoothing_seconds: float = option(
        2.0,
        "How slowly the grade follows. [default: 2]",
        "SECONDS",
        flag="--smoothing",
        limits=(0, 3600),
        usual=(0, 10),
    )
    source: Measured | None = option(None, "Measure this picture or clip once, for one fixed transform.", "FILE")
    deflicker: bool = option(False, "Also cancel flicker that is in the source.")
    steady: bool = option(False, "Hold each shot's colours as they are at its start, through drift, seams and hunting.")
    steady_at_seconds: float | None = option(
        None, "The same, but hold the shot at this time as it is then.", "T", flag="--steady-at", parse=_time
    )
    textbook: bool = option(False, "The published formula, with every guard off.")

    @property
    def steadies(self) -> bool:
        return self.steady or self.steady_at_seconds is not None
