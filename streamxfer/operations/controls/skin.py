"""A look that spares skin."""

import numpy as np

from streamxfer.colour.spaces import LUMA, saturation_matrix
from streamxfer.colour.transform import Affine, Regions, Transform, chain, mix
from streamxfer.mattes.skin import EDGE, Skin
from streamxfer.operations.controls import tuning


def protecting_skin(transform: Transform, skin: Skin) -> Transform:
    # Darker skin has less chroma in codes, so the chroma that is kept follows the look's brightness.
    dimming = float(np.clip(transform(skin.colours[1]) @ LUMA / (skin.colours[1] @ LUMA), 0, 1))
    spared = mix(chain(Affine.of(dimming)), transform, saturation_matrix(tuning.SKIN_COLOUR_SHARE))
    others = Affine.of(0.0, [EDGE, 0, 0]), transform
    return chain(Regions((others, *((offset, spared) for offset in skin.offsets()))))
