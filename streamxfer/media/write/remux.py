"""Carries one stream's packets to the output: copied, or converted."""

import html
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any, TypeAlias

import av
from av.container import OutputContainer
from av.stream import Stream

from streamxfer.media.read.video import VideoReader
from streamxfer.media.timing import Clock
from streamxfer.media.write.encoders import QUICKTIME

Packet: TypeAlias = "av.Packet[Any]"

TEXT_ENCODERS = {"mp4": "mov_text", "mov": "mov_text", "3gp": "mov_text", "matroska": "srt", "webm": "webvtt"}
_HOLD_PCM = ("mov", "matroska", "avi", "nut")
_BITS_PER_CHANNEL, _LONGEST_MOV_TEXT_BYTES = 128_000, 65535
AUDIBLE_SECONDS, _LONGEST_SILENCE_SECONDS = 0.06, 30


class Remuxer:
    """Copies one stream's packets, cut to the clip's span and moved to the output's clock."""

    def __init__(self, clip: VideoReader, given: Stream, written: Stream, muxer: str) -> None:
        self.written, self.given_id = written, given.id
        self._clip, self._muxer, self._kind = clip, muxer, given.type
        self._time_base = given.time_base or Fraction(1, 1000)
        self._clock: Clock | None = None
        # Whether the packets, laid end to end from 0, would be at other times than their own.
        self.has_gaps = False
        self.laid_seconds = Fraction(0)

    @property
    def has_packets(self) -> bool:
        return self._clock is not None

    def remux(self, packet: Packet) -> Iterator[Packet]:
        span = self._span(packet)
        if span:
            yield self._stamped(packet, *span)

    def finish(self) -> Iterator[Packet]:
        return iter(())

    def silence_until(self, seconds: Fraction) -> Iterator[Packet]:
        """For signed PCM that is laid end to end."""
        sound: Any = self.written.codec_context
        width = sound.channels * int(sound.name.removeprefix("pcm_s")[:2]) // 8
        while (samples := min(round((seconds - self.laid_seconds) * sound.sample_rate), sound.sample_rate)) > 0:
            packet = av.Packet(bytes(samples * width))
            yield self._stamped(packet, self.laid_seconds, Fraction(samples, sound.sample_rate))

    def _span(self, packet: Packet) -> tuple[Fraction | None, Fraction] | None:
        """Its start and length in the output, or None if it falls outside."""
        ticks = packet.dts if packet.pts is None else packet.pts
        length = (packet.duration or 0) * self._time_base
        if ticks is None:
            return None, length
        start = ticks * self._time_base - self._clip.shift_seconds
        if not (self._clip.is_cut or self._clip.shift_seconds > 0):
            return start, length
        end = min(start + length, Fraction(min(self._clip.end_seconds, 1e12)))
        if self._kind == "subtitle":
            start = max(start, Fraction(0))
            return (start, end - start) if end >= start else None
        # An edit list hides the part of a packet that lies before 0. Elsewhere the nearer edge decides.
        kept = start + length if self._muxer in QUICKTIME else start + length / 2
        early = self._clip.shift_seconds > 0 and kept <= 0
        return None if early or start + length / 2 >= self._clip.end_seconds else (start, length)

    def _stamped(self, packet: Packet, start: Fraction | None, length: Fraction) -> Packet:
        base = self.written.time_base or self._time_base
        self._clock = self._clock or Clock(base, least_step=0 if self._muxer in ("matroska", "webm") else 1)
        self.has_gaps |= start is not None and abs(start - self.laid_seconds) > AUDIBLE_SECONDS
        self.laid_seconds += length
        packet.duration = round(length / base)
        packet.pts = packet.dts = self._clock.stamp(None if start is None else round(start / base), packet.duration)
        packet.stream, packet.time_base = self.written, base
        return packet


class ConvertedAudio(Remuxer):
    def __init__(self, clip: VideoReader, given: av.AudioStream, container: OutputContainer, muxer: str) -> None:
        decoder = given.codec_context
        name, is_pcm = "libopus" if muxer == "webm" else "aac", decoder.name.startswith("pcm_")
        rate = (
            decoder.sample_rate
            if name == "aac" and decoder.sample_rate in (av.Codec(name, "w").audio_rates or ())
            else 48000
        )
        channels = min(decoder.channels, 8)
        layout = ("mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1")[channels - 1]
        if muxer == "mxf" or (is_pcm and muxer in _HOLD_PCM):
            name = "pcm_s16le" if decoder.format and decoder.format.bits <= 16 else "pcm_s24le"
            rate, layout = 48000 if muxer == "mxf" else decoder.sample_rate, decoder.layout.name
        # Whether every sample comes through as it is.
        self.is_exact = (
            is_pcm and name.startswith("pcm_") and rate == decoder.sample_rate and "pcm_f" not in decoder.name
        )
        written: Any = container.add_stream(name, rate, layout=layout, time_base=Fraction(1, rate))
        written.codec_context.bit_rate = min(_BITS_PER_CHANNEL, 4 * rate) * channels
        super().__init__(clip, given, written, muxer)
        self._decoder, self._encoder, self._rate = given.codec_context, written.codec_context, rate
        self._graph: av.filter.Graph | None = None
        self._shape: object = None
        self._next_seconds, self._from_zero = 0.0, muxer == "mxf"
        self._frames = Clock(self._time_base)

    def remux(self, packet: Packet) -> Iterator[Packet]:
        # A damaged packet leaves a gap, which the resampler fills with silence.
        with suppress(av.InvalidDataError):
            for frame in self._decoder.decode(packet):
                ticks = round(frame.samples / frame.sample_rate / self._time_base)
                frame.pts, frame.time_base = self._frames.stamp(frame.pts, ticks), self._time_base
                shape = frame.format.name, frame.layout.name, frame.sample_rate
                # The resampler would make all the silence for a long gap at once.
                if shape != self._shape or (frame.time or 0) > self._next_seconds + _LONGEST_SILENCE_SECONDS:
                    yield from self._encode(None)
                    self._graph, self._shape = self._make_graph(frame), shape
                    self._from_zero = False
                self._next_seconds = frame.time or 0
                yield from self._encode(frame)

    def finish(self) -> Iterator[Packet]:
        yield from self._encode(None)
        yield from self._own(self._encoder.encode(None))

    def _make_graph(self, frame: av.AudioFrame) -> av.filter.Graph:
        graph, clip = av.filter.Graph(), self._clip
        shift = float(clip.shift_seconds)
        limits = {"end": f"{min(clip.end_seconds + shift, 1e9):f}"} | ({"start": f"{shift:f}"} if shift else {})
        graph.link_nodes(
            graph.add_abuffer(None, frame.sample_rate, frame.format, frame.layout.name, None, None, self._time_base),
            graph.add("atrim", **limits),
            graph.add("asetpts", f"PTS-{shift:f}/TB"),
            graph.add("aresample", f"{self._rate}:async=1:min_hard_comp=0.02" + ":first_pts=0" * self._from_zero),
            graph.add("aformat", sample_fmts=self._encoder.format.name, channel_layouts=self._encoder.layout.name),
            graph.add("abuffersink"),
        ).configure()
        return graph

    def _encode(self, frame: av.AudioFrame | None) -> Iterator[Packet]:
        if self._graph:
            with suppress(av.BlockingIOError, av.EOFError):
                self._graph.push(frame)
                while True:
                    yield from self._own(self._encoder.encode(self._graph.pull()))

    def _own(self, packets: list[Packet]) -> Iterator[Packet]:
        for packet in packets:
            base = self._encoder.time_base
            yield self._stamped(packet, (packet.pts or 0) * base, (packet.duration or 0) * base)


class ConvertedText(Remuxer):
    def __init__(self, clip: VideoReader, given: Any, container: OutputContainer, muxer: str) -> None:
        written: Any = container.add_stream(TEXT_ENCODERS[muxer], time_base=Fraction(1, 1000))
        self._decoder, self._encoder = given.codec_context, written.codec_context
        self._decoder.open(strict=False)
        self._encoder.subtitle_header = self._decoder.subtitle_header
        super().__init__(clip, given, written, muxer)

    def remux(self, packet: Packet) -> Iterator[Packet]:
        span = self._span(packet)
        with suppress(av.InvalidDataError):
            if span and (subtitle := self._decoder.decode2(packet)) and len(subtitle):
                yield self._stamped(self._encoder.encode_subtitle(subtitle), *span)


class PlainText(ConvertedText):
    """Writes the words that are shown, without the styles, comments and speakers' names that a cue may have."""

    def remux(self, packet: Packet) -> Iterator[Packet]:
        if (span := self._span(packet)) and (text := words_of(self._decoder, packet)):
            data = (html.escape(text, quote=False) if self._encoder.name == "webvtt" else text).encode()
            if self._encoder.name == "mov_text":
                data = min(len(data), _LONGEST_MOV_TEXT_BYTES).to_bytes(2) + data[:_LONGEST_MOV_TEXT_BYTES]
            yield self._stamped(av.Packet(data), *span)


def words_of(decoder: Any, packet: Packet) -> str:
    """What a cue of text shows. A damaged one shows nothing."""
    with suppress(av.FFmpegError):
        return b"\n".join(each.dialogue for each in decoder.decode(packet)).decode(errors="replace").strip()
    return ""
