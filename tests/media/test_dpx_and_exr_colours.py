"""What the headers of DPX and EXR say of their colours. The DPX files are laid out here, as SMPTE ST 268 has it."""

import struct
from pathlib import Path

import colour
import numpy as np
import pytest

import streamxfer as sx
from tests.media.test_gamuts import ADOBE, BT2020, P3, all_over, codes_in, derived, seen_in
from tests.media.test_renders import LIGHT, NEUTRAL, STILL, exr, graded, plain, shown
from tests.support import assert_within, decoded, ffmpeg, read, refusal, write_clip

UNSET = 0xFFFFFFFF


def dpx(samples, bits=10, descriptor=50, transfer=6, colorimetric=6, levels=(UNSET,) * 2, order=">", turn=0, packing=1):
    height, width = samples.shape[:2]
    rows = np.rint(samples).astype("u4").reshape(height, -1)
    if bits == 10:
        rows = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 3)))
        rows = (rows[:, ::3] << 20 | rows[:, 1::3] << 10 | rows[:, 2::3]) << 2 * (packing == 1)
    data = (rows << 4 * (bits == 12)).astype(f"{order}u{ {8: 1, 10: 4}.get(bits, 2) }").tobytes()
    head = bytearray(2048)
    struct.pack_into(order + "II8s4I", head, 0, 0x53445058, 2048, b"V2.0", 2048 + len(data), 1, 1664, 384)
    element = levels[0], levels[1], descriptor, transfer, colorimetric, bits, packing * (bits in (10, 12)), 0, 2048
    struct.pack_into(order + "2H2I4xI4xI4x4B2HI", head, 768, turn, 1, width, height, *element)
    Path("in.dpx").write_bytes(head + data)
    return "in.dpx"


@pytest.mark.parametrize(("bits", "order"), [(8, ">"), (10, ">"), (10, "<"), (12, "<"), (16, ">")])
@pytest.mark.parametrize(
    ("standard", "code", "is_legal"), [("BT.601", 7, True), ("BT.709", 6, True), ("BT.709", 5, False)]
)
def test_ycbcr_is_read_by_its_matrix_and_its_levels(standard, code, is_legal, bits, order):
    # One colour to a row, so that subsampling loses nothing.
    pixels = STILL[:, 30:31].repeat(16, axis=1)
    weights = colour.WEIGHTS_YCBCR[f"ITU-R {standard}"]
    y, cb, cr = np.moveaxis(
        colour.RGB_to_YCbCr(pixels / 255, weights, out_bits=bits, out_legal=is_legal, out_int=True), 2, 0
    )
    chroma, opaque = np.where(np.arange(16) % 2, cr, cb), np.full_like(y, 2**bits - 1)
    for descriptor, samples in enumerate([(chroma, y), (chroma, y, opaque), (cb, y, cr), (cb, y, cr, opaque)], 100):
        levels = (UNSET,) * 2 if is_legal else (0, 2**bits - 1)
        found = shown(dpx(np.dstack(samples), bits, descriptor, code, code, levels, order))
        assert_within(found, np.dstack([pixels, np.full_like(y, 255)]), 2 if bits == 8 else 0.6)


def test_ycbcr_has_its_chroma_where_ffmpeg_finds_it():
    luma, chroma = np.linspace(60, 200, 32), np.where(np.arange(32) % 2, np.linspace(100, 150, 32), 110)
    name = dpx(np.dstack([chroma, luma]).repeat(4, 0), 8, 100, 7, 7)
    assert_within(shown(name)[..., :3], decoded(name)[0], 3)


def test_ycbcr_that_is_packed_without_gaps_is_refused():
    with pytest.raises(sx.StreamxferError, match=r"in\.dpx: .*save it as an RGB DPX"):
        graded(dpx(np.full((8, 8, 3), 512), descriptor=102, packing=0))


@pytest.mark.parametrize(("bits", "descriptor"), [(8, 50), (10, 50), (12, 50), (16, 51), (10, 102)])
def test_lines_and_pages_run_in_every_direction(bits, descriptor):
    samples = np.dstack([STILL, STILL[..., :1]])[..., : 3 + (descriptor == 51)] * 2.0 ** (bits - 8)
    upright = shown(dpx(samples, bits, descriptor))
    for turn in range(1, 8):
        stored = samples[:: -1 if turn & 2 else 1, :: -1 if turn & 1 else 1]
        stored = stored.swapaxes(0, 1) if turn & 4 else stored
        assert_within(shown(dpx(stored, bits, descriptor, turn=turn)), upright, 0)


@pytest.mark.parametrize(("bits", "high"), [(10, 940), (10, UNSET), (8, 235), (12, 3760)])
def test_black_is_where_the_header_puts_it(bits, high):
    name = dpx((16 + STILL * (219 / 255)) * 2 ** (bits - 8), bits, levels=(16 << bits - 8, high))
    graded(name, "out.bmp")
    assert_within(read("out.bmp"), STILL, 1)


@pytest.mark.parametrize("code", [1, 13])
def test_adx_is_film_log_as_printing_density_is_and_keeps_its_codes(code):
    name = dpx(STILL * (1023 / 255), transfer=code, colorimetric=code, levels=(95, 685))
    assert "--input-space cineon" in graded(name, "out.dpx")
    assert_within(decoded("out.dpx")[0], STILL, 1)
    assert Path("out.dpx").read_bytes()[801] == code


def test_a_dpx_in_p3_is_read_as_that_and_stays_it():
    name = dpx((pixels := all_over(P3)) * (1023 / 255), colorimetric=15)
    graded(name, "out.dpx"), sx.grade("out.dpx", "out.png", NEUTRAL, depth=8)
    assert_within(seen_in(P3, "out.png"), pixels, 1)


def test_a_header_that_a_stream_would_lose_is_refused():
    for name in (dpx(STILL * 4.0, turn=1), exr("in.exr", {"RGB": LIGHT}, colorInteropID="lin_ap1_scene")):
        ffmpeg("-i", name, "-c copy in.mov")
        assert "name the picture's own file" in refusal("grade in.mov -o out.png --preset neutral")


def test_a_dpx_names_no_path():
    Path("private").mkdir()
    graded(dpx(STILL * 4.0), "private/out.dpx")
    header = Path("private/out.dpx").read_bytes()[:2048]
    assert b"private" not in header and Path.cwd().name.encode()[:8] not in header and not any(header[36:136])


@pytest.mark.parametrize(("curve", "tag", "code"), [("pq", "smpte2084", 17), ("hlg", "arib-std-b67", 19)])
def test_hdr_in_a_master_is_what_it_is_in_a_clip(curve, tag, code):
    write_clip("in.mkv", [STILL], encoding=f"-pix_fmt bgr0 -color_primaries bt2020 -color_trc {tag} -c:v ffv1")
    sx.grade("in.mkv", "clip.tif", NEUTRAL, depth=10)
    signal, wanted = (STILL / 255).astype("f4"), shown("clip.tif")
    assert_within(shown(exr("in.exr", {"RGB": signal}, colorInteropID=f"{curve}_rec2020_display")), wanted, 1)
    assert_within(shown(dpx(STILL * 257.0, 16, transfer=code, colorimetric=14)), wanted, 1)


@pytest.mark.parametrize(
    ("colour_id", "space", "gamma"),
    [
        ("g26_p3d65_display", P3, 2.6),
        ("g22_ap1_scene", "ACEScg", 2.2),
        ("g18_rec709_scene", "sRGB", 1.8),
        ("g22_adobergb_display", ADOBE, 2.2),
        ("lin_rec2020_display", BT2020, 1),
    ],
)
def test_an_exr_is_read_as_its_colour_id_says(colour_id, space, gamma):
    stored = colour.RGB_to_RGB(LIGHT, derived("sRGB"), derived(space), "Bradford").clip(0) ** (1 / gamma)
    graded(exr("in.exr", {"RGB": stored.astype("f4")}, colorInteropID=colour_id), "out.bmp")
    assert_within(read("out.bmp"), 255 * codes_in("sRGB", LIGHT), 1)


def test_an_exr_in_linear_adobe_rgb_is_a_scenes_light():
    stored = colour.RGB_to_RGB(LIGHT, derived("sRGB"), derived(ADOBE)).astype("f4")
    assert_within(shown(exr("in.exr", {"RGB": stored}, colorInteropID="lin_adobergb_scene"))[..., :3], plain(), 0.5)


@pytest.mark.parametrize("colour_id", ["ocio:acescct_ap1_scene", "lin_ciexyzd65_scene", "pq_xyzd65_display"])
def test_an_exr_in_an_unknown_space_is_refused_unless_the_user_names_one(colour_id):
    with pytest.raises(sx.StreamxferError, match=rf"in\.exr: .*{colour_id}.*--input-space"):
        graded(exr("in.exr", {"RGB": LIGHT}, colorInteropID=colour_id))
    sx.grade("in.exr", "out.bmp", NEUTRAL.with_options(input_space="linear"))
    assert_within(read("out.bmp"), plain(), 1)
