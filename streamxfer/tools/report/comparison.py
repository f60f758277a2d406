"""Sources under several looks, each frame as a job would grade it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from PIL import Image

from streamxfer.analysis.input import Input
from streamxfer.base.names import Version
from streamxfer.colour.statistics import scatter, sliced_wasserstein
from streamxfer.colour.transform import Array
from streamxfer.grader import FrameGrader
from streamxfer.jobs.analyse import Progress, input_for, report, require_shots, require_times
from streamxfer.looks.look import Look, for_input, in_one_pass
from streamxfer.mattes.file import Mask, MaskClock
from streamxfer.media.frames import pipeline_of, rgb_of
from streamxfer.media.read.opening import open_reader, spread_frames
from streamxfer.media.read.reader import Reader
from streamxfer.operations.transfer.methods import METHODS
from streamxfer.steps.declarations import foreign_options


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
    """Looks that share a row: those of one reference, or all those that have no reference picture."""

    reference: str | None
    looks: list[Look]


def groups(
    references: Mapping[str, Sequence[Look]], others: Sequence[Look], methods: Sequence[str], fitting: Mapping[str, Any]
) -> list[Group]:
    """With no methods named, a transfer gets them all, and a preset keeps its own. Each look is named as its tile is.

    The options in `fitting` go to those looks that have a use for them.
    """
    found = []
    for name, own in references.items():
        found.append(Group(name, []))
        for look in own:
            look = look.with_options(**{key: value for key, value in fitting.items() if _takes(look, key)})
            if _takes(look, "method"):
                found[-1].looks.extend(
                    replace(look.with_options(method=each), name=each) for each in methods or METHODS
                )
            else:
                found[-1].looks.append(replace(look, name=look.steps[0].operation.key))
    looks = []
    for look in others:
        look = look.with_options(**{k: v for k, v in fitting.items() if _takes(look, k) and k != "swatches"})
        if methods and _takes(look, "method"):
            looks += [replace(look.with_options(method=each), name=f"{look.name}, {each}") for each in methods]
        else:
            looks.append(look)
    return [*found, Group(None, looks)] if looks else found


def _takes(look: Look, option: str) -> bool:
    return any(option not in foreign_options(step.operation) for step in look.steps)


def compare(
    inputs: Sequence[str], groups: Sequence[Group], frames: int, tile_pixels: int, progress: Progress | None
) -> Iterator[Row]:
    references = {group.reference: _reference_tile(group.reference, tile_pixels) for group in groups if group.reference}
    steps = [step for group in groups for look in group.looks for step in look.steps]
    for name in inputs:
        with Version.of(name).unchanged(), open_reader(name) as source:
            clocks = {step.scope.mask: step.scope.mask.fit_to(source)[0] for step in steps if step.scope.mask}
            for frame in spread_frames(source, frames):
                label = Path(source.name).name + ("" if source.is_still else f" at {frame.time:.2f} s")
                for reference, looks in groups:
                    plain = rgb_of(frame, source.orientation, looks[0].overrides, depth=8)
                    before, results = _tile(label, plain, source, tile_pixels, looks[0] if reference else None), []
                    for look in looks:
                        graded = _graded(look, name, source, frame, clocks, progress)
                        results.append(_tile(look.name, graded, source, tile_pixels, look))
                    yield Row(before, references.get(reference or ""), results)


def _graded(
    look: Look,
    name: str,
    source: Reader,
    frame: av.VideoFrame,
    clocks: Mapping[Mask, MaskClock],
    progress: Progress | None,
) -> Array:
    look = for_input(look, name, source, pipeline_of(frame, look.overrides, name).is_scene)
    require_times(look, source)
    input = input_for(look, source, Input(name), seeks=True)
    with closing(FrameGrader(look if input else in_one_pass(look, 1), input=input, clocks=clocks)) as grader:
        report(grader.tracks, progress)
        require_shots(look, grader.tracks, name)
        return grader.rgb(frame, source.seconds_of(frame), source.orientation, depth=8)


def _reference_tile(name: str, pixels: int) -> Tile:
    with open_reader(name) as source:
        rgb = rgb_of(next(spread_frames(source, 1)), source.orientation, depth=8)
        return _tile(Path(source.name).name, rgb, source, pixels, None)


def _tile(label: str, rgb: Array, source: Reader, pixels: int, look: Look | None) -> Tile:
    aim = look.steps[0].operation.aim() if look else None
    distance = 255 * sliced_wasserstein(_colours(rgb), aim) if aim is not None else None
    width, height = source.shown_size
    scale = pixels / max(width, height)
    size = max(round(width * scale), 1), max(round(height * scale), 1)
    return Tile(label, Image.fromarray(rgb).resize(size, Image.Resampling.LANCZOS, reducing_gap=3), distance)


def _colours(rgb: Array) -> Array:
    colours = scatter(rgb.reshape(-1, rgb.shape[2]), 8192)
    opaque = colours[:, -1] > 127 if rgb.shape[2] == 4 else np.zeros(0, bool)
    return (colours[opaque] if opaque.any() else colours)[:, :3] / 255
