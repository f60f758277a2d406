import pickle
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

import streamxfer as sx
from tests.support import (
    DAY,
    DAYLIGHT,
    DUSK,
    SWAP,
    assert_within,
    decoded,
    evaluated,
    listing,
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


@pytest.mark.parametrize("look", [LOOK, sx.Look.load("day-for-night")], ids=repr)
@pytest.mark.parametrize("shown", [np.s_[:, :128], np.s_[40:104, 70:185], np.s_[20:124]], ids=["half", "fifth", "band"])
def test_colours_hidden_under_transparency_change_nothing(shown, look):
    def with_hidden(colour):
        cut_out = np.full((144, 256, 4), (*colour, 0), np.uint8)
        cut_out[shown] = np.dstack([STILL, np.full((144, 256), 255, np.uint8)])[shown]
        return sx.Grader(look)(cut_out)[shown]

    for colour in ((0, 0, 0), (255, 255, 255), (0, 90, 0)):
        assert_within(with_hidden(colour), with_hidden((255, 0, 255)), 0)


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
        (lambda: setattr(sx.Grader(LOOK), "look", LOOK), "new Grader"),
        (lambda: sx.Grader(LOOK, order="grb"), "rgb, bgr"),
        (lambda: LOOK.then("sepia"), "not a Look"),
        (lambda: LOOK.save_lut("a.cube"), "adapts"),
        (lambda: LOOK.with_options(input_range="full").then(LOOK.with_options(input_range="tv")), "read once"),
        (lambda: sx.grade(DAY, "a.mp4", LOOK, progress=True), "cannot be called"),
        (lambda: sx.grade(DAY, "a.mp4", LOOK, codek="h264"), "did you mean 'codec'"),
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
    spoiled = STILL / 255
    spoiled[::2] = np.nan
    assert_within(255 * evaluated(LOOK, STILL / 255, spoiled, STILL / 255), sx.Grader(LOOK)(STILL), 1)


def test_opencvs_frames_give_the_same_night():
    night = sx.Look.load("day-for-night", temperature=-20, glow=0.5)
    assert_within(sx.Grader(night, order="bgr")(STILL[..., ::-1])[..., ::-1], sx.Grader(night)(STILL), 1)


@pytest.mark.parametrize(
    ("mode", "result"), [("RGB", "RGB"), ("RGBA", "RGBA"), ("L", "RGB"), ("P", "RGB"), ("LA", "RGBA")]
)
def test_a_pillow_image_comes_back_as_one(mode, result):
    image = Image.fromarray(STILL).convert(mode)
    image.info["dpi"] = 300, 300
    graded = sx.transfer(image, Image.fromarray(picture(DUSK)))
    assert (graded.mode, graded.info) == (result, {"dpi": (300, 300)})
    assert_within(np.array(graded), sx.transfer(np.array(image.convert(result)), picture(DUSK)), 0)
    assert_within(np.array(sx.Grader(LOOK, order="bgr")(image)), np.array(sx.Grader(LOOK)(image)), 0)


def test_progress_hears_of_every_frame_of_both_passes():
    heard = []
    clip = write_clip("in.mkv", [STILL] * 3)
    sx.grade(clip, "out.mkv", LOOK.with_options(track="shot"), progress=lambda *news: heard.append(news))
    assert heard == [(stage, done, 3) for stage in ("measuring", "grading") for done in (1, 2, 3)]


@pytest.mark.parametrize("kind", [ValueError, InterruptedError, StopIteration, KeyboardInterrupt])
@pytest.mark.parametrize("track", ["ema", "shot"])
def test_progress_stops_the_job_with_its_own_exception_and_leaves_nothing(track, kind):
    def stop(stage, done, total):
        if done == 5:
            raise kind("enough")

    with pytest.raises(kind, match="enough"):
        sx.grade(DAY, "out.mp4", LOOK.with_options(track=track), progress=stop, speed="ultrafast")
    assert listing() == []


def test_arrays_in_opencvs_order_give_the_same_colours():
    image, reference = picture(DAYLIGHT), picture(DUSK)
    wanted = sx.transfer(image, reference)
    assert_within(sx.transfer(image[..., ::-1], reference[..., ::-1], order="bgr")[..., ::-1], wanted, 1)
    look = sx.Look.from_reference(reference[..., ::-1], source=image[..., ::-1], order="BGR")
    assert_within(sx.Grader(look)(image), sx.transfer(image, reference, source=image), 0)
    with pytest.raises(sx.StreamxferError, match="order"):
        sx.Look.like(reference, order="gbr")
