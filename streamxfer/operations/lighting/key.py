"""--key-light: people get more light than what is around them, and most on one side."""

from functools import lru_cache

import numpy as np

from streamxfer.analysis.canvas import Canvas
from streamxfer.colour.filters import blur, ramp
from streamxfer.colour.grade import Layer, Nodes, Shading, joined
from streamxfer.colour.transform import Affine, Array, RollOff, Transform, chain
from streamxfer.operations.base import Keying
from streamxfer.operations.controls.transforms import white_balance
from streamxfer.operations.controls.trims import GAMMA
from streamxfer.operations.lighting import tuning
from streamxfer.operations.lighting.plane import Grid, shifted
from streamxfer.probes.people import Shape, Subjects


def key_lit(canvas: Canvas, people: Subjects, look: Nodes, keyed: Transform | None, stops: float, how: Keying) -> Nodes:
    """`keyed` takes the place of the look on people. It leaves room under white for their light."""
    room, rim = _room(round(stops * how.room * people.certainty, 3)), how.rim * people.is_outlined
    if not people.matte:
        return joined((*look, *room))
    own, amount = stops * (1 - how.room), min(stops, 1) * (1 - how.room / 2)
    shading = _shading(Grid(canvas, bool(rim)), people.shapes, own, amount, rim)
    if keyed:
        return (Layer(people.matte, (keyed, shading), (*look, *room)),)
    # The shoulder brings the lit white back to 1.
    shoulder = chain(RollOff(0, min(2 ** (own / GAMMA) - 1 + tuning.SHOULDER * amount, 1)))
    return (*look, Layer(people.matte, (shading, shoulder), room))


@lru_cache(maxsize=4)
def _room(stops: float) -> Nodes:
    """Dims and cools the surroundings. Gains taken at mid-grey stand in for a white balance, which costs more."""
    if not stops:
        return ()
    grey = np.full((1, 3), 0.5)
    gains = white_balance(-tuning.ROOM_COOLING * stops, 0)(grey)[0] / grey[0] * 2 ** (-stops / GAMMA)
    return (chain(Affine.of(gains)),)


def _shading(grid: Grid, shapes: list[Shape], stops: float, amount: float, rim: float) -> Shading:
    (deviation, shift, lead), plane = tuning.MODELLING, np.zeros((*grid.shape, 4), np.float32)
    body = grid.blurred(grid.laid(*(each.mask for each in shapes)), deviation)
    facing = _facing(body, shift * grid.cells)
    gain = 1 + amount * lead * facing / (body + 0.5)
    if rim:
        edge = amount * rim * grid.laid(*map(_edge, shapes))
        gain += tuning.RIM_GAIN * edge
        plane[..., :3] = edge[..., None] * np.array(tuning.RIM_SHEEN, np.float32)
    plane[..., 3] = gain * 2 ** (stops / GAMMA)
    return Shading(plane)


def _facing(soft: Array, cells: Array | float) -> Array:
    """How much more of a figure lies behind each cell than before it, as the light sees it."""
    way = np.multiply(cells, tuning.TOWARDS_KEY)
    return shifted(soft, -way) - shifted(soft, way)


@lru_cache(maxsize=32)
def _edge(shape: Shape) -> Array:
    """The side that faces the light. It is wider on somebody who is near."""
    mask, outline = shape.mask, sum(np.abs(np.diff(shape.mask, axis=axis)).sum() for axis in (0, 1))
    cells = float(np.clip(tuning.RIM[0] * 2 * mask.sum() / (outline + 1), *np.multiply(tuning.RIM[1], min(mask.shape))))
    return np.square(ramp(_facing(blur(mask, round(cells, 1)), cells), 0, 0.5))
