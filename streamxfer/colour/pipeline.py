"""Colour management: from a frame's codes to the colours that a look works on, and from those to the output's."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

from streamxfer.colour.cameras import to_scene_light
from streamxfer.colour.hdr import HLG, PQ, bt709_to_hdr, hdr_to_bt709, hdr_to_hdr
from streamxfer.colour.overrides import AS_TAGGED, InputOverrides
from streamxfer.colour.spaces import BT709, BT2020, PRIMARIES, Primaries, bt709_from, linear_to_bt709
from streamxfer.colour.transform import IDENTITY, SRGB_TO_LINEAR, Clamp, Rendering, Transform, chain
from streamxfer.errors import StreamxferError

# Numbers from ITU-T H.273.
UNSPECIFIED = 2
RGB_MATRIX, LINEAR = 0, 8
MATRIX_NAMES = {1: "bt709", 4: "fcc", 5: "bt601", 6: "bt601", 7: "smpte240m", 9: "bt2020", 10: "bt2020"}
MATRIX_NUMBERS = {"bt601": 6, "bt709": 1, "bt2020": 9}
HDR_NAMES = {HLG: "HLG", PQ: "PQ"}
_SRGB_TRANSFER = 13


@dataclass(frozen=True)
class ColourInfo:
    """A frame's colour tags, by their numbers in ITU-T H.273."""

    matrix: int = 1
    full_range: bool = False
    primaries: int = 1
    transfer: int = 1
    # Of linear light whose primaries have no number.
    chromaticities: Primaries | None = None

    @property
    def gamut(self) -> Primaries:
        return self.chromaticities or PRIMARIES.get(self.primaries, PRIMARIES[BT709])

    def stored_as(self, rgb: bool) -> ColourInfo:
        """The tags of the same colours in an RGB pixel format, or in a YUV one."""
        if rgb:
            return replace(self, matrix=RGB_MATRIX, full_range=True)
        if self.matrix != RGB_MATRIX:
            return self
        primaries = BT709 if self.primaries == UNSPECIFIED else self.primaries
        matrix = 9 if self.transfer in HDR_NAMES else 1
        return ColourInfo(
            matrix, False, primaries, 1 if self.transfer in (UNSPECIFIED, _SRGB_TRANSFER) else self.transfer
        )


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
    # Straight from input to output, for when there is no look. Going through the working colours could clip.
    ungraded: Transform = IDENTITY
    # Only from HDR to HDR: like `to_output`, but it does not undo the tone mapping.
    unexpanded: Transform | None = None
    # Whether the input is a scene's light, which the working colours are rendered from.
    is_scene: bool = False

    @property
    def is_hdr(self) -> bool:
        return self.input.transfer in (HLG, PQ)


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
    hdr, space = HDR_NAMES.get(given.transfer), overrides.input_space or "linear" * (given.transfer == LINEAR)
    standard = ColourInfo(1 if given.matrix > 8 else given.matrix, given.full_range)
    if overrides.input_lut or space:
        flag, lut = "--input-lut" if overrides.input_lut else "--input-space", overrides.input_lut
        if lut:
            into = lut.transform().then(IDENTITY if lut.stays_in_gamut else Clamp())
        else:
            into = to_scene_light(space, given.gamut).then(Rendering())
        notices = (f"the input is {hdr} HDR, and {flag} replaces its tone mapping",) if hdr else ()
        return _through(given, wanted or standard, into, notices, is_scene=not lut)
    if hdr:
        into = hdr_to_bt709(given.transfer, given.primaries)
        if wanted and wanted.transfer in HDR_NAMES:
            back, low = (bt709_to_hdr(wanted.transfer, given.primaries, expands) for expands in (True, False))
            plain = IDENTITY if wanted.transfer == given.transfer else hdr_to_hdr(given.transfer, wanted.transfer)
            return ColourPipeline(given, wanted, into, back, ungraded=plain, unexpanded=low)
        notice = f"{hdr} HDR was tone-mapped to BT.709, so the output is not HDR; --output-space same keeps it"
        return _through(given, wanted or standard, into, (notice,))
    output = wanted or given
    if given.primaries in PRIMARIES and given.primaries != BT709:
        narrowing = bt709_from(given.primaries)
        if output.primaries != given.primaries or output.transfer in (*HDR_NAMES, LINEAR):
            return _through(given, output, narrowing.into)
        if works_in_bt709:
            return ColourPipeline(given, output, narrowing.into, narrowing.back)
    return _through(given, output, IDENTITY)


def _through(
    given: ColourInfo, output: ColourInfo, into: Transform, notices: tuple[str, ...] = (), is_scene: bool = False
) -> ColourPipeline:
    back = IDENTITY
    if output.transfer in HDR_NAMES:
        back = bt709_to_hdr(output.transfer, output.primaries, expands=is_scene)
    elif output.transfer == LINEAR:
        back = chain(Rendering(undone=True) if is_scene else SRGB_TO_LINEAR)
        back = back.then(linear_to_bt709(output.chromaticities).inverse()) if output.chromaticities else back
    return ColourPipeline(given, output, into, back, notices, into.then(back), is_scene=is_scene)


def output_tags(pipeline: ColourPipeline, space: str) -> ColourInfo:
    """For --output-space, of footage whose standard-range output has this pipeline."""
    given = pipeline.input
    is_hdr = given.transfer in HDR_NAMES
    transfer = {"hlg": HLG, "pq": PQ, "same": given.transfer if is_hdr else 0}.get(space)
    if not transfer:
        return pipeline.output
    return replace(given, transfer=transfer) if is_hdr else ColourInfo(9, False, BT2020, transfer)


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
