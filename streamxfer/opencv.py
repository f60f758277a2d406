"""Loads OpenCV, which needs system libraries that a server may lack."""

import os
from contextlib import suppress
from typing import Any

from streamxfer.errors import StreamxferError, first_line


def opencv(user: str) -> Any:
    """`user` is what needs it, for the message."""
    # Its warnings would come before our one line.
    os.environ.setdefault("OPENCV_LOG_LEVEL", "OFF")
    try:
        import cv2
    except ImportError as error:
        cause = first_line(error)
        raise StreamxferError(
            f"{user} needs OpenCV, which cannot load ({cause}); install libgl1 and libglib2.0-0"
        ) from None
    return cv2


def has_opencv() -> bool:
    with suppress(StreamxferError):
        return bool(opencv(""))
    return False
