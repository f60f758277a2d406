"""Video that is encoded in chunks, and joined with nothing encoded again.

Both ends open the writer that a single job would, so they agree with it in every setting.
"""

from __future__ import annotations

import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import av

from streamxfer.media.read.reader import CopiedPacket
from streamxfer.media.read.video import MOST_REORDERED
from streamxfer.media.write.video import VideoWriter

_UNJOINABLE = {
    "gif": "a GIF drops frames by what came before",
    "yuv4mpegpipe": "Y4M is not encoded",
    "mxf": "MXF may have to repeat frames to stay with its sound",
}
# In x265's header, what follows this only describes the machine.
_HEVC_MESSAGES = b"\x00\x00\x01\x4e\x01"


class Coded(NamedTuple):
    """A packet without its bytes. Times are in the encoder's ticks."""

    size: int
    pts: int
    dts: int
    duration: int
    is_keyframe: bool


class _Chunked(VideoWriter):
    @property
    def header(self) -> str:
        """Chunks can be joined if this is the same for all."""
        stated = (self._video.codec_context.extradata or b"").partition(_HEVC_MESSAGES)[0]
        return f"{self._encoder.name} {self._time_base} {hashlib.sha256(stated).hexdigest()}"


class ChunkEncoder(_Chunked):
    """No packet goes to its container: their bytes go to `take`, and their sizes and times into `coded`."""

    take: Callable[[bytes], object]
    coded: list[Coded]

    def divert(self, take: Callable[[bytes], object]) -> None:
        self.take, self.coded = take, []

    def _store(self, packet: av.Packet[Any]) -> None:
        pts = packet.pts or 0
        dts = pts if packet.dts is None else packet.dts
        self.coded.append(Coded(packet.size, pts, dts, packet.duration or 0, packet.is_keyframe))
        self.take(bytes(packet))

    def finish(self) -> None:
        self._encode(self._conformer.finish())
        self._mux(self._video.encode(None))
        self.notices += self._conformer.notices


class Joiner(_Chunked):
    @property
    def obstacle(self) -> str | None:
        """Why this output cannot be joined, if it cannot."""
        if self._encoder.name.startswith("libvpx") and self._encoder.layout.alpha:
            return "VP8 and VP9 keep alpha apart from the picture"
        return _UNJOINABLE.get(self._muxer)

    def join(
        self,
        chunks: Iterable[tuple[Sequence[Coded], Iterable[bytes]]],
        others: Iterator[CopiedPacket],
        told: Callable[[int], None],
    ) -> None:
        """Writes the whole output. `told` is given the count of frames so far."""
        waiting = next(others, None)
        for count, packet in enumerate(self._packets(chunks), start=1):
            while waiting and self._seconds_of(waiting.packet) <= (packet.dts or 0) * self._time_base:
                self.write(waiting)
                waiting = next(others, None)
            self._store(packet)
            told(count)
        while waiting:
            self.write(waiting)
            waiting = next(others, None)
        self.finish()

    def _seconds_of(self, packet: av.Packet[Any]) -> float:
        return float((packet.dts or packet.pts or 0) * packet.time_base - self._source.shift_seconds)

    def _packets(self, chunks: Iterable[tuple[Sequence[Coded], Iterable[bytes]]]) -> Iterator[av.Packet[Any]]:
        """A reordering encoder makes up a chunk's first DTS values. The last PTS values before it replace them."""
        shown: deque[int] = deque(maxlen=MOST_REORDERED)
        for listed, contents in chunks:
            times = sorted(each.pts for each in listed)
            made_up = sum(each.dts < times[0] for each in listed)
            true = [*shown][-made_up:] if made_up else []
            for number, (coded, data) in enumerate(zip(listed, contents, strict=True)):
                packet = av.Packet(data)
                packet.stream, packet.time_base, packet.is_keyframe = self._video, self._time_base, coded.is_keyframe
                packet.pts, packet.duration = coded.pts, coded.duration
                packet.dts = true[number] if number < len(true) else coded.dts
                yield packet
            shown.extend(times)
