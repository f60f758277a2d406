"""What a user says of how the footage is to be read, where its tags are wrong or not enough."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from streamxfer.base.errors import UsageError
from streamxfer.base.options import Option, option

if TYPE_CHECKING:
    from streamxfer.base.cuts import Cuts
    from streamxfer.colour.lut import Lut

INPUT_SPACES = (
    *("slog2", "slog3", "vlog", "clog", "clog2", "clog3", "logc3", "logc4", "log3g10", "bmd-film5", "apple-log"),
    *("dlog", "flog", "flog2", "nlog", "cineon", "linear"),
)
_OTHER_NAMES = {"logc": "logc3", "applelog": "apple-log", "bmdfilm5": "bmd-film5", "clog1": "clog"}


def _space(option: Option, value: Any) -> str:
    bare = re.sub(r"[-_ ]|^(arri|sony|dji|red)", "", str(value).strip().lower()).replace("canon", "c")
    if (name := _OTHER_NAMES.get(bare, bare)) not in INPUT_SPACES:
        raise UsageError(
            f"input space {value!r:.60} is unknown; give its maker's LUT as --input-lut, "
            f"or use one of: {', '.join(INPUT_SPACES)}"
        )
    return name


def _amount(option: Option, value: Any) -> float | str | None:
    if isinstance(value, str) and value.strip().lower() == "auto":
        return "auto"
    try:
        return option.number(value) or None
    except UsageError as error:
        raise UsageError(f"{error}, with a decimal point, or auto") from None


@dataclass(frozen=True)
class InputOverrides:
    input_lut: Lut | None = option(None, "Convert log footage with this LUT first.", "FILE")
    input_space: str | None = option(
        None, f"Camera originals: {', '.join(INPUT_SPACES)}.", "NAME", choices=INPUT_SPACES, parse=_space
    )
    input_range: str | None = option(None, "Override the tag: limited or full.", "RANGE", choices=("limited", "full"))
    input_matrix: str | None = option(
        None, "Override the tag: bt601, bt709 or bt2020.", "NAME", choices=("bt601", "bt709", "bt2020")
    )
    denoise: float | str | None = option(
        None, "Take noise out first: 0 to 1, or auto to measure it.", "X|auto", limits=(0, 1), parse=_amount
    )
    cuts: Cuts | None = option(
        None,
        "The shots: an edit list, or frames, times and timecodes. +120,-76 amends found cuts, or a list before it.",
        "FILE|LIST",
    )
    model: bool | None = option(None, "Find sky, people and objects with the vision models, as is done by default.")

    def __post_init__(self) -> None:
        if self.input_lut and self.input_space:
            raise UsageError("--input-lut and --input-space both convert the footage; give one of them")


AS_TAGGED = InputOverrides()
