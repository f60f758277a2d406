"""What the user asks of an output. None leaves it to the output's name and the source."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from streamxfer.base.errors import UsageError
from streamxfer.base.options import Option, option

SPEEDS = ("ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow", "placebo")


def _depth(option: Option, value: Any) -> int:
    if value not in (8, 10, "8", "10"):
        raise UsageError(f"depth {value!r} is not offered; use 8 or 10")
    return int(value)


def _start_number(option: Option, value: Any) -> int | str:
    text = str(value).strip().lower()
    if not re.fullmatch("source|[0-9]{1,9}", text):
        raise UsageError(f"start number {value!r:.60} is not a whole number; give one from 0, or `source`")
    return text if text == "source" else int(text)


def parse_size(text: object) -> tuple[int, int]:
    """From WxH, or from a pair."""
    text = "x".join(map(str, text)) if isinstance(text, tuple | list) else str(text)
    if not (found := re.fullmatch(r"([1-9][0-9]{1,4}) *[x×] *([1-9][0-9]{1,4})", text.strip().lower())):
        raise UsageError(f"size {text!r:.60} is not a width and a height, each from 10 to 99999; write it as 1280x720")
    return int(found[1]), int(found[2])


def _pairs(option: Option, value: Any) -> dict[str, str] | None:
    if isinstance(value, Mapping):
        return dict(value) or None
    pairs = {}
    for text in value:
        key, equals, setting = text.partition("=") if isinstance(text, str) else (text[0], "=", text[1])
        pairs[key] = setting
        if not key or not equals:
            raise UsageError(f"--encoder-option {text!r} is not KEY=VALUE; write it as tune=film")
    return pairs or None


@dataclass(frozen=True)
class OutputOptions:
    codec: str | None = option(None, "h264, hevc, av1, vp9, prores, dnxhr, ffv1, or an encoder.", "NAME")
    hardware: bool = option(False, "Encode H.264, HEVC or AV1 on the graphics card, if that works here.")
    crf: float | None = option(None, "Quality: lower is better. [default: 18 for H.264]", "N", limits=(0, 63))
    bitrate: str | int | None = option(None, "A bit rate such as 8M, instead of --crf.", "RATE")
    speed: str | None = option(
        None, "ultrafast to placebo. [default: medium, or live ultrafast]", "NAME", choices=SPEEDS
    )
    size: str | None = option(
        None, "Scale down to fit inside this.", "WxH", parse=lambda _, value: "{}x{}".format(*parse_size(value))
    )
    depth: int | None = option(None, "Bits per sample.", "8|10", parse=_depth)
    output_space: str | None = option(
        None, "sdr (the default), or for HDR same, hlg or pq.", "NAME", choices=("sdr", "same", "hlg", "pq")
    )
    format: str | None = option(None, "The container, if the name does not say.", "NAME")
    encoder_options: Mapping[str, str] | None = option(
        None, "Passed to the encoder. Repeats.", "KEY=VALUE", flag="--encoder-option", parse=_pairs, repeats=True
    )
    start_number: int | str | None = option(
        None, "The first of numbered pictures, or `source`. [default: 1]", "N|source", parse=_start_number
    )
    strip_metadata: bool = option(
        False, "Leave out positions and names: tags, telemetry and attachments.", parse=lambda _, value: bool(value)
    )
