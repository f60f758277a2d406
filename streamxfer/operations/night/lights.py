"""The lights that stay lit in a night: their matte, and what they give off."""

import numpy as np

from streamxfer.analysis.canvas import Canvas
from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.colour.filters import ramp
from streamxfer.colour.grade import Matte
from streamxfer.colour.transform import Array
from streamxfer.operations.night import tuning
from streamxfer.probes.sightings import SUN, Sighting, keyed
from streamxfer.probes.tuning import PIXEL_KEYS


def drawn_lights(canvas: Canvas, lights: list[Sighting]) -> tuple[Matte, Array]:
    """Their guided matte, and their shine, of shape (3, rows, columns)."""
    rgb = canvas.fade.undone_in(Thumbnail(canvas.proxy)).rgb
    plane, shine, shorter = np.zeros((*rgb.shape[1:], 4), np.float32), np.zeros_like(rgb), min(rgb.shape[1:])
    for light in sorted(lights, key=lambda light: light.sureness):
        (largest, edge), (times, margin, soft) = tuning.MOON, tuning.AROUND_A_LAMP
        if light.kind == SUN:
            inner, outer = (min(light.radius * shorter + 1, largest * shorter) + way * edge for way in (-1, 1))
        else:
            inner, outer = (times * light.radius * shorter + margin + more for more in (0, soft))
        weights = light.sureness * ramp(light.distances(rgb.shape[1:]), outer, inner)
        plane += weights[..., None] * (np.array(PIXEL_KEYS[int(light.kind)], np.float32) - plane)
        burning = ramp(keyed(int(light.kind), rgb), *tuning.GLOWS)
        shine += weights * burning * (0.5 if light.kind == SUN else rgb**2)
    return Matte(plane @ canvas.fade.undone.matrix.astype(np.float32)), shine
