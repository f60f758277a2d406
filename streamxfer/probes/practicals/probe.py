"""What a night is told of a town's lights."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.mattes.base import Probe
from streamxfer.probes.practicals.choosing import Shown
from streamxfer.probes.practicals.tracks import ShownLights
from streamxfer.vision.models.registry import DINOV2, Model


@dataclass(frozen=True)
class Practicals(Probe):
    """Reads the lights that are Shown, or None. With --no-model there are none."""

    models: ClassVar[tuple[Model, ...]] = (DINOV2,)

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return (ShownLights(),) if DINOV2 in models else ()

    def read(self, view: FrameView) -> Shown | None:
        if not (view.picture and view.tracks.by_model):
            return None
        value = view.tracks.having(view.frame, ShownLights()).values.get(ShownLights())
        return Shown(*value) if value and len(value[0]) else None
