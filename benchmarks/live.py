"""The live loop, fed by a file that plays at a camera's pace."""

import json
import subprocess
import time
from collections.abc import Iterator

import av
import numpy as np
import psutil
from PIL import Image
from skimage import data

from benchmarks.support import FFMPEG, REFERENCE, SPEAKER, STREAMXFER, Bench, Figure, run

_FRAMES, _SETTLING_SECONDS = 450, 5


def run_live(*arguments: object, prefix: tuple[str, ...] = ()) -> dict[str, float]:
    return json.loads(subprocess.check_output([*prefix, *STREAMXFER, "live", *map(str, arguments), "--json"]))


def live_figures(
    label: str, result: dict[str, float], latency_target: str, dropped_target: str = "< 1"
) -> Iterator[Figure]:
    yield Figure(f"{label}: dropped", 100 * result["dropped"] / _FRAMES, "%", target=dropped_target)
    yield Figure(f"{label}: delay, 95th percentile", result["latency_ms_p95"], "ms", target=latency_target)


def _watched(*arguments: object) -> tuple[dict[str, float], float]:
    """The figures, and the cores that were in use over a stretch after the start."""
    with psutil.Popen([*STREAMXFER, "live", *map(str, arguments), "--json"], stdout=subprocess.PIPE) as process:
        time.sleep(_SETTLING_SECONDS)
        cores = process.cpu_percent(_FRAMES / 30 - _SETTLING_SECONDS) / 100
        return json.load(process.stdout), cores


def _start_seconds(*arguments: object) -> tuple[float, float]:
    """Until the first frame comes out, and until one whose middle is twice as sharp."""
    command = [*STREAMXFER, "live", *map(str, arguments), "-o", "-", "--format", "nut", "--codec", "rawvideo"]
    began, shown = time.monotonic(), list[tuple[float, float]]()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        for frame in av.open(process.stdout, options={"probesize": "32", "analyzeduration": "1"}).decode(video=0):
            middle = frame.to_ndarray(format="gray")[frame.height // 2, frame.width // 3 : frame.width // 2]
            shown.append((time.monotonic() - began, float(np.abs(np.diff(middle.astype(float), 2)).mean())))
            if shown[-1][1] > 2 * shown[0][1]:
                break
        process.kill()
    return shown[0][0], shown[-1][0]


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
    yield from live_figures("720p30, studio", run_live(small, "--preset", "studio", "--no-window"), "<= 25")
    blurred = "--preset", "studio-blur", "--no-window"
    run([*FFMPEG, "-i", face, "-s", "1280x720", "-preset", "veryfast", clean := bench.folder / "clean.mp4"])
    for label, path, target in (
        ("720p30", clean, "<= 20"),
        ("720p30 with noise", small, "<= 20"),
        ("1080p30", face, "<= 33"),
    ):
        result, cores = _watched(path, *blurred)
        yield from live_figures(f"{label}, studio-blur", result, target)
        yield Figure(f"{label}, studio-blur: processor, once settled", cores, "cores", target="<= 0.8" * (path != face))
    picture_seconds, matte_seconds = _start_seconds(clean, *blurred)
    yield Figure("studio-blur: the first picture", picture_seconds, "s", target="<= 2")
    yield Figure("studio-blur: the matte", matte_seconds, "s", target="<= 3")
    xvfb = ("xvfb-run", "-a", "-s", "-screen 0 1600x1000x24")
    windowed = run_live(bench.clip("720p", 8, _FRAMES, 30), "--preset", "day-for-night", prefix=xvfb)
    yield from live_figures("720p30 in a window, day-for-night", windowed, "")


def measure_soak(bench: Bench) -> Iterator[Figure]:
    """The stream's reader takes far less than is sent."""
    run([*FFMPEG, "-i", SPEAKER, "-s", "1280x720", "-preset", "veryfast", clip := bench.folder / "speaker.mp4"])
    command = [*STREAMXFER, "live", str(clip), "--loop", "--preset", "studio-blur", "--no-window", "-o", "-"]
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
