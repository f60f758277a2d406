"""Trains the heads for sky and faces, and puts them in streamxfer/vision/models/heads.json. It takes five minutes.

Run it on Debian 12, in the development environment. It downloads the packages that hold the pictures with apt-get,
unless it is given a folder in which they are unpacked. Features are kept there, so a second run takes seconds.
"""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from common import PACKAGES, cropped, fitted, kept, listed, looked_into, patches, read, relit, unpacked, write
from PIL import Image, ImageDraw

from streamxfer.colour.filters import resized

# How many views are made of a picture with no labels, with a sky, and with faces.
VIEWS = 3, 10, 14
# And of a panorama, whose file is an .exr.
PANORAMA_VIEWS = 40
# For each head: the weight of the penalty on its size, and what its positive patches weigh in all against the rest.
FITS = {"sky": (1e-2, 0.7), "faces": (3e-3, 0.15)}


def labels_of(entry: dict[str, Any], picture: Image.Image) -> Image.Image:
    """Red is the sky, green the faces, and blue what is left out for the sky."""
    size = picture.size
    sky, faces, unsure = planes = [Image.new("L", size) for _ in range(3)]
    scale = np.array(size) / 100
    if "skyline" in entry:
        line = [tuple(scale * (10 * step, down)) for step, down in enumerate(entry["skyline"])]
        ImageDraw.Draw(sky).polygon([(0, -1), *line, (size[0], -1)], 255)
    for *box, level in entry.get("keyed", ()):
        part = tuple((np.tile(scale, 2) * box).astype(int))
        sky.paste(picture.getchannel("B").crop(part).point([255 * (code > 2.55 * level) for code in range(256)]), part)
    for box in entry.get("faces", ()):
        ImageDraw.Draw(faces).ellipse((np.tile(scale, 2) * box).tolist(), 255)
    for box in entry.get("unsure", ()):
        ImageDraw.Draw(unsure).rectangle((np.tile(scale, 2) * box).tolist(), 255)
    return Image.merge("RGB", planes)


def inset(pair: np.ndarray, behind: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Small, in front of something else: a face further off, or the view from a window."""
    size = np.maximum(np.rint(np.array(pair.shape[1:]) * random.uniform(110, 300) / max(pair.shape[1:])), 8).astype(int)
    whole, top, left = resized(behind, (380, 600)), random.integers(381 - size[0]), random.integers(601 - size[1])
    whole[:, top : top + size[0], left : left + size[1]] = resized(pair, tuple(size))
    return whole


def darker_skinned(pair: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Most of the faces here are light. Darkening what is reddish stands in for the rest."""
    darker = random.choice([1, random.uniform(0.35, 0.8)]) ** np.array([0.9, 1.0, 1.05])
    pair[:3] *= 1 + (darker[:, None, None] - 1) * np.clip(3 * (pair[0] - pair[2]) + 0.5, 0, 1)
    return pair


def views(folder: Path) -> Iterator[np.ndarray]:
    """Pictures with their labels, each of shape (6, height, width)."""
    labels, random = listed("labels.toml"), np.random.default_rng(0)
    entries = [{"path": path} for path in labels["plain"]] + labels["picture"]
    # What has no sky or face, and can go behind something; and strips that are all sky.
    indoors, skies = [], [np.ones((3, 1, 1), np.float32)] * 4
    for entry in entries:
        picture = read(entry["path"], folder)
        pair = np.concatenate([picture, labels_of(entry, picture)], axis=2).transpose(2, 0, 1) / np.float32(255)
        has_sky, has_faces = "skyline" in entry, "faces" in entry
        if entry["path"].endswith(".exr"):
            yield from (relit(looked_into(pair, random), random) for _ in range(PANORAMA_VIEWS))
            continue
        yield pair
        if not (has_sky or has_faces or "unsure" in entry):
            indoors.append(resized(pair, (380, 600)))
        elif min(entry.get("skyline", [0])) > 35 and not entry.keys() & {"unsure", "keyed"}:
            skies.append(pair[:3, : pair.shape[1] * (min(entry["skyline"]) - 3) // 100])
        for _ in range(VIEWS[2 if has_faces else has_sky] - 1):
            view = darker_skinned(cropped(pair, random), random) if has_faces else cropped(pair, random)
            if random.random() < (0.6 if has_faces else 0.2 * has_sky):
                view = inset(view, indoors[random.integers(len(indoors))], random)
            # Upside down, a floor or a table is a ceiling.
            yield relit(view[:, ::-1] if not (has_sky or has_faces) and random.random() < 0.3 else view, random)
    for path in labels["cut_outs"]:
        front = np.moveaxis(np.asarray(read(path, folder, "RGBA")), -1, 0) / np.float32(255)
        for _ in range(VIEWS[0]):
            behind = resized(skies[random.integers(len(skies))], front.shape[1:])
            pair = np.concatenate([behind + front[3] * (front[:3] - behind), 1 - front[3:], np.zeros_like(front[:2])])
            yield relit(cropped(pair, random), random)


def table_of(folder: Path) -> np.ndarray:
    with ThreadPoolExecutor(2) as pool:
        every, rows = views(folder), []
        while some := [pair for _, pair in zip(range(16), every, strict=False)]:
            rows += pool.map(patches, some)
    return np.concatenate(rows)


def train(folder: Path) -> None:
    table = kept(folder / "patches.pickle", lambda: table_of(folder))
    features, (sky, faces, unsure) = np.ascontiguousarray(table[:, :-3]), table[:, -3:].T
    sure = unsure < 0.3
    heads = {"sky": fitted(features[sure], sky[sure], *FITS["sky"]), "faces": fitted(features, faces, *FITS["faces"])}
    write(heads)


def main() -> None:
    with unpacked(PACKAGES, Path(sys.argv[1]) if sys.argv[1:] else None) as folder:
        train(folder)


if __name__ == "__main__":
    main()
