"""Stars. They keep their places in the sky as the camera moves, and show only where it is clear."""

from functools import cache, lru_cache

import numpy as np

from streamxfer.analysis.canvas import Canvas
from streamxfer.colour.filters import blur, ramp, smoothstep
from streamxfer.colour.grade import Sprites
from streamxfer.colour.transform import Array
from streamxfer.operations.night import tuning
from streamxfer.operations.night.lights import DOT, NO_KEY, upright
from streamxfer.probes.masks import Settled
from streamxfer.probes.sky import OpenSky


def stars_in(canvas: Canvas, sky: OpenSky, amount: float) -> Sprites | None:
    if not (starry := _starry(sky.clear)).any():
        return None
    starry, part, shorter = canvas.placed(starry[..., None])[..., 0], canvas.part, min(canvas.size)
    radius = max(tuning.STAR_RADIUS[0] * shorter, tuning.STAR_RADIUS[1])
    # A star is dimmed if it is drawn larger than its true size, or blurred by motion.
    blurred = float(ramp(sky.speed, 0, tuning.STAR_BLUR[0]))
    amount *= np.square(tuning.STAR_RADIUS[0] * shorter / radius) * (1 + blurred * (tuning.STAR_BLUR[1] - 1))
    found = []
    for share, motion in sky.layouts:
        places, levels = _catalogue()
        motion = motion / motion[2, 2]
        middle = (np.linalg.inv(motion) @ (0.5, 0.5, 1))[:2]
        places = (places - middle + 1) % 2 - 1 + middle
        places = (places @ motion[:2, :2].T + motion[:2, 2] - part[:2]) / part[2:]
        seen = ((places > 0) & (places < 1)).all(axis=1)
        weights = amount * share * levels[seen] * _sampled(starry, places[seen])
        found.append(np.c_[places[seen], weights])
    stars = np.concatenate(found)
    if not (count := len(stars := stars[stars[:, 2] > 1e-3])):
        return None
    poses = upright(stars[:, :2], np.full(count, radius / shorter), canvas.size)
    return Sprites(poses, np.ones((count, 3)), np.tile(NO_KEY, (count, 1)), stars[:, 2:, None] * DOT)


@lru_cache(maxsize=2)
def _starry(clear: Settled) -> Array:
    return smoothstep(blur(clear.mask, tuning.STARRY[0]), *tuning.STARRY[1])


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
