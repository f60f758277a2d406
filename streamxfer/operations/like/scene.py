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
from streamxfer.operations.balance.faces import FaceLight
from streamxfer.operations.like import tuning
from streamxfer.operations.like.agreement import agreed
from streamxfer.operations.like.palette import Palette


class Scene(NamedTuple):
    whole: Palette
    ground: Palette
    sky: Intermittent
    faces: Complexion
    face_light: FaceLight
    # The mean tone of all but sky and faces, and that of people.
    room: float

    people: Intermittent
    content: Array | float

    @staticmethod
    def of(observed: Observation) -> Scene:
        step = max(round(len(observed.colours) / tuning.SAMPLE_COLOURS), 1)
        tone, tint = Colours.of(observed.colours[::step])
        order = tone.argsort()
        colours = Colours(tone[order], tint[order])
        sky, people, faces = (observed.mask(word)[::step][order] for word in ("sky", "people", "faces"))
        # Clothes say little of the light, and faces are matched separately.
        telling = (1 - tuning.PEOPLE_LEFT_OUT * people) * (1 - faces)
        visible = ramp(colours.tone, *tuning.VISIBLE_TONES)
        of_light = agreed(colours.tint, observed.places[::step][order], telling * visible)
        whole = ground = above = Palette.of(colours, np.ones_like(sky), telling, of_light)
        if presence := float(ramp(float(sky.mean()), *tuning.SKY_SHARES)):
            ground = Palette.of(colours, 1 - (1 - tuning.SKY_IN_GROUND) * sky, telling, of_light)
            above = Palette.of(colours, sky * sky, telling, agreed=None)
        figures = Intermittent(
            float(np.average(colours.tone, weights=people + 1e-6)), float(ramp(people.mean(), *tuning.PEOPLE_SHARES))
        )
        skin = Complexion.of(observed.colours, observed.mask("faces"))
        room = float(np.average(colours.tone, weights=(1 - faces) * (1 - tuning.LONE_SKY * sky) + 1e-6))
        light = FaceLight.of(observed)
        return Scene(whole, ground, Intermittent(above, presence), skin, light, room, figures, observed.content)

    def likeness(self, other: Scene) -> float:
        """The cosine between what the two show: about 0.05 for any two pictures, and over 0.4 for two of a kind."""
        norms = float(np.linalg.norm(self.content) * np.linalg.norm(other.content))
        return float(np.sum(self.content * other.content)) / norms if norms else 0.0

    def distance(self, other: Scene) -> float:
        """Roughly how far apart the two would put a grade, as a share of full scale."""
        sky = self.sky.presence * self.sky.summary.distance(other.sky.summary)
        faces = self.faces.presence * float(np.abs(self.faces.colour - other.faces.colour).mean())
        faces += abs(self.face_light.middling_skin() - other.face_light.middling_skin()) / 2
        presences = abs(self.sky.presence - other.sky.presence) + abs(self.faces.presence - other.faces.presence)
        presences += abs(self.people.presence - other.people.presence)
        content = float(np.linalg.norm(self.content - other.content))
        colours = max(self.whole.distance(other.whole), self.ground.distance(other.ground), sky / 2, faces / 2)
        return colours + tuning.CONTENT_DISTANCE * (presences + content)
