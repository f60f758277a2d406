"""Steps in a row, and when and where each applies."""

from pathlib import Path

import numpy as np
import pytest

import streamxfer as sx
from tests.support import (
    DAYLIGHT,
    DUSK,
    SUNSET,
    assert_within,
    cli,
    cli_json,
    codes,
    decoded,
    ffmpeg,
    gap,
    graded,
    listing,
    picture,
    raw,
    read,
    refusal,
    save,
    write_clip,
)

STILL = picture(DAYLIGHT)
SHOTS = [picture(path, 320, 144)[:, 3 * n : 3 * n + 256] for path in (DAYLIGHT, SUNSET, DUSK) for n in range(10)]
LOSSLESS = "--codec ffv1 --overwrite"
SEPIA = sx.Look.load("sepia")


@pytest.fixture(autouse=True)
def inputs():
    write_clip("in.mkv", SHOTS, rate=10)
    save(STILL, "in.png")
    save(picture(DUSK), "dusk.png"), save(picture(SUNSET), "sunset.png")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("--temperature 15 --contrast 1.2", "--lut film.cube --strength 0.6 --grain 0.2"),
        ("--preset teal-and-orange --gamma 1.3", "--ref dusk.png"),
        ("--ref sunset.png --method mkl", "--ref dusk.png --method hist --strength 0.7"),
        ("--preset day-for-night", "--ref sunset.png --method lhm"),
        ("--vignette 0.8 --glow 0.5", "--ref dusk.png --track shot"),
        ("--ref sunset.png --strength 0.5", "--ref dusk.png --method mkl --track clip"),
        ("--shadows 1 --ramp 0..3", "--preset day-for-night --sky 0"),
        ("--exposure -1 --mask sunset.png", "--ref dusk.png --glow 0.5"),
    ],
)
def test_a_stack_is_two_runs_through_a_lossless_file(first, second):
    ffmpeg("-i in.mkv -pix_fmt gbrp16le -c:v ffv1 deep.mkv")
    sx.Look.from_reference(SUNSET, source=DAYLIGHT).save_lut("film.cube")
    cli("grade deep.mkv -o half.mkv", LOSSLESS, first)
    cli("grade half.mkv -o twice.mkv", LOSSLESS, second)
    cli("grade deep.mkv -o once.mkv", LOSSLESS, first, "--then", second)
    once, twice = (np.frombuffer(raw(name, "rgb48le"), "<u2") / 257 for name in ("once.mkv", "twice.mkv"))
    assert_within(once, twice, 1, mean=True)


@pytest.mark.parametrize("look", ["--preset day-for-night", "--contrast 1.5 --exposure -2 --vignette 0.5"])
def test_a_ramp_goes_from_the_input_to_the_whole_look_without_a_step(look):
    write_clip("still.mkv", [STILL] * 40, rate=10, encoding="-pix_fmt yuv420p -c:v ffv1")
    for name, ramp in (("whole", ""), ("up", "--ramp 1..3"), ("down", "--ramp 3..0:01")):
        cli(f"grade still.mkv -o {name}.mkv", LOSSLESS, look, ramp)
    given, whole, up, down = (
        np.frombuffer(raw(f"{n}.mkv"), np.uint8).reshape(40, -1) for n in ("still", "whole", "up", "down")
    )
    assert_within([*up[:11], *down[30:]], [*given[:11], *given[30:]], 0)
    assert_within([up[30:], down[:10]], [whole[30:], whole[:10]], 0)
    steps = np.diff(up[10:31, : 144 * 256].mean(axis=1))
    assert steps.max() < 0
    assert steps.min() > 1.2 * steps.mean()


@pytest.mark.parametrize("shots", ["", "--shots 2"])
def test_a_preview_has_the_inputs_times_shots_and_averages(shots):
    look = f"--ref dusk.png {shots} --then --exposure -1 --grain 0.3 --ramp 1..2"
    cli("grade in.mkv -o whole.mkv", LOSSLESS, look)
    cli("grade in.mkv -o preview.png --start 1.9", look)
    assert_within(read("preview.png"), decoded("whole.mkv")[19], 0.1, mean=True)


@pytest.mark.parametrize(
    ("shots", "frames"), [("2", range(10, 20)), ("1,3", [*range(10), *range(20, 30)]), ("2-3", range(10, 30))]
)
def test_shots_change_at_the_exact_frame_and_leave_the_others_as_they_were(shots, frames):
    assert [shot["shot"] for shot in cli_json("analyze in.mkv")["shots"]] == [1, 2, 3]
    cli("grade in.mkv -o out.mkv --preset sepia --shots", shots, LOSSLESS)
    expected = [sx.Grader(SEPIA)(frame) if n in frames else frame for n, frame in enumerate(SHOTS)]
    assert_within(decoded("out.mkv"), expected, 0)
    assert_within(graded(SHOTS, SEPIA.with_options(shots=shots), rate=10)[0], expected, 0)


def test_a_flash_frame_of_another_picture_is_not_the_next_shot():
    frames = [STILL] * 8 + [picture(DUSK)] + [STILL] * 8 + [picture(SUNSET)] * 3
    sx.grade(write_clip("flash.mkv", frames), "out.mkv", SEPIA.with_options(shots=2), codec="ffv1")
    assert_within(decoded("out.mkv")[:17], frames[:17], 0)


@pytest.mark.parametrize("form", ["file", "array", "bool", "small", "alpha"])
def test_a_mask_mixes_the_step_with_its_input(form):
    weights = np.broadcast_to(np.arange(256) / 255, (144, 256))
    weights = weights > 0.5 if form in ("bool", "alpha") else weights
    mask = {
        "file": lambda: save(codes(255 * weights), "mask.png"),
        "small": lambda: save(codes(255 * weights[::2, ::2] + 0.5), "mask.png"),
        "alpha": lambda: save(codes(np.dstack([np.zeros((144, 256, 3)), 255 * weights])), "mask.png"),
    }.get(form, lambda: weights)()
    expected = STILL + weights[..., None] * (sx.Grader(SEPIA)(STILL) - 1.0 * STILL)
    assert_within(sx.Grader(SEPIA.with_options(mask=mask))(STILL), expected, 1.6)


@pytest.mark.parametrize("rate", [10, 25], ids=["its own rate", "another rate"])
def test_a_moving_mask_goes_frame_for_frame_also_from_a_later_start(rate):
    masks = [np.broadcast_to(255 * (np.arange(256) < 8 * n)[:, None], STILL.shape) for n in range(30)]
    write_clip("mask.mkv", masks, rate=rate, encoding="-pix_fmt yuv420p -c:v ffv1")
    expected = np.where(masks, [sx.Grader(SEPIA)(frame) for frame in SHOTS], SHOTS)
    for start in (0, 12):
        cli("grade in.mkv -o out.mkv --preset sepia --mask mask.mkv --start", start / 10, LOSSLESS)
        assert_within(decoded("out.mkv"), expected[start:], 1)


def test_a_mask_lies_over_the_picture_as_it_is_shown_bars_and_all():
    barred = np.pad(STILL, ((20, 20), (0, 0), (0, 0)))
    write_clip("sideways.mov", [np.rot90(barred, -1)], encoding="-c:v png")
    ffmpeg("-i sideways.mov -c copy -metadata:s:v rotate=90 rotated.mov")
    mask = np.zeros((184, 256), bool)
    mask[:60, :100] = True
    sx.grade("rotated.mov", "out.png", sx.Look.from_reference(DUSK, mask=mask))
    assert_within(read("out.png"), np.where(mask[..., None], sx.transfer(barred, DUSK), barred), 1.5)


def test_options_for_a_whole_stack_scale_its_strengths_and_add_a_control_once():
    first, second = sx.Look.load("noir", strength=0.6, contrast=1.2), sx.Look.from_reference(DUSK)
    changed = first.then(second).with_options(strength=0.5, contrast=1.4, exposure_stops=1, method="mkl")
    by_hand = first.with_options(strength=0.3, contrast=1.4).then(second.with_options(strength=0.5, method="mkl"))
    by_hand = by_hand.then(sx.Look.load("neutral", exposure_stops=1, strength=0.5))
    assert_within(sx.Grader(changed)(STILL), sx.Grader(by_hand)(STILL), 0)


def test_a_lut_of_a_stack_is_its_colours_and_the_rest_is_named():
    colours = "--temperature 20 --contrast 1.2 {} --then --ref dusk.png --method lhm --source in.png"
    rest = "--then --exposure 1 --shots 1 --then --gain 2 --mask in.png"
    notices = " ".join(
        cli_json("lut -o stack.cube", colours.format("--grain 0.5 --glow 1 --ramp 1..2"), rest)["notices"]
    )
    assert all(flag in notices for flag in ("--grain", "--glow", "--ramp", "--shots", "--mask"))
    ffmpeg("-i in.png -vf lut3d=stack.cube,format=rgb24 theirs.png")
    cli("grade in.png -o adapting.png", colours.format("").removesuffix("--source in.png"))
    assert_within(read("theirs.png"), read("adapting.png"), 1.2, mean=True)


def test_a_lut_for_each_shot_has_the_steps_of_that_shot():
    cli("lut -o shots.cube --preset sepia --shots 2 --source in.mkv --per-shot")
    results = [sx.Grader(sx.Look.load(f"shots-00{n}.cube"))(STILL) for n in (1, 2, 3)]
    assert_within(results, [STILL, sx.Grader(SEPIA)(STILL), STILL], 1)


def test_batch_live_and_compare_take_a_stack_too():
    look = "--preset sepia --then --exposure -1 --mask sunset.png"
    cli("grade in.png -o one.png", look)
    cli("batch in.png -o graded", look)
    assert [row["status"] for row in cli_json("batch in.png -o graded", look)] == ["skipped"]
    assert [row["status"] for row in cli_json("batch in.png -o other", look, "--grain 0.1")] == ["done"]
    cli("live in.png --no-window --frames 1 --record live.mkv --codec ffv1", look)
    cli("compare in.png -o sheet.png --tile 256", look)
    for result in (read("graded/in.png"), decoded("live.mkv")[0], read("sheet.png")[28:172, 268:524]):
        assert_within(result, read("one.png"), 0)


@pytest.mark.parametrize(
    ("flags", "cause", "code"),
    [
        ("--temperature 500", "from -100 to 100", 2),
        ("--lift 0.1,0.2", "one number or three", 2),
        ("--gamma 1,0,1", "from 0.25 to 4", 2),
        ("--shadow-tint teal:3", "from 0 to 1", 2),
        ("--contrast lots", "from 0.25 to 4", 2),
        ("--contrast 2 --ramp 3", "2..8", 2),
        ("--contrast 2 --ramp 2..2", "two different times", 2),
        ("--contrast 2 --shots 0", "counting from 1", 2),
        ("--contrast 2 --shots 2,4", "has 3 shots, so there is no shot 4", 2),
        ("--then --contrast 2", "step 1 is empty", 2),
        ("--contrast 2 --then", "step 2 is empty", 2),
        ("--contrast 2 --then --strength 0.5 --then --grain 1", "step 2 is empty", 2),
        ("--strength 0.5", "there is no look", 2),
        ("--contrast 2 --mask short.mkv", "29 frames in 2.90 s, and in.mkv has 30", 1),
        ("--contrast 2 --mask none.png", "no such file", 1),
        ("--like sunset", "for the preset of this name, use --preset", 1),
        ("--temprature 5", "did you mean '--temperature'", 2),
        ("--brightness 1", "did you mean '--exposure'", 2),
        ("--contrast", "requires an argument", 2),
    ],
)
def test_a_mistake_gets_one_line_and_no_output(flags, cause, code):
    write_clip("short.mkv", SHOTS[:29], rate=10)
    before = listing()
    assert cause in refusal("grade in.mkv -o out.mkv", flags, code=code)
    assert listing() == before


def test_a_mask_is_an_input_that_no_output_replaces():
    assert "replace the input" in refusal("grade in.png -o dusk.png --overwrite --contrast 2 --mask dusk.png")


@pytest.mark.parametrize(
    ("flags", "notice"),
    [
        ("--preset sepia --method mkl", "--method was ignored: sepia has no use for it; it goes with --ref"),
        ("--preset sepia --track shot", "--track was ignored"),
        ("--preset sepia --source dusk.png", "--source was ignored"),
        ("--preset noir --preset sepia", "noir was ignored; --then"),
    ],
)
def test_a_flag_that_changes_nothing_gets_a_notice(flags, notice):
    assert notice in cli("grade in.png -o out.png", flags).stderr
    assert_within(read("out.png"), sx.Grader(SEPIA)(STILL), 0)


def test_an_input_lut_on_hdr_says_that_it_replaces_the_tone_mapping():
    ffmpeg(
        "-i in.png -pix_fmt yuv420p10le -color_trc arib-std-b67 -color_primaries bt2020 -colorspace bt2020nc -c:v ffv1 hlg.mkv"
    )
    Path("same.cube").write_text("LUT_1D_SIZE 2\n0 0 0\n1 1 1\n")
    (notice,) = cli_json("grade hlg.mkv -o out.png --input-lut same.cube")["notices"]
    assert "replaces its tone mapping" in notice
    assert gap(read("out.png"), STILL).mean() < 8


@pytest.mark.parametrize("flags", ["--ramp 10..20", "--shots 1 --start 2"])
def test_a_step_that_never_applies_gets_a_notice(flags):
    assert "changed nothing" in cli("grade in.mkv -o out.mkv --preset noir", flags).stderr


def test_a_lut_with_nothing_left_in_it_is_refused():
    assert "has no parts" in refusal("lut -o a.cube --preset noir --only sky", code=2)


def test_a_glow_and_a_key_see_the_same_colours_in_a_fade_as_outside_it():
    levels = np.interp(np.arange(30), [15, 28], [1, 0])[:, None, None, None]
    write_clip("fade.mkv", codes(STILL * levels))
    first = sx.Look.from_reference(SUNSET, track="shot", contrast=1.5)
    for options in {"glow": 1}, {"only": "luma:0.5..1", "feather": 0.02, "exposure": -1}:
        look = first.then(sx.Look.from_reference(DAYLIGHT, track="shot", **options))
        sx.grade("fade.mkv", "out.mkv", look, codec="ffv1", overwrite=True)
        out = decoded("out.mkv")
        assert_within(out[22], out[0] * levels[22], 1, mean=True)


def test_a_key_in_a_fade_comes_after_a_fixed_step():
    write_clip("fade.mkv", codes(STILL * np.interp(np.arange(30), [15, 28], [1, 0])[:, None, None, None]))
    outs = []
    for feather in 0, 0.001:
        second = sx.Look.from_reference(DUSK, track="shot", only="luma:0.5..1", feather=feather)
        sx.grade("fade.mkv", "out.mkv", sx.Look.load("neutral", gamma=0.6).then(second), codec="ffv1", overwrite=True)
        outs.append(decoded("out.mkv")[21])
    assert_within(*outs, 0.5, mean=True)
