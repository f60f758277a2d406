import json
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import streamxfer as sx
from streamxfer.jobs.live.capture import CaptureOptions
from streamxfer.jobs.live.session import LiveJob, Session
from streamxfer.media.write.options import OutputOptions
from streamxfer.windows.virtual import why_not
from tests.rtsp import rtsp_server
from tests.support import (
    DAY,
    DAYLIGHT,
    DUSK,
    SOUND,
    SUNSET,
    VIDEO,
    assert_within,
    cli,
    cli_json,
    cli_without,
    decoded,
    ffmpeg,
    frame_times,
    free_port,
    gap,
    packets,
    picture,
    refusal,
    running,
    wait_until,
    write_clip,
)


def session_on(name, look, loop=False, **options):
    return Session(LiveJob(CaptureOptions(str(name), loop=loop), OutputOptions(), **options), look, lambda notice: None)


@pytest.mark.parametrize("look", ["--preset day-for-night --no-model", "--preset sunset --method reinhard"])
def test_live_and_grade_give_the_same_pixels_at_the_same_times(look):
    frames = [np.roll(picture(path), 2 * n, axis=1) for path in (DAYLIGHT, SUNSET) for n in range(4)]
    write_clip("in.mkv", frames, rate=4, encoding="-pix_fmt yuv420p -c:v ffv1")
    result = cli_json("live in.mkv --no-window --record live.mkv --codec ffv1", look)
    cli("grade in.mkv -o file.mkv --codec ffv1", look)
    assert (result["frames"], result["dropped"]) == (8, 0)
    assert_within(decoded("live.mkv"), decoded("file.mkv"), 1)
    assert_within(frame_times("live.mkv"), frame_times("in.mkv"), 0.001)


def test_a_slow_consumer_gets_the_newest_frame_and_the_rest_are_counted():
    ffmpeg(VIDEO.replace("r=25", "r=60"), "in.mkv")
    taken = []

    def show(fresh):
        if fresh:
            taken.append((session.raw.time, session.result().dropped))
            time.sleep(0.1)

    with session_on("in.mkv", sx.Look.load("sepia")) as session:
        session.open()
        session.run(show)
    result = session.result()
    assert result.frames + result.dropped == 60
    assert result.dropped > 2 * result.frames
    # Nothing waits in a queue: all that came before a frame has been graded or dropped already.
    assert all(round(60 * seconds) <= graded + dropped for graded, (seconds, dropped) in enumerate(taken))


def test_a_reader_that_takes_nothing_does_not_stall_the_loop():
    with running("live", DAY, "--no-window --frames 20 -o - --format nut --record a.mkv") as process:
        assert (process.wait(60), b"not taken" in process.stderr.read()) == (0, True)
    assert len(frame_times("a.mkv")) >= 12


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_recording_plays_after_ctrl_c_or_a_kill(how, name):
    ffmpeg(VIDEO, SOUND, "in.mp4")
    with running("live in.mp4 --loop --no-window --json --record", name) as process:
        wait_until(lambda: Path(name).exists() and Path(name).stat().st_size > 150_000)
        process.send_signal(how)
        printed, notices = process.communicate()
    times = frame_times(name)
    assert (len(times) > 25, packets(name), b"no sound" in notices) == (True, [], True)
    assert np.diff(times).min() == pytest.approx(0.04, abs=0.001)
    if how == signal.SIGINT:
        result = json.loads(printed)
        assert (process.returncode, result["frames"] - result["skipped"]) == (130, pytest.approx(len(times), abs=1))


def test_lock_after_freezes_the_grade_even_over_a_cut():
    write_clip("in.mkv", [picture(DAYLIGHT)] * 3 + [picture(SUNSET)] * 2, rate=4)
    cli("live in.mkv --no-window --lock-after 0.2 --record a.mkv --codec ffv1 --ref", DUSK)
    locked = sx.Grader(sx.Look.from_reference(DUSK, source=picture(DAYLIGHT)))
    assert_within(decoded("a.mkv")[-1], locked(picture(SUNSET)), 1)


def test_a_change_of_look_fades_in():
    write_clip("in.mkv", [picture(DAYLIGHT)] * 12, rate=10)
    seen = []

    def show(fresh):
        if fresh:
            seen.append(session.picture(graded=True))
            if len(seen) == 2:
                session.change_look(sx.Look.load("day-for-night", model=False))

    with session_on("in.mkv", sx.Look.load("sepia")) as session:
        session.open()
        session.run(show)
    levels = np.mean(seen, axis=(1, 2, 3))
    assert_within(seen[-1], sx.Grader(sx.Look.load("day-for-night", model=False))(picture(DAYLIGHT)), 1)
    assert -np.diff(levels).min() < 0.6 * (levels[0] - levels[-1])


def test_a_stream_that_drops_is_reconnected():
    video = ffmpeg(VIDEO, "-c:v libx264 -tune zerolatency -f mpegts -")

    def serve():
        for _ in range(2):
            with suppress(OSError), listener.accept()[0] as client:
                for start in range(0, len(video), 940):
                    client.sendall(video[start : start + 940])
                    time.sleep(940 / len(video))
        listener.close()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        done = cli(f"live tcp://127.0.0.1:{listener.getsockname()[1]} --no-window --reconnect 2 --record a.mkv", code=1)
    assert (done.stderr.count("reconnected"), "did not come back" in done.stderr) == (1, True)
    times = frame_times("a.mkv")
    assert (np.diff(times) > 0).all()
    assert times[-1] > 2


def test_it_takes_rtsp_and_sends_a_stream_to_an_address():
    with rtsp_server() as camera, socket.create_server(("127.0.0.1", 0)) as viewer:
        viewer.settimeout(30)
        command = f"live {camera} --preset noir --no-window --frames 12 -o tcp://127.0.0.1:{viewer.getsockname()[1]}"
        with running(command), viewer.accept()[0] as connection, connection.makefile("rb") as stream:
            Path("seen.ts").write_bytes(stream.read())
    seen = decoded("seen.ts")
    assert len(seen) >= 8
    assert gap(seen[..., 0], seen[..., 2]).max() <= 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("97 --no-window", "--list-cameras"),
        ("in.mp4", "--no-window"),
        ("in.mp4 --no-window --track shot", "only once"),
        ("in.mp4 --no-window --record in.mp4 --overwrite", "replace the input"),
        ("in.mp4 --no-window -o tcp://127.0.0.1:PORT", "cannot be sent to"),
        pytest.param(
            "in.mp4 --no-window --virtual-camera",
            "modprobe v4l2loopback",
            marks=pytest.mark.skipif(Path("/sys/module/v4l2loopback").exists(), reason="this machine has one"),
        ),
    ],
)
def test_what_is_missing_gets_one_line_with_the_remedy(arguments, cause):
    ffmpeg(VIDEO, "in.mp4")
    assert cause in refusal("live", arguments.replace("PORT", str(free_port())), stdin=subprocess.DEVNULL)


def test_a_missing_library_or_a_dead_display_gets_one_line(monkeypatch):
    monkeypatch.setenv("DISPLAY", ":4321")
    assert "does not answer" in refusal("live", DAY)
    for module, flags, remedy in (
        ("cv2", "", "libgl1"),
        ("pyvirtualcam", "--no-window --virtual-camera", "streamxfer[cam]"),
    ):
        done = cli_without(module, "live", DAY, flags)
        assert (done.returncode, done.stderr.count("\n"), remedy in done.stderr) == (1, 1, True)


def test_a_clip_mask_loops_with_its_clip():
    write_clip("in.mkv", [picture(DAYLIGHT)] * 4, rate=8)
    write_clip("mask.mkv", [np.full((144, 256, 3), 255 * (n == 1)) for n in range(4)], rate=8)
    cli(
        "live in.mkv --loop --frames 10 --no-window --record a.mkv --codec ffv1 --gain 0 --preset neutral --mask mask.mkv"
    )
    assert (decoded("a.mkv").max(axis=(1, 2, 3)) == 0).tolist() == (np.rint(frame_times("a.mkv") * 8) % 4 == 1).tolist()


def test_cameras_can_be_asked_for_with_this_opencv():
    script = "from streamxfer.media.read import camera; print(camera._backend(camera.opencv('a camera')))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "200\n"


@pytest.mark.parametrize(
    ("cause", "remedy"),
    [
        ("Could not access /dev/video2 due to missing permissions. Did you add your user", "group video"),
        ("Device /dev/video2 is already in use.", "stop OBS"),
        ("No v4l2 loopback device found at /dev/video[0-99]. Did you run", "install"),
    ],
)
def test_a_virtual_camera_that_is_busy_or_forbidden_is_not_said_to_be_missing(cause, remedy):
    assert remedy in why_not(f"'v4l2loopback' backend: {cause}")


def test_a_look_that_is_refused_leaves_the_one_that_runs():
    write_clip("in.mkv", [picture(DAYLIGHT)] * 12, rate=10)
    masked = sx.Look.load("day-for-night", mask=write_clip("short.mkv", [picture(DAYLIGHT)] * 5, rate=10))
    with session_on("in.mkv", sx.Look.load("sepia")) as session:
        session.open()
        with pytest.raises(sx.StreamxferError, match="short"):
            session.change_look(masked)
        session.run()
        assert (session.look.name, session.frames > 0) == ("sepia", True)
