import warnings

import av
import numpy as np
import pytest
from skimage import color, data

import streamxfer as sx
from streamxfer.base.options import options_of
from streamxfer.operations.controls import Controls
from tests.support import DAYLIGHT, LUMA, assert_within, gap, graded, picture, under

with warnings.catch_warnings(action="ignore"):
    import colour

STILL = picture(DAYLIGHT)
RAMP = np.linspace(0, 1, 1024, dtype=np.float32)[None, :, None].repeat(3, axis=2)
RANGED = {name: each for name, each in options_of(Controls).items() if each.limits and each.kind != "hues"}
TINTS = ["tint", "shadow_tint", "highlight_tint"]


@pytest.mark.parametrize(
    "options", [{name: each.default} for name, each in RANGED.items()] + [{name: "red:0"} for name in TINTS], ids=str
)
def test_a_control_at_its_neutral_value_changes_no_bit(options):
    planes = np.random.default_rng(0).integers(0, 256, (54, 64), np.uint8)
    assert np.array_equal(under(av.VideoFrame.from_ndarray(planes, "yuv420p"), **options).to_ndarray(), planes)


@pytest.mark.parametrize(
    "name", [name for name, each in RANGED.items() if each.panel not in ("Effects", "Lamps")] + TINTS
)
def test_a_grey_ramp_stays_in_order_over_a_controls_whole_range(name):
    values = ["red", "blue", "lime", "yellow", "teal:0.4"] if name in TINTS else np.linspace(*RANGED[name].limits, 9)
    for value in values:
        assert np.diff(under(RAMP, **{name: value})[0], axis=0).min() > -1e-4, value


@pytest.mark.parametrize("magenta", [0, -60, 100])
@pytest.mark.parametrize("temperature", [-100, -30, 15, 60, 100])
def test_white_balance_is_bradfords_adaptation_to_a_light_that_many_mireds_away(temperature, magenta):
    def planckian(mireds, duv):
        return colour.temperature.CCT_to_uv_Ohno2013([1e6 / mireds, duv])

    d65 = colour.CCS_ILLUMINANTS["CIE 1931 2 Degree Standard Observer"]["D65"]
    moved = planckian(1e6 / 6504 + temperature, -magenta / 4000) - planckian(1e6 / 6504, 0)
    light = colour.UCS_uv_to_xy(colour.xy_to_UCS_uv(d65) + moved)
    given = data.astronaut()[::4, ::4] / 255
    adapted = colour.chromatic_adaptation(
        colour.sRGB_to_XYZ(given), colour.xy_to_XYZ(d65), colour.xy_to_XYZ(light), "Von Kries", transform="Bradford"
    )
    expected = 255 * np.clip(colour.XYZ_to_sRGB(adapted), 0, 1)
    assert_within(255 * under(given, temperature=temperature, magenta=magenta), expected, 0.5, mean=True)


@pytest.mark.parametrize("contrast", [0.5, 1.3, 4])
def test_contrast_turns_about_mid_grey_and_clips_nothing(contrast):
    result = under(RAMP, contrast=contrast)[0, :, 0]
    middle = round(1023 * colour.cctf_encoding(0.18))
    assert_within(result[[0, middle, -1]], [0, middle / 1023, 1], 1e-3)
    assert (result[middle + 2] - result[middle - 2]) * 1023 / 4 == pytest.approx(contrast, rel=0.04)
    assert np.diff(result).min() > 0.2 / 1023


def test_lift_gamma_and_gain_follow_their_formula():
    lift, gamma, gain = np.array([(0.1, 0, -0.05), (1.2, 1, 0.8), (0.9, 1.1, 1)])
    expected = np.clip(gain * (STILL / 255 + lift * (1 - STILL / 255)), 0, 1) ** (1 / gamma)
    assert_within(under(STILL, lift="0.1,0,-0.05", gamma=gamma, gain=list(gain)), 255 * expected, 1)


def test_shadows_and_highlights_each_keep_to_their_own_tones_and_leave_hues():
    tones = np.array([0.04, 0.92])[None, :, None] * (1, 0.9, 0.8)
    for name, moved, kept in (("shadows_stops", 0, 1), ("highlights_stops", 1, 0)):
        result = under(tones, **{name: -1})[0]
        assert -1.05 < 2.2 * np.log2(result[moved, 0] / tones[0, moved, 0]) < -0.25
        assert_within(result[kept], tones[0, kept], 1e-3)
        assert_within(result / result[:, :1], tones[0] / tones[0, :, :1], 0.01)


def test_highlights_bring_back_what_exposure_has_pushed_past_white():
    blown, rescued = (under(RAMP, exposure_stops=1, highlights_stops=stops)[0, -200:, 0] for stops in (0, -2))
    assert blown.min() == 1
    assert np.diff(rescued).min() > 0


def test_vibrance_adds_most_to_dull_colours_and_little_to_skin():
    dull, vivid, skin, grey = colours = np.array([(110, 130, 160), (20, 80, 230), (200, 160, 135), (99, 99, 99)]) / 255
    gains = np.ptp(under(colours[None], vibrance=1.6)[0], axis=1)
    assert gains[0] / np.ptp(dull) > 1.2 * max(gains[1] / np.ptp(vivid), gains[2] / np.ptp(skin)) > 1.2
    assert gains[3] == pytest.approx(np.ptp(grey), abs=1e-5)


def test_a_tint_has_an_amount_and_keeps_to_its_tones():
    whole, half = (under(RAMP, tint=tint)[0, 400] - RAMP[0, 400] for tint in ("blue", "blue:0.5"))
    assert np.ptp(half) == pytest.approx(0.4 * np.ptp(whole), rel=0.05)
    split = under(RAMP, shadow_tint="blue", highlight_tint="orange")[0]
    assert_within(color.rgb2hsv(split[None, [200, 850]])[0, :, 0] * 360, [240, 39], 3)
    assert_within(split @ LUMA, RAMP[0, :, 0], 1e-3)
    assert_within(split[[0, -1]], RAMP[0, [0, -1]], 1e-4)


def halved(pixels, times):
    return pixels.reshape(len(pixels) // times, times, -1, times, 3).mean(axis=(1, 3))


@pytest.mark.parametrize("name", ["vignette", "glow", "grain"])
def test_a_preview_looks_like_the_full_size(name):
    large = picture(DAYLIGHT, 1440, 720) / 255
    small = halved(large, 2)
    full, preview = halved(under(large, **{name: 0.8}), 2) - small, under(small, **{name: 0.8}) - small
    assert 255 * np.abs(preview).mean() > 2
    assert preview.std() == pytest.approx(full.std(), rel=0.2)
    if name != "grain":
        assert_within(255 * preview, 255 * full, 0.5, mean=True)


def test_the_vignette_leaves_the_middle_and_darkens_every_corner_alike():
    result = under(np.full((90, 160, 3), 0.6), vignette=0.5)[..., 0]
    assert_within(result[40:50, 70:90], np.full((10, 20), 0.6), 1e-4)
    assert_within(result, result[::-1, ::-1], 1e-4)
    assert np.diff(result[45, :80]).min() > -1e-6
    assert result[0, 0] < 0.4


def test_a_light_glows_in_its_own_colour_however_it_moves_and_the_dark_does_not():
    halos = []
    for x in range(400, 412):
        frame = np.full((540, 960, 3), 30, np.uint8)
        frame[260:272, x : x + 12] = (255, 190, 90)
        result = under(frame, glow=1)
        halos.append(result[280, x + 6] - 30.0)
        assert_within(result[:, 800:], frame[:, 800:], 0)
    red, green, blue = np.mean(halos, axis=0)
    assert red > green > blue
    assert red > 10 > 3 * np.std(halos, axis=0).max()


def test_grain_changes_with_each_frame_repeats_in_each_run_and_spares_black():
    frame = np.full((720, 64 * 12, 3), 128, np.uint8)
    frame[300:400, 300:400] = 0
    first, second = (graded([frame] * 3, sx.Look.load("neutral", grain=0.3))[0] for _ in range(2))
    assert np.array_equal(first, second)
    assert abs(np.corrcoef(first[0, :200].ravel(), first[1, :200].ravel())[0, 1]) < 0.05
    assert gap(first[:, :200].mean(axis=(1, 2, 3)), [128] * 3).max() < 0.2 < first[0, :200].std() / 20
    assert not first[:, 300:400, 300:400].any()
