"""Light that is added: the key light, lamps, what shines, stars, and the lights that a night finds."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import binary_dilation, binary_erosion, maximum_filter
from skimage import data
from skimage.color import rgb2lab

import streamxfer as sx
from streamxfer.jobs.live.grading import LiveGrader
from streamxfer.media.frames import frame_of
from streamxfer.solve.needs import wanted_models
from streamxfer.vision.models.registry import SAM2
from tests.released.judged import SAVED
from tests.support import (
    DAYLIGHT,
    LUMA,
    assert_within,
    cli,
    codes,
    decoded,
    graded,
    mattes,
    picture,
    refusal,
    save,
    under,
    wait_until,
    write_clip,
)

NIGHT, MEADOW = sx.Look.load("day-for-night"), picture(DAYLIGHT, 640, 427)[:360]
ASTRONAUT, FACE = data.astronaut(), np.s_[95:150, 200:250]
DOWN, ACROSS = np.mgrid[:360, :640]
PAVEMENT = codes(data.gravel()[:360, :320, None].repeat(2, axis=1) * 0.15 + (150, 148, 140))


def still(look, pixels, **options):
    return sx.Grader((sx.Look.load(look) if isinstance(look, str) else look).with_options(**options))(pixels)


def stops(after, before):
    return 2.2 * np.log2((after @ LUMA + 1) / (before @ LUMA + 1))


def with_disc(scene, x, y, radius, colour):
    return codes(np.where((np.hypot(DOWN - y, ACROSS - x) <= radius)[..., None], colour, scene))


@cache
def person():
    """Well inside her, and well outside."""
    mask = mattes([ASTRONAUT], "people")[0] > 0.5
    return binary_erosion(mask, iterations=6), ~binary_dilation(mask, iterations=6)


@pytest.mark.parametrize("options", [{"key_light_stops": 0}, {"lamps": "0.5,0.5,1,red,0"}, {"emit": "red:0"}], ids=str)
def test_no_light_changes_no_bit(options):
    assert np.array_equal(under(MEADOW, model=False, **options), MEADOW)


def test_a_key_light_gives_people_its_stops_and_studio_takes_most_from_the_room():
    dim, (inside, outside) = codes(ASTRONAUT * 0.6), person()
    lit = stops(under(dim, key_light=0.8), dim)
    assert_within([np.median(lit[inside]), np.median(lit[outside])], [0.8, 0], 0.1)
    studio, call = still("studio", ASTRONAUT), still("call", ASTRONAUT)
    lit = stops(studio, call)
    assert np.median(lit[outside]) < -0.5 < 0 < np.median(lit[inside]) < 0.3
    assert np.ptp(studio[outside].mean(axis=0) / call[outside].mean(axis=0)) > 0.02
    assert_within(still("studio", ASTRONAUT, key_light_stops=0), call, 0)


@pytest.mark.parametrize("skin", [(1, 1, 1), (0.5, 0.42, 0.38)], ids=["light", "dark"])
def test_at_night_people_stand_out_and_keep_some_colour(skin):
    day, (inside, outside) = ASTRONAUT.copy(), person()
    day[60:190, 165:285] = day[60:190, 165:285] * skin
    keyed, plain = still(NIGHT, day), still(NIGHT, day, key_light_stops=0)
    lit = stops(keyed, day)
    assert np.median(lit[inside]) - np.median(lit[outside]) > 0.7
    assert np.median(keyed[FACE] @ LUMA) > 40
    suit = np.s_[330:400, 120:250]
    assert rgb2lab(keyed[suit])[..., 1].mean() > rgb2lab(plain[suit])[..., 1].mean() + 3


def test_light_on_a_person_comes_and_goes_slowly_and_does_not_jump_where_a_block_ends():
    empty = picture(DAYLIGHT, 320, 180) // 2

    def scene(n):
        pixels = empty.copy()
        pixels[20:, 60 + n % 40 : 220 + n % 40] = ASTRONAUT[:480:3, :480:3] // 2
        return pixels

    def lit(frames):
        clip = write_clip("in.mkv", frames)
        look = sx.Look.load("neutral", key_light_stops=1, cuts=[0])
        sx.grade(clip, "out.mkv", look, codec="ffv1", overwrite=True)
        return np.array([np.quantile(each, 0.9) for each in stops(decoded("out.mkv"), np.array(frames))])

    steady = lit([scene(0)] * 90 + [*map(scene, range(20))])
    assert steady.min() > 0.9 and np.abs(np.diff(steady)).max() < 0.05
    # She is there for four frames, one of which is a keyframe.
    assert lit([empty] * 14 + [*map(scene, range(4))] + [empty] * 14).max() < 0.3


def test_a_night_with_no_key_light_needs_no_second_model_and_a_saved_one_has_no_additions():
    def models(look):
        return wanted_models(look.steps, look.overrides)

    saved = sx.Look.load(SAVED / "day-for-night.toml")
    assert SAM2 in models(NIGHT) - models(NIGHT.with_options(key_light_stops=0)) - models(saved)
    new, old = (still(look, PAVEMENT) @ LUMA for look in (NIGHT, saved))
    assert new[:40, :80].mean() < 0.6 * new[200:280, 280:360].mean()
    assert old[:40, :80].mean() > 0.9 * old[200:280, 280:360].mean()


def test_live_people_are_lit():
    (inside, outside), call = person(), still("call", ASTRONAUT)
    grader, clock = LiveGrader(sx.Look.load("studio"), 1, {}), iter(range(10**6))

    def is_lit(pixels):
        return np.median(stops(pixels, call)[inside]) - np.median(stops(pixels, call)[outside]) > 0.6

    wait_until(lambda: is_lit(grader.grade(frame_of(ASTRONAUT), next(clock) / 30).to_ndarray(format="rgb24")))


def test_a_lamp_gives_grass_its_green_back_in_a_pool_that_lies_flat():
    for look in (
        NIGHT.with_options(lamps="0.5,0.8,0.4,white"),
        NIGHT.then(sx.Look.load("neutral", lamp=[0.5, 0.8, 0.4, "white"])),
    ):
        lit, dark = still(look, MEADOW), still(NIGHT, MEADOW)
        red, green, blue = lit[275:300, 290:350].mean(axis=(0, 1))
        assert green > max(red, blue) + 8
        rows, columns = np.nonzero(stops(lit, dark) > 1)
        assert_within([columns.mean() / 640, rows.mean() / 360], [0.5, 0.8], 0.06)
        assert columns.std() > 1.8 * rows.std()


def test_a_lamp_lights_all_of_somebody_who_stands_in_it():
    lit, dark = (still(NIGHT, ASTRONAUT, lamps=lamps) for lamps in (["0.4,0.95,0.6"], []))
    assert np.median(stops(lit, dark)[FACE]) > 0.4
    assert np.abs(stops(lit, dark)[40:200, 400:]).mean() < 0.05


def test_a_lamp_stays_on_its_spot_in_a_pan_across_the_frame():
    scene = codes(data.gravel()[:180, :, None].repeat(3, axis=2) * 0.3 + 40)
    scene = np.hstack([scene, scene[::-1]])
    frames = [scene[:, 8 * n : 8 * n + 320] for n in range(41)]
    look = sx.Look.load("neutral", lamps="0.5,0.6,0.06,white,3@0.8", model=False)
    sx.grade(write_clip("in.mkv", frames), "out.mkv", look, codec="ffv1")
    added = np.maximum(np.square(decoded("out.mkv")[..., 1] / np.array(frames)[..., 1]) - 1.1, 0).sum(axis=1)[2:-2]
    assert_within(added @ (np.arange(320) + 0.5) / added.sum(axis=1), 320 - 8 * np.arange(2, 39), 3.2)


def test_what_emits_shines_and_glows_under_any_look():
    window = sx.Look.load("neutral", emit="orange", only="box:0.4,0.5,0.1,0.1")
    for look in NIGHT, sx.Look.load("neutral", exposure_stops=-4):
        lit, dark = still(look.then(window), MEADOW).astype(int), still(look, MEADOW)
        red, green, blue = lit[185:210, 262:315].mean(axis=(0, 1))
        assert red > 220 > green > 1.3 * blue
        near, far = (lit - dark)[190:205, 324:330, 0].mean(), (lit - dark)[190:205, 600:, 0].mean()
        assert near > 25 > 3 > far
    assert "all of the picture shines" in cli("grade", save(MEADOW, "in.png"), "-o out.png --emit red").stderr


def test_stars_stay_with_a_clear_sky_and_an_overcast_one_has_none():
    wide = picture(DAYLIGHT, 1100, 733)[60:420]
    sky = np.linspace((80, 135, 225), (150, 185, 240), 200)[:, None] + np.zeros((1, 1100, 1))
    frames = [codes(np.vstack([sky, wide[200:]]))[:, 6 * n : 6 * n + 640] for n in range(16)]

    def stars(frames):
        with_them, without = (graded(frames, NIGHT.with_options(stars=amount))[0][..., 1] for amount in (1, 0))
        return with_them.astype(int) - without

    first, *_, last = stars(frames)
    peaks = (last == maximum_filter(last, 5)) & (last > 6)
    assert peaks[:, :500].sum() > 5 > 0 == peaks[200:].sum()
    assert (maximum_filter(first, 7)[:, 90:590][peaks[:, :500]] > 4).mean() > 0.9
    assert not stars([np.vstack([np.full((200, 640, 3), 215, np.uint8), frames[0][200:]])]).any()


def test_a_cone_litter_and_a_lane_mark_are_no_lights_and_a_lamp_obeys_the_option():
    day = with_disc(with_disc(MEADOW, 100, 300, 5, (255, 110, 35)), 500, 280, 4, (250, 30, 35))
    day[300:303, 200:222], day[250:254, 300:312], day[254:258, 306:320] = 255, 255, 255
    night, unlit = still(NIGHT, day), still(NIGHT, day, lights=0)
    assert_within(night[:, :400], unlit[:, :400], 1)
    assert night[280, 500, 0] > 200 > still(NIGHT, day, lights=0.5)[280, 500, 0] > 100 > unlit[280, 500, 0]


def test_a_light_that_is_in_doubt_does_not_blink():
    """Something beside it comes and goes, so that it stands alone in only some of the frames."""
    lamp = with_disc(MEADOW, 300, 280, 4, 255)
    crowded = lamp.copy()
    crowded[279:282, 304:340] = 255
    sx.grade(write_clip("in.mkv", ([lamp] * 20 + [crowded] * 7) * 2), "out.mkv", NIGHT, codec="ffv1")
    levels = decoded("out.mkv")[:, 280, 299].mean(axis=1)
    assert levels.min() > 130
    assert np.abs(np.diff(levels)).max() < 12


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--lamp 300,700", "shares of the picture"),
        ("--lamp 0,3,0,7", "decimal"),
        ("--lamp 0.3", "0.3,0.7"),
        ("--lamp 0.3,0.7,0.5,ornage", "not a colour"),
        ("--lamp 0.3,0.7@1", "one picture"),
        ("--lamp 0.5,0.5 " * 17, "at most 16"),
        ("--emit red:9", "0 to 6"),
    ],
    ids=lambda each: each[:24],
)
def test_a_bad_light_gets_one_line(flag, cause):
    assert cause in refusal("grade", save(MEADOW[:36, :64], "in.png"), "-o out.png", flag, code=2)


def test_lights_are_saved_whole_and_a_lut_says_that_it_lacks_them():
    look = sx.Look.load("neutral", lamps=["0.2 0.8", "0.7,0.6,,255,0,0,1"], emit="teal:0.2", model=False, gain=0.3)
    assert_within(still(sx.Look.load(look.save("mine.toml")), MEADOW), still(look, MEADOW), 0)
    assert "0.7,0.6,0.65,#ff0000,1" in Path("mine.toml").read_text()
    assert "cannot hold --lamp or --emit" in cli("lut --preset mine.toml -o mine.cube").stderr


@pytest.mark.parametrize(
    "cast", [(0.62, 0.47, 0.3), (0.38, 0.47, 0.62), (0.48, 0.56, 0.43)], ids=["lamp", "screen", "tube"]
)
def test_call_takes_a_dim_rooms_cast_out(cast):
    def white(pixels):
        return np.log(pixels[20:150, 330:350].mean(axis=(0, 1)))

    poor, good = codes(ASTRONAUT * cast), still("call", ASTRONAUT)
    assert np.ptp(white(still("call", poor)) - white(good)) < 0.3 * np.ptp(white(poor) - white(good))
