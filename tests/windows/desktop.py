"""Drives a real window under Xvfb, as a user would."""

import ctypes
import os
import signal
import subprocess
import time
from contextlib import contextmanager

import numpy as np
from PIL import ImageGrab

from tests.support import running, wait_until, words


def xdotool(*parts):
    return subprocess.run(["xdotool", *words(*parts)], capture_output=True, text=True).stdout


class Desktop:
    def __init__(self, process, title):
        self.process = process
        self.window = int(wait_until(lambda: xdotool(f"search --onlyvisible --name '^{title}$'").split())[0])
        wait_until(lambda: self.screen().std() > 10)
        xdotool("windowfocus --sync", self.window)
        self.origin = (0, 0)

    def screen(self):
        return np.array(ImageGrab.grab(xdisplay=os.environ["DISPLAY"]).convert("RGB"))

    def find(self, colour, limit=0):
        """The box on the screen around this colour, as left, top, right and bottom, or None."""
        y, x = np.nonzero(np.abs(self.screen().astype(int) - colour).max(axis=2) <= limit)
        return (x.min(), y.min(), x.max() + 1, y.max() + 1) if len(x) > 50 else None

    def anchor(self, colour, at=(0, 0), limit=0):
        """From here on, places count from the picture, in which this colour starts `at`."""
        left, top, *_ = wait_until(lambda: self.find(colour, limit))
        self.origin = left - at[0], top - at[1]

    def pixel(self, x, y):
        return self.screen()[self.origin[1] + y, self.origin[0] + x].astype(int)

    def wait_for_pixel(self, x, y, colour, limit=3):
        wait_until(lambda: np.abs(self.pixel(x, y) - colour).max() <= limit)

    def slider_handle(self, below):
        """It is at the end of the first blue groove under the picture."""
        strip = self.screen()[self.origin[1] + below :, self.origin[0] :].astype(int)
        y, x = np.nonzero(strip[..., 2] - strip[..., 0] > 90)
        return x[y < y.min() + 5].max() + 6, below + y.min() + 2

    def move(self, x, y):
        xdotool("mousemove", self.origin[0] + x, self.origin[1] + y)

    def click(self, x, y, button=1):
        self.move(x, y)
        xdotool("click", button)
        time.sleep(0.15)

    def drag(self, start, end):
        self.move(*start)
        xdotool("mousedown 1 sleep 0.1")
        self.move(*end)
        xdotool("sleep 0.1 mouseup 1")

    def keys(self, *names):
        for name in names:
            xdotool("key", name)
            time.sleep(0.2)

    def close(self):
        """What a window manager sends when the close button is clicked."""
        xlib = ctypes.CDLL("libX11.so.6")
        xlib.XOpenDisplay.restype, xlib.XInternAtom.restype = ctypes.c_void_p, ctypes.c_ulong
        display = ctypes.c_void_p(xlib.XOpenDisplay(None))
        protocols, delete = (xlib.XInternAtom(display, name, 0) for name in (b"WM_PROTOCOLS", b"WM_DELETE_WINDOW"))
        client_message = (ctypes.c_long * 24)(33, 0, 1, 0, self.window, protocols, 32, delete)
        xlib.XSendEvent(display, ctypes.c_ulong(self.window), 0, ctypes.c_long(0), client_message)
        xlib.XCloseDisplay(display)

    def ends(self, code=0):
        printed, said = self.process.communicate(timeout=30)
        assert self.process.returncode == code, said
        return printed.decode(), said.decode()


@contextmanager
def opened(command, *arguments):
    with running(command, *arguments, env=os.environ | {"PYTHONFAULTHANDLER": "1"}) as process:
        try:
            yield Desktop(process, f"streamxfer {command}")
        except AssertionError as error:
            # With the fault handler on, an abort shows where every thread was.
            ended = process.poll()
            process.send_signal(signal.SIGABRT)
            error.add_note(f"exit code {ended}: {process.communicate()[1].decode()}")
            raise
