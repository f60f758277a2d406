"""--blur against SciPy's convolution with a disc, in colour-science's linear light."""

import colour
import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import binary_dilation, convolve
from skimage import data

import streamxfer as sx
from tests.media.test_gamuts import P3, profile, saved
from tests.support import DAYLIGHT, assert_within, cli, codes, decoded, picture, read, refusal, save, write_clip

ROWS, COLUMNS = np.indices((240, 320))


def look(radius, **options):
    return sx.Look.load("neutral", blur=radius, **options)


def chart():
    """Coloured squares, stripes of one pixel, and points of light on black."""
    pixels = np.random.default_rng(0).integers(0, 256, (6, 8, 3)).repeat(40, 0).repeat(40, 1)
    pixels[:80, :160] = 255 * (COLUMNS[:80, :160, None] % 2)
    pixels[160:] = 255 * (np.hypot(ROWS[160:] - 200, COLUMNS[160:] % 80 - 40) < 3)[..., None]
    return codes(pixels)


def through_a_lens(pixels, radius):
    reach = np.arange(-round(radius) - 1, round(radius) + 2)
    fine = (reach[:, None] + np.linspace(-0.4, 0.4, 5)).ravel()
    disc = (np.hypot(fine[:, None], fine) < radius).reshape(len(reach), 5, -1, 5).mean(axis=(1, 3))
    light = convolve(colour.cctf_decoding(pixels / 255), disc[..., None] / disc.sum(), mode="reflect")
    return 255 * colour.cctf_encoding(light)


@pytest.mark.parametrize("radius", [0.008, 0.02, 0.04, 0.07])
def test_a_chart_is_blurred_by_a_disc_in_linear_light(radius):
    found, wanted = sx.Grader(look(radius))(chart()), through_a_lens(chart(), 240 * radius)
    assert_within(found, wanted, 2, mean=True)
    assert_within(found[30:50, 30:130], wanted[30:50, 30:130], 3)


def test_a_point_of_light_becomes_a_round_and_even_disc():
    found, apart = sx.Grader(look(0.07))(chart())[..., 1], np.hypot(ROWS - 200, COLUMNS - 120)
    assert np.ptp(found[apart < 9]) <= 3 < found[apart < 9].min() - 30
    assert found[(apart > 27) & (apart < 32) & (ROWS > 195)].max() <= 2


def test_a_clip_in_420_and_a_turned_picture_get_the_same_blur():
    wanted = through_a_lens(picture(DAYLIGHT, 320, 240), 240 * 0.04)
    clip = write_clip("in.mkv", [picture(DAYLIGHT, 320, 240)], encoding="-pix_fmt yuv420p -c:v ffv1")
    sx.grade(clip, "out.mkv", look(0.04), codec="ffv1")
    (exif := Image.Exif())[274] = 6
    Image.fromarray(np.rot90(picture(DAYLIGHT, 320, 240))).save("in.png", exif=exif)
    sx.grade("in.png", "out.png", look(0.04))
    for found in decoded("out.mkv")[0], read("out.png"):
        assert_within(found, wanted, 2.5, mean=True)


def test_no_blur_and_no_strength_are_the_identity():
    for each in look(0), look(0.05, strength=0):
        assert_within(sx.Grader(each)(chart()), chart(), 0)


def test_what_is_outside_the_matte_stays_and_does_not_bleed_into_it():
    figure = np.hypot(ROWS - 120, COLUMNS - 160) < 50
    scene = np.where(figure[..., None], np.uint8([255, 240, 30]), np.uint8([20, 30, 60]))
    found = sx.Grader(look(0.05, mask=save(codes(255 * ~figure), "room.png")))(scene)
    assert_within(found[~binary_dilation(figure)], scene[~binary_dilation(figure)], 2)
    assert_within(found[figure], scene[figure], 1)


def test_the_room_is_blurred_and_the_person_is_not():
    cli("grade", save(data.astronaut(), "in.png"), "-o out.png --blur 0.02 --only background")
    face, flag = np.s_[95:150, 200:250], np.s_[30:170, 15:60]
    assert_within(read("out.png")[face], data.astronaut()[face], 1)
    assert_within(read("out.png")[flag], through_a_lens(data.astronaut(), 10.24)[flag], 2.5, mean=True)


def test_earlier_steps_are_in_the_blur_and_grain_lies_over_it():
    darker = sx.Look.load("neutral", exposure_stops=-1)
    assert_within(
        sx.Grader(darker.then(look(0.02)))(chart()), through_a_lens(sx.Grader(darker)(chart()), 4.8), 2, mean=True
    )
    assert sx.Grader(look(0.05, grain=1))(np.full((240, 320, 3), 128, np.uint8)).std() > 3


def test_colours_beyond_srgb_leave_no_sharp_ghost():
    stripes = np.where(COLUMNS[..., None] % 8 < 4, np.uint8([255, 0, 0]), np.uint8([200, 60, 50]))
    sx.grade(saved("in.png", stripes, profile(P3)), "out.png", look(0.1))
    assert np.ptp(read("out.png")[100:140, 100:220], axis=1).max() <= 2


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("grade in.png -o out.png --blur 20", "0.2"),
        ("grade in.png -o out.png --blur -0.01", "0.2"),
        ("grade in.png -o out.png --preset studio-blur --no-model", "needs a vision model"),
        ("lut -o out.cube --blur 0.02", "cannot blur"),
        ("lut -o out.cube --preset studio-blur --source in.png", "cannot blur"),
    ],
)
def test_a_blur_that_cannot_be_made_is_refused(command, cause):
    save(chart(), "in.png")
    assert cause in refusal(command, code=2)
