import numpy as np
import pytest
from PIL import Image, ImageDraw

import streamxfer as sx
from benchmarks import cuts as reels
from benchmarks.steadiness import BIKES_CUTS, jitter, probes, with_probes
from benchmarks.support import Bench, packaged_clip, rgb_frames
from tests.support import (
    DAYLIGHT,
    DUSK,
    LUMA,
    METHODS,
    SUNSET,
    assert_within,
    codes,
    decoded,
    gap,
    graded,
    picture,
    write_clip,
)

LOOK = sx.Look.from_reference(picture(DUSK))
STILL = picture(DAYLIGHT)
LIKE, BALANCE = sx.Look.like(picture(DUSK)), sx.Look.load("neutral", balance=True)
MATCH = sx.Look.match(codes(picture(DAYLIGHT, 512, 200) * (0.9, 0.8, 0.6)))


def pan(path, count, rate=25, pixels_per_second=50):
    wide = picture(path, 512, 200)
    return [wide[20:164, round(n / rate * pixels_per_second) :][:, :256] for n in range(count)]


def look_by(method, reference):
    return (
        sx.Look.from_reference(reference, method=method) if method in METHODS else getattr(sx.Look, method)(reference)
    )


def through_a_file(frames, look):
    result = sx.grade(write_clip("in.mkv", frames), "out.mkv", look, codec="ffv1", overwrite=True)
    return decoded("out.mkv"), result.cuts


def test_real_footage_has_its_cuts_found_and_a_fifth_of_the_jitter():
    frames = with_probes(rgb_frames(packaged_clip("bikes.mp4")))
    (steady, cuts), (each_alone, _) = (graded(frames, LOOK.with_options(track=track)) for track in ("ema", "frame"))
    assert cuts == BIKES_CUTS
    assert jitter(probes(steady), cuts) <= jitter(probes(each_alone), cuts) / 5
    assert jitter(probes(graded(frames, LIKE)[0]), cuts) <= jitter(probes(steady), cuts)


def test_cuts_are_found_among_flashes_pans_crossings_and_dissolves():
    frames, _ = reels.reel(reels.shots_of(Bench(None, None, [], 1, 0)), seed=11)
    found, truth = set(reels.our_cuts(frames)), set(range(28, len(frames), 28))
    assert len(found & truth) >= 0.95 * max(len(truth), len(found))


def test_sparkle_is_not_cut_to_pieces():
    random = np.random.default_rng(0)
    assert graded([codes(255 * (random.random((144, 256, 1)) > 0.97) + [0, 5, 20]) for _ in range(20)], LOOK)[1] == []


@pytest.mark.parametrize(
    "look",
    [*(LOOK.with_options(method=m) for m in METHODS), sx.Look.load("day-for-night"), LIKE, MATCH, BALANCE],
    ids=[*METHODS, "night", "like", "match", "balance"],
)
def test_two_shots_joined_are_graded_as_each_alone(look):
    first, second = pan(DAYLIGHT, 15), pan(SUNSET, 15)
    joined, cuts = graded(first + second, look)
    assert cuts == [15]
    assert_within(joined, np.concatenate([graded(first, look)[0], graded(second, look)[0]]), 1)


@pytest.mark.parametrize("start", [5, 50])
@pytest.mark.parametrize("level", [255, 0])
def test_a_passing_object_hardly_moves_the_background(start, level):
    covered = STILL.copy()
    covered[72:, :128] = level
    frames = [STILL] * start + [covered] * 13 + [STILL] * 20
    moved = {}
    for track in ("ema", "frame"):
        result, cuts = graded(frames, LOOK.with_options(track=track))
        moved[track] = max(gap(frame[:, 128:], result[0, :, 128:]).mean() for frame in result)
        assert cuts == []
    assert moved["ema"] <= moved["frame"] / 4


@pytest.mark.parametrize("at", [1, 4, 40])
@pytest.mark.parametrize(("gain", "lift"), [(1.5, 30), (3, 80), (0, 255), (0, 0)])
@pytest.mark.parametrize("look", [LOOK, LIKE], ids=repr)
def test_a_flash_is_forgotten_within_five_frames(look, gain, lift, at):
    frames = pan(DAYLIGHT, at + 6)
    flashed, cuts = graded([codes(f * float(gain) + lift) if n == at else f for n, f in enumerate(frames)], look)
    assert cuts == []
    gaps = gap(flashed[-1], graded(frames, look)[0][-1])
    # On a skyline that moves, a matte's edge still remembers which frames it was found in.
    assert gaps[60 * (look is LIKE) :].max() <= 1
    assert gaps.mean() < 0.3


def test_the_frame_rate_does_not_matter():
    def at_rate(rate):
        frames = [codes(f * (1 - 0.08 * n / rate)) for n, f in enumerate(pan(DAYLIGHT, 3 * rate + 1, rate, 60))]
        return graded(frames, LOOK, rate)[0][:: rate // 4]

    assert_within(at_rate(24), at_rate(60), 1)


def test_the_average_runs_on_time():
    """After a step, the plain average has 1/e of the way left to go when one time constant has passed."""
    look = LOOK.with_options(method="lhm", textbook=True, smoothing_seconds=0.5)
    frames = [STILL // 2 / 255] * 40 + [(STILL // 2 + 20) / 255] * 10
    means = graded(frames, look, rate=20)[0].mean(axis=(1, 2, 3))
    assert (means[49] - means[39]) / (means[40] - means[39]) == pytest.approx(np.exp(-0.9), rel=0.03)


def test_an_exposure_step_is_no_cut_and_is_followed_in_time():
    result, cuts = graded([STILL] * 10 + [codes(STILL * 0.6)] * 60, LOOK, rate=5)
    assert cuts == []
    assert_within(result[-1], result[0], 1.5, mean=True)


def test_the_grade_follows_a_dissolve_without_a_jump():
    shares = np.clip((np.arange(75) - 15) / 25, 0, 1)
    result, cuts = graded(with_probes([codes(STILL * (1 - s) + picture(SUNSET) * s) for s in shares]), LOOK)
    seen = probes(result)
    assert cuts == []
    assert np.abs(np.diff(seen, axis=0)).mean(axis=(1, 2)).max() < 1.5 < gap(seen[0], seen[-1]).mean()


@pytest.mark.parametrize("bars", [((20, 20), (0, 0)), ((0, 0), (43, 43)), ((11, 12), (30, 30))])
@pytest.mark.parametrize(
    "look", [LOOK, LOOK.with_options(method="lhm", source=STILL), sx.Look.load("day-for-night")], ids=repr
)
def test_bars_change_nothing_and_stay_black(bars, look):
    frames = pan(DAYLIGHT, 8)
    result = graded([np.pad(frame, (*bars, (0, 0))) for frame in frames], look)[0]
    inside = np.s_[:, bars[0][0] : bars[0][0] + 144, bars[1][0] : bars[1][0] + 256]
    assert_within(result[inside], graded(frames, look)[0], 0.1, mean=True)
    result[inside] = 0
    assert not result.any()


def test_compressed_bars_with_subtitles_are_still_bars():
    frames = [np.pad(frame, ((24, 24), (0, 0), (0, 0))) for frame in pan(DAYLIGHT, 20)]
    for frame in frames[8:]:
        frame[176:184, 80:180:2] = 255
    sx.grade(
        write_clip("in.mp4", frames, encoding="-crf 26 -pix_fmt yuv420p"),
        "out.mkv",
        LOOK.with_options(method="lhm"),
        codec="ffv1",
    )
    assert decoded("out.mkv")[:, :18].mean() < 1


def test_a_dark_scene_is_not_taken_for_bars():
    y, x = np.mgrid[-72:72, -128:128]
    spotlit = codes(STILL * np.clip(1.2 - np.hypot(y / 50, x / 130), 0, 1)[..., None])
    black_sky = np.where(y[..., None] < -40, 0, STILL).astype(np.uint8)
    for scene in (spotlit, black_sky):
        assert sx.transfer(scene, DAYLIGHT, method="lhm")[:4].mean() > 10


@pytest.mark.parametrize("look", [LOOK, sx.Look.from_matrix(np.eye(3))], ids=repr)
def test_deflicker_removes_flicker_that_is_in_the_source(look):
    frames = [frame * 0.8 for frame in pan(DAYLIGHT, 75)]
    gains = (
        1
        + 0.1 * np.random.default_rng(0).uniform(-1, 1, (75, 1))
        + 0.02 * np.sin(np.arange(75)[:, None] / 3) * (1, 0, -1)
    )
    calm = graded([codes(frame) for frame in frames], look)[0].mean(axis=(1, 2))

    def flicker(**options):
        result, _ = graded([codes(f * g) for f, g in zip(frames, gains, strict=True)], look.with_options(**options))
        return (result.mean(axis=(1, 2)) - calm).std(axis=0).mean()

    assert flicker(deflicker=True) <= 0.2 * flicker()


FADE = np.concatenate([[0, 0], np.linspace(0, 1, 21), np.ones(20), np.linspace(1, 0, 21), [0, 0]])


def assert_is_a_fade(result, wobble=0.3):
    levels = (result @ LUMA).mean(axis=(1, 2))
    assert result[[0, -1]].max() == 0
    assert np.diff(levels[:23]).min() > -wobble
    assert np.diff(levels[43:]).max() < wobble
    assert max(levels[4], levels[-5]) < 0.25 * levels[30]


@pytest.mark.parametrize("method", [*METHODS, "like", "match"])
@pytest.mark.parametrize(("scene", "reference"), [(DAYLIGHT, DUSK), (DUSK, DAYLIGHT)])
def test_a_fade_is_monotone_and_reaches_black(method, scene, reference):
    result, cuts = graded([codes(picture(scene) * level) for level in FADE], look_by(method, reference))
    assert cuts == []
    assert_is_a_fade(result)


@pytest.mark.parametrize(
    "look",
    [LOOK.with_options(method="lhm", track=t) for t in ("shot", "clip")]
    + [sx.Look.load("day-for-night"), BALANCE]
    + [each.with_options(track="shot") for each in (LIKE, MATCH)],
)
def test_a_fade_stays_a_fade_in_two_passes_and_at_night(look):
    assert_is_a_fade(through_a_file([codes(STILL * level) for level in FADE], look)[0])


@pytest.mark.parametrize("method", ["reinhard", "lhm", "hist", "like", "match"])
def test_a_title_card_stays_clean_and_poisons_nothing(method):
    card = Image.new("RGB", (256, 144))
    ImageDraw.Draw(card).text((60, 55), "THE END", font_size=30)
    look, after = look_by(method, picture(DUSK)), pan(SUNSET, 5)
    result, cuts = graded(pan(DAYLIGHT, 10) + [np.array(card)] * 10 + after, look)
    assert cuts == [10, 20]
    assert result[15][np.array(card) == 0].max() == 0
    assert result[15].max() > 60
    assert_within(result[20:], graded(after, look)[0], 1)


def test_two_pass_trackers_give_one_transform_for_a_shot_or_for_the_clip():
    frames = with_probes(pan(DAYLIGHT, 20) + pan(SUNSET, 20))
    (by_shot, cuts), (by_clip, _) = (
        through_a_file(frames, LOOK.with_options(method="lhm", track=track)) for track in ("shot", "clip")
    )
    assert cuts == [20]
    assert [len(np.unique(probes(result), axis=0)) for result in (by_shot, by_clip)] == [2, 1]
    for part in (by_shot[:20], by_shot[20:], by_clip):
        assert_within(part.mean(axis=(0, 1, 2)), picture(DUSK).mean(axis=(0, 1)), 1.5)


def test_a_source_gives_one_fixed_transform():
    result, cuts = graded(with_probes(pan(DAYLIGHT, 5) + pan(SUNSET, 5)), LOOK.with_options(source=STILL))
    assert (len(np.unique(probes(result), axis=0)), cuts) == (1, [])
    assert_within(sx.Grader(LOOK.with_options(source=STILL))(STILL), sx.Grader(LOOK)(STILL), 1)


def test_a_bare_grader_refuses_two_passes():
    with pytest.raises(sx.StreamxferError, match="whole clip"):
        sx.Grader(LOOK.with_options(track="shot"))


@pytest.mark.parametrize(
    "look",
    [LOOK, LOOK.with_options(track="shot"), sx.Look.load("day-for-night"), LIKE],
    ids=["ema", "shot", "night", "like"],
)
def test_a_fade_from_white_and_back_is_one_too(look):
    result, cuts = through_a_file([codes(255 - (255 - STILL) * level) for level in FADE], look)
    assert cuts == []
    assert_is_a_fade(255 - result, wobble=1)
    assert_within(result[40], through_a_file([STILL], look)[0][0], 1.5, mean=True)


@pytest.mark.parametrize("look", [LOOK, sx.Look.load("day-for-night"), LIKE, MATCH, BALANCE], ids=repr)
@pytest.mark.parametrize("at", [0, 1, 2, 20])
def test_a_flash_is_forgotten_even_at_the_start_of_a_shot(at, look):
    frames = [STILL] * (at + 6)
    flashed, cuts = graded([codes(f + 100.0) if n == at else f for n, f in enumerate(frames)], look)
    assert cuts == []
    assert_within(flashed[-1], graded(frames, look)[0][-1], 1)


def test_a_white_thing_that_passes_at_the_top_is_not_sky():
    ground = np.ascontiguousarray(STILL[::-1, :][:72].repeat(2, axis=0))
    covered = ground.copy()
    covered[:72, :128] = 255
    result, _ = graded([ground] * 10 + [covered] * 13, sx.Look.load("day-for-night"))
    assert_within(result[-1, :, 128:], result[0, :, 128:], 0.5, mean=True)


def on_black(subject, radius=40):
    y, x = np.mgrid[-72:72, -128:128]
    inside = np.hypot(y, x) < radius
    return codes(np.where(inside[..., None], subject, 0)), inside


@pytest.mark.parametrize("subject", [(200, 40, 30), (0, 0, 200), STILL], ids=["red", "blue", "picture"])
@pytest.mark.parametrize("radius", [12, 40])
def test_a_subject_on_black_is_graded_and_its_black_stays_black(radius, subject):
    frame, inside = on_black(subject, radius)
    dusk, sunset, grey = (
        sx.Grader(look)(frame) for look in (LOOK, sx.Look.from_reference(SUNSET), LOOK.with_options(saturation=0))
    )
    assert not np.array([dusk, sunset, grey])[:, ~inside].any()
    assert min(gap(dusk, frame)[inside].mean(), gap(dusk, sunset)[inside].mean()) > 8
    assert np.ptp(grey, axis=2).max() <= 1


def test_the_grade_has_no_jump_as_a_backdrop_grows():
    results = [sx.Grader(LOOK)(on_black(STILL, radius)[0]) for radius in np.arange(74, 44, -1)]
    middles = np.array(results)[:, 50:94, 106:150].mean(axis=(1, 2, 3))
    assert np.abs(np.diff(middles)).max() < 0.2 * np.ptp(middles) + 1


def test_the_noise_of_a_night_is_not_lifted():
    noise = np.random.default_rng(0).integers(0, 4, (144, 256, 3))
    frame, inside = on_black(STILL, 20)
    result = sx.Grader(sx.Look.from_reference(DAYLIGHT))(codes(frame + noise))
    assert result[~inside].mean() < 3 * noise.mean()


def test_flat_greys_all_become_night():
    levels = [
        sx.Grader(sx.Look.load("day-for-night"))(np.full((9, 16, 3), g, np.uint8)).mean() for g in (220, 230, 240)
    ]
    assert max(levels) < 60
    assert np.ptp(levels) < 3


def test_a_slate_between_two_shots_is_graded_as_the_shot_before_it():
    slate = np.full((144, 256, 3), (90, 140, 200), np.uint8)
    result, cuts = graded([STILL] * 10 + [slate] * 10 + pan(SUNSET, 3), LOOK)
    assert cuts == [10, 20]
    assert_within(result[19], sx.Grader(LOOK.with_options(source=STILL))(slate), 1.5)


@pytest.mark.parametrize("length", [1, 2, 4])
def test_another_picture_that_does_not_last_leaves_no_trace(length):
    frames = [STILL] * 10 + [picture(SUNSET)] * length + [STILL] * 2
    result, cuts = graded(frames, sx.Look.load("day-for-night"))
    assert cuts == []
    assert_within(result[-2], result[9], 1)


def test_a_slow_fade_in_is_one_from_its_first_faint_frame():
    result, cuts = graded([codes(STILL * level) for level in np.linspace(0, 0.5, 120)], LOOK)
    levels = result.mean(axis=(1, 2, 3))
    assert cuts == []
    assert levels[:24].max() < 0.35 * levels[-1]


@pytest.mark.parametrize("scene", ["moon", "stars"])
def test_deflicker_steadies_a_night(scene):
    random = np.random.default_rng(0)
    stars = np.where(random.random((144, 256, 1)) > 0.99, 190, (10, 12, 20))
    frame = on_black((200, 200, 190), 10)[0] if scene == "moon" else stars
    frames = [codes(frame * gain) for gain in 1 + 0.15 * random.uniform(-1, 1, 75)]
    result, _ = graded(frames, sx.Look.load("neutral", deflicker=True))
    lights = frame[..., 0] > 100
    assert result[:, lights].mean(axis=(1, 2)).std() <= 0.2 * np.array(frames)[:, lights].mean(axis=(1, 2)).std()


def test_deflicker_lets_a_sunset_through():
    frames = [codes(STILL / STILL.mean() * level * 0.8) for level in np.linspace(120, 30, 250)]
    result, _ = graded(frames, sx.Look.load("neutral", deflicker=True))
    assert_within(result.mean(axis=(1, 2, 3))[60:], np.mean(frames, axis=(1, 2, 3))[60:], 4)


def test_deflicker_leaves_a_fade_its_timing_and_moving_lights_their_brightness():
    lights = np.where(np.random.default_rng(0).random((144, 512, 1)) > 0.985, 200, (3, 3, 4))
    for frames in ([codes(STILL * level) for level in FADE[23:]], [codes(lights[:, n : n + 256]) for n in range(100)]):
        result, _ = graded(frames, sx.Look.load("neutral", deflicker=True))
        given = np.mean(frames, axis=(1, 2, 3))
        assert_within(result.mean(axis=(1, 2, 3)), given, 0.08 * given.max())
