"""Reads a clip: decodes its video, cuts every stream to a span, and keeps count of what is lost."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from math import ceil, inf
from typing import Any

import av
from av.container import InputContainer
from av.stream import Disposition

from streamxfer.base.errors import StreamxferError
from streamxfer.base.names import is_file
from streamxfer.colour.hdr import PQ
from streamxfer.colour.pipeline import LINEAR, UNSPECIFIED
from streamxfer.media import exr
from streamxfer.media.formats import Marks, filtered
from streamxfer.media.frames import display_matrix, orientation_of
from streamxfer.media.read import dpx, side_data
from streamxfer.media.read.containers import main_video, open_container
from streamxfer.media.read.cutting import SLACK_SECONDS, Cutter
from streamxfer.media.read.damage import Losses
from streamxfer.media.read.reader import WHOLE, CopiedPacket, Item, Length, Reader, Span, check_size, empty_span
from streamxfer.media.timing import Clock, finer

# Streams are interleaved loosely, and a subtitle starts before it is seen, so reading starts early and ends late.
_LEAD_SECONDS, _LAG_SECONDS = 20, 5
# FFmpeg's own VP8 and VP9 decoders do not show WebM's alpha.
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
# Values of FFmpeg's AVFieldOrder.
_TOP_FIRST, _BOTTOM_FIRST = (2, 4), (3, 5)
_BROADCASTS, _LATE_SECONDS = ("mpegts", "mpeg", "hls", "flv", "rtsp", "rtp"), 30
# Side data is looked for this often.
_INSPECTION_SECONDS = 2.0
# No frame is stored more than this many away from its place in time.
MOST_REORDERED = 16
_PACKET_HEAD_BYTES = 4096
_MAX_PACKETS_BEFORE_VIDEO = 200_000


class VideoReader(Reader):
    def __init__(self, name: str, span: Span = WHOLE, *, threads: int = 0, timeout_seconds: float, live: bool) -> None:
        super().__init__(name)
        self.path, self._timeout_seconds = name, timeout_seconds
        self.container, self._download = open_container(name, timeout_seconds, live)
        try:
            self._describe(span)
            # Each thread that decodes a frame of its own adds a frame of delay.
            self._decoder.thread_type = "SLICE" if live and not self.duration_seconds else "AUTO"
            self._decoder.thread_count = threads
            self._start(span)
        except BaseException:
            self.close()
            raise

    def _describe(self, span: Span) -> None:
        container = self.container
        self.video = video = main_video(container, self.name)
        self._decoder = video.codec_context
        self.codec_name = self._decoder.name
        self._crop, self.chroma_location, extras, self._dolby_vision = side_data.declared(video)
        self._marks: Marks | None = None
        self.extras, self._inspected_seconds = dict.fromkeys(extras, b""), -inf
        check_size(self.name, self._decoder.width, self._decoder.height)
        tags = {key.lower(): value for key, value in video.metadata.items()}
        if self.codec_name in _ALPHA_DECODERS and tags.get("alpha_mode") == "1":
            self._decoder = av.CodecContext.create(_ALPHA_DECODERS[self.codec_name], "r")  # type: ignore[assignment]

        self._stream_base = video.time_base or Fraction(1, 25)
        self.time_base = finer(self._stream_base)
        rates = (video.guessed_rate, video.average_rate)
        self.rate = next((Fraction(rate) for rate in rates if rate and rate <= 480), Fraction(30))
        self.pixel_aspect = video.sample_aspect_ratio or Fraction(1)
        self.origin_seconds = (container.start_time or 0) / av.time_base
        is_broadcast = container.format.name in _BROADCASTS
        # Whether its late start is just a camera's or a broadcast's running clock, and not an intended delay.
        self.has_arbitrary_clock = not span.start_seconds and self.origin_seconds > (
            0 if is_broadcast else _LATE_SECONDS
        )
        self.can_seek = is_file(self.path) and video.start_time is not None
        self._losses = Losses(self.path, container.format.name, self._stated_seconds())
        if stated := self._losses.stated_seconds:
            self.duration_seconds = min(stated - span.start_seconds, span.duration_seconds or inf)
            counted = video.frames if span == WHOLE else 0
            self.expected_frames = counted or max(round(self.duration_seconds * self.rate), 1)
        self.is_still = container.format.name.endswith(("_pipe", "image2")) and is_file(self.path)

    def _stated_seconds(self) -> float:
        if self.container.format.name == "avi" and self.video.frames:
            # FFmpeg shortens the duration of an AVI that is cut short, but not this count.
            return float(self.video.frames * self._stream_base)
        if self.video.duration:
            return float(self.video.duration * self._stream_base)
        if not self.container.duration:
            return 0.0
        # Matroska counts its duration from 0, wherever it starts.
        from_zero = "matroska" in self.container.format.name
        return self.container.duration / av.time_base - self.origin_seconds * from_zero

    def _start(self, span: Span) -> None:
        """Reads as far as the first frame."""
        self._clock = Clock(self.time_base, max(round(0.001 / self.time_base), 1))
        self._decoding = self._passes_pictures = False
        # How the first packet that is decoded begins. A camcorder puts its date there.
        self.first_packet = b""
        self.is_cut = span != WHOLE
        self._from = self.origin_seconds + span.start_seconds - SLACK_SECONDS if span.start_seconds else -inf
        length = span.duration_seconds or inf
        self._until = self.origin_seconds + span.start_seconds + length - SLACK_SECONDS
        if span.start_seconds > _LEAD_SECONDS and self.can_seek:
            with suppress(av.FFmpegError):
                if not self._would_pass_sound():
                    self._seek_to_span(self.container)

        self._rest = self._read()
        self._head: deque[Item] = deque()
        self.covers: dict[int, bytes] = {}
        for item in self._rest:
            self._head.append(item)
            if isinstance(item, av.VideoFrame) or len(self._head) > _MAX_PACKETS_BEFORE_VIDEO:
                break
        if not self._head or not isinstance(first := self._head[-1], av.VideoFrame):
            if span != WHOLE and self._losses.video_seconds:
                raise empty_span(self.name, max(self._losses.stated_seconds, self._losses.video_seconds))
            if "mp4" in self.container.format.name and not is_file(self.path):
                raise StreamxferError(
                    f"{self.name}: this MP4 has its index at its end, and cannot be streamed; name the file"
                )
            raise StreamxferError(f"{self.name}: no frame of it decodes; it is damaged, or is not a video or a picture")
        self.first = first
        order = self.video.codec_context.field_order
        self.bottom_field_first = first.interlaced_frame and (
            order in _BOTTOM_FIRST
            or (order not in _TOP_FIRST and side_data.passes(first, "select", "eq(interlace_type,BOTTOMFIRST)"))
        )
        self.display_matrix = display_matrix(first)
        self.orientation = orientation_of(self.display_matrix)
        # With a later start, the output's clock begins at the first frame that is kept. Files cannot hold
        # frames before 0, as a broadcast has where its clock wraps round.
        self.restart_clock(
            first.time if span.start_seconds else min(self.origin_seconds, first.time) * (first.time < 0)
        )

    def _reopened(self) -> InputContainer:
        return open_container(self.path, self._timeout_seconds, live=False)[0]

    def _seek_to_span(self, container: InputContainer) -> None:
        container.seek(
            int((self._from - _LEAD_SECONDS) / self._stream_base), stream=container.streams[self.video.index]
        )

    def _would_pass_sound(self) -> bool:
        """Whether the span's sound may lie before its pictures in the file. MP4 seeks in each track by itself."""
        unheard = {stream.index for stream in self.container.streams.audio}
        if not unheard or "mp4" in self.container.format.name:
            return False
        with self._reopened() as container:
            self._seek_to_span(container)
            for packet in container.demux():
                seconds = float((packet.pts or 0) * packet.time_base)
                if packet.size and seconds <= self._from:
                    unheard.discard(packet.stream.index)
                if not unheard or seconds > self._from + _LAG_SECONDS:
                    break
        return bool(unheard)

    def holds_frames(self) -> bool:
        """Whether frames last far longer than its rate says, all through or at the span's end."""
        if 0 < (self.video.average_rate or 0) < 0.7 * self.rate:
            return True
        times: list[float] = []
        if self.can_seek and self._until < inf:
            with self._reopened() as container, suppress(av.FFmpegError):
                video = container.streams[self.video.index]
                container.seek(int((self._until - 1) / self._stream_base), stream=video)
                shown = (float(p.pts * self._stream_base) for p in container.demux(video) if p.pts is not None)
                for seconds in shown:
                    times.append(seconds)
                    if sum(each > self._until for each in times[-20:]) > 8:
                        break
        ends = [(a, b) for a, b in pairwise(sorted(times)) if a < self._until < b + 4 / self.rate]
        return any(b - a > 3 / self.rate for a, b in ends)

    def restart_clock(self, seconds: float) -> None:
        """Makes this time the output's 0. Call it before reading any item."""
        self._shift_ticks = round(seconds / self.time_base)
        self.shift_seconds = self._shift_ticks * self.time_base
        # Where the output's last frame ends, on the output's clock.
        self.end_seconds = inf
        if self._until < inf:
            kept = ceil((self._until - self.first.time) * self.rate) / self.rate
            self.end_seconds = float(self.first.time + kept - self.shift_seconds)

    def items(self) -> Iterator[Item]:
        while item := self._head.popleft() if self._head else next(self._rest, None):
            if isinstance(item, av.VideoFrame):
                item.pts = (item.pts or 0) - self._shift_ticks
            yield item

    def copied_packets(self) -> Iterator[CopiedPacket]:
        self._passes_pictures = True
        return (item for item in self.items() if isinstance(item, CopiedPacket))

    def frames_near(self, times_seconds: Iterable[float], most_decoded: int = 12) -> Iterator[av.VideoFrame]:
        """For each time the frame that is shown then or, if that is far from a keyframe, an earlier one."""
        for seconds in times_seconds:
            wanted = (self.origin_seconds + seconds) / self._stream_base
            with suppress(av.FFmpegError):
                self.container.seek(int(wanted), stream=self.video)
                self._decoder.flush_buffers()
                frames = (f for packet in self.container.demux(self.video) for f in self._decoder.decode(packet))
                for count, frame in enumerate(frames):
                    if frame.pts is None or frame.pts >= wanted or count >= most_decoded:
                        frame.time_base = self._stream_base
                        yield self._marked(self._cropped(frame))
                        break

    def _read(self) -> Generator[Item, None, None]:
        video_index, losses = self.video.index, self._losses
        unfinished = {stream.index for stream in self.container.streams.audio} | {video_index}
        # The packets since the last keyframe before the span. Earlier ones need no decoding.
        waiting: list[av.Packet[Any]] = []
        cutter = Cutter(lambda: (self._from, self._until), 1 / self.rate)
        for packet in self._packets():
            index = packet.stream.index
            ticks = packet.dts if packet.pts is None else packet.pts
            seconds = None if ticks is None else float(ticks * packet.time_base)
            if index != video_index:
                if packet.stream.disposition & Disposition.attached_pic:
                    self.covers.setdefault(index, bytes(packet))
                    continue
                end = None if seconds is None else seconds + float((packet.duration or 0) * packet.time_base)
                losses.others_seconds = max(losses.others_seconds, (end or 0) - self.origin_seconds)
                if end is None or end > self._from:
                    yield CopiedPacket(index, packet)
                stated = ((packet.stream.start_time or 0) + (packet.stream.duration or inf)) * packet.time_base
                if end is not None and end >= min(self._until + 1, stated):
                    unfinished.discard(index)
            elif self._passes_pictures:
                if (seconds or 0) > self._until + 1:
                    unfinished.discard(index)
            elif video_index in unfinished:
                if seconds is not None and seconds < self._from and not self._decoding:
                    waiting = [] if packet.is_keyframe else waiting
                    waiting.append(packet)
                    losses.video_seconds = max(losses.video_seconds, seconds - self.origin_seconds)
                    continue
                yield from cutter.cut(self._decode([*waiting, packet], hurried=len(waiting) - MOST_REORDERED))
                waiting = []
                if cutter.is_past:
                    unfinished.discard(index)
            # In a file, the sound may be stored long after its pictures.
            gives_up = not self.can_seek and (seconds or 0) > self._until + _LAG_SECONDS
            if video_index not in unfinished and (not unfinished or gives_up):
                return
        if video_index in unfinished:
            losses.read_to_the_end = True
            yield from cutter.cut(self._decode([*waiting, None]))
            yield from cutter.finish()

    def _packets(self) -> Iterator[av.Packet[Any]]:
        try:
            yield from (packet for packet in self.container.demux() if packet.size)
        except av.ExitError:
            self._losses.failure = f"no data came for {self._timeout_seconds:g} s"
        except av.FFmpegError as error:
            self._losses.failure = f"reading failed ({error.strerror})"

    def _decode(self, packets: Iterable[av.Packet[Any] | None], hurried: int = 0) -> Iterator[av.VideoFrame]:
        """The first packets, which are `hurried` over, are decoded only if later ones build on them."""
        scale, losses = int(self._stream_base / self.time_base), self._losses
        usual = round(1 / (self.rate * self.time_base))
        for number, packet in enumerate(packets):
            if packet and self.codec_name == "dpx" and not self._decoding:
                self._require_plain(dpx.Header.parsed(self.name, bytes(packet)).is_plain)
            self.first_packet = self.first_packet or bytes(packet or b"")[:_PACKET_HEAD_BYTES]
            if hurried > 0:
                self._decoder.skip_frame = "NONREF" if number < hurried and packet and packet.pts else "DEFAULT"
            try:
                frames = self._decoder.decode(packet)
            except av.FFmpegError:
                # A broadcast starts between keyframes, and that is no damage.
                losses.bad_packets += self._decoding
                continue
            if packet:
                losses.suspect_packets += packet.is_corrupt and self._decoding
                losses.last_byte = (packet.pos or 0) + packet.size
            for frame in frames:
                check_size(self.name, frame.width, frame.height)
                if self.codec_name == "exr":
                    self._require_plain(exr.is_plain(frame.metadata.get("colorInteropID", "")))
                given, frame = frame.best_effort_timestamp, self._marked(self._cropped(frame))
                frame = exr.as_shown(frame, exr.MARK in frame.metadata) if self.codec_name == "exr" else frame
                frame.duration = frame.duration * scale if frame.duration and given is not None else usual
                frame.pts = self._clock.stamp(None if given is None else given * scale, frame.duration)
                frame.time_base = self.time_base
                if not self._decoding and self._from == -inf:
                    # A stream may begin before the time that it announces.
                    self._until -= max(self.origin_seconds - frame.time, 0)
                self._decoding = True
                losses.video_seconds = frame.time + float(frame.duration * self.time_base) - self.origin_seconds
                losses.corrupt_frames += frame.is_corrupt and frame.time >= self._from
                if frame.time >= self._inspected_seconds + _INSPECTION_SECONDS:
                    self.extras, self._inspected_seconds = side_data.extras_of(frame) | self.extras, frame.time
                    if Marks.of(frame).profile:
                        # Its colours are kept, by a profile or by tags.
                        self.extras.pop(side_data.ICC_PROFILE, None)
                yield frame

    def _require_plain(self, is_plain: bool) -> None:
        """A DPX or an EXR that comes in a stream is read by FFmpeg, which ignores most of its header."""
        if not is_plain:
            raise StreamxferError(
                f"{self.name}: the colours or the orientation that its {self.codec_name.upper()} header states are not "
                "read from a stream; name the picture's own file"
            )

    def _marked(self, frame: av.VideoFrame) -> av.VideoFrame:
        """All frames go by the file's first, wherever reading starts."""
        if self.codec_name == "dpx":
            # FFmpeg writes every DPX as linear.
            frame.color_trc = UNSPECIFIED if frame.color_trc == LINEAR else frame.color_trc
        if self._marks is None:
            first = frame
            if frame.color_trc == PQ and self._from > -inf and self.can_seek:
                with VideoReader(self.path, threads=1, timeout_seconds=self._timeout_seconds, live=False) as whole:
                    first = whole.first
                    self.extras |= whole.extras
            self._marks = side_data.marks_of(self.name, first, self._dolby_vision)
        return self._marks.put_on(frame)

    def _cropped(self, frame: av.VideoFrame) -> av.VideoFrame:
        """Without the edges that the container hides."""
        left, top, right, bottom = self._crop
        width, height = frame.width - left - right, frame.height - top - bottom
        if not any(self._crop) or min(width, height) < 1:
            return frame
        frame.time_base = self._stream_base
        return filtered(frame, "crop", f"{width}:{height}:{left}:{top}:exact=1")

    @property
    def timecode(self) -> str | None:
        holders = (self.video.metadata, self.container.metadata, *(s.metadata for s in self.container.streams.data))
        return next((value for held in holders for key, value in held.items() if key.lower() == "timecode"), None)

    def length(self) -> Length | None:
        if not is_file(self.path):
            return None
        times, end = list[float](), -inf
        with self._reopened() as container, suppress(av.FFmpegError):
            for packet in container.demux(container.streams[self.video.index]):
                if packet.size and not packet.is_discard:
                    ticks = packet.dts if packet.pts is None else packet.pts
                    seconds = float(len(times) / self.rate if ticks is None else ticks * self._stream_base)
                    lasts = float((packet.duration or 0) * self._stream_base or 1 / self.rate)
                    times.append(seconds - self.origin_seconds)
                    end = max(end, times[-1] + lasts)
        times.sort()
        return Length(len(times), end - times[0], times[0], times) if times else None

    def damage(self) -> str | None:
        self._losses.failure = self._losses.failure or (self._download.failure if self._download else None)
        return self._losses.report(joins=self._clock.restarts)

    def close(self) -> None:
        if hasattr(self, "_rest"):
            self._rest.close()
        self.container.close()
        if self._download:
            self._download.close()
