"""How an option is declared: once, as a field of a frozen dataclass.

The flags, the API's keywords and a preset's keys are all made from these fields. A module that declares options is
loaded for `--help`, so it imports nothing heavy at its top.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cache, reduce
from typing import Any, Literal, TypeVar

from streamxfer.base.errors import UsageError, nearest, require_choice, require_range

Group = TypeVar("Group")
Kind = Literal[
    "switch", "number", "choice", "list", "text", "file", "colour", "wheel", "matte", "curve", "hues", "light", "lamps"
]
_SYNONYMS = {
    "color": "colour",
    "tv": "limited",
    "pc": "full",
    "601": "bt601",
    "709": "bt709",
    "2020": "bt2020",
    "hdr10": "pq",
}


@dataclass(frozen=True)
class Option:
    """`unit` stands for the value in the help. With none, the option is a switch."""

    name: str
    default: Any
    help: str
    unit: str | None = None
    flag: str = ""
    limits: tuple[float, float] | None = None
    choices: Collection[str] | None = None
    # Takes the option and a value as it was typed, passed or stored, and gives the value that is kept.
    parse: Callable[[Option, Any], Any] | None = None
    repeats: bool = False
    # For the page: the ends of its slider, where the limits are far wider than is useful, and its heading.
    usual: tuple[float, float] | None = None
    panel: str = ""
    # What its value is, from which the page picks a control. `option` infers the plain ones.
    kind: Kind = "text"

    @property
    def label(self) -> str:
        """Its name in messages."""
        return self.flag.removeprefix("--").replace("-", " ")

    def checked(self, value: Any) -> Any:
        """Every value passes through here, wherever it came from."""
        if value is None and self.default is None:
            return None
        if self.parse:
            return self.parse(self, value)
        if self.choices:
            word = value.strip().lower() if isinstance(value, str) else value
            word = _SYNONYMS.get(word, word) if isinstance(word, str) else word
            require_choice(self.label, word, self.choices)
            return word
        if self.limits:
            return self.number(value)
        if self.kind == "switch":
            # By name, so that NumPy's bool passes without NumPy being imported.
            if type(value).__name__ != "bool":
                raise UsageError(f"{self.name} {value!r:.60} is not a switch; use true or false")
            return bool(value)
        return value

    def number(self, value: Any) -> float:
        assert self.limits is not None
        with suppress(ValueError):
            value = float(value.replace("−", "-")) if isinstance(value, str) else value
        require_range(self.label, str(value) if isinstance(value, bool) else value, *self.limits)
        return float(value)


def option(default: Any, help: str, unit: str | None = None, **details: Any) -> Any:
    """A field that is an option. `details` are the other fields of Option; the flag follows from the name."""
    plain = {"switch": not unit, "choice": "choices" in details, "list": details.get("repeats"), "file": unit == "FILE"}
    plain |= {"number": "limits" in details and default is not None, "text": True}
    details.setdefault("kind", next(kind for kind, fits in plain.items() if fits))
    return field(default=default, metadata={"option": Option("", default, help, unit, **details)})


@cache
def options_of(group: type) -> dict[str, Option]:
    declared = {each.name: each.metadata["option"] for each in fields(group) if "option" in each.metadata}
    return {
        name: replace(each, name=name, flag=each.flag or "--" + name.replace("_", "-"))
        for name, each in declared.items()
    }


def changed(group: Group, changes: Mapping[str, Any]) -> Group:
    """A copy with the changes applied. Changes to options that the group does not declare are ignored."""
    own = {name: each.checked(changes[name]) for name, each in options_of(_type(group)).items() if name in changes}
    return replace(group, **own) if own else group  # type: ignore[type-var]


def chosen(group: object) -> dict[str, Any]:
    """The options that are not at their defaults."""
    values = {name: (getattr(group, name), each.default) for name, each in options_of(_type(group)).items()}
    return {name: value for name, (value, default) in values.items() if value != default}


def require_known(names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise UsageError(f"the option {name!r} is unknown; {nearest(name, known)}")


def parse_seconds(text: str, label: str) -> float:
    try:
        parts = [float(part) for part in text.split(":")]
        if len(parts) > 3 or (len(parts) > 1 and "-" in text):
            raise ValueError
    except ValueError:
        raise UsageError(f"{label} {text!r:.60} is not a time; give seconds such as 12.5, or 1:02.5") from None
    return reduce(lambda total, part: 60 * total + part, parts)


def parse_colour(text: str) -> str | None:
    """As #rrggbb, from that, a name or r,g,b. None if it is no colour."""
    from PIL import ImageColor

    text = f"#{text}" if re.fullmatch("[0-9a-fA-F]{6}", text) else text
    text = f"rgb({text.strip('()[]')})" if re.fullmatch(r"[\d\s,()\[\]]+", text) else text
    try:
        return "#" + bytes(ImageColor.getrgb(text)[:3]).hex()
    except ValueError:
        return None


def _type(group: object) -> type:
    return type(group)
