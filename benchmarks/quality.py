"""How good the results are, where the right answer is known: pictures are given a grade that the tools must find."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import permutations

import numpy as np
from color_matcher import ColorMatcher
from PIL import Image, ImageOps
from skimage import data
from skimage.color import deltaE_ciede2000, rgb2lab

import streamxfer as sx
from benchmarks.support import SAMPLES, Bench, Figure, packaged_clip, rgb_frames
from streamxfer.colour.statistics import sliced_wasserstein
from streamxfer.operations.transfer.methods import METHODS

Tool = Callable[[np.ndarray, np.ndarray], np.ndarray]
_SIDE, _MOST_PAIRS = 480, 60


def photographs(bench: Bench) -> list[np.ndarray]:
    if bench.pictures:
        suffixes = Image.registered_extensions()
        found = [Image.open(path) for path in sorted(bench.pictures.iterdir()) if path.suffix.lower() in suffixes]
    else:
        stills = data.astronaut(), data.coffee(), data.chelsea(), rgb_frames(SAMPLES / "day.mp4", limit=1)[0]
        found = [*map(Image.open, sorted(SAMPLES.glob("*.jpg"))), *map(Image.fromarray, stills)]
        found += map(Image.fromarray, rgb_frames(packaged_clip("bikes.mp4"))[10::50])
    if len(found) < 2:
        raise SystemExit(f"{bench.pictures}: it needs at least two pictures")
    return [np.array(ImageOps.contain(image.convert("RGB"), (_SIDE, _SIDE))) for image in found]


def other_camera(picture: np.ndarray, seed: int) -> np.ndarray:
    """With another white balance, exposure, saturation and curve in each channel."""
    random, rgb = np.random.default_rng(seed), picture / 255
    grey = rgb.mean(axis=2, keepdims=True)
    rgb = (grey + random.uniform(0.7, 1.25) * (rgb - grey)).clip(0, 1)
    gains = np.exp(random.normal(0, 0.08) * np.array([1, 0, -1]) + random.normal(-0.05, 0.1))
    return np.rint(255 * (gains * rgb).clip(0, 1) ** np.exp(random.normal(0, 0.15) + random.normal(0, 0.04, 3))).astype(
        np.uint8
    )


def difference(first: np.ndarray, second: np.ndarray) -> float:
    return float(deltaE_ciede2000(rgb2lab(first[::4, ::4]), rgb2lab(second[::4, ::4])).mean())


def _ours(make: Callable[[np.ndarray], sx.Look], source: np.ndarray, reference: np.ndarray) -> np.ndarray:
    return sx.Grader(make(reference))(source, 0)


def _peer(method: str, source: np.ndarray, reference: np.ndarray) -> np.ndarray:
    result = ColorMatcher().transfer(source / 255, reference / 255, method)
    return np.rint(255 * np.real(result).clip(0, 1)).astype(np.uint8)


def _tools(flag: str) -> dict[str, Tool]:
    makers = {f"--{flag}": getattr(sx.Look, flag)} | {m: partial(sx.Look.from_reference, method=m) for m in METHODS}
    peers = {f"color-matcher {method}": partial(_peer, method) for method in ("mkl", "hm-mvgd-hm")}
    return {name: partial(_ours, make) for name, make in makers.items()} | peers


def _two_shots(pictures: list[np.ndarray]) -> Iterator[Figure]:
    cases: dict[str, list[tuple[np.ndarray, ...]]] = {"overlapping": [], "apart": []}
    for seed, picture in enumerate(pictures):
        other, (height, width, _) = other_camera(picture, seed), picture.shape
        for kind, own, its in (
            ("overlapping", np.s_[:, : 2 * width // 3], np.s_[height // 8 :, width // 3 :]),
            ("apart", np.s_[:, : width // 2], np.s_[:, width // 2 :]),
        ):
            cases[kind].append((picture[own].copy(), other[its].copy(), other[own]))
    for name, tool in ({"untouched": lambda source, _: source} | _tools("match")).items():
        near, apart = (np.mean([difference(tool(a, b), truth) for a, b, truth in each]) for each in cases.values())
        yield Figure(f"two shots, {name}", near, "ΔE", f"{apart:.1f} with no overlap")


def _two_scenes(pictures: list[np.ndarray]) -> Iterator[Figure]:
    pairs = list(permutations(pictures, 2))
    pairs = [pairs[n] for n in np.random.default_rng(0).permutation(len(pairs))[:_MOST_PAIRS]]

    def distance(first: np.ndarray, second: np.ndarray) -> float:
        return sliced_wasserstein(*(each[::5, ::5].reshape(-1, 3) / 255 for each in (first, second)))

    truths = [other_camera(source, seed) for seed, (source, _) in enumerate(pairs)]
    untouched = sum(difference(source, truth) for (source, _), truth in zip(pairs, truths, strict=True))
    apart = sum(distance(*pair) for pair in pairs)
    for name, tool in _tools("like").items():
        known = [tool(source, other_camera(other, seed)) for seed, (source, other) in enumerate(pairs)]
        results = [(source, reference, tool(source, reference)) for source, reference in pairs]
        left = sum(distance(result, reference) for _, reference, result in results) / apart
        harsh = np.mean([_roughness(result) > 1.5 * _roughness(source) for source, _, result in results])
        error = sum(map(difference, known, truths)) / untouched
        yield Figure(f"two scenes, {name}", error, "×", f"distance left {left:.2f}; harsh {harsh:.0%}")


def _roughness(picture: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(rgb2lab(picture[::8]), axis=1), axis=2).mean())


def measure(bench: Bench) -> Iterator[Figure]:
    pictures = photographs(bench)
    yield from _two_shots(pictures)
    yield from _two_scenes(pictures)
