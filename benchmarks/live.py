"""The live loop, fed by a file that plays at a camera's pace."""

import json
import os
import subprocess
import time
from collections.abc import Iterator

import psutil
from PIL import Image
from skimage import data

from benchmarks.support import FFMPEG, REFERENCE, STREAMXFER, Bench, Figure, run

_FRAMES = 450


def run_live(*arguments: object, prefix: tuple[str, ...] = ()) -> dict[str, float]:
    return json.loads(subprocess.check_output([*prefix, *STREAMXFER, "live", *map(str, arguments), "--json"]))


def live_figures(
    label: str, result: dict[str, float], latency_target: str, dropped_target: str = "< 1"
) -> Iterator[Figure]:
    yield Figure(f"{label}: dropped", 100 * result["dropped"] / _FRAMES, "%", target=dropped_target)
    yield Figure(f"{label}: delay, 95th percentile", result["latency_ms_p95"], "ms", target=latency_target)


def measure(bench: Bench) -> Iterator[Figure]:
    clip = bench.clip("1080p", 8, _FRAMES, 30)
    yield from live_figures("1080p30, reinhard", run_live(clip, "--ref", REFERENCE, "--no-window"), "<= 10")
    yield from live_figures(
        "1080p30, day-for-night", run_live(clip, "--preset", "day-for-night", "--no-window"), "< 33"
    )
    face = bench.folder / "face.mp4"
    Image.fromarray(data.astronaut()[:288]).save(still := bench.folder / "face.png")
    sway = "scale=2100:-2,crop=1920:1080:90+80*sin(t):50+30*sin(1.7*t),noise=alls=4:allf=t,format=yuv420p"
    run([*FFMPEG, "-loop", 1, "-r", 30, "-i", still, "-frames:v", _FRAMES, "-vf", sway, "-preset", "veryfast", face])
    yield from live_figures("1080p30, call", run_live(face, "--preset", "call", "--no-window"), "<= 25")
    run(
        [
            *FFMPEG,
            "-i",
            face,
            "-vf",
            "scale=1280:720,noise=alls=9:allf=t",
            "-preset",
            "veryfast",
            small := bench.folder / "small.mp4",
        ]
    )
    before, began = os.times(), time.monotonic()
    yield from live_figures("720p30, studio", run_live(small, "--preset", "studio", "--no-window"), "<= 25")
    busy_seconds = sum(os.times()[2:4]) - sum(before[2:4])
    yield Figure("720p30, studio: processor", busy_seconds / (time.monotonic() - began), "cores", target="<= 1")
    xvfb = ("xvfb-run", "-a", "-s", "-screen 0 1600x1000x24")
    windowed = run_live(bench.clip("720p", 8, _FRAMES, 30), "--preset", "day-for-night", prefix=xvfb)
    yield from live_figures("720p30 in a window, day-for-night", windowed, "")


def measure_soak(bench: Bench) -> Iterator[Figure]:
    """The stream's reader takes far less than is sent."""
    clip = bench.clip("720p", 8, _FRAMES, 30)
    command = [*STREAMXFER, "live", str(clip), "--loop", "--preset", "day-for-night", "--no-window", "-o", "-"]
    with subprocess.Popen([*command, "--format", "nut"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        began, watched, sizes = time.monotonic(), psutil.Process(process.pid), []
        while time.monotonic() - began < bench.soak_seconds:
            process.stdout.read(1 << 20)
            sizes.append(watched.memory_info().rss / 2**20)
            time.sleep(0.2)
        process.kill()
    tenth = len(sizes) // 10
    early, late = max(sizes[tenth : 2 * tenth]), max(sizes[-tenth:])
    name = f"memory after {bench.soak_seconds / 60:g} minutes with a slow reader, against early on"
    yield Figure(name, late / early, "×", f"{late:.0f} MB, {early:.0f} MB", "<= 1.05")
