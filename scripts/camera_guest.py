"""What scripts/check-camera runs in its guest, where /dev/video0 is vivid and /dev/video9 is v4l2loopback."""

import json
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path

import av
import numpy as np

from streamxfer.colour.transform import Array

LIVE = [sys.executable, "-m", "streamxfer", "live", "--no-window"]
VIVID, LOOPBACK = "/dev/video0", "/dev/video9"
# vivid's full colour bars, and the same with red and blue exchanged.
BARS = 255 * np.array([(1, 1, 1), (1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)])
SWAP, SWAPPED = "0 0 1; 0 1 0; 1 0 0", BARS[:, ::-1]
# Colours pass through 8-bit YCbCr up to three times.
MOST_CODES = 5
PATIENCE_SECONDS = 120


def control(setting: str) -> None:
    subprocess.run(["v4l2-ctl", "-d", VIVID, "-c", setting], check=True)


def require_bars(pixels: Array, wanted: Array) -> None:
    found = pixels[7 * len(pixels) // 8, (np.arange(8) * 2 + 1) * pixels.shape[1] // 16]
    assert np.abs(found - wanted).max() <= MOST_CODES, found.tolist()


def frames_of(name: str) -> list[Array]:
    with av.open(name) as file:
        return [frame.to_ndarray(format="rgb24") for frame in file.decode(video=0)]


def until(is_so: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not is_so():
        assert time.monotonic() < deadline, "it waited in vain"
        time.sleep(0.2)


def cameras_are_listed() -> None:
    listed = json.loads(subprocess.check_output([*LIVE, "--list-cameras", "--json"]))
    assert "vivid" in listed[0]["name"], listed


def each_mode_is_read() -> None:
    for asked, size in (
        ([], (1280, 720)),
        (["--size", "640x360", "--fps", "15"], (640, 360)),
        (["--size", "330x190"], (320, 180)),
    ):
        command = [*LIVE, "0", *asked, "--preset", "neutral", "--frames", "3", "--record", "mode.mkv", "--overwrite"]
        said = subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False)
        assert not said.returncode, said.stderr
        last = frames_of("mode.mkv")[-1]
        assert last.shape[1::-1] == size, last.shape
        assert ("nearest mode" in said.stderr) == (size == (320, 180)), said.stderr
        require_bars(last, BARS)


def a_busy_camera_is_named() -> None:
    with subprocess.Popen(["v4l2-ctl", "-d", VIVID, "--stream-mmap"], stderr=subprocess.DEVNULL) as other:
        said = subprocess.run([*LIVE, "0", "--frames", "1"], stderr=subprocess.PIPE, text=True, check=False)
        other.kill()
    assert said.returncode == 1 and "busy" in said.stderr and len(said.stderr.splitlines()) == 1, said.stderr


def the_virtual_camera_gives_the_graded_colours() -> None:
    """Twice, as a device must take another sender after the first."""
    for size, shape in ("640x360", (360, 640, 3)), ("1280x720", (720, 1280, 3)):
        with subprocess.Popen([*LIVE, "0", "--size", size, "--matrix", SWAP, "--virtual-camera"]) as live:
            try:
                until(lambda: b"Video Capture" in subprocess.check_output(["v4l2-ctl", "-d", LOOPBACK, "--info"]))
                reading = ["ffmpeg", "-v", "error", "-f", "v4l2", "-i", LOOPBACK, "-frames:v", "3", "-pix_fmt", "rgb24"]
                data = subprocess.check_output([*reading, "-f", "rawvideo", "-"], timeout=PATIENCE_SECONDS)
            finally:
                live.terminate()
        require_bars(np.frombuffer(data, np.uint8).reshape(-1, *shape)[-1], SWAPPED)


def the_plug_is_pulled_and_put_back() -> None:
    log, driver = Path("said.txt"), Path("/sys/bus/platform/drivers/vivid")
    command = [*LIVE, "0", "--size", "640x360", "--preset", "neutral", "--reconnect", "200", "--record", "plug.mkv"]
    with log.open("w") as said, subprocess.Popen(command, stderr=said) as live:
        try:
            until(lambda: "recording" in log.read_text())
            time.sleep(2)
            control("disconnect=1")
            until(lambda: "trying to reconnect" in log.read_text())
            for action in "unbind", "bind":
                (driver / action).write_text("vivid.0")
            # The camera is as new again, and shows its usual bars, of three quarters' strength.
            until(lambda: "reconnected" in log.read_text())
            time.sleep(3)
        finally:
            live.terminate()
            print(*(f"  {line}" for line in log.read_text().splitlines()), sep="\n")
    first, *_, last = frames_of("plug.mkv")
    require_bars(first, BARS)
    require_bars(last, 0.75 * BARS)


def main() -> None:
    control("test_pattern=1,osd_text_mode=2")
    checks = cameras_are_listed, each_mode_is_read, a_busy_camera_is_named, the_virtual_camera_gives_the_graded_colours
    failures = 0
    for check in *checks, the_plug_is_pulled_and_put_back:
        try:
            check()
            print("\nok:", check.__name__.replace("_", " "), flush=True)
        except (AssertionError, OSError, subprocess.SubprocessError, av.FFmpegError):
            failures += 1
            print(
                "\nFAILED:",
                check.__name__,
                *(f"\n  {line}" for line in traceback.format_exc().splitlines()),
                flush=True,
            )
    print("FAILED" if failures else "ok: all")


if __name__ == "__main__":
    main()
