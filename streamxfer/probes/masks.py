"""A coarse mask at half the thumbnail's size, smoothed for long enough to light a whole picture by."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from streamxfer.analysis.frame import Frame
from streamxfer.analysis.tracks import FrameView, Track, Tracks
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Probe
from streamxfer.mattes.coarse import Coarse, coarse
from streamxfer.vision.models.registry import DINOV2, Model


@dataclass(frozen=True, eq=False)
class Settled:
    """It lies over the picture between its bars. It is the same object until the next key frame."""

    mask: Array


@dataclass(frozen=True)
class CoarseMask(Probe):
    """With --no-model it reads None, unless colour rules will do."""

    models = Coarse.models

    kind: str
    takes_rules: bool = False

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return coarse(self.kind).tracks(models) if self.takes_rules or DINOV2 in models else ()

    def read(self, view: FrameView) -> Settled | None:
        if not (self.takes_rules or view.tracks.by_model):
            return None
        return settled(self.kind, view.tracks, view.tracks.key_of(view.frame))


@lru_cache(maxsize=8)
def settled(kind: str, tracks: Tracks, key: Frame) -> Settled:
    return Settled(coarse(kind).settled(FrameView(tracks, key)))
