"""--steady, on a pan over a picture whose true colours are known."""

import numpy as np
import pytest

import streamxfer as sx
from tests.support import DAYLIGHT, DUSK, assert_within, codes, decoded, gap, graded, picture, write_clip

STEADY = sx.Look.load("neutral", steady=True)


def pan(count=45, step=5, path=DAYLIGHT):
    """By its end nothing of the first frame is in view, and something crosses it."""
    wide = picture(path, 480, 270)
    frames = np.array([wide[100:212, step * n : step * n + 200] for n in range(count)])
    for n, frame in enumerate(frames):
        frame[30:80, 2 * n : 2 * n + 30] = picture(DUSK, 30, 50)
    return frames


def drifted(frames):
    """Gains and gamma creep, and the saturation jumps at a seam."""
    out = []
    for n, frame in enumerate(frames):
        values = (frame / 255) ** (1 + n / 400) * (1 - n * np.array([0.001, 0.002, 0.004]))
        grey = values.mean(axis=-1, keepdims=True)
        out.append(codes(255 * (grey + (values - grey) * (1 if n < 20 else 0.8)) * (1 if n < 20 else 0.93)))
    return np.array(out)


def as_file(frames, look=STEADY, **options):
    write_clip("in.mkv", frames)
    sx.grade("in.mkv", "out.mkv", look, codec="ffv1", overwrite=True, **options)
    return decoded("out.mkv")


def test_drift_and_a_seam_are_cancelled_while_the_camera_moves():
    true = pan()
    out = as_file(bad := drifted(true))
    assert gap(out[-1], true[-1]).mean() < 0.2 * gap(bad[-1], true[-1]).mean()
    errors = (out - true.astype(float)).mean(axis=(1, 2))
    assert np.abs(np.diff(errors, axis=0)).max() < 1
    assert_within(graded(bad, STEADY)[0], out, 1)
    assert_within(as_file(bad, start_seconds=1.2), out[30:], 1)


def test_a_sound_clip_stays_as_it_is():
    assert_within(graded(true := pan(), STEADY)[0], true, 1, mean=True)


def test_hunting_exposure_and_white_balance_are_cancelled():
    true, waves = pan(step=1), np.sin(np.arange(45)[:, None] / [4, 4, 5])
    out, _ = graded(codes(0.8 * true * (1 + 0.18 * waves[:, None, None])), STEADY)
    assert_within(out.mean(axis=(1, 2)), 0.8 * true.mean(axis=(1, 2)), 1.5)


def test_it_begins_afresh_at_a_cut():
    out, cuts = graded([*drifted(pan(25)), *(second := pan(5, path=DUSK)[:, ::-1])], STEADY)
    assert cuts == [25]
    assert_within(out[25:], second, 1, mean=True)


@pytest.mark.parametrize("anchor", [0, 255])
def test_a_fade_comes_through(anchor):
    levels = np.interp(np.arange(60), [2, 16, 30, 55], [0, 1, 1, 0])[:, None, None, None]
    frames = codes(anchor + (pan(60, 1) - float(anchor)) * levels)
    means = frames.mean(axis=(1, 2, 3))
    assert_within(as_file(frames).mean(axis=(1, 2, 3)), means, 5)
    # A stream knows of it later, and catches up.
    live = np.abs(graded(frames, STEADY)[0].mean(axis=(1, 2, 3)) - anchor)
    assert np.diff(live[30:]).max() < 1.5
    assert_within(live[52:], np.abs(means - anchor)[52:], 3)


def test_a_shot_can_be_held_as_it_is_at_a_time():
    true = pan(30, 1)
    out = as_file(bad := codes(true * np.linspace(1, 0.8, 30)[:, None, None, None]), STEADY.with_options(steady_at=1))
    assert_within(out[25], bad[25], 1)
    assert_within(out[0], true[0] * (1 - 0.2 * 25 / 29), 1, mean=True)
    with pytest.raises(sx.StreamxferError, match="no time 9"):
        as_file(bad, STEADY.with_options(steady_at=9))


def held_at(*times):
    first, second = (STEADY.with_options(steady_at=seconds) for seconds in times)
    return first.then(second)


def test_each_step_holds_the_shot_at_its_own_time():
    levels = np.linspace(1, 0.8, 15)[:, None, None, None]
    bad = codes(np.concatenate([pan(15, 0) * levels, pan(15, 0, DUSK) * levels]))[:, 85:]
    out = as_file(bad, look := held_at(0.2, 1.0))
    assert_within(out[:15], bad[[5] * 15], 1, mean=True)
    assert_within(out[15:], bad[[25] * 15], 1, mean=True)
    assert_within(graded(bad, look)[0], bad[[*range(5), *[5] * 10, *range(15, 25), *[25] * 5]], 0.6, mean=True)


def test_two_times_in_one_shot_both_hold():
    levels = np.interp(np.arange(30), [0, 5, 15, 25, 29], [0.9, 1, 0.75, 0.85, 0.95])
    bad = codes(pan(30, 0) * levels[:, None, None, None])[:, 85:]
    means, look = bad.mean(axis=(1, 2, 3)), held_at(1.0, 0.2)
    assert_within(as_file(bad, look).mean(axis=(1, 2, 3)), np.interp(np.arange(30), [5, 25], means[[5, 25]]), 1.5)
    assert_within(graded(bad, look)[0].mean(axis=(1, 2, 3)), means[[*range(5), *[5] * 20, *[25] * 5]], 1.5)


@pytest.mark.parametrize("shape", [(1, 1), (2, 700), (700, 3), (33, 40), (40, 160)])
def test_any_size_will_do(shape):
    frames = [picture(DAYLIGHT, *shape)] * 3
    assert_within(graded(frames, STEADY)[0], frames, 1)


def test_it_can_be_limited_to_shots_and_turned_off():
    frames = codes(pan(12, 0) * np.linspace(1, 0.8, 12)[:, None, None, None])
    out, _ = graded(frames, STEADY.with_options(cuts=[6], shots=2))
    assert_within(out[:6], frames[:6], 0)
    assert_within(out[-1, 85:], frames[6, 85:], 1, mean=True)
    assert_within(graded(frames, STEADY.with_options(steady_at=0).with_options(steady=False))[0], frames, 0)
