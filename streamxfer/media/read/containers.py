"""Opens a container for reading, and says in one line why not."""

from __future__ import annotations

import io
import re
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import av
from av.container import InputContainer
from av.stream import Disposition

from streamxfer.base.errors import StreamxferError
from streamxfer.base.names import PIPE, is_address, is_file, shown_name
from streamxfer.media.pyav import DAMAGED_TAGS
from streamxfer.media.read.damage import missing_share
from streamxfer.media.read.reader import check_size

if TYPE_CHECKING:
    from streamxfer.media.read.web import Download

# FFmpeg would draw these text files as video, or follow the names in them.
_NOT_MEDIA = {"tty", "bin", "xbin", "adf", "idf", "concat"}
# A name is never expanded as a pattern, and the frames of an APNG with no delays last as long as a GIF's.
_OPTIONS = {"pattern_type": "none", "default_fps": "10"}
# Each option is for one demuxer, and which that will be is not known before the file is open.
warnings.filterwarnings("ignore", "The demuxer did not use these options", module=__name__)


def file_url(path: str | Path) -> str:
    """With the protocol spelled out, a colon or a dash in the name means nothing."""
    return f"file:{Path(path).absolute()}"


def open_container(name: str, timeout_seconds: float, live: bool) -> tuple[InputContainer, Download | None]:
    """The container, and the HTTP download that feeds it if there is one."""
    options, timeout, source, downloading = _OPTIONS.copy(), None, file_url(name), None
    if name == PIPE:
        if sys.stdin is None or sys.stdin.isatty():
            raise StreamxferError("-: standard input is a terminal; pipe a video in, or name a file")
        source = "pipe:0"
    elif is_address(name):
        # Over UDP, RTSP loses packets and stalls behind firewalls.
        source, options, timeout = name, {"rtsp_flags": "prefer_tcp"}, timeout_seconds
    if live and not is_file(name):
        # By default FFmpeg listens for five seconds before it gives a frame.
        options |= {"analyzeduration": "500000", "fpsprobesize": "3"}
    began = time.monotonic()
    try:
        if timeout and name.lower().startswith("http"):
            from streamxfer.media.read.web import authorities, download

            options |= {"tls_verify": "1", "ca_file": authorities()}
            downloading = download(name, timeout)
        container = av.open(downloading or source, "r", container_options=options, timeout=timeout, **DAMAGED_TAGS)
    except (av.FFmpegError, TimeoutError) as error:
        timed_out = timeout is not None and time.monotonic() - began >= timeout
        why = no_answer(timeout_seconds) if timed_out else _why_not(name, error)
        raise StreamxferError(f"{shown_name(name)}: {why}") from None
    if container.format.name in _NOT_MEDIA:
        container.close()
        raise StreamxferError(f"{name}: this is text, not a video or a picture; check the name")
    return container, downloading


def no_answer(timeout_seconds: float) -> str:
    return f"no answer in {timeout_seconds:g} s; check the address, or raise --timeout"


def no_protocol(address: str) -> str:
    scheme = address.partition(":")[0].upper()
    return f"PyAV's FFmpeg is built without {scheme}; use udp://, tcp:// or rtmp://, or a pipe from or to ffmpeg"


def _why_not(name: str, error: av.FFmpegError | OSError) -> str:
    if isinstance(error, av.ProtocolNotFoundError):
        return no_protocol(name)
    if is_address(name):
        return f"cannot be opened ({error.strerror}); check the address and the server"
    if name == PIPE:
        return "standard input is empty or is not video; send Y4M, NUT, Matroska or MPEG-TS"
    with suppress(OSError), Path(name).open("rb") if is_file(name) else io.BytesIO() as file:
        if size := re.match(rb"YUV4MPEG2 W(\d{1,9}) H(\d{1,9})", file.read(64)):
            check_size(name, *map(int, size.groups()))
    if missing_share(name):
        return "the file is cut short and its index is lost; copy it again from the original"
    return "this is not a video or a picture that can be read; check the name, or convert the file"


def main_video(container: InputContainer, name: str) -> av.VideoStream:
    """The moving picture: not cover art, and not the single frame of a motion photo."""
    streams = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic]
    if not streams:
        raise StreamxferError(f"{name}: there is no video in it; name a video or a picture")
    stream = max(
        streams, key=lambda s: (s.codec_context is not None, s.frames != 1, s.disposition & Disposition.default)
    )
    if stream.codec_context is None:
        raise StreamxferError(f"{name}: there is no decoder for its video; convert it to H.264 or ProRes first")
    return stream
