"""The cost of one frame on one thread, from YUV to YUV, beside FFmpeg's lut3d."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import reduce
from itertools import count
from pathlib import Path

import av
import numpy as np

import streamxfer as sx
from benchmarks.support import LANDSCAPE, REFERENCE, SAMPLES, SPEAKER, STREAMXFER, Bench, Figure, race_calls, run
from streamxfer.analysis.input import Input
from streamxfer.base.opencv import opencv
from streamxfer.denoise import Denoiser
from streamxfer.grader import FrameGrader
from streamxfer.jobs.analyse import input_for
from streamxfer.jobs.job import Job
from streamxfer.jobs.plan import Plan
from streamxfer.media.frames import picture_of
from streamxfer.media.read.opening import open_reader
from streamxfer.operations.transfer.methods import METHODS

MATRIX = [[0.6, 0.3, 0.1], [0.2, 0.7, 0.1], [0.1, 0.2, 0.6]]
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


def _curves_and_hues() -> sx.Look:
    steps = (
        {"curve": "0:0.03,0.25:0.2,0.75:0.8,1:1", "hue": "green:15", "hue_saturation": "green:0.8"},
        {"curve_blue": "0:0.04,1:0.96", "hue_exposure": "blue:-0.4", "density": 0.5},
        {"curve_red": "0.5:0.54", "hue": "orange:-5,blue:-10"},
    )
    return reduce(sx.Look.then, (sx.Look.load("neutral", **step) for step in steps))


def _denoising(frames: list[av.VideoFrame]) -> Callable[[], int]:
    """With the noise of a dim webcam."""
    random, noisy = np.random.default_rng(0), []
    for frame in frames[:12]:
        codes = frame.to_ndarray() + 4 * random.standard_normal((frame.height * 3 // 2, frame.width), np.float32)
        noisy.append(av.VideoFrame.from_ndarray(codes.clip(0, 255).astype(np.uint8), frame.format.name))
    denoiser, clock = Denoiser("auto"), count()
    opencv("the benchmark").setNumThreads(1)
    return lambda: sum(denoiser.frame(each, next(clock) / 25) is not None for each in noisy + noisy[-2:0:-1])


def _other_camera(frame: av.VideoFrame) -> np.ndarray:
    return (frame.to_ndarray(format="rgb24")[:, frame.width // 4 :] * (0.95, 0.85, 0.7)).astype(np.uint8)


def _first_frame(look: sx.Look, frame: av.VideoFrame) -> Callable[[], int]:
    return lambda: int(sx.Grader(look, threads=1)(frame, 0) is not None)


def grading(look: sx.Look, frames: list[av.VideoFrame]) -> Callable[[], int]:
    """The frames go forwards and back, so that the shot never ends and the tracker is always at work."""
    grader, clock = sx.Grader(look, threads=1), count()
    grader(frames[0], 0)
    return lambda: sum(grader(frame, next(clock) / 25) is not None for frame in frames + frames[::-1])


def ffmpeg_filter(name: str, arguments: str, frames: list[av.VideoFrame]) -> Callable[[], int]:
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


def _tracking(frames: list[av.VideoFrame]) -> Callable[[], int]:
    pictures = [picture_of(frame) for frame in frames + frames[::-1]]
    grader, clock = FrameGrader(sx.Look.from_reference(REFERENCE)), count()

    def track() -> int:
        for picture in pictures:
            grader.timeline.settings_at(grader.tracks.take(picture, next(clock) / 25))
        return len(pictures)

    return track


def decoded(clip: Path) -> list[av.VideoFrame]:
    with av.open(str(clip)) as container:
        return list(container.decode(video=0))


def from_analysis(look: sx.Look, clip: Path, frames: list[av.VideoFrame]) -> Callable[[], int]:
    """As a second job grades them: each round fits the look anew."""
    looks_ahead = Plan.of(Job(str(clip), "-"), look).looks_ahead

    def again() -> int:
        with open_reader(clip) as source:
            grader = FrameGrader(look, 1, input_for(look, source, Input(str(clip)), looks_ahead))
        with closing(grader):
            return sum(grader.grade(frame, frame.time) is not None for frame in frames)

    again()
    return again


def _finding(bench: Bench, lut: Path) -> Iterator[Figure]:
    looks = {"--like": sx.Look.like(SAMPLES / "sunset.jpg"), "day-for-night": sx.Look.load("day-for-night")}
    empty = decoded(bench.clip("1080p", 8, _FRAMES, of=LANDSCAPE))
    peopled = decoded(clip := bench.clip("1080p", 8, 4 * _FRAMES, of=SPEAKER))
    cases = {
        "nobody": (empty, {name: grading(look, empty) for name, look in looks.items()}, (7, 5)),
        "a person, analysed": (peopled, {n: from_analysis(look, clip, peopled) for n, look in looks.items()}, (6, 6)),
    }
    for label, (frames, calls, targets) in cases.items():
        ms = race_calls(calls | {"lut3d": ffmpeg_filter("lut3d", f"file={lut}", frames[:_FRAMES])}, bench.rounds + 1)
        for name, least in zip(looks, targets, strict=True):
            yield faster(f"{name}, on {label}", ms[name], ms["lut3d"], f">= {least}")


def faster(name: str, ours_ms: float, peer_ms: float, target: str) -> Figure:
    return Figure(name, peer_ms / ours_ms, "×", f"{ours_ms:.1f} ms, {peer_ms:.1f} ms", target)


def measure(bench: Bench) -> Iterator[Figure]:
    frames, lut = decoded(bench.clip("1080p", 8, _FRAMES)), cube(bench)
    # Each with how many times as fast as lut3d it should be.
    looks = {
        "a LUT": (sx.Look.load(lut), ">= 15"),
        "five colour-only steps": (_stack(lut), ">= 15"),
        "a LUT with vignette, glow and grain": (sx.Look.load(lut, **_EFFECTS), ""),
        "three steps of curves and hues": (_curves_and_hues(), ""),
        "film-print, with halation and grain": (sx.Look.load("film-print"), ""),
        "a matrix": (sx.Look.from_matrix(MATRIX), ">= 15"),
        **{m: (sx.Look.from_reference(REFERENCE, method=m), ">= 15" if m == "reinhard" else ">= 4") for m in METHODS},
        "--match": (sx.Look.match(_other_camera(frames[-1])), ""),
    }
    calls = {name: grading(look, frames) for name, (look, _) in looks.items()}
    calls |= {"lut3d": ffmpeg_filter("lut3d", f"file={lut}", frames), "tracking": _tracking(frames)}
    calls["denoise"] = _denoising(frames)
    ms = race_calls(calls | {"shot": _first_frame(looks["--match"][0], frames[0])}, bench.rounds + 3)
    for name, (_, target) in looks.items():
        yield faster(name, ms[name], ms["lut3d"], target)
    yield from _finding(bench, lut)
    for name, target in ("three steps of curves and hues", "<= 1.2"), ("film-print, with halation and grain", "<= 2.5"):
        yield Figure(f"{name}, against a LUT", ms[name] / ms["a LUT"], "×", target=target)
    yield Figure("--denoise auto", ms["denoise"], "ms", f"{ms['denoise'] / ms['a LUT']:.1f}× a LUT", "<= 8")
    yield Figure("of a frame by reinhard, tracking and cut detection", ms["tracking"], "ms", target="< 1")
    yield Figure("--match, once for each shot", ms["shot"] / 1000, "s", target="<= 3")
