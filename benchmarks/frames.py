"""The cost of one frame on one thread, from YUV to YUV, beside peers doing the same."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

import av
import numpy as np
from color_matcher import ColorMatcher
from PIL import Image

import streamxfer as sx
from benchmarks.support import REFERENCE, ROOT, SAMPLES, STREAMXFER, Bench, Figure, race_calls, run
from streamxfer.analysis.analyzer import Analyzer
from streamxfer.colour.methods import METHODS
from streamxfer.kernel.processor import LANES
from streamxfer.looks.needs import needs_of
from streamxfer.looks.tracker import Tracker
from streamxfer.media.frames import picture_of

MATRIX = [[0.6, 0.3, 0.1], [0.2, 0.7, 0.1], [0.1, 0.2, 0.6]]
_MIXER = ":".join(
    f"{a}{b}={value}" for a, row in zip("rgb", MATRIX, strict=True) for b, value in zip("rgb", row, strict=True)
)
_FRAMES = 25
_EFFECTS = {"vignette": 0.4, "glow": 0.4, "grain": 0.2}


def cube(bench: Bench) -> Path:
    path = bench.folder / "look.cube"
    if not path.exists():
        run([*STREAMXFER, "lut", "--ref", REFERENCE, "--source", bench.footage, "-o", path])
    return path


def _stack(lut: Path) -> sx.Look:
    look = sx.Look.load("neutral", temperature=15, shadows_stops=0.5).then(sx.Look.from_matrix(MATRIX, strength=0.5))
    look = look.then(sx.Look.load(lut, strength=0.6)).then(sx.Look.load("neutral", contrast=1.2, vibrance=1.3))
    return look.then(sx.Look.load("neutral", shadow_tint="teal:0.3", gain=(1.05, 1, 0.95)))


def _other_camera(frame: av.VideoFrame) -> np.ndarray:
    return (frame.to_ndarray(format="rgb24")[:, frame.width // 4 :] * (0.95, 0.85, 0.7)).astype(np.uint8)


def _first_frame(look: sx.Look, frame: av.VideoFrame) -> Callable[[], int]:
    return lambda: int(sx.Grader(look, threads=1)(frame, 0) is not None)


def _grader(look: sx.Look, frames: list[av.VideoFrame]) -> Callable[[], int]:
    """The frames go forwards and back, so that the shot never ends and the tracker is always at work."""
    grader, clock = sx.Grader(look, threads=1), count()
    grader(frames[0], 0)
    return lambda: sum(grader(frame, next(clock) / 25) is not None for frame in frames + frames[::-1])


def _filter(name: str, arguments: str, frames: list[av.VideoFrame]) -> Callable[[], int]:
    """FFmpeg's own filter, with the conversions to RGB and back that it needs."""
    graph = av.filter.Graph()
    graph.threads = 1
    first = frames[0]
    source = graph.add_buffer(width=first.width, height=first.height, format=first.format, time_base=first.time_base)
    graph.link_nodes(
        source, graph.add(name, arguments), graph.add("format", first.format.name), graph.add("buffersink")
    )
    graph.configure()
    return lambda: sum(graph.vpush(frame) or graph.vpull() is not None for frame in frames[::3])


def _color_matcher(frames: list[av.VideoFrame]) -> Callable[[], int]:
    """It is given float RGB, which it needs, for nothing."""
    rgb = frames[0].to_ndarray(format="rgb24") / 255
    reference = np.array(Image.open(REFERENCE)) / 255
    return lambda: int(ColorMatcher().transfer(src=rgb, ref=reference, method="reinhard") is not None)


def _tracking(frames: list[av.VideoFrame]) -> Callable[[], int]:
    pictures, steps = [picture_of(frame) for frame in frames + frames[::-1]], sx.Look.from_reference(REFERENCE).steps
    analyzer, tracker, clock = Analyzer(needs_of(steps)), Tracker(steps[0]), count()

    def track() -> int:
        for picture in pictures:
            analysis = analyzer.analyse(picture, next(clock) / 25)
            tracker.update(analysis, analysis.sample)
        return len(pictures)

    return track


def timings(clip: Path, lut: Path, rounds: int, everything: bool) -> dict[str, float]:
    with av.open(str(clip)) as container:
        frames = list(container.decode(video=0))
    looks = {
        "reinhard": sx.Look.from_reference(REFERENCE),
        "matrix": sx.Look.from_matrix(MATRIX),
        "LUT": sx.Look.load(lut),
    }
    calls = {
        "lut3d": _filter("lut3d", f"file={lut}", frames),
        "colorchannelmixer": _filter("colorchannelmixer", _MIXER, frames),
    }
    calls["color-matcher"] = _color_matcher(frames)
    if everything:
        looks |= {method: looks["reinhard"].with_options(method=method) for method in METHODS}
        looks["day-for-night"] = sx.Look.load("day-for-night")
        looks["day-for-night, --no-model"] = sx.Look.load("day-for-night", model=False)
        looks["--like"], looks["--match"] = (
            sx.Look.like(SAMPLES / "sunset.jpg"),
            sx.Look.match(_other_camera(frames[-1])),
        )
        looks["five steps"], looks["LUT with effects"] = _stack(lut), looks["LUT"].with_options(**_EFFECTS)
        calls["matching a shot"] = _first_frame(looks["--match"], frames[0])
        calls["tracking"] = _tracking(frames)
    return race_calls(calls | {name: _grader(look, frames) for name, look in looks.items()}, rounds)


def _figures(label: str, ms: dict[str, float]) -> Iterator[Figure]:
    def ratio(ours: str, peer: str, target: str) -> Figure:
        return Figure(
            f"{label}: {ours} against {peer}", ms[peer] / ms[ours], "×", f"{ms[ours]:.2f} ms, {ms[peer]:.1f} ms", target
        )

    yield ratio("reinhard", "color-matcher", ">= 60")
    yield ratio("reinhard", "lut3d", ">= 12")
    yield ratio("matrix", "colorchannelmixer", ">= 5")
    yield ratio("LUT", "lut3d", ">= 6")
    if "tracking" in ms:
        yield from (ratio(method, "lut3d", ">= 4") for method in METHODS if method != "reinhard")
        yield from (ratio(name, "lut3d", "") for name in ms if name.startswith("day-for-night"))
        for name, target in (("five steps", "<= 1.2"), ("LUT with effects", "<= 2")):
            detail = f"{ms[name]:.2f} ms, {ms['LUT']:.2f} ms"
            yield Figure(f"{label}: {name}, in LUTs", ms[name] / ms["LUT"], "×", detail, target)
        for name, other in (("--like", "day-for-night"), ("--match", "LUT")):
            detail = f"{ms[name]:.2f} ms, {ms[other]:.2f} ms"
            yield Figure(f"{label}: {name}, as a share of {other}", ms[name] / ms[other], "×", detail, "<= 1")
        yield Figure(f"{label}: matching a shot", ms["matching a shot"] / 1000, "s", target="<= 3")
        yield Figure(f"{label}: tracking and cut detection", ms["tracking"], "ms", target="< 1")


def measure(bench: Bench) -> Iterator[Figure]:
    for size, depth in (("1080p", 8), ("1080p", 10), ("4K", 8), ("4K", 10)):
        clip = bench.clip(size, depth, _FRAMES)
        yield from _figures(
            f"{size} {depth}-bit", timings(clip, cube(bench), bench.rounds + 2, (size, depth) == ("1080p", 8))
        )
    if LANES > 8:
        arguments = [str(bench.clip("1080p", 8, _FRAMES)), str(cube(bench)), str(bench.rounds + 2)]
        environment = os.environ | {"NUMBA_CPU_NAME": "haswell"}
        printed = subprocess.check_output([sys.executable, "-m", __name__, *arguments], env=environment, cwd=ROOT)
        yield from _figures("1080p 8-bit, AVX2 only", json.loads(printed))


if __name__ == "__main__":
    print(json.dumps(timings(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]), everything=True)))
