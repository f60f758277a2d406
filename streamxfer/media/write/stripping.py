"""For --strip-metadata: what can tell of a place or a person inside a stream, where no tag shows it."""

import io
import re
from contextlib import suppress
from typing import Any

import av

from streamxfer.base.names import is_file
from streamxfer.media.read.containers import open_container
from streamxfer.media.read.opening import TIMEOUT_SECONDS
from streamxfer.media.write.remux import words_of

# Degrees with decimals or minutes, a coordinate by its name, or an NMEA sentence. Three digits after a mark may be
# thousands, so such numbers count only in pairs.
_POSITION = re.compile(
    r"""\d[.,]\d{4} | \d\.\d{3}\W{1,4}[NS]?\W{0,4}[EW]?\d{1,3}\.\d{3}
    | \d\s*(?:[°º]|deg)\s*(?:\d+[.,]?\d*\s*['′]|[NSEW]\b)
    | \b(?:gps|gnss|lat|lon|lng|latitude|longt?itude)\W{1,4}[NSEW]?\d | \$G[A-Z]{4},""",
    re.IGNORECASE | re.VERBOSE,
)
# Readings in any other notation: most cues of a log have this many digits, and few of speech do.
_READING_DIGITS = 6
_FLAC_STREAM_INFO_BYTES = 34
# Vorbis I, section 5: the packet's type and mark, a vendor string of no length, no comments, and the framing bit.
_NO_VORBIS_COMMENTS = b"\x03vorbis" + bytes(8) + b"\x01"


def subtitle_risk(name: str, given: Any) -> str | None:
    """Why a subtitle track may hold a position, as drones and dashcams log theirs in one. None if it is only speech."""
    if not (is_file(name) and given.codec_context and given.codec_context.codec.text_sub):
        return "it may hold a position, and only a file's text subtitles can be searched for one"
    cues = readings = 0
    with open_container(name, TIMEOUT_SECONDS, live=False)[0] as container:
        stream: Any = container.streams[given.index]
        # The job's own reader ends at the same damage, and reports it.
        with suppress(av.FFmpegError):
            for packet in container.demux(stream):
                if packet.size and (text := words_of(stream.codec_context, packet)):
                    if _POSITION.search(text):
                        return "it holds a position"
                    cues, readings = cues + 1, readings + (sum(map(str.isdigit, text)) >= _READING_DIGITS)
    return "it is a log of figures, which may be a position" if 2 * readings > cues else None


def bare_cover(data: bytes, codec: str) -> bytes | None:
    """A JPEG or PNG with the same picture and nothing else. None if it cannot be read."""
    from PIL import Image

    kind, bare = "PNG" if codec == "png" else "JPEG", io.BytesIO()
    with suppress(OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        with Image.open(io.BytesIO(data), formats=[kind]) as image:
            pixels = image.convert("RGBA" if image.has_transparency_data else "RGB")
        pixels.info.clear()
        pixels.save(bare, kind, quality=95)
        return bare.getvalue()
    return None


def bare_header(codec: str, header: bytes) -> bytes:
    """A sound codec's header without the comments that FLAC and Vorbis keep in it."""
    if codec == "flac":
        return header[:_FLAC_STREAM_INFO_BYTES]
    if codec == "vorbis" and (packets := re.search(rb"(\x01vorbis.{23}).*(\x05vorbis.*)", header, re.DOTALL)):
        # Xiph lacing: the count of packets less one, and the lengths of all but the last.
        return bytes([2, len(packets[1]), len(_NO_VORBIS_COMMENTS)]) + packets[1] + _NO_VORBIS_COMMENTS + packets[2]
    return header
