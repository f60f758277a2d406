"""What a user says of how the footage is to be read, where its tags are wrong or not enough."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from streamxfer.errors import UsageError
from streamxfer.options import option

if TYPE_CHECKING:
    from streamxfer.colour.lut import Lut

INPUT_SPACES = ("slog3", "vlog", "clog3", "logc3", "apple-log", "dlog", "flog", "nlog", "linear")


@dataclass(frozen=True)
class InputOverrides:
    input_lut: Lut | None = option(None, "Convert log footage with this LUT first.", "FILE")
    input_space: str | None = option(
        None, f"Camera originals: {', '.join(INPUT_SPACES)}.", "NAME", choices=INPUT_SPACES
    )
    input_range: str | None = option(None, "Override the tag: limited or full.", "RANGE", choices=("limited", "full"))
    input_matrix: str | None = option(
        None, "Override the tag: bt601, bt709 or bt2020.", "NAME", choices=("bt601", "bt709", "bt2020")
    )
    model: bool | None = option(None, "Find sky, people and objects with the vision models, as is done by default.")

    def __post_init__(self) -> None:
        if self.input_lut and self.input_space:
            raise UsageError("--input-lut and --input-space both convert the footage; give one of them")


AS_TAGGED = InputOverrides()
