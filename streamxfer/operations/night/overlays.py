"""A night's mattes and shading for one frame, from its masks and its lights."""

from functools import partial

import numpy as np

from streamxfer.analysis.proxy import pixels_in
from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.analysis.tracks import FrameView
from streamxfer.colour.filters import shrink
from streamxfer.colour.grade import Matte
from streamxfer.mattes.faces import Faces
from streamxfer.mattes.sky import Sky
from streamxfer.operations.base import Overlays
from streamxfer.operations.night.lights import lights_in
from streamxfer.operations.night.shading import overlays
from streamxfer.operations.night.tables import Nocturne


def overlays_of(recipe: Nocturne, view: FrameView, strength: float) -> Overlays:
    fade, lights, shine = view.frame.fade, {}, None
    if recipe.lights and view.picture:
        pixels = partial(pixels_in, view.picture, view.frame.area)
        plane, shine = lights_in(fade.undone_in(Thumbnail(view.proxy)).rgb, Sky().mask(view), pixels)
        lights["lights"] = Matte((plane.reshape(-1, 4) @ fade.undone.matrix.astype(np.float32)).reshape(plane.shape))
    faces = shrink(Faces().mask(view), 2) if view.tracks.by_model else None
    mattes, shadings = overlays(recipe, Sky().settled(view), faces, shine, view.size, strength)
    return Overlays({**mattes, **lights}, shadings)
