"""Writes a video file or stream: the graded frames, and all that came with them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from math import ceil
from pathlib import Path
from typing import Any

import av
from av.codec.context import Flags

from streamxfer.base.errors import StreamxferError, UsageError
from streamxfer.base.names import is_address
from streamxfer.colour.pipeline import HDR_NAMES, MATRIX_NUMBERS, RGB_MATRIX, UNSPECIFIED, ColourInfo
from streamxfer.colour.planes import UPRIGHT
from streamxfer.colour.spaces import BT709, PRIMARIES
from streamxfer.media.formats import PixelFormat, write_tags
from streamxfer.media.frames import FrameFormat, guessed_matrix
from streamxfer.media.pyav import DAMAGED_TAGS
from streamxfer.media.read.opening import TIMEOUT_SECONDS
from streamxfer.media.read.reader import CopiedPacket, Reader
from streamxfer.media.read.side_data import LIGHT_LEVELS, MASTERING
from streamxfer.media.read.video import VideoReader
from streamxfer.media.timing import Clock, as_ntsc
from streamxfer.media.write import hardware, metadata
from streamxfer.media.write.carrying import Carrier
from streamxfer.media.write.conform import Conformer, Geometry
from streamxfer.media.write.encoders import QUICKTIME, choose_encoder
from streamxfer.media.write.hdr import Mastering, as_bt2020
from streamxfer.media.write.options import OutputOptions
from streamxfer.media.write.remux import AUDIBLE_SECONDS, Remuxer
from streamxfer.media.write.streams import CopiedStreams

_TOP_FIRST_TAG, _BOTTOM_FIRST_TAG = 2, 3
# These count time in whole frames.
_CONSTANT_RATE = ("avi", "yuv4mpegpipe", "mxf", "mpeg4", "mpeg2video", "mpeg1video")
_LIMITED_RANGE_ONLY = ("prores_ks", "prores", "prores_aw", "dnxhd", "mpeg4", "mpeg2video", "mpeg1video", "libvpx")
_ORDINARY_SIZE = 640, 360
_REPEATED = "MXF has one frame rate and the input has not, so frames were repeated or left out; MOV keeps the times"
_STARTS_AT_ZERO = ("avi", "mxf", "gif", "yuv4mpegpipe")
# Players take a shorter frame of a GIF for a slow one.
_SHORTEST_GIF_TICKS, _LONGEST_GIF_TICKS = 2, 65535
_CARRIES_TAGS = ("libx264", "libx265", "libsvtav1", "libvpx-vp9", "prores_ks", "mpeg2video")
_HDR_IN_BAND = ("libx264", "libx265")
_CARRIES_PIXEL_ASPECT = ("libx264", "libx265", "mpeg4", "mpeg2video", "ffv1")


class VideoWriter:
    """`url` is FFmpeg's name for the place, and `name` the user's. With `streaming` it is never sought in.

    A `bare` one gets none of the input's other streams or tags.
    """

    def __init__(
        self,
        name: str,
        url: str,
        muxer: str,
        source: Reader,
        result: ColourInfo,
        options: OutputOptions,
        *,
        dark: bool = False,
        threads: int = 0,
        streaming: bool = False,
        live: bool = False,
        bare: bool = False,
        timeout_seconds: float = TIMEOUT_SECONDS,
    ) -> None:
        self.notices: list[str] = []
        self._name, self._muxer, self._source = name, muxer, source
        self._clip = source if isinstance(source, VideoReader) else None
        first, given = source.first, source.pixel_format
        size = source.size
        hdr = result.transfer in HDR_NAMES
        mastering = Mastering.of(source.extras, result.transfer) if hdr else None
        # Few hardware encoders take fields, and those that do not find out only in the middle of a job.
        possible = replace(options, hardware=False) if first.interlaced_frame else options
        self._encoder = encoder = choose_encoder(
            muxer, possible, given, source.codec_name, size, dark, live, hdr, mastering
        )
        in_band = bool(mastering and mastering.options(encoder.name))
        # Mastering metadata is added to the finished file where readers look for it only in the container.
        added = mastering and encoder.name not in _HDR_IN_BAND and muxer in QUICKTIME and not streaming
        self._mastered = [MASTERING, LIGHT_LEVELS] if in_band or added else []
        self._carrier = Carrier(
            None if bare else self._clip,
            muxer,
            av.Codec(encoder.name, "w").canonical_name,
            None if streaming else Path(url.removeprefix("file:")),
            options.strip_metadata,
            mastering.boxes() if mastering and added else (),
        )
        self.lost = self._carrier.lost
        # By the input's timestamps, and then by the encoder's: the messages that go into frames' packets.
        self._coming, self._messages = dict[int | None, bytes](), dict[int | None, bytes]()
        tracks = self._clip.container.streams.audio if self._clip else ()
        sounds = {each.codec_context.name for each in tracks if each.codec_context}
        is_named = muxer == "mpegts" and name.lower().endswith((".mts", ".m2ts"))
        # AVCHD's and Blu-ray's form of MPEG-TS has no place for AAC, and the plain form none for their PCM.
        self._blu_ray = is_named and ("pcm_bluray" in sounds or sounds == {"ac3"})
        layout = PixelFormat("rgb", 8, given.alpha) if encoder.name == "gif" else encoder.layout
        self._geometry = self._plan_geometry()
        self.target = FrameFormat(layout, self._plan_tags(result.stored_as(rgb=layout.chroma == "rgb")))
        if self._clip and muxer in _STARTS_AT_ZERO:
            self._clip.restart_clock(self._zero_seconds(self._clip, bare))
        elif self._clip and self._clip.has_arbitrary_clock and "mpegts" not in muxer:
            self._clip.restart_clock(min(self._clip.origin_seconds, first.time))
        if self._geometry.fields and encoder.name == "dnxhd":
            raise UsageError(f"{source.name}: it is interlaced, which DNxHR cannot hold; use --codec prores")
        self._conformer = Conformer(self._geometry)
        self._note_losses(given, options)

        self._container = av.open(url, "w", format=muxer, **DAMAGED_TAGS)
        if is_address(url):
            limit = "timeout" if muxer == "rtsp" else "rw_timeout"
            self._container.container_options[limit] = str(round(1e6 * timeout_seconds))
        try:
            self._tracks = self._add_streams(options, threads, None if bare else self._clip)
            self._start(options, streaming, None if bare else self._clip)
        except BaseException:
            self.abandon()
            raise

    @property
    def kept(self) -> list[str]:
        """The source's extras that this output has."""
        return self._mastered + self._carrier.kept

    def _plan_tags(self, tags: ColourInfo) -> ColourInfo:
        """Where tags cannot be written, colours are stored as a reader will assume."""
        name = self._encoder.name
        tagged = (
            self._muxer in (*QUICKTIME, "matroska", "webm", "mxf")
            or name in _CARRIES_TAGS
            or bool(hardware.vendor_of(name))
        )
        if not tagged and tags.primaries in PRIMARIES:
            tags = replace(tags, primaries=BT709, transfer=1)
        if tags.matrix == RGB_MATRIX:
            return tags
        if name == "mjpeg":
            return replace(tags, full_range=True, matrix=MATRIX_NUMBERS["bt601"])
        keeps_range = (tagged or self._muxer == "yuv4mpegpipe") and name not in _LIMITED_RANGE_ONLY
        matrix = tags.matrix if tagged else guessed_matrix(*self._geometry.final_size)
        if name == "dnxhd" and matrix != MATRIX_NUMBERS["bt2020"]:
            # DNxHR signals only BT.709 and BT.2020.
            matrix = MATRIX_NUMBERS["bt709"]
        if self._muxer in (*QUICKTIME, "mxf") and name not in _CARRIES_TAGS:
            # FFmpeg writes the colour box only if the matrix, the primaries and the transfer are all known.
            known = {key: 1 for key in ("primaries", "transfer") if getattr(tags, key) == UNSPECIFIED}
            tags = replace(tags, **known)  # type: ignore[arg-type]
        return replace(tags, matrix=matrix, full_range=tags.full_range and keeps_range)

    def _plan_geometry(self) -> Geometry:
        source, first = self._source, self._source.first
        keeps_aspect = (
            self._muxer in (*QUICKTIME, "yuv4mpegpipe", "avi", "mxf") or self._encoder.name in _CARRIES_PIXEL_ASPECT
        )
        aspect = source.pixel_aspect if keeps_aspect else Fraction(1)
        width = source.size[0] if keeps_aspect else source.square_width
        # Only MP4 and QuickTime have a display matrix that players honour.
        turn = UPRIGHT if self._muxer in QUICKTIME else source.orientation
        if turn.transpose:
            aspect = 1 / aspect
        fields = None
        if first.interlaced_frame and not turn.transpose:
            fields = "bff" if source.bottom_field_first else "tff"
        across, down = self._encoder.size_step
        step = across, down * 2 if fields and down > 1 else down
        return Geometry(source.size, width, self._encoder.pixel_format, turn, step, fields, aspect)

    def _note_losses(self, given: PixelFormat, options: OutputOptions) -> None:
        written, geometry = self.target.pixels, self._geometry
        if options.hardware and not hardware.vendor_of(self._encoder.name):
            which = "interlaced video" if self._source.first.interlaced_frame else "this video"
            self.notices.append(f"no hardware encoder works here for {which}, so {self._encoder.name} was used")
        lost = []
        if written.depth < (depth := min(given.depth, 16)) and not options.depth:
            lost.append(f"{written.depth} bits instead of {depth}")
        if written.subsampling > given.subsampling and given.chroma != "rgb":
            lost.append(f"{':'.join(written.chroma)} chroma instead of {':'.join(given.chroma)}")
        if given.alpha and not written.alpha:
            lost.append("no alpha")
        if lost:
            remedy = ".mkv with --codec ffv1 keeps" if self._muxer in ("mov", "matroska") else ".mkv and .mov keep"
            self.notices.append(f"the output has {' and '.join(lost)}; {remedy} more")
        if geometry.final_size != geometry.turned_size:
            self.notices.append("the odd size was padded to {}×{}; .mkv keeps it".format(*geometry.final_size))
        if geometry.width != geometry.size[0]:
            self.notices.append(f"the picture was stretched to square pixels, {geometry.width} wide; .mp4 keeps them")

    def _add_streams(self, options: OutputOptions, threads: int, clip: VideoReader | None) -> CopiedStreams | None:
        """In the input's order."""
        if clip is None:
            self._add_video(threads)
            if not (self._clip or options.strip_metadata):
                self._video.metadata.update(metadata.timecode_tag(self._source))
            return None
        tracks = CopiedStreams(clip, self._container, "m2ts" if self._blu_ray else self._muxer, options.strip_metadata)
        # MXF wants the video first.
        for stream in sorted(clip.container.streams, key=lambda each: self._muxer == "mxf" and each is not clip.video):
            if stream.index == clip.video.index:
                self._add_video(threads)
                self._video.metadata.update(metadata.video_tags(clip, options.strip_metadata))
                self._video.disposition = stream.disposition
            else:
                tracks.add(stream)
        tracks.add_attachments()
        self.notices += tracks.notices
        return tracks

    def _add_video(self, threads: int) -> None:
        encoder, source, geometry = self._encoder, self._source, self._geometry
        constant = self._muxer in _CONSTANT_RATE or encoder.name in _CONSTANT_RATE
        # Matroska rounds the rates of NTSC.
        rate = as_ntsc(source.rate.limit_denominator(1001), 1e-5)
        self._time_base = Fraction(1, 100) if self._muxer == "gif" else 1 / rate if constant else source.time_base
        self._clock = Clock(self._time_base)
        self._next_ticks = self._end_ticks = self._frames = 0
        self._last: av.VideoFrame | None = None
        self._durations: dict[int, int] = {}
        try:
            stream: Any = self._container.add_stream(encoder.name, rate, time_base=self._time_base)
        except ValueError:
            raise UsageError(
                f"{self._name}: {self._muxer} cannot hold {encoder.name}; choose another --codec, or write .mkv"
            ) from None
        self._video: Any = stream
        context = stream.codec_context
        context.width, context.height = geometry.final_size
        context.pix_fmt, context.bit_rate = encoder.pixel_format, encoder.bits_per_second
        context.sample_aspect_ratio = geometry.pixel_aspect
        context.thread_type, context.thread_count = "AUTO", threads
        context.options = dict(encoder.options)
        if source.chroma_location and self.target.pixels.chroma == source.pixel_format.chroma == "420":
            context.options = {"chroma_sample_location": source.chroma_location} | context.options
        if self._muxer in QUICKTIME and self._clip and self._clip.holds_frames():
            # The track's length follows the DTS values, which lag behind where frames are reordered.
            context.max_b_frames = 0
        write_tags(self.target.colours, context)
        if geometry.fields:
            context.field_order = _BOTTOM_FIRST_TAG if geometry.fields == "bff" else _TOP_FIRST_TAG
            if encoder.name != "ffv1":
                context.flags |= Flags.interlaced_dct | Flags.interlaced_me
        if self._muxer in QUICKTIME:
            stream.set_display_matrix(source.display_matrix)
            if context.codec.canonical_name == "hevc":
                # QuickTime plays only this tag.
                context.codec_tag = "hvc1"

    def _start(self, options: OutputOptions, streaming: bool, clip: VideoReader | None) -> None:
        container, muxer, context = self._container, self._muxer, self._video.codec_context
        settings = container.container_options
        flags = (
            "+frag_keyframe+delay_moov+default_base_moof" if streaming else "+faststart" * (not self._carrier.grafts)
        )
        if clip:
            container.metadata.update(metadata.file_tags(clip, options.strip_metadata))
            container.set_chapters(metadata.chapters(clip, options.strip_metadata))
            unusual = [] if self._carrier.grafts.has_tags else metadata.unusual_keys(container.metadata, muxer)
            if unusual and self._tracks and self._tracks.covers:
                self.notices.append(
                    f"the tags {', '.join(unusual)} were left out: mp4 holds them or cover art, not both"
                )
            elif unusual:
                flags += "+use_metadata_tags"
        if muxer == "mxf" and (timecode := self._video.metadata.get("timecode")):
            container.metadata["timecode"] = timecode
        if muxer in QUICKTIME:
            # At the usual 1000 a second, a late start would be rounded down to a millisecond.
            settings |= {"movflags": flags or "0", "movie_timescale": "30000"}
        elif muxer in ("matroska", "webm"):
            # Sound often starts before 0, to prime its decoder. Shifting it to 0 would shift the video.
            settings["avoid_negative_ts"] = "disabled"
            if ending := self._carrier.name_ending:
                settings["write_crc32"], self._video.metadata["title"] = (
                    "0",
                    self._video.metadata.get("title", "") + ending,
                )
        elif self._blu_ray:
            settings["mpegts_m2ts_mode"] = "1"
        elif muxer == "gif" and (plays := self._source.plays):
            # GIF counts repeats, not plays, and FFmpeg takes -1 for none.
            settings["loop"] = str(plays - 1 or -1)
        elif muxer == "yuv4mpegpipe":
            settings["strict"] = "unofficial"
        if streaming:
            settings |= {"flush_packets": "1", "cluster_time_limit": "250", "frag_duration": "250000"}

        try:
            context.open()
        except (av.FFmpegError, ValueError) as error:
            size = "{}×{}".format(*self._geometry.final_size)
            if hardware.works(context.name, context.pix_fmt, _ORDINARY_SIZE, self._encoder.options):
                raise StreamxferError(
                    f"{self._name}: {context.name} cannot encode a picture of the size "
                    f"{'×'.join(map(str, self._source.shown_size))}; scale it, or write .mov with --codec prores"
                ) from None
            kind = UsageError if options.encoder_options else StreamxferError
            raise kind(
                f"{self._name}: {context.name} does not start for {size} {context.pix_fmt} "
                f"({getattr(error, 'strerror', error)}); check its options and hardware, or choose another --codec"
            ) from None
        if unknown := [key for key in options.encoder_options or () if key in context.options]:
            raise UsageError(f"{context.name} has no option {unknown[0]!r}; see `ffmpeg -h encoder={context.name}`")
        try:
            container.start_encoding()
        except (av.ArgumentError, av.InvalidDataError, av.PatchWelcomeError, av.ExperimentalError):
            if muxer == "mxf" and context.name in ("dnxhd", "prores_ks"):
                raise UsageError(
                    f"{self._name}: MXF cannot hold {float(self._source.rate):g} frames a second; write .mov"
                ) from None
            raise UsageError(
                f"{self._name}: {muxer} cannot hold {context.name} {context.pix_fmt}; change --codec, or write .mkv"
            ) from None
        container.mux(self._tracks.covers if self._tracks else [])

    def _zero_seconds(self, clip: VideoReader, bare: bool) -> float:
        """The input's time that becomes 0, for a container whose pictures must begin at 0."""
        shown = clip.first.time or 0.0
        starts = (float((each.start_time or 0) * (each.time_base or 0)) for each in clip.container.streams.audio)
        heard = shown if clip.is_cut or bare else min(starts, default=shown)
        if heard > shown - AUDIBLE_SECONDS or self._muxer not in ("avi", "mxf"):
            return shown
        if self._muxer == "mxf":
            self._note("the first frame is held while the sound begins, because MXF starts them together")
            return heard
        self._note(
            f"the sound's first {shown - heard:.2f} s come before the picture, so AVI lacks them; .mkv keeps them"
        )
        return shown

    def expect(self, frame: av.VideoFrame) -> None:
        """Is shown each frame of the input before it is graded."""
        if messages := self._carrier.messages_of(frame):
            self._coming[frame.pts] = messages

    def write(self, item: av.VideoFrame | CopiedPacket) -> None:
        if not isinstance(item, CopiedPacket):
            self._encode(self._conformer.conformed(item))
        elif self._tracks and (track := self._tracks.by_index.get(item.stream_index)):
            for packet in track.remux(item.packet):
                self._container.mux(packet)

    def _encode(self, frames: Iterable[av.VideoFrame]) -> None:
        for frame in frames:
            messages = self._coming.pop(frame.pts, b"")
            scale = (frame.time_base or self._source.time_base) / self._time_base
            duration, ticks = max(round(frame.duration * scale), 1), round((frame.pts or 0) * scale)
            if self._muxer == "gif":
                if ticks < self._next_ticks:
                    self._note("frames were dropped, because a GIF plays at most 50 a second")
                    continue
                if max(duration, ticks - self._next_ticks) > _LONGEST_GIF_TICKS:
                    self._note("a long gap in time was shortened, because a frame of a GIF lasts 11 minutes at most")
                duration = max(duration, _SHORTEST_GIF_TICKS)
            elif self._muxer == "yuv4mpegpipe" and abs(ticks - self._frames) > 1:
                self._note("Y4M has one frame rate and the input has not, so the speed changes; NUT keeps the times")
            elif self._muxer == "mxf":
                self._end_ticks = ticks + duration
                if not self._last:
                    self._last = frame
                    self._hold_until(ticks)
                if abs(ticks - self._frames) > 1:
                    self._note(_REPEATED)
                    self._hold_until(ticks)
                    if ticks < self._frames:
                        continue
                self._last, ticks, duration = frame, self._frames, 1
            self._put(frame, ticks, duration, messages)

    def _put(self, frame: av.VideoFrame, ticks: int, duration: int, messages: bytes = b"") -> None:
        self._next_ticks, self._frames = ticks + _SHORTEST_GIF_TICKS, self._frames + 1
        frame.pts = self._clock.stamp(ticks, duration)
        frame.time_base, self._durations[frame.pts] = self._time_base, duration
        self._messages |= {frame.pts: messages} if messages else {}
        self._mux(self._video.encode(frame))

    def _hold_until(self, ticks: int) -> None:
        while self._last and self._frames < ticks:
            self._put(self._last, self._frames, 1)

    def _end_with_the_sound(self, tracks: Sequence[Remuxer]) -> None:
        """MXF keeps only the moments for which every track has something."""
        heard = max((track.laid_seconds for track in tracks), default=Fraction(0))
        if self._end_ticks > self._frames + 1:
            self._note(_REPEATED)
            self._hold_until(self._end_ticks)
        if heard > self._frames * self._time_base + AUDIBLE_SECONDS:
            self._note("the last frame is held while the sound goes on, because MXF ends them together")
            self._hold_until(ceil(heard / self._time_base))
        for track in tracks:
            if track.written.type == "audio":
                self._container.mux(list(track.silence_until(self._frames * self._time_base)))

    def _note(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def _mux(self, packets: list[av.Packet[Any]]) -> None:
        for packet in packets:
            # Encoders drop durations, and the last frame's decides how long the clip is.
            packet.duration = self._durations.pop(packet.pts or 0, packet.duration)
            if messages := self._messages.pop(packet.pts, b""):
                packet = self._carrier.with_messages(packet, messages)
            is_wide_dnx = self._encoder.name == "dnxhd" and self.target.colours.matrix == MATRIX_NUMBERS["bt2020"]
            self._store(as_bt2020(packet) if is_wide_dnx else packet)

    def _store(self, packet: av.Packet[Any]) -> None:
        self._container.mux(packet)

    def finish(self) -> None:
        self._encode(self._conformer.finish())
        tracks = [*self._tracks.by_index.values()] if self._tracks else []
        for track in tracks:
            self._container.mux(list(track.finish()))
            if self._muxer in ("avi", "mxf") and track.has_gaps:
                self._note(
                    f"the sound starts late or has gaps, which {self._muxer.upper()} closes up, "
                    "so it loses sync; .mkv keeps it"
                )
        if self._muxer == "mxf":
            self._end_with_the_sound(tracks)
        self._mux(self._video.encode(None) if self._frames else [])
        order = {self._video.index: None} | {each.written.index: each.given_id for each in tracks if each.has_packets}
        self._container.close()
        self._carrier.finish(order[index] for index in sorted(order))
        self.notices += self._conformer.notices

    def abandon(self) -> None:
        with suppress(av.FFmpegError, OSError):
            self._container.close()
