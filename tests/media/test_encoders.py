from pathlib import Path

import numpy as np
import pytest

import streamxfer as sx
from tests.support import (
    DAY,
    VIDEO,
    assert_within,
    decoded,
    ffmpeg,
    frame_times,
    matrix_look,
    probe,
    raw,
    refusal,
    video_stream,
)

SAME = matrix_look()


@pytest.mark.parametrize(
    ("given", "output", "options", "expected"),
    [
        ("yuv420p", "a.mp4", {}, "h264 yuv420p"),
        ("yuv444p10le", "a.mp4", {}, "h264 yuv420p"),
        ("bgr0", "a.mp4", {}, "h264 yuv420p"),
        ("gray", "a.mp4", {}, "h264 yuvj420p"),
        ("yuv420p", "a.mp4", {"depth": 10}, "h264 yuv420p10le"),
        ("yuv422p10le", "a.mp4", {"codec": "hevc"}, "hevc yuv422p10le"),
        ("yuv420p10le", "a.mp4", {"codec": "av1", "speed": "ultrafast"}, "av1 yuv420p10le"),
        ("yuv420p", "a.mov", {}, "h264 yuv420p"),
        ("yuv420p10le", "a.mov", {}, "hevc yuv420p10le"),
        ("yuv422p10le", "a.mov", {}, "prores yuv422p10le"),
        ("yuv422p10le", "a.mkv", {}, "h264 yuv422p10le"),
        ("yuv420p10le", "a.mkv", {"depth": 8, "codec": "ffv1"}, "ffv1 yuv420p"),
        ("yuv420p", "a.webm", {}, "vp9 yuv420p"),
        ("yuv420p", "a.avi", {}, "h264 yuv420p"),
        ("yuv420p", "a.avi", {"codec": "mjpeg"}, "mjpeg yuvj420p"),
        ("yuv420p", "a.mp4", {"codec": "mpeg4"}, "mpeg4 yuv420p"),
        ("yuv420p", "a.mov", {"codec": "dnxhr"}, "dnxhd yuv422p"),
        ("yuv420p", "a.gif", {}, "gif bgra"),
        ("yuv422p10le", "a.y4m", {}, "rawvideo yuv422p10le"),
        ("yuv420p", "a.bin", {"format": "mpegts"}, "h264 yuv420p"),
    ],
)
def test_each_output_gets_a_fitting_encoder_and_looks_the_same(given, output, options, expected):
    ffmpeg(
        "-i",
        DAY,
        f"-frames:v 5 -vf scale=320:180:out_color_matrix=bt601 -colorspace smpte170m -pix_fmt {given} -c:v ffv1 in.mkv",
    )
    sx.grade("in.mkv", output, SAME, **options)
    stream = video_stream(output)
    assert f"{stream['codec_name']} {stream['pix_fmt']}" == expected
    assert_within(decoded(output), decoded("in.mkv"), 4.5, mean=True)
    if stream["codec_name"] == "hevc":
        assert stream["codec_tag_string"] == "hvc1"


def test_mp4_starts_playing_at_once_and_lasts_as_long():
    sx.grade(DAY, "a.mp4", SAME, speed="ultrafast")
    data = Path("a.mp4").read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")
    assert float(probe("a.mp4")["format"]["duration"]) == pytest.approx(4, abs=0.001)


@pytest.mark.parametrize("output", ["a.mkv", "a.mov", "a.webm"])
def test_alpha_passes_through_and_back(output):
    ffmpeg(VIDEO, "-vf 'format=yuva420p,geq=lum(X\\,Y):cb(X\\,Y):cr(X\\,Y):X' -frames:v 3 -c:v ffv1 in.mkv")
    assert sx.grade("in.mkv", output, sx.Look.load("sepia")).notices == []
    sx.grade(output, "back.mkv", SAME)
    assert_within(decoded("back.mkv", "rgba")[..., 3], decoded("in.mkv", "rgba")[..., 3], 1, mean=True)
    assert "no alpha" in sx.grade("in.mkv", "a.mp4", SAME).notices[0]


def test_ten_bits_out_carry_what_eight_cannot():
    ffmpeg("-f lavfi -i 'color=s=256x16:d=0.04,geq=16+X*0.85:128:128' -c:v ffv1 in.mkv")
    sx.grade("in.mkv", "a.mkv", matrix_look(np.eye(3) / 4), codec="ffv1", depth=10)
    assert len(np.unique(np.frombuffer(raw("a.mkv"), "<u2")[:256])) > 200


def test_quality_speed_and_encoder_options_reach_the_encoder():
    ffmpeg(VIDEO, "in.mp4")
    sx.grade("in.mp4", "a.mp4", SAME, crf=31, speed="veryfast", encoder_options={"g": "7"})
    sx.grade("in.mp4", "b.mp4", SAME, bitrate="0.3M")
    assert all(setting in Path("a.mp4").read_bytes() for setting in (b"crf=31.0", b"subme=2", b"keyint=7 "))
    assert b"bitrate=300 " in Path("b.mp4").read_bytes()
    assert len(frame_times("b.mp4")) == 25


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a.mp4 --codec h2644", "did you mean 'h264'"),
        ("a.mp4 --codec aac", "not for video"),
        ("a.webm --codec h264", "cannot hold"),
        ("a.mp4 --codec prores", "cannot hold"),
        ("a.mp4 --crf 60", "0 to 51"),
        ("a.mkv --codec ffv1 --crf 3", "has no --crf"),
        ("a.mp4 --crf 20 --bitrate 1M", "one of them"),
        ("a.mp4 --bitrate fast", "8M"),
        ("a.mp4 --speed quick", "ultrafast"),
        ("a.gif --depth 10", "10 bits"),
        ("a.mp4 --encoder-option nonsense=1", "no option 'nonsense'"),
        ("a.mp4 --encoder-option tune", "KEY=VALUE"),
        ("a.mp4 --encoder-option crf=low", "does not start"),
        ("a.mp5", "use one of: mp4"),
        ("a.mp4 --format nonsense", "unknown"),
        ("a.mp4 --duration -1", "out of range"),
        ("a.mp4 --start soon", "not a time"),
        ("- --json", "standard output"),
    ],
)
def test_what_cannot_be_written_is_wrong_usage(arguments, cause):
    assert cause in refusal("grade", DAY, "--preset sepia -o", arguments, code=2)
    assert not list(Path().iterdir())
