"""The options that say how a step measures the footage."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from streamxfer.options import option

if TYPE_CHECKING:
    from streamxfer.references.measured import Measured


@dataclass(frozen=True)
class Tracking:
    track: str = option(
        "ema",
        "ema (the default), frame, or for a file that is not live shot or clip.",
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
    textbook: bool = option(False, "The published formula, with every guard off.")
