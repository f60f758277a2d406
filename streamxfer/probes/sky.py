"""Where the sky is clear, and how it moves with the camera."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from streamxfer.analysis.camera import STILL, CameraSteps
from streamxfer.analysis.drift import Drift
from streamxfer.analysis.frame import Frame
from streamxfer.analysis.tracks import FrameView, Track, Tracks, stored_thumbnail
from streamxfer.base.opencv import Use
from streamxfer.colour.filters import ramp, shrink
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Probe
from streamxfer.mattes.sky import Sky
from streamxfer.probes import tuning
from streamxfer.probes.masks import Settled, settled
from streamxfer.vision.models.registry import Model


class OpenSky(NamedTuple):
    # Where it is clear, over the picture between its bars.
    clear: Settled
    # In shorter sides of the picture a second.
    speed: float
    # The weight and the homography of each layout of things that are scattered over it.
    layouts: list[tuple[float, Array]]


@dataclass(frozen=True)
class ClearSky(Probe):
    """Reads an OpenSky, or None if there is none."""

    models = Sky.models

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return *Sky().tracks(models), SKY_DRIFT

    def read(self, view: FrameView) -> OpenSky | None:
        found = view.picture and _open_at(view.tracks, view.tracks.key_of(view.frame))
        return OpenSky(*found, SKY_DRIFT.layouts(view.frame)) if found else None


@lru_cache(maxsize=2)
def _open_at(tracks: Tracks, key: Frame) -> tuple[Settled, float] | None:
    view = FrameView(tracks, key)
    clear = settled(Sky.word, tracks, key).mask * view.settled(_clear_in)
    return (Settled(clear), float(view.settled(_speed_at))) if clear.any() else None


@dataclass(frozen=True)
class SkySteps(CameraSteps):
    """Only while there is blue above. The sky is too far away to come nearer, so it only shifts and rolls."""

    cells = tuning.SKYLINE_CELLS

    def observe(self, view: FrameView, state: Any) -> tuple[Array, Any]:
        rgb = view.restored.rgb
        if not (_clear(shrink(rgb[:, : len(rgb[0]) // 2], 4)) > 0.5).any():
            return STILL, None
        step, state = super().observe(view, state)
        wide = np.array([view.frame.aspect, 1])
        was = np.array([[0.5 - way * tuning.SKYLINE_PLACES[0], tuning.SKYLINE_PLACES[1], 1] for way in (1, -1)])
        now = was @ step.T
        (left, right), middle = now[:, :2] / now[:, 2:] * wide, was[:, :2].mean(axis=0) * wide
        cosine, sine = (right - left) / np.linalg.norm(right - left)
        turn = np.array([[cosine, -sine], [sine, cosine]])
        motion = np.eye(3)
        motion[:2, :2], motion[:2, 2] = turn * wide / wide[:, None], ((left + right) / 2 - turn @ middle) / wide
        return motion, state


@dataclass(frozen=True)
class SkyDrift(Drift):
    opencv_use = Use("--stars", "--stars 0")


SKY_DRIFT = SkyDrift(SkySteps())


@lru_cache(maxsize=48)
def _speed_at(key: Frame) -> Array:
    moved = (key.values.get(SkySteps(), STILL) @ (0.5, 0.5, 1))[:2] - 0.5
    return np.hypot(*moved * (key.aspect, 1)) / (key.elapsed_seconds or 1)


def _clear(rgb: Array) -> Array:
    return ramp(rgb[0] / (rgb[2] + 1e-3), *tuning.CLEAR[0]) * ramp(rgb[2], *tuning.CLEAR[1])


@lru_cache(maxsize=48)
def _clear_in(key: Frame) -> Array:
    return _clear(shrink(key.fade.undone_in(stored_thumbnail(key)).rgb, 2))
