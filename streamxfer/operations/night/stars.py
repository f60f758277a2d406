"""Stars. They keep their places in the sky as the camera moves, and show only where it is clear."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from streamxfer.analysis.camera import STILL, CameraSteps
from streamxfer.analysis.drift import Drift
from streamxfer.analysis.frame import Frame
from streamxfer.analysis.tracks import FrameView, stored_thumbnail
from streamxfer.base.opencv import Use
from streamxfer.colour.filters import blur, ramp, shrink, smoothstep
from streamxfer.colour.grade import Spots
from streamxfer.colour.transform import Array
from streamxfer.mattes.places import shown_aspect, shown_part
from streamxfer.mattes.sky import Sky
from streamxfer.operations.night import tuning


@dataclass(frozen=True)
class SkySteps(CameraSteps):
    """Only while there is blue above. The sky is too far away to come nearer, so it only shifts and rolls."""

    cells = tuning.SKYLINE_CELLS

    def observe(self, view: FrameView, state: Any) -> tuple[Array, Any]:
        rgb = view.restored.rgb
        if not (_clear(shrink(rgb[:, : len(rgb[0]) // 2], 4)) > 0.5).any():
            return STILL, None
        step, state = super().observe(view, state)
        wide = np.array([shown_aspect(view.frame), 1])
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


def stars_in(view: FrameView, amount: float) -> Spots | None:
    deviation, ends = tuning.STARRY
    starry = smoothstep(blur(Sky().settled(view) * view.settled(_clear_in), deviation), *ends)
    if not starry.any():
        return None
    starry, frame, (height, width) = view.placed(starry[..., None])[..., 0], view.frame, view.size
    part, shorter = shown_part(frame, view.whole, view.area), min(height, width)
    radius = max(tuning.STAR_RADIUS[0] * shorter, tuning.STAR_RADIUS[1])
    # A star is dimmed if it is drawn larger than its true size, or blurred by motion.
    blurred = float(ramp(view.settled(_speed_at), 0, tuning.STAR_BLUR[0]))
    amount *= np.square(tuning.STAR_RADIUS[0] * shorter / radius) * (1 + blurred * (tuning.STAR_BLUR[1] - 1))
    found = []
    for share, motion in SKY_DRIFT.layouts(frame):
        places, levels = _catalogue()
        motion = motion / motion[2, 2]
        middle = (np.linalg.inv(motion) @ (0.5, 0.5, 1))[:2]
        places = (places - middle + 1) % 2 - 1 + middle
        places = (places @ motion[:2, :2].T + motion[:2, 2] - part[:2]) / part[2:]
        seen = ((places > 0) & (places < 1)).all(axis=1)
        weights = amount * share * levels[seen] * _sampled(starry, places[seen])
        found.append(np.c_[places[seen], np.tile((radius / width, radius / height), (len(weights), 1)), weights])
    spots = np.concatenate(found)
    return Spots(spots[spots[:, -1] > 1e-3]) if (spots[:, -1] > 1e-3).any() else None


def _speed_at(key: Frame) -> Array:
    moved = (key.values.get(SkySteps(), STILL) @ (0.5, 0.5, 1))[:2] - 0.5
    return np.hypot(*moved * (shown_aspect(key), 1)) / (key.elapsed_seconds or 1)


def _clear(rgb: Array) -> Array:
    return ramp(rgb[0] / (rgb[2] + 1e-3), *tuning.CLEAR[0]) * ramp(rgb[2], *tuning.CLEAR[1])


@lru_cache(maxsize=48)
def _clear_in(key: Frame) -> Array:
    return _clear(shrink(key.fade.undone_in(stored_thumbnail(key)).rgb, 2))


def _sampled(plane: Array, places: Array) -> Array:
    down, across = (
        np.maximum(1 - np.abs((places[:, 1 - axis, None] * n - 0.5).clip(0, n - 1) - np.arange(n)), 0)
        for axis, n in enumerate(plane.shape)
    )
    return np.vecdot(down @ plane, across)


@cache
def _catalogue() -> tuple[Array, Array]:
    """Places on a tile that is twice the picture's size each way, and their weights."""
    random, (faintest, brightest, rarity) = np.random.default_rng(0), tuning.STAR_LEVELS
    places, ranks = 2 * random.random((4 * tuning.STARS, 2)), random.random(4 * tuning.STARS)
    return places, faintest + (brightest - faintest) * ranks**rarity
