"""What colours a picture's codes stand for: by its ICC profile, or else by its EXIF tags or PNG chunks."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from streamxfer.base.errors import StreamxferError
from streamxfer.colour.icc import Profile, converted, matrix_profile, profile_of
from streamxfer.colour.pipeline import HDR_NAMES, SRGB, UNSPECIFIED, ColourInfo
from streamxfer.colour.spaces import ADOBE_GAMMA, ADOBE_RGB, BT709, PRIMARIES, Primaries, usable_primaries
from streamxfer.colour.transform import Array
from streamxfer.media.arrays import array_of, is_image

if TYPE_CHECKING:
    from PIL.Image import Exif, Image

_EXIF, _INTEROP = 0x8769, 0xA005
_COLOUR_SPACE, _GAMMA, _WHITE_POINT, _CHROMATICITIES, _INTEROP_INDEX = 0xA001, 0xA500, 0x013E, 0x013F, 1
# Values of EXIF's ColorSpace. Adobe RGB has none in the standard, but some cameras write this one.
_ADOBE, _UNCALIBRATED = 2, 0xFFFF
# Writers state sRGB's curve, and video's, as a gamma between these.
_USUAL_GAMMAS = 1.9, 2.45
# Chromaticities within this of BT.709's are sRGB's, or those of standard-definition video.
_NEAR_BT709 = 0.021
_UNUSABLE = "its colour profile is unusable, so the picture was taken as sRGB"


class Stated(NamedTuple):
    """A profile, or the numbers in ITU-T H.273 of the primaries and the transfer. With neither it is sRGB."""

    profile: Profile | None = None
    numbers: tuple[int, int] = UNSPECIFIED, UNSPECIFIED
    notices: tuple[str, ...] = ()


def seen(name: str, image: Image, exif: Exif) -> tuple[Array, Stated]:
    """Its RGB or RGBA codes, and what they stand for."""
    data = image.info.get("icc_profile") or b""
    # Nothing is written in the space of inks, or of tables that go one way, as a scanner's do.
    is_one_way = data[16:20] == b"RGB " and not profile_of(data).is_reversible and image.mode.startswith(("RGB", "P"))
    if not (is_one_way or image.mode == "LAB" or data[16:20] == image.mode.encode() == b"CMYK"):
        # The tags go first, because Pillow closes a TIFF once its pixels are read.
        said = stated(name, data, image.info | {"exif": exif}, is_grey=image.mode[0] in "1LIF")
        return array_of(image), said
    if image.mode == "LAB":
        from PIL import ImageCms

        data = ImageCms.ImageCmsProfile(ImageCms.createProfile("LAB")).tobytes()
    try:
        colours = converted(image if image.mode in ("CMYK", "LAB") else image.convert("RGB"), data, adobe := _adobe())
    except ValueError as error:
        raise _damaged(name, error) from None
    if image.has_transparency_data:
        colours.putalpha(image.convert("RGBA").getchannel("A"))
    return np.asarray(colours), Stated(adobe, notices=("its colours were converted to Adobe RGB",))


def array_and_colours(subject: Any) -> tuple[Array, ColourInfo]:
    """Of a caller's array, which is sRGB, or Pillow image."""
    if not is_image(subject):
        return array_of(subject), SRGB
    pixels, (profile, (primaries, transfer), _) = seen("the image", subject, subject.getexif())
    if (nclx := subject.info.get("nclx_profile")) and not subject.info.get("icc_profile"):
        primaries, transfer = nclx["color_primaries"], nclx["transfer_characteristics"]
    return pixels, replace(SRGB, primaries=primaries, transfer=transfer, profile=profile)


def stated(name: str, data: bytes, info: dict[Any, Any], is_grey: bool = False) -> Stated:
    """`data` is the ICC profile or empty, and `info` Pillow's, with `exif` as a parsed Exif."""
    if not data:
        return Stated(_of_chunks(info) or _of_exif(info.get("exif")))
    if data[36:40] != b"acsp" or data[16:20] not in (b"RGB ", b"GRAY" if is_grey else b""):
        # It says nothing of these pixels, so every viewer sets it aside.
        return Stated(notices=(_UNUSABLE,))
    profile = profile_of(bytes(data))
    if len(numbers := profile.tags.get(b"cicp", b"")[8:10]) == 2 and numbers[1] in HDR_NAMES:
        # Its curves or tables are a stand-in, for programs that know no HDR.
        return Stated(numbers=(numbers[0], numbers[1]))
    try:
        return Stated(profile if profile.coding else None)
    except ValueError as error:
        raise _damaged(name, error) from None


def _damaged(name: str, error: ValueError) -> StreamxferError:
    return StreamxferError(f"{name}: its colour profile is damaged ({error}); save the picture again with a sound one")


def _adobe() -> Profile:
    return matrix_profile(ADOBE_RGB, ADOBE_GAMMA, "Compatible with Adobe RGB (1998)")


def _of_chunks(info: dict[Any, Any]) -> Profile | None:
    """From PNG's gAMA and cHRM, which its sRGB chunk overrides."""
    if "srgb" in info:
        return None
    numbers = info.get("chromaticity", ())
    return _described(usable_primaries((*numbers[2:], *numbers[:2])), 1 / (info.get("gamma") or np.inf))


def _of_exif(exif: Any) -> Profile | None:
    """Cameras embed no profile. The DCF standard marks Adobe RGB as uncalibrated, with the index R03."""
    tags = exif.get_ifd(_EXIF) if exif else {}
    if (space := tags.get(_COLOUR_SPACE)) not in (_ADOBE, _UNCALIBRATED):
        return None
    # The index cannot be read from a file that its caller has closed.
    with suppress(KeyError, OSError, ValueError):
        if space == _ADOBE or exif.get_ifd(_INTEROP).get(_INTEROP_INDEX) == "R03":
            return _adobe()
    with suppress(KeyError, TypeError, ValueError):
        return _described(usable_primaries((*exif[_CHROMATICITIES], *exif[_WHITE_POINT])), float(tags.get(_GAMMA, 0)))
    return None


def _described(primaries: Primaries | None, gamma: float) -> Profile | None:
    """A `gamma` of 0 is unknown."""
    is_usual = not 0.1 < gamma < 10 or _USUAL_GAMMAS[0] < gamma < _USUAL_GAMMAS[1]
    if not primaries or np.abs(np.subtract(primaries, PRIMARIES[BT709])).max() < _NEAR_BT709:
        return None if is_usual else matrix_profile(PRIMARIES[BT709], gamma)
    is_adobe = np.abs(np.subtract(primaries, ADOBE_RGB)).max() < 1e-3
    return _adobe() if is_adobe and is_usual else matrix_profile(primaries, None if is_usual else gamma)
