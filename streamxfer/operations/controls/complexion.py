"""What --protect-skin measures: the colour of the faces that a step is given. It changes nothing itself."""

from dataclasses import dataclass

from streamxfer.analysis.sample import Observation
from streamxfer.mattes.skin import Complexion
from streamxfer.operations.base import Needs
from streamxfer.operations.neutral import Neutral

FACES = "faces"


@dataclass(frozen=True)
class FaceColour(Neutral):
    measures = reads_content = True

    @property
    def needs(self) -> Needs:
        return Needs(model_mattes=(FACES,))

    def summarised(self, observed: Observation) -> Complexion:
        return Complexion.of(observed.colours, observed.mask(FACES))
