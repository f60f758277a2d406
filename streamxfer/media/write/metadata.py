"""Which tags and chapters go from the input to the output."""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from streamxfer.media.read.reader import Reader
from streamxfer.media.read.video import VideoReader
from streamxfer.media.sei import recording_time
from streamxfer.media.timecodes import later_timecode

# These describe the old file's bytes, and would be wrong in the new one.
_STALE = ("major_brand", "minor_version", "compatible_brands", "encoder", "vendor_id", "duration", "alpha_mode", "bps")
_STALE_PREFIXES = ("_statistics_", "number_of_", "bps-", "duration-")
# What the MP4 and QuickTime muxers write in their usual boxes. Any other key needs Apple's keyed list.
_BOTH = {"title", "artist", "album", "date", "comment", "genre", "copyright", "creation_time", "location", "timecode"}
_USUAL = {
    "mov": _BOTH | {"make", "model", "keywords"},
    "mp4": _BOTH | {"album_artist", "composer", "description", "synopsis", "show", "episode_id", "track", "lyrics"},
}
_LANGUAGE = re.compile(r"[a-z]{2,3}(-[a-z0-9]{2,4})*", re.IGNORECASE)


def stream_tags(tags: Mapping[str, str], strip: bool) -> dict[str, str]:
    """Stripping keeps the language, which players need to choose a track."""
    return {
        # FFmpeg reads an MP4 track's name under one key, and writes it from another.
        _mended("title" if key == "name" else key): _mended(value)
        for key, value in tags.items()
        if (key.lower() == "language" and _LANGUAGE.fullmatch(value) if strip else key.lower() not in _STALE)
        and not key.lower().startswith(_STALE_PREFIXES)
    }


def _mended(text: str) -> str:
    return text.encode(errors="surrogateescape").decode(errors="replace")


def file_tags(clip: VideoReader, strip: bool) -> dict[str, str]:
    recorded = None if strip else recording_time(clip.first_packet, clip.codec_name)
    return ({"creation_time": recorded} if recorded else {}) | _without_timecode(clip.container.metadata, strip)


def _without_timecode(tags: Mapping[str, str], strip: bool) -> dict[str, str]:
    return {key: value for key, value in stream_tags(tags, strip).items() if key.lower() != "timecode"}


def unusual_keys(tags: Mapping[str, str], muxer: str) -> list[str]:
    usual = _USUAL.get(muxer)
    return [] if usual is None else [key for key in tags if key.lower().removesuffix("-eng") not in usual]


def video_tags(clip: VideoReader, strip: bool) -> dict[str, str]:
    return _without_timecode(clip.video.metadata, strip) | ({} if strip else timecode_tag(clip))


def timecode_tag(clip: Reader) -> dict[str, str]:
    skipped = round((clip.shift_seconds - Fraction(clip.origin_seconds)) * clip.rate) if clip.shift_seconds else 0
    return {"timecode": later_timecode(clip.timecode, skipped, clip.rate)} if clip.timecode else {}


def chapters(clip: VideoReader, strip: bool) -> list[Any]:
    kept: list[Any] = []
    for chapter in clip.container.chapters():
        base = chapter["time_base"] or Fraction(1, 1000)
        shift = round(clip.shift_seconds / base)
        start = max(chapter["start"] - shift, 0)
        end = round(min(chapter["end"] - shift, clip.end_seconds / base))
        if end > start or not clip.is_cut:
            tags = {"title": f"Chapter {len(kept) + 1}"} if strip else chapter["metadata"]
            kept.append({**chapter, "start": start, "end": end, "metadata": tags})
    return kept
