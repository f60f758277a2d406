"""The window of `streamxfer live`."""

import time
from collections import deque
from itertools import groupby
from typing import Any

import av
import cv2
import numpy as np
from av.video.reformatter import VideoReformatter

from streamxfer.colour.transform import Array
from streamxfer.jobs.live.session import Session
from streamxfer.media.frames import convert
from streamxfer.windows import window as screen
from streamxfer.windows.keys import LiveKeys

TITLE = "streamxfer live"
_SLIDER = "strength"
_SMALLEST = (360, 16 * screen.LINE_HEIGHT)
_RED = (70, 70, 255)


def run_window(session: Session, carried: dict[str, Any]) -> None:
    view = _Canvas(LiveKeys(session, carried))
    with screen.Window(TITLE) as window:
        window.add_slider(_SLIDER, _percent(session), 100)
        window.show(view.drawn(False))
        position = _percent(session)

        def show(fresh: bool) -> None:
            nonlocal position
            window.show(view.drawn(fresh))
            for event in window.events(1):
                if isinstance(event, str):
                    view.keys.press(event)
                elif event.action in ("press", "drag"):
                    view.keys.drag(event.x / view.size[0])
            if not window.is_open:
                session.stopped = True
            elif (moved := window.slider(_SLIDER)) != position:
                session.set_strength((position := moved) / 100)
            elif _percent(session) != position:
                window.set_slider(_SLIDER, position := _percent(session))

        session.run(show)


def _percent(session: Session) -> int:
    return round(100 * session.strength)


class _Canvas:
    def __init__(self, keys: LiveKeys) -> None:
        self.keys, source = keys, keys.session.source
        width, height = source.shown_size
        # A small picture is enlarged until the help fits on it.
        scale = min(
            max(_SMALLEST[0] / width, _SMALLEST[1] / height, 1), screen.LARGEST[0] / width, screen.LARGEST[1] / height
        )
        self.size = max(round(width * scale), 2), max(round(height * scale), 2)
        self._orientation, self._scaler = source.orientation, VideoReformatter()
        self._times: deque[float] = deque(maxlen=30)

    def drawn(self, fresh: bool) -> Array:
        keys, session = self.keys, self.keys.session
        if fresh:
            self._times.append(time.monotonic())
        picture = self._bgr(session.graded)
        if keys.split is not None:
            x = round(keys.split * self.size[0])
            picture[:, :x] = self._bgr(convert(session.raw, overrides=session.look.overrides))[:, :x]
            cv2.line(picture, (x, 0), (x, self.size[1]), screen.WHITE, 2)
        times = self._times
        fps = (len(times) - 1) / (time.monotonic() - times[0]) if len(times) > 1 else 0.0
        name = keys.look_name + ", frozen" * session.frozen
        screen.caption(picture, [f"{name}    {fps:.0f} fps    {session.latency_ms:.0f} ms    h: help"], 0, 0)
        if session.recorder:
            screen.caption(picture, ["REC"], self.size[0] - 48, 0, _RED)
        if keys.helping:
            by_help = groupby(keys.bindings, key=lambda letter: keys.bindings[letter].help)
            lines = [f"{' '.join(letters)}   {text}" for text, letters in by_help]
            screen.caption(picture, lines, 0, screen.LINE_HEIGHT)
        if keys.message:
            screen.caption(picture, [keys.message], 0, self.size[1] - screen.LINE_HEIGHT, screen.AMBER)
        return picture

    def _bgr(self, frame: av.VideoFrame) -> Array:
        """A copy that can be drawn on."""
        width, height = self.size[::-1] if self._orientation.transpose else self.size
        small = self._scaler.reformat(frame, width, height, "bgr24", threads=1).to_ndarray()
        upright = cv2.transpose(small) if self._orientation.transpose else small
        across, down = self._orientation.flip_across != self.keys.mirrored, self._orientation.flip_down
        return cv2.flip(upright, -1 if across and down else int(across)) if across or down else np.array(upright)
