"""Puts a graded mirror image of the picture beside it. The rest of the picture is not touched."""

from dataclasses import replace

import av
import numpy as np
from PIL import Image, ImageOps

from streamxfer.base.errors import StreamxferError, UsageError
from streamxfer.colour.filters import blur
from streamxfer.colour.planes import Orientation, Planes, to_8_bits
from streamxfer.colour.transform import Array
from streamxfer.grader import FrameGrader
from streamxfer.jobs.analyse import Progress
from streamxfer.jobs.grade import run
from streamxfer.jobs.job import GradeResult, Job
from streamxfer.jobs.plan import Plan
from streamxfer.looks.look import Look
from streamxfer.media.formats import pixel_format_of, planes_of
from streamxfer.media.frames import FrameFormat, convert, frame_of, rgb_of
from streamxfer.media.read.opening import open_reader
from streamxfer.media.read.reader import Reader
from streamxfer.tools.reflect.mirror import SIDES, Mirror, mirrored


def reflect(
    job: Job, look: Look, mirror: Mirror, background: str | None, progress: Progress | None = None
) -> GradeResult:
    def wrap(grader: FrameGrader, source: Reader) -> Compositor:
        return Compositor(grader, mirror, read_background(background, source))

    if job.options.output_space not in (None, "sdr") or job.output.lower().endswith((".exr", ".dpx")):
        raise UsageError("a reflection is made in standard range; drop --output-space, and write no EXR or DPX")
    if background is not None:
        job = replace(job, opaque=True, backgrounds=(background,))
    return run(Plan.of(job, look), progress, wrap=wrap)


def read_background(name: str | None, foreground: Reader) -> Array | None:
    if name is None:
        return None
    if not pixel_format_of(foreground.first.format.name).alpha:
        raise StreamxferError(f"{foreground.name}: it has no alpha, so it would hide the background; give a cut-out")
    with open_reader(name) as source:
        return rgb_of(source.first, source.orientation)[..., :3]


class Compositor:
    """`background` is upright RGB. One of another size is scaled to cover the frame."""

    def __init__(self, grader: FrameGrader, mirror: Mirror, background: Array | None) -> None:
        self._grader, self._mirror = grader, mirror
        self._background = background
        self._backdrop: av.VideoFrame | None = None

    def grade(
        self, frame: av.VideoFrame, seconds: float, orientation: Orientation, target: FrameFormat
    ) -> av.VideoFrame:
        cut_out = pixel_format_of(frame.format.name).alpha
        layout = target.pixels._replace(alpha=cut_out)
        if layout.chroma != "rgb" and (cut_out or frame.width % 2 or frame.height % 2):
            layout = layout._replace(chroma="444", depth=layout.depth if layout.depth <= 10 else 16)
        target = target._replace(pixels=layout)
        canvas = convert(frame, target, self._grader.look.overrides)
        picture = planes_of(canvas, target.colours)
        graded = planes_of(self._grader.grade(frame, seconds, orientation, target), target.colours)

        def turned(planes: Planes) -> list[Array]:
            everything = (*planes.components, *([] if planes.alpha is None else [planes.alpha]))
            return [SIDES[self._mirror.side].shown(orientation.shown(plane)) for plane in everything]

        if not cut_out:
            self._replace(turned(picture), turned(graded))
            return canvas
        self._underlay(turned(picture), turned(graded), picture.encoding.peak)
        if self._background is not None:
            behind = planes_of(self._backdrop_for(canvas, orientation, target), target.colours)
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
                reflection = np.rint(
                    blur(reflection.astype(np.float32), mirror.blur_pixels / down, mirror.blur_pixels / across)
                )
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
        *colours, cover = (blur(plane, mirror.blur_pixels) for plane in (*(c * cover for c in colours), cover))
        _put_under([plane[line:] for plane in picture], colours, np.clip(cover, 0, 1), peak)

    def _backdrop_for(self, canvas: av.VideoFrame, orientation: Orientation, target: FrameFormat) -> av.VideoFrame:
        assert self._background is not None
        if self._backdrop is None or (self._backdrop.width, self._backdrop.height) != (canvas.width, canvas.height):
            pixels = orientation.stored(self._background)
            if pixels.shape[:2] != (canvas.height, canvas.width):
                pixels = np.asarray(ImageOps.fit(Image.fromarray(to_8_bits(pixels)), (canvas.width, canvas.height)))
            self._backdrop = convert(frame_of(pixels), target)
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
