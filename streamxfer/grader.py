"""Frame in, frame out: watch the source, make the Transform, apply it."""

from __future__ import annotations

from dataclasses import replace
from math import isfinite
from os import PathLike
from typing import SupportsFloat, Unpack, overload

import av
import numpy as np

from streamxfer.analysis.fades import BLACK
from streamxfer.analysis.letterbox import Bars
from streamxfer.analysis.schedule import Schedule
from streamxfer.analysis.shot import Reading
from streamxfer.analysis.watcher import Watcher
from streamxfer.colour.grade import DITHER_CODES, Grade, Sky
from streamxfer.colour.planes import UPRIGHT, Orientation, Picture, Planes
from streamxfer.colour.transform import IDENTITY, Array, Transform
from streamxfer.colour.trims import around_black, at_level, restoring
from streamxfer.errors import StreamxferError, UsageError, require_range
from streamxfer.files import Name
from streamxfer.kernel.render import paint_picture, usable_cores
from streamxfer.looks.look import Look, LookOptions, recipe_of
from streamxfer.looks.recipe import Fitted, Recipe
from streamxfer.media import frames
from streamxfer.media.arrays import planes_of_array
from streamxfer.media.formats import converted, pixel_format_of
from streamxfer.media.read.opening import open_reader


class Engine:
    """The only state in a grade. Files, live and the API all go through one of these."""

    def __init__(self, recipe: Recipe, schedule: Schedule | None = None, threads: int = 1) -> None:
        if recipe.needs_first_pass and schedule is None:
            raise StreamxferError(
                f"track {recipe.settings.track!r} reads the whole clip before it grades, and here frames come "
                "only once; use track 'ema', or give a source"
            )
        self.recipe, self.threads = recipe, threads
        # While frozen, the Transform stays as it is, even over a cut.
        self.frozen = False
        self._schedule, self._frame = schedule, -1
        watching = recipe.adapts or recipe.has_sky or recipe.settings.deflicker
        self._watcher = Watcher(recipe.interest) if watching else None
        self._bars = Bars() if recipe.reads_statistics and not recipe.settings.textbook else None
        self._fitted = Fitted(IDENTITY)
        self._fitted_for: Reading | None = None

    @property
    def cuts(self) -> list[int]:
        return self._schedule.starts[1:] if self._schedule else list(self._watcher.cuts) if self._watcher else []

    def plan(self, picture: Picture, seconds: float) -> Grade:
        """What is to be done to this frame."""
        recipe = self.recipe
        self._frame += 1
        if self._watcher is None:
            area = self._bars.update(picture.planes, new_shot=False) if self._bars else None
            return Grade(recipe.fixed.transform, picture.conversion, area, None, self._dither(recipe.fixed.transform))

        reading = self._watcher.watch(picture, seconds)
        if self._schedule:
            reading = self._schedule.amend(reading, self._frame, per_shot=recipe.settings.track == "shot")
        if not recipe.adapts or self.frozen:
            reading = replace(reading, at_anchor=False, fade_level=1.0)
        transform, sky, _ = self._fit(reading) if recipe.adapts else recipe.fixed
        dither = self._dither(transform)
        level, anchor, gains = reading.fade_level, reading.anchor, reading.deflicker_gains
        if reading.at_anchor:
            bare = around_black(transform, reading.statistics.rgb.mean) if anchor == BLACK else IDENTITY
            return Grade(bare, picture.conversion, reading.area)
        above = None
        if sky and reading.sky_plane is not None:
            plane = reading.sky_plane @ restoring(level, anchor, gains).matrix
            above = Sky(at_level(sky, level, anchor, gains), picture.orientation.stored(plane))
        return Grade(at_level(transform, level, anchor, gains), picture.conversion, reading.area, above, dither * level)

    def retune(self, recipe: Recipe) -> None:
        """Takes a recipe that differs only in its strength or trims, and keeps what is known of the source."""
        self.recipe = recipe
        if self._fitted_for:
            self._fitted = recipe.fit(self._fitted_for.statistics, self._fitted.state)

    def _fit(self, reading: Reading) -> Fitted:
        last = self._fitted_for
        if last is None or not (self.frozen or last.statistics is reading.statistics):
            state = self._fitted.state if last and last.shot == reading.shot else None
            self._fitted, self._fitted_for = self.recipe.fit(reading.statistics, state), reading
        return self._fitted

    def _dither(self, transform: Transform) -> float:
        return DITHER_CODES if transform.operations and not self.recipe.settings.textbook else 0.0

    def grade(
        self,
        frame: av.VideoFrame,
        seconds: float,
        orientation: Orientation = UPRIGHT,
        target: frames.FrameFormat | None = None,
    ) -> av.VideoFrame:
        """A new frame: with the target's depth and colours if there is one, and otherwise with this one's."""
        meaning = frames.meaning_of(frame, self.recipe.interpretation)
        target = target or frames.FrameFormat(pixel_format_of(frame.format.name), meaning.result)
        meaning = frames.towards(meaning, target.tags)
        picture = frames.picture_of(frame, meaning, orientation, target.layout)
        canvas, planes = frames.canvas_for(frame, picture.planes, target)
        paint_picture(self.plan(picture, seconds).then(meaning.restoration), picture, planes, self.threads)
        return canvas


class Grader:
    """Grades frames one at a time, in order. It is causal: it never sees the future."""

    def __init__(self, look: Look, *, threads: int | None = None) -> None:
        if threads is not None:
            require_range("threads", threads, 1, 1024)
        self._engine = Engine(recipe_of(look), threads=int(threads or min(usable_cores(), 8)))
        self._seconds = -1 / 30
        self._rotation: int | None = None
        self._orientation = UPRIGHT

    @property
    def cuts(self) -> list[int]:
        """The frames so far that start a new shot, counted from 0."""
        return self._engine.cuts

    @overload
    def __call__(self, frame: av.VideoFrame, time: SupportsFloat | None = None) -> av.VideoFrame: ...
    @overload
    def __call__(self, frame: Array, time: SupportsFloat | None = None) -> Array: ...
    def __call__(self, frame: av.VideoFrame | Array, time: SupportsFloat | None = None) -> av.VideoFrame | Array:
        """A new frame of the same kind. `time` is in seconds: by default the frame's own, or 1/30 after the last."""
        if time is None and isinstance(frame, av.VideoFrame) and frame.time_base:
            time = frame.time
        if time is not None and not (isinstance(time, SupportsFloat) and isfinite(time)):
            raise UsageError(f"time {time!r} is not a number of seconds; give one, such as index / rate")
        self._seconds = self._seconds + 1 / 30 if time is None else float(time)
        return self._video(frame) if isinstance(frame, av.VideoFrame) else self._array(frame)

    def _video(self, frame: av.VideoFrame) -> av.VideoFrame:
        if not frame.width or not frame.height:
            raise StreamxferError("the frame has no pixels; give a decoded frame")
        if frame.rotation != self._rotation:
            self._rotation, self._orientation = (
                frame.rotation,
                frames.orientation_of(frames.display_matrix(frame)),
            )
        graded = self._engine.grade(frame, self._seconds, self._orientation)
        # Grey and palette formats cannot hold the result.
        if graded.format.name == frame.format.name or len(frame.format.components) < 3 or frame.format.is_bayer:
            return graded
        span = graded.color_range
        graded = converted(graded, frame.format.name)
        graded.color_range = span
        return graded

    def _array(self, pixels: Array) -> Array:
        engine = self._engine
        picture = Picture(planes_of_array(pixels), engine.recipe.interpretation.lut or IDENTITY)
        out: Array = np.empty(pixels.shape, picture.planes.encoding.dtype)
        paint_picture(engine.plan(picture, self._seconds), picture, Planes.packed(out), engine.threads)
        return out.astype(pixels.dtype, copy=False)


def transfer(image: Name | Array, reference: Name | Array, **options: Unpack[LookOptions]) -> Array:
    """One still with the colours of another. Each is an RGB array or a path, and the result is an array."""
    look = Look.from_reference(reference, **options)
    look = look.with_options(track="ema") if recipe_of(look).needs_first_pass else look
    if not isinstance(image, str | PathLike):
        return Grader(look)(image, 0)
    with open_reader(image) as source:
        return rgb_of(Engine(recipe_of(look)), source.first, source.orientation)


def rgb_of(engine: Engine, frame: av.VideoFrame, orientation: Orientation, depth: int = 0) -> Array:
    """The graded frame as an upright RGB array, with alpha if it has any. `depth` is 8 or 16; 0 keeps its own."""
    given = pixel_format_of(frame.format.name)
    target = frames.rgb_target(depth or given.depth, given.alpha)
    graded = engine.grade(frame, frame.time or 0.0, orientation, target)
    return np.ascontiguousarray(orientation.shown(converted(graded, target.layout.name).to_ndarray()))


def ungraded(recipe: Recipe | None = None) -> Engine:
    """Shows footage as a look would see it: converted, but with no look on it."""
    plain = Recipe(np.eye(4))
    if recipe:
        ranges = {key: getattr(recipe.settings, key) for key in ("input_range", "input_matrix")}
        plain = replace(plain, settings=plain.settings.changed(ranges), input_lut=recipe.input_lut)
    return Engine(plain)
