"""EXR holds linear light: a scene's, unless it says that it holds a screen's."""

import av

from streamxfer.colour.transform import LINEAR_TO_SRGB
from streamxfer.media.formats import float_frame, float_planes

# An attribute of the files that we write from footage which had been rendered already.
MARK = "displayReferred"


def as_shown(frame: av.VideoFrame, is_marked: bool) -> av.VideoFrame:
    """In whole, finite floats. A marked frame is gamma-encoded again, as it was before it was written."""
    planes = float_planes(frame)
    if not is_marked:
        return float_frame(planes, frame)
    planes = [plane.astype("f4") for plane in planes]
    encoded = float_frame([*(LINEAR_TO_SRGB(plane) for plane in planes[:3]), *planes[3:]], frame)
    encoded.color_trc = 1
    return encoded
