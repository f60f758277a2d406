"""A picture comes back with all that it held. ExifTool judges it."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

import streamxfer as sx
from tests.media.laden import LENS, WRITTEN, canon, photograph, tag, tags
from tests.support import DUSK, SWAP, assert_within, cli, decoded, ffmpeg, listing, matrix_look, picture, read, refusal


@pytest.mark.parametrize("kind", ["jpg", "png", "tif", "webp", "avif", "heic"])
def test_a_maker_note_is_intact(kind):
    canon("a.jpg")
    sx.grade("a.jpg", f"b.{kind}", matrix_look(SWAP))
    sx.grade(f"b.{kind}", "c.jpg", matrix_look(SWAP))
    for name in ("a.jpg", f"b.{kind}", "c.jpg"):
        assert tags(name, "LensModel", "Warning") == {"MakerNotes:LensModel": LENS}


@pytest.mark.parametrize("kind", ["jpg", "png", "tif"])
@pytest.mark.parametrize(("name", "deep"), [("a.jpg", False), ("a.tif", False), ("a.tif", True), ("a.png", True)])
def test_tags_are_kept_at_every_depth_and_in_every_format(name, deep, kind):
    photograph(name, deep)
    notices = sx.grade(name, f"b.{kind}", matrix_look(SWAP)).notices
    assert tags(f"b.{kind}", *WRITTEN) == WRITTEN
    assert not [each for each in notices if "could not be kept" in each]


def test_what_a_format_cannot_hold_is_named():
    photograph("a.jpg")
    assert "the input's IPTC could not be kept" in sx.grade("a.jpg", "b.webp", matrix_look()).notices
    assert tags("b.webp", "XMP:Title", "EXIF:Artist") == {"XMP:Title": "Harbour", "EXIF:Artist": "A studio"}


def test_a_preview_of_the_old_colours_goes():
    photograph("a.jpg"), ffmpeg("-i", DUSK, "-s 32x24 small.jpg")
    tag("a.jpg", "-ThumbnailImage<=small.jpg")
    sx.grade("a.jpg", "b.jpg", matrix_look(SWAP))
    assert (len(tags("a.jpg", "ThumbnailImage")), tags("b.jpg", "ThumbnailImage")) == (1, {})
    assert Path("small.jpg").read_bytes()[-100:] not in Path("b.jpg").read_bytes()


@pytest.mark.parametrize(("name", "deep"), [("a.jpg", False), ("a.tif", True), ("a.png", True)])
def test_stripping_removes_them_all(name, deep):
    photograph(name, deep)
    sx.grade(name, output := f"b{name[1:]}", matrix_look(), strip_metadata=True)
    assert set(tags(output, *WRITTEN)) <= {"EXIF:XResolution", "EXIF:YResolution"}
    assert Image.open(output).info.get("dpi") == Image.open(name).info.get("dpi")


@pytest.mark.parametrize("kind", ["jpg", "png", "tif"])
def test_a_picture_that_is_turned_has_the_same_size_in_print(kind):
    photograph("a.jpg"), tag("a.jpg", "-JFIF:all= -EXIF:YResolution=150 -EXIF:Orientation#=6")
    sx.grade("a.jpg", f"b.{kind}", matrix_look())
    assert [*tags(f"b.{kind}", "EXIF:XResolution", "EXIF:YResolution").values()] == [150, 300]
    assert Image.open(f"b.{kind}").info["dpi"] == pytest.approx((150, 300), abs=0.02)


@pytest.mark.parametrize(("name", "muxer"), [("a.png", "apng"), ("a.gif", "gif")])
def test_an_animation_keeps_its_tags_and_a_video_names_them(name, muxer):
    ffmpeg("-f lavfi -i testsrc2=s=64x48:d=0.3:r=10 -f", muxer, name), tag(name, "-Comment=Boats -XMP:Title=Harbour")
    tag(name, "-EXIF:Artist=Somebody") if muxer == "apng" else None
    assert sx.grade(name, output := f"b{name[1:]}", matrix_look(SWAP)).notices == []
    wanted = "Comment", "XMP:Title", "Artist", "Warning"
    assert (tags(output, *wanted), len(decoded(output))) == (tags(name, *wanted), 3)
    assert "XMP" in str(sx.grade(name, "b.mp4", matrix_look(SWAP)).notices)


@pytest.mark.parametrize("kind", ["png", "exr"])
def test_what_is_transparent_leaves_no_fringe_in_a_smaller_picture(kind):
    shape = Image.new("RGBA", (161, 97), (0, 255, 0, 0))
    shape.paste((200, 30, 30, 255), (41, 20, 121, 70)), shape.save("a.png")
    sx.grade("a.png", f"b.{kind}", matrix_look()), sx.grade(f"b.{kind}", "c.png", matrix_look(), size="80x80", depth=8)
    small = read("c.png")
    assert small.shape == (48, 80, 4) and 0 < small[22, 20, 3] < 255
    assert_within(small[small[..., 3] > 0][:, :3].mean(axis=0), (200, 30, 30), 1)
    assert_within(small[22, 20, :3], (200, 30, 30), 2)


def test_a_lossless_webp_stays_so_and_any_can_be_asked_to_be():
    Image.fromarray(pixels := picture(DUSK)).save("a.webp", lossless=True)
    Image.fromarray(pixels).save("a.png")
    sx.grade("a.webp", "b.webp", matrix_look(SWAP))
    cli("grade a.png -o c.webp --preset neutral --encoder-option lossless=1")
    assert_within(read("b.webp"), pixels[..., ::-1], 0), assert_within(read("c.webp"), pixels, 0)
    assert "not a number" in refusal("grade a.png -o d.webp --preset neutral --encoder-option lossless=yes", code=2)


def test_every_page_of_a_tiff_is_graded_or_the_job_is_refused():
    pages = [picture(DUSK, width, 40) for width in (64, 48, 81)]
    first, *others = map(Image.fromarray, pages)
    first.save("a.tif", save_all=True, append_images=others, dpi=(200, 200))
    sx.grade("a.tif", "b.tif", matrix_look(SWAP)), sx.grade("a.tif", "p-%d.png", matrix_look(SWAP))
    with Image.open("b.tif") as file:
        for number, (page, given) in enumerate(zip(ImageSequence.Iterator(file), pages, strict=True), 1):
            (
                assert_within(np.array(page), given[..., ::-1], 0),
                assert_within(read(f"p-{number}.png"), np.array(page), 0),
            )
            assert page.info["dpi"] == (200, 200)
    assert "it has 3 pages" in refusal("grade a.tif -o c.jpg --preset sepia", code=2)
    assert "c.jpg" not in listing()


@pytest.mark.parametrize(("name", "deep"), [("a.jpg", False), ("a.tif", True)])
def test_a_smaller_picture_has_the_same_size_in_print(name, deep):
    photograph(name, deep)
    cli("grade", name, "-o b.tif --preset neutral --size 48x48")
    assert [*tags("b.tif", "EXIF:ImageWidth", "EXIF:ImageHeight", "EXIF:XResolution").values()] == [48, 32, 150]
    assert_within(read("b.tif"), Image.open(name).resize((48, 32), Image.Resampling.BICUBIC), 2, mean=True)
