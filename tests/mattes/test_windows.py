from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import streamxfer as sx
from streamxfer.base.errors import UsageError
from tests.mattes.drawn import centres, grey, shown, weights
from tests.support import (
    DAYLIGHT,
    DUSK,
    SUNSET,
    assert_within,
    codes,
    decoded,
    ffmpeg,
    listing,
    picture,
    write_clip,
)

WIDTH, HEIGHT, RATE = 320, 180, 10
# A lens that sees 53° across, in pixels, and how far the camera turns in a frame.
FOCAL, TURN = 320, 0.009


def covered(inside, width, height):
    """The share of each pixel, from 8×8 points in it."""
    return inside(*centres(8 * width, 8 * height)).reshape(height, 8, width, 8).mean(axis=(1, 3))


@pytest.mark.parametrize(
    ("only", "inside"),
    [
        ("box:0.213,0.1,0.5,0.617", lambda x, y: (abs(x - 0.463) < 0.25) & (abs(y - 0.4085) < 0.3085)),
        ("box:-0.5,0.5,0.8,2", lambda x, y: (x < 0.3) & (y > 0.5)),
        ("ellipse:0.2,0.1,0.6,0.5", lambda x, y: np.hypot((x - 0.5) / 0.3, (y - 0.35) / 0.25) < 1),
        ("ellipse:0.7,-0.4,0.6,0.8", lambda x, y: np.hypot((x - 1) / 0.3, y / 0.4) < 1),
    ],
)
def test_a_window_covers_each_pixel_by_its_share_of_it(only, inside):
    assert_within(weights(only, grey(121, 67)), covered(inside, 121, 67), 0.1)


def test_a_gradient_falls_along_its_line_whatever_the_aspect():
    x, y = centres(200, 80)
    along = ((x - 0.2) * 200 * 80 + (y - 0.1) * 80 * 64) / (80**2 + 64**2)
    assert_within(weights("gradient:0.2,0.1,0.6,0.9", grey(200, 80)), np.clip(1 - along, 0, 1), 0.002)


@pytest.mark.parametrize("degrees", [0, 90, 180])
def test_a_place_is_in_the_whole_picture_as_it_is_shown(degrees):
    frame = np.pad(picture(DAYLIGHT, 256, 104) // 2 + 64, ((20, 20), (0, 0), (0, 0)))
    write_clip("stored.mp4", [frame] * 3, encoding="-c:v libx264 -qp 0 -pix_fmt yuv444p")
    ffmpeg(f"-i stored.mp4 -c copy -metadata:s:v rotate={degrees} in.mp4")
    sx.grade("in.mp4", "out.png", shown("box:0.25,0.1875,0.5,0.25"))
    found = decoded("out.png")[0, ..., 0] / 255
    assert found.shape == ((256, 144) if degrees == 90 else (144, 256))
    x, y = centres(*found.shape[::-1])
    assert_within(found, (abs(x - 0.5) < 0.25) & (abs(y - 0.3125) < 0.125), 0.01)


def pan(count):
    """A camera turns on its tripod before a panorama, while something a third as wide as the frame crosses."""
    random, (x, y) = np.random.default_rng(0), centres(WIDTH, HEIGHT)
    scene = np.hstack([picture(each, 400, 240) for each in (DAYLIGHT, SUNSET)]).mean(axis=2) / 2
    scene += np.array(Image.fromarray(codes(random.uniform(0, 110, (40, 133)))).resize((800, 240)))
    walker = random.uniform(30, 220, (15, 10)).repeat(10, 0).repeat(10, 1)
    x, y = (x - 0.5) * WIDTH, (y - 0.5) * HEIGHT
    for number in range(count):
        column, row = FOCAL * (np.arctan(x / FOCAL) + TURN * number) + 200, FOCAL * y / np.hypot(x, FOCAL) + 120
        left, top = column.astype(int), row.astype(int)
        rows = [scene[top + n, left] + column % 1 * (scene[top + n, left + 1] - scene[top + n, left]) for n in (0, 1)]
        frame = rows[0] + row % 1 * (rows[1] - rows[0])
        frame[30:, 2 * number : 2 * number + 100] = walker
        yield codes(frame[..., None] * [1, 0.9, 0.7])


@pytest.fixture(scope="module")
def panned(tmp_path_factory):
    """90 frames of a pan, and then another shot."""
    frames = [*pan(90), *[picture(DUSK, WIDTH, HEIGHT)] * 6]
    write_clip(path := tmp_path_factory.mktemp("pan") / "in.mkv", frames, RATE)
    return path, frames


def spot(frame):
    """The place that is in the middle of frame 45."""
    return 0.5 + FOCAL * np.tan(TURN * (45 - frame)) / WIDTH


def middles(mattes):
    return [(each * centres(WIDTH, HEIGHT)[0]).sum() / each.sum() for each in mattes]


STUCK = "ellipse:0.47,0.45,0.06,0.1@4.5"


def test_a_window_with_a_time_sticks_both_ways_through_its_shot_and_a_preview_agrees(panned, monkeypatch):
    sx.grade(panned[0], "whole.mkv", shown(STUCK), codec="ffv1")
    whole = decoded("whole.mkv")[..., 0]
    assert_within(middles(whole[:90]), spot(np.arange(90)), 0.01)
    assert not whole[90:].any()
    monkeypatch.setattr("streamxfer.analysis.store.load", lambda *key, **how: None)
    for first in (12, 84):
        sx.grade(
            panned[0], f"{first}.mkv", shown(STUCK), codec="ffv1", start_seconds=first / RATE, duration_seconds=0.3
        )
        assert_within(decoded(f"{first}.mkv")[..., 0], whole[first : first + 3], 1)


def test_in_a_stream_it_stands_still_until_its_time(panned):
    grader = sx.Grader(shown(STUCK))
    mattes = np.array([grader(frame, number / RATE)[..., 0] for number, frame in enumerate(panned[1])])
    assert_within(middles(mattes[:90]), spot(np.maximum(np.arange(90), 45)), 0.01)
    assert not mattes[90:].any()


def test_a_time_outside_the_input_is_refused_before_any_work(panned):
    for input, time, cause in ((panned[0], "9.7", "ends at 9.60 s"), (DUSK, "0.1", "is one picture")):
        with pytest.raises(UsageError, match=cause):
            sx.grade(input, "out.png", shown(f"luma:0..1 and not box:0,0,0.5,0.5@{time}"))
    assert not listing()
    sx.grade(DUSK, "out.png", shown("box:0,0,0.5,0.5@0"))
    assert Path("out.png").exists()
