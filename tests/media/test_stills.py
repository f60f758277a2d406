import struct
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageOps

import streamxfer as sx
from tests.support import (
    DAYLIGHT,
    SWAP,
    VIDEO,
    assert_within,
    cli_json,
    decoded,
    ffmpeg,
    frame_times,
    listing,
    matrix_look,
    picture,
    raw,
    read,
    save,
)

pillow_heif.register_heif_opener()
STILL = picture(DAYLIGHT, 96, 64)


@pytest.mark.parametrize("extension", ["png", "jpg", "webp", "tif", "bmp", "avif", "heic", "JPEG"])
def test_each_format_is_read_and_written(extension):
    Image.fromarray(STILL).save(name := f"in.{extension}")
    assert sx.grade(name, f"out.{extension}", matrix_look(SWAP)).frames == 1
    assert_within(
        read(f"out.{extension}"), read(name)[..., ::-1], 0 if extension in ("png", "tif", "bmp") else 3, mean=True
    )


@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_is_applied_once_and_other_tags_stay(orientation):
    exif = Image.Exif()
    exif.update({0x0112: orientation, 0x010F: "Maker", 0x8825: {1: "N"}})
    Image.fromarray(STILL).save("in.jpg", exif=exif)
    sx.grade("in.jpg", "out.png", matrix_look())
    sx.grade("in.jpg", "bare.png", matrix_look(), strip_metadata=True)
    with Image.open("in.jpg") as given, Image.open("out.png") as result, Image.open("bare.png") as bare:
        assert_within(np.array(ImageOps.exif_transpose(result)), np.array(ImageOps.exif_transpose(given)), 0)
        assert (result.getexif()[0x010F], result.getexif().get_ifd(0x8825), dict(bare.getexif())) == (
            "Maker",
            {1: "N"},
            {},
        )


@pytest.mark.parametrize(
    ("mode", "name"),
    [
        ("L", "a.png"),
        ("1", "a.png"),
        ("P", "a.png"),
        ("P", "a.gif"),
        ("LA", "a.png"),
        ("RGBA", "a.webp"),
        ("CMYK", "a.jpg"),
        ("CMYK", "a.tif"),
    ],
)
def test_each_mode_is_seen_as_it_looks(mode, name):
    image = Image.fromarray(STILL).convert(mode)
    if "A" in mode:
        image.putalpha(Image.linear_gradient("L").resize(image.size))
    image.save(name)
    sx.grade(name, "out.png", matrix_look())
    with Image.open(name) as given:
        assert_within(read("out.png"), np.array(given.convert("RGBA" if "A" in mode else "RGB")), 0)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize(("pixel_format", "channels"), [("rgb48le", 3), ("rgba64le", 4), ("gray16le", 1)])
def test_sixteen_bits_stay_sixteen_bits(pixel_format, channels, name):
    samples = np.random.default_rng(0).integers(0, 65536, (20, 30, channels), dtype="<u2")
    ffmpeg(f"-f rawvideo -pix_fmt {pixel_format} -s 30x20 -i - {name}", stdin=samples.tobytes())
    sx.grade(name, f"out{name}", matrix_look())
    result = np.frombuffer(raw(f"out{name}", "rgba64le" if channels == 4 else "rgb48le"), "<u2").reshape(20, 30, -1)
    assert_within(result, np.broadcast_to(samples, result.shape), 0)


def icc_profile(name, columns, gamma):
    """A matrix profile, as ICC.1 lays it out. `columns` are the primaries' XYZ under D50. `gamma` may be a curve."""

    tags, curve = {}, curve_tag(gamma)
    for letter, column in zip((b"r", b"g", b"b"), columns, strict=True):
        tags |= {letter + b"XYZ": xyz(column), letter + b"TRC": curve}
    return profile_from(name, b"mntrRGB XYZ ", tags)


def xyz(values):
    return b"XYZ \0\0\0\0" + struct.pack(">3i", *(round(value * 65536) for value in values))


def curve_tag(gamma):
    if callable(gamma):
        return (
            b"curv"
            + struct.pack(">4xI", 1024)
            + np.rint(65535 * gamma(np.linspace(0, 1, 1024))).astype(">u2").tobytes()
        )
    return b"curv" + struct.pack(">4xIHH", 1, round(gamma * 256), 0)


def profile_from(name, kind, tags):
    text, white = (
        (b"desc\0\0\0\0" + struct.pack(">I", len(name) + 1) + name.encode()).ljust(120, b"\0"),
        (0.9642, 1, 0.8249),
    )
    tags = {b"desc": text, b"wtpt": xyz(white)} | tags
    table, body = struct.pack(">I", len(tags)), b""
    for signature, data in tags.items():
        table, body = table + signature + struct.pack(">II", 132 + 12 * len(tags) + len(body), len(data)), body + data
    head = struct.pack(">I4xI", 128 + len(table) + len(body), 0x02100000) + kind + bytes(12) + b"acsp"
    return (head.ljust(68, b"\0") + xyz(white)[8:]).ljust(128, b"\0") + table + body


SRGB_D50 = [(0.43607, 0.22249, 0.01392), (0.38515, 0.71687, 0.09708), (0.14307, 0.06061, 0.71410)]
WIDE_D50 = {
    "Display P3": [(0.51512, 0.24120, -0.00105), (0.29198, 0.69225, 0.04189), (0.15710, 0.06657, 0.78407)],
    "Adobe RGB": [(0.60974, 0.31111, 0.01947), (0.20528, 0.62567, 0.06087), (0.14919, 0.06322, 0.74457)],
}


@pytest.mark.parametrize("name", WIDE_D50)
def test_an_icc_profile_is_converted_for_a_format_that_holds_none(name):
    Image.fromarray(STILL).save("in.png", icc_profile=icc_profile(name, WIDE_D50[name], 2.25))
    (notice,) = sx.grade("in.png", "out.bmp", matrix_look()).notices
    light = np.clip((STILL / 255) ** 2.25 @ WIDE_D50[name] @ np.linalg.inv(SRGB_D50), 0, 1)
    assert "clipped to sRGB" in notice
    assert_within(
        read("out.bmp"),
        255 * np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light),
        0.5,
        mean=True,
    )


def test_a_broken_profile_is_set_aside_with_a_notice():
    Image.fromarray(STILL).save("in.png", icc_profile=b"nonsense" * 30)
    assert "unusable" in sx.grade("in.png", "out.png", matrix_look()).notices[0]
    assert_within(read("out.png"), STILL, 0)


@pytest.mark.parametrize("name", ["a.gif", "a.webp", "a.png"])
def test_an_animation_is_a_clip(name):
    frames = [Image.fromarray(np.roll(STILL, 4 * n, axis=1)) for n in range(4)]
    frames[0].save(name, save_all=True, append_images=frames[1:], duration=[100, 200, 100, 100])
    sx.grade(name, "out.mp4", matrix_look())
    assert_within(frame_times("out.mp4"), [0, 0.1, 0.3, 0.4], 0.001)


def test_numbered_pictures_go_out_and_come_in():
    ffmpeg(VIDEO, "-pix_fmt bgr0 -c:v ffv1 in.mkv")
    sx.grade("in.mkv", "50% off/f%03d.png", matrix_look(SWAP))
    with pytest.raises(sx.StreamxferError, match=r"f001\.png: the file exists"):
        sx.grade("in.mkv", "50% off/f%03d.png", matrix_look(SWAP))
    sx.grade("in.mkv", "50% off/f%03d.png", matrix_look(SWAP), duration_seconds=0.12, overwrite=True)
    assert listing("50% off") == [f"f{number:03}.png" for number in range(1, 26)]
    sx.grade("50% off/f%03d.png", "back.mkv", matrix_look(SWAP), codec="ffv1")
    assert_within(decoded("back.mkv"), decoded("in.mkv"), 0)


def test_a_picture_that_is_cut_short_or_too_large_is_refused():
    Path("short.jpg").write_bytes(DAYLIGHT.read_bytes()[:9000])
    save(np.zeros((1, 16385), np.uint8), "wide.png")
    Path("wide.y4m").write_bytes(b"YUV4MPEG2 W16400 H2 F25:1 C444\nFRAME\n" + bytes(16400 * 6))
    for name, cause in (("short.jpg", "damaged"), ("wide.png", "limit of 16384"), ("wide.y4m", "limit of 16384")):
        with pytest.raises(sx.StreamxferError, match=f"{name}: .*{cause}"):
            sx.grade(name, "out.png", matrix_look())


def test_frames_that_carry_a_profile_do_not_crash_the_program():
    for number in (1, 2):
        Image.fromarray(STILL).save(f"{number}.png", icc_profile=icc_profile("sRGB", SRGB_D50, 2.2))
    assert cli_json("grade %d.png -o out.mp4 --ref %d.png")["frames"] == 2
