"""People in one light are treated alike, whatever their skin and whatever the wall behind them."""

from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data
from skimage.color import rgb2lab
from skimage.transform import rescale

import streamxfer as sx
from streamxfer.grader import FrameGrader
from streamxfer.media.arrays import picture_of_array
from tests.support import DUSK, LUMA, SUNSET, assert_within, codes, picture, wait_until

WHITE, DARK, BURNT = (215, 215, 215), (60, 60, 60), (255, 255, 255)
COLOURED = {"wood": (175, 115, 65), "beige": (205, 180, 150), "blue": (90, 130, 190), "green": (110, 150, 95)}
EYES_AND_TEETH = (156, 143, 16), (160, 223, 16), (236, 180, 28)
CHEEKS = np.s_[170:200, 265:375]
LOOKS = {
    "call": lambda: sx.Look.load("call"),
    "studio": lambda: sx.Look.load("studio"),
    "balance": lambda: sx.Look.load("neutral", balance=True),
    "film": lambda: sx.Look.load("film-daylight", grain=0),
    "night": lambda: sx.Look.load("day-for-night", key_light_stops=0),
    "like dusk": lambda: sx.Look.like(picture(DUSK)),
    "like sunset": lambda: sx.Look.like(picture(SUNSET)),
}


@cache
def portrait(is_dark, wall, light=1.0):
    """A head before a wall. Dark skin scatters less light back; the shine on it, the eyes and the teeth are the same."""
    head = 0.88 * rescale(data.astronaut()[15:215, 124:324] / 255, 1.8, channel_axis=2)
    down, across = np.mgrid[:360, :360]
    if is_dark:
        parts = [np.hypot((down - y) / 5, (across - x) / half) < 1 for y, x, half in EYES_AND_TEETH]
        whites, linear = gaussian_filter(1.0 * np.any(parts, axis=0), 1)[..., None], head**2.2
        shine = 0.5 * np.maximum(linear[..., 2:] - 0.3, 0)
        head = (whites * 0.55 * linear + (1 - whites) * ((0.17, 0.13, 0.125) * (linear - shine) + shine)) ** (1 / 2.2)
    shown = gaussian_filter(1.0 * (np.hypot((down - 175) / 150, (across - 180) / 98) < 1), 1)[..., None]
    frame = np.zeros((360, 640, 3)) + wall
    frame[:, 140:500] += shown * (255 * light * head - wall)
    return codes(frame)


def skin(pixels):
    lightness, a, b = np.median(rgb2lab(pixels[CHEEKS]).reshape(-1, 3), axis=0)
    return lightness, a + 1j * b


def under(name, pixels):
    return sx.Grader(LOOKS[name]())(pixels)


def stops(before, after):
    """On a display of gamma 2.2."""
    return 2.2 * np.log2(np.median(after[CHEEKS] @ LUMA) / np.median(before[CHEEKS] @ LUMA))


@pytest.mark.parametrize("wall", [WHITE, DARK, BURNT], ids=["white", "dark", "burnt"])
@pytest.mark.parametrize("name", LOOKS)
def test_dark_skin_gets_no_more_light_than_light_skin(name, wall):
    light, dark = (portrait(is_dark, wall) for is_dark in (False, True))
    assert stops(dark, light) > 2
    assert stops(dark, under(name, dark)) - stops(light, under(name, light)) < 0.3


@pytest.mark.parametrize("wall", COLOURED)
@pytest.mark.parametrize("is_dark", [False, True])
@pytest.mark.parametrize(
    "look", [LOOKS["call"], LOOKS["balance"], lambda: sx.Look.load("call", model=False)], ids=range(3)
)
def test_a_wall_is_not_taken_for_the_light(look, is_dark, wall):
    given = portrait(is_dark, COLOURED[wall])
    (light, was), (lit, now) = skin(given), skin(sx.Grader(look())(given))
    assert abs(np.angle(now / was, deg=True)) < 10
    assert 0.75 < abs(now / was) < 1.3
    assert abs(lit - light) < 5


@pytest.mark.parametrize("is_dark", [False, True])
def test_a_dim_room_and_a_burnt_out_window_are_mended_for_any_skin(is_dark):
    right = portrait(is_dark, WHITE)
    assert abs(skin(under("call", codes(right * 0.6)))[0] - skin(right)[0]) < 6
    backlit = portrait(is_dark, BURNT, 0.5)
    assert stops(backlit, under("call", backlit)) > 0.5 * stops(backlit, right)


@pytest.mark.parametrize("name", ["call", "studio", "balance"])
def test_live_shows_the_cameras_own_picture_until_the_model_has_looked(name):
    # A room that colour alone would take for dim and warm, around a well-lit face.
    given = portrait(False, (0, 0, 0))
    given = np.where(given.any(axis=2, keepdims=True), given, codes(picture(SUNSET, 640, 360) * 0.6))
    grader, shown = FrameGrader(LOOKS[name](), live=True), []

    def has_looked():
        frame = picture_of_array(given, grader.look.overrides)
        out = picture_of_array(np.zeros_like(given), grader.look.overrides)
        grader.grade_into(frame, len(shown) / 30, out.planes)
        shown.append(np.stack(out.planes.components, axis=-1))
        return len(shown) > 60

    wait_until(has_looked)
    assert_within(shown[0], given, 1)
    settled = np.abs(np.subtract(skin(under(name, given)), skin(given)))
    assert (np.max([np.abs(np.subtract(skin(each), skin(given))) for each in shown], axis=0) < settled + 2).all()
