"""TOML as people type it: keys in any letter case, and errors that name the key."""

import re
import tomllib
from collections.abc import Collection
from typing import Any, TypeVar, get_args

import msgspec

from streamxfer.base.errors import StreamxferError, nearest
from streamxfer.formats.text import plain

T = TypeVar("T")
_LONGEST, _MOST_STRINGS = 1 << 20, 20_000
_LONG_STRING = re.compile('=[ \t\u00a0]*"""\n?')


class UnknownKeyError(StreamxferError):
    def __init__(self, key: str, typed: str, known: Collection[str]) -> None:
        others = "" if len(known) < 12 else "`streamxfer grade --help` lists the options"
        super().__init__(f"the key {typed!r} is unknown; {nearest(key, known, otherwise=others)}")
        self.key, self.typed = key, typed


def parse_toml(text: str) -> dict[str, Any]:
    text, tables = _without_tables(text)
    if len(text) > _LONGEST:
        raise StreamxferError(
            f"it has over {_LONGEST >> 20} MB beside its tables, too much for a preset; check the name"
        )
    # Keys with thousands of dots take tomllib quadratic time and memory.
    if re.search(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){12}""", text):
        raise StreamxferError("its keys are nested too deeply for a preset; check the name")
    return _with_tables(_parsed(text), tables)


def _without_tables(text: str) -> tuple[str, list[str]]:
    """tomllib takes seconds over the text of a large LUT, so long strings with no escapes go round it."""
    pieces, tables, at = list[str](), list[str](), 0
    while (found := _LONG_STRING.search(text, at)) and (end := text.find('"""', found.end())) > 0:
        if end - found.end() < 4096 or text.find("\\", found.end(), end) >= 0:
            pieces.append(text[at : end + 3])
        else:
            pieces.append(f'{text[at : found.start()]}= "\\u0000{len(tables)}"')
            tables.append(text[found.end() : end])
        at = end + 3
        if len(pieces) > _MOST_STRINGS:
            break
    return "".join([*pieces, text[at:]]), tables


def _with_tables(value: Any, tables: list[str]) -> Any:
    if isinstance(value, dict):
        return {key: _with_tables(inner, tables) for key, inner in value.items()}
    if isinstance(value, list):
        return [_with_tables(inner, tables) for inner in value]
    found = isinstance(value, str) and re.fullmatch("\0([0-9]{1,5})", value)
    return tables[int(found[1])] if found and int(found[1]) < len(tables) else value


def _parsed(text: str) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            switches = r"(?i)(?<==)\s*(true|false)[ \t]*$"
            return tomllib.loads(re.sub(switches, lambda found: found[0].lower(), plain(text), flags=re.MULTILINE))
    except (RecursionError, ValueError) as error:
        raise StreamxferError(f"this is not valid TOML: {error!s:.200}; correct it, or save the preset again") from None


def toml_text(document: dict[str, Any]) -> str:
    import tomlkit

    def item(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: item(inner) for key, inner in value.items()}
        if isinstance(value, str) and value.endswith("\n"):
            return tomlkit.string(value, multiline=True)
        if isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple):
            return tomlkit.item([list(row) for row in value]).multiline(True)
        return [item(inner) for inner in value] if isinstance(value, list | tuple) else value

    return tomlkit.dumps(item(document))


def tidied(table: dict[str, Any], known: Collection[str], where: str = "") -> dict[str, Any]:
    """Letter case, and hyphens for underscores, do not matter in keys."""
    tidy: dict[str, Any] = {}
    for typed, value in table.items():
        key = typed.strip().lower().replace("-", "_")
        if key not in known:
            raise UnknownKeyError(key[:60], where + typed[:60], known)
        if key in tidy:
            raise StreamxferError(f"the key {where + key!r} is there twice; remove one")
        tidy[key] = value
    return tidy


def converted(value: Any, kind: type[T], key: str) -> T:
    """The value under `key` as this type, which may be a Struct."""
    try:
        return msgspec.convert(_tidied_as(value, kind, f"{key}."), kind, strict=False)
    except (msgspec.ValidationError, RecursionError) as error:
        cause = str(error).replace("`$", f"`{key}") + ("" if "`$" in str(error) else f" - at `{key}`")
        raise StreamxferError(f"a value is wrong: {cause:.200}; correct it, or save the preset again") from None


def _tidied_as(value: Any, kind: Any, where: str) -> Any:
    struct = next((k for k in (kind, *get_args(kind)) if isinstance(k, type) and issubclass(k, msgspec.Struct)), None)
    if struct and isinstance(value, list):
        return [_tidied_as(each, struct, where) for each in value]
    if not struct or not isinstance(value, dict):
        return value
    kinds = {field.name: field.type for field in msgspec.structs.fields(struct)}
    return {key: _tidied_as(inner, kinds[key], f"{where}{key}.") for key, inner in tidied(value, kinds, where).items()}
