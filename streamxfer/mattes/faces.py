"""Faces. Without the model, a face is whatever has the colour of skin."""

import numpy as np

from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.analysis.tracks import FrameView
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Selection
from streamxfer.mattes.coarse import Coarse
from streamxfer.mattes.skin import skin_likeness
from streamxfer.mattes.teachers.snapping import voted_if_present
from streamxfer.vision.guided import Refinement

# Log-odds: as the model's best rise from the first to the second, faces appear at all.
_SOME_FACE = 1.0, 2.5
# The head is trained on ellipses, which leave a face's rim out.
_BIAS, _VOTE = 0.8, 3.0


class Faces(Coarse):
    word = "faces"
    refinements = (
        Refinement(smoothing_seconds=0.12, window_cells=2.0, edge=0.03, gain=1.4, bias=0.12),
        Refinement(smoothing_seconds=0.08, window_cells=1.0, edge=0.04, gain=1.5, bias=0.2),
    )

    @classmethod
    def parse(cls, argument: str | None) -> Selection:
        from streamxfer.mattes.parts import CloseFaces

        super().parse(argument)
        return CloseFaces()

    @staticmethod
    def by_rules(view: FrameView, state: None) -> tuple[Array, None]:
        return skin_likeness(np.moveaxis(view.restored.rgb, 0, -1)), None

    @staticmethod
    def snapped(logits: Array, picture: Thumbnail) -> Array:
        return voted_if_present(logits, picture, _SOME_FACE, _BIAS, _VOTE)
