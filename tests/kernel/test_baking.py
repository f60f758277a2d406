import av
import numpy as np
import pytest

import streamxfer as sx
from streamxfer.colour.transform import Baked, Clamp, chain
from streamxfer.kernel.baking import fused
from streamxfer.kernel.costs import cost_of
from streamxfer.kernel.render import applied
from streamxfer.operations.controls import transforms
from tests.support import DAYLIGHT, assert_within, picture

GREYS = np.arange(256, dtype=np.uint8)[None, :, None].repeat(3, axis=2)
# Every fifth code and the darkest, in every mixture.
CODES = np.r_[1:5, 0:256:5] / 255
COLOURS = np.stack(np.meshgrid(CODES, CODES, CODES), axis=-1).reshape(-1, 3)


def warmed(rgb, mireds):
    """IEC 61966-2-1 on either side of the adaptation's matrix."""
    light = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92) @ transforms.adaptation(mireds, 0).T
    light = light.clip(0, 1)
    return np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)


def step(temperature=0, contrast=1, gamma=1, vibrance=1, shadows=0):
    light = transforms.white_balance(temperature, 0).then(transforms.shadows_and_highlights(shadows, 0), Clamp())
    return light.then(transforms.tone_curves(contrast, 0, gamma, 1), transforms.vibrance(vibrance), Clamp())


def as_floats(look, pixels):
    return 255 * sx.Grader(look)((pixels / 255).astype(np.float32))


@pytest.mark.parametrize("strength", [1, 0.8])
@pytest.mark.parametrize("gamma", [1.2, 1.5, 3])
def test_a_gamma_beside_a_white_balance_lifts_the_darkest_codes_as_its_formula_says(gamma, strength):
    look = sx.Look.load("neutral", gamma=gamma, temperature=5, strength=strength)
    wanted = strength * 255 * warmed(GREYS / 255, 5) ** (1 / gamma) + (1 - strength) * GREYS
    assert_within(as_floats(look, GREYS)[:, 1:], wanted[:, 1:], 1)


@pytest.mark.parametrize("strength", [1, 0.8])
def test_so_does_a_gamma_after_a_look_that_changes_with_each_frame(strength):
    pixels = picture(DAYLIGHT, 256, 144).copy()
    pixels[:4] = GREYS
    plain = as_floats(sx.Look.from_reference(pixels), pixels)
    wanted = strength * 255 * (plain / 255) ** (1 / 1.5) + (1 - strength) * pixels
    lifted = as_floats(sx.Look.from_reference(pixels, gamma=1.5, strength=strength), pixels)
    assert ((plain > 0.5) & (plain < 4)).any()
    assert_within(lifted, wanted, 1)


@pytest.mark.parametrize(("layout", "scale"), [("yuv420p", 1), ("yuv420p10le", 4)])
def test_the_shortcut_for_large_frames_lifts_them_too(layout, scale):
    luma = 16 * scale + np.arange(1280) // 20
    planes = np.full((1080, 1280), 128 * scale, np.uint8 if scale == 1 else np.uint16)
    planes[:720] = luma
    frame = av.VideoFrame(1280, 720, layout)
    for plane, rows in zip(frame.planes, np.split(planes, [720, 900]), strict=True):
        plane.update(rows.tobytes())
    graded = sx.Grader(sx.Look.load("neutral", gamma=1.5, temperature=5))(frame, 0)
    greys = ((luma / scale - 16) / 219)[:, None].repeat(3, axis=1)
    wanted = scale * (16 + 219 * warmed(greys, 5) ** (1 / 1.5) @ (0.2126, 0.7152, 0.0722))
    given = np.frombuffer(graded.planes[0], planes.dtype).reshape(720, -1)[:, :1280]
    assert_within(given.mean(axis=0), wanted, 0.75 * scale)


STACKS = {
    "a white balance that clips in a corner": [step(temperature=20)],
    "a strong white balance": [step(temperature=60, contrast=1.3)],
    "a steep curve first": [step(gamma=2), step(15, 1.2, vibrance=1.3)],
    "a steep curve between": [step(15, 1.2, vibrance=1.3), step(gamma=2), step(-10, 1.1, shadows=0.5)],
    "five mild steps": [step(15), step(contrast=1.2), step(shadows=0.5), step(vibrance=1.3), step(gamma=0.9)],
}


@pytest.mark.parametrize("name", STACKS)
def test_no_colour_of_a_lasting_stack_is_much_over_two_codes_off(name):
    steps = tuple(STACKS[name])
    assert_within(255 * applied(fused(steps, True), COLOURS), 255 * chain(*steps)(COLOURS), 2.25)


@pytest.mark.parametrize("lasting", [True, False])
def test_five_mild_steps_are_one_lut_and_a_steep_curve_after_them_costs_only_itself(lasting):
    steps, steep = tuple(STACKS["five mild steps"]), step(gamma=1.5)
    assert [type(each) for each in fused(steps, lasting).operations] == [Baked]
    gentle = (step(contrast=1.2), step(shadows=0.5), step(contrast=0.9), step(shadows=0.3))
    assert cost_of(fused((*gentle, steep), lasting)) <= cost_of(fused(gentle, lasting)) + cost_of(steep)
