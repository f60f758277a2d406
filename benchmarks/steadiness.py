"""Jitter, and error after a cut, read from output pixels.

A strip of fixed colours is pasted into every frame. What happens to it is what the grade does.
"""

from collections.abc import Iterator
from itertools import pairwise, product
from pathlib import Path

import av
import numpy as np
from color_matcher import ColorMatcher
from PIL import Image

import streamxfer as sx
from benchmarks.support import REFERENCE, Bench, Figure, packaged_clip, rgb_frames

BIKES_CUTS = [30, 76, 137, 187, 242]
_PROBES = np.array(
    [np.add(grey, tint) for grey in range(48, 209, 32) for tint in product((-12, 12), repeat=3)], np.uint8
)
_AFTER_CUT_FRAMES = 5


def with_probes(frames: list[np.ndarray]) -> list[np.ndarray]:
    marked = [frame.copy() for frame in frames]
    for frame in marked:
        frame[-2:, : 4 * len(_PROBES)] = _PROBES.repeat(4, axis=0)
    return marked


def probes(frames: list[np.ndarray]) -> np.ndarray:
    return np.array([frame[-2:, : 4 * len(_PROBES)].reshape(2, -1, 4, 3).mean(axis=(0, 2)) for frame in frames])


def jitter(seen: np.ndarray, cuts: list[int]) -> float:
    steps = np.abs(np.diff(seen, axis=0)).mean(axis=(1, 2))
    return float(np.delete(steps, np.array(cuts) - 1).mean())


def graded_file(frames: list[np.ndarray], look: sx.Look, folder: Path) -> list[np.ndarray]:
    given, result = folder / "probed.nut", folder / "graded.nut"
    with av.open(str(given), "w") as container:
        stream = container.add_stream("rawvideo", 25, width=frames[0].shape[1], height=len(frames[0]), pix_fmt="rgb24")
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame)))
    sx.grade(given, result, look, overwrite=True)
    return rgb_frames(result)


def measure(bench: Bench) -> Iterator[Figure]:
    frames = with_probes(rgb_frames(packaged_clip("bikes.mp4")))
    shots = list(pairwise([0, *BIKES_CUTS, len(frames)]))[1:]
    look, reference = sx.Look.from_reference(REFERENCE), np.array(Image.open(REFERENCE)) / 255

    def graded(name: str, part: list[np.ndarray]) -> np.ndarray:
        if name == "color-matcher":
            return probes([255 * np.clip(ColorMatcher().transfer(f / 255, reference, "reinhard"), 0, 1) for f in part])
        chosen = sx.Look.like(REFERENCE) if name == "--like" else look.with_options(track=name)
        return probes(graded_file(part, chosen, bench.folder))

    jitters = {}
    for name in ("frame", "ema", "shot", "clip", "--like", "color-matcher"):
        seen = graded(name, frames)
        # Against the same shot graded with nothing before it.
        errors = [np.abs(seen[start:end] - graded(name, frames[start:end]))[:_AFTER_CUT_FRAMES] for start, end in shots]
        jitters[name] = jitter(seen, BIKES_CUTS)
        yield Figure(f"{name}: jitter", jitters[name], "codes")
        yield Figure(f"{name}: error after a cut", float(np.mean(errors)), "codes")
    yield Figure("ema's jitter against frame's", jitters["ema"] / jitters["frame"], "×", target="<= 0.2")
    yield Figure("--like's jitter against ema's", jitters["--like"] / jitters["ema"], "×", target="<= 1")
