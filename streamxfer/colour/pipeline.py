"""Colour management: from a frame's codes to the colours that a look works on, and from those to the output's."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

from streamxfer.colour.hdr import HLG, PQ, hdr_to_bt709
from streamxfer.colour.overrides import AS_TAGGED, InputOverrides
from streamxfer.colour.spaces import BT709, PRIMARIES, bt709_from
from streamxfer.colour.transform import IDENTITY, Clamp, Transform
from streamxfer.errors import StreamxferError

# Numbers from ITU-T H.273.
UNSPECIFIED = 2
RGB_MATRIX = 0
MATRIX_NAMES = {1: "bt709", 4: "fcc", 5: "bt601", 6: "bt601", 7: "smpte240m", 9: "bt2020", 10: "bt2020"}
MATRIX_NUMBERS = {"bt601": 6, "bt709": 1, "bt2020": 9}
_SRGB_TRANSFER = 13


@dataclass(frozen=True)
class ColourInfo:
    """A frame's colour tags, by their numbers in ITU-T H.273."""

    matrix: int = 1
    full_range: bool = False
    primaries: int = 1
    transfer: int = 1

    def stored_as(self, rgb: bool) -> ColourInfo:
        """The tags of the same colours in an RGB pixel format, or in a YUV one."""
        if rgb:
            return replace(self, matrix=RGB_MATRIX, full_range=True)
        if self.matrix != RGB_MATRIX:
            return self
        primaries = BT709 if self.primaries == UNSPECIFIED else self.primaries
        return ColourInfo(1, False, primaries, 1 if self.transfer in (UNSPECIFIED, _SRGB_TRANSFER) else self.transfer)


# Pictures, arrays and screens.
SRGB = ColourInfo(RGB_MATRIX, True)


@dataclass(frozen=True, eq=False)
class ColourPipeline:
    """Input → working → output. The working colours are gamma-encoded RGB in standard range."""

    input: ColourInfo = SRGB
    output: ColourInfo = SRGB
    to_working: Transform = IDENTITY
    to_output: Transform = IDENTITY
    notices: tuple[str, ...] = ()

    @property
    def is_hdr(self) -> bool:
        return self.input.transfer in (HLG, PQ)

    def around(self, graded: bool) -> tuple[Transform, Transform]:
        """What goes before and after the look. With no look between them, a way there and back would only clip."""
        return (self.to_working, self.to_output) if graded or self.to_output is IDENTITY else (IDENTITY, IDENTITY)


@lru_cache(maxsize=16)
def colour_pipeline(
    tagged: ColourInfo,
    overrides: InputOverrides = AS_TAGGED,
    wanted: ColourInfo | None = None,
    *,
    works_in_bt709: bool = False,
    name: str = "the frame",
) -> ColourPipeline:
    """With nothing `wanted`, the output keeps all that it can of the input's tags.

    A look that measures colours `works_in_bt709`. Any other works on the primaries that the footage has.
    """
    given = _overridden(tagged, overrides)
    if given.matrix not in (*MATRIX_NAMES, RGB_MATRIX):
        raise StreamxferError(
            f"{name}: its colour matrix, {given.matrix} of ITU-T H.273, is not supported; "
            "if that tag is wrong, give --input-matrix"
        )
    standard = wanted or replace(given, matrix=1 if given.matrix > 8 else given.matrix, primaries=BT709, transfer=1)
    hdr = {HLG: "HLG", PQ: "PQ"}.get(given.transfer)
    if lut := overrides.input_lut:
        notices = (f"the input is {hdr} HDR, and --input-lut replaces its tone mapping",) if hdr else ()
        return ColourPipeline(
            given, standard, lut.transform().then(IDENTITY if lut.stays_in_gamut else Clamp()), notices=notices
        )
    if hdr:
        notice = f"{hdr} HDR was tone-mapped to BT.709; the output is not HDR"
        return ColourPipeline(given, standard, hdr_to_bt709(given.transfer, given.primaries), notices=(notice,))
    output = wanted or given
    if given.primaries in PRIMARIES and given.primaries != BT709:
        narrowing = bt709_from(given.primaries)
        if output.primaries != given.primaries:
            return ColourPipeline(given, output, narrowing.into)
        if works_in_bt709:
            return ColourPipeline(given, output, narrowing.into, narrowing.back)
    return ColourPipeline(given, output)


def _overridden(tagged: ColourInfo, overrides: InputOverrides) -> ColourInfo:
    if tagged.matrix == RGB_MATRIX:
        return tagged
    given = replace(
        tagged,
        matrix=MATRIX_NUMBERS.get(overrides.input_matrix or "", tagged.matrix),
        full_range=overrides.input_range == "full" if overrides.input_range else tagged.full_range,
    )
    implied = given.matrix == 1 and given.primaries == given.transfer == UNSPECIFIED
    return replace(given, primaries=BT709, transfer=1) if implied else given
