from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import streamxfer as sx
from streamxfer.colour.filters import blur
from tests.support import (
    BUNNY,
    DAYLIGHT,
    IDENTITY,
    SUNSET,
    assert_within,
    cli,
    cli_json,
    codes,
    decoded,
    ffmpeg,
    packets,
    picture,
    raw,
    read,
    refusal,
    save,
    write_clip,
)

STILL = picture(DAYLIGHT)
LAKE = np.array([[0.55, 0.1, 0.0, 0.02], [0.05, 0.6, 0.05, 0.05], [0.0, 0.1, 0.65, 0.08]])


def through_lake(pixels):
    return pixels @ LAKE[:, :3].T + 255 * LAKE[:, 3]


@pytest.fixture(autouse=True)
def inputs(own_folder):
    np.savetxt("lake.txt", LAKE)
    save(STILL, "in.png")


@pytest.mark.parametrize(
    ("side", "turns", "horizon"), [("below", 0, 0.625), ("right", -1, 0.625), ("above", 2, 0.375), ("left", 1, 0.375)]
)
def test_each_side_is_mirrored_and_the_rest_is_untouched(side, turns, horizon):
    cli(f"reflect in.png -o out.png --matrix lake.txt --side {side} --horizon {horizon}")
    given, result = np.rot90(STILL, turns), np.rot90(read("out.png"), turns)
    line = len(given) * 5 // 8
    assert_within(result[:line], given[:line], 0)
    assert_within(result[line:], through_lake(given[:line][::-1][: len(given) - line]), 1)


def test_shift_and_blur_act_on_the_reflection_alone():
    cli(f"reflect in.png -o out.png --matrix '{IDENTITY}' --horizon 0.75 --shift 10 --blur 2")
    assert_within(read("out.png")[:108], STILL[:108], 0)
    assert_within(
        read("out.png")[108:], gaussian_filter(STILL[97:61:-1] / 1, (2, 2, 0), mode="nearest"), 0.6, mean=True
    )


@pytest.mark.parametrize("deviation", [0.4, 1, 2.5, 9])
def test_the_blur_has_the_deviation_that_was_asked_for(deviation):
    """On a line long enough to be blurred in strips, across the edge of one."""
    spread = blur((np.arange(601) == 258)[:, None].astype(np.float32), deviation, 0)[:, 0]
    assert (spread.sum(), spread @ np.arange(-258, 343) ** 2) == pytest.approx((1, deviation**2), rel=1e-3)


def test_only_a_cut_out_is_mirrored_over_an_untouched_background():
    cut_out = np.zeros((144, 256, 4), np.uint8)
    cut_out[..., :3] = (255, 0, 255)
    cut_out[40:72, 100:140] = (200, 150, 50, 255)
    save(cut_out, "boat.png")
    cli("reflect boat.png -o out.png --matrix lake.txt --background in.png")
    expected = STILL / 1
    expected[40:72, 100:140], expected[72:104, 100:140] = (200, 150, 50), through_lake(np.array((200, 150, 50)))
    assert_within(read("out.png"), expected, 1)
    assert_within(read("out.png")[:, :100], STILL[:, :100], 0)

    cli("reflect boat.png -o alone.png --matrix lake.txt --blur 2")
    alone = read("alone.png")
    assert (alone[90, 120, 3], alone[130, 120, 3], 0 < alone[90, 99, 3] < 255) == (255, 0, True)
    assert_within(alone[90, 99, :3], expected[90, 120], 1.5)
    cli("reflect boat.png -o out.mp4 --matrix lake.txt --background in.png --crf 4")
    assert_within(decoded("out.mp4")[0], expected, 2.5, mean=True)
    assert "no alpha" in refusal("reflect in.png -o x.png --background in.png")


def test_a_clip_keeps_its_sound_and_its_upper_part_bit_for_bit():
    ffmpeg("-i", BUNNY, "-t 0.4 -s 256x144 -c:a copy in.mp4")
    cli("reflect in.mp4 -o out.mkv --codec ffv1 --blur 1.5")
    before, after = (np.frombuffer(raw(name), np.uint8).reshape(10, -1, 256) for name in ("in.mp4", "out.mkv"))
    for upper in (np.s_[:, :72], np.s_[:, 144:162], np.s_[:, 180:198]):
        assert_within(after[upper], before[upper], 0)
    assert after[:, 72:144].mean() < 0.8 * before[:, :72].mean()
    assert len(packets("out.mkv")) == len(packets("in.mp4"))


def test_a_matrix_comes_back_from_its_own_reflection():
    patches = np.random.default_rng(0).integers(20, 235, (3, 5, 3), np.uint8).repeat(20, 0).repeat(20, 1)
    save(np.concatenate([patches, 0 * patches]), "chart.png")
    cli("reflect chart.png -o lake.png --matrix lake.txt")
    Path("points.csv").write_text(
        "x,y\n" + "".join(f"{x},{y}\n{x},{119 - y}\n" for x in range(10, 100, 20) for y in (10, 30, 50))
    )
    cli("sample lake.png --points points.csv -o pairs.csv")
    result = cli_json("fit pairs.csv -o found.txt --report report.png")
    assert_within(np.loadtxt("found.txt")[:3], LAKE, 0.02)
    assert_within(result["matrix"], np.loadtxt("found.txt"), 1e-8)
    assert (result["model"], result["warnings"], result["rms_error"] < 0.5) == ("full", [], True)
    assert read("report.png").std() > 20

    printed = cli("fit pairs.csv -o found.cube").stdout
    assert all(word in printed for word in ("scale", "diagonal", "full", "white", "warp", "leave-one-out", "Baking"))
    assert_within(sx.Grader(sx.Look.load("found.cube"))(patches), through_lake(patches), 1.5)
    Path("points.csv").write_text("10,10\n500,10\n")
    assert "line 2" in refusal("sample lake.png --points points.csv -o more.csv")


def test_a_matrix_is_learnt_from_a_before_and_an_after_despite_a_title():
    before = np.concatenate([STILL, picture(SUNSET), picture(DAYLIGHT)[..., ::-1]])
    after = codes(through_lake(before))
    after[20:100, 30:220] = (250, 240, 10)
    result = cli_json("fit --before", save(before, "a.png"), "--after", save(after, "b.png"), "-o found.txt")
    assert_within(result["matrix"][:3], LAKE, 0.02)


def test_any_grade_is_learnt_from_two_clips_as_a_lut():
    write_clip("a.mkv", [STILL, picture(SUNSET)] * 4)
    ffmpeg("-i a.mkv -vf curves=cross_process,hue=s=1.2,format=bgr0 -c:v ffv1 b.mkv")
    assert cli_json("fit --before a.mkv --after b.mkv -o found.cube")["model"] == "warp"
    assert_within(sx.Grader(sx.Look.load("found.cube"))(STILL), decoded("b.mkv")[0], 1.5, mean=True)


@pytest.mark.parametrize("view", [np.s_[18:, 32:], np.s_[4:, 7:], np.s_[:, :200]], ids=["closer", "nudged", "narrower"])
def test_views_that_are_not_aligned_are_refused_and_nothing_is_written(view):
    save(np.ascontiguousarray(STILL[view]), "other.png")
    assert "--match" in refusal("fit --before in.png --after other.png -o wild.cube")
    assert not Path("wild.cube").exists()
