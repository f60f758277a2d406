"""All that --like measures of a picture."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.analysis.sample import Observation
from streamxfer.colour.averages import Intermittent
from streamxfer.colour.filters import ramp
from streamxfer.colour.oklab import Colours
from streamxfer.colour.transform import Array
from streamxfer.mattes.skin import Complexion
from streamxfer.operations.like.palette import Palette

# A sky counts from and in full at these shares of the picture.
_SKY_SHARES = 0.01, 0.06
# The ground keeps a little of the sky in it, so that it is still defined in a picture that is all sky.
_SKY_IN_GROUND = 0.15
# About so many colours are measured.
_COLOURS = 3072


class Scene(NamedTuple):
    whole: Palette
    ground: Palette
    sky: Intermittent
    faces: Complexion
    content: Array | float

    @staticmethod
    def of(seen: Observation) -> Scene:
        step = max(round(len(seen.colours) / _COLOURS), 1)
        tone, tint = Colours.of(seen.colours[::step])
        order = tone.argsort()
        colours, sky = Colours(tone[order], tint[order]), seen.mask("sky")[::step][order]
        whole = ground = above = Palette.of(colours, np.ones_like(sky))
        if presence := float(ramp(float(sky.mean()), *_SKY_SHARES)):
            ground, above = Palette.of(colours, 1 - (1 - _SKY_IN_GROUND) * sky), Palette.of(colours, sky * sky)
        return Scene(
            whole, ground, Intermittent(above, presence), Complexion.of(seen.colours, seen.mask("faces")), seen.content
        )

    def likeness(self, other: Scene) -> float:
        """The cosine between what the two show: about 0.05 for any two pictures, and over 0.4 for two of a kind."""
        norms = float(np.linalg.norm(self.content) * np.linalg.norm(other.content))
        return float(np.sum(self.content * other.content)) / norms if norms else 0.0

    def distance(self, other: Scene) -> float:
        """As a Palette's."""
        sky = self.sky.presence * self.sky.summary.distance(other.sky.summary)
        faces = self.faces.presence * float(np.abs(self.faces.colour - other.faces.colour).mean())
        comings = abs(self.sky.presence - other.sky.presence) + abs(self.faces.presence - other.faces.presence)
        content = float(np.linalg.norm(self.content - other.content))
        return max(self.whole.distance(other.whole), self.ground.distance(other.ground), sky / 2, faces / 2) + 0.04 * (
            comings + content
        )
