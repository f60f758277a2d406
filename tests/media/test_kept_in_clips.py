"""A clip plays as it did, whole, in chunks and in a batch. ExifTool and ffprobe judge it."""

import subprocess
from pathlib import Path

import pytest

import streamxfer as sx
from tests.media import laden
from tests.media.laden import captioned, captions, from_makers, sphere, tag, tags
from tests.support import (
    SOUND,
    SWAP,
    VIDEO,
    assert_within,
    cli,
    decoded,
    ffmpeg,
    listing,
    matrix_look,
    packets,
    probe,
    refusal,
    video_stream,
)

LONG = "-f lavfi -i testsrc2=s=128x72:r=10:d=41 -g 30"
MAKERS = "XMP:Title", "LensSerialNumber", "Samsung:all"


def layout(path):
    found = {each["side_data_type"]: each for each in video_stream(path).get("side_data_list", ())}
    return found.get("Spherical Mapping", {}).get("projection"), found.get("Stereo 3D", {}).get("type")


@pytest.mark.parametrize(("output", "codec"), [("b.mp4", None), ("b.mkv", None), ("b.ts", None), ("b.mp4", "hevc")])
def test_closed_captions_come_at_their_times(output, codec):
    captioned("a.mp4", seconds=2)
    assert not [each for each in sx.grade("a.mp4", output, matrix_look(SWAP), codec=codec).notices if "kept" in each]
    ffmpeg("-i", output, "-c copy again.mp4")
    assert (captions("again.mp4"), captions("a.mp4").count(laden.SPOKEN)) == (captions("a.mp4"), 2)


@pytest.mark.parametrize("kind", ["mp4", "mov", "mkv", "webm"])
def test_a_projection_and_a_stereo_layout_are_kept_even_when_all_else_is_stripped(kind):
    sphere("a.mp4")
    sx.grade("a.mp4", f"b.{kind}", matrix_look(SWAP))
    sx.grade(f"b.{kind}", "c.mp4", matrix_look(SWAP), strip_metadata=True)
    assert {layout(name) for name in ("a.mp4", f"b.{kind}", "c.mp4")} == {("equirectangular", "top and bottom")}
    assert len(decoded(f"b.{kind}")) == 25
    assert "title" not in video_stream(f"b.{kind}").get("tags", {})


def test_the_older_tag_for_a_sphere_is_kept_as_it_is():
    ffmpeg(VIDEO, "a.mp4"), tag("a.mp4", laden.GOOGLES_SPHERE)
    sx.grade("a.mp4", "b.mp4", matrix_look(SWAP))
    assert (tags("b.mp4", "XMP:all"), layout("b.mp4")[0]) == (tags("a.mp4", "XMP:all"), "equirectangular")


def test_a_camcorders_date_becomes_the_creation_time():
    laden.camcorder("a.mts")
    ffmpeg(
        "-f lavfi -i testsrc2=s=720x576:r=25:d=0.2 -pix_fmt yuv420p -metadata creation_time=1999-12-24T18:30:05Z a.dv"
    )
    for name, time in ("a.mts", "2011-05-04T11:02:01"), ("a.dv", "1999-12-24T18:30:05"):
        sx.grade(name, f"{name}.mp4", matrix_look(SWAP))
        assert probe(f"{name}.mp4")["format"]["tags"]["creation_time"].startswith(time)
    sx.grade("a.mts", "b.mts", matrix_look(SWAP)), sx.grade("a.mts", "c.mts", matrix_look(), strip_metadata=True)
    assert [*tags("b.mts", "DateTimeOriginal").values()] == ["2011:05:04 13:02:01+02:00"]
    assert tags("c.mts", "DateTimeOriginal") == {}


def test_avchd_stays_avchd():
    ffmpeg(VIDEO, SOUND, "-c:v libx264 -c:a ac3 -mpegts_m2ts_mode 1 -f mpegts a.MTS")
    sx.grade("a.MTS", "b.MTS", matrix_look(SWAP))
    assert tags("b.MTS", "FileType") == {"File:FileType": "M2TS"}
    assert [each["data_hash"] for each in packets("b.MTS")] == [each["data_hash"] for each in packets("a.MTS")]


def test_tracks_keep_their_names():
    ffmpeg(VIDEO, SOUND, "-map 0 -map 1 -map 1 -metadata:s:a:0 title=Microphone -metadata:s:a:1 title=Desktop a.mp4")
    sx.grade("a.mp4", "b.mkv", matrix_look(SWAP)), sx.grade("b.mkv", "c.mp4", matrix_look(SWAP))
    sx.grade("a.mp4", "d.mp4", matrix_look(SWAP))
    assert [each["tags"]["title"] for each in probe("b.mkv")["streams"][1:]] == ["Microphone", "Desktop"]
    for name in ("a.mp4", "c.mp4", "d.mp4"):
        assert subprocess.check_output(["mediainfo", "--Inform=Audio;%Title%,", name]).strip() == b"Microphone,Desktop,"


@pytest.mark.parametrize("kind", ["mp4", "mov"])
def test_xmp_and_makers_boxes_are_kept_unless_stripped(kind):
    from_makers(given := f"a.{kind}")
    sx.grade(given, output := f"b.{kind}", matrix_look(SWAP))
    assert (tags(output, *MAKERS), len(tags(given, *MAKERS))) == (tags(given, *MAKERS), 4)
    assert (data := Path(output).read_bytes()).endswith(Path(given).read_bytes()[-72:])
    assert data.index(b"moov") < data.index(b"mdat")
    assert [each["data_hash"] for each in packets(output)] == [each["data_hash"] for each in packets(given)]
    sx.grade(given, "c.mp4", matrix_look(), strip_metadata=True)
    assert tags("c.mp4", *MAKERS) == {}


def test_what_is_false_of_a_part_or_has_no_place_in_a_container_is_named():
    from_makers("a.mp4")
    cut = sx.grade("a.mp4", "b.mp4", matrix_look(), start_seconds=0.4)
    assert ("Samsung's slow motion" in str(cut.notices), tags("b.mp4", "Samsung:all")) == (True, {})
    assert "XMP" in str(sx.grade("a.mp4", "b.mkv", matrix_look()).notices)


def test_chunks_keep_it_all_at_another_size():
    captioned("a.mp4", 41, 10), sphere("b.mp4", LONG), from_makers("c.mp4", LONG)
    for name in "abc":
        cli(f"grade {name}.mp4 -o {name}2.mp4 --preset sepia --jobs 2 --size 64x64")
        assert video_stream(f"{name}2.mp4")["width"] == 64
    assert (captions("a2.mp4"), captions("a.mp4").count(laden.SPOKEN)) == (captions("a.mp4"), 17)
    assert (layout("b2.mp4"), tags("c2.mp4", *MAKERS)) == (layout("b.mp4"), tags("c.mp4", *MAKERS))


def test_a_batch_takes_sidecars_along_unless_it_strips():
    Path("in").mkdir(), sphere("in/a.mp4"), laden.photograph("in/b.jpg")
    for name in ("a.SRT", "a.en.srt", "a.mp4.xmp", "b.xmp", "other.srt"):
        Path("in", name).write_text(name)
    cli("batch in -o out --preset sepia --ext mov"), cli("batch in -o bare --preset sepia --strip-metadata")
    copied = {path.name: path.read_text() for path in Path("out").glob("*.[Ssx]*") if path.is_file()}
    assert copied == {"a.SRT": "a.SRT", "a.en.srt": "a.en.srt", "a.mov.xmp": "a.mp4.xmp", "b.xmp": "b.xmp"}
    assert layout("out/a.mov") == layout("in/a.mp4")
    assert [name for name in listing("bare") if name[0] != "."] == ["a.mp4", "b.jpg"]


@pytest.mark.parametrize(
    ("made", "size", "shown"),
    [("", "80x80", (80, 48)), ("", "1920x1080", (160, 96)), ("-pix_fmt yuv420p10", "100x25", (40, 24))],
)
def test_size_fits_the_picture_in_and_never_enlarges_it(made, size, shown):
    ffmpeg(VIDEO, made, "-c:v ffv1 a.mkv"), ffmpeg("-i a.mkv -s {}x{} -c:v ffv1 small.mkv".format(*shown))
    cli("grade a.mkv -o b.mkv --preset neutral --codec ffv1 --size", size)
    assert_within(decoded("b.mkv"), decoded("small.mkv"), 1.5, mean=True)


def test_size_is_of_the_picture_as_it_is_shown():
    ffmpeg(VIDEO, "flat.mp4"), ffmpeg("-i flat.mp4 -c copy -metadata:s:v rotate=90 a.mp4")
    sx.grade("a.mp4", "b.mp4", matrix_look(), size="200x80")
    assert (decoded("a.mp4").shape[1:3], decoded("b.mp4").shape[1:3]) == ((160, 96), (80, 48))
    assert "write it as 1280x720" in refusal("grade a.mp4 -o c.mp4 --preset sepia --size big", code=2)
