"""The streams that are not graded: copied where the container holds them, converted where it can be done."""

import io
from collections.abc import Mapping
from itertools import islice

import av
from av.container import OutputContainer
from av.stream import Disposition, Stream

from streamxfer.media.read.video import VideoReader
from streamxfer.media.write.encoders import QUICKTIME
from streamxfer.media.write.metadata import stream_tags
from streamxfer.media.write.remux import TEXT_ENCODERS, ConvertedAudio, ConvertedText, Packet, PlainText, Remuxer
from streamxfer.media.write.stripping import bare_cover, bare_header, subtitle_risk

_COMMON_AUDIO = {"aac", "mp3", "ac3", "eac3", "opus", "dts"}
_BROADCAST = _COMMON_AUDIO | {"mp2", "aac_latm", "truehd", "dvb_subtitle"}
# These muxers accept more than players will play. Any other is asked.
_PLAYABLE = {
    "mp4": _COMMON_AUDIO | {"alac", "flac", "mov_text", "dvd_subtitle"},
    "mpegts": _BROADCAST,
    "rtp_mpegts": _BROADCAST,
    "m2ts": _BROADCAST | {"pcm_bluray", "hdmv_pgs_subtitle"},
    # Nothing is copied: sound is converted, to start and end with the picture. An empty set would mean no sound.
    "mxf": {""},
    "flv": {"aac", "mp3"},
    "gif": set(),
    "yuv4mpegpipe": set(),
}
_TIMECODE_BYTES = 4
_COVER_TYPES = {"mjpeg": ("cover.jpg", "image/jpeg"), "png": ("cover.png", "image/png")}


class CopiedStreams:
    """Adds the clip's other streams to a container. `notices` says what could not come as it was."""

    def __init__(self, clip: VideoReader, container: OutputContainer, muxer: str, strip_metadata: bool) -> None:
        self.by_index: dict[int, Remuxer] = {}
        self.covers: list[Packet] = []
        self.notices: list[str] = []
        self._clip, self._container, self._muxer, self._strip = clip, container, muxer, strip_metadata
        self._attachments: list[tuple[str, str, bytes]] = []

    def add(self, given: Stream) -> None:
        muxer, kind, context = self._muxer, given.type, given.codec_context
        codec = context.codec.canonical_name if context else getattr(given, "name", None) or "unknown"
        label = f"stream {given.index} ({codec} {kind})"
        tags: Mapping[str, str] = {key.lower(): value for key, value in given.metadata.items()}
        track = None
        if risk := self._strip and self._risk(given, tags):
            self.notices.append(f"{label} was left out by --strip-metadata: {risk}")
        elif kind == "attachment" and muxer == "matroska":
            data: bytes = given.data  # type: ignore[attr-defined]
            self._attachments.append(
                (tags.get("filename", "file"), tags.get("mimetype", "application/octet-stream"), data)
            )
        elif given.index in self._clip.covers and codec in _COVER_TYPES and muxer in ("matroska", "mp4"):
            self._add_cover(given, None if self._strip else tags.get("filename"), codec)
        elif kind == "data" and self._is_rebuilt(given, tags):
            pass
        elif self._fits(given, codec, tags):
            track = Remuxer(self._clip, given, self._container.add_stream_from_template(given, opaque=True), muxer)
            if self._strip and context.extradata:
                track.written.codec_context.extradata = bare_header(codec, context.extradata)
        elif isinstance(given, av.AudioStream) and context and given.codec_context.channels and _holds_sound(muxer):
            track = ConvertedAudio(self._clip, given, self._container, muxer)
        elif kind == "subtitle" and muxer in TEXT_ENCODERS and context and context.codec.text_sub:
            track = (PlainText if self._strip else ConvertedText)(self._clip, given, self._container, muxer)
        else:
            why = "only one video track is graded" if kind == "video" else f"it cannot be carried into {muxer}"
            why = "FFmpeg does not know its codec" if kind == "audio" and not context else why
            why = f"{muxer} holds no cover art" if given.index in self._clip.covers else why
            self.notices.append(f"{label} was left out: {why}")
        if track:
            if isinstance(track, PlainText):
                self.notices.append(f"{label} was kept as plain text by --strip-metadata, without any styles")
            elif type(track) is not Remuxer and not (isinstance(track, ConvertedAudio) and track.is_exact):
                channels = [getattr(stream.codec_context, "channels", 0) for stream in (track.written, given)]
                fewer = ", with {} channels of its {}".format(*channels) if channels[0] < channels[1] else ""
                self.notices.append(
                    f"{label} was converted to {track.written.codec_context.codec.canonical_name} for {muxer}{fewer}"
                )
            track.written.metadata.update(stream_tags(given.metadata, self._strip))
            track.written.disposition = given.disposition
            self.by_index[given.index] = track

    def add_attachments(self) -> None:
        """Matroska wants them after every track."""
        for attachment in self._attachments:
            self._container.add_attachment(*attachment)

    def _risk(self, given: Stream, tags: Mapping[str, str]) -> str | None:
        """Why a stream cannot be rid of positions and names, if it cannot."""
        if given.type == "subtitle":
            return subtitle_risk(self._clip.name, given)
        is_opaque = given.type == "attachment" or (given.type == "data" and not self._is_rebuilt(given, tags))
        return "it may hold a position or a name" if is_opaque else None

    def _add_cover(self, given: Stream, filename: str | None, codec: str) -> None:
        data: bytes | None = self._clip.covers[given.index]
        if not (data := bare_cover(data, codec) if data and self._strip else data):
            self.notices.append(f"stream {given.index} (cover art) was left out: it is damaged")
            return
        if self._muxer == "matroska":
            self._attachments.append((filename or _COVER_TYPES[codec][0], _COVER_TYPES[codec][1], data))
            return
        cover = av.Packet(data)
        cover.stream = self._container.add_stream_from_template(given, opaque=True)
        cover.stream.disposition = Disposition.attached_pic
        cover.pts = cover.dts = 0
        self.covers.append(cover)

    def _is_rebuilt(self, given: Stream, tags: Mapping[str, str]) -> bool:
        """Timecode and chapter tracks are written anew, from the tag and the list that stand for them."""
        sizes = {entry.size for entry in islice(given.index_entries, 8)}
        if "timecode" in tags and sizes <= {_TIMECODE_BYTES}:
            return True
        return getattr(given, "name", None) == "bin_data" and max(given.frames - 1, 1) <= len(
            self._clip.container.chapters()
        )

    def _fits(self, given: Stream, codec: str, tags: Mapping[str, str]) -> bool:
        if given.type == "data":
            # GoPro's telemetry is the one data track that FFmpeg writes back.
            return "GoPro MET" in tags.get("handler_name", "") and self._muxer in QUICKTIME
        if (
            given.type not in ("audio", "subtitle")
            or not given.codec_context
            or codec not in _PLAYABLE.get(self._muxer, {codec})
        ):
            return False
        if given.type == "subtitle" and (self._strip or self._muxer == "avi"):
            return False
        try:
            with av.open(
                io.BytesIO(), "w", format="mpegts" if self._muxer in ("rtp_mpegts", "m2ts") else self._muxer
            ) as trial:
                trial.add_stream_from_template(given, opaque=True)
                trial.start_encoding()
        except (ValueError, av.FFmpegError):
            return False
        return True


def _holds_sound(muxer: str) -> bool:
    return bool(_PLAYABLE.get(muxer, True))
