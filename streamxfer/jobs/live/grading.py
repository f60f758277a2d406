"""A grader whose look can be changed, trimmed and frozen while frames go on."""

from __future__ import annotations

from collections.abc import Mapping

from streamxfer.analysis.fades import NO_FADE
from streamxfer.analysis.frame import Frame
from streamxfer.colour.grade import Grade
from streamxfer.colour.planes import Area, Picture
from streamxfer.grader import FrameGrader
from streamxfer.looks.look import Look
from streamxfer.mattes.file import Mask, MaskClock
from streamxfer.solve.step_grade import Setting
from streamxfer.solve.timeline import Settings, Timeline

_CROSS_FADE_SECONDS = 0.4


class LiveGrader(FrameGrader):
    def __init__(self, look: Look, threads: int, clocks: Mapping[Mask, MaskClock]) -> None:
        super().__init__(look, threads, clocks=clocks, live=True)
        self.shown: Grade | None = None
        self.frozen = False
        # The last settings before it was frozen. They stay even over a cut.
        self._held: Settings = {}
        self._outgoing: Grade | None = None
        self._since_seconds: float | None = None

    def fade_from(self, grade: Grade | None) -> None:
        self._outgoing, self._since_seconds = grade, None

    def retune(self, look: Look) -> None:
        """Takes a look that differs only in strengths and controls, which may be further steps."""
        self.timeline.close()
        self.timeline = Timeline(look.steps, self.tracks, self.clocks, self.timeline)

    def _grade_at(self, frame: Frame, picture: Picture, size: Area | None) -> Grade:
        settings = self.timeline.settings_at(frame)
        for number in self._held.keys() & settings.keys() if self.frozen else ():
            held = self._held[number]
            settings[number] = Setting(held.parameters._replace(fade=NO_FADE), settings[number].strength, held.faces)
        self._held, self.shown = settings, self.timeline.grade_at(frame, picture, size, settings)
        self._since_seconds = frame.seconds if self._since_seconds is None else self._since_seconds
        share = (frame.seconds - self._since_seconds) / _CROSS_FADE_SECONDS
        return self._outgoing.towards(self.shown, share) if self._outgoing and share < 1 else self.shown
