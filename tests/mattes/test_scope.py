from math import erf

import numpy as np
import pytest

import streamxfer as sx
from tests.mattes.drawn import centres, grey, shown, weights
from tests.support import (
    DAYLIGHT,
    DUSK,
    SUNSET,
    assert_within,
    cli_json,
    codes,
    decoded,
    gap,
    graded,
    matrix_look,
    picture,
    read,
    save,
    write_clip,
)

LEFT = "box:0,0,0.5,1"


@pytest.mark.parametrize("kind", ["window", "key", "mask"])
@pytest.mark.parametrize("feather", [0.03, 0.2])
def test_feather_is_a_gaussian_in_shares_of_the_height(kind, feather):
    x, _ = centres(640, 360)
    pixels = grey(640, 360) + 0.4 * np.sign(0.5 - x)[..., None]
    only, mask = {"window": (LEFT, None), "key": ("luma:0.7..1", None), "mask": (None, x < 0.5)}[kind]
    expected = [0.5 + erf((0.5 - each) * 640 / 360 / (feather / 2) / 2**0.5) / 2 for each in x[0]]
    assert_within(weights(only, pixels, mask=mask, feather=feather), np.tile(expected, (360, 1)), 0.02)


@pytest.mark.parametrize("grow", [0.004, 0.02, 0.05, 0.2, -0.03, -0.1])
def test_grow_moves_an_edge_by_as_much_in_every_direction(grow):
    x, y = centres(640, 360)
    found = weights("ellipse:0.3875,0.3,0.225,0.4", grey(640, 360), grow=grow)
    beyond = np.hypot((x - 0.5) * 640 / 360, y - 0.5) - (0.2 + grow)
    clear = abs(beyond) > 0.006 + 0.04 * abs(grow)
    assert_within(found[clear], beyond[clear] < 0, 0.15)
    assert_within(np.sqrt(found.sum() / np.pi) / 360, 0.2 + grow, 0.002 + 0.02 * abs(grow))


def test_the_whole_matte_is_narrowed_but_not_from_the_edge_of_the_frame():
    x, _ = centres(200, 100)
    found = weights("box:0,0,0.25,1 or box:0.25,0,0.25,1", grey(200, 100), grow=-0.1)
    assert_within(found, x < 0.45, 0.01)


def test_the_command_and_a_preset_take_them():
    save(still := picture(DAYLIGHT), "in.png")
    cli_json("matte in.png -o out.png --feather 0.05 --grow -0.1 --of", LEFT)
    assert_within(read("out.png"), 255 * weights(LEFT, still / 255, feather=0.05, grow=-0.1), 1)
    look = sx.Look.from_reference(DUSK, only=LEFT, feather=0.05, grow=-0.1, measure="matte")
    assert_within(sx.Grader(sx.Look.load(look.save("./a.toml")))(still), sx.Grader(look)(still), 1)


@pytest.mark.parametrize("make", [sx.Look.from_reference, sx.Look.like])
def test_with_measure_matte_the_rest_of_the_picture_has_no_say(make):
    left = picture(DAYLIGHT, 128, 144)
    pictures = [np.hstack([left, picture(each, 128, 144)]) for each in (DAYLIGHT, DUSK)]

    def apart(measure):
        look = make(SUNSET, only=LEFT, measure=measure, model=False)
        return gap(*(sx.Grader(look)(each)[:, :100] for each in pictures)).mean()

    assert apart("matte") < 0.5 < 3 < apart("all")


def test_a_measured_matte_is_graded_as_if_it_were_the_picture_and_steadily():
    left, right = picture(DAYLIGHT, 128, 144), picture(DUSK, 128, 144)
    frames = [np.hstack([left, codes(right * (1 + 0.1 * np.sin(number)))]) for number in range(20)]
    found, _ = graded(frames, sx.Look.from_reference(SUNSET, only=LEFT, measure="matte"))
    assert_within(found[0, :, :128], sx.transfer(left, SUNSET), 1.5, mean=True)
    assert_within(found[1:, :, :128], found[:-1, :, :128], 1)


def test_while_the_matte_is_empty_all_is_measured():
    still = picture(DAYLIGHT)
    masks = {"mask": np.pad(np.ones((1, 1)), ((0, 143), (0, 255)))}
    found = [sx.Grader(sx.Look.from_reference(SUNSET, measure=each, **masks))(still) for each in ("matte", "all")]
    assert_within(*found, 3)


@pytest.mark.parametrize(
    ("look", "notice"),
    [
        (lambda: matrix_look(feather=0.1), "--feather was ignored"),
        (lambda: sx.Look.from_reference(DUSK, measure="matte"), "has no matte"),
        (lambda: matrix_look(only=LEFT, measure="matte"), "measures nothing"),
        (lambda: sx.Look.from_reference(DUSK, only=LEFT, measure="matte", source=SUNSET), "measures its --source"),
        (lambda: sx.Look.match(DUSK, only=LEFT, measure="matte", model=False), "compares whole pictures"),
    ],
)
def test_an_option_that_cannot_apply_gets_a_notice(look, notice):
    assert notice in sx.grade(save(picture(DUSK), "in.png"), "out.png", look()).notices[0]


def test_a_matte_that_stays_empty_gets_one_notice():
    frames = np.repeat(picture(DAYLIGHT).mean(axis=2, keepdims=True), 3, axis=2)[None].repeat(8, axis=0)
    frames[5, 60:64, 60:64] = 20, 200, 20
    write_clip("in.mkv", frames)
    look = matrix_look(gain=0.9).then(matrix_look(gamma=1.2))
    said = [
        sx.grade("in.mkv", "out.mkv", each, overwrite=True, codec="ffv1").notices
        for each in (look.with_options(only="hue:green"), look.with_options(only="hue:red"), shown("box:2,2,1,1"))
    ]
    assert said == [
        [],
        *([f"the matte {name!r} is empty in every frame that was graded"] for name in ("hue:red", "box:2,2,1,1")),
    ]
    assert not decoded("out.mkv").any()
