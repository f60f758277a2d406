"""A night's lights, as sprites: the lamps that were on by day, the moon, and the practicals that it switches on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from streamxfer.analysis.canvas import Canvas
from streamxfer.colour.filters import ramp, smoothstep
from streamxfer.colour.grade import Sprites
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array, Transform
from streamxfer.operations.night import tuning
from streamxfer.probes.practicals.choosing import Shown
from streamxfer.probes.practicals.finding import POINT, TAIL_LAMP, WINDOW
from streamxfer.probes.practicals.following import RIM, SIDE
from streamxfer.probes.sightings import SUN, Sighting
from streamxfer.probes.tuning import MOST_LIT, PIXEL_KEYS

_ACROSS, _DOWN = np.meshgrid(*[np.linspace(-1, 1, SIDE - 2 * RIM, dtype=np.float32)] * 2)
_RADII = np.hypot(_ACROSS, _DOWN)
DOT = np.square(np.maximum(1 - _RADII**2, 0))
NO_KEY = 0, 0, 0, 1
# The poses of a window's four panes in its own square, and the matrices that take each half of a tile.
_PANES = np.array([[(tuning.PANE, 0, x), (0, tuning.PANE, y), (0, 0, 1)] for y in (-0.5, 0.5) for x in (-0.5, 0.5)])
_HALVES = np.maximum(1 - np.abs((_DOWN + np.array([-1, 1])[:, None, None]) / 2 - _ACROSS) * (len(_DOWN) // 2), 0)


def upright(places: Array, radii: Array, size: tuple[int, ...]) -> Array:
    """The poses of squares. `places` are across and down, and `radii` in shares of the picture's shorter side."""
    return np.dstack([radii[:, None, None] * np.diag(min(size) / np.array(size[::-1])), places])


def lamps(lights: Sequence[Sighting], amount: float, size: tuple[int, ...]) -> Sprites:
    down, across, radii, kinds, sureness = np.array(lights).T
    (times, margin), kinds = tuning.AROUND_A_LAMP, kinds.astype(int)
    radii = np.where(kinds == SUN, np.minimum(radii + margin, tuning.MOON), times * radii + margin)
    tiles = (amount * sureness)[:, None, None] * ramp(_RADII, *tuning.DISC)
    colours, keys = (np.array(each)[kinds] for each in (tuning.LAMP_COLOURS, PIXEL_KEYS))
    return Sprites(upright(np.c_[across, down], radii, size), colours, keys, tiles)


def practicals(lights: Shown, amount: float, size: tuple[int, ...]) -> Sprites:
    """As the amount rises, they come on in the order of their ranks."""
    on = lights.levels * smoothstep(MOST_LIT * amount - lights.ranks, 0, tuning.SWITCH)
    poses, kinds, ranks, _, lumas, varieties, visible = (each[on > 0] for each in lights)
    # The later digits of a rank are as good as other random numbers.
    warmth, strength, *lamp = np.outer(tuning.DIGITS, ranks) % 1
    shares, *channels = np.transpose(tuning.WARMTHS)
    colours = np.column_stack([np.interp(warmth, shares, each) for each in channels])
    # Each room is lightest near its lamp.
    apart = np.square(_ACROSS - (2 * lamp[0] - 1)[:, None, None]) + np.square(_DOWN + lamp[1][:, None, None])
    tiles = np.interp(strength, *tuning.STRENGTHS)[:, None, None] / (1 + tuning.ROOM_FALL_OFF * apart)
    # What is lighter than the glass is a frame, or in front. The slope is limited, as it would multiply noise.
    (least, reach), (glass, wall) = tuning.GLASS, lumas.T
    spans = np.maximum(reach * (wall - glass), least)
    keys = np.c_[-LUMA / spans[:, None], 1 + glass / spans]
    is_point, is_red = kinds == POINT, kinds == TAIL_LAMP
    poses[is_point] = upright(
        poses[is_point, :, 2], np.full(is_point.sum(), max(tuning.POINT[0], tuning.POINT[1] / min(size))), size
    )
    tiles[is_point], keys[is_point] = tuning.POINT[2] * DOT * tiles[is_point].max(axis=(1, 2), keepdims=True), NO_KEY
    tiles[is_red], keys[is_red], colours[is_red] = 1, tuning.TAIL_KEY, tuning.TAIL_COLOUR
    poses[is_red, :, :2] *= tuning.AROUND_A_LAMP[0]
    is_bare = (kinds == WINDOW) & (varieties < tuning.BARE_GLASS)
    return _barred(Sprites(poses, colours, keys, on[on > 0, None, None] * tiles.clip(0, 1) * visible / 255), is_bare)


def _barred(lights: Sprites, is_bare: Array) -> Sprites:
    """A window whose own bars do not show is drawn as four panes."""
    bare, others = np.flatnonzero(is_bare), np.flatnonzero(~is_bare)
    poses = lights.poses[bare, None] @ _PANES
    tiles = _HALVES[[0, 0, 1, 1]] @ lights.tiles[bare, None] @ _HALVES[[0, 1, 0, 1]].swapaxes(1, 2)
    rows = np.r_[others, bare.repeat(len(_PANES))]
    return Sprites(
        np.concatenate([lights.poses[others], *poses]),
        lights.colours[rows],
        lights.keys[rows],
        np.concatenate([lights.tiles[others], *tiles]),
    )


def placed(canvas: Canvas, parts: Sequence[Sprites], controls: Transform) -> Sprites | None:
    """As one node over what is graded. Keys are given the frame's own colours, with any fade in them."""
    if not any(len(each.poses) for each in parts):
        return None
    poses, colours, keys, tiles = (
        np.concatenate(each) for each in zip(*(vars(part).values() for part in parts), strict=True)
    )
    return Sprites(canvas.placed_poses(poses), controls(colours), keys @ canvas.fade.undone.matrix, tiles)


def glow_of(lights: Sprites, shape: tuple[int, ...], size: tuple[int, ...]) -> Array:
    """What they spill, as the channels of a Shading: colour in the air, and a gain on what is near."""
    scale = np.array(size[::-1]) / min(size)
    areas = 4 * np.abs(np.linalg.det(lights.poses[..., :2])) * scale.prod()
    powers = lights.tiles.mean(axis=(1, 2)) * areas**tuning.GLOW_EXPONENT
    light = powers[:, None] * np.c_[np.square(lights.colours), lights.colours @ LUMA]
    glow = np.zeros((shape[0], shape[1] * 4), np.float32)
    for reach, gain, spill in tuning.BLOOMS:
        deviations = np.sqrt(reach**2 + areas / 4)[:, None]
        across, down = (
            _bells(n, lights.poses[:, axis, 2:], deviations / scale[axis]) for axis, n in enumerate(shape[::-1])
        )
        own = (gain * light / deviations * (1, 1, 1, spill)).astype(np.float32)
        glow += down.T @ (across[..., None] * own[:, None]).reshape(len(own), -1)
    glow = glow.reshape(*shape, 4)
    glow[..., 3] /= 1 + np.abs(glow[..., 3]) / tuning.BRIGHTEST_GLOW[1]
    glow[..., :3] /= 1 + (glow[..., :1] + glow[..., 1:2]) / tuning.BRIGHTEST_GLOW[0]
    return glow


def _bells(cells: int, middles: Array, deviations: Array) -> Array:
    """Nearly Gaussians, but they end."""
    apart = ((np.arange(cells) + 0.5) / cells - middles) / deviations
    return np.square(np.square(np.maximum(1 - apart * apart / 8, 0).astype(np.float32)))
