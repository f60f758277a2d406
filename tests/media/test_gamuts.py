"""Wide gamuts come through. colour-science has the spaces, and Little CMS says what a picture's profile means."""

import io
import struct
import subprocess
import zlib
from functools import cache
from pathlib import Path

import av
import colour
import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image, ImageCms

import streamxfer as sx
from streamxfer.grader import FrameGrader
from streamxfer.media.read.opening import open_reader
from streamxfer.media.screen import Screen
from streamxfer.page.preview import rgba_of
from tests.media.test_stills import curve_tag, icc_profile, profile_from
from tests.support import (
    DAYLIGHT,
    DUSK,
    SWAP,
    assert_within,
    cli,
    codes,
    decoded,
    ffmpeg,
    gap,
    picture,
    raw,
    read,
    refusal,
    video_stream,
    write_clip,
)

NEUTRAL = sx.Look.load("neutral")
P3, ADOBE, BT2020, PROPHOTO = "Display P3", "Adobe RGB (1998)", "ITU-R BT.2020", "ProPhoto RGB"
GAMMAS, TAGS = {ADOBE: 563 / 256, PROPHOTO: 461 / 256}, {P3: "smpte432", BT2020: "bt2020"}
D50 = np.array([0.3457, 0.3585])
SCENE = picture(DAYLIGHT, 96, 64)
LOOKS = {
    "matrix": lambda **more: sx.Look.from_matrix(SWAP, **more),
    "lut": lambda **more: sx.Look.load(sx.Look.load("cinema").save_lut("look.cube", overwrite=True), **more),
    "controls": lambda **more: NEUTRAL.with_options(contrast=1.2, saturation=0.7, temperature=20, vignette=0.3, **more),
    "ref": lambda **more: sx.Look.from_reference(picture(DUSK), **more),
    "like": lambda **more: sx.Look.like(picture(DUSK), model=False, **more),
    "match": lambda **more: sx.Look.match(codes(SCENE * [1, 0.85, 0.7]), **more),
    "balance": lambda **more: NEUTRAL.with_options(balance=True, model=False, **more),
    **{
        name: lambda name=name, **more: sx.Look.load(name, model=False, denoise=0, **more)
        for name in ("call", "day-for-night", "film-daylight", "black-and-white")
    },
}


def light_of(values, space):
    return values ** GAMMAS[space] if space in GAMMAS else colour.cctf_decoding(values, "sRGB")


def codes_in(space, light, given="sRGB"):
    """From 0 to 1."""
    light = colour.RGB_to_RGB(light, *(derived(each) for each in (given, space)), "Bradford").clip(0, 1)
    return light ** (1 / GAMMAS[space]) if space in GAMMAS else colour.cctf_encoding(light, "sRGB")


@cache
def derived(space):
    own = colour.RGB_COLOURSPACES[space].copy()
    own.use_derived_transformation_matrices(True)
    return own


def as_xyz(light, space):
    return colour.RGB_to_XYZ(light, derived(space), D50, "Bradford")


def profile(space):
    return icc_profile(space, as_xyz(np.eye(3), space), GAMMAS.get(space, colour.cctf_decoding))


def all_over(space):
    """A scene for the looks to measure, and below it colours from the whole gamut, half of them on its faces."""
    chance = np.random.default_rng(len(space))
    colours = chance.random((12, 48, 3))
    colours[:6] = (1.6 * colours[:6] - 0.3).clip(0, 1)
    colours[0, :8] = np.indices((2, 2, 2)).reshape(3, -1).T
    return codes(255 * np.vstack([codes_in(space, light_of(SCENE / 255, "sRGB")), colours.repeat(2, 0).repeat(2, 1)]))


def saved(name, pixels, data, **options):
    Image.fromarray(pixels).save(name, icc_profile=data, **options)
    return name


def seen_in(space, image):
    """By Little CMS."""
    image = image if isinstance(image, Image.Image) else Image.open(image)
    given = image.info.get("icc_profile")
    given = io.BytesIO(given) if given else ImageCms.createProfile("sRGB")
    return np.array(ImageCms.profileToProfile(image, given, io.BytesIO(profile(space)), 1, "RGB"))


def clip_of(name, pixels, space, layout="yuv444p10le"):
    tags = f"-colorspace bt709 -color_primaries {TAGS[space]} -color_trc bt709 -color_range tv"
    return write_clip(
        name, [pixels] * 2, encoding=f"-vf scale=out_color_matrix=bt709 -pix_fmt {layout} {tags} -c:v ffv1"
    )


def frame_of(name, height):
    """The last, in RGB codes of 8 bits that are not rounded."""
    planes = np.frombuffer(raw(name, "yuv444p10le"), "<u2").reshape(-1, 3, height, 96)[-1].transpose(1, 2, 0)
    weights = colour.WEIGHTS_YCBCR["ITU-R BT.2020" if "2020" in video_stream(name)["color_space"] else "ITU-R BT.709"]
    return 255 * colour.YCbCr_to_RGB(planes, weights, 10, in_legal=True, in_int=True)


def even(pixels, space):
    """With sRGB's curve. A pure gamma has many codes next to black, which hardly differ in light."""
    return 255 * colour.cctf_encoding(light_of(pixels / 255, space), "sRGB")


@pytest.mark.parametrize("name", LOOKS)
def test_colours_from_all_over_a_gamut_come_back_from_a_faint_look(name):
    """A hundredth of the largest change that a look can make is 2.55 codes, and rounding adds to that."""
    look = LOOKS[name](strength=0.01)
    for space in (P3, ADOBE, BT2020):
        sx.grade(saved("in.png", pixels := all_over(space), profile(space)), "out.png", look, overwrite=True)
        assert Image.open("out.png").info["icc_profile"] == profile(space)
        assert_within(even(read("out.png"), space), even(pixels, space), 4)
    for space in TAGS:
        sx.grade(clip_of("in.mkv", all_over(space), space), "out.mkv", look, codec="ffv1", overwrite=True)
        assert video_stream("out.mkv")["color_primaries"] == TAGS[space]
        assert_within(frame_of("out.mkv", 88), frame_of("in.mkv", 88), 4)


@pytest.mark.parametrize("space", [P3, ADOBE, BT2020, PROPHOTO])
def test_neutral_keeps_every_code_and_the_profile_even_when_metadata_is_stripped(space):
    pixels = all_over(space)
    for kind in ("png", "tif", "jpg", "webp", "avif", "heic"):
        name = saved(f"in.{kind}", pixels, profile(space))
        assert not sx.grade(name, "out.png", NEUTRAL, overwrite=True).notices
        assert_within(read("out.png"), read(name), 0)
        sx.grade("in.png", f"bare.{kind}", NEUTRAL, strip_metadata=True)
        assert Image.open(f"bare.{kind}").info["icc_profile"] == profile(space)
        assert_within(read(f"bare.{kind}")[:64], pixels[:64], 3, mean=True)


def test_a_screens_own_profile_is_replaced_when_metadata_is_stripped():
    data = icc_profile("Ada's laptop", as_xyz(np.eye(3), ADOBE), GAMMAS[ADOBE]).replace(b"wtpt", b"mmod")
    sx.grade(saved("in.png", pixels := all_over(ADOBE), data), "out.png", NEUTRAL, strip_metadata=True)
    assert b"Ada" not in Image.open("out.png").info["icc_profile"]
    assert_within(even(seen_in(ADOBE, "out.png"), ADOBE), even(pixels, ADOBE), 1.5)


def test_sixteen_bits_keep_their_codes_and_their_profile():
    samples = np.random.default_rng(0).integers(0, 65536, (20, 31, 3), dtype="u2")
    tifffile.imwrite("in.tif", samples, photometric="rgb", iccprofile=profile(PROPHOTO))
    sx.grade("in.tif", "a.png", NEUTRAL), sx.grade("a.png", "b.tif", NEUTRAL)
    with tifffile.TiffFile("b.tif") as file:
        assert file.pages[0].iccprofile == Image.open("a.png").info["icc_profile"] == profile(PROPHOTO)
        assert_within(file.asarray(), samples, 0)


@pytest.mark.parametrize("name", LOOKS)
def test_inside_srgb_a_wide_picture_is_graded_as_its_twin(name):
    look, twin = LOOKS[name](), SCENE * np.uint16(257)
    tifffile.imwrite("twin.tif", twin, photometric="rgb")
    sx.grade("twin.tif", "wanted.tif", look)
    wanted = light_of(tifffile.imread("wanted.tif") / 65535, "sRGB")
    for space in (P3, PROPHOTO):
        wide = np.rint(65535 * codes_in(space, light_of(twin / 65535, "sRGB"))).astype("u2")
        tifffile.imwrite("in.tif", wide, photometric="rgb", iccprofile=profile(space))
        sx.grade("in.tif", "out.tif", look, overwrite=True)
        assert_within(even(tifffile.imread("out.tif") / 257, space), even(255 * codes_in(space, wanted), space), 1)


@pytest.mark.parametrize("name", ["black-and-white", "day-for-night", "sepia"])
def test_a_look_that_takes_the_colour_away_leaves_no_stain(name):
    sepia = "0.393 0.769 0.189; 0.349 0.686 0.168; 0.272 0.534 0.131"
    look = sx.Look.from_matrix(sepia) if name == "sepia" else LOOKS[name]()
    saved("in.png", all_over(BT2020), profile(BT2020))
    sx.grade("in.png", "out.png", look), sx.grade("in.png", "clipped.bmp", look)
    assert_within(read("out.png"), seen_in(BT2020, "clipped.bmp"), 3)


@pytest.mark.parametrize("name", ["film-daylight", "controls", "day-for-night"])
def test_a_ramp_out_of_srgb_has_no_edge_and_no_band(name):
    ends = np.array([[1, 0, 0], [0, 1, 0], [0, 0.8, 1], [1, 0.5, 0], [1, 0, 1]])[:, None]
    ramps = 0.5 + np.linspace(0, 1, 256)[:, None] * (ends - 0.5)
    tifffile.imwrite(
        "in.tif", np.rint(65535 * ramps).astype("u2").repeat(8, 0), photometric="rgb", iccprofile=profile(P3)
    )
    sx.grade("in.tif", "out.tif", LOOKS[name]().with_options(grain=0, vignette=0, glow=0))
    steps = np.abs(np.diff(tifffile.imread("out.tif")[4::8] / 257, axis=1)).max(axis=2)
    # The input moves by half a code a step.
    assert steps.max() < 1.5
    assert name == "day-for-night" or steps[:, -32:].mean(axis=1).min() > 0.1


def test_exposure_scales_a_colour_outside_srgb_and_keeps_its_saturation():
    pixels = np.array([[[255, 0, 0], [240, 0, 0], [0, 230, 0], [0, 200, 220]]], np.uint8).repeat(8, 0)
    sx.grade(saved("in.png", pixels, profile(P3)), "out.png", NEUTRAL.with_options(exposure_stops=-1))
    assert_within(read("out.png"), 255 * colour.cctf_encoding(light_of(pixels / 255, P3) / 2), 4)


def test_what_a_matte_leaves_out_keeps_every_code_and_what_it_takes_is_grey():
    look = NEUTRAL.with_options(saturation=0, mask=np.array([[0.0, 0, 0, 1, 1, 1]]).repeat(16, 1).repeat(88, 0))
    sx.grade(saved("in.png", pixels := all_over(ADOBE), profile(ADOBE)), "out.png", look)
    assert_within(read("out.png")[:, :40], pixels[:, :40], 0)
    assert np.ptp(read("out.png")[:, 56:], axis=2).max() <= 1
    sx.grade(
        clip_of("in.mkv", all_over(P3), P3, "yuv420p"),
        "out.mkv",
        look.with_options(balance=True, model=False),
        codec="ffv1",
    )
    given, found = (np.frombuffer(raw(name), "u1").reshape(2, -1) for name in ("in.mkv", "out.mkv"))
    assert_within(*(each[:, : 96 * 88].reshape(2, 88, 96)[..., :40] for each in (found, given)), 0)
    assert_within(*(each[:, 96 * 88 :].reshape(2, -1, 48)[..., :20] for each in (found, given)), 0)


@pytest.mark.parametrize(("space", "written"), [(P3, P3), (ADOBE, BT2020)])
def test_a_picture_becomes_a_clip_with_tags_that_hold_it_and_a_clip_a_picture_with_a_profile(space, written):
    look = LOOKS["ref"](strength=0.01)
    sx.grade(saved("in.png", pixels := all_over(space), profile(space)), "a.mp4", look, crf=1, depth=10)
    assert video_stream("a.mp4")["color_primaries"] == TAGS[written]
    wanted = 255 * codes_in(written, light_of(pixels / 255, space), space)
    # Its chroma is subsampled, so the means of whole blocks are compared.
    assert_within(
        *(each.reshape(11, 8, 12, 8, 3).mean(axis=(1, 3))[:8] for each in (frame_of("a.mp4", 88), wanted)), 1, mean=True
    )
    sx.grade("in.png", "b.mkv", look, codec="ffv1")
    assert video_stream("b.mkv")["color_primaries"] == TAGS[written]
    sx.grade("b.mkv", "c.png", look)
    assert_within(seen_in(written, "c.png"), wanted, 6)


def test_wide_colours_go_into_exr_and_back_and_into_hdr():
    look = LOOKS["ref"](strength=0.01)
    sx.grade(saved("in.png", pixels := all_over(P3), profile(P3)), "a.exr", look)
    file = OpenEXR.File("a.exr")
    assert_within(file.header()["chromaticities"][:6], derived(P3).primaries.ravel(), 1e-4)
    assert_within(255 * colour.cctf_encoding(file.channels()["RGB"].pixels.astype(float)), pixels, 3)
    sx.grade("a.exr", "b.png", NEUTRAL, depth=8)
    assert_within(seen_in(P3, "b.png"), pixels, 4)
    green = saved("green.png", np.full((16, 96, 3), (0, 255, 0), np.uint8), profile(P3))
    sx.grade(green, "pq.mkv", look, output_space="pq", codec="ffv1")
    red, _, _ = colour.RGB_to_RGB(colour.models.eotf_BT2100_PQ(decoded("pq.mkv")[0, 0, 0] / 255), BT2020, "sRGB")
    assert red < -0.15 * 203


@pytest.mark.parametrize("way", ["index", "number", "chromaticities"])
def test_adobe_rgb_is_known_by_exif_alone(way):
    exif = Image.Exif()
    exif[0x8769] = {"index": {0xA001: 0xFFFF, 0xA005: {1: "R03"}}, "number": {0xA001: 2}}.get(
        way, {0xA001: 0xFFFF, 0xA500: 2.2}
    )
    if way == "chromaticities":
        exif.update({0x013E: (0.313, 0.329), 0x013F: (0.64, 0.33, 0.21, 0.71, 0.15, 0.06)})
    Image.fromarray(all_over(ADOBE)).save("in.jpg", exif=exif)
    sx.grade("in.jpg", "out.png", NEUTRAL)
    assert_within(seen_in(ADOBE, "out.png"), read("in.jpg"), 1)
    assert_within(seen_in(ADOBE, sx.Grader(NEUTRAL)(Image.open("in.jpg"))), read("in.jpg"), 1)


def test_a_tiff_is_known_as_adobe_rgb_by_exif_too():
    Image.fromarray(pixels := all_over(ADOBE)).save("in.tif")
    subprocess.run(["exiftool", "-q", "-n", "-ExifIFD:ColorSpace=65535", "-InteropIndex=R03", "in.tif"], check=True)
    sx.grade("in.tif", "out.png", NEUTRAL)
    assert_within(seen_in(ADOBE, "out.png"), pixels, 1)
    with Image.open("in.tif") as image:
        assert_within(seen_in(ADOBE, sx.Grader(NEUTRAL)(image)), pixels, 1)


def test_a_tiff_in_cielab_is_read_as_that():
    lab = colour.XYZ_to_Lab(as_xyz(light_of(SCENE / 255, "sRGB"), "sRGB"), D50)
    tifffile.imwrite("in.tif", np.rint(lab * [2.55, 1, 1]).astype(int).astype("u1"), photometric="cielab")
    sx.grade("in.tif", "out.bmp", NEUTRAL)
    assert_within(read("out.bmp"), SCENE, 1.5, mean=True)


def test_the_page_shows_what_the_output_looks_like_on_an_srgb_screen():
    look = LOOKS["film-daylight"]().with_options(grain=0)
    sx.grade(saved("in.png", all_over(P3), profile(P3)), "out.png", look)
    with open_reader("in.png") as source:
        shown = Screen().picture(source.first, source, 960, look.overrides)
        found = rgba_of(FrameGrader(look).grade_for(shown, 0), shown)[..., :3]
    assert_within(seen_in(P3, Image.fromarray(found)), seen_in(P3, Image.fromarray(seen_in("sRGB", "out.png"))), 2)


def with_chunks(name, pixels, **chunks):
    Image.fromarray(pixels).save(name)
    data = Path(name).read_bytes()
    parts = (key.encode() + body for key, body in chunks.items())
    added = b"".join((len(part) - 4).to_bytes(4) + part + zlib.crc32(part).to_bytes(4) for part in parts)
    Path(name).write_bytes(data[:33] + added + data[33:])
    return name


def test_a_png_is_read_by_its_other_colour_chunks():
    corners = np.rint(1e5 * np.vstack([D50, derived(PROPHOTO).primaries])).astype(">u4").tobytes()
    for space, chunks in (
        (P3, {"cICP": bytes([12, 13, 0, 1])}),
        (PROPHOTO, {"cHRM": corners, "gAMA": (55531).to_bytes(4)}),
    ):
        sx.grade(with_chunks("in.png", pixels := all_over(space), **chunks), "out.png", NEUTRAL, overwrite=True)
        assert_within(even(seen_in(space, "out.png"), space), even(pixels, space), 1.5)
    sx.grade(with_chunks("in.png", SCENE, gAMA=(100_000).to_bytes(4)), "linear.png", NEUTRAL)
    assert_within(read("linear.png"), 255 * colour.cctf_encoding(SCENE / 255), 0.6)
    sx.grade(with_chunks("in.png", SCENE, gAMA=(45455).to_bytes(4)), "usual.png", NEUTRAL)
    assert_within(read("usual.png"), SCENE, 0)


def test_a_profile_is_judged_by_its_numbers_and_not_by_its_name():
    data = icc_profile("sRGB EOTF with DCI-P3 Color Gamut", as_xyz(np.eye(3), P3), colour.cctf_decoding)
    sx.grade(saved("in.png", pixels := all_over(P3), data), "out.bmp", NEUTRAL)
    assert_within(read("out.bmp"), 255 * codes_in("sRGB", light_of(pixels / 255, P3), P3), 1)


def table(function, inputs, before=lambda x: x, after=lambda x: x):
    """A lut16Type of 9 points an axis, between two curves."""
    nodes, knots = np.indices((9,) * inputs).reshape(inputs, -1).T / 8, np.linspace(0, 1, 1024)
    parts = np.tile(before(knots), inputs), function(nodes).ravel(), np.tile(after(knots), 3)
    head = b"mft2" + struct.pack(">4x3Bx9i2H", inputs, 3, 9, *(65536 * np.eye(3, dtype=int).ravel()), 1024, 1024)
    return head + np.rint(65535 * np.concatenate(parts).clip(0, 1)).astype(">u2").tobytes()


@pytest.mark.parametrize("both_ways", [True, False])
def test_a_profile_of_tables_is_honoured(both_ways):
    tags = {b"A2B0": table(lambda light: as_xyz(light, P3) / 2, 3, before=colour.cctf_decoding)}
    if both_ways:
        # The matrix goes first, so that the table is the identity.
        matrix = np.rint(2 * 65536 * np.linalg.inv(as_xyz(np.eye(3), P3).T)).astype(">i4").tobytes()
        plain = table(lambda light: light, 3, after=colour.cctf_encoding)
        tags[b"B2A0"] = plain[:12] + matrix + plain[48:]
    data, pixels = (
        profile_from("Tables", b"scnrRGB XYZ ", tags),
        codes(255 * codes_in(P3, light_of(all_over(ADOBE) / 255, ADOBE), ADOBE)),
    )
    saved("in.png", pixels, data), saved("twin.png", pixels, profile(P3))
    for look, limit in ((LOOKS["ref"](strength=0.01), 1), (LOOKS["film-daylight"](), 1.5)):
        sx.grade("in.png", "out.png", look, overwrite=True), sx.grade("twin.png", "wanted.png", look, overwrite=True)
        assert (Image.open("out.png").info["icc_profile"] == data) == both_ways
        assert_within(seen_in(P3, "out.png"), read("wanted.png"), limit, mean=True)


def test_inks_that_lie_outside_srgb_are_kept():
    def printed(inks):
        return as_xyz((1 - inks[:, :3]) * (1 - inks[:, 3:]), ADOBE) / 2

    data = profile_from("Press", b"scnrCMYKXYZ ", {b"A2B0": table(printed, 4)})
    inks = np.full((8, 8, 4), (240, 30, 60, 20), np.uint8)
    Image.frombytes("CMYK", (8, 8), inks.tobytes()).save("8.tif", icc_profile=data)
    tifffile.imwrite("16.tif", inks * np.uint16(257), photometric="separated", iccprofile=data)
    wanted = seen_in(ADOBE, "8.tif")
    assert codes_in("sRGB", light_of(wanted[0, 0] / 255, ADOBE), ADOBE)[0] == 0
    for name in ("8.tif", "16.tif"):
        sx.grade(name, "out.png", NEUTRAL, overwrite=True)
        assert_within(seen_in(ADOBE, "out.png"), wanted, 1)


@pytest.mark.parametrize("kind", ["u1", "u2"])
def test_a_grey_profile_is_honoured(kind):
    greys = np.arange(256).reshape(16, 16)
    saved(
        "in.png",
        (greys * (np.iinfo(kind).max // 255)).astype(kind),
        profile_from("Grey", b"mntrGRAYXYZ ", {b"kTRC": curve_tag(1.75)}),
    )
    sx.grade("in.png", "out.png", NEUTRAL, depth=8)
    assert_within(seen_in("sRGB", "out.png")[..., 1], 255 * colour.cctf_encoding((greys / 255) ** 1.75), 1)


def test_a_damaged_profile_is_refused():
    saved("in.png", SCENE, profile(P3)[:400])
    assert "in.png: its colour profile is damaged" in refusal("grade in.png -o out.png --preset neutral")


def test_a_wide_reference_is_seen_as_its_twin():
    wide = codes(255 * codes_in(PROPHOTO, light_of(picture(DUSK) / 255, "sRGB")))
    saved("ref.png", wide, profile(PROPHOTO))
    wanted = sx.transfer(SCENE, picture(DUSK), method="mkl")
    assert gap(sx.transfer(SCENE, wide, method="mkl"), wanted).mean() > 4
    for reference in ("ref.png", Image.open("ref.png")):
        assert_within(sx.transfer(SCENE, reference, method="mkl"), wanted, 1, mean=True)


def test_a_pillow_image_and_a_batch_get_what_a_job_does():
    Path("shoot").mkdir()
    saved("shoot/a.png", all_over(P3), profile(P3))
    sx.grade("shoot/a.png", "job.png", look := sx.Look.load("film-daylight", grain=0))
    image = sx.Grader(look)(Image.open("shoot/a.png"))
    cli("batch shoot -o graded --preset film-daylight --grain 0")
    for each in (image, Image.open("graded/a.png")):
        assert each.info["icc_profile"] == profile(P3)
        assert_within(np.array(each), read("job.png"), 0)


@pytest.mark.parametrize("kind", ["webp", "png"])
def test_an_animation_keeps_its_profile(kind):
    pixels = all_over(ADOBE)
    saved(
        f"in.{kind}",
        pixels,
        profile(ADOBE),
        save_all=True,
        append_images=[Image.fromarray(pixels[::-1])],
        lossless=True,
    )
    assert not sx.grade(f"in.{kind}", f"out.{kind}", NEUTRAL).notices
    with Image.open(f"out.{kind}") as image:
        assert (image.n_frames, image.info["icc_profile"]) == (2, profile(ADOBE))
        assert_within(np.array(image.convert("RGB"))[:64], pixels[:64], 3, mean=True)


def test_a_profile_in_a_clip_is_honoured():
    saved("in.png", pixels := all_over(P3), profile(P3))
    ffmpeg("-i in.png -c copy in.mov")
    sx.grade("in.mov", "out.png", NEUTRAL)
    assert_within(seen_in(P3, "out.png"), pixels, 1)
    with av.open("in.mov") as file:
        assert sx.Grader(NEUTRAL)(next(file.decode(video=0))).color_primaries == 12


@pytest.mark.parametrize(
    ("tags", "space", "curve"),
    [
        ("-color_primaries bt470m -color_trc bt709", "NTSC (1953)", colour.cctf_decoding),
        ("-color_primaries smpte432 -color_trc smpte428", P3, lambda signal: colour.models.eotf_DCDM(signal) / 48),
        ("-color_primaries bt709 -color_trc linear", "sRGB", lambda signal: signal),
    ],
)
def test_rare_tags_are_honoured(tags, space, curve):
    write_clip("in.mkv", [SCENE], encoding=f"-pix_fmt bgr0 {tags} -c:v ffv1")
    sx.grade("in.mkv", "out.bmp", NEUTRAL)
    assert_within(read("out.bmp"), 255 * codes_in("sRGB", curve(SCENE / 255), space), 1)


@pytest.mark.parametrize("tags", ["-color_trc log100", "-color_primaries smpte428", "-colorspace bt2020c"])
def test_tags_that_cannot_be_honoured_are_refused(tags):
    write_clip("in.mkv", [SCENE], encoding=f"-pix_fmt yuv444p {tags} -c:v ffv1")
    with pytest.raises(sx.StreamxferError, match=r"in\.mkv: .* not supported; .*--input-"):
        sx.grade("in.mkv", "out.mkv", NEUTRAL)


def with_profile(name, pixels, data):
    """Pillow writes no profile into these, so it is put in by each format's own rules."""
    Image.fromarray(pixels).save(name)
    file = Path(name).read_bytes()
    if name.endswith("bmp"):
        head = struct.pack("<2sI4xII", b"BM", len(file) + 84 + len(data), 138, 124) + file[18:54]
        file = head + struct.pack("<16x4s48x3I4x", b"DEBM", 4, len(file) + 70, len(data)) + file[54:] + data
    elif name.endswith("gif"):
        blocks = b"".join(bytes([len(part := data[n : n + 255])]) + part for n in range(0, len(data), 255))
        at = 13 + (6 << (file[10] & 7))
        file = b"GIF89a" + file[6:at] + b"!\xff\x0bICCRGBG1012" + blocks + b"\0" + file[at:]
    else:
        header, box = file.index(b"jp2h") - 4, file.index(b"colr") - 4
        size = struct.pack(">I", int.from_bytes(file[header : header + 4]) + len(data) - 4)
        colours = struct.pack(">I4sB2x", 11 + len(data), b"colr", 2) + data
        file = file[:header] + size + file[header + 4 : box] + colours + file[box + 15 :]
    Path(name).write_bytes(file)
    return name


@pytest.mark.parametrize("name", ["in.bmp", "in.gif", "in.jp2"])
def test_a_profile_that_pillow_does_not_show_is_read(name):
    pixels = all_over(ADOBE)[-4:, :64]
    sx.grade(with_profile(name, pixels, profile(ADOBE)), "out.png", NEUTRAL)
    assert_within(seen_in(ADOBE, "out.png"), np.array(Image.open(name).convert("RGB")), 1)
