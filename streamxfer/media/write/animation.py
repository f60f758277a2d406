"""Writes an animated PNG, WebP or AVIF, with the input's timing and loops."""

from fractions import Fraction
from pathlib import Path

import av
from PIL import Image

from streamxfer.base.errors import StreamxferError
from streamxfer.media.frames import colour_info, rgb_format
from streamxfer.media.read.reader import CopiedPacket, Reader
from streamxfer.media.read.tags import Tags
from streamxfer.media.write.conform import Conformer, Geometry
from streamxfer.media.write.images import QUALITY, profile_tags, settings_of
from streamxfer.media.write.options import OutputOptions
from streamxfer.media.write.tags import as_graded, fitted, for_pillow, stripped

# Pillow takes all the frames at once.
_MOST_PIXELS = 400_000_000


class AnimationWriter:
    def __init__(self, name: str, path: Path, kind: str, source: Reader, options: OutputOptions) -> None:
        self.notices: list[str] = []
        self.target = rgb_format(8, source.pixel_format.alpha, colour_info(source.first).for_picture())
        self._name, self._path, self._kind, self._plays = name, path, kind, source.plays
        tags = source.tags or Tags()
        tags = stripped(tags) if options.strip_metadata else tags
        tags = fitted(as_graded(tags, source.shown_size, Fraction(source.size[0], source.first.width), False), kind)
        self.lost = [*tags.lost]
        self._words = QUALITY[kind] | for_pillow(tags, kind) | settings_of(kind, options, self.notices)
        self._conformer = Conformer(
            Geometry(source.size, source.square_width, self.target.pixels.name, source.orientation)
        )
        self._images: list[Image.Image] = []
        self._milliseconds: list[int] = []

    def write(self, item: av.VideoFrame | CopiedPacket) -> None:
        if isinstance(item, CopiedPacket):
            return
        if (len(self._images) + 1) * item.width * item.height > _MOST_PIXELS:
            raise StreamxferError(f"{self._name}: it is over {_MOST_PIXELS // 10**6} megapixels in all; write .mp4")
        for frame in self._conformer.conformed(item):
            self._images.append(Image.fromarray(frame.to_ndarray().copy()))
            self._milliseconds.append(round(1000 * item.duration * (item.time_base or 0)))

    def finish(self) -> None:
        first, *rest = self._images
        tags = {"duration": self._milliseconds, "loop": self._plays or 0} | profile_tags(self.target.colours)
        first.save(self._path, self._kind, save_all=True, append_images=rest, **tags, **self._words)

    def abandon(self) -> None:
        self._images.clear()
