"""A night's mattes and shading for one frame, from its masks and its lights."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.colour.filters import shrink
from streamxfer.colour.grade import Matte
from streamxfer.mattes.faces import Faces
from streamxfer.mattes.people import Figures
from streamxfer.mattes.sky import Sky
from streamxfer.operations.base import Overlays
from streamxfer.operations.night import tuning
from streamxfer.operations.night.lights import lights_in
from streamxfer.operations.night.shading import overlays
from streamxfer.operations.night.sightings import Sightings
from streamxfer.operations.night.stars import SKY_DRIFT, stars_in

if TYPE_CHECKING:
    from streamxfer.operations.night import Night


def tracks_of(night: Night) -> tuple[Track, ...]:
    return *[Sightings()] * bool(night.lit), *[SKY_DRIFT] * bool(night.stars)


def overlays_of(night: Night, view: FrameView, strength: float) -> Overlays:
    undone, lights, shine = view.frame.fade.undone.matrix.astype(np.float32), {}, None
    sky = Sky().settled(view)
    if night.lit and view.picture and (found := lights_in(view, sky)):
        lights["lights"], shine = Matte(found.plane @ undone), night.lit * found.shine
    faces = shrink(Faces().mask(view), 2) if view.tracks.by_model and not night.keyed else None
    people = Figures().settled(view) if night.keyed and view.tracks.by_model else None
    placed = overlays(night.recipe, sky, faces, shine, view.size, strength, night.fall_off, people)
    # Stars come out last.
    amount = tuning.STARRIEST * night.stars**2 * strength**4
    stars = stars_in(view, amount) if amount and view.picture else None
    return placed._replace(mattes={**placed.mattes, **lights}, spots={"sky": stars} if stars else {})
