"""The live matte and the blurred room, on a person who is pasted into a room, so that the true matte is known."""

import subprocess
import sys
import threading
import time
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import binary_dilation, binary_erosion
from skimage import data
from skimage.draw import polygon2mask

import streamxfer as sx
from streamxfer.vision.models import dinov2, sam2
from streamxfer.windows.keys import LiveKeys
from tests.live.test_live import session_on
from tests.page.browser import send, server
from tests.support import (
    DAYLIGHT,
    assert_within,
    cli,
    codes,
    decoded,
    matte_of,
    picture,
    refusal,
    wait_until,
    write_clip,
)

# Down and across in the astronaut's picture.
OUTLINE = [(22, 200), (20, 245), (60, 288), (150, 285), (200, 290), (235, 335), (330, 365), (511, 350), (511, 30)]
OUTLINE += [(310, 25), (245, 75), (205, 150), (150, 160), (60, 158)]
FIGURE = polygon2mask((512, 512), OUTLINE)[::2, ::2]


@cache
def room():
    return codes(data.brick()[:288, :, None].repeat(2, axis=1) * (1.1, 1.2, 1.0) + picture(DAYLIGHT, 1024, 288) * 0.25)


def call(left=None, pan=0, gains=1.0):
    """The frame, and where the person is."""
    frame, figure = room()[:, pan : pan + 512].copy(), np.zeros((288, 512), bool)
    if left is not None:
        figure[32:, left : left + 256] = FIGURE
        frame[figure] = data.astronaut()[::2, ::2][FIGURE]
    return codes(frame * gains), figure


def settles(grader, frame, figure):
    """Shows the frame until the matte has the person and no room."""

    def is_right():
        found = grader(frame)[..., 1] > 127
        inside, room = binary_erosion(figure, iterations=6), ~binary_dilation(figure, iterations=6)
        return found[inside].sum() >= 0.95 * inside.sum() and found[room].mean() < 0.01

    wait_until(is_right)


def detail(pixels):
    return np.abs(np.diff(pixels.mean(axis=2), axis=0)).mean()


def test_it_copes_with_somebody_who_comes_a_lamp_and_a_camera_that_is_moved():
    grader = sx.Grader(matte_of("people"), live=True)
    for _ in range(30):
        assert not grader(call()[0]).any()
    for scene in call(60), call(60, gains=(0.7, 0.55, 0.4)), call(230, pan=300), call(pan=300):
        settles(grader, *scene)


def test_the_models_work_beside_the_frames_and_rest_when_nothing_is_new(monkeypatch):
    threads = []
    for module, name in (dinov2, "features"), (sam2, "tokens"):
        run = getattr(module.Network, name)
        monkeypatch.setattr(
            module.Network, name, lambda *a, run=run: threads.append(threading.current_thread()) or run(*a)
        )
    grader = sx.Grader(matte_of("people"), live=True)
    settles(grader, *call(60))
    count = len(threads)
    for _ in range(200):
        grader(call(60)[0])
    assert len(threads) == count > 0
    assert threading.current_thread() not in threads


@pytest.mark.parametrize("only", ["background", "people"])
def test_all_is_blurred_until_the_matte_is_known(only):
    (frame, _), wall, face = call(60), np.s_[:, 360:], np.s_[80:110, 160:185]
    grader = sx.Grader(sx.Look.load("neutral", blur=0.04, only=only), live=True)
    assert_within(grader(frame), sx.Grader(sx.Look.load("neutral", blur=0.04))(frame), 1)
    hidden, shown = (wall, face) if only == "background" else (face, wall)

    def has_come():
        now = grader(frame)
        assert detail(now[hidden]) < 0.4 * detail(frame[hidden])
        return np.abs(now[shown] - frame[shown].astype(int)).max() <= 1

    wait_until(has_come)


def test_a_key_blurs_the_room_and_it_stays_blurred_under_another_look():
    frame, shown = call(60)[0], []
    with session_on(write_clip("in.mkv", [frame] * 2, rate=20), sx.Look.load("pastel"), loop=True) as session:
        session.open()
        keys, presses = LiveKeys(session, {}), [("l", True), ("n", True), ("l", False)]
        steps, deadline = iter(presses), time.monotonic() + 60
        wanted, look_name = False, "pastel"

        def show(is_fresh):
            nonlocal wanted
            assert time.monotonic() < deadline
            is_blurred = detail(session.picture(graded=True)[:, 360:]) < 0.4 * detail(frame[:, 360:])
            shown.append((session.look.name, is_blurred, session.blurs))
            if shown[-30:] == [(session.look.name, wanted, wanted)] * 30:
                key, wanted = next(steps, ("q", wanted))
                keys.press(key)

        session.run(show)
    under_the_next = [is_blurred for name, is_blurred, blurs in shown if name != look_name and blurs]
    assert len(under_the_next) >= 30 and all(under_the_next)


def test_controls_with_no_look_act_on_the_plain_picture():
    write_clip("in.mkv", [picture(DAYLIGHT)] * 2, rate=4)
    cli("live in.mkv --no-window --record live.mkv --codec ffv1 --exposure -1")
    cli("grade in.mkv -o file.mkv --codec ffv1 --exposure -1")
    assert_within(decoded("live.mkv"), decoded("file.mkv"), 1)


def test_the_page_takes_some_seconds_from_a_camera_gives_the_live_command_and_keeps_no_footage():
    write_clip("camera.mkv", [picture(DAYLIGHT)] * 50, rate=10)
    with server("--camera camera.mkv --blur 0.03") as process:
        (taken,) = Path().rglob("uploads/*/camera.mkv")
        assert 28 <= len(decoded(taken)) <= 32
        assert_within(decoded(taken)[-1], picture(DAYLIGHT), 3, mean=True)
        assert taken.stat().st_mode & 0o077 == 0
        assert b'"streamxfer live camera.mkv --blur 0.03"' in send(process, "/api/command", {}).data
    assert not taken.exists()
    assert "no such camera" in refusal("ui --no-browser --camera 99")


def test_a_bystander_is_blurred_with_the_room():
    frame, figure = call(20)
    far = np.zeros_like(figure)
    far[160:, 370:498] = FIGURE[::2, ::2]
    frame[far] = data.astronaut()[::4, ::4][FIGURE[::2, ::2]]
    people, callers = (sx.Grader(matte_of(word))(frame)[..., 1] > 127 for word in ("people", "callers"))
    assert people[far].mean() > 0.8 and callers[figure].mean() > 0.9
    assert not callers[far].any()
    blurred, face = sx.Grader(sx.Look.load("studio-blur"))(frame), np.s_[180:205, 415:440]
    assert detail(blurred[face]) < 0.3 * detail(frame[face])


def test_a_program_may_end_while_a_model_is_at_work():
    program = (
        "import time, streamxfer as sx; from skimage import data; frame = data.astronaut();"
        "sx.Grader(sx.Look.load('studio-blur'), live=True)(frame); time.sleep(0.05)"
    )
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=120)
    assert (ended.returncode, ended.stderr) == (0, b"")
