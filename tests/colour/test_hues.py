"""Curves and hues. Hues are checked by scikit-image's HSV, and lightness by colour-science's Oklab."""

import warnings

import numpy as np
import pytest
from skimage import color

import streamxfer as sx
from streamxfer.colour.transform import lattice
from tests.support import assert_within, gap, refusal, under

with warnings.catch_warnings(action="ignore"):
    import colour

RAMP = np.linspace(0, 1, 256)[None, :, None].repeat(3, axis=2)
ALL = np.random.default_rng(0).random((40, 100, 3))
GREENS = np.array([[(70, 140, 60), (40, 90, 45), (120, 160, 70), (30, 200, 40), (150, 190, 150)]]) / 255
SKIN = [(255, 219, 190), (224, 172, 105), (198, 134, 66), (141, 85, 36), (92, 56, 40), (60, 42, 32)]
OTHERS = np.array([[*SKIN, (40, 80, 220), (130, 170, 230), (0, 0, 0), (77, 77, 77), (255, 255, 255)]]) / 255


def hues(pixels):
    return 360 * color.rgb2hsv(pixels)[..., 0]


def lightness(pixels):
    return colour.XYZ_to_Oklab(colour.sRGB_to_XYZ(pixels))[..., 0]


@pytest.mark.parametrize(
    "options",
    [
        {"curve": "0:0,0.3:0.3,1:1", "curve_blue": "0.5:0.5"},
        {"hue": 0, "hue_saturation": "green:1,200:1", "hue_exposure": "red:0"},
        {"hue": "green:0", "recolour": "blue:0", "grain_size": 2, "grain_colour": 1, "denoise": 0},
        {"hue": -360},
    ],
    ids=str,
)
def test_neutral_values_change_no_bit(options):
    given = ALL.astype(np.float32)
    assert np.array_equal(under(given, **options), given)


@pytest.mark.parametrize("seed", range(8))
def test_a_curve_passes_through_its_points_and_rises_if_they_do(seed):
    random = np.random.default_rng(seed)
    given, wanted = np.sort(random.choice(256, 2 + seed, replace=False)), np.sort(random.random(2 + seed))
    result = under(RAMP, curve=[*zip(given / 255, wanted, strict=True)])[0]
    assert_within(255 * result[given], 255 * wanted[:, None].repeat(3, axis=1), 1)
    assert np.diff(result, axis=0).min() > -1e-6


def test_a_channels_curve_comes_after_the_one_for_all_and_leaves_the_others():
    assert_within(under(np.full((1, 1, 3), 0.2), curve="0.2:0.4", curve_red="0.4:0.7"), [[[0.7, 0.4, 0.4]]], 1 / 255)


def test_green_turns_by_what_was_asked_and_nothing_else_moves():
    turned = under(GREENS, hue="green:20")
    assert_within(hues(turned) - hues(GREENS), np.full((1, 5), 20), 3)
    assert_within(lightness(turned), lightness(GREENS), 0.01)
    for options in {"hue": "green:20"}, {"hue_saturation": "green:0.5"}, {"hue_exposure": "green:-1"}:
        assert gap(under(OTHERS, **options), OTHERS).max() < 1 / 255


@pytest.mark.parametrize("degrees", [-150, 40, 120])
def test_all_hues_turn_and_keep_their_lightness(degrees):
    given = 0.25 + 0.5 * ALL
    turned, coloured = under(given, hue=degrees), np.ptp(given, axis=2) > 0.15
    assert np.abs((hues(turned) - hues(given) - degrees + 180) % 360 - 180)[coloured].max() < 3
    assert_within(lightness(turned), lightness(given), 0.025)


@pytest.mark.parametrize(
    "options", [{"hue": 77}, {"hue_saturation": "red:3,green:0,blue:2"}, {"hue_exposure": "0:2,240:-2"}, {"density": 1}]
)
def test_greys_stay_and_nothing_clips_or_jumps_at_the_gamuts_edge(options):
    assert_within(under(RAMP, **options), RAMP, 1e-4)
    result = under(lattice(33).reshape(33, -1, 3), **options).reshape(33, 33, 33, 3)
    assert max(np.abs(np.diff(result, axis=axis)).max() for axis in range(3)) < 0.3
    reds = under(np.linspace((0.8, 0.4, 0.4), (0.8, 0.04, 0.04), 12)[None], **options)[0]
    assert np.abs(np.diff(reds, axis=0)).max(axis=1).min() > 0.5 / 255


def test_saturation_exposure_and_density_do_what_they_say():
    saturation = color.rgb2hsv(GREENS)[..., 1]
    assert_within(color.rgb2hsv(under(GREENS, hue_saturation="green:0.5"))[..., 1], saturation / 2, 0.02)
    # Oklab's lightness is the cube root of light.
    stops = 3 * np.log2(lightness(under(GREENS, hue_exposure="green:-1")) / lightness(GREENS))
    assert_within(stops[0, :4], [-1] * 4, 0.15)
    colours = np.array([[(0.8, 0.1, 0.1), (0.85, 0.68, 0.58)]])
    strong, skin = (lightness(under(colours, density=1)) / lightness(colours))[0]
    assert strong < 0.88 < 0.98 < skin


@pytest.mark.parametrize("thing", [(0.85, 0.1, 0.15), (0.9, 0.9, 0.9)])
def test_paint_has_its_hue_and_the_things_shading(thing):
    shaded = np.linspace(0.3, 1, 16)[None, :, None] * thing
    painted = under(shaded, recolour="#20a040")
    assert_within(hues(painted), np.full((1, 16), 135), 8)
    assert_within(painted[0, :, 1] / painted[0, -1, 1], np.linspace(0.3, 1, 16), 0.05)


@pytest.mark.parametrize("paint", ["navy", "black", "white", "yellow", "red"])
@pytest.mark.parametrize("thing", [(0.6, 0.5, 0.46), (0.8, 0.1, 0.1), (0.1, 0.15, 0.3), (0.85, 0.85, 0.85)])
def test_folds_and_sheen_show_under_any_paint(paint, thing):
    """A fold dims the thing's own colour, and sheen adds white light to it."""
    folds, sheen = np.linspace(0.4, 1, 6)[:, None] * thing, np.linspace(0.03, 0.15, 5)[:, None] + thing
    shaded = np.vstack([folds, sheen])[None]
    slopes = np.diff(lightness(under(shaded, recolour=paint))) / np.diff(lightness(shaded))
    assert slopes.min() > 0.35


def test_a_mid_tone_comes_out_near_its_paint():
    for paint, rgb in {"navy": (0, 0, 0.5), "#20a040": (0.125, 0.63, 0.25), "#c03030": (0.75, 0.19, 0.19)}.items():
        assert_within(lightness(under(np.full((1, 1, 3), 0.55), recolour=paint)), lightness(np.array([[rgb]])), 0.12)


@pytest.mark.parametrize(
    "given",
    ["120:15, blue : -10", "lime:15;Blue:-10", "0,255,0:15,blue:-10", "#00ff00:+15 blue:-10", {120: 15, "blue": -10}],
)
def test_hues_are_read_however_they_are_typed_and_are_saved(given):
    look = sx.Look.load(sx.Look.load("neutral", hue=given, curve=" 0:0.1 ; 1:0.9").save("mine.toml"))
    assert_within(sx.Grader(look)(ALL), under(ALL, hue="120:15,blue:-10", curve="0:0.1,1:0.9"), 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"curve": "0:0,0.6:0.5,0.4:0.7"}, "at 0.4 after 0.6"),
        ({"curve_red": "0:0,128:150"}, "out of range"),
        ({"curve": "0:0,0,5:0,6,1:1"}, "decimal comma"),
        ({"curve": "0,5:0,6"}, "decimal comma"),
        ({"curve": "steep"}, "is not pairs"),
        ({"curve": "0.5:nan"}, "out of range"),
        ({"curve": [(n / 40, 0) for n in range(40)]}, "at most 32"),
        ({"hue": "gren:15"}, "did you mean 'green'"),
        ({"hue": "green"}, "is not pairs"),
        ({"hue": "1,5"}, "decimal comma"),
        ({"hue": "grey:15"}, "has no hue"),
        ({"hue": "green:5,green:9"}, "twice"),
        ({"hue_saturation": "green:0,8"}, "decimal comma"),
        ({"hue_saturation": "green:9"}, "out of range"),
        ({"denoise": "0,5"}, "decimal point"),
    ],
    ids=str,
)
def test_a_mistake_is_named(options, cause):
    with pytest.raises(sx.StreamxferError, match=cause):
        sx.Look.load("neutral", **options)


def test_on_the_command_line_it_is_one_line():
    assert "decimal comma" in refusal("grade in.png -o out.png --hue-exposure blue:-0,5", code=2)
