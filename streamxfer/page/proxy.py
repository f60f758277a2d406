"""A small copy of a clip with a keyframe every few frames, from which a seek is shown at once. It is in the store."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import count, groupby
from typing import Any

import av
import msgspec
from av.video.reformatter import ColorRange, VideoReformatter

from streamxfer.analysis import store
from streamxfer.analysis.frame import SLACK_SECONDS, block_of
from streamxfer.analysis.input import Input
from streamxfer.media.formats import Marks, converted
from streamxfer.media.frames import colour_info
from streamxfer.media.read.reader import Reader
from streamxfer.media.read.seeking import Moment, moments_of
from streamxfer.media.read.video import VideoReader

_SIDE, _GROUP_FRAMES = 960, 10
_ENCODING = {"preset": "ultrafast", "tune": "zerolatency", "crf": "24", "g": str(_GROUP_FRAMES)}


class _Block(msgspec.Struct):
    # Each frame's time, and then that of the frame after the last, unless the clip ends here.
    times: list[float]
    packets: list[bytes]


class Proxy:
    def __init__(self, name: str, source: Reader) -> None:
        self._input, self._colours = Input(name), colour_info(first := source.first)
        self._marks = Marks.of(first)
        scale = _SIDE / max(first.width, first.height)
        self._size = 2 * max(round(first.width * scale / 2), 1), 2 * max(round(first.height * scale / 2), 1)
        is_slow = isinstance(source, VideoReader) and not source.video.codec_context.codec.intra_only
        self.is_of_use = is_slow and scale < 1 and not source.is_still and source.pixel_format.chroma != "rgb"
        self._decoded = lru_cache(maxsize=2)(self._decode)
        self._last: tuple[int, _Block] | None = None

    def at(self, seconds: float) -> Moment | None:
        """None if it has not been made that far."""
        if not (self.is_of_use and (block := self._block(number := block_of(seconds)))):
            return None
        index = bisect_right(block.times, seconds + SLACK_SECONDS, hi=len(block.packets)) - 1
        if index < 0:
            return self.at(before.times[-2]) if (before := self._block(number - 1)) and before.packets else None
        frames = self._decoded(tuple(block.packets[index - index % _GROUP_FRAMES :][:_GROUP_FRAMES]))
        return Moment(frames[index % _GROUP_FRAMES], *block.times[index : index + 2])

    def make(self, told: Callable[[float], None]) -> None:
        """From the first block that the store lacks. `told` is given the time of each frame."""
        start = 0.0
        for number in count():
            if not (block := store.load(self._key(number), _Block)):
                break
            if len(block.times) == len(block.packets):
                return
            start = block.times[-1]
        if source := self._input.open(max(start - SLACK_SECONDS, 0)):
            with source:
                for number, moments in groupby(moments_of(source), lambda moment: block_of(moment.seconds)):
                    with self._input.version.unchanged():
                        block = self._encoded(moments, told)
                    store.save(self._key(number), block)

    def _encoded(self, moments: Iterable[Moment], told: Callable[[float], None]) -> _Block:
        encoder: Any = av.CodecContext.create("libx264", "w")
        (encoder.width, encoder.height), encoder.pix_fmt = self._size, "yuv420p"
        encoder.time_base, encoder.options, encoder.thread_count = Fraction(1, 25), _ENCODING, 1
        block, scaler = _Block([], []), VideoReformatter()
        for number, moment in enumerate(moments):
            small = converted(moment.frame, "yuv420p", self._size, scaler)
            small.pts, small.time_base, small.pict_type = number, encoder.time_base, 0
            block.packets.append(b"".join(map(bytes, encoder.encode(small))))
            block.times[number:] = [each for each in (moment.seconds, moment.next_seconds) if each is not None]
            told(moment.seconds)
        return block

    def _decode(self, packets: tuple[bytes, ...]) -> list[av.VideoFrame]:
        decoder: Any = av.CodecContext.create("h264", "r")
        frames = [frame for each in (*map(av.Packet, packets), None) for frame in decoder.decode(each)]
        for frame in frames:
            tags = self._colours
            frame.colorspace, frame.color_primaries, frame.color_trc = tags.matrix, tags.primaries, tags.transfer
            frame.color_range = ColorRange.JPEG if tags.full_range else ColorRange.MPEG
            self._marks.put_on(frame)
        return frames

    def _block(self, number: int) -> _Block | None:
        if not ((last := self._last) and last[0] == number):
            block = store.load(self._key(number), _Block)
            self._last = last = block and (number, block)
        return last and last[1]

    def _key(self, number: int) -> object:
        return "proxy", self._input.identity, number, self._size, _ENCODING
