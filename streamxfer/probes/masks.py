"""A coarse mask at half the thumbnail's size, smoothed for long enough to light a whole picture by."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from streamxfer.analysis.frame import Frame
from streamxfer.analysis.tracks import FrameView, Track, Tracks
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Probe
from streamxfer.mattes.coarse import Coarse, coarse
from streamxfer.probes import tuning
from streamxfer.vision.models.registry import DINOV2, Model


@dataclass(frozen=True, eq=False)
class Settled:
    """Over the picture between its bars. While it hardly changes, it is the same object until the next key frame."""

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
        tracks, frame = view.tracks, view.frame
        held = settled(self.kind, tracks, tracks.key_of(frame))
        mask = np.sum(
            [share * settled(self.kind, tracks, each).mask for each, share in tracks.between_keys(frame)], axis=0
        )
        return held if np.abs(mask - held.mask).mean() < tuning.HELD else Settled(mask)


@lru_cache(maxsize=8)
def settled(kind: str, tracks: Tracks, frame: Frame) -> Settled:
    return Settled(coarse(kind).settled(FrameView(tracks, frame)))
