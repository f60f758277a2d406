import numpy as np
import pytest

import streamxfer as sx
from tests.support import (
    DAYLIGHT,
    DUSK,
    SWAP,
    assert_within,
    decoded,
    ffmpeg,
    matrix_look,
    picture,
    probe,
    read,
    save,
    video_stream,
    write_clip,
)

PATCHES = np.array(
    [[[200, 40, 40], [40, 180, 60], [30, 60, 210], [230, 200, 120], [128, 128, 128], [15, 15, 15]]], np.uint8
)
TAGS = ("color_space", "color_range", "color_primaries", "color_transfer")


def chart(name, matrix, span, tags, height=32, pixel_format="yuv420p"):
    encoding = f"-vf scale=out_color_matrix={matrix}:out_range={span}:flags=accurate_rnd -pix_fmt {pixel_format} {tags} -c:v ffv1"
    return write_clip(name, [PATCHES.repeat(height, 0).repeat(32, 1)], encoding=encoding)


def patches(path):
    return decoded(path)[0, 16, 16::32]


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv", "out.webm"])
@pytest.mark.parametrize("span", ["tv", "pc"])
@pytest.mark.parametrize(
    ("matrix", "primaries", "transfer"), [("smpte170m",) * 3, ("bt709",) * 3, ("bt2020nc", "bt2020", "bt2020-10")]
)
def test_a_swap_of_red_and_blue_is_right_and_the_tags_come_back(matrix, primaries, transfer, span, output):
    tags = f"-colorspace {matrix} -color_primaries {primaries} -color_trc {transfer} -color_range {span}"
    sx.grade(chart("in.mkv", matrix.removesuffix("nc"), span, tags), output, matrix_look(SWAP), crf=1)
    assert_within(patches(output), patches("in.mkv")[:, ::-1], 2)
    assert [video_stream(output)[tag] for tag in TAGS] == [matrix, span, primaries, transfer]


@pytest.mark.parametrize(("height", "matrix"), [(576, "bt601"), (720, "bt709")])
def test_untagged_video_is_guessed_by_its_size(height, matrix):
    sx.grade(chart("in.nut", matrix, "tv", "", height), "out.png", matrix_look())
    assert_within(read("out.png")[16, 16::32], PATCHES[0], 2)


def test_wrong_tags_can_be_overridden():
    chart("right.nut", "bt709", "pc", "")
    ffmpeg("-i right.nut -c copy -colorspace smpte170m -color_range tv in.mkv")
    sx.grade("in.mkv", "out.mp4", matrix_look(input_range="full", input_matrix="bt709"), crf=1)
    assert_within(patches("out.mp4"), PATCHES[0], 2)


def test_wide_primaries_are_graded_as_they_are_seen_and_keep_their_tags():
    chart("in.mkv", "bt2020", "tv", "-colorspace bt2020nc -color_primaries bt2020 -color_trc bt2020-10")
    flat = np.full((8, 8, 3), (180, 90, 60), np.uint8)
    sx.grade("in.mkv", "out.mkv", sx.Look.from_reference(flat), codec="ffv1")
    assert video_stream("out.mkv")["color_primaries"] == "bt2020"
    ffmpeg("-i out.mkv -vf zscale=tin=iec61966-2-1:t=iec61966-2-1:p=709:m=709,format=yuv444p -c:v ffv1 seen.mkv")
    assert_within(patches("seen.mkv"), flat[0, :6], 3)


def pq(nits):
    power = (np.array(nits) / 10_000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


@pytest.mark.parametrize(
    ("transfer", "signals"), [("arib-std-b67", [0, 0.38, 0.75, 1]), ("smpte2084", pq([0, 26, 203, 1000]))]
)
def test_hdr_is_tone_mapped_and_loses_its_tags(transfer, signals):
    """The signals are BT.2408's black, 18 % grey and reference white, and a highlight of 1000 nits."""
    luma = np.rint(64 + 876 * np.array(signals)).repeat(32)[None].repeat(32, 0)
    planes = np.concatenate([luma.ravel(), np.full(luma.size // 2, 512)]).astype("<u2")
    tags = f"-colorspace bt2020nc -color_primaries bt2020 -color_trc {transfer} -color_range tv"
    mastering = "-x265-params log-level=none:lossless=1:max-cll=1000,400"
    ffmpeg(
        "-f rawvideo -pix_fmt yuv420p10le -s 128x32 -i -",
        tags,
        "-c:v libx265",
        mastering,
        "in.mp4",
        stdin=planes.tobytes(),
    )
    notice, lost = sx.grade("in.mp4", "out.mkv", matrix_look(), crf=1).notices
    assert "tone-mapped" in notice and "--output-space same" in notice
    assert "content light levels" in lost
    assert [video_stream("out.mkv")[tag] for tag in (*TAGS, "pix_fmt")] == [
        "bt709",
        "tv",
        "bt709",
        "bt709",
        "yuv420p10le",
    ]
    assert "light level" not in str(probe("out.mkv", "-show_frames -show_streams"))
    black, grey, white, peak = patches("out.mkv")[:, 1] / 255
    assert_within([black, grey, peak], [0, (26 / 203) ** (1 / 2.4), 1], 0.012)
    assert 0.83 < white < 0.92


def test_a_picture_and_the_same_picture_as_video_are_the_same_reference():
    save(picture(DUSK), "ref.png")
    write_clip(
        "ref.mkv",
        [picture(DUSK)] * 3,
        encoding="-vf scale=out_color_matrix=bt709 -colorspace bt709 -pix_fmt yuv444p10le -c:v ffv1",
    )
    results = [sx.transfer(picture(DAYLIGHT), reference) for reference in (picture(DUSK), "ref.png", "ref.mkv")]
    assert_within(results[1], results[0], 0)
    assert_within(results[2], results[0], 1, mean=True)


def test_a_clip_as_a_reference_counts_all_its_shots_and_not_its_black():
    halves = [picture(DUSK), picture(DAYLIGHT)]
    write_clip("ref.mkv", [0 * halves[0]] * 4 + [halves[0]] * 10 + [halves[1]] * 10)
    result, expected = (sx.transfer(halves[0], ref, method="mkl") for ref in ("ref.mkv", np.concatenate(halves)))
    assert_within(result, expected, 1.5, mean=True)


@pytest.mark.parametrize(("output", "codec"), [("out.nut", None), ("out.y4m", None), ("out.avi", "ffv1")])
def test_an_output_without_tags_is_stored_as_readers_assume(output, codec):
    sx.grade(chart("in.mkv", "bt709", "pc", "-colorspace bt709 -color_range pc"), output, matrix_look(), codec=codec)
    assert_within(patches(output), PATCHES[0], 2)
