"""What is read straight off a frame once its place in the clip is known: its colours, its mattes and its proxy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from streamxfer.analysis.frame import FrameAnalysis, Needs
from streamxfer.analysis.key_pictures import Key
from streamxfer.analysis.proxy import pixels_in, proxy_of
from streamxfer.analysis.sample import Sample
from streamxfer.analysis.thumbnail import Thumbnail, every_pixel, thumbnail
from streamxfer.colour.grade import Matte
from streamxfer.colour.planes import Picture, Rectangle
from streamxfer.colour.transform import Affine, Array
from streamxfer.mattes.guided import REFINEMENTS, MatteRefiner
from streamxfer.operations.night.lights import lights_in

# An earlier run comes back only when a change is withdrawn, and few runs fit into so short a time.
RUNS_KEPT = 8


class Observer:
    def __init__(self, needs: Needs) -> None:
        self._needs = needs
        self._refiners: dict[int, dict[str, MatteRefiner]] = {}

    def observe(
        self, frame: FrameAnalysis, picture: Picture, small: Thumbnail | None, swatches: Mapping[Rectangle, Sample]
    ) -> FrameAnalysis:
        needs = self._needs
        proxy = proxy_of(picture, frame.area) if needs.proxy or needs.lights else None
        if not (needs.colours or needs.mattes):
            return frame if proxy is None else frame._replace(proxy=proxy)
        small = small or thumbnail(picture, frame.area)
        sample = self._sample(frame, picture, small, swatches) if needs.colours else None
        if sample and frame.key is not None:
            sample = replace(sample, key=Key(frame.key, needs.live))
        mattes, shine = self.mattes(frame, small) if needs.mattes else {}, None
        if needs.lights and proxy is not None:
            restored = frame.restored(Thumbnail(proxy)).rgb
            plane, shine = lights_in(restored, frame.masks["sky"], partial(pixels_in, picture, frame.area))
            mattes["lights"] = Matte((plane.reshape(-1, 4) @ _restoring(frame)).reshape(plane.shape))
        settled = {name: refiner.settled for name, refiner in self._refiners.get(frame.run, {}).items()}
        return frame._replace(sample=sample, mattes=mattes, settled=settled, proxy=proxy, shine=shine)

    def _sample(
        self, frame: FrameAnalysis, picture: Picture, small: Thumbnail, swatches: Mapping[Rectangle, Sample]
    ) -> Sample:
        """A run that begins in a fade is of the picture as it will be. Later frames in a fade hardly count."""
        if self._needs.textbook:
            return Sample.of(frame.steadied(Thumbnail(every_pixel(picture, frame.area).rgb)), None, swatches)
        small = frame.restored(small) if frame.share == 1 else frame.steadied(small)
        return Sample.of(small, {"rgb": small.moments}, swatches)

    def mattes(self, frame: FrameAnalysis, small: Thumbnail) -> dict[str, Matte]:
        if frame.run not in self._refiners:
            self._refiners = dict([*self._refiners.items()][-RUNS_KEPT:])
            self._refiners[frame.run] = {
                name: MatteRefiner(REFINEMENTS[name, self._needs.model]) for name in self._needs.mattes
            }
        restoring = _restoring(frame)
        return {
            name: Matte(
                refiner.update(frame.masks[name], lambda: frame.restored(small), frame.elapsed_seconds) @ restoring
            )
            for name, refiner in self._refiners[frame.run].items()
        }


def _restoring(frame: FrameAnalysis) -> Array:
    """The kernel gives a matte the frame's own colours, with the fade and the flicker in them."""
    return (frame.fade.undone.matrix @ Affine.of(1.0 if frame.gains is None else frame.gains).matrix).astype("f4")
