"""A coarse mask at half the thumbnail's size, over the picture between its bars."""

from __future__ import annotations

from dataclasses import dataclass

from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.colour.filters import shrink
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Probe
from streamxfer.mattes.coarse import Coarse, coarse
from streamxfer.vision.models.registry import DINOV2, Model


@dataclass(frozen=True)
class CoarseMask(Probe):
    """With --no-model it reads None, unless colour rules will do. A settled mask can light a whole picture."""

    models = Coarse.models

    kind: str
    is_settled: bool = True
    takes_rules: bool = False

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return coarse(self.kind).tracks(models) if self.takes_rules or DINOV2 in models else ()

    def read(self, view: FrameView) -> Array | None:
        if not (self.takes_rules or view.tracks.by_model):
            return None
        return coarse(self.kind).settled(view) if self.is_settled else shrink(coarse(self.kind).mask(view), 2)
