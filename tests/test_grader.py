import pickle
from fractions import Fraction

import av
import numpy as np
import pytest

import streamxfer as sx
from tests.support import (
    DAY,
    DAYLIGHT,
    DUSK,
    SWAP,
    assert_within,
    decoded,
    matrix_look,
    picture,
    read,
    save,
    write_clip,
)

STILL, LOOK = picture(DAYLIGHT), sx.Look.from_reference(DUSK)


@pytest.mark.parametrize(
    ("dtype", "peak"), [("u1", 255), ("u2", 65535), (">u2", 65535), ("f2", 1), ("f4", 1), ("f8", 1)]
)
def test_an_array_comes_back_as_the_same_kind_and_is_not_changed(dtype, peak):
    given = (STILL * (peak / 255)).astype(dtype)
    copy, result = given.copy(), sx.Grader(LOOK)(given, 0)
    assert (result.dtype, np.array_equal(given, copy)) == (given.dtype, True)
    assert_within(result.astype(float) * 255 / peak, sx.Grader(LOOK)(STILL, 0), 1.3)


def test_views_and_alpha_work():
    alpha = np.arange(144 * 256, dtype=np.uint8).reshape(144, 256, 1)
    given = np.concatenate([STILL, alpha], axis=2)[::-1, ::2]
    assert_within(sx.Grader(matrix_look(SWAP))(given), given[..., [2, 1, 0, 3]], 0)


def test_transparent_pixels_stay_out_of_the_statistics():
    def with_hidden(colour):
        cut_out = np.concatenate([STILL, np.full((144, 256, 1), 255, np.uint8)], axis=2)
        cut_out[:, 128:] = (*colour, 0)
        return sx.Grader(LOOK)(cut_out)[:, :128]

    assert_within(with_hidden((255, 0, 255)), with_hidden((0, 90, 0)), 0)


@pytest.mark.parametrize(
    "name",
    [
        "yuv420p",
        "yuvj420p",
        "yuv422p10le",
        "yuv444p12le",
        "yuva420p",
        "nv12",
        "p010le",
        "yuyv422",
        "yuv411p",
        "rgb24",
        "bgr24",
        "bgra",
        "argb",
        "gbrp",
        "gbrp10le",
        "rgb48be",
    ],
)
def test_a_video_frame_comes_back_as_the_same_kind_and_is_not_changed(name):
    smooth = picture(DAYLIGHT, 8, 4).repeat(32, 0).repeat(32, 1)
    frame = av.VideoFrame.from_ndarray(smooth).reformat(
        format=name, dst_color_range="JPEG" if "j" in name else "MPEG" if name[0] in "ynp" else None
    )
    frame.pts, frame.time_base = 7, Fraction(1, 30)
    before = [bytes(plane) for plane in frame.planes]
    result = sx.Grader(matrix_look(SWAP))(frame)
    assert (result.format.name, result.pts, result.time_base) == (name, 7, Fraction(1, 30))
    assert [bytes(plane) for plane in frame.planes] == before
    assert_within(
        result.to_ndarray(format="rgb24")[16::32, 16::32], frame.to_ndarray(format="rgb24")[16::32, 16::32, ::-1], 4
    )


def test_strength_mixes_with_the_input():
    given = (STILL // 2 + 60) / 255
    none, half, whole = (sx.transfer(given, DUSK, strength=strength, textbook=True) for strength in (0, 0.5, 1))
    unclipped = ((whole > 0) & (whole < 1)).all(axis=2)
    assert_within(none, given, 1e-6)
    assert_within(half[unclipped], ((given + whole) / 2)[unclipped], 1e-5)


def test_a_projective_matrix_divides():
    matrix = np.array([[1.2, 0.1, 0, 0.05], [0, 1, 0.2, 0], [0.1, 0, 0.9, 0.1], [0.3, 0.4, 0.1, 0.8]])
    homogeneous = STILL / 255 @ matrix[:, :3].T + matrix[:, 3]
    assert_within(
        sx.Grader(matrix_look(matrix))(STILL), 255 * np.clip(homogeneous[..., :3] / homogeneous[..., 3:], 0, 1), 1
    )


def test_files_arrays_and_frames_share_one_engine():
    sx.grade(save(STILL, "in.png"), "out.png", LOOK)
    sx.grade(write_clip("in.mkv", [STILL]), "out.mkv", LOOK, codec="ffv1")
    for result in (read("out.png"), decoded("out.mkv")[0], sx.transfer("in.png", DUSK)):
        assert_within(result, sx.Grader(LOOK)(STILL), 0)


def test_a_look_can_be_pickled_and_the_library_prints_nothing(capfd):
    assert_within(sx.Grader(pickle.loads(pickle.dumps(LOOK)))(STILL), sx.Grader(LOOK)(STILL), 0)
    for codec in ("h264", "hevc", "av1"):
        assert sx.grade(DAY, f"{codec}.mp4", LOOK, codec=codec, duration_seconds=0.1, speed="ultrafast").frames == 3
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: sx.Grader(LOOK)(STILL[..., 0]), "shape"),
        (lambda: sx.Grader(LOOK)(STILL[:0]), "shape"),
        (lambda: sx.Grader(LOOK)(STILL.astype(int)), "int64"),
        (lambda: sx.Grader(LOOK)(STILL / 1), "divide it by 255"),
        (lambda: sx.Grader(LOOK)("frame"), "not a picture"),
        (lambda: sx.Grader(LOOK)(STILL, float("nan")), "time"),
        (lambda: sx.Grader("sepia"), "not a Look"),
        (lambda: sx.Look("sepia"), "Look.load"),
        (lambda: sx.Look.from_reference(None), "not a picture"),
        (lambda: sx.Look.from_matrix([[1, 2], [3]]), "table of numbers"),
        (lambda: LOOK.with_options(method="best"), "reinhard"),
        (lambda: LOOK.with_options(strenght=1), "did you mean 'strength'"),
        (lambda: LOOK.with_options(strength="much"), "0 to 1"),
        (lambda: LOOK.with_options(swatches=["0,0,2,1:0,0,1,1"]), "fractions"),
        (lambda: LOOK.with_options(sky_stops=1), "no sky mask"),
        (lambda: sx.Look.load("sunset", swatches=["0,0,1,1:0,0,1,1"]), "--ref"),
    ],
)
def test_every_mistake_is_a_streamxfer_error(mistake, cause):
    with pytest.raises(sx.StreamxferError, match=cause):
        mistake()


def test_nan_in_one_frame_does_not_poison_the_next():
    grader, spoiled = sx.Grader(LOOK), STILL / 255
    spoiled[::2] = np.nan
    assert np.isfinite([grader(frame) for frame in (STILL / 255, spoiled, STILL / 255)][2]).all()
