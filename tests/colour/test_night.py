import numpy as np
import pytest
from scipy.ndimage import uniform_filter

import streamxfer as sx
from tests.support import BUNNY, DAY, DAYLIGHT, LUMA, assert_within, codes, decoded, ffmpeg, graded, picture, write_clip

NIGHT = sx.Look.load("day-for-night")


def landscape(horizon=70):
    random = np.random.default_rng(0)
    sky = np.linspace((120, 165, 235), (190, 210, 240), 144)[:, None]
    ground = np.array((90, 120, 60)) * uniform_filter(random.uniform(0.3, 1.7, (144, 256)), 2)[..., None]
    return codes(np.where(np.arange(144)[:, None, None] < horizon, sky, ground))


def daylight(name):
    """A picture, where its sky is, and where its ground is."""
    if name in (DAY, BUNNY):
        ffmpeg("-i", name, "-frames:v 1 -s 256x144 frame.nut")
        return decoded("frame.nut")[0], np.s_[:12, 225:] if name == BUNNY else np.s_[:12, 90:], np.s_[110:]
    return (picture(name), np.s_[:10], np.s_[100:]) if name else (landscape(), np.s_[:60], np.s_[80:])


@pytest.mark.parametrize("name", [DAY, BUNNY, DAYLIGHT, None])
def test_day_becomes_night(name):
    day, sky, ground = daylight(name)
    night, from_dull_day = (sx.Grader(NIGHT)(codes(day * gain)) for gain in (1, 0.5 ** (1 / 2.2)))

    def ratio(image):
        light = (image / 255) ** 2.2 @ LUMA
        return light[sky].mean() / light[ground].mean()

    assert 0.08 <= (night @ LUMA).mean() / 255 <= 0.22
    assert (night @ LUMA <= 1).mean() < 0.05
    assert ratio(night) <= ratio(day) / 2
    assert (from_dull_day @ LUMA).mean() == pytest.approx((night @ LUMA).mean(), rel=0.15)
    assert night[..., 2].mean() > 1.3 * night[..., 0].mean()


def test_the_sky_setting_moves_the_sky_alone():
    results = [sx.Grader(NIGHT.with_options(sky_stops=stops))(landscape()) @ LUMA for stops in (0, 1.7, 3.5)]
    assert results[0][:60].mean() > 1.2 * results[1][:60].mean() > 1.9 * results[2][:60].mean()
    assert_within(results[1][115:], results[2][115:], 0.5, mean=True)


def test_there_is_no_halo_at_the_horizon():
    flat = np.where(np.arange(288)[:, None, None] < 141, (150, 190, 240), (90, 120, 60)) + np.zeros((1, 512, 1))
    rows = (sx.Grader(NIGHT)(codes(flat)) @ LUMA).mean(axis=1)
    # The sky lightens towards the horizon and the ground away from it, each with no step or rim.
    for side in (rows[:141], rows[141:]):
        assert -0.5 < np.diff(side).min() <= np.diff(side).max() < 1


def test_the_mask_neither_flickers_nor_trails():
    random = np.random.default_rng(1)
    frames = [codes(landscape(50 + n) + random.normal(0, 2, (144, 256, 3))) for n in range(30)]
    luma = graded(frames, NIGHT)[0] @ LUMA
    assert np.abs(np.diff(luma[:, :40].mean(axis=(1, 2)), 2)).max() < 0.4
    # What was ground a moment ago is as dark as the sky just above it.
    assert_within(luma[-1, 74:78].mean(), luma[-1, 60:64].mean(), 4)


def test_a_rotated_clip_has_its_sky_where_it_is_shown():
    write_clip("sideways.mov", [np.rot90(landscape(), -1)], encoding="-c:v png")
    ffmpeg("-i sideways.mov -c copy -metadata:s:v rotate=90 rotated.mov")
    assert_within(decoded("rotated.mov")[0], landscape(), 0)
    sx.grade("rotated.mov", "night.png", NIGHT)
    assert_within(decoded("night.png")[0], sx.Grader(NIGHT)(landscape()), 1)


def test_a_sky_gradient_has_no_bands_after_encoding():
    """A band is a flat stretch and then a step. Along the rows' means, steps stay far under one code."""
    sky = np.linspace((110, 160, 230), (175, 200, 240), 540)[:, None] + np.random.default_rng(0).normal(
        0, 0.6, (540, 960, 3)
    )
    sky[460:] = np.tile(landscape()[100:140, :240], (2, 4, 1))
    sx.grade(write_clip("sky.mkv", [codes(sky)] * 12, encoding="-pix_fmt yuv420p -c:v ffv1"), "night.mp4", NIGHT)
    luma = np.frombuffer(ffmpeg("-i night.mp4 -f rawvideo -"), np.uint8).reshape(12, 810, 960)[-1, 20:400]
    rows = luma.mean(axis=1)
    bend = rows - np.polynomial.Chebyshev.fit(np.arange(380), rows, 12)(np.arange(380))
    # Rounding with no dither leaves a sawtooth whose deviation is 0.29.
    assert np.ptp(rows) > 3
    assert bend.std() < 0.12
