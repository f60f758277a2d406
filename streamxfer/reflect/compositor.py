"""Puts a graded mirror image of the picture beside it. The rest of the picture is not touched."""

from __future__ import annotations

from dataclasses import replace

import av
import numpy as np
from PIL import Image, ImageOps

from streamxfer.colour.planes import UPRIGHT, Orientation, Planes
from streamxfer.colour.transform import Array
from streamxfer.errors import StreamxferError
from streamxfer.grader import Engine, rgb_of, ungraded
from streamxfer.jobs.analyse import Progress
from streamxfer.jobs.grade import GradeResult, Job, run
from streamxfer.looks.recipe import Recipe
from streamxfer.media.formats import pixel_format_of, planes_of
from streamxfer.media.frames import FrameFormat, frame_of
from streamxfer.media.read.opening import open_reader
from streamxfer.media.read.reader import Reader
from streamxfer.reflect.mirror import SIDES, Mirror, blurred, mirrored


def reflect(
    job: Job, recipe: Recipe, mirror: Mirror, background: str | None, progress: Progress | None = None
) -> GradeResult:
    def wrap(engine: Engine, source: Reader) -> Compositor:
        return Compositor(engine, mirror, read_background(background, source))

    if background is not None:
        job, recipe = replace(job, opaque=True), replace(recipe, files=(*recipe.files, background))
    return run(job, recipe, progress, wrap=wrap)


def read_background(name: str | None, foreground: Reader) -> Array | None:
    if name is None:
        return None
    if not pixel_format_of(foreground.first.format.name).alpha:
        raise StreamxferError(f"{foreground.name}: it has no alpha, so it would hide the background; give a cut-out")
    with open_reader(name) as source:
        return rgb_of(ungraded(), source.first, source.orientation)[..., :3]


class Compositor:
    """`background` is upright RGB. One of another size is scaled to cover the frame."""

    def __init__(self, engine: Engine, mirror: Mirror, background: Array | None = None) -> None:
        self._engine, self._plain, self._mirror = engine, ungraded(engine.recipe), mirror
        self._background = background
        self._backdrop: av.VideoFrame | None = None

    def grade(
        self, frame: av.VideoFrame, seconds: float, orientation: Orientation, target: FrameFormat
    ) -> av.VideoFrame:
        cut_out = pixel_format_of(frame.format.name).alpha
        layout = target.layout._replace(alpha=cut_out)
        if layout.chroma != "rgb" and (cut_out or frame.width % 2 or frame.height % 2):
            layout = layout._replace(chroma="444", depth=layout.depth if layout.depth <= 10 else 16)
        target = target._replace(layout=layout)
        canvas = self._plain.grade(frame, seconds, orientation, target)
        picture = planes_of(canvas, target.tags)
        graded = planes_of(self._engine.grade(frame, seconds, orientation, target), target.tags)

        def turned(planes: Planes) -> list[Array]:
            everything = (*planes.components, *([] if planes.alpha is None else [planes.alpha]))
            return [SIDES[self._mirror.side].shown(orientation.shown(plane)) for plane in everything]

        if not cut_out:
            self._replace(turned(picture), turned(graded))
            return canvas
        self._underlay(turned(picture), turned(graded), picture.encoding.peak)
        if self._background is not None:
            behind = planes_of(self._backdrop_for(canvas, orientation, target), target.tags)
            _put_under(turned(picture), turned(behind)[:3], np.float32(1), picture.encoding.peak)
        return canvas

    def _replace(self, picture: list[Array], graded: list[Array]) -> None:
        mirror, full = self._mirror, picture[0].shape
        line = mirror.line(full[0], full[0] // picture[1].shape[0])
        if not 0 < line < full[0]:
            return
        for plane, looked in zip(picture, graded, strict=True):
            down, across = full[0] // plane.shape[0], full[1] // plane.shape[1]
            reflection = mirrored(looked, line // down, round(mirror.shift_pixels / down), beyond=None)
            if mirror.blur_pixels:
                reflection = np.rint(blurred(reflection, (mirror.blur_pixels / down, mirror.blur_pixels / across)))
                reflection = np.clip(reflection, looked.min(), looked.max())
            plane[line // down :] = reflection

    def _underlay(self, picture: list[Array], graded: list[Array], peak: int) -> None:
        """Only the foreground is mirrored, and its reflection goes behind it."""
        mirror = self._mirror
        line = mirror.line(len(picture[0]), 1)
        if not 0 < line < len(picture[0]):
            return
        *colours, alpha = (mirrored(plane, line, mirror.shift_pixels, beyond=0) for plane in graded)
        cover = alpha / np.float32(peak)
        # Premultiplied, or the colours hidden under transparency would bleed into the blur.
        *colours, cover = (
            blurred(plane, (mirror.blur_pixels,) * 2) for plane in (*(c * cover for c in colours), cover)
        )
        _put_under([plane[line:] for plane in picture], colours, np.clip(cover, 0, 1), peak)

    def _backdrop_for(self, canvas: av.VideoFrame, orientation: Orientation, target: FrameFormat) -> av.VideoFrame:
        assert self._background is not None
        if self._backdrop is None or (self._backdrop.width, self._backdrop.height) != (canvas.width, canvas.height):
            pixels = orientation.stored(self._background)
            if pixels.shape[:2] != (canvas.height, canvas.width):
                codes = (pixels >> 8 * (pixels.itemsize - 1)).astype(np.uint8)
                pixels = np.asarray(ImageOps.fit(Image.fromarray(codes), (canvas.width, canvas.height)))
            self._backdrop = ungraded().grade(frame_of(pixels), 0.0, UPRIGHT, target)
        return self._backdrop


def _put_under(picture: list[Array], premultiplied: list[Array], cover: Array | np.float32, peak: int) -> None:
    """Porter and Duff's "over", written into `picture`, whose last plane is alpha."""
    *colours, alpha = picture
    front = alpha / np.float32(peak)
    total = front + (1 - front) * cover
    changed = (total - front) * peak > 0.5 if np.ndim(cover) else alpha < peak
    for plane, behind in zip(colours, premultiplied, strict=True):
        mixed = (plane * front + (1 - front) * behind) / np.maximum(total, 1e-6)
        np.copyto(plane, np.clip(np.rint(mixed), 0, peak), casting="unsafe", where=changed)
    alpha[:] = np.rint(total * peak)
