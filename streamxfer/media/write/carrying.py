"""What a clip holds that FFmpeg does not write again by itself: its own boxes, its projection and its captions."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any

import av

from streamxfer.base.names import is_file
from streamxfer.media import sei
from streamxfer.media.boxes import Box
from streamxfer.media.read.side_data import CAPTIONS, SPHERICAL, STEREO
from streamxfer.media.read.video import VideoReader
from streamxfer.media.write import projection
from streamxfer.media.write.encoders import QUICKTIME
from streamxfer.media.write.grafting import Grafts, graft, grafts_of
from streamxfer.media.write.tags import VIDEO, as_graded, fitted, gif_extensions

# The ID of a video track whose input has none.
_VIDEO_ID = 1 << 32


class Carrier:
    """`path` is None for a stream, which cannot be gone back in. `own` are more boxes for the video's sample entry.

    `kept` and `lost` name things as a reader's `extras` do.
    """

    def __init__(
        self, clip: VideoReader | None, muxer: str, codec: str, path: Path | None, strip: bool, own: Iterable[Box] = ()
    ) -> None:
        self._path, self._codec, self._elements, self.kept = path, codec, b"", list[str]()
        given = Grafts()
        if clip and not strip and "mp4" in clip.container.format.name and is_file(clip.path):
            with Path(clip.path).open("rb") as file:
                given = grafts_of(file, clip.is_cut, with_cover=muxer == "mp4")
        is_grafted = path and muxer in QUICKTIME
        self.grafts, self.lost = given if is_grafted else Grafts(), given.lost + ([] if is_grafted else given.names())
        self._extensions = b""
        if clip and clip.tags and not strip:
            tags = as_graded(clip.tags, clip.shown_size, Fraction(1), False)
            tags = fitted(tags, "GIF" if path and muxer == "gif" else VIDEO)
            self._extensions, self.lost = gif_extensions(tags), [*self.lost, *tags.lost]
        self._video_id = (clip and clip.video.id) or _VIDEO_ID
        entry = self.grafts.entries.setdefault(self._video_id, [])
        # How a clip is to be shown is not private, so it stays when all else is stripped.
        if clip and {SPHERICAL, STEREO} & {*clip.extras}:
            is_carried = any(each.kind in (b"sv3d", b"st3d", b"vexu") for each in entry) or any(
                b"GSpherical" in each.data for each in self.grafts.tracks.get(self._video_id, ())
            )
            if is_grafted and not is_carried:
                entry += (found := projection.as_boxes(clip.video))
                is_carried = bool(found)
            elif path and muxer in ("matroska", "webm"):
                self._elements = projection.as_elements(clip.video)
            self.kept += [SPHERICAL, STEREO] * bool(is_carried or self._elements)
        entry += own
        carries = clip and not strip and codec in sei.CARRIERS
        self._captions = sei.Captions() if carries else None
        self.kept += [CAPTIONS] * bool(carries)
        self._first_message = sei.camera_message(clip.first_packet) if clip and carries and codec == "h264" else b""

    @property
    def name_ending(self) -> str:
        """For the video track."""
        return projection.room_for(self._elements) if self._elements else ""

    def messages_of(self, frame: av.VideoFrame) -> bytes:
        """For the packet that this frame of the input becomes."""
        triples = self._captions.of(frame) if self._captions else b""
        messages, self._first_message = self._first_message + (triples and sei.caption_message(triples)), b""
        return messages

    def with_messages(self, packet: av.Packet[Any], messages: bytes) -> av.Packet[Any]:
        if not (data := sei.with_messages(bytes(packet), self._codec, messages)):
            self.kept = [name for name in self.kept if name != CAPTIONS]
            return packet
        new = av.Packet(data)
        new.stream, new.time_base, new.is_keyframe = packet.stream, packet.time_base, packet.is_keyframe
        new.pts, new.dts, new.duration = packet.pts, packet.dts, packet.duration
        return new

    def finish(self, order: Iterable[int | None]) -> None:
        """`order` has the input's ID of each track that was written, and None for the video."""
        if self._path and self.grafts:
            graft(self._path, self.grafts, (self._video_id if each is None else each for each in order))
        if self._path and self._extensions:
            with self._path.open("r+b") as file:
                # Before the byte that ends a GIF.
                file.seek(-1, 2)
                file.write(self._extensions + b";")
        if self._path and self._elements:
            projection.add_elements(self._path, self._elements)
