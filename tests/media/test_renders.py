"""Renders, scans and HDR pictures. OpenEXR, tifffile and FFmpeg make the inputs, and read the outputs."""

import itertools
import random
import struct
import zlib
from pathlib import Path

import colour
import numpy as np
import OpenEXR
import OpenImageIO as oiio
import pillow_heif
import pytest
import tifffile
from PIL import Image

import streamxfer as sx
from tests.media.test_stills import SRGB_D50, icc_profile
from tests.support import (
    DAYLIGHT,
    assert_within,
    codes,
    decoded,
    ffmpeg,
    files_of_at_most,
    listing,
    picture,
    probe,
    raw,
    read,
    refusal,
)

NEUTRAL, STILL = sx.Look.load("neutral"), picture(DAYLIGHT, 48, 32)
LIGHT = colour.cctf_decoding(STILL / 255).astype(np.float32)
ALPHA = np.broadcast_to(np.linspace(0.25, 1, 48, dtype=np.float32)[:, None], (32, 48, 1))


def exr(name, channels, **header):
    planes = {key: np.ascontiguousarray(value) for key, value in channels.items()}
    OpenEXR.File(header, planes).write(name)
    return name


def exr_of(name):
    file = OpenEXR.File(name)
    return file.header(), next(iter(file.channels().values())).pixels.astype(float)


def graded(name, output="out.png"):
    return " ".join(sx.grade(name, output, NEUTRAL, overwrite=True).notices)


def shown(name):
    graded(name)
    return np.frombuffer(raw("out.png", "rgba64le"), "<u2").reshape(*Image.open("out.png").size[::-1], 4) / 257


def plain():
    """LIGHT as a scene, from an array, so that no reader has a part in it."""
    return 255 * sx.Grader(NEUTRAL.with_options(input_space="linear"))(LIGHT)


@pytest.mark.parametrize(
    ("space", "interop"), [("ACES2065-1", None), ("ACEScg", "lin_ap1_scene"), ("ITU-R BT.2020", None), ("DCI-P3", None)]
)
def test_chromaticities_are_honoured_and_kept(space, interop):
    wide = colour.RGB_COLOURSPACES[space].copy()
    wide.use_derived_transformation_matrices(True)
    stored = colour.RGB_to_RGB(LIGHT, "ITU-R BT.709", wide, "Bradford").astype(np.float32)
    corners = (*wide.primaries.ravel().tolist(), *wide.whitepoint.tolist())
    tags = {"colorInteropID": interop} if interop else {"chromaticities": corners}
    assert_within(shown(exr("in.exr", {"RGB": stored}, **tags))[..., :3], plain(), 0.5)
    stored[0, 0] = 0.02, 0.9, 0.01
    graded(exr("in.exr", {"RGB": stored}, **tags), "out.exr")
    header, pixels = exr_of("out.exr")
    assert_within(header["chromaticities"], corners, 1e-5)
    assert_within(pixels, stored, 2e-3)


def test_exr_is_premultiplied_both_ways_and_lies_over_black_where_there_is_no_alpha():
    exr("in.exr", {"RGBA": np.dstack([LIGHT * ALPHA, ALPHA])})
    assert_within(shown("in.exr"), np.dstack([plain(), 255 * ALPHA]), 0.5)
    graded("in.exr", "a.bmp"), graded(exr("flat.exr", {"RGB": LIGHT * ALPHA}), "b.bmp")
    assert_within(read("a.bmp"), read("b.bmp"), 1)
    Image.fromarray(straight := np.dstack([STILL, codes(255 * ALPHA)])).save("in.png")
    graded("in.png", "out.exr")
    assert_within(exr_of("out.exr")[1], np.dstack([LIGHT * ALPHA, ALPHA]), 3e-3)
    assert_within(shown("out.exr"), straight, 0.5)


def test_an_exr_with_alpha_that_the_release_wrote_is_straight():
    exr("in.exr", {"RGBA": np.dstack([LIGHT, ALPHA])}, displayReferred="yes", writer="lavc")
    assert_within(shown("in.exr")[..., :3], STILL, 0.5)


def test_the_finished_layer_is_graded_and_the_others_are_named():
    layers = {"View.AO": 1 - LIGHT, "View.Combined": LIGHT}
    channels = {f"{name}.{c}": each[..., n] for name, each in layers.items() for n, c in enumerate("RGB")}
    exr("layers.exr", channels | {"View.Depth.Z": LIGHT[..., 0]})
    parts = [({"Z": LIGHT[..., 0].copy()}, "depth"), ({"RGB": 1 - LIGHT}, "diffuse"), ({"RGB": LIGHT}, "rgba")]
    OpenEXR.File([OpenEXR.Part({}, *part) for part in parts]).write("parts.exr")
    exr("aov.exr", {"RGB": LIGHT, "Z": LIGHT[..., 0]})
    exr(
        "two.exr", {key.replace("View.AO", "A.Combined").replace("View", "Composite"): v for key, v in channels.items()}
    )
    for name, lost in (
        ("layers.exr", "View.Depth.Z"),
        ("two.exr", "A.Combined"),
        ("parts.exr", "depth.Z"),
        ("aov.exr", "channels Z"),
    ):
        assert lost in graded(name, "out.exr")
        assert_within(shown(name)[..., :3], plain(), 0.5)


def test_the_display_window_is_the_picture_and_the_pixel_aspect_stays():
    def window(*corners):
        return tuple(np.array(corners, np.int32).reshape(2, 2))

    exr(
        "in.exr",
        {"RGB": LIGHT},
        dataWindow=window(-8, 4, 39, 35),
        displayWindow=window(0, 0, 49, 29),
        pixelAspectRatio=2.0,
    )
    assert "margin outside its display window" in graded("in.exr", "out.exr")
    header, pixels = exr_of("out.exr")
    assert header["pixelAspectRatio"] == 2
    assert_within(pixels, np.pad(LIGHT[:26, 8:], ((4, 0), (0, 10), (0, 0))), 1e-3)
    assert "stretched to square pixels, 100 wide" in graded("in.exr")


def tiff_layouts():
    kinds = itertools.product(
        ["u1", "u2", "u4", "f2", "f4", "f8"], ["rgb", "minisblack"], [None, "assocalpha", "unassalpha"]
    )
    for number, (kind, photometric, alpha) in enumerate(kinds):
        chance = random.Random(number)
        for planar, tile in itertools.product(["contig", "separate"], [None, (16, 16)]):
            rest = {"compression": chance.choice([None, "zlib"]), "byteorder": chance.choice("<>")}
            yield kind, photometric, alpha, planar, rest | {"tile": tile, "bigtiff": chance.random() < 0.3}


def written(values, kind):
    return (values if kind[0] == "f" else np.rint(values * np.iinfo(kind).max)).astype(kind)


def test_every_layout_of_tiff_reads_back_within_a_code():
    misread = []
    for kind, photometric, alpha, planar, rest in tiff_layouts():
        colours = STILL[..., : 3 if photometric == "rgb" else 1] / 255
        # Eight premultiplied bits hold the colours to a code only where alpha is high.
        weights = np.maximum(ALPHA, 0.8 * (kind == "u1")).astype(float) if alpha else np.ones(ALPHA.shape)
        samples = np.dstack([colours * (weights if alpha == "assocalpha" else 1), *[weights] * bool(alpha)])
        samples = np.moveaxis(samples, 2, 0) if planar == "separate" else samples
        how = {"photometric": photometric, "extrasamples": alpha and [alpha], **rest}
        how["planarconfig"] = planar if min(samples.shape) > 1 else None
        tifffile.imwrite("in.tif", written(samples, kind).squeeze(), metadata=None, **how)
        if kind == "f8" and rest["tile"] and how["planarconfig"] != "separate":
            with pytest.raises(sx.StreamxferError, match="64-bit samples"):
                graded("in.tif")
            continue
        graded("in.tif", "out.tif")
        found = tifffile.imread("out.tif")
        expected = np.dstack([np.broadcast_to(colours, STILL.shape), *[weights] * bool(alpha)])
        if found.shape != expected.shape or np.abs(found / np.iinfo(found.dtype).max - expected).max() > 1.01 / 255:
            misread.append((kind, how))
    assert misread == []


def test_every_layout_of_exr_reads_back_within_a_code():
    exact = [OpenEXR.NO_COMPRESSION, OpenEXR.RLE_COMPRESSION, OpenEXR.ZIPS_COMPRESSION, OpenEXR.PIZ_COMPRESSION]
    chance, tiles, expected = random.Random(1), OpenEXR.TileDescription(), plain()
    tiles.xSize = tiles.ySize = 16
    layouts = {"type": OpenEXR.tiledimage, "tiles": tiles}, {"lineOrder": OpenEXR.DECREASING_Y}, {}
    for kind, layout, alpha, layer in itertools.product(["f2", "f4"], layouts, [False, True], ["", "beauty."]):
        samples = np.dstack([LIGHT * ALPHA, ALPHA] if alpha else [LIGHT]).astype(kind)
        channels = {layer + letter: plane for letter, plane in zip("RGBA", np.moveaxis(samples, 2, 0), strict=False)}
        graded(exr("in.exr", channels, compression=chance.choice(exact), **layout), "out.tif")
        assert_within(tifffile.imread("out.tif") / 257, np.dstack([expected, *[255 * ALPHA] * alpha]), 1)


@pytest.mark.parametrize(
    "layout",
    ["rgb24", "rgba", "gbrp10le", "gbrp10be", "gbrp12le", "rgb48le", "rgb48be", "rgba64be", "gray", "gray16be"],
)
def test_every_layout_of_dpx_reads_back_within_a_code(layout):
    Image.fromarray(np.dstack([STILL, codes(255 * ALPHA)])).save("in.png")
    ffmpeg("-i in.png -pix_fmt", layout, "in.dpx")
    expected = decoded("in.dpx", "rgba")[0]
    assert_within(shown("in.dpx"), expected, 1.5)
    graded("in.dpx", "out.dpx")
    assert_within(decoded("out.dpx", "rgba")[0], expected, 1)


@pytest.mark.parametrize("layout", ["rgb24", "gray", "gbrp10le", "gbrp12le", "rgb48be"])
def test_a_dpx_of_any_width_has_its_rows(layout):
    for width in (45, 46, 47):
        Image.fromarray(STILL[:, :width]).save("in.png")
        ffmpeg("-i in.png -pix_fmt", layout, "in.dpx", "-pix_fmt", layout, "-c:v ffv1 in.mkv")
        graded("in.dpx", "out.dpx")
        for name in ("in.dpx", "out.dpx"):
            assert_within(shown(name)[..., :3], decoded("in.mkv")[0], 1.5)


def test_a_float_tiff_with_a_linear_profile_is_light():
    tifffile.imwrite("in.tif", LIGHT, photometric="rgb", iccprofile=icc_profile("Wide (Linear RGB)", SRGB_D50, 1))
    assert_within(shown("in.tif")[..., :3], plain(), 1)


def test_a_float_tiff_far_above_white_is_refused_until_its_space_is_named():
    tifffile.imwrite("in.tif", 4 * LIGHT, photometric="rgb")
    assert "--input-space" in refusal("grade in.tif -o out.png --preset neutral")
    sx.grade("in.tif", "out.png", NEUTRAL.with_options(input_space="linear", exposure=-2))
    assert_within(read("out.png"), plain(), 1)


def dpx(name, patches):
    """At their offsets in SMPTE ST 268, in a file that has all the headers."""
    oiio.ImageBuf(np.ascontiguousarray(STILL)).write(name)
    data = bytearray(Path(name).read_bytes())
    for offset, (kind, value) in patches.items():
        struct.pack_into((">" if data[:4] == b"SDPX" else "<") + kind, data, offset, value)
    Path(name).write_bytes(data)
    return name


@pytest.mark.parametrize(("code", "turned"), [(1, np.fliplr), (2, np.flipud), (3, lambda a: a[::-1, ::-1])])
def test_a_dpx_is_upright(code, turned):
    graded(dpx("in.dpx", {768: ("H", code)}))
    assert_within(read("out.png"), turned(STILL), 0)


def test_a_scan_has_the_rate_and_the_timecode_of_its_headers_and_passes_them_on():
    for number in range(3):
        dpx(f"scan.{number:04}.dpx", {1724: ("f", 23.976), 1920: ("I", 0x01020300 + number), 801: ("B", 1)})
    assert "--input-space cineon" in graded("scan.%04d.dpx", "plate.%04d.exr")
    graded("scan.%04d.dpx", "again.%04d.dpx")
    assert exr_of("plate.0003.exr")[0]["timeCode"].frame == 2
    for name in ("scan.%04d.dpx", "plate.%04d.exr", "again.%04d.dpx"):
        graded(name, "out.mov")
        video = probe("out.mov")["streams"][0]
        assert (video["r_frame_rate"], video["tags"]["timecode"]) == ("24000/1001", "01:02:03:00")
    sx.grade("scan.%04d.dpx", "asked.mov", NEUTRAL, fps=30)
    assert probe("asked.mov")["streams"][0]["r_frame_rate"] == "30/1"


@pytest.mark.parametrize(("transfer", "number"), [("smpte2084", 16), ("arib-std-b67", 18), ("bt709", 1)])
def test_a_pictures_colour_tags_count_as_a_clips_do(transfer, number):
    Image.fromarray(flat := np.full((64, 64, 3), (148, 120, 100), np.uint8)).save("flat.png")
    tags = f"-vf scale=out_color_matrix=bt2020 -colorspace bt2020nc -color_primaries bt2020 -color_trc {transfer}"
    ffmpeg("-i flat.png -pix_fmt yuv444p10le", tags, "-c:v ffv1 clip.mkv")
    ffmpeg("-i flat.png -pix_fmt yuv444p10le", tags, "-crf 0 in.avif")
    data, chunk = Path("flat.png").read_bytes(), b"cICP" + bytes([9, number, 0, 1])
    Path("in.png").write_bytes(data[:33] + struct.pack(">I8sI", 4, chunk, zlib.crc32(chunk)) + data[33:])
    deep = pillow_heif.from_bytes("RGB;16", (64, 64), (flat * np.uint16(257)).tobytes())
    deep.save(
        "in.hif", quality=-1, chroma=444, color_primaries=9, transfer_characteristics=number, matrix_coefficients=9
    )
    graded("clip.mkv", "clip.bmp")
    assert np.abs(read("clip.bmp") - flat.astype(int)).max() > 8
    for name in ("in.avif", "in.png", "in.hif"):
        graded(name, "out.bmp")
        assert_within(read("out.bmp"), read("clip.bmp"), 2.5)


@pytest.mark.parametrize("name", ["a.webp", "a.gif", "a.png"])
def test_an_animation_with_no_delays_plays_as_in_a_browser(name):
    first, *rest = (Image.fromarray(np.roll(STILL, 4 * n, axis=1)) for n in range(4))
    first.save(name, save_all=True, append_images=rest, duration=0)
    graded(name, "out.mp4")
    assert float(probe("out.mp4")["format"]["duration"]) == pytest.approx(0.4)


@pytest.mark.parametrize("kind", ["exr", "dpx", "tif"])
def test_a_master_of_any_name_is_read_and_a_damaged_one_is_one_line(kind):
    ffmpeg("-i", DAYLIGHT, "-s 48x32", "-pix_fmt rgb48le" * (kind == "tif"), f"in.{kind}")
    expected, data = shown(f"in.{kind}"), Path(f"in.{kind}").read_bytes()
    for name in ("caf\udce9." + kind, "what?.a=1." + kind, "no extension"):
        Path(name).write_bytes(data)
        assert_within(shown(name), expected, 0)
    Path(f"cut.{kind}").write_bytes(data[: len(data) * 2 // 3])
    assert f"cut.{kind}: the picture is damaged" in refusal(f"grade cut.{kind} -o no.png --preset neutral")


@pytest.mark.parametrize("kind", ["exr", "dpx"])
def test_a_master_that_does_not_fit_on_the_disk_is_not_published(kind):
    Image.fromarray(STILL).save("in.png")
    graded("in.png", f"whole.{kind}")
    most = Path(f"whole.{kind}").stat().st_size - 20
    assert "larger than this disk" in refusal(f"grade in.png -o out.{kind} --preset neutral", **files_of_at_most(most))
    assert listing() == ["in.png", f"whole.{kind}"]
