"""A town's lights at night, on a drawn street whose windows are known."""

from functools import cache

import numpy as np
import pytest
from scipy.ndimage import affine_transform, binary_dilation, mean
from skimage import data

import streamxfer as sx
from tests.support import DAY, DAYLIGHT, assert_within, cli, decoded, graded, picture, refusal, wait_until, write_clip
from tests.towns import pan, street

NIGHT = sx.Look.load("day-for-night")
POST = 70, 62, 55


def is_lit(pixels):
    return (pixels[..., 0] > 120) & (pixels[..., 0] > 0.8 * pixels[..., 2])


def levels(night, numbers):
    """The mean red of each window that is wholly in view."""
    whole = sorted(set(np.unique(numbers)) - {0, *numbers[:, [0, -1]].ravel(), *numbers[[0, -1]].ravel()})
    return dict(zip(whole, mean(night[..., 0], numbers, whole), strict=True))


def lit_windows(night, numbers=None):
    numbers = street()[1][:, :640] if numbers is None else numbers
    return {number for number, level in levels(night, numbers).items() if level > 90}


@cache
def still(name="day-for-night", **options):
    return sx.Grader(sx.Look.load(name, **options))(pan(1)[0])


@pytest.mark.parametrize("name", ["day-for-night", "city-night", "nightfall"])
def test_some_windows_are_lit_each_in_its_own_way_and_nothing_else_is(name):
    night, numbers = still(name), street()[1][:, :640]
    lit = sorted(lit_windows(night))
    assert 0.25 < len(lit) / len(levels(night, numbers)) < 0.85
    assert is_lit(night)[:275][~binary_dilation(numbers > 0, iterations=4)[:275]].mean() < 0.002
    red, blue = (mean(night[..., channel], numbers, lit) for channel in (0, 2))
    assert np.ptp(red) > 40 and np.ptp(blue / red) > 0.25


def test_a_bar_stays_dark_and_the_wall_gets_a_little_light():
    night, unlit, numbers = still(), still(practicals=0), street()[1][:, :640]
    glass = np.isin(numbers, [*lit_windows(night)])
    bars = glass & (pan(1)[0].mean(axis=2) > 125)
    assert night[bars, 0].mean() < 0.6 * night[glass & ~bars, 0].mean()
    beside = binary_dilation(glass, iterations=8) & ~binary_dilation(glass, iterations=4)
    assert 3 < night[beside, 0].mean() - unlit[beside, 0].mean() < 40


def test_more_practicals_add_windows_to_those_that_are_lit():
    none, few, many = (lit_windows(still(practicals=amount)) for amount in (0, 0.3, 1))
    assert set() == none < few < many


@pytest.mark.parametrize("name", ["moonlight", "dark-night"])
def test_some_nights_stay_unlit(name):
    assert not lit_windows(still(name))


def test_a_saved_night_gets_no_lights_unasked(tmp_path):
    (saved := tmp_path / "saved.toml").write_text("format = 2\n[[step]]\nsky_stops = 1.7\n[step.nocturne]\n")
    assert not lit_windows(still(saved))
    assert lit_windows(still(saved, practicals=0.7))


def test_open_country_gets_neither_lights_nor_pools():
    for day in picture(DAYLIGHT, 640, 360), decoded(DAY)[0]:
        plain = sx.Look.load("city-night", practicals=0, street_lamps=0)
        assert_within(sx.Grader(sx.Look.load("city-night"))(day), sx.Grader(plain)(day), 1)


def test_pools_lie_on_the_street():
    gained = still("city-night")[..., 0].astype(int) - still("city-night", street_lamps=0)[..., 0]
    assert gained[295:].mean() > 15 and gained[:200].mean() < 1


def test_the_controls_act_on_the_lights_too():
    assert np.ptp(still(saturation=0).astype(int), axis=2).max() <= 2


def test_lights_stay_on_their_windows_through_a_pan_and_a_post_hides_them():
    """It crosses a block's end. Windows that come into view are lit from their first frame."""
    frames = pan(130)
    for n, frame in enumerate(frames):
        frame[:, max(600 - 6 * n, 0) : max(650 - 6 * n, 0)] = POST
    sx.grade(write_clip("pan.mkv", frames), "night.mkv", NIGHT, codec="ffv1")
    seen = {}
    for n, night in enumerate(decoded("night.mkv")):
        numbers, post = street()[1][:, 3 * n : 3 * n + 640], (frames[n] == POST).all(axis=(0, 2))
        inner = np.convolve(post, np.ones(17), "same") == 17
        assert not is_lit(night[:, inner]).any()
        near = set(numbers[:, np.convolve(post, np.ones(41), "same") > 0].ravel())
        for number, level in levels(night, numbers).items():
            seen.setdefault(number, []).extend([level] * (number not in near))
    lasting = {number: np.array(each) for number, each in seen.items() if len(each) > 1}
    assert max(np.abs(np.diff(each)).max() for each in lasting.values()) < 20
    lit = {number for number, each in lasting.items() if each.max() > 100}
    assert len(lit - set(street()[1][:, :640].ravel())) >= 5
    assert np.mean([lasting[number].min() > 70 for number in lit]) >= 0.9
    sx.grade("pan.mkv", "late.png", NIGHT, start_seconds=4.6)
    assert_within(decoded("late.png")[0], decoded("night.mkv")[115], 1, mean=True)


def test_lights_stay_on_their_windows_through_a_zoom_and_parallax():
    """The lower floors slide past the upper ones, as a nearer row of houses would."""

    def shown(plane, n, order):
        plane = np.concatenate([plane[:165, :640], plane[165:, 2 * n : 2 * n + 640]])
        scale = np.array([1 - 0.006 * n] * 2 + [1] * (plane.ndim - 2))
        return affine_transform(plane, scale, np.array(plane.shape) / 2 * (1 - scale), order=order)

    sx.grade(write_clip("zoom.mkv", [shown(street()[0], n, 1) for n in range(40)]), "night.mkv", NIGHT, codec="ffv1")
    first, last = (levels(decoded("night.mkv")[n], shown(street()[1], n, 0)) for n in (0, 39))
    both = [number for number in first.keys() & last.keys() if first[number] > 100]
    assert len(both) >= 8 and np.mean([last[number] > 0.75 * first[number] for number in both]) >= 0.9
    stray = is_lit(decoded("night.mkv")[39]) & ~binary_dilation(shown(street()[1], 39, 0) > 0, iterations=5)
    assert stray.mean() < 0.002


def test_under_nightfall_they_come_on_one_after_another():
    clip = write_clip("still.mkv", pan(1) * 50)
    cli("grade", clip, "-o night.mkv --codec ffv1 --preset nightfall --ramp 0..1.9")
    cli("grade", clip, "-o unlit.mkv --codec ffv1 --preset nightfall --ramp 0..1.9 --practicals 0")
    gains = decoded("night.mkv").astype(int) - decoded("unlit.mkv")
    counts = [sum(level > 40 for level in levels(each, street()[1][:, :640]).values()) for each in gains]
    assert counts[5] == 0 and len(set(counts)) > 8 and min(np.diff(counts)) >= -1 and max(np.diff(counts)) <= 6


def test_a_long_shot_hands_its_lights_over_without_a_pop():
    """Lights are chosen anew at 48 s. A still camera gets the same ones."""
    sx.grade(write_clip("long.mkv", pan(1) * 106, rate=2), "night.mkv", NIGHT, codec="ffv1")
    nights = decoded("night.mkv")
    assert lit_windows(nights[0]) == lit_windows(nights[-1]) != set()
    assert all(lit_windows(nights[0]) <= lit_windows(each) for each in nights[92:])


def test_a_stream_keeps_its_lights_and_live_they_fade_in():
    nights = graded(pan(12), NIGHT)[0]
    assert lit_windows(nights[-1], street()[1][:, 33:673]) >= lit_windows(nights[0]) - set(street()[1][:, :40].ravel())
    grader, frame = sx.Grader(NIGHT, live=True), pan(1)[0]
    assert not lit_windows(grader(frame))
    wait_until(lambda: len(lit_windows(grader(frame))) > 5)


def test_red_paint_on_what_is_no_car_stays_dark():
    night = sx.Grader(NIGHT)(data.stereo_motorcycle()[0])
    assert not ((night[..., 0] > 150) & (night[..., 0] > 2 * night[..., 1].astype(int))).any()


def test_an_amount_out_of_range_is_refused():
    assert "practicals 2.0 is out of range" in refusal(
        "grade", DAYLIGHT, "-o out.png --preset day-for-night --practicals 2", code=2
    )
