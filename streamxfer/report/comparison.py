"""Sources under several looks, each frame graded on its own."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from PIL import Image

from streamxfer.colour.methods import METHODS
from streamxfer.colour.night import Night
from streamxfer.colour.statistics import scatter, sliced_wasserstein
from streamxfer.colour.transform import Array
from streamxfer.grader import Engine, rgb_of, ungraded
from streamxfer.looks.look import Look, recipe_of
from streamxfer.looks.measured import Measured
from streamxfer.looks.recipe import Recipe
from streamxfer.media.read.opening import open_reader, spread_frames
from streamxfer.media.read.reader import Reader


class Tile(NamedTuple):
    """`distance_codes` is the sliced Wasserstein distance to the reference, if there is one."""

    label: str
    image: Image.Image
    distance_codes: float | None = None


class Row(NamedTuple):
    source: Tile
    reference: Tile | None
    results: list[Tile]

    def summary(self) -> list[dict[str, object]]:
        """What `--json` prints."""
        head = {"source": self.source.label, "reference": self.reference and self.reference.label}
        return [head | {"look": tile.label, "distance": tile.distance_codes} for tile in self.results]


class Group(NamedTuple):
    """Looks that share a row: the methods of one reference, or all those that have no reference picture."""

    reference: str | None
    recipes: list[Recipe]


def groups(
    references: Mapping[str, Look],
    others: Sequence[Look],
    methods: Sequence[str],
    swatches: Sequence[str],
    sky_stops: float | None,
) -> list[Group]:
    """With no methods named, a reference gets them all, and a preset keeps its own."""
    found = []
    for name, look in references.items():
        look = look.with_options(swatches=swatches)
        found.append(Group(name, [recipe_of(look.with_options(method=method)) for method in methods or METHODS]))
    recipes = []
    for look in others:
        basis = recipe_of(look).basis
        if isinstance(basis, Night) and sky_stops is not None:
            look = look.with_options(sky_stops=sky_stops)
        if isinstance(basis, Measured) and methods:
            variants = (recipe_of(look.with_options(method=method)) for method in methods)
            recipes += [replace(recipe, name=f"{recipe.name}, {recipe.settings.method}") for recipe in variants]
        else:
            recipes.append(recipe_of(look))
    return [*found, Group(None, recipes)] if recipes else found


def compare(inputs: Sequence[str], groups: Sequence[Group], frames: int, tile_pixels: int) -> Iterator[Row]:
    references = {group.reference: _reference_tile(group.reference, tile_pixels) for group in groups if group.reference}
    for name in inputs:
        with open_reader(name) as source:
            for frame in spread_frames(source, frames):
                label = Path(source.name).name + ("" if source.is_still else f" at {frame.time:.2f} s")
                for reference, recipes in groups:
                    before = _tile(
                        label, ungraded(recipes[0]), frame, source, tile_pixels, recipes[0] if reference else None
                    )
                    results = [
                        _tile(
                            recipe.settings.method if reference else recipe.name,
                            _alone(recipe),
                            frame,
                            source,
                            tile_pixels,
                            recipe,
                        )
                        for recipe in recipes
                    ]
                    yield Row(before, references.get(reference or ""), results)


def _alone(recipe: Recipe) -> Engine:
    return Engine(replace(recipe, settings=recipe.settings.changed({"track": "frame"})))


def _reference_tile(name: str, pixels: int) -> Tile:
    with open_reader(name) as source:
        return _tile(Path(source.name).name, ungraded(), next(spread_frames(source, 1)), source, pixels, None)


def _tile(label: str, engine: Engine, frame: av.VideoFrame, source: Reader, pixels: int, aim: Recipe | None) -> Tile:
    rgb = rgb_of(engine, frame, source.orientation, depth=8)
    distance = None
    if aim and isinstance(aim.basis, Measured):
        distance = 255 * sliced_wasserstein(_colours(rgb), aim.basis.statistics(textbook=False).sample)
    width, height = source.shown_size
    scale = pixels / max(width, height)
    size = max(round(width * scale), 1), max(round(height * scale), 1)
    return Tile(label, Image.fromarray(rgb).resize(size, Image.Resampling.LANCZOS, reducing_gap=3), distance)


def _colours(rgb: Array) -> Array:
    colours = scatter(rgb.reshape(-1, rgb.shape[2]), 8192)
    opaque = colours[:, -1] > 127 if rgb.shape[2] == 4 else np.zeros(0, bool)
    return (colours[opaque] if opaque.any() else colours)[:, :3] / 255
