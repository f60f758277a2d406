"""--key-light: people get more light than what is around them, and most on one side."""

from functools import lru_cache

import numpy as np

from streamxfer.analysis.tracks import FrameView
from streamxfer.colour.filters import blur, ramp
from streamxfer.colour.grade import Layer, Nodes, Shading, joined
from streamxfer.colour.transform import Affine, Array, RollOff, Transform, chain
from streamxfer.mattes.logits import Content
from streamxfer.mattes.subjects import Shape, Subjects
from streamxfer.operations.base import Keying
from streamxfer.operations.controls.transforms import white_balance
from streamxfer.operations.controls.trims import GAMMA
from streamxfer.operations.lighting import tuning
from streamxfer.operations.lighting.canvas import Canvas, shifted


def key_lit(view: FrameView, look: Nodes, keyed: Transform | None, stops: float, how: Keying) -> Nodes:
    """`keyed` takes the place of the look on people. It leaves room under white for their light."""
    room, rim = _room(round(stops * how.room * _looked(view), 3)), how.rim * Subjects().are_outlined(view)
    if not Subjects().mask(view).any():
        return joined((*look, *room))
    own = stops * (1 - how.room)
    canvas, amount = Canvas(view, bool(rim)), min(stops, 1) * (1 - how.room / 2)
    shading = _shading(canvas, Subjects().shapes(view), own, amount, rim)
    if keyed:
        return (Layer(Subjects().matte(view), (keyed, shading), (*look, *room)),)
    # The shoulder brings the lit white back to 1.
    shoulder = chain(RollOff(0, min(2 ** (own / GAMMA) - 1 + tuning.SHOULDER * amount, 1)))
    return (*look, Layer(Subjects().matte(view), (shading, shoulder), room))


def _looked(view: FrameView) -> float:
    """From 0 to 1. Live, nobody is found at first, and turning the room down then would darken the person too."""
    return float(view.settled(lambda key: np.array(Content() in key.values, np.float32))) ** 4


@lru_cache(maxsize=4)
def _room(stops: float) -> Nodes:
    """Dims and cools the surroundings. Gains taken at mid-grey stand in for a white balance, which costs more."""
    if not stops:
        return ()
    grey = np.full((1, 3), 0.5)
    gains = white_balance(-tuning.ROOM_COOLING * stops, 0)(grey)[0] / grey[0] * 2 ** (-stops / GAMMA)
    return (chain(Affine.of(gains)),)


def _shading(canvas: Canvas, shapes: list[Shape], stops: float, amount: float, rim: float) -> Shading:
    (deviation, shift, lead), plane = tuning.MODELLING, np.zeros((*canvas.shape, 4), np.float32)
    body = canvas.blurred(canvas.laid(*(each.mask for each in shapes)), deviation)
    facing = _facing(body, shift * canvas.cells)
    gain = 1 + amount * lead * facing / (body + 0.5)
    if rim:
        edge = amount * rim * canvas.laid(*map(_edge, shapes))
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
