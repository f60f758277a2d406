"""How the camera has moved what a look has put into the scene."""

from __future__ import annotations

from dataclasses import dataclass

from streamxfer.analysis.camera import Anchor
from streamxfer.analysis.drift import Drift
from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Probe
from streamxfer.vision.models.registry import Model


@dataclass(frozen=True)
class MotionSince(Probe):
    """The homography from this time to the frame, or None in another shot."""

    seconds: float

    @property
    def times(self) -> tuple[float, ...]:
        return (self.seconds,)

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return (Anchor(self.seconds),)

    def read(self, view: FrameView) -> Array | None:
        return Anchor(self.seconds).motion(view)


@dataclass(frozen=True)
class Layouts(Probe):
    """The weight and the homography of each layout of things that are scattered over the ground."""

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return (Drift(),)

    def read(self, view: FrameView) -> list[tuple[float, Array]]:
        return Drift().layouts(view.frame)
