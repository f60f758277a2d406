from colorsys import hsv_to_rgb

import numpy as np
import pytest

import streamxfer as sx
from streamxfer.mattes import base
from tests.mattes.drawn import shown, weights
from tests.support import (
    SUNSET,
    assert_within,
    cli_json,
    codes,
    decoded,
    matrix_look,
    picture,
    write_clip,
)

# The Monk scale's ten tones, the chart's two skin patches, and a flushed cheek.
SKINS = "f6ede4 f3e7db f7ead0 eadaba d7bd96 a07e56 825c43 604134 3a312a 292420 735244 c29682 e0998c"


def of_colours(only, colours):
    return weights(only, [colours])[0]


@pytest.mark.parametrize(
    ("only", "inside", "outside"),
    [
        ("hue:100..140", (100, 120, 140), (0, 80, 160, 240)),
        ("hue:340..20", (340, 0, 20), (40, 180, 320)),
        ("hue:-20..20", (340, 0, 20), (40, 180, 320)),
        ("hue:0..360", (0, 90, 200, 359), ()),
        ("hue:red", (350, 0, 5), (30, 120, 320)),
        ("hue:blue", (210, 240), (120, 180, 290)),
    ],
)
def test_a_hue_key_takes_its_hues_and_leaves_greys_and_blacks(only, inside, outside):
    assert (of_colours(only, [hsv_to_rgb(hue / 360, 0.8, 0.8) for hue in inside]) > 0.95).all()
    others = [hsv_to_rgb(hue / 360, 0.8, 0.8) for hue in outside] + [(level,) * 3 for level in (0, 0.3, 0.77, 1)]
    others += [hsv_to_rgb(inside[1] / 360, *dull) for dull in ((0.03, 0.6), (1, 0.03))]
    assert of_colours(only, others).max() < 0.03


def test_red_takes_red_things_and_leaves_skin():
    assert of_colours("hue:red", np.array([[175, 54, 60], [200, 30, 30], [110, 15, 25]]) / 255).min() > 0.9
    assert of_colours("hue:red", np.frombuffer(bytes.fromhex(SKINS), np.uint8).reshape(-1, 3) / 255).max() < 0.1


@pytest.mark.parametrize("only", ["colour:#3060c0", "COLOR: 48, 96, 192", "colour:3060C0"])
def test_a_colour_key_takes_the_colour_in_light_and_in_shade(only):
    blue = np.array([48, 96, 192]) / 255
    assert_within(of_colours(only, [blue, 0.7 * blue, blue[::-1], (0.4,) * 3, (0.2, 0.7, 0.3)]), [1, 1, 0, 0, 0], 0.02)


def test_luma_and_saturation_are_whole_in_their_range_and_soft_outside_it():
    levels = np.linspace(0, 1, 256)
    for word, colours in (("luma", [levels] * 3), ("saturation", [np.ones(256), 1 - levels, 1 - levels])):
        found = of_colours(f"{word}:0.4..0.6", np.transpose(colours))
        assert found[abs(levels - 0.5) <= 0.1].min() > 0.95
        assert found[abs(levels - 0.5) > 0.25].max() == 0
        assert np.abs(np.diff(found)).max() < 0.07


def test_a_key_sees_what_the_steps_before_it_give():
    swapped, pixels = matrix_look("0 0 1; 0 1 0; 1 0 0"), np.uint8([[[200, 20, 20], [20, 20, 200]]])
    for options in ({}, {"feather": 0.001}):
        look = swapped.then(matrix_look("0 0 0; 0 0 0; 0 0 0", only="hue:blue", **options))
        assert_within(sx.Grader(look)(pixels), [[[0, 0, 0], [200, 20, 20]]], 1)


def test_a_key_does_not_show_the_blocks_of_compressed_chroma_and_keeps_real_edges(monkeypatch):
    down, across = np.mgrid[:360, :640]
    frame = 255 * np.dstack(np.vectorize(hsv_to_rgb)((195 + (across + down / 2) / 22) / 360, 0.4, 0.8))
    frame[300:] = 200, 40, 40
    write_clip("in.mp4", [codes(frame)], encoding="-c:v libx264 -qp 40 -pix_fmt yuv420p")

    def matte(name):
        sx.grade("in.mp4", name, shown("hue:225..260"))
        return decoded(name)[0, ..., 0] / 255

    smooth = matte("smooth.png")
    monkeypatch.setattr(base, "smoothed_chroma", lambda view: ())
    # The steepest change over four pixels, well away from the red.
    steps = [np.abs(each[:260, 4:] - each[:260, :-4]).max() for each in (smooth, matte("raw.png"))]
    assert steps[0] < min(0.08, steps[1] / 2)
    assert smooth[:296, 620:].min() > 0.9
    assert smooth[304:].max() < 0.02


@pytest.mark.parametrize("only", ["hue:orange", "not (hue:blue or luma:0..0.2) and saturation:0.3..1"])
def test_a_lut_holds_a_step_that_is_keyed_by_colour_alone(only):
    assert cli_json("lut -o a.cube --saturation 0.3 --exposure -0.5 --only", repr(only))["notices"] == []
    still, look = np.float32(picture(SUNSET) / 255), matrix_look(saturation=0.3, exposure_stops=-0.5, only=only)
    rendered = sx.Grader(look)(still)
    assert_within(sx.Grader(sx.Look.load("a.cube"))(still), rendered, 1.5 / 255)
    assert np.abs(rendered - still).max() > 0.1


@pytest.mark.parametrize(
    ("scope", "flag"), [("hue:red --feather 0.01", "--feather"), ("'hue:red and box:0,0,1,0.5'", "--only")]
)
def test_a_lut_says_that_it_lacks_any_other_matte(scope, flag):
    notices = cli_json("lut -o a.cube --gamma 1.1 --then --saturation 0 --only", scope)["notices"]
    assert notices == [f"a LUT cannot hold {flag}, so step 2 was left out"]
