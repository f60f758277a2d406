"""What cameras, phones and screen recorders really write: all of it is kept, or is named in a notice."""

import struct
import tracemalloc
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image, ImageCms

import streamxfer as sx
from benchmarks.support import run
from tests.media.laden import VIDEO_ENTRY, box, insert
from tests.support import (
    DAYLIGHT,
    PROGRAM,
    SOUND,
    VIDEO,
    assert_within,
    cli,
    cli_json,
    decoded,
    ffmpeg,
    frame_times,
    listing,
    matrix_look,
    packets,
    picture,
    probe,
    raw,
    read,
    refusal,
    save,
    video_stream,
    write_clip,
)

SAME, STILL = matrix_look(), picture(DAYLIGHT, 64, 36)


def greys(*levels, size=(36, 64)):
    return [np.full((*size, 3), level, np.uint8) for level in levels]


def length(path, streams):
    found = packets(path, streams)
    return max(float(each["pts_time"]) + float(each.get("duration_time", 0)) for each in found)


def test_a_gap_in_numbered_pictures_is_passed_and_named():
    for number in (1001, 1002, 1004, 1009):
        save(*greys(number - 900), f"a.{number}.png")
    (notice,) = sx.grade("a.%04d.png", "b.mkv", SAME, codec="ffv1", fps="23.976").notices
    assert "1003, 1005 to 1008" in notice
    assert decoded("b.mkv")[:, 0, 0, 0].tolist() == [101, 102, 104, 109]
    assert video_stream("b.mkv")["r_frame_rate"] == "24000/1001"
    cli("grade a.%04d.png -o same/%d.png --start-number source --preset neutral --fps 2 --start 0.5")
    cli("grade a.%04d.png -o zero/%d.png --start-number 0 --preset neutral")
    assert (listing("same"), listing("zero")) == (["1002.png", "1004.png", "1009.png"], [f"{n}.png" for n in range(4)])
    assert "not a rate" in refusal("grade a.%04d.png -o c.mp4 --preset neutral --fps fast", code=2)


def test_a_damaged_numbered_picture_makes_the_output_partial():
    for number in (1, 2, 3):
        save(STILL, f"{number}.png")
    Path("2.png").write_bytes(Path("2.png").read_bytes()[:200])
    assert "2.png" in refusal("grade %d.png -o a.mkv --preset neutral")
    assert len(decoded("a.partial.mkv")) == 2


def test_numbered_pictures_have_their_profile_and_orientation_as_one_has():
    profile = bytearray(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    red, blue = profile.index(b"rXYZ"), profile.index(b"bXYZ")
    profile[red], profile[blue] = b"br"
    exif = Image.Exif()
    exif[274] = 6
    swapped = bytes(profile).replace("sRGB".encode("utf-16-be"), "Odds".encode("utf-16-be"))
    Image.new("RGB", (32, 16), (200, 100, 30)).save("0001.png", icc_profile=swapped, exif=exif)
    sx.grade("%04d.png", "out/%d.bmp", SAME)
    assert_within(read("out/1.bmp"), np.full((32, 16, 3), (30, 100, 200)), 2)


@pytest.fixture
def screen_recording():
    """No new frame comes from 0.4 s to 8 s."""
    write_clip("frames.mkv", greys(*range(20, 200, 20)), rate=10)
    timing = "-vf setpts='(N/10+7.5*floor(N/5))/TB' -fps_mode passthrough -pix_fmt yuv420p -crf 1"
    ffmpeg("-i frames.mkv -f lavfi -i sine=d=12", timing, "in.mp4")


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
@pytest.mark.parametrize(("start", "duration", "first"), [(3, 5.2, 100), (0, 3, 20), (2, 1, 100)])
def test_a_frame_lasts_until_the_next_one(screen_recording, start, duration, first, output):
    sx.grade("in.mp4", output, SAME, start_seconds=start, duration_seconds=duration)
    assert_within(
        [length(output, "v"), length(output, "a"), float(probe(output)["format"]["duration"])], [duration] * 3, 0.06
    )
    assert_within(decoded(output)[0].mean(), first, 2)


def test_a_preview_is_of_the_frame_that_is_shown_then(screen_recording):
    sx.grade("in.mp4", "a.png", SAME, start_seconds=4)
    assert_within(read("a.png").mean(), 100, 2)


@pytest.mark.parametrize(("order", "start"), [("va", 0), ("va", 25), ("av", 25)])
def test_sound_is_found_however_it_is_interleaved(order, start):
    ffmpeg("-f lavfi -i testsrc2=s=64x36:r=5:d=40 -f lavfi -i sine=d=40 -g 5 -c:a flac even.mkv")
    with av.open("even.mkv") as given, av.open("in.mkv", "w", container_options={"max_interleave_delta": "1"}) as made:
        streams = [made.add_stream_from_template(stream) for stream in given.streams]
        for packet in sorted((p for p in given.demux() if p.size), key=lambda p: order.index(p.stream.type[0])):
            packet.stream = streams[packet.stream.index]
            made.mux(packet)
    sx.grade("in.mkv", "out.mkv", SAME, start_seconds=start, duration_seconds=2)
    assert_within(sum(float(each["duration_time"]) for each in packets("out.mkv")), 2, 0.12)


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
@pytest.mark.parametrize("name", ["in.ts", "in.mkv"])
def test_a_late_clock_starts_again(name, output):
    ffmpeg(VIDEO, SOUND, "-c:v h264 -c:a ac3 -output_ts_offset 3600", name)
    sx.grade(name, output, SAME)
    assert_within([length(output, "v"), length(output, "a")], [1, 1], 0.05)


def test_the_bottom_field_stays_first():
    ffmpeg("-f lavfi -i testsrc2=s=720x576:d=0.12 -vf setfield=bff -pix_fmt yuv420p in.dv")
    sx.grade("in.dv", "out.mp4", SAME, speed="veryfast")
    first = probe("out.mp4", "-show_frames")["frames"][0]
    assert (first["interlaced_frame"], first["top_field_first"]) == (1, 0)
    assert "interlaced, which DNxHR" in refusal("grade in.dv -o a.mov --codec dnxhr --preset neutral", code=2)


def test_what_the_container_crops_stays_hidden():
    ffmpeg(VIDEO, "-qp 0 in.mov")
    whole = decoded("in.mov")
    insert("in.mov", VIDEO_ENTRY, box(b"clap", struct.pack(">8i", 120, 1, 60, 1, 4, 1, 0, 1)))
    sx.grade("in.mov", "out.mkv", SAME, codec="ffv1")
    assert_within(decoded("out.mkv"), whole[:, 18:78, 24:144], 0.3, mean=True)


def test_a_projection_that_the_container_cannot_hold_is_named():
    ffmpeg(VIDEO, "in.mp4")
    projection = box(b"proj", box(b"prhd", bytes(16)), box(b"equi", bytes(20)))
    insert("in.mp4", VIDEO_ENTRY, box(b"sv3d", box(b"svhd", bytes(5)), projection))
    assert "spherical" in video_stream("in.mp4")["side_data_list"][0]["side_data_type"].lower()
    assert sx.grade("in.mp4", "out.ts", SAME).notices == ["the input's spherical projection could not be kept"]


def test_closed_captions_that_the_codec_cannot_hold_are_named():
    ffmpeg(VIDEO, "-g 1 plain.h264")
    captions = b"\0\0\1\6\4\x0e\xb5\0\x31GA94\3\xc1\xff\xfc\x94\x2c\xff\x80"
    Path("in.h264").write_bytes(Path("plain.h264").read_bytes().replace(b"\0\0\1\x65", captions + b"\0\0\1\x65"))
    assert sx.grade("in.h264", "out.webm", SAME).notices == ["the input's closed captions could not be kept"]


@pytest.mark.parametrize(("was", "now"), [(b"tx3g", b"rtmd"), (b"tx3g", b"djmd"), (b"ac-3", b"apac")])
def test_a_track_that_is_not_understood_is_named(was, now):
    Path("in.srt").write_text("1\n00:00:00,000 --> 00:00:01,000\n" + "words " * 9)
    ffmpeg(VIDEO, *(("-i in.srt -c:s mov_text",) if was == b"tx3g" else (SOUND, "-c:a ac3")), "in.mp4")
    data = Path("in.mp4").read_bytes().replace(was, now).replace(b"sbtl", b"meta").replace(b"dac3", b"free")
    Path("in.mp4").write_bytes(data)
    for output in ("out.mp4", "out.mkv"):
        (notice,) = cli_json("grade in.mp4 --preset neutral -o", output)["notices"]
        assert notice.startswith("stream 1 ") and "left out" in notice


@pytest.mark.parametrize(
    ("claim", "name"),
    [
        ('xmlns:hdrgm="a" hdrgm:Version="1.0"', "HDR gain map"),
        ('xmlns:GCamera="a" GCamera:MotionPhoto="1" GCamera:MicroVideoOffset="9"', "motion photo's video"),
    ],
)
def test_a_picture_makes_no_claim_to_what_is_gone(claim, name):
    from xml.etree import ElementTree

    items = '<Container:Directory><li><Container:Item Item:Length="9"/></li></Container:Directory>'
    xmp = f'<Description xmlns:Container="b" xmlns:Item="c" Rating="5" {claim}>{items}<title>Lake</title></Description>'
    Image.fromarray(STILL).save("in.jpg", xmp=xmp.encode())
    assert sx.grade("in.jpg", "out.jpg", SAME).notices == [f"the input's {name} could not be kept"]
    with Image.open("out.jpg") as image:
        left = ElementTree.fromstring(image.info["xmp"])
    assert (left.attrib, [each.text for each in left]) == ({"Rating": "5"}, ["Lake"])


@pytest.mark.parametrize("loop", [None, 0, 3])
def test_animations_keep_their_frames_times_and_loops(loop):
    Path("in").mkdir()
    first, *rest = map(Image.fromarray, greys(40, 120, 200))
    for kind in ("gif", "png", "webp"):
        first.save(
            f"in/a.{kind}",
            save_all=True,
            append_images=rest,
            duration=[100, 300, 200],
            **{"loop": loop} if loop is not None else {},
        )
    cli("batch in -o out --preset neutral --jobs 1")

    def facts(path):
        with Image.open(path) as image:
            each = [
                (image.seek(n), np.mean(image.convert("L")) // 8, image.info["duration"]) for n in range(image.n_frames)
            ]
            return each, image.info.get("loop")

    for kind in ("gif", "png", "webp"):
        assert facts(f"out/a.{kind}") == facts(f"in/a.{kind}")


@pytest.mark.parametrize("place", ["center", "topleft"])
def test_chroma_stays_where_it_is_sited(place):
    ffmpeg(VIDEO, f"-chroma_sample_location {place} -qp 0 in.mp4")
    sx.grade("in.mp4", "out.mp4", SAME, crf=0)
    assert (video_stream("out.mp4")["chroma_location"], raw("out.mp4")) == (place, raw("in.mp4"))


@pytest.mark.parametrize("codec", ["dnxhr", "mpeg4"])
@pytest.mark.parametrize("encoding", ["-pix_fmt yuv420p -qp 0", "-c:v mjpeg -q 1 -s 1280x720"])
def test_standard_definition_keeps_its_colours_in_codecs_with_no_tags(encoding, codec):
    write_clip("in.mov", [np.full((240, 320, 3), (32, 192, 63), np.uint8)], encoding=encoding)
    sx.grade("in.mov", "out.mov", SAME, codec=codec)
    assert_within(decoded("out.mov")[0, 50, 50], (32, 192, 63), 3)


def test_a_long_gap_takes_no_memory_and_a_gif_names_it():
    late = "'(T+3600*floor(T))/TB'"
    ffmpeg(
        VIDEO.replace("d=1", "d=2"),
        SOUND.replace("d=1", "d=2"),
        f"-vf setpts={late} -af asetpts={late} -fps_mode passthrough -c:a pcm_s16le in.mkv",
    )
    assert run([*PROGRAM, "grade", "in.mkv", "-o", "out.mp4", "--preset", "neutral"]).peak_mb < 250
    assert_within([length("out.mp4", "a"), frame_times("out.mp4")[-1]], [3602, 3601.96], 0.1)
    assert any("long gap" in notice for notice in sx.grade("in.mkv", "out.gif", SAME).notices)


def test_the_quality_that_is_asked_for_is_given():
    noise = np.random.default_rng(0).integers(-20, 20, (25, 144, 256, 1))
    write_clip("in.mkv", (picture(DAYLIGHT) * 0.8 + 22 + noise), encoding="-c:v ffv1 -pix_fmt yuv420p")

    def error(name, **options):
        sx.grade("in.mkv", name, SAME, speed="veryfast", **options)
        return np.abs(decoded(name) - decoded("in.mkv").astype(float)).mean()

    assert error("vp8.webm", codec="vp8") < 3
    assert error("best.mkv", codec="av1", crf=0) < error("usual.mkv", codec="av1")


def test_a_y4m_past_the_size_limit_says_so():
    Path("in.y4m").write_bytes(b"YUV4MPEG2 W60000 H60000 F25:1 C420\nFRAME\n")
    assert "over the limit" in refusal("grade in.y4m -o a.mp4 --preset neutral")


def test_a_large_lut_is_written_in_little_more_memory_than_its_own():
    tracemalloc.start()
    sx.Look.load("sepia").save_lut("a.cube", points=48)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 48**3 * 3 * 8
