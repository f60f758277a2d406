"""One OpenCV window, and text on pictures. Pictures here are BGR."""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import cv2
import numpy as np

from streamxfer.colour.planes import to_8_bits
from streamxfer.colour.transform import Array

LARGEST = (1280, 720)
WHITE, AMBER, GREY = (255, 255, 255), (0, 190, 255), (150, 150, 150)
_FONT, _SCALE, LINE_HEIGHT = cv2.FONT_HERSHEY_SIMPLEX, 0.5, 22
_NAMED_KEYS = {8: "backspace", 127: "backspace", 9: "tab", 10: "enter", 13: "enter", 27: "escape"}


class Mouse(NamedTuple):
    """`action` is "press", "drag", "move" or "right"."""

    action: str
    x: int
    y: int


class Window:
    def __init__(self, title: str) -> None:
        self._title, self._shown = title, False
        self._mice: deque[Mouse] = deque()
        self._origins: dict[str, int] = {}
        cv2.namedWindow(title, cv2.WINDOW_GUI_NORMAL | cv2.WINDOW_AUTOSIZE)
        cv2.setMouseCallback(title, self._on_mouse)

    def __enter__(self) -> Window:
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(cv2.error):
            cv2.destroyWindow(self._title)
            cv2.waitKey(1)

    def _on_mouse(self, event: int, x: int, y: int, flags: int, _: object) -> None:
        # Qt reports the second of two quick clicks only as a double click.
        if event in (cv2.EVENT_LBUTTONDOWN, cv2.EVENT_LBUTTONDBLCLK):
            self._mice.append(Mouse("press", x, y))
        elif event == cv2.EVENT_RBUTTONDOWN:
            self._mice.append(Mouse("right", x, y))
        elif event == cv2.EVENT_MOUSEMOVE:
            self._mice.append(Mouse("drag" if flags & cv2.EVENT_FLAG_LBUTTON else "move", x, y))

    def add_slider(self, name: str, value: int, highest: int, lowest: int = 0) -> None:
        # Cocoa refuses negative positions, so there a slider counts from its lowest value.
        self._origins[name] = lowest if sys.platform == "darwin" else 0
        cv2.createTrackbar(name, self._title, 0, highest - self._origins[name], lambda _: None)
        cv2.setTrackbarMin(name, self._title, lowest - self._origins[name])
        self.set_slider(name, value)

    def set_slider(self, name: str, value: int) -> None:
        cv2.setTrackbarPos(name, self._title, value - self._origins[name])

    def slider(self, name: str) -> int:
        return int(cv2.getTrackbarPos(name, self._title)) + self._origins[name]

    def show(self, picture: Array) -> None:
        # Showing a picture in a closed window would open it again.
        if self.is_open:
            cv2.imshow(self._title, picture)
            self._shown = True

    @property
    def is_open(self) -> bool:
        # In Cocoa a minimised window is not visible either, and one that is gone gives -1.
        least = 0 if sys.platform == "darwin" else 1
        try:
            return not self._shown or cv2.getWindowProperty(self._title, cv2.WND_PROP_VISIBLE) >= least
        except cv2.error:
            return False

    def events(self, wait_ms: int) -> Iterator[str | Mouse]:
        """Draws, waits, and gives the clicks and the key that came. A key is its letter, or a name like "enter"."""
        code = cv2.waitKey(wait_ms)
        while self._mice:
            yield self._mice.popleft()
        if code in _NAMED_KEYS or 32 <= code < 127:
            yield _NAMED_KEYS.get(code) or chr(code)


def fitting_scale(width: float, height: float, room: tuple[int, int] = LARGEST) -> float:
    return min(room[0] / width, room[1] / height, 1.0)


def scaled(picture: Array, scale: float) -> Array:
    height, width = picture.shape[:2]
    size = max(round(width * scale), 1), max(round(height * scale), 1)
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def put_text(picture: Array, text: str, x: int, y: int, ink: tuple[int, int, int] = WHITE) -> None:
    """`y` is the top of the line."""
    cv2.putText(picture, text, (x, y + LINE_HEIGHT - 7), _FONT, _SCALE, ink, 1, cv2.LINE_AA)


def caption(picture: Array, lines: Sequence[str], x: int, y: int, ink: tuple[int, int, int] = WHITE) -> None:
    """Text on a darkened box, so that it reads over anything."""
    width = max(cv2.getTextSize(line, _FONT, _SCALE, 1)[0][0] for line in lines) + 12
    picture[max(y, 0) : max(y + LINE_HEIGHT * len(lines), 0), max(x, 0) : max(x + width, 0)] //= 3
    for row, line in enumerate(lines):
        put_text(picture, line, x + 6, y + row * LINE_HEIGHT, ink)


def page(width: int, height: int) -> Array:
    return np.full((height, width, 3), 28, np.uint8)


def bgr8(rgb: Array) -> Array:
    """Transparency is shown as mid grey."""
    codes = to_8_bits(rgb)
    if rgb.shape[2] == 4:
        codes = (128 + (codes[..., :3] - 128.0) * (codes[..., 3:] / 255)).round().astype(np.uint8)
    return np.ascontiguousarray(codes[..., ::-1])
