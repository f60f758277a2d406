"""--denoise. It comes before all else, so whatever reads footage for a look has a Denoiser of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import av
import numpy as np

from streamxfer.base.errors import StreamxferError
from streamxfer.colour.grade import Grade
from streamxfer.colour.planes import Encoding, Planes
from streamxfer.denoise import tuning
from streamxfer.denoise.planes import PlaneFilter
from streamxfer.kernel.native import entry
from streamxfer.kernel.render import render_planes
from streamxfer.media.formats import copy_timing, planes_of, workable, write_tags
from streamxfer.media.frames import colour_info

# Gives the frames from one time up to another, each with its time.
Earlier = Callable[[float, float], Iterable[tuple[av.VideoFrame, float]]]
# RGB is filtered as this.
_LUMA_AND_CHROMA = Encoding("bt709", 16)


class Denoiser:
    """Frames come in order. After a seek, it catches up with the `earlier` ones. With no `amount` it does nothing."""

    def __init__(self, amount: float | str | None, earlier: Earlier | None = None) -> None:
        self._amount, self._earlier, self._lead_seconds = amount, earlier, tuning.LEAD_SECONDS
        self._run = entry("denoise") if amount else None
        if amount and not self._run:
            raise StreamxferError("--denoise needs the compiled kernel, which cannot run here; add --denoise 0")
        self._filter: PlaneFilter | None = None
        self._last: tuple[object, float] = None, -np.inf

    def go_on(self) -> None:
        """For a chunk that follows another: it catches up for longer, so that the join does not show."""
        self._lead_seconds = tuning.JOIN_LEAD_SECONDS

    def frame(self, frame: av.VideoFrame, seconds: float, catches_up: bool = True) -> av.VideoFrame:
        """A new frame, or the same one if it is clean."""
        if not self._run:
            return frame
        if self._earlier and catches_up and seconds > 0 and self._elapsed(seconds) is None:
            for earlier in self._earlier(max(seconds - self._lead_seconds, 0), seconds):
                self.frame(*earlier, catches_up=False)
        tags, given, made = colour_info(frame), workable(frame), [frame]

        def target() -> Planes:
            made[0] = av.VideoFrame(given.width, given.height, given.format.name)
            write_tags(tags, made[0])
            copy_timing(frame, made[0])
            made[0].opaque = frame.opaque
            return planes_of(made[0], tags)

        self._into(planes_of(given, tags), seconds, target)
        return made[0]

    def planes(self, planes: Planes, seconds: float) -> Planes:
        """New planes, or the same ones if they are clean."""
        if not self._run:
            return planes
        alpha = None if planes.alpha is None else planes.alpha.copy()
        return self._into(planes, seconds, lambda: replace(_like(planes, planes.encoding), alpha=alpha))

    def _elapsed(self, seconds: float) -> float | None:
        return elapsed if 0 < (elapsed := seconds - self._last[1]) <= tuning.LONGEST_STEP_SECONDS else None

    def _into(self, given: Planes, seconds: float, target: Callable[[], Planes]) -> Planes:
        if not (given.encoding.depth or given.encoding.full_range):
            raise StreamxferError("--denoise does not work on linear light; add --denoise 0")
        source, is_rgb = given, given.encoding.matrix in ("rgb", "bgr")
        if is_rgb:
            render_planes(Grade(), given, source := _like(given, _LUMA_AND_CHROMA))
        layout, elapsed_seconds = (source.area, source.encoding, source.subsampling), self._elapsed(seconds)
        if not self._filter or layout != self._last[0]:
            assert self._run is not None
            amount = None if self._amount == "auto" else float(self._amount or 0)
            self._filter, elapsed_seconds = PlaneFilter(amount, self._run), None
        self._last = layout, seconds
        if not self._filter.measure(source, seconds, elapsed_seconds):
            return given
        out = target()
        self._filter.filter(source, filtered := _like(source, source.encoding) if is_rgb else out, elapsed_seconds)
        if is_rgb:
            render_planes(Grade(), filtered, out)
        if given.alpha is not None and out.alpha is not None:
            out.alpha[:] = given.alpha
        return out


def _like(planes: Planes, encoding: Encoding) -> Planes:
    return Planes(
        tuple(np.empty(each.shape, encoding.dtype) for each in planes.components), encoding, planes.subsampling
    )
