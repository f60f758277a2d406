from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data

import streamxfer as sx
from benchmarks.quality import difference, other_camera
from benchmarks.steadiness import probes, with_probes
from tests.support import (
    DAYLIGHT,
    DUSK,
    LUMA,
    SUNSET,
    assert_within,
    cli,
    cli_json,
    cli_without,
    codes,
    decoded,
    gap,
    graded,
    picture,
    read,
    save,
    write_clip,
)

MEADOW, ASTRONAUT, COFFEE = picture(DAYLIGHT, 640, 426), data.astronaut(), data.coffee()


def match(source, reference, **options):
    return sx.Grader(sx.Look.match(reference.copy(), **options))(source.copy(), 0)


def balanced(pixels, **options):
    return sx.Grader(sx.Look.load("neutral", balance=True, **options))(pixels, 0)


@pytest.mark.parametrize("model", [True, False])
@pytest.mark.parametrize(
    "scene", [MEADOW, COFFEE, codes(np.linspace(0, 255, 300)[:, None] + np.zeros((200, 1, 3)))], ids=range(3)
)
def test_a_picture_as_its_own_reference_comes_back(scene, model):
    assert_within(match(scene, scene, model=model), scene, 1, mean=True)


@pytest.mark.parametrize("model", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_another_framing_of_another_camera_is_matched(seed, model):
    other = other_camera(ASTRONAUT, seed)
    turned = np.array(Image.fromarray(other).rotate(6, Image.Resampling.BICUBIC).resize((700, 700)))[50:500, 200:650]
    assert difference(match(ASTRONAUT[:, :380], turned, model=model), other[:, :380]) < 1.5


def test_what_has_moved_between_the_takes_is_left_out():
    other = other_camera(COFFEE, 1)
    changed = other.copy()
    changed[100:300, 50:250] = ASTRONAUT[:200, 150:350]
    assert difference(match(COFFEE, changed), other) < 1.5


def test_parallax_does_not_spoil_it():
    """The second view is the first with its rows shifted by depth."""
    other = other_camera(MEADOW, 2)
    shifted = np.array([np.roll(row, round(40 * (n / len(other)) ** 3), axis=0) for n, row in enumerate(other)])
    assert difference(match(MEADOW, shifted), other) < 1.5


def test_views_that_share_no_pixel_are_matched_by_their_things():
    other = codes(MEADOW * (1, 0.8, 0.6))
    left = np.s_[:, :320]
    assert difference(match(MEADOW[left], other[:, 320:]), other[left]) < 0.4 * difference(MEADOW[left], other[left])


def test_nothing_in_common_gets_a_notice_and_a_mild_match():
    save(MEADOW, "in.png"), save(codes(ASTRONAUT * 0.4), "other.png")
    (notice,) = cli_json("grade in.png -o out.png --match other.png")["notices"]
    assert "nothing in common" in notice
    assert 0.7 < read("out.png").mean() / MEADOW.mean() < 0.95
    assert cli_json("grade in.png -o same.png --match in.png")["notices"] == []


def test_each_shot_gets_one_transform_and_the_notice_names_the_shot():
    pans = [scene[:240, 3 * n :][:, :400] for scene in (MEADOW, COFFEE) for n in range(12)]
    write_clip("in.mkv", with_probes(pans)), save(other_camera(MEADOW, 0), "a.png")
    (notice,) = cli_json("grade in.mkv -o out.mkv --match a.png --codec ffv1")["notices"]
    assert notice.startswith("in shot 2, ")
    assert len(np.unique(probes(decoded("out.mkv")), axis=0)) == 2


def test_a_clip_as_its_own_reference_has_its_shots_evened():
    views = np.s_[:240, :400], np.s_[150:390, 220:620], np.s_[60:300, 100:500]
    takes = [MEADOW, other_camera(MEADOW, 3), codes(MEADOW * (0.6, 0.7, 0.8))]
    write_clip("edit.mkv", [take[view] for take, view in zip(takes, views, strict=True) for _ in range(8)])
    assert cli_json("grade edit.mkv -o even.mkv --match ./edit.mkv --codec ffv1")["cuts"] == [8, 16]
    for frame, view in zip(decoded("even.mkv")[4::8], views, strict=True):
        assert difference(frame, MEADOW[view]) < 2.5


@pytest.mark.parametrize("look", ["--match a.png", "--match a.png --source b.png", "--even"])
def test_comparing_pictures_is_refused_without_opencv(look):
    save(COFFEE[:, 150:], "a.png"), save(other_camera(COFFEE, 4), "b.png")
    done = cli_without("cv2", "grade b.png -o out.png --no-model", look)
    assert done.returncode and len(done.stderr.splitlines()) == 1
    assert "needs OpenCV" in done.stderr and "libgl1" in done.stderr
    assert not Path("out.png").exists()


def test_a_match_is_the_same_every_time():
    first, second = (sx.Grader(sx.Look.match(other_camera(COFFEE, 4)[:, 150:], model=False))(COFFEE) for _ in range(2))
    assert np.array_equal(first, second)
    assert difference(first, other_camera(COFFEE, 4)) < 1.5


def test_a_batch_brings_a_shoot_to_one_camera():
    save(COFFEE[:, 150:], "a.png"), save(other_camera(COFFEE, 4), "b.png"), save(other_camera(COFFEE, 5), "c.png")
    cli("batch b.png c.png -o out --jobs 1 --match a.png")
    assert max(difference(read(f"out/{name}.png"), COFFEE) for name in "bc") < 1.5


def test_live_goes_on_while_the_match_is_found():
    write_clip("in.mkv", [MEADOW[:240, :400]] * 25), save(other := codes(MEADOW * (1, 0.8, 0.6)), "a.png")
    cli("live in.mkv --loop --frames 200 --no-window --record out.mkv --codec ffv1 --match a.png")
    first, *_, last = decoded("out.mkv")
    assert_within(first, MEADOW[:240, :400], 0.5, mean=True)
    assert difference(last, other[:240, :400]) < 1.5


@pytest.mark.parametrize("model", [True, False])
@pytest.mark.parametrize("scene", [ASTRONAUT, COFFEE, MEADOW], ids=range(3))
def test_balance_makes_two_miscast_takes_alike(scene, model):
    takes = [codes(scene * gains) for gains in ((0.8, 0.7, 0.6), (0.55, 0.62, 0.7))]
    assert difference(*(balanced(take, model=model) for take in takes)) < 0.5 * difference(*takes)


def test_balance_leaves_a_lawn_green_and_a_sunset_orange():
    lawn = codes((95, 160, 55) * np.random.default_rng(0).normal(1, 0.15, (144, 256, 1)))
    for scene in (lawn, picture(SUNSET), picture(DUSK)):
        before, after = (each.mean(axis=(0, 1)) / (each @ LUMA).mean() for each in (scene, balanced(scene)))
        assert np.ptp(after) > 0.7 * np.ptp(before)


def test_balance_keeps_black_and_white_and_clips_nothing():
    dim = codes(ASTRONAUT * (0.6, 0.5, 0.45))
    dim[-1, :256] = np.arange(256)[:, None]
    ramp = sx.Grader(sx.Look.load("neutral", balance=True))(dim / 255)[-1, :256]
    assert_within(ramp[[0, -1]], [[0] * 3, [1] * 3], 0.002)
    assert np.diff(ramp, axis=0).min() > 0


def test_balance_comes_before_the_look_and_can_be_turned_off():
    dim, noir = codes(ASTRONAUT * (0.6, 0.5, 0.4)), sx.Look.load("noir")
    for look in (noir, noir.then(sx.Look.load("neutral", contrast=1.1))):
        both = look.with_options(balance=True)
        assert_within(graded([dim], both)[0], graded([balanced(dim)], look)[0], 1, mean=True)
        assert_within(graded([dim], both.with_options(balance=False))[0], graded([dim], look)[0], 0)
        assert gap(graded([dim], both)[0], graded([dim], look)[0]).mean() > 10
