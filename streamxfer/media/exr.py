"""EXR holds linear light: a scene's, unless it says that it holds a screen's, or names another encoding."""

from typing import NamedTuple

import av

from streamxfer.colour.hdr import HLG, PQ
from streamxfer.colour.icc import matrix_profile
from streamxfer.colour.pipeline import LINEAR, UNSPECIFIED
from streamxfer.colour.spaces import ACES_AP0, ACES_AP1, ADOBE_RGB, BT709, BT2020, PRIMARIES, Primaries, number_of
from streamxfer.colour.transform import LINEAR_TO_SRGB
from streamxfer.media.formats import Marks, float_frame, float_planes

# An attribute of the files that we write from footage which had been rendered already.
MARK = "displayReferred"
# By the words of the Color Interop Forum's IDs, such as lin_ap1_scene.
_GAMUTS = {
    "rec709": PRIMARIES[BT709],
    "srgb": PRIMARIES[BT709],
    "ap0": ACES_AP0,
    "ap1": ACES_AP1,
    "rec2020": PRIMARIES[BT2020],
    "p3d65": PRIMARIES[12],
    "adobergb": ADOBE_RGB,
}
_GAMMAS = {"srgb": None, "srgbe": None, "g18": 1.8, "g22": 2.2, "g24": 2.4, "g26": 2.6}
# With BT.709's primaries these are ordinary pictures and video.
_USUAL_CURVES = ("srgb", "srgbe", "g22", "g24")
_HDR = {"pq": PQ, "hlg": HLG}
_SAYS_NOTHING = ("", "data", "unknown")


class Reading(NamedTuple):
    """How the samples of a file are to be read."""

    marks: Marks
    # The numbers of its primaries and its transfer in ITU-T H.273.
    numbers: tuple[int, int] = UNSPECIFIED, LINEAR
    # Whether it is a screen's linear light.
    is_shown: bool = False


def space_of(colour_id: str, chromaticities: Primaries | None) -> Reading:
    """The chromaticities count before the ID's gamut."""
    if (bare := colour_id.rpartition(":")[2].lower()) in _SAYS_NOTHING:
        return Reading(Marks(chromaticities))
    curve, gamut_name, state, *_ = *bare.split("_"), "", ""
    if gamut := chromaticities or _GAMUTS.get(gamut_name):
        if curve == "lin":
            return Reading(Marks(gamut), is_shown=state == "display")
        if curve in _HDR and (number := number_of(gamut)):
            return Reading(Marks(), (number, _HDR[curve]))
        if curve in _GAMMAS:
            is_usual = curve in _USUAL_CURVES and number_of(gamut) == BT709
            return Reading(
                Marks(profile=None if is_usual else matrix_profile(gamut, _GAMMAS[curve])), (UNSPECIFIED,) * 2
            )
    return Reading(Marks(chromaticities, unsupported=f"{colour_id!r:.60}"), (UNSPECIFIED,) * 2)


def is_plain(colour_id: str) -> bool:
    """Whether it stands for a scene's linear BT.709."""
    return space_of(colour_id, PRIMARIES[BT709] if colour_id in _SAYS_NOTHING else None) == Reading(
        Marks(PRIMARIES[BT709])
    )


def as_shown(frame: av.VideoFrame, is_shown: bool) -> av.VideoFrame:
    """In whole, finite floats. A screen's light is gamma-encoded again, as it was before it was written."""
    planes, marks = float_planes(frame), Marks.of(frame)
    if not is_shown:
        return float_frame(planes, frame)
    planes = [plane.astype("f4") for plane in planes]
    encoded = float_frame([*(LINEAR_TO_SRGB(plane) for plane in planes[:3]), *planes[3:]], frame)
    encoded.color_trc = 1
    if marks.chromaticities:
        encoded.opaque = marks._replace(chromaticities=None, profile=matrix_profile(marks.chromaticities))
    return encoded
