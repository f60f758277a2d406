"""What the built-in presets promise, beyond what tests/colour/test_night.py asks of any night."""

from pathlib import Path

import numpy as np
import pytest
from skimage import data
from skimage.color import rgb2lab

import streamxfer as sx
from tests.support import DAY, DAYLIGHT, LUMA, ROOT, assert_within, cli_json, codes, decoded, gap, graded, picture, save
from tests.towns import pan

NAMES = sorted(path.stem for path in (ROOT / "presets").glob("*.toml"))
NIGHT, CALL = sx.Look.load("day-for-night"), sx.Look.load("call")
MEADOW = picture(DAYLIGHT, 960, 640)
ASTRONAUT, FACE = data.astronaut(), np.s_[95:150, 200:250]
DOWN, ACROSS = np.mgrid[:640, :960]


def under(look, pixels):
    return sx.Grader(sx.Look.load(look) if isinstance(look, str) else look)(pixels)


def with_disc(scene, x, y, radius, colour):
    return np.where((np.hypot(DOWN - y, ACROSS - x) <= radius)[..., None], colour, scene).astype(np.uint8)


def skyline():
    """The meadow's hills under a tall blue sky with one cloud."""
    sky = np.linspace((95, 145, 225), (170, 200, 240), 300)[:, None] + np.zeros((1, 960, 1))
    cloud = np.exp(-np.square((DOWN[:300] - 130) / 30) - np.square((ACROSS[:300] - 250) / 120))[..., None]
    return np.concatenate([codes(sky + cloud * (235 - sky)), MEADOW[300:]])


def skin(pixels):
    lightness, a, b = np.median(rgb2lab(pixels[FACE]).reshape(-1, 3), axis=0)
    return lightness, a + 1j * b


@pytest.mark.parametrize("radius", [3, 6, 12])
@pytest.mark.parametrize("name", ["day-for-night", "moonlight", "dark-night", "city-night", "nightfall"])
def test_a_lamp_and_a_glint_stay_bright_and_glow(name, radius):
    day = with_disc(with_disc(MEADOW, 302, 500, radius, (245, 35, 25)), 700, 421, radius, 255)
    night, without = under(name, day).astype(int), under(name, MEADOW).astype(int)
    red, green, blue = night[500, 302]
    assert red > 150 > 2 * max(green, blue)
    assert night[421, 700].min() > 150
    assert (night - without)[500, 302 + radius + 3, 0] > 2


def test_a_wall_snow_a_shirt_and_a_white_line_do_not_glow():
    day = with_disc(MEADOW, 150, 520, 55, 252)
    day[380:480, 400:620], day[560:, 500:], day[500:504, 250:900] = 250, 255, 255
    night = under(NIGHT, day)
    assert night[360:].max() < 150
    assert_within(night[482:490, 420:600], night[490:498, 420:600], 4, mean=True)


def test_the_sky_darkens_upwards_keeps_its_cloud_and_stands_behind_the_ground():
    luma = under(NIGHT, skyline()) @ LUMA
    assert luma[5:25, 600:].mean() < 0.6 * luma[270:295, 600:].mean()
    assert luma[120:140, 220:280].mean() > 1.25 * luma[120:140, 700:].mean()
    assert np.median(luma[303:315]) < np.median(luma[285:297]) - 10


def test_the_sun_becomes_a_smaller_moon():
    glare = np.clip(1.4 - np.hypot(DOWN - 120, ACROSS - 700) / 110, 0, 1)[..., None] ** 2
    night = under(NIGHT, codes(skyline() + glare * (255.0 - skyline())))
    assert night[120, 700].min() > 180
    assert 300 < (night[:300].min(axis=2) > 150).sum() < np.pi * 25**2


def test_a_face_can_be_read_at_night():
    dim = ASTRONAUT.copy()
    dim[60:190, 160:290] = dim[60:190, 160:290] * 0.6
    assert min(np.median(under(NIGHT, each)[FACE] @ LUMA) for each in (ASTRONAUT, dim)) > 40


def test_a_city_has_warm_pools_and_cool_shade_under_a_darker_sky():
    night = under("city-night", pan(1)[0])
    pool, shade = night[297:320, 155:195].mean(axis=(0, 1)), night[340:, 470:530].mean(axis=(0, 1))
    assert pool[0] > 1.4 * pool[2]
    assert shade[0] < shade[2]
    assert max((night[:30] @ LUMA).mean(), shade @ LUMA) < 0.4 * pool @ LUMA


def test_nightfall_passes_through_a_warm_dusk_and_darkens_all_the_way():
    day = skyline()[::4, ::4].copy()
    result, _ = graded([day] * 31, sx.Look.load("nightfall", ramp="0..3"), rate=10)
    low_sky = result[:, 62:72].mean(axis=(1, 2))
    assert_within(result[0], day, 0)
    assert_within(result[-1], under(NIGHT, day), 0.5, mean=True)
    assert np.diff((result @ LUMA).mean(axis=(1, 2))).max() < 0
    assert low_sky[10, 0] > low_sky[10, 2]
    assert (low_sky[[0, -1], 0] < low_sky[[0, -1], 2]).all()


@pytest.mark.parametrize("gains", [(0.72, 0.62, 0.52), (0.58, 0.65, 0.74)])
def test_call_mends_a_dim_and_miscast_face_and_leaves_a_good_one(gains):
    poor = codes(ASTRONAUT * gains)

    def apart(first, second):
        return np.hypot(*np.abs(np.subtract(skin(first), skin(second))))

    assert apart(under(CALL, poor), under(CALL, ASTRONAUT)) < 0.4 * apart(poor, ASTRONAUT)
    assert apart(under(CALL, ASTRONAUT), ASTRONAUT) < 6


def test_call_lifts_a_backlit_face():
    person = np.zeros((512, 512, 1), bool)
    person[20:200, 150:310], person[200:, 40:400] = True, True
    backlit = codes(np.where(person, ASTRONAUT * 0.42, 235))
    assert skin(under(CALL, backlit))[0] > skin(backlit)[0] + 12


def test_call_does_not_lift_a_dark_face_in_even_light():
    darker = ASTRONAUT.copy()
    darker[60:190, 165:285] = darker[60:190, 165:285] * (0.6, 0.5, 0.45)
    assert skin(under(CALL, darker))[0] < skin(under(CALL, ASTRONAUT))[0] - 18


def test_call_does_not_lift_the_noise_in_the_blacks():
    dim = codes(ASTRONAUT * 0.45)
    dim[-60:] = codes(np.random.default_rng(0).normal(6, 2, (60, 512, 3)))
    assert under(CALL, dim)[-60:].std() < 1.35 * dim[-60:].std()


def room(shift=0, gains=0.7):
    scene = picture(DAYLIGHT, 512, 288).copy()
    if shift is not None:
        scene[60:, 170 + shift : 340 + shift] = ASTRONAUT[20:248, 140:310]
    return codes(scene * gains)


def test_call_holds_still_when_someone_leans_and_leaves():
    frames = [room()] * 25 + [room(shift) for shift in range(0, 150, 6)] + [room(None)] * 100
    wall = graded(frames, CALL)[0][20:, :, :150].mean(axis=(1, 2))
    assert np.ptp(wall, axis=0).max() < 2.5


@pytest.mark.parametrize("lamp", [(1.0, 0.9, 0.75), (0.82, 0.8, 0.78)])
def test_call_settles_within_two_seconds_of_a_lamp(lamp):
    result = graded([room()] * 50 + [room(0, lamp)] * 52, CALL)[0]
    assert_within(result[-1], under(CALL, room(0, lamp)), 2, mean=True)
    assert gap(result[51], result[-1]).mean() > 6


def test_the_warm_and_the_cool_call_lie_on_either_side():
    warmth = [skin(under(name, ASTRONAUT))[1].imag for name in ("call-cool", "call", "call-warm")]
    assert np.diff(warmth).min() > 2


@pytest.mark.parametrize("name", NAMES)
def test_no_preset_makes_much_more_of_a_dip_than_the_footage_has(name):
    road = codes(np.linspace(95, 135, 256)[:, None] + np.random.default_rng(0).normal(0, 3, (144, 256, 1)) + (0, 0, 0))
    frames = [codes(road * gain) for gain in np.r_[np.ones(8), np.linspace(1, 0.55, 12), np.linspace(0.55, 1, 12)]]
    look = sx.Look.load(name, model=False, blur=0)
    levels = (graded(frames, look)[0] @ LUMA).mean(axis=(1, 2))
    depth = np.log(levels.max() / levels.min())
    # The dip's depth in stops, over the footage's own. Two presets are meant to be harsh.
    assert 0.6 < depth / -np.log(0.55) < {"noir": 1.7, "bleach-bypass": 1.35}.get(name, 1.2)
    if any(step.adapts for step in look.steps):
        fixed = (graded(frames[::19], look.with_options(source=road))[0] @ LUMA).mean(axis=(1, 2))
        assert depth < 1.25 * np.log(fixed[0] / fixed[1])


def test_golden_hour_keeps_a_sky_blue_and_skin_pink():
    _, a, b = rgb2lab(under("golden-hour", skyline())[20:60, 600:]).mean(axis=(0, 1))
    assert b < -15 and a > -8
    assert np.angle(skin(under("golden-hour", ASTRONAUT))[1] / skin(ASTRONAUT)[1], deg=True) < 5


def test_compare_shows_all_presets_and_passes_over_a_broken_one():
    save(picture(DAYLIGHT), "in.png")
    Path(".config/presets").mkdir(parents=True)
    Path(".config/presets/broken.toml").write_text("nonsense")
    cells = cli_json("compare in.png --all-presets -o gallery.png --tile 120")
    assert sorted([*(cell["look"] for cell in cells), "neutral"]) == NAMES


def test_flecks_of_snow_beside_a_snowfield_are_no_lights():
    day = decoded(DAY)[25]
    assert (under(NIGHT, day).min(axis=2) > 190).sum() < 30 < (day[:450, 700:1100].min(axis=2) > 235).sum()
