"""Frame in, frame out: analyse, solve, render."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from math import isfinite
from os import PathLike
from typing import TYPE_CHECKING, Any, SupportsFloat, overload

import av
import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import Frame
from streamxfer.analysis.input import Input
from streamxfer.analysis.stream import StreamTracks
from streamxfer.base.errors import ReadOnlyError, StreamxferError, UsageError, require_range
from streamxfer.base.names import Name
from streamxfer.colour.grade import Grade
from streamxfer.colour.pipeline import SRGB, ColourInfo
from streamxfer.colour.planes import UPRIGHT, Area, Orientation, Picture, Planes
from streamxfer.colour.transform import Array
from streamxfer.denoise import Denoiser
from streamxfer.edits.placing import placed
from streamxfer.kernel.native import kernel_notices
from streamxfer.kernel.render import render, usable_cores
from streamxfer.looks.look import Look, require_look
from streamxfer.mattes.file import Mask, MaskClock
from streamxfer.media import frames
from streamxfer.media.arrays import checked_order, image_like, in_rgb_order, is_image, picture_of_array
from streamxfer.media.formats import Marks, converted, copy_timing, filtered
from streamxfer.media.frames import FrameFormat
from streamxfer.media.read.opening import open_reader
from streamxfer.media.read.profiles import array_and_colours
from streamxfer.media.read.side_data import marks_of
from streamxfer.media.scaling import Scaler
from streamxfer.solve.needs import model_notices, tracks_for, usable_models
from streamxfer.solve.remarks import Remarks
from streamxfer.solve.timeline import Timeline
from streamxfer.steps.stack import by_number, measures
from streamxfer.vision.models.registry import Model

if TYPE_CHECKING:
    from PIL.Image import Image

_WARMING_SHAPE = 72, 128, 3


class FrameGrader:
    """Analyse, solve, render. Files, live and the API all go through one of these.

    With an `input`, frames may come from anywhere in it. Without, they come once and in order. A `live` grader never
    waits for a model. `models` are those that a job's plan has loaded.
    """

    def __init__(
        self,
        look: Look,
        threads: int = 1,
        input: Input | None = None,
        clocks: Mapping[Mask, MaskClock] | None = None,
        live: bool = False,
        models: frozenset[Model] | None = None,
    ) -> None:
        self.look, self.clocks, self._threads = look, clocks or {}, threads
        models = usable_models(look.steps, look.overrides) if models is None else models
        needs = tracks_for(look.steps, models, given := placed(look.overrides.cuts))
        self.tracks = (
            ClipTracks(input, needs, models)
            if input and needs is not None
            else StreamTracks(needs, models, live, given)
        )
        self.timeline = Timeline(by_number(look.steps, given.names), self.tracks, clocks)
        self.denoiser = Denoiser(look.overrides.denoise, input.between if input else None)
        self.remarks = Remarks(look.steps, kernel_notices() + model_notices(look.steps, look.overrides))
        self.works_in_bt709 = measures(look.steps)
        self.scaler: Scaler | None = None

    def grade(
        self,
        frame: av.VideoFrame,
        seconds: float,
        orientation: Orientation = UPRIGHT,
        target: FrameFormat | None = None,
    ) -> av.VideoFrame:
        """A new frame: with the target's depth and colours if there is one, and otherwise with this one's."""
        clean = self.denoiser.frame(frame, seconds)

        def picture_of(own: av.VideoFrame, target: FrameFormat | None) -> Picture:
            picture = frames.picture_of(
                own, self.look.overrides, orientation, target, works_in_bt709=self.works_in_bt709
            )
            return picture if own is frame else replace(picture, interlaced=frame.interlaced_frame)

        picture = picture_of(small := self.scaler(clean) if self.scaler else clean, target)
        if self.scaler:
            # The footage is analysed at its own size, so every size gets the same grade, from the same analysis.
            grade = self.grade_for(picture_of(clean, None), seconds, picture.planes.area)
            copy_timing(frame, small)
        else:
            grade = self.grade_for(picture, seconds)
        return frames.render_frame(grade, picture, small if self.scaler else frame, target, self._threads)

    def grade_into(self, picture: Picture, seconds: float, target: Planes) -> None:
        picture = replace(picture, planes=self.denoiser.planes(picture.planes, seconds))
        render(self.grade_for(picture, seconds), picture, target, self._threads)

    def grade_for(self, picture: Picture, seconds: float, size: Area | None = None) -> Grade:
        frame = self.tracks.take(picture, seconds)
        self.remarks.add(self.timeline, frame, picture)
        return self._grade_at(frame, picture, size)

    def _grade_at(self, frame: Frame, picture: Picture, size: Area | None) -> Grade:
        return self.timeline.grade_at(frame, picture, size)

    def close(self) -> None:
        self.timeline.close()
        self.tracks.close()

    def rgb(self, frame: av.VideoFrame, seconds: float, orientation: Orientation, depth: int = 0) -> Array:
        """The graded frame as an upright RGB array."""
        return frames.rgb_of(self.grade(frame, seconds, orientation, frames.rgb_format_for(frame, depth)), orientation)


def warm_up(look: Look, frame: av.VideoFrame, orientation: Orientation = UPRIGHT) -> av.VideoFrame:
    """Grades a frame with no model, so that the first real one does not pay for loading the code."""
    with closing(FrameGrader(look, live=True, models=frozenset())) as grader:
        return grader.grade(frame, 0.0, orientation)


class Grader:
    """Grades frames one at a time, in order. It is causal: it never sees the future.

    `order` is that of an array's channels: "rgb", or "bgr" as OpenCV has them. A `live` one never waits for a
    model, so a matte comes in a moment late.
    """

    def __init__(self, look: Look, *, threads: int | None = None, order: str = "rgb", live: bool = False) -> None:
        require_look(look)
        if threads is not None:
            require_range("threads", threads, 1, 1024)
        self._order = checked_order(order)
        self._grader = FrameGrader(look, int(threads or min(usable_cores(), 8)), live=bool(live))
        if live:
            warm_up(look, frames.frame_of(np.full(_WARMING_SHAPE, 128, np.uint8)))
        self._log()
        self._seconds = -1 / 30
        self._rotation: int | None = None
        self._orientation = UPRIGHT
        self._marks: Marks | None = None

    @property
    def look(self) -> Look:
        return self._grader.look

    @look.setter
    def look(self, look: object) -> None:
        raise ReadOnlyError("a Grader keeps its look, because it has measured the footage for it; make a new Grader")

    @property
    def cuts(self) -> list[int]:
        """The frames so far that start a new shot, counted from 0."""
        return list(self._grader.remarks.cuts)

    @overload
    def __call__(self, frame: av.VideoFrame, time: SupportsFloat | None = None) -> av.VideoFrame: ...
    @overload
    def __call__(self, frame: Array, time: SupportsFloat | None = None) -> Array: ...
    @overload
    def __call__(self, frame: Image, time: SupportsFloat | None = None) -> Image: ...
    def __call__(self, frame: Any, time: SupportsFloat | None = None) -> Any:
        """A new frame of the same kind. `time` is in seconds: by default the frame's own, or 1/30 after the last."""
        if time is None and isinstance(frame, av.VideoFrame) and frame.time_base:
            time = frame.time
        if time is not None and not (isinstance(time, SupportsFloat) and isfinite(time)):
            raise UsageError(f"time {time!r} is not a number of seconds; give one, such as index / rate")
        self._seconds = self._seconds + 1 / 30 if time is None else float(time)
        if isinstance(frame, av.VideoFrame):
            graded: Any = self._video(frame)
        elif is_image(frame):
            pixels, colours = array_and_colours(frame)
            graded = image_like(frame, self._array(pixels, "rgb", colours), colours)
        else:
            graded = self._array(frame, self._order, SRGB)
        self._log()
        return graded

    def _log(self) -> None:
        for notice in self._grader.remarks.news():
            logging.getLogger("streamxfer").warning("%s", notice)

    def _video(self, frame: av.VideoFrame) -> av.VideoFrame:
        if not frame.width or not frame.height:
            raise StreamxferError("the frame has no pixels; give a decoded frame")
        if frame.rotation != self._rotation:
            self._rotation, self._orientation = frame.rotation, frames.orientation_of(frames.display_matrix(frame))
        if self._marks is None:
            self._marks = marks_of("the frame", frame)
        if self._marks != Marks():
            # The filter gives a new frame with the same pixels, so the caller's is not changed.
            frame = self._marks.put_on(filtered(frame, "null"))
        graded = self._grader.grade(frame, self._seconds, self._orientation)
        # Grey and palette formats cannot hold the result.
        if graded.format.name == frame.format.name or len(frame.format.components) < 3 or frame.format.is_bayer:
            return graded
        span = graded.color_range
        graded = converted(graded, frame.format.name)
        graded.color_range = span
        return graded

    def _array(self, pixels: Array, order: str, colours: ColourInfo) -> Array:
        picture = picture_of_array(pixels, self.look.overrides, order, colours)
        out: Array = np.empty(pixels.shape, picture.planes.encoding.dtype)
        self._grader.grade_into(picture, self._seconds, Planes.packed(out, order))
        return out.astype(pixels.dtype, copy=False)


@overload
def transfer(image: Name | Array, reference: Name | Array | Image, **options: Any) -> Array: ...
@overload
def transfer(image: Image, reference: Name | Array | Image, **options: Any) -> Image: ...
def transfer(image: Any, reference: Any, **options: Any) -> Any:
    """One still with the colours of another. Each is an RGB array, a path or a Pillow image.

    The result is a Pillow image if `image` is one, and otherwise an array.
    """
    look, order = Look.from_reference(reference, **options), options.get("order", "rgb")
    look = look.with_options(track="ema", even=False) if look.steps[0].in_two_passes else look
    if not isinstance(image, str | PathLike):
        return Grader(look, order=order)(image, 0)
    with open_reader(image) as source:
        return in_rgb_order(FrameGrader(look).rgb(source.first, 0.0, source.orientation), order)
