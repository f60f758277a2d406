"""Added light: a key light on people, lamps, and things that shine. This module parses their options."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from streamxfer.base.errors import UsageError
from streamxfer.base.options import Option, parse_colour, parse_seconds
from streamxfer.operations.lighting import tuning

MOST_LAMPS = 16
_LATEST_SECONDS = 1e7
_EXAMPLE = "0.3,0.7 or 0.3,0.7,0.5,orange,2@1.5"


class Lamp(NamedTuple):
    x: float
    y: float
    size: float
    colour: str
    stops: float
    seconds: float | None = None

    def __str__(self) -> str:
        parts = (each if isinstance(each, str) else f"{each:.15g}" for each in self[:5])
        return ",".join(parts) + ("" if self.seconds is None else f"@{self.seconds:.15g}")

    @staticmethod
    def parse(text: str) -> Lamp:
        place, at, time = (part.strip() for part in text[:200].partition("@"))
        parts = re.split(r"\s*[,;]\s*|\s+", place.strip("()[] "))
        if len(parts) > 5 and all(part.isdigit() for part in parts[3:6]):
            parts[3:6] = [",".join(parts[3:6])]
        if not 2 <= len(parts) <= 5 or (parts[3:] and re.fullmatch(r"[\d.]{1,5}", parts[3])):
            raise UsageError(
                f"lamp {text!r:.60} is not a place and a light; write it with decimal points, as {_EXAMPLE}"
            )
        x, y, size, colour, stops = (
            own or usual for own, usual in zip([*parts, "", "", ""], ("", "", *tuning.USUAL_LAMP), strict=False)
        )
        shares = "places are shares of the picture, and decimals have a point"
        return Lamp(
            _number("lamp's X", x, -1, 2, shares),
            _number("lamp's Y", y, -1, 2, shares),
            _number("lamp's size", size, 0.01, 4, "it is a share of the picture's width"),
            _colour("lamp", str(colour)),
            _number("lamp's stops", stops, 0, tuning.MOST_STOPS),
            _number("lamp's time", parse_seconds(time, "the lamp's time"), 0, _LATEST_SECONDS) if at else None,
        )


def lamps(option: Option, value: Any) -> tuple[str, ...]:
    """From one lamp or several, each as text or as a sequence."""
    given = [value] if isinstance(value, str) or not isinstance(value, Iterable) else [*value]
    given = given if all(isinstance(each, Iterable) for each in given) else [given]
    if len(given) > MOST_LAMPS:
        raise UsageError(f"{len(given)} lamps are too many; give at most {MOST_LAMPS} in a step")
    return tuple(str(Lamp.parse(each if isinstance(each, str) else ",".join(map(str, each)))) for each in given)


def emit(option: Option, value: Any) -> str:
    colour, colon, stops = (part.strip() for part in str(value)[:200].partition(":"))
    number = _number("emit's stops", stops, 0, tuning.MOST_STOPS) if colon else tuning.USUAL_STOPS
    return f"{_colour(option.label, colour)}:{number:.15g}"


def _number(name: str, value: Any, low: float, high: float, hint: str = "") -> float:
    try:
        return replace(_NUMBER, flag=f"--the {name}", limits=(low, high)).number(value)
    except UsageError as error:
        raise UsageError(f"{error}{f' ({hint})' if hint else ''}") from None


def _colour(name: str, text: str) -> str:
    if not (colour := parse_colour(text)):
        raise UsageError(f"{name} has {text!r:.60}, which is not a colour; give a name such as orange, or #ff8800")
    return colour


_NUMBER = Option("", 0.0, "")
