"""Look: what the user wants."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from streamxfer.colour.night import Night
from streamxfer.colour.transform import Array
from streamxfer.errors import StreamxferError, UsageError
from streamxfer.files import Name, check_output, exists, write_text
from streamxfer.looks import library
from streamxfer.looks.formats import matrices
from streamxfer.looks.measured import Measured
from streamxfer.looks.presets import preset_document, preset_text, recipe_from
from streamxfer.looks.recipe import Recipe
from streamxfer.looks.settings import Settings
from streamxfer.media.frames import Interpretation


class LookOptions(TypedDict, total=False):
    """The command line's look options. docs/api.md explains each."""

    method: str
    track: str
    smoothing_seconds: float
    strength: float
    swatches: Sequence[str]
    source: Name | Array | None
    exposure_stops: float
    saturation: float
    tint: str | None
    sky_stops: float
    keep: str | None
    protect_skin: bool
    deflicker: bool
    textbook: bool
    input_lut: Name | None
    input_range: str | None
    input_matrix: str | None


class Look:
    """An immutable look. Make one with `from_reference`, `from_matrix` or `load`."""

    __slots__ = ("_recipe",)

    def __init__(self, recipe: Recipe, /) -> None:
        if not isinstance(recipe, Recipe):
            raise UsageError("a Look is not made directly; use Look.from_reference, Look.from_matrix or Look.load")
        self._recipe = recipe

    @classmethod
    def from_reference(cls, reference: Name | Array, **options: Unpack[LookOptions]) -> Look:
        """The colours of a picture, a clip or an RGB array. It is measured here, once."""
        check_options(dict(options))
        recipe = Recipe(Measured.of(reference, Interpretation()), files=_files(reference))
        return cls(replace(recipe, name=Path(*recipe.files).stem or "reference")).with_options(**options)

    @classmethod
    def from_matrix(cls, matrix: ArrayLike | Name, **options: Unpack[LookOptions]) -> Look:
        """3 or 4 rows of 3 or 4 numbers: as an array, in a file, or typed with `;` between the rows."""
        if isinstance(matrix, str) and not exists(matrix) and matrices.looks_typed(matrix):
            try:
                recipe = Recipe(matrices.parse_matrix(matrix, f"matrix {matrix!r}"), name="matrix")
            except StreamxferError as error:
                raise UsageError(str(error).replace(": line 1", "")) from None
        elif isinstance(matrix, str | os.PathLike):
            recipe = Recipe(matrices.read_matrix(matrix), name=Path(matrix).stem, files=_files(matrix))
        else:
            try:
                recipe = Recipe(matrices.complete(np.array(matrix, float), "the matrix"), name="matrix")
            except (TypeError, ValueError):
                raise UsageError("the matrix is not a table of numbers; give 3 or 4 rows of 3 or 4") from None
        return cls(recipe).with_options(**options)

    @classmethod
    def load(cls, name: Name, **options: Unpack[LookOptions]) -> Look:
        """A preset by its name, or a preset, matrix or LUT file."""
        return cls(library.read_look(name)).with_options(**options)

    def with_options(self, **options: Unpack[LookOptions]) -> Look:
        """A copy with these options changed."""
        old = self._recipe
        settings = check_options(dict(options), old.settings)
        if "swatches" in options and settings.swatches and not isinstance(old.basis, Measured):
            raise UsageError(f"{old.name} has no reference to take swatches from; use --ref")
        if settings.sky_stops and not isinstance(old.basis, Night):
            raise UsageError(f"{old.name} has no sky mask; --sky goes with day-for-night and the other night presets")
        recipe = replace(
            old, settings=settings, files=old.files + _files(options.get("input_lut"), options.get("source"))
        )
        if "input_lut" in options:
            recipe = replace(recipe, input_lut=library.read_lut(options["input_lut"]) if options["input_lut"] else None)

        swatches, source = settings.rectangles, old.source
        if settings.swatches != old.settings.swatches and isinstance(old.basis, Measured):
            recipe = replace(recipe, basis=old.basis.with_swatches([swatch.reference for swatch in swatches], "--ref"))
            if source and "source" not in options:
                source = source.with_swatches([swatch.source for swatch in swatches], "--source")
        if "source" in options:
            subject = options["source"] if recipe.reads_statistics else None
            source = (
                None if subject is None else Measured.of(subject, recipe.interpretation, [s.source for s in swatches])
            )
        return Look(replace(recipe, source=source))

    def save(self, name: Name, *, description: str | None = None, overwrite: bool = False) -> Path:
        """Writes a self-contained preset, and returns its path. A bare name goes to the user's folder."""
        recipe = (
            self._recipe if description is None else replace(self._recipe, description=" ".join(description.split()))
        )
        path = library.place_for(name)
        # Saving a changed preset over itself is what editing one means.
        check_output(path, [file for file in recipe.files if not file.lower().endswith(".toml")], overwrite)
        write_text(path, preset_text(recipe))
        return path

    def __reduce__(self) -> tuple[Any, ...]:
        """A look travels to other processes by value, as its preset."""
        return _unpickled, (preset_document(self._recipe), self._recipe.name)

    def __repr__(self) -> str:
        return f"<Look {self._recipe.name}>"


def from_lut(path: Name, **options: Unpack[LookOptions]) -> Look:
    """Unlike `Look.load`, this never takes the file for anything else."""
    return Look(Recipe(library.read_lut(path), name=Path(path).stem, files=_files(path))).with_options(**options)


def recipe_of(look: Look) -> Recipe:
    if not isinstance(look, Look):
        raise UsageError(f"{look!r:.60} is not a Look; make one with Look.load or Look.from_reference")
    return look._recipe


def check_options(options: dict[str, Any], settings: Settings = Settings()) -> Settings:
    return settings.changed({key: value for key, value in options.items() if key not in ("source", "input_lut")})


def _files(*subjects: object) -> tuple[str, ...]:
    return tuple(os.fspath(subject) for subject in subjects if isinstance(subject, str | os.PathLike))


def _unpickled(document: dict[str, Any], name: str) -> Look:
    return Look(replace(recipe_from(document), name=name))
