import pickle

import numpy as np
import pytest
from PIL import Image, ImageDraw
from skimage import data
from skimage.color import rgb2lab

import streamxfer as sx
from benchmarks.steadiness import probes, with_probes
from streamxfer.solve.needs import wanted_models
from streamxfer.vision.models.registry import SAM2
from tests.support import (
    DAY,
    DAYLIGHT,
    DUSK,
    LUMA,
    SUNSET,
    assert_within,
    cli,
    cli_json,
    codes,
    decoded,
    evaluated,
    gap,
    graded,
    picture,
    read,
    refusal,
    save,
    write_clip,
)

MEADOW, NIGHT, EVENING = (picture(path, 480, 320) for path in (DAYLIGHT, DUSK, SUNSET))
ASTRONAUT, FACE = data.astronaut(), np.s_[95:150, 200:250]
NOISE = np.random.default_rng(0).normal(0, 1, (320, 480, 1))


def like(source, reference, **options):
    return sx.Grader(sx.Look.like(reference, **options))(source, 0)


def lab(pixels):
    lightness, a, b = np.median(rgb2lab(pixels).reshape(-1, 3), axis=0)
    return lightness, a + 1j * b


@pytest.mark.parametrize("model", [True, False])
@pytest.mark.parametrize("name", ["MEADOW", "NIGHT", "EVENING", "ASTRONAUT"])
def test_a_picture_as_its_own_reference_comes_back(name, model):
    assert_within(like(globals()[name], globals()[name], model=model), globals()[name], 1, mean=True)


def test_a_cast_is_taken_over_and_a_lawn_is_not_one():
    lawn = codes((70, 130, 40) + 12 * NOISE)
    lawn[:, 200:280] = codes(120 + 12 * NOISE[:, :80])
    street = codes(np.linspace(40, 200, 480)[:, None] + 6 * NOISE + (0, 0, 0))
    assert abs(lab(like(lawn, street)[:, 200:280])[1]) < 3
    blue = codes(street * (0.7, 0.85, 1.1))
    assert abs(lab(like(street, blue))[1] - lab(blue)[1]) < 0.25 * abs(lab(blue)[1])


def test_a_night_reference_gives_a_night_that_can_be_seen():
    night = codes(NIGHT * 0.25)
    luma = like(MEADOW, night) @ LUMA
    assert 22 < np.median(luma) < 55
    assert np.quantile(luma, 0.95) > 45


def test_a_flat_source_is_not_stretched_into_noise():
    road = codes(115 + 4 * NOISE + (0, 0, 0))
    assert (like(road, EVENING) @ LUMA).std() < 1.5 * 4


@pytest.mark.parametrize("reference", [MEADOW, NIGHT, EVENING, codes(MEADOW * (0.4, 1, 0.6))], ids=range(4))
def test_a_face_stays_believable(reference):
    (light, was), (lit, now) = lab(ASTRONAUT[FACE]), lab(like(ASTRONAUT, reference)[FACE])
    assert abs(np.angle(now / was, deg=True)) < 20
    assert 0.5 < abs(now / was) < 1.5
    assert lit > 0.55 * light


def test_a_face_before_a_white_wall_keeps_its_shape_under_a_dark_reference():
    source = np.full_like(ASTRONAUT, 235)
    source[40:220, 150:300] = ASTRONAUT[40:220, 150:300] * 0.85

    def sheen(pixels):
        middle, light = np.quantile(pixels[FACE] @ LUMA, [0.5, 0.97])
        return np.log(light / middle)

    assert sheen(like(source, codes(NIGHT * 0.6))) > 0.5 * sheen(source)


def test_a_pale_face_takes_colour_from_a_warm_light():
    pale = codes(0.55 * ASTRONAUT + 0.45 * (ASTRONAUT @ LUMA)[..., None])
    lamplit = codes((MEADOW @ LUMA)[..., None] * (1.3, 0.95, 0.55) + 0.3 * (MEADOW - (MEADOW @ LUMA)[..., None]))
    was, now, usual = (lab(picture[FACE])[1] for picture in (pale, like(pale, lamplit), ASTRONAUT))
    assert 1.5 * abs(was) < abs(now) < 2 * abs(usual)
    assert abs(np.angle(now / was, deg=True)) < 20


def test_shading_does_not_turn_into_mottling_between_a_cold_shade_and_warm_lamps():
    wall = codes(np.linspace(90, 170, 480)[:, None] + np.zeros((270, 1, 3)))
    tints = rgb2lab(like(wall, NIGHT, model=False)[100, ::30])[:, 1:]
    assert np.linalg.norm(np.diff(tints, axis=0), axis=1).max() < 3.5


def test_a_pure_colour_stays_itself_in_a_cold_light():
    room = codes(170 + 25 * NOISE + (0, 0, 0))
    room[60:200, 200:280] = 225, 160, 5
    (light, was), (lit, now) = (lab(picture[80:180, 210:270]) for picture in (room, like(room, NIGHT)))
    assert abs(np.angle(now / was, deg=True)) < 10
    assert abs(now) / lit > 0.7 * abs(was) / light


def test_under_a_night_sky_snow_dims_and_is_blue_and_a_cloud_has_no_grey_rim():
    day = next(iter(decoded(DAY)))[::2, ::2].copy()
    night, level, snow, sky = like(day, NIGHT), day @ LUMA, np.s_[250:, 400:], np.s_[10:100, 60:230]
    lightness, _, yellowness = np.moveaxis(rgb2lab(night[sky]), -1, 0)
    blueness = -yellowness / lightness
    assert np.quantile(blueness[(level[sky] > 160) & (level[sky] < 200)], 0.1) > blueness[level[sky] > 235].mean()
    assert (night[snow][level[snow] > 240] @ LUMA).mean() < 205
    assert rgb2lab(night[snow][level[snow] > 240])[:, 2].mean() < 0


def test_a_black_and_white_reference_gives_black_and_white():
    assert np.ptp(like(ASTRONAUT, EVENING[..., [1, 1, 1]]), axis=2).mean() < 1.5


def test_sky_goes_to_sky():
    sky, wanted = np.s_[:25], lab(EVENING[:80])[1]
    layered, whole = (abs(lab(like(MEADOW, EVENING, model=model)[sky])[1] - wanted) for model in (True, False))
    assert layered < 0.8 * whole


@pytest.mark.parametrize("reference", [NIGHT, EVENING, MEADOW], ids=range(3))
def test_a_dip_in_exposure_is_deepened_by_at_most_a_quarter(reference):
    road = (np.linspace(95, 135, 480)[:, None] + 3 * NOISE + (0, 0, 0))[:144, ::2]
    gains = np.r_[np.ones(15), np.linspace(1, 0.55, 12), np.linspace(0.55, 1, 12)]
    levels = (graded([codes(road * gain) for gain in gains], sx.Look.like(reference))[0] @ LUMA).mean(axis=(1, 2))
    assert np.log(levels.min() / levels[0]) / np.log(0.55) < 1.25


@pytest.mark.parametrize("options", [{}, {"balance": True}, {"model": False}])
@pytest.mark.parametrize("make", [sx.Look.like, sx.Look.match])
def test_odd_pictures_give_finite_colours(make, options):
    flat = [np.full((40, 60, 3), colour, np.uint8) for colour in (0, 255, (255, 0, 0))]
    odd = [*flat, MEADOW[:1, :1].copy(), MEADOW[:2].copy(), np.dstack([MEADOW, codes(255 * (NOISE > 1))])]
    for each in odd:
        assert np.isfinite(evaluated(make(each, **options), MEADOW[::4, ::4].copy())).all()
        assert np.isfinite(evaluated(make(MEADOW[::4, ::4].copy(), **options), each)).all()


@pytest.mark.parametrize("make", [sx.Look.like, sx.Look.match])
def test_a_preset_holds_it_whole_and_needs_no_file(make):
    look = make(save(codes(MEADOW * (1, 0.8, 0.6)), "still.png"), strength=0.8, balance=True)
    wanted, path = sx.Grader(look)(MEADOW), look.save("saved.toml")
    save(NIGHT, "still.png")
    for copy in (sx.Look.load(path), pickle.loads(pickle.dumps(look))):
        assert_within(sx.Grader(copy)(MEADOW), wanted, 0)
    path.write_text(path.read_text().replace("/9j/", "AAAA", 1))
    assert "pictures of" in refusal("grade still.png -o a.png --preset saved.toml")


def test_a_clip_is_a_reference_too_and_its_blank_frames_do_not_count():
    small = picture(SUNSET)
    write_clip("reference.mkv", [small * 0] * 10 + [small] * 10)
    assert_within(like(MEADOW, "reference.mkv"), like(MEADOW, small), 1.5, mean=True)


@pytest.mark.parametrize("look", ["--like still.png", "--match still.png", "--balance", "--balance --preset sepia"])
def test_a_lut_of_it_does_what_it_does(look):
    save(codes(ASTRONAUT * (0.6, 0.7, 0.8)), "in.png"), save(codes(ASTRONAUT[:400, 100:] * (1, 0.8, 0.6)), "still.png")
    cli("grade in.png -o direct.png", look)
    cli("lut --source in.png -o look.cube", look)
    cli("lut --source in.png -o shots.cube --per-shot", look)
    cli("preset save fixed.toml --source in.png", look)
    for name in ("look.cube", "shots-001.cube", "fixed.toml"):
        assert_within(sx.Grader(sx.Look.load(name))(read("in.png")), read("direct.png"), 1, mean=True)
    assert gap(read("direct.png"), read("in.png")).mean() > 8


def test_it_measures_what_an_earlier_step_gives():
    first = sx.Look.load("neutral", temperature=-60, exposure_stops=-1)
    for later in (sx.Look.like(EVENING), sx.Look.match(ASTRONAUT), sx.Look.load("neutral", balance=True)):
        apart = sx.Grader(later)(sx.Grader(first)(ASTRONAUT))
        assert_within(sx.Grader(first.then(later))(ASTRONAUT), apart, 1, mean=True)


def test_it_works_live_in_a_batch_and_in_two_passes():
    write_clip("in.mkv", with_probes([MEADOW[:, 2 * n :][:, :400] for n in range(40)]))
    save(EVENING, "still.png")
    cli("grade in.mkv -o ema.mkv --like still.png --codec ffv1")
    cli("grade in.mkv -o shot.mkv --like still.png --codec ffv1 --track shot")
    cli("batch in.mkv -o out --like still.png --codec ffv1")
    # Live never waits for the model, so with it the result would depend on timing.
    cli("live in.mkv --no-window --record live.mkv --like still.png --codec ffv1 --no-model")
    sx.grade("in.mkv", "rules.mkv", sx.Look.like("still.png", model=False), codec="ffv1")
    wanted = decoded("ema.mkv")
    assert_within(decoded("out/in.mkv"), wanted, 0)
    assert_within(decoded("shot.mkv"), wanted, 2, mean=True)
    assert len(np.unique(probes(decoded("shot.mkv")), axis=0)) == 1
    assert_within(decoded("live.mkv")[-1], decoded("rules.mkv")[-1], 3, mean=True)


def test_ref_points_to_like_when_it_spoils_the_picture():
    lawn = codes((70, 130, 40) + 12 * NOISE)
    lawn[:, 180:300] = codes(120 + 12 * NOISE[:, :120])
    save(lawn, "lawn.png"), save(MEADOW, "meadow.png"), save(codes(NIGHT * 0.2), "night.png")
    (black,) = cli_json("grade meadow.png -o a.png --ref night.png")["notices"]
    (cast,) = cli_json("grade lawn.png -o b.png --ref", save(np.roll(lawn, 1, axis=2) // 4 + 90, "pale.png"))["notices"]
    assert "nearly black; --like" in black
    assert "lacks; --like" in cast
    assert cli_json("grade meadow.png -o c.png --ref meadow.png")["notices"] == []


def test_tones_and_colours_can_be_had_apart():
    was, whole = rgb2lab(MEADOW), rgb2lab(like(MEADOW, EVENING))
    colours, tones = (rgb2lab(like(MEADOW, EVENING, **{name: 0})) for name in ("like_tone", "like_colour"))
    assert gap(colours[..., 0], was[..., 0]).mean() < 1.5 < 6 < gap(whole[..., 0], was[..., 0]).mean()
    assert_within(tones[..., 0], whole[..., 0], 1.5, mean=True)
    turned = [
        np.abs(np.angle((each[..., 1:] @ (1, 1j)) * (was[..., 1:] @ (1, -1j)))).mean() for each in (tones, colours)
    ]
    assert 4 * turned[0] < turned[1]
    assert_within(like(MEADOW, EVENING, like_tone=0, like_colour=0), MEADOW, 0.5, mean=True)


@pytest.mark.parametrize("bar", [0, 50])
def test_a_references_subtitles_and_bars_do_not_count(bar):
    still = codes(picture(SUNSET, 640, 300) * 0.5)
    framed = Image.fromarray(np.pad(still, ((bar, bar), (0, 0), (0, 0))))
    place, style = (320, 270 + 2 * bar), {"font_size": 24, "anchor": "mm", "stroke_width": 1, "stroke_fill": "black"}
    ImageDraw.Draw(framed).text(place, "We should have left while it was light.", "yellow", **style)
    assert_within(like(MEADOW, framed), like(MEADOW, still), 2, mean=True)


def test_a_red_thing_in_the_reference_does_not_tint_a_wall_and_its_olive_takes_a_lawn():
    wall = codes(np.linspace(60, 200, 480)[:, None] + 5 * NOISE + (0, 0, 0))
    source, reference = wall.copy(), wall.copy()
    source[220:], reference[220:] = codes((60, 140, 45) + 8 * NOISE[220:]), codes((105, 110, 50) + 8 * NOISE[220:])
    reference[60:200, 150:330] = codes((170, 25, 25) + 8 * NOISE[60:200, 150:330])
    result = like(source, reference, model=False)
    assert abs(lab(result[:200])[1]) < 0.1 * abs(lab(reference[60:200, 150:330])[1])
    assert np.angle(lab(result[220:])[1] / lab(source[220:])[1], deg=True) < -10


@pytest.mark.parametrize("paint", [(190, 25, 30), (30, 70, 200), (40, 160, 60)], ids=["red", "blue", "green"])
@pytest.mark.parametrize("reference", [MEADOW, ASTRONAUT[:320, :480], EVENING], ids=range(3))
def test_two_painted_things_in_the_reference_leave_snow_as_it_was(reference, paint):
    snow, furnished = codes(np.linspace(120, 235, 480)[:, None] + 4 * NOISE + (0, 0, 0)), reference.copy()
    for place in np.s_[220:, :150], np.s_[220:, 330:]:
        furnished[place] = codes(paint * (1 + 0.15 * NOISE[place]))
    assert abs(lab(like(snow, furnished))[1] - lab(like(snow, reference))[1]) < 4


def test_a_low_key_reference_leaves_a_face_lit_and_highlights_alive_in_darker_surroundings():
    low_key, wall = codes(255 * (data.coffee() / 255) ** 2.6 * 0.75), np.s_[20:180, 310:345]
    result = like(ASTRONAUT, low_key)
    face, around = (lab(result[part])[0] / lab(ASTRONAUT[part])[0] for part in (FACE, wall))
    assert face > max(0.6, 1.15 * around)
    assert np.quantile(result @ LUMA, 0.995) > 140
    for reference, is_worth_it in (low_key, True), (MEADOW, False):
        look = sx.Look.like(reference)
        assert (SAM2 in wanted_models(look.steps, look.overrides)) == is_worth_it
