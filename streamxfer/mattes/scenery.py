"""Animals and streets, as a night lights them. Colour rules cannot tell either."""

from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.colour.transform import Array
from streamxfer.mattes.coarse import Coarse
from streamxfer.mattes.teachers.snapping import voted_if_present
from streamxfer.vision.guided import Refinement

# Log-odds: the range over which each comes to be there at all, and the most that a pixel's neighbours can add.
_SOME_ANIMAL, _SOME_STREET, _VOTE = (0.8, 2.0), (2.2, 3.4), 3.0
_REFINEMENTS = (Refinement(smoothing_seconds=0.15, window_cells=1.6, edge=0.02, gain=1.4, bias=0.2),) * 2


class Animals(Coarse):
    word = "animals"
    requires_model = True
    refinements = _REFINEMENTS

    @staticmethod
    def snapped(logits: Array, picture: Thumbnail) -> Array:
        return voted_if_present(logits, picture, _SOME_ANIMAL, 0.0, _VOTE)


class Street(Coarse):
    word = "street"
    requires_model = True
    refinements = _REFINEMENTS

    @staticmethod
    def snapped(logits: Array, picture: Thumbnail) -> Array:
        return voted_if_present(logits, picture, _SOME_STREET, 0.0, _VOTE)
