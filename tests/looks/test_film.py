"""Film looks, their halation and grain, and `underwater`."""

import av
import numpy as np
import pytest
from skimage import data
from skimage.color import rgb2lab

import streamxfer as sx
from streamxfer.looks import library
from streamxfer.solve.needs import wanted_models
from tests.support import DAYLIGHT, LUMA, assert_within, cli, codes, gap, graded, picture, under

FILMS = ["film-daylight", "film-tungsten", "film-slide", "film-print"]
ASTRONAUT, FACE = data.astronaut(), np.s_[95:150, 200:250]
RAMP = np.linspace(0, 1, 256)[None, :, None].repeat(3, axis=2)


def colours_alone(name, **options):
    return sx.Grader(sx.Look.load(name, grain=0, halation=0, **options))


@pytest.mark.parametrize("name", FILMS)
def test_a_film_has_a_toe_and_a_shoulder_and_flatters_every_skin(name):
    film = colours_alone(name, balance=False)
    slopes = np.diff(film(RAMP)[0] @ LUMA) * 255
    assert 0 < slopes.min() <= max(slopes[:12].mean(), slopes[-12:].mean()) < 0.75 < 1.1 < slopes[90:130].mean()
    skin = np.array([[(245, 208, 185), (215, 160, 125), (160, 105, 70), (95, 62, 45), (60, 42, 34)]]) / 255
    was, now = rgb2lab(skin)[0], rgb2lab(film(skin))[0]
    assert (now[:, 0] > was[:, 0] - 4).all()
    assert_within(np.degrees(np.arctan2(now[:, 2], now[:, 1])), [55] * 5, 16)
    assert_within(np.hypot(*now.T[1:]) / np.hypot(*was.T[1:]), [1] * 5, 0.3)


@pytest.mark.parametrize("name", FILMS)
def test_a_film_brings_a_dim_tungsten_face_to_a_good_one_with_no_model(name):
    given = ASTRONAUT, codes(ASTRONAUT * (0.8, 0.66, 0.48))
    before, after = (
        np.linalg.norm(np.subtract(*(rgb2lab(each[FACE]).mean(axis=(0, 1)) for each in pair)))
        for pair in (given, [colours_alone(name)(each) for each in given])
    )
    assert after < 0.5 * before
    assert not wanted_models((look := sx.Look.load(name)).steps, look.overrides)


def test_a_film_is_steady_and_is_saved_whole():
    meadow, look = picture(DAYLIGHT, 400, 144), sx.Look.load("film-print", grain=0)
    frames = [np.hstack([meadow[:, :40], meadow[:, 40 + 2 * n : 256 + 2 * n]]) for n in range(25)]
    result = graded(frames, look)[0]
    assert np.abs(np.diff(result[:, :, :30].mean(axis=(1, 2)), axis=0)).max() < 0.6
    assert_within(graded(frames[:2], sx.Look.load(look.save("mine.toml")))[0], result[:2], 0)


def test_halation_is_wider_in_red_and_only_around_lights():
    scene = np.full((360, 640, 3), 40, np.uint8)
    scene[150:210, 100:160], scene[150:210, 400:460] = 255, 225
    added = under(scene, halation=1).astype(int) - scene
    red, green, blue = (added[180, 160:220] > 2).sum(axis=0)
    assert red > green > blue == 0
    assert np.abs(added[:, 300:]).max() <= 1


def test_halation_adds_as_light_and_finds_a_small_lamp():
    def added(level):
        scene = np.full((360, 640, 3), level, np.uint8)
        scene[180:183, 300:303] = 255
        return under(scene, halation=1)[178:186, 304:308, 0].mean() - level

    assert added(30) > 1.5 * added(110) > 1


@pytest.mark.parametrize("layout", ["rgb24", "yuv420p"])
def test_grain_has_a_size_and_a_colour(layout):
    grey = av.VideoFrame.from_ndarray(np.full((360, 640, 3), 128, np.uint8), "rgb24").reformat(format=layout)

    def grain(**options):
        rgb = under(grey, grain=0.6, **options).to_ndarray(format="rgb24").astype(float)
        luma = rgb @ LUMA
        return np.corrcoef(luma[:, 1:].ravel(), luma[:, :-1].ravel())[0, 1], (rgb[..., 2] - rgb[..., 1]).std()

    (fine, grey_spread), (coarse, spread) = grain(), grain(grain_size=3, grain_colour=0.5)
    assert coarse > fine + 0.3
    assert grey_spread < 1.5 < 4 < spread


@pytest.mark.parametrize("water", [(0.45, 0.9, 0.85), (0.55, 0.9, 0.55)], ids=["blue", "green"])
def test_underwater_gives_back_red_and_contrast_and_makes_no_pink(water):
    true = data.coffee()[::2, ::2] * 0.4 + data.gravel()[:200, :300, None] * 0.6
    dive = codes(true * water + (0, 25, 25))
    dive[:40], dive[40:44, :40] = np.linspace((5, 60, 110), (60, 190, 230), 300), 252
    result = sx.Grader(sx.Look.load("underwater"))(dive)
    was, now = (rgb2lab(each[44:]) for each in (dive, result))
    assert (
        gap(now[..., 1], rgb2lab(true[44:] / 255)[..., 1]).mean()
        < 0.5 * gap(was[..., 1], rgb2lab(true[44:] / 255)[..., 1]).mean()
    )
    assert now[..., 0].std() > 1.1 * was[..., 0].std()
    assert (result[:40, :, 0].astype(int) - result[:40, :, 1]).max() <= 2
    assert np.ptp(result[40:44, :40], axis=2).max() <= 4


def test_presets_are_listed_by_their_use():
    grouped = [name for names in library.GROUPS.values() for name in names]
    assert sorted(grouped) == sorted(path.stem for path in library.BUILT_IN.glob("*.toml"))
    sx.Look.load("sepia").save("mine")
    groups = dict(part.split(":\n", 1) for part in cli("preset list").stdout.split("\n\n"))
    assert groups["Film"].startswith("film-daylight ")
    assert groups["Yours"].startswith("mine ")
