"""Colour management: from a frame's codes to the colours that a look works on, and from those to the output's."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

from streamxfer.base.errors import StreamxferError
from streamxfer.colour.cameras import to_scene_light
from streamxfer.colour.hdr import HLG, PEAK_NITS, PQ, bt709_to_hdr, hdr_to_bt709, hdr_to_hdr, wide_to_hdr
from streamxfer.colour.icc import Profile, matrix_profile
from streamxfer.colour.overrides import AS_TAGGED, InputOverrides
from streamxfer.colour.spaces import (
    BT709,
    BT2020,
    PRIMARIES,
    Coding,
    Primaries,
    Space,
    coding_of,
    linear_to_bt709,
    number_of,
)
from streamxfer.colour.transform import IDENTITY, SRGB_TO_LINEAR, Clamp, Power, Rendering, Transform, chain

# Numbers from ITU-T H.273.
UNSPECIFIED = 2
RGB_MATRIX, LINEAR = 0, 8
MATRIX_NAMES = {1: "bt709", 4: "fcc", 5: "bt601", 6: "bt601", 7: "smpte240m", 9: "bt2020"}
MATRIX_NUMBERS = {"bt601": 6, "bt709": 1, "bt2020": 9}
HDR_NAMES = {HLG: "HLG", PQ: "PQ"}
_SRGB_TRANSFER, _CINEMA_TRANSFER, _XYZ = 13, 17, 10
_UNSUPPORTED_TRANSFERS = {9: "a logarithmic curve of 100:1", 10: "a logarithmic curve of 316:1"}
# SMPTE ST 428-1.
_CINEMA_CURVE = Space(chain(Power(2.6, 52.37 / 48)), chain(Power(1 / 2.6, (48 / 52.37) ** (1 / 2.6))))


@dataclass(frozen=True)
class ColourInfo:
    """A frame's colour tags, by their numbers in ITU-T H.273, and what its file says beside them."""

    matrix: int = 1
    full_range: bool = False
    primaries: int = 1
    transfer: int = 1
    # Of linear light whose primaries have no number.
    chromaticities: Primaries | None = None
    # It counts in place of the primaries and the transfer.
    profile: Profile | None = None
    # Of HDR: the light that becomes white in standard range.
    peak_nits: float = PEAK_NITS
    # The name of a colour space that the file states, and that is not supported.
    unsupported: str = ""

    @property
    def gamut(self) -> Primaries:
        own = self.profile.primaries if self.profile else self.chromaticities
        return own or PRIMARIES.get(self.primaries, PRIMARIES[BT709])

    @property
    def coding(self) -> Coding | None:
        """None for sRGB and all that counts as it, and for HDR and linear light."""
        if self.profile:
            return self.profile.coding
        if self.transfer == _CINEMA_TRANSFER:
            return coding_of(self.gamut, _CINEMA_CURVE)
        return (
            None if self.transfer in (*HDR_NAMES, LINEAR) or self.gamut == PRIMARIES[BT709] else coding_of(self.gamut)
        )

    def has_colours_of(self, other: ColourInfo) -> bool:
        """Whether the same RGB codes stand for the same colours in both, in standard range."""
        return self.coding is other.coding or (self.profile is not None and self.profile == other.profile)

    def for_video(self) -> ColourInfo:
        """Video has no profiles. It gets the profile's primaries if they have a number, and otherwise BT.2020's."""
        if not self.profile:
            return self
        return ColourInfo(self.matrix, self.full_range, number_of(self.gamut) or BT2020, 1)

    def for_picture(self) -> ColourInfo:
        """For standard-range RGB: its own profile, one with its gamut, or none where sRGB will do.

        A linear profile is not kept, because 8 bits of it would band.
        """
        if self.profile and self.profile.is_rgb and self.profile.is_reversible and not self.profile.is_linear:
            return replace(SRGB, profile=self.profile)
        is_wide = self.coding and self.gamut != PRIMARIES[BT709]
        return replace(SRGB, profile=matrix_profile(self.gamut)) if is_wide else SRGB

    def stored_as(self, rgb: bool) -> ColourInfo:
        """The tags of the same colours in an RGB pixel format, or in a YUV one."""
        if rgb:
            return replace(self, matrix=RGB_MATRIX, full_range=True)
        if self.matrix != RGB_MATRIX:
            return self
        primaries = BT709 if self.primaries == UNSPECIFIED else self.primaries
        matrix = 9 if self.transfer in HDR_NAMES or primaries == BT2020 else 1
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
    # Only from a wide gamut to one that can keep it: from the working colours to the input's codes.
    to_input: Transform | None = None
    # Whether the input is a scene's light, which the working colours are rendered from.
    is_scene: bool = False

    @property
    def kept(self) -> ColourInfo:
        """The colours for an output in standard range to keep: the input's, unless it is converted to BT.709."""
        return self.input if self.output.coding else SRGB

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

    A look that measures colours `works_in_bt709`. From video to video, any other works on the footage's own primaries.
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
    unsupported = "XYZ" if given.primaries == _XYZ else _UNSUPPORTED_TRANSFERS.get(given.transfer, given.unsupported)
    if unsupported:
        raise StreamxferError(
            f"{name}: it says that its colours are in {unsupported}, which is not supported; "
            "convert it to a usual space first, or give --input-space or --input-lut"
        )
    if hdr:
        into = hdr_to_bt709(given.transfer, given.primaries, peak_nits := given.peak_nits)
        if wanted and wanted.transfer in HDR_NAMES:
            back, low = (bt709_to_hdr(wanted.transfer, given.primaries, peak) for peak in (peak_nits, None))
            plain = (
                IDENTITY
                if wanted.transfer == given.transfer
                else hdr_to_hdr(given.transfer, wanted.transfer, peak_nits)
            )
            return ColourPipeline(given, wanted, into, back, ungraded=plain, unexpanded=low)
        notice = f"{hdr} HDR was tone-mapped to BT.709, so the output is not HDR; --output-space same keeps it"
        return _through(given, wanted or standard, into, (notice,))
    output, own = wanted or given.for_video(), given.coding
    if not own:
        return _through(given, output, IDENTITY)
    if given.has_colours_of(output) and not (works_in_bt709 or RGB_MATRIX in (given.matrix, output.matrix)):
        return ColourPipeline(given, output)
    clipped = _through(given, output, own.working.into)
    if given.profile and not given.profile.is_reversible:
        # With no way back into its space, nothing can be carried round a look.
        return replace(clipped, ungraded=_directly(own, output) or clipped.ungraded)
    if (direct := IDENTITY if given.has_colours_of(output) else _directly(own, output)) is None:
        return clipped
    return replace(clipped, ungraded=direct, to_input=own.working.back)


def _directly(given: Coding, output: ColourInfo) -> Transform | None:
    """With no clip to sRGB on the way. None if the output is sRGB."""
    if output.transfer in HDR_NAMES:
        return wide_to_hdr(given.light.into, output.transfer, output.primaries)
    if output.transfer == LINEAR:
        return given.light.into.then(linear_to_bt709(output.gamut).inverse())
    return given.light.into.then(output.coding.light.back) if output.coding else None


def _through(
    given: ColourInfo, output: ColourInfo, into: Transform, notices: tuple[str, ...] = (), is_scene: bool = False
) -> ColourPipeline:
    back = output.coding.working.back if output.coding else IDENTITY
    if output.transfer in HDR_NAMES:
        back = bt709_to_hdr(output.transfer, output.primaries, PEAK_NITS if is_scene else None)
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
    implied = given.matrix == 1 and not given.profile and given.primaries == given.transfer == UNSPECIFIED
    return replace(given, primaries=BT709, transfer=1) if implied else given
