"""Without the model: finds the sky in a thumbnail by its colour and smoothness, steadily over time."""

from math import exp

import numpy as np

from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.colour.filters import blur, ramp, shrink
from streamxfer.colour.transform import Array

# Where the sky is may change quickly. Whether something is sky at all may not.
_BELIEF_SECONDS = 2.5
# How far from certain sky, in cells, its colour still counts as sky: through trees, behind poles.
_REACH_CELLS = 5.0


def sky_by_rules(
    picture: Thumbnail, seconds: float, last: tuple[Array, float] | None
) -> tuple[Array, tuple[Array, float]]:
    """The mask, and how far each place is believed to be sky, with the time. `last` is the previous such pair."""
    small = shrink(picture.rgb, 2)
    seeds, passable = _seeds(small, shrink(roughness(picture.luma), 2))
    belief = seeds + (last[0] - seeds) * exp(-abs(seconds - last[1]) / _BELIEF_SECONDS) if last else seeds
    # What has just become sky is believed only as far as it is joined to sky that has been there a while.
    sure = spread(ramp(belief, 0.25, 0.75) * np.maximum(seeds, 0.7 * passable * _is_cool(small)), passable)
    high_up = ramp(np.linspace(0, 1, len(sure), dtype=np.float32)[:, None], 0.95, 0.7)
    return _mask(picture, small, sure * high_up), (belief, seconds)


def _mask(picture: Thumbnail, small: Array, sure: Array) -> Array:
    """Starts from what is surely sky, and takes in whatever near it has the same colour, right up to its edges."""
    sums = np.concatenate([small * sure, [sure, sure * sure]])
    # The sky's colour from near by where there is some, and from further off elsewhere.
    close, far = blur(sums, 1.5), blur(sums, _REACH_CELLS)
    local = close + 0.02 * far
    colour = (local[:3] / (local[3] + 1e-7)).repeat(2, axis=1).repeat(2, axis=2)
    gap = (picture.rgb - colour) / (colour.max(axis=0) + 0.05)
    # Brighter than the sky is a cloud or the sun, and darker is ground.
    lighter = gap.mean(axis=0)
    distance = np.abs(gap - lighter).sum(axis=0) * np.where(lighter > 0, 0.4, 1) + 0.7 * np.maximum(-lighter, 0)
    # Redder than the sky, and of skin's hue, is a face or brick, however bright. Haze is yellower.
    red, green, blue = picture.rgb
    distance += 3 * np.maximum(gap[0] - gap[1], 0) * ramp(np.minimum(red - green, 3 * (green - blue)), 0.04, 0.08)
    near = (ramp(far[3], 0.004, 0.06) * ramp(far[4] / (far[3] + 1e-7), 0, 0.65)).repeat(2, axis=0).repeat(2, axis=1)
    return (near * ramp(distance, 0.34, 0.14)).astype(np.float32)


def _is_cool(rgb: Array) -> Array:
    return ramp((rgb[2] - rgb[:2].max(axis=0)) / (rgb[2] + 0.02), -0.1, -0.03)


def _seeds(rgb: Array, rough: Array) -> tuple[Array, Array]:
    """What looks like sky in this frame, and where there is no edge.

    Sky is bright, blue or white, smooth, and joined to the top of the frame by more of the same.
    """
    red, green, blue = rgb
    brightest = float(np.partition(blue, -blue.size // 25, axis=None)[-blue.size // 25]) + 0.02
    coolness = (blue - np.maximum(red, green)) / (blue + 0.02)
    # A deep blue sky need not be bright, and a burnt-out one need not be blue.
    bright = ramp(blue / brightest + 1.2 * np.maximum(coolness, 0), 0.6, 0.78)
    cool = ramp(coolness + 0.15 * ramp(blue / brightest, 0.8, 1), -0.08, -0.01)
    smooth = ramp(rough / brightest, 0.07, 0.03)
    likely = bright * cool * smooth
    joined = np.empty_like(likely)
    above = np.ones(likely.shape[1], np.float32)
    for row, line in enumerate(likely):
        joined[row] = np.minimum(line, above)
        # The sky may spread sideways, and skip a wire or a branch.
        above = np.maximum(joined[row], 0.8 * above) if row else joined[row] + 0.6
        for step in (1, 2):
            above[step:] = np.maximum(above[step:], above[:-step])
            above[:-step] = np.maximum(above[:-step], above[step:])
    # It goes on, whatever its colour, for as far as there is no edge. A mask that ended in open sky would show.
    passable = ramp(rough / brightest, 0.05, 0.025) * ramp(rgb.max(axis=0) / brightest, 0.15, 0.25)
    seeds = spread(ramp(joined, 0.3, 0.55), passable)
    # What reaches the bottom of the frame as well has no ground to be darker than: a road, a wall, or only sky.
    return seeds * ramp(seeds[-len(seeds) // 6 :].mean(), 0.8, 0.55), passable


def spread(values: Array, passable: Array) -> Array:
    for _ in range(2):
        values = _flooded(_flooded(values, passable).T, passable.T).T
    return values


def _flooded(values: Array, passable: Array) -> Array:
    """Spreads values up and down, each limited by the least passable cell on its way. Steps double in length."""
    values, way, step = values.copy(), np.minimum(passable[1:], passable[:-1]), 1
    while step < len(values):
        values[step:] = np.maximum(values[step:], np.minimum(values[:-step], way))
        values[:-step] = np.maximum(values[:-step], np.minimum(values[step:], way))
        way, step = np.minimum(way[step:], way[:-step]), 2 * step
    return values


def roughness(luma: Array) -> Array:
    across, down = np.abs(np.diff(luma, axis=1, append=luma[:, -1:])), np.abs(np.diff(luma, axis=0, append=luma[-1:]))
    return across + down
