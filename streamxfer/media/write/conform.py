"""Gives graded frames the geometry and pixel format that an output needs. Colours are not touched."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import av

from streamxfer.colour.planes import UPRIGHT, Orientation

_MATRICES = {0: "gbr", 1: "bt709", 4: "fcc", 5: "bt470bg", 6: "smpte170m", 7: "smpte240m", 9: "bt2020nc", 10: "bt2020c"}


@dataclass(frozen=True)
class Geometry:
    """In order: fit into `size`, stretch to `width`, turn, pad to a multiple of `step`, and convert."""

    size: tuple[int, int]
    width: int
    pixel_format: str
    turn: Orientation = UPRIGHT
    step: tuple[int, int] = (1, 1)
    # "tff" or "bff" for interlaced video.
    fields: str | None = None
    # For an encoder that reads it from each frame.
    pixel_aspect: Fraction = Fraction(1)

    @property
    def turned_size(self) -> tuple[int, int]:
        return (self.size[1], self.width) if self.turn.transpose else (self.width, self.size[1])

    @property
    def final_size(self) -> tuple[int, int]:
        (width, height), (across, down) = self.turned_size, self.step
        return width + -width % across, height + -height % down


class Conformer:
    def __init__(self, geometry: Geometry) -> None:
        self.notices: list[str] = []
        self._geometry = geometry
        self._graph: av.filter.Graph | None = None
        self._given: object = None

    def conformed(self, frame: av.VideoFrame) -> Iterator[av.VideoFrame]:
        given = frame.width, frame.height, frame.format.name
        if given != self._given:
            yield from self.finish()
            self._given, self._graph = given, self._make_graph(frame)
        yield from self._through(frame) if self._graph else (frame,)

    def finish(self) -> Iterator[av.VideoFrame]:
        return self._through(None)

    def _through(self, frame: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        if self._graph:
            self._graph.vpush(frame)
            with suppress(av.BlockingIOError, av.EOFError):
                while True:
                    yield self._graph.vpull()

    def _filters(self, frame: av.VideoFrame) -> Iterator[tuple[str, str]]:
        geometry = self._geometry
        width, height = geometry.size
        if (frame.width, frame.height) != geometry.size:
            self.notices = ["the size changes in mid-stream; later frames were fitted into the first's"]
            yield "scale", f"{width}:{height}:force_original_aspect_ratio=decrease:force_divisible_by=2"
            yield "pad", f"{width + width % 2}:{height + height % 2}:-1:-1"
            yield "scale", f"{width}:{height}"
        if geometry.width != width:
            yield "scale", f"{geometry.width}:{height}"
        if geometry.turn.transpose:
            yield "transpose", "cclock_flip"
        if geometry.turn.flip_across:
            yield "hflip", ""
        if geometry.turn.flip_down:
            yield "vflip", ""
        if geometry.final_size != geometry.turned_size:
            right, bottom = (
                final - turned for final, turned in zip(geometry.final_size, geometry.turned_size, strict=True)
            )
            # `pad` would drop the odd line of subsampled frames.
            yield "format", "yuv444p|yuv444p10le|yuv444p12le|gbrp"
            yield "pad", "{}:{}".format(*geometry.final_size)
            yield "fillborders", f"right={right}:bottom={bottom}"
        if geometry.pixel_aspect != 1:
            yield "setsar", f"{geometry.pixel_aspect}:max=65535"
        if geometry.fields:
            yield "setfield", geometry.fields
        if frame.format.name != geometry.pixel_format != "pal8":
            yield "scale", f"interl={int(bool(geometry.fields))}"

    def _make_graph(self, frame: av.VideoFrame) -> av.filter.Graph | None:
        filters, pixel_format = list(self._filters(frame)), self._geometry.pixel_format
        if not filters and pixel_format != "pal8":
            return None
        graph = av.filter.Graph()
        colours = {"colorspace": _MATRICES[frame.colorspace], "range": "pc" if frame.color_range == 2 else "tv"}
        source = graph.add(
            "buffer",
            video_size=f"{frame.width}x{frame.height}",
            pix_fmt=frame.format.name,
            time_base=str(frame.time_base or Fraction(1, 25)),
            **colours,
        )
        nodes = [source, *(graph.add(name, arguments or None) for name, arguments in filters)]
        if pixel_format == "pal8":
            # A palette for each frame, because one for the whole clip would hold every frame in memory.
            split, palette = graph.add("split"), graph.add("palettegen", "stats_mode=single")
            use = graph.add("paletteuse", "new=1:dither=bayer:bayer_scale=4")
            graph.link_nodes(*nodes, split, use, graph.add("buffersink"))
            split.link_to(palette, 1)
            palette.link_to(use, 0, 1)
        else:
            kept = {"color_spaces": colours["colorspace"], "color_ranges": colours["range"]}
            graph.link_nodes(*nodes, graph.add("format", pix_fmts=pixel_format, **kept), graph.add("buffersink"))
        graph.configure()
        return graph
