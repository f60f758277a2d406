"""Log and linear footage. colour-science has the makers' curves and gamuts."""

import colour
import numpy as np
import pytest

import streamxfer as sx
from streamxfer.colour.cameras import CAMERAS, to_scene_light
from streamxfer.colour.transform import Rendering
from tests.support import DAYLIGHT, assert_within, cli, cli_json, decoded, ffmpeg, gap, picture, read, refusal

# It works out both sides of each curve for every value.
pytestmark = pytest.mark.filterwarnings(
    "ignore:(invalid value|divide by zero) encountered in (log|sqrt|power):RuntimeWarning"
)

MAKERS = {
    "slog3": ("S-Log3", "S-Gamut3.Cine"),
    "slog2": ("S-Log2", "S-Gamut"),
    "vlog": ("V-Log", "V-Gamut"),
    "clog": ("Canon Log", "Cinema Gamut"),
    "clog2": ("Canon Log 2", "Cinema Gamut"),
    "logc4": ("ARRI LogC4", "ARRI Wide Gamut 4"),
    "log3g10": ("Log3G10", "REDWideGamutRGB"),
    "bmd-film5": ("Blackmagic Film Generation 5", "Blackmagic Wide Gamut"),
    "cineon": ("Cineon", "ITU-R BT.709"),
    "flog2": ("F-Log2", "F-Gamut"),
    "clog3": ("Canon Log 3", "Cinema Gamut"),
    "logc3": ("ARRI LogC3", "ARRI Wide Gamut 3"),
    "apple-log": ("Apple Log Profile", "ITU-R BT.2020"),
    "dlog": ("D-Log", "DJI D-Gamut"),
    "flog": ("F-Log", "F-Gamut"),
    "nlog": ("N-Log", "N-Gamut"),
}
CHART = colour.XYZ_to_RGB(
    colour.xyY_to_XYZ([*(checker := colour.CCS_COLOURCHECKERS["ColorChecker 2005"]).data.values()]),
    "sRGB",
    checker.illuminant,
)


def recorded(light, space):
    """Linear BT.709 as the camera's signal."""
    curve, gamut = MAKERS[space]
    # From the primaries, because DJI rounds its matrix to four digits.
    wide = colour.RGB_COLOURSPACES[gamut].copy()
    wide.use_derived_transformation_matrices(True)
    encoded = colour.LOG_ENCODINGS.get(curve) or colour.OETFS[curve]
    return encoded(colour.RGB_to_RGB(np.asarray(light, float), "ITU-R BT.709", wide, "Bradford"))


def shown(light, space="slog3", **options):
    signal = recorded(light, space).astype(np.float32)
    signal = signal if signal.ndim == 3 else signal[None]
    return 255 * sx.Grader(sx.Look.load("neutral", input_space=space, **options))(signal).squeeze()


def greys(*levels):
    return np.array(levels)[:, None] * np.ones(3)


@pytest.mark.parametrize("space", CAMERAS)
def test_each_curve_and_gamut_is_the_makers_within_a_code(space):
    signal = np.concatenate([greys(*np.arange(4, 1020) / 1023), np.random.default_rng(0).uniform(0.12, 0.8, (2000, 3))])
    assert_within(recorded(to_scene_light(space)(signal), space) * 1023, signal * 1023, 1)


@pytest.mark.parametrize("space", CAMERAS)
def test_one_chart_comes_out_alike_from_every_cameras_file(space):
    # Film has no code for the cyan patch, which lies outside BT.709.
    chart = CHART.clip(0) if space == "cineon" else CHART
    patches = recorded(chart, space).reshape(4, 6, 3).repeat(16, axis=0).repeat(16, axis=1)
    planes = colour.RGB_to_YCbCr(patches, out_bits=10, out_legal=False, out_int=True).transpose(2, 0, 1)
    given = "-f rawvideo -pix_fmt yuv444p10le -s 96x64 -color_range pc -colorspace bt709 -i -"
    ffmpeg(given, "-c:v ffv1 -color_range pc -colorspace bt709 log.mkv", stdin=planes.astype("<u2").tobytes())
    sx.grade("log.mkv", "out.png", sx.Look.load("neutral", input_space=space), depth=8)
    assert_within(read("out.png")[8::16, 8::16].reshape(-1, 3), 255 * Rendering()(chart), 2)


def test_the_rendering_keeps_grey_has_a_shoulder_over_the_whole_range_and_holds_hues():
    assert_within(shown(greys(0.18)), [118] * 3, 1)
    stops = shown(greys(*0.18 * 2.0 ** np.arange(-6, 8)))[:, 1]
    assert (np.diff(stops) > 1).all() and stops[-1] > 250
    assert (np.diff(np.diff(stops)[6:]) < 0).all()
    for light in CHART[[1, 2, 6, 13, 14]]:
        _, a, b = colour.XYZ_to_Oklab(colour.sRGB_to_XYZ(shown(light * 2.0 ** np.arange(-1, 4)[:, None]) / 255)).T
        assert np.ptp(np.degrees(np.unwrap(np.arctan2(b, a)))) < 8


@pytest.mark.parametrize("later", [{}, {"contrast": 1.2}])
def test_exposure_acts_on_the_scenes_light_and_rescues_highlights(later):
    assert_within(shown(CHART * 16, exposure_stops=-4, **later), shown(CHART, **later), 2)


def test_balance_brings_overexposed_log_down_with_its_highlights():
    scene = colour.cctf_decoding(picture(DAYLIGHT) / 255)
    blown, balanced = shown(scene * 8), shown(scene * 8, balance=True, model=False)
    assert gap(balanced, shown(scene)).mean() < gap(blown, shown(scene)).mean() / 2
    brightest = scene.mean(axis=2) > np.quantile(scene.mean(axis=2), 0.7)
    assert balanced[brightest].mean(axis=1).std() > 2 * blown[brightest].mean(axis=1).std()


def test_temperature_is_the_same_change_of_light_however_bright_the_scene():
    warm = shown(greys(0.18, 0.18), temperature=40)[0]
    assert warm[0] > warm[2] + 15
    assert_within(shown(greys(11.52, 11.52), temperature=40, exposure_stops=-6)[0], warm, 1.5)


def write_exr(name, light):
    planes = np.asarray(light, "<f4").transpose(2, 0, 1)[[1, 2, 0]]
    ffmpeg(f"-f rawvideo -pix_fmt gbrpf32le -s {planes.shape[2]}x{planes.shape[1]} -i -", name, stdin=planes.tobytes())


def read_exr(name):
    return np.frombuffer(ffmpeg("-i", name, "-f rawvideo -pix_fmt gbrpf32le -"), "<f4").reshape(3, -1).T[:, [2, 0, 1]]


def test_exr_is_linear_and_keeps_its_light_above_white():
    light = greys(0.18, 1, 4, 16).repeat(4, axis=0)
    write_exr("in.exr", light[None].repeat(8, axis=0))
    cli("grade in.exr -o shown.png --preset neutral --depth 8")
    assert_within(read("shown.png")[0, 0], [118] * 3, 1)
    assert (np.diff(read("shown.png")[0, ::4, 1].astype(int)) > 0).all()
    cli("grade in.exr -o darker.exr --exposure -1")
    assert_within(read_exr("darker.exr")[:16] / light, np.full((16, 3), 0.5), 0.01)


@pytest.mark.parametrize("kind", ["exr", "dpx"])
def test_a_clip_comes_back_from_numbered_masters(kind):
    ffmpeg("-loop 1 -i", DAYLIGHT, "-vf scale=128:72,setsar=1 -frames:v 3 -pix_fmt gbrp -c:v ffv1 in.mkv")
    cli(f"grade in.mkv -o frames/a.%04d.{kind} --preset neutral --start-number 1001")
    cli(f"grade frames/a.%04d.{kind} -o back.mkv --preset neutral --codec ffv1")
    assert_within(decoded("back.mkv"), decoded("in.mkv"), 1)


def test_a_lut_on_wide_primaries_points_to_input_lut():
    ffmpeg("-f lavfi -i testsrc2=s=64x64:d=0.1 -color_primaries bt2020 -colorspace bt2020nc -color_trc bt709 wide.mov")
    cli("lut --preset sepia -o a.cube")
    assert "--input-lut" in "".join(cli_json("grade wide.mov -o a.mov --lut a.cube")["notices"])
    assert not cli_json("grade wide.mov -o b.mov --input-lut a.cube")["notices"]
    assert "give one" in refusal("grade wide.mov -o c.mov --input-lut a.cube --input-space slog3", code=2)
