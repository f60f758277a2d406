"""Finds out whether a window can open. Qt would abort the process instead of saying why not."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

from streamxfer.base.errors import StreamxferError, first_line
from streamxfer.tools.report.fonts import font_folder

_PACKAGES = "libgl1 libglib2.0-0 libx11-xcb1 libsm6 libxext6"


def prepare_windows(otherwise: str) -> None:
    """Call this before anything imports PyAV: with its libraries loaded first, OpenCV's windows hang.

    `otherwise` is how to do without a window.
    """
    uses_x = sys.platform not in ("win32", "darwin")
    if uses_x and not os.environ.get("DISPLAY"):
        raise StreamxferError(f"there is no display for a window; run it on a desktop, or {otherwise}")
    # Its warnings would come before our one line.
    os.environ.setdefault("OPENCV_LOG_LEVEL", "OFF")
    if uses_x:
        # Qt tells Xlib to leave the events alone, through a copy of this library in OpenCV's wheel that is too old
        # for the system's Xlib. Xlib would go on taking some, and a window whose first were taken is never painted.
        with suppress(OSError):
            ctypes.CDLL("libX11-xcb.so.1", ctypes.RTLD_GLOBAL)
    try:
        import cv2

        plugin = Path(cv2.__file__).parent / "qt/plugins/platforms/libqxcb.so"
        if uses_x and plugin.exists():
            ctypes.CDLL(str(plugin))
        if uses_x and not _display_answers():
            raise StreamxferError(f"the display {os.environ['DISPLAY']} does not answer; check DISPLAY, or {otherwise}")
    except (ImportError, OSError) as error:
        cause = first_line(error)
        raise StreamxferError(f"OpenCV cannot load ({cause}); install {_PACKAGES}, or {otherwise}") from None
    if not cv2.currentUIFramework():
        raise StreamxferError(
            f"this OpenCV has no windows; replace opencv-python-headless with opencv-python, or {otherwise}"
        )
    if uses_x:
        # The wheel has only Qt's X11 plugin, and points Qt at fonts that it does not ship.
        os.environ["QT_QPA_PLATFORM"] = "xcb"
        os.environ.setdefault("QT_LOGGING_RULES", "*=false")
        os.environ["QT_QPA_FONTDIR"] = str(font_folder())


def _display_answers() -> bool:
    xlib = ctypes.CDLL("libX11.so.6")
    xlib.XOpenDisplay.restype = ctypes.c_void_p
    # It is left open: a bare X server resets when its last client leaves, and would refuse Qt meanwhile.
    return bool(xlib.XOpenDisplay(None))
