"""Sends the graded picture to other programs, as a camera."""

import re
import struct
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import av
import numpy as np

from streamxfer.base.errors import StreamxferError
from streamxfer.jobs.threads import Consumer
from streamxfer.media.frames import rgb_of
from streamxfer.media.read.reader import Reader

# V4L2's request to start streaming, and its number for an output.
_STREAM_ON, _OUTPUT = 0x40045612, 2


def load_pyvirtualcam() -> Any:
    try:
        import pyvirtualcam
    except ImportError:
        raise StreamxferError("--virtual-camera needs pyvirtualcam; run: pip install 'streamxfer[cam]'") from None
    return pyvirtualcam


def why_not(message: str) -> str:
    """From pyvirtualcam's message, which has a line for each of its backends."""
    cause = message.partition("\n")[0].partition(": ")[2].partition(". ")[0]
    if re.search("permission|access", cause, re.IGNORECASE):
        return f"the virtual camera may not be used ({cause}); allow it, on Linux by joining the group video"
    if re.search("busy|in use|could not be started", cause, re.IGNORECASE):
        return f"the virtual camera is busy ({cause}); stop OBS, or whatever else sends to it"
    linux = "install v4l2loopback, and run: sudo modprobe v4l2loopback exclusive_caps=1"
    remedy = linux if sys.platform.startswith("linux") else "install OBS, and start its virtual camera once"
    return f"there is no virtual camera to send to ({cause}); {remedy}"


class VirtualCamera:
    def __init__(self, source: Reader) -> None:
        self.skipped = 0
        self._orientation = source.orientation
        self._stored_size = width, height = source.first.width, source.first.height
        width, height = (height, width) if source.orientation.transpose else (width, height)
        # Its backends convert to 4:2:0, which needs an even size.
        self._width, self._height = width - width % 2, height - height % 2
        try:
            self._camera = load_pyvirtualcam().Camera(self._width, self._height, float(source.rate))
        except RuntimeError as error:
            raise StreamxferError(why_not(str(error))) from None
        self._closing, self._is_announced = ExitStack(), False
        self._closing.callback(self._camera.close)
        self._sender = Consumer(self._send, self._closing.close, depth=1)

    def send(self, frame: av.VideoFrame) -> None:
        self.skipped += not self._sender.offer(frame)

    def close(self) -> list[str]:
        self._sender.finish(patience_seconds=2)
        return []

    def _send(self, frame: av.VideoFrame) -> None:
        if (frame.width, frame.height) != self._stored_size:
            frame = frame.reformat(*self._stored_size)
        rgb = rgb_of(frame, self._orientation, depth=8)
        try:
            self._camera.send(np.ascontiguousarray(rgb[: self._height, : self._width, :3]))
        except RuntimeError as error:
            raise StreamxferError(
                f"the virtual camera failed ({error}); close other programs that send to it"
            ) from None
        if sys.platform == "linux" and not self._is_announced:
            self._announce()

    def _announce(self) -> None:
        """v4l2loopback 0.12 takes no sender after one that never said it was streaming, and pyvirtualcam does not.

        Later versions need no such word, and may refuse it.
        """
        import fcntl

        self._is_announced = True
        with suppress(OSError):
            device = self._closing.enter_context(Path(self._camera.device).open("r+b", buffering=0))  # noqa: SIM115
            fcntl.ioctl(device, _STREAM_ON, struct.pack("i", _OUTPUT))
