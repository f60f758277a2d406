"""The state of the live window: what its keys and its mouse change."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from streamxfer.base.errors import StreamxferError
from streamxfer.base.guard import Guard
from streamxfer.jobs.live.session import Session, unused_name
from streamxfer.looks.library import preset_files
from streamxfer.looks.look import Look
from streamxfer.media.write.images import write_picture
from streamxfer.operations.transfer.methods import METHODS

_MESSAGE_SECONDS = 3.0
_KEY_STEP_STOPS, _MOST_KEY_STOPS = 0.2, 2.5
# The blur has a key of its own, and stays when the look changes, so the ring of presets leaves these out.
_BLURRED = {"studio-blur"}
# For each control that has keys: its step, its limit, and its message.
_TRIMS = {"exposure_stops": (0.25, 3, "exposure {:+.2f} stops"), "temperature": (5, 100, "temperature {:+.0f}")}


class Key(NamedTuple):
    help: str
    action: Callable[[], None]


class LiveKeys:
    """`carried` are the options that stay when the look changes."""

    def __init__(self, session: Session, carried: dict[str, Any]) -> None:
        self.session, self._carried = session, carried
        # Where before meets after, as a share of the width. None shows only after.
        self.split: float | None = None
        self.mirrored = self.helping = False
        self._message, self._message_until = "", 0.0
        # The look that it started with has a place in the ring of presets.
        self._first, name = session.look, session.look.name
        names = sorted(preset_files().keys() - (_BLURRED - {name}))
        self._ring: list[str | None] = (
            [None if each == name else each for each in names] if name in names else [None, *names]
        )
        self._place = self._ring.index(None)
        self.bindings = {
            "n": Key("next and previous preset", lambda: self._turn(1)),
            "p": Key("next and previous preset", lambda: self._turn(-1)),
            "m": Key("next method", self._next_method),
            "b": Key("before and after; drag to move the split", self._toggle_split),
            "f": Key("freeze the grade", lambda: session.freeze(not session.frozen)),
            "c": Key("keep the look of this frame", self._take_reference),
            "-": Key("darker and brighter", lambda: self._trim("exposure_stops", -1)),
            "+": Key("darker and brighter", lambda: self._trim("exposure_stops", 1)),
            "[": Key("cooler and warmer", lambda: self._trim("temperature", -1)),
            "]": Key("cooler and warmer", lambda: self._trim("temperature", 1)),
            ",": Key("less and more light on people", lambda: self._key_light(-1)),
            ".": Key("less and more light on people", lambda: self._key_light(1)),
            "l": Key("blur the room", self._toggle_blur),
            "x": Key("mirror the preview", self._toggle_mirror),
            "s": Key("snapshot", self._snapshot),
            "r": Key("record, with no sound", self._toggle_recording),
            "w": Key("save the look as a preset", self._save_look),
            "h": Key("help", self._toggle_help),
            "q": Key("quit", self._quit),
        }

    @property
    def message(self) -> str:
        return self._message if time.monotonic() < self._message_until else ""

    @property
    def look_name(self) -> str:
        return self.session.look.name + (f" ({self._method})" if self._method else "")

    @property
    def _method(self) -> str | None:
        return next(filter(None, (getattr(step.operation, "method", None) for step in self.session.look.steps)), None)

    def press(self, key: str) -> None:
        if found := self.bindings.get(
            {"escape": "q", "?": "h", "=": "+", "_": "-", "<": ",", ">": "."}.get(key, key.lower())
        ):
            try:
                found.action()
            except StreamxferError as error:
                # A key that fails must not end the live run.
                self._say(str(error))

    def drag(self, share: float) -> None:
        if self.split is not None:
            self.split = min(max(share, 0), 1)

    def _say(self, message: str) -> None:
        self._message, self._message_until = message, time.monotonic() + _MESSAGE_SECONDS

    def _turn(self, step: int) -> None:
        self._place = (self._place + step) % len(self._ring)
        name = self._ring[self._place]
        self.session.change_look(self._first if name is None else Look.load(name, **self._carried))

    def _next_method(self) -> None:
        names = list(METHODS)
        if not self._method:
            raise StreamxferError(f"{self.session.look.name} has no method; methods go with a reference")
        method = names[(names.index(self._method) + 1) % len(names)]
        self.session.change_look(self.session.untrimmed.with_options(method=method))

    def _take_reference(self) -> None:
        self.session.change_look(Look.like(self.session.picture(graded=False), **self._carried))
        self._say("this frame is now the reference")

    def _trim(self, name: str, way: int) -> None:
        step, limit, said = _TRIMS[name]
        value = min(max(self.session.trims.get(name, 0) + way * step, -limit), limit)
        self.session.set_trim(name, value)
        self._say(said.format(value))

    def _key_light(self, way: int) -> None:
        stops = max(step.controls.key_light_stops for step in self.session.untrimmed.steps)
        stops = min(max(round(stops + way * _KEY_STEP_STOPS, 2), 0), _MOST_KEY_STOPS)
        self.session.set_key_light(stops)
        self._say(f"key light {stops:.2f} stops")

    def _toggle_blur(self) -> None:
        self.session.set_blur(not self.session.blurs)
        self._say("the room is blurred" if self.session.blurs else "the room is shown")

    def _toggle_split(self) -> None:
        self.split = 0.5 if self.split is None else None

    def _toggle_mirror(self) -> None:
        self.mirrored = not self.mirrored

    def _toggle_help(self) -> None:
        self.helping = not self.helping

    def _quit(self) -> None:
        self.session.stopped = True

    def _snapshot(self) -> None:
        name = unused_name(".png")
        write_picture(self.session.picture(graded=True), Guard([self.session.source.name], False).output(name))
        self._say(f"saved {name}")

    def _toggle_recording(self) -> None:
        if self.session.recorder:
            self._say(f"saved {self.session.recorder.name}")
            self.session.stop_recording()
        else:
            self._say(f"recording to {self.session.start_recording()}, with no sound")

    def _save_look(self) -> None:
        name = time.strftime("live-%Y%m%d-%H%M%S")
        self.session.look.save(name, description=f"Saved live from {self.look_name}")
        self._say(f"saved the preset {name}")
