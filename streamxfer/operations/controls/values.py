"""The values of controls, as people type them. What is kept is text or numbers, which a preset holds as they are."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from streamxfer.base.errors import UsageError, nearest, require_range
from streamxfer.base.options import Option, parse_colour

MOST_PAIRS = 32
Wheel = float | tuple[float, float, float]


def wheel(option: Option, value: Any) -> Wheel:
    """One number, or one for each of red, green and blue."""
    parts = re.split(r"\s*[,;]\s*|\s+", value.strip("()[] ")) if isinstance(value, str) else value
    parts = list(parts) if hasattr(parts, "__len__") and getattr(parts, "ndim", None) != 0 else [parts]
    if len(parts) not in (1, 3):
        raise UsageError(f"{option.label} {value!r:.60} is not one number or three; write it as 0.9 or 1.1,1,0.9")
    red, green, blue = (option.number(part) for part in parts * (3 // len(parts)))
    return red if red == green == blue else (red, green, blue)


def tint(option: Option, value: Any) -> str:
    """As #rrggbb, followed by its amount unless that is 1."""
    text, colon, amount = (part.strip() for part in str(value)[:200].partition(":"))
    try:
        colour, share = parse_colour(text), float(amount) if colon else 1.0
        if colour is None:
            raise ValueError
    except ValueError:
        raise UsageError(
            f"{option.label} {value!r:.60} is not a colour; give a name such as orange, #ff8800 or 255,136,0, "
            "and for less of it an amount, as in orange:0.3"
        ) from None
    require_range(f"the amount of the {option.label}", share, 0, 1)
    return colour if share == 1 else f"{colour}:{share!r}"


def tint_of(text: str | None) -> tuple[list[float], float]:
    colour, _, amount = (text or "#ffffff:0").partition(":")
    return [code / 255 for code in bytes.fromhex(colour[1:])], float(amount or 1)


def curve(option: Option, value: Any) -> str | None:
    """Points from left to right."""
    number = replace(option, limits=(0, 1), flag=f"{option.flag} point").number
    points = [(number(given), number(wanted)) for given, wanted in _pairs(option, value, "0:0,0.5:0.6,1:1")]
    for (last, _), (given, _) in pairwise(points):
        if given <= last:
            raise UsageError(
                f"{option.label} has the point at {given:g} after {last:g}; give each once, from left to right"
            )
    return _text(points)


def hues(option: Option, value: Any) -> str | None:
    """Each hue is a name or degrees. For `hue`, one number alone stands for all hues."""
    if option.name == "hue" and re.fullmatch(r"[^:,;\[({]+", str(value)) and not str(value).strip().isalpha():
        return f"{degrees:.15g}" if (degrees := option.number(value)) else None
    example = {"hue": "green:15,blue:-10", "hue_saturation": "green:0.8,blue:1.2"}.get(
        option.name, "green:-0.5,blue:0.3"
    )
    pairs = [(_hue(option, hue), option.number(amount)) for hue, amount in _pairs(option, value, example)]
    if len(dict(pairs)) < len(pairs):
        raise UsageError(f"{option.label} {value!r:.60} has a hue twice; give each once")
    return _text(pairs)


def pairs_of(text: str | None) -> list[tuple[str, float]]:
    """Parses the text that `curve` and `hues` give. An amount for all hues has the name ""."""
    parts = (part.rpartition(":") for part in text.split(",")) if text else ()
    return [(first, float(second)) for first, _, second in parts]


def _hue(option: Option, hue: Any) -> str | float:
    import numpy as np

    from streamxfer.colour.hues import HUES_DEGREES, hue_degrees

    name = str(hue).strip().lower()
    if name in HUES_DEGREES:
        return name
    if re.fullmatch(r"[-+]?\d{0,3}(\.\d*)?", name):
        return replace(option, limits=(-360, 360), flag="--the hue").number(name) % 360
    if not (colour := parse_colour(name)):
        remedy = nearest(name, HUES_DEGREES, otherwise=f"give degrees, a colour, or one of: {', '.join(HUES_DEGREES)}")
        raise UsageError(f"{option.label} has the unknown hue {name!r:.40}; {remedy}")
    if np.ptp(rgb := tint_of(colour)[0]) == 0:
        raise UsageError(f"{option.label} has {name!r}, and a grey has no hue; for greys use --curve or --tint")
    return round(float(hue_degrees(np.array([rgb]))[0]) % 360, 1)


def _pairs(option: Option, value: Any, example: str) -> list[Any]:
    """From text, a mapping or a sequence."""
    given = value
    if isinstance(value, str):
        # A colour may be r,g,b. After a colon, commas are never its own.
        text = re.sub(r"\s*([:,;])\s*", r"\1", value.strip()[:4000])
        value = re.findall(r"\d+,\d+,\d+:[^,;\s]*|[^,;\s]+" if option.kind == "hues" else r"[^,;\s]+", text)
    parts = [*value.items()] if isinstance(value, Mapping) else [*value] if isinstance(value, Iterable) else [value]
    pairs = [
        each.split(":") if isinstance(each, str) else [*each] if isinstance(each, Iterable) else [] for each in parts
    ]
    if any(len(pair) != 2 for pair in pairs):
        has_comma = isinstance(given, str) and re.search(r"\d,\d+($|[,;\s])|(^|[,;\s])-?\d+,\d+:", given)
        cause = (
            "seems to have a decimal comma; write decimals with a point," if has_comma else "is not pairs; write them"
        )
        raise UsageError(f"{option.label} {given!r:.60} {cause} as in {example}")
    if len(pairs) > MOST_PAIRS:
        raise UsageError(f"{option.label} has {len(pairs)} pairs; give at most {MOST_PAIRS}")
    return pairs


def _text(pairs: Iterable[tuple[str | float, float]]) -> str | None:
    return (
        ",".join(":".join(each if isinstance(each, str) else f"{each:.15g}" for each in pair) for pair in pairs) or None
    )
