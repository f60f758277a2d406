"""Preset files: one look in one self-contained TOML file. docs/formats.md describes the format."""

from __future__ import annotations

import re
import tomllib
from typing import Annotated, Any

import msgspec
import numpy as np

from streamxfer.colour.lut import Lut
from streamxfer.colour.night import Night
from streamxfer.colour.statistics import QUANTILE_LEVELS, SAMPLE_SIZE, Moments, Statistics
from streamxfer.errors import StreamxferError, nearest
from streamxfer.looks.formats.cube import cube_text, parse_cube
from streamxfer.looks.formats.matrices import complete
from streamxfer.looks.formats.text import plain
from streamxfer.looks.measured import Measured
from streamxfer.looks.recipe import Recipe
from streamxfer.looks.settings import Settings

FORMAT = 1
_BASES = ("reference", "night", "matrix", "lut")
_Number = Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)]
_Triple = tuple[_Number, _Number, _Number]


class _Moments(msgspec.Struct):
    mean: _Triple
    covariance: tuple[_Triple, _Triple, _Triple]


class _Statistics(msgspec.Struct, omit_defaults=True):
    rgb: _Moments
    lalphabeta: _Moments
    lab: _Moments
    quantiles: str
    sample: str
    swatches: list[_Statistics] = []


class _Measured(msgspec.Struct, omit_defaults=True):
    guarded: _Statistics
    textbook: _Statistics | None = None


class _Preset(msgspec.Struct, omit_defaults=True):
    """Beside these, the top level holds the fields of Settings."""

    format: int
    description: str = ""
    matrix: list[list[float]] | None = None
    lut: str | None = None
    input_lut: str | None = None
    night: Night | None = None
    reference: _Measured | None = None
    source: _Measured | None = None


# What each table is, by the last part of its name.
_TABLES: dict[str, type[msgspec.Struct]] = {"night": Night, "reference": _Measured, "source": _Measured}
_TABLES |= dict.fromkeys(("guarded", "textbook", "swatches"), _Statistics)
_TABLES |= dict.fromkeys(("rgb", "lalphabeta", "lab"), _Moments)


def parse_preset(text: str, name: str) -> Recipe:
    try:
        return recipe_from(_document(text))
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        cause = str(error).replace("`$.", "`")[:200]
        kind = "this is not valid TOML" if not isinstance(error, msgspec.ValidationError) else "a value is wrong"
        raise StreamxferError(f"{name}: {kind}: {cause}; correct it, or save the preset again") from None
    except StreamxferError as error:
        raise StreamxferError(f"{name}: {error}") from None


def _document(text: str) -> dict[str, Any]:
    # Keys with thousands of dots take tomllib quadratic time and memory.
    if re.search(r"^[^=#\n]*?(\.[^.=#\n\d]*+){12}", text, re.MULTILINE):
        raise StreamxferError("its keys are nested too deeply for a preset; check the name")
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        document = tomllib.loads(
            re.sub(r"(?i)(?<==)\s*(true|false)[ \t]*$", lambda m: m[0].lower(), plain(text), flags=re.M)
        )
    version = next((value for key, value in document.items() if key.lower() == "format"), None)
    version = int(version) if isinstance(version, str) and re.fullmatch("[0-9]{1,9}", version) else version
    if isinstance(version, int | float) and version > FORMAT:
        raise StreamxferError(f"it has format {version}, and this release reads format {FORMAT}; upgrade streamxfer")
    if version != FORMAT:
        raise StreamxferError(f"it does not say which format it has; put the line `format = {FORMAT}` at the top")
    return _tidied(document, (*_Preset.__struct_fields__, *Settings.__struct_fields__), "")


def _tidied(table: dict[str, Any], known: tuple[str, ...], where: str) -> dict[str, Any]:
    """Letter case, and hyphens for underscores, do not matter in keys."""
    tidy: dict[str, Any] = {}
    for typed, value in table.items():
        key = typed.strip().lower().replace("-", "_")
        if key not in known:
            misplaced = where and key in Settings.__struct_fields__
            remedy = "move it above the first [table]" if misplaced else nearest(key[:60], known)
            raise StreamxferError(f"the key {where + typed[:60]!r} is unknown; {remedy}")
        if key in tidy:
            raise StreamxferError(f"the key {where + key!r} is there twice; remove one")
        if key in _TABLES:
            inner = _TABLES[key].__struct_fields__, f"{where}{key}."
            if isinstance(value, list):
                value = [_tidied(item, *inner) if isinstance(item, dict) else item for item in value]
            elif isinstance(value, dict):
                value = _tidied(value, *inner)
        tidy[key] = value
    return tidy


def recipe_from(document: dict[str, Any]) -> Recipe:
    settings = Settings().changed({key: value for key, value in document.items() if key in Settings.__struct_fields__})
    preset = msgspec.convert(document, _Preset, strict=False)
    if len(present := [key for key in _BASES if getattr(preset, key) is not None]) != 1:
        raise StreamxferError(f"it holds {' and '.join(present) or 'no look'}; give exactly one of {', '.join(_BASES)}")
    if settings.swatches and not preset.reference:
        raise StreamxferError("it has swatches but no reference; remove them")
    basis: Any = preset.night
    if preset.reference:
        basis = _measured(preset.reference, settings)
    elif preset.lut is not None:
        basis = parse_cube(preset.lut, "lut")
    elif preset.matrix is not None:
        if len({len(row) for row in preset.matrix}) > 1:
            raise StreamxferError("the rows of its matrix differ in length; give each 3 or 4 numbers")
        basis = complete(np.array(preset.matrix), "matrix")
    source = _measured(preset.source, settings) if preset.source else None
    input_lut = None if preset.input_lut is None else parse_cube(preset.input_lut, "input_lut")
    return Recipe(basis, settings, source, input_lut, description=preset.description)


def _measured(stored: _Measured, settings: Settings) -> Measured:
    kinds = {False: stored.guarded} | ({True: stored.textbook} if stored.textbook else {})
    if any(len(statistics.swatches) != len(settings.swatches) for statistics in kinds.values()):
        raise StreamxferError("its swatches were edited, and their statistics no longer fit; save it again from --ref")
    return Measured({textbook: _statistics(statistics, textbook) for textbook, statistics in kinds.items()})


def _statistics(stored: _Statistics, textbook: bool) -> Statistics:
    try:
        quantiles = np.array(stored.quantiles.split(), float).reshape(len(QUANTILE_LEVELS), 3)
        sample = np.frombuffer(bytes.fromhex(stored.sample), np.uint8).reshape(SAMPLE_SIZE, 3) / 255
        if not ((quantiles >= 0) & (quantiles <= 1)).all():
            raise ValueError
    except ValueError:
        raise StreamxferError("its quantiles or its sample of colours are damaged; save the preset again") from None
    moments = [Moments(np.array(m.mean), np.array(m.covariance)) for m in (stored.rgb, stored.lalphabeta, stored.lab)]
    if any(np.linalg.eigvalsh(part.covariance).min() < -1e-5 * (1 + part.covariance.max()) for part in moments):
        raise StreamxferError("a covariance in it is impossible; save the preset again")
    swatches = tuple(_statistics(swatch, textbook) for swatch in stored.swatches)
    return Statistics(moments[0], moments[1], moments[2], quantiles, sample, swatches, textbook)


def preset_document(recipe: Recipe, lean: bool = False) -> dict[str, Any]:
    """Plain values, in the order of the file. A lean one has textbook statistics only if the look uses them."""
    basis, textbook = recipe.basis, recipe.settings.textbook or not lean
    preset = _Preset(
        FORMAT,
        recipe.description,
        matrix=basis.tolist() if isinstance(basis, np.ndarray) else None,
        lut=cube_text(basis, digits="") if isinstance(basis, Lut) else None,
        input_lut=cube_text(recipe.input_lut, digits="") if recipe.input_lut else None,
        night=basis if isinstance(basis, Night) else None,
        reference=_stored_measured(basis, textbook) if isinstance(basis, Measured) else None,
        source=_stored_measured(recipe.source, textbook) if recipe.source else None,
    )
    document = msgspec.to_builtins(preset)
    head = {key: document.pop(key) for key in ("format", "description") if key in document}
    return head | msgspec.to_builtins(recipe.settings) | document


def preset_text(recipe: Recipe, comment: str = "") -> str:
    import tomlkit

    def item(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: item(inner) for key, inner in value.items()}
        if isinstance(value, str) and value.endswith("\n"):
            return tomlkit.string(value, multiline=True)
        if isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple):
            return tomlkit.item([list(row) for row in value]).multiline(True)
        return [item(inner) for inner in value] if isinstance(value, list | tuple) else value

    return "".join(f"# {line}\n" for line in comment.splitlines()) + tomlkit.dumps(item(preset_document(recipe)))


def _stored_measured(measured: Measured, textbook: bool) -> _Measured:
    both = textbook and measured.offers_textbook
    return _Measured(_stored(measured.statistics(False)), _stored(measured.statistics(True)) if both else None)


def _stored(statistics: Statistics) -> _Statistics:
    def lines(words: list[str], per_line: int) -> str:
        return "".join(" ".join(words[at : at + per_line]) + "\n" for at in range(0, len(words), per_line))

    rgb, lalphabeta, lab = (
        _Moments(part.mean.tolist(), part.covariance.tolist())
        for part in (statistics.rgb, statistics.lalphabeta, statistics.lab)
    )
    quantiles = lines([f"{value:.5f}" for value in statistics.quantiles.flat], 12)
    sample = lines(np.rint(statistics.sample * 255).astype(np.uint8).tobytes().hex(" ", 3).split(), 16)
    return _Statistics(rgb, lalphabeta, lab, quantiles, sample, [_stored(swatch) for swatch in statistics.swatches])
