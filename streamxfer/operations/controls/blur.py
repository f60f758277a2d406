"""--blur, as a lens gives it: a disc in linear light, of only what is inside the matte, so that nothing has a halo."""

from functools import lru_cache

import numpy as np

from streamxfer.analysis.canvas import Canvas
from streamxfer.analysis.pictures import shrunk_planes
from streamxfer.base.opencv import opencv
from streamxfer.colour.grade import Grade, Grain, Layer, Matte, Nodes, Shading, Weights
from streamxfer.colour.planes import FLOAT_RGB, Planes
from streamxfer.colour.transform import LINEAR_TO_SRGB, SRGB_TO_LINEAR, Affine, Array, Clamp, chain
from streamxfer.kernel.render import render_planes, to_rgb
from streamxfer.mattes.base import FULL, NONE
from streamxfer.operations.controls import tuning
from streamxfer.vision.working import scaled

USER = "--blur"
_TO_LIGHT, _FROM_LIGHT = chain(Clamp(), SRGB_TO_LINEAR), chain(LINEAR_TO_SRGB)


def blurred(canvas: Canvas, given: Nodes, matte: Array | None, radius: float) -> Nodes:
    """Nodes that give the blur of what the `given` nodes make of the picture. There are none if it would not show.

    `matte` lies over what is graded, and `radius` is in shares of the whole picture's height.
    """
    picture = canvas.picture
    assert picture is not None
    whole, turn = picture.planes.area, picture.orientation
    if (radius_pixels := radius * (whole.width if turn.transpose else whole.height)) < tuning.LEAST_BLUR:
        return ()
    area, step = canvas.area.scaled(canvas.whole, whole), 2 ** max(int(np.log2(radius_pixels / tuning.BLUR_CELLS)), 0)
    small = shrunk_planes(picture.planes, area, (-(-area.width // step), -(-area.height // step)), keeps_light=True)
    upright = Planes(tuple(np.ascontiguousarray(turn.shown(each)) for each in small.components), small.encoding)
    nodes = tuple(node for node in given if not isinstance(node, Grain))
    light = to_rgb(upright, picture.pipeline.to_working, (*nodes, _TO_LIGHT))
    cv2, disc, size = opencv(USER), _disc(radius_pixels / step), light.shape[:0:-1]
    weights = np.ones(size[::-1], np.float32) if matte is None else _weights(matte, size)
    if small.alpha is not None:
        weights = weights * (turn.shown(small.alpha) / np.float32(small.encoding.peak) + np.float32(1e-3))
    total, *sums = (cv2.filter2D(each, -1, disc, borderType=cv2.BORDER_REFLECT) for each in (weights, *light * weights))
    # A Shading with no gain, on black, is its own colours.
    plane = np.zeros((4, *size[::-1]), np.float32)
    means = Planes(tuple(each / np.maximum(total, np.float32(1e-9)) for each in sums), FLOAT_RGB)
    render_planes(Grade(), means, Planes(tuple(plane[:3]), FLOAT_RGB), _FROM_LIGHT)
    return *NONE, Shading(np.moveaxis(plane, 0, -1))


def hiding(weights: Nodes) -> Matte | Weights:
    """The matte whose weights these nodes give, made whole wherever it is in doubt."""
    gain = np.float32(1 / tuning.BLUR_FROM)
    match weights:
        # One plane runs quicker than nodes do.
        case (Layer(Matte(plane), inside, outside),) if {inside, outside} == {FULL, NONE}:
            plane = plane * (gain if inside == FULL else -gain)
            plane[..., -1] += gain * (inside == NONE)
            return Matte(plane)
    return Weights((*weights, chain(Affine.of(float(gain)))))


def _weights(matte: Array, size: tuple[int, ...]) -> Array:
    """A cell at the matte's edge is partly of the other side, so it counts only where no other is in reach."""
    matte = matte if len(matte) < size[1] else scaled(matte, size)
    inner, (at_edge, outside) = opencv(USER).erode(matte, None), tuning.BLUR_WEIGHTS
    return scaled(inner * inner + at_edge * matte * matte + outside, size)


@lru_cache(maxsize=2)
def _disc(radius_cells: float) -> Array:
    reach = np.arange(-(furthest := int(radius_cells + 0.5)), furthest + 1)
    return (radius_cells + 0.5 - np.hypot(reach[:, None], reach)).clip(0, 1).astype(np.float32)
