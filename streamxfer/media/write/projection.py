"""A 360° or stereo layout, into another container. PyAV cannot set it, but FFmpeg writes it for a copied stream."""

from __future__ import annotations

import io
from contextlib import suppress
from pathlib import Path

import av

from streamxfer.media import boxes, matroska
from streamxfer.media.boxes import Box
from streamxfer.media.matroska import NAME, PROJECTION, TRACK, VIDEO, VOID, element, elements

_STEREO_MODE, _FLAT = 0x53B8, bytes.fromhex("76718100")
# A Matroska header cannot grow once it is written, so room is kept at the end of the track's name.
_FILLER, _SPARE_BYTES, _HEADER_BYTES = "\x7f", 32, 1 << 20


def _header(stream: av.VideoStream, muxer: str, options: dict[str, str]) -> bytes:
    file = io.BytesIO()
    with suppress(ValueError, av.FFmpegError), av.open(file, "w", format=muxer, options=options) as trial:
        trial.add_stream_from_template(stream, opaque=True)
        trial.start_encoding()
    return file.getvalue()


def as_boxes(stream: av.VideoStream) -> list[Box]:
    """For a sample entry."""
    file = io.BytesIO(_header(stream, "mp4", {"strict": "unofficial", "movflags": "empty_moov"}))
    indexes = filter(None, (boxes.read(file, each) for each in [*boxes.extents(file)] if each.kind == b"moov"))
    entries = [entry for index in indexes for track in index.all(b"trak") for entry in track.entries]
    return [box for entry in entries for box in entry.children if box.kind in (b"st3d", b"sv3d")]


def as_elements(stream: av.VideoStream) -> bytes:
    """For a track's video. A flat projection only says how the picture is turned."""
    header = _header(stream, "matroska", {})
    found = (header[each.start : each.end] for each in elements(header) if each.key in (PROJECTION, _STEREO_MODE))
    return b"".join(each for each in found if _FLAT not in each and (len(each) > 4 or each[-1]) and _is_round(each))


def _is_round(found: bytes) -> bool:
    return found[:2] != PROJECTION.to_bytes(2) or _FLAT[:2] in found


def room_for(added: bytes) -> str:
    return _FILLER * (len(added) + _SPARE_BYTES)


def add_elements(path: Path, added: bytes) -> None:
    """Into the video track of a finished file without checksums, whose name ends in the room for them."""
    with path.open("r+b") as file:
        header = file.read(_HEADER_BYTES)
        found = [*elements(header)]
        video = next(each for each in found if each.key == VIDEO)
        track = next(each for each in found if each.key == TRACK and each.start < video.start < each.end)
        name = next(each for each in found if each.key == NAME and track.start < each.start < video.start)
        title = header[name.body : name.end].rstrip(_FILLER.encode())
        own = b"".join(
            header[e.start : e.end] for e in found if video.body <= e.start < video.end and e.key == _STEREO_MODE
        )
        contents = header[video.body : video.end].replace(own, b"") if own else header[video.body : video.end]
        new = element(NAME, title) * bool(title) + header[name.end : video.start] + element(VIDEO, contents + added)
        file.seek(name.start)
        file.write(new + matroska.element(VOID, bytes(video.end - name.start - len(new) - len(element(VOID, b"")))))
