"""Cameras, through OpenCV, which is loaded only when one is used."""

import os
import re
import sys
import time
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av

from streamxfer.base.errors import StreamxferError
from streamxfer.base.names import exists
from streamxfer.base.opencv import opencv
from streamxfer.media.read.reader import Reader

_V4L = Path("/sys/class/video4linux")
_PROBED_NUMBERS = 6
# A camera gives a few empty frames while it wakes.
_TRIES = 5
_BUSY = "it is busy or gives no picture; close other programs that use it, and allow access to it"
# On macOS the first use asks for permission, and fails whatever the answer is.
_NOT_ALLOWED = "it gives no picture; allow the camera when macOS asks, or under Privacy & Security, and run this again"


class Mode(NamedTuple):
    size: tuple[int, int] | None = None
    fps: float | None = None


def is_camera(name: str) -> bool:
    return bool(
        re.fullmatch(r"/dev/(video\d+|v4l/.+)", name) or (re.fullmatch("[0-9]{1,3}", name) and not exists(name))
    )


def list_cameras() -> dict[str, str]:
    """Names by number. Only Linux tells the names."""
    if sys.platform.startswith("linux"):
        # A camera's further nodes, with an index above 0, carry metadata.
        nodes = [node for node in _V4L.glob("video*") if (node / "index").read_text().strip() == "0"]
        named = {node.name.removeprefix("video"): (node / "name").read_text(errors="replace").strip() for node in nodes}
        return dict(sorted(named.items(), key=lambda item: int(item[0])))
    cv2 = opencv("a camera")
    return {
        str(number): "camera" for number in range(_PROBED_NUMBERS) if cv2.VideoCapture(number, _backend(cv2)).isOpened()
    }


def _backend(cv2: Any) -> int:
    """Windows' default, Media Foundation, refuses MJPEG and takes seconds over each request for a size."""
    return {"linux": cv2.CAP_V4L2, "win32": cv2.CAP_DSHOW}.get(sys.platform, cv2.CAP_ANY)


class Camera(Reader):
    def __init__(self, name: str, mode: Mode) -> None:
        super().__init__(f"camera {name}")
        on_linux = sys.platform.startswith("linux")
        device = f"/dev/video{int(name)}" if name.isdecimal() else name
        if on_linux and not exists(device):
            raise StreamxferError(
                f"{self.name}: there is no such camera; see --list-cameras, or name a file or an address"
            )
        if on_linux and not os.access(device, os.R_OK | os.W_OK):
            raise StreamxferError(f"{self.name}: permission is denied; add your account to the group video")
        cv2 = opencv("a camera")
        self._capture = capture = cv2.VideoCapture(device if on_linux else int(name), _backend(cv2))
        # Uncompressed, USB 2 carries 1080p at 5 frames a second. A camera without MJPEG stays as it was.
        mjpeg, (width, height) = (cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG")), mode.size or (1280, 720)
        size, rate = (
            [(cv2.CAP_PROP_FRAME_WIDTH, width), (cv2.CAP_PROP_FRAME_HEIGHT, height)],
            (cv2.CAP_PROP_FPS, mode.fps or 30),
        )
        # In V4L2 the format decides which sizes there are. DirectShow forgets it at each later request.
        for request in (rate, *size, mjpeg) if sys.platform == "win32" else (mjpeg, *size, rate):
            capture.set(*request)
        self._began = time.monotonic()
        first = self._read()
        if first is None:
            self.close()
            raise StreamxferError(f"{self.name}: {_NOT_ALLOWED if sys.platform == 'darwin' else _BUSY}")
        self.first, fps = first, capture.get(cv2.CAP_PROP_FPS)
        self.rate = Fraction(fps if 1 <= fps <= 480 else 30).limit_denominator(1001)
        if mode.size not in (None, (first.width, first.height)) or (mode.fps and abs(mode.fps - self.rate) > 0.5):
            self.notices.append(
                f"the camera's nearest mode is {first.width}×{first.height} at {float(self.rate):g} a second"
            )

    def _read(self) -> av.VideoFrame | None:
        for _ in range(_TRIES):
            got, pixels = self._capture.read()
            if got:
                frame = av.VideoFrame.from_numpy_buffer(pixels, format="bgr24")
                frame.time_base = self.time_base
                frame.pts = round((time.monotonic() - self._began) / self.time_base)
                return frame
        return None

    def items(self) -> Iterator[av.VideoFrame]:
        yield self.first
        while frame := self._read():
            yield frame

    def damage(self) -> str:
        return "it stopped giving pictures"

    def close(self) -> None:
        self._capture.release()
