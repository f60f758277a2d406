"""Trains the heads for sky and faces, and writes streamxfer/models/heads.json. It takes about five minutes.

Run it on Debian 12, in the development environment. It downloads the packages that hold the pictures with apt-get,
unless it is given a folder in which they are unpacked. Features are kept there, so a second run takes seconds.
"""

import json
import pickle
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import av
import numpy as np
from PIL import Image, ImageDraw
from scipy.ndimage import map_coordinates
from scipy.optimize import minimize
from scipy.special import expit

from streamxfer.colour.filters import area_means, resized
from streamxfer.models.heads import HEADS_FILE
from streamxfer.models.loading import load_model
from streamxfer.models.registry import DINOV2

PACKAGES = ["lomiri-wallpapers-16.04", "lomiri-wallpapers-20.04", "mate-backgrounds", "plasma-workspace-wallpapers"]
PACKAGES += ["ukui-wallpapers", "opencv-doc", "blender-data", "palapeli-data", "stellarium-data", "tuxpaint-data"]
# How many views are made of a picture with no labels, with a sky, and with faces.
VIEWS = 3, 10, 14
# And of a panorama, whose file is an .exr.
PANORAMA_VIEWS = 40
# For each head: the weight of the penalty on its size, and what its positive patches weigh in all against the rest.
FITS = {"sky": (1e-2, 0.7), "faces": (3e-3, 0.15)}


def read(path: str, folder: Path, mode: str = "RGB") -> Image.Image:
    packaged = path.removeprefix("python:")
    file = folder / path if packaged == path else Path(sysconfig.get_path("purelib"), packaged)
    if file.suffix == ".mp4":
        with av.open(str(file)) as container:
            return next(container.decode(video=0)).to_image()
    if file.suffix == ".exr":
        with av.open(str(file)) as container:
            light = next(container.decode(video=0)).to_ndarray()[..., :3]
        return Image.fromarray((255 * np.clip(0.2 * light / np.median(light), 0, 1) ** 0.45).astype(np.uint8))
    with Image.open(file) as image:
        image.thumbnail((900, 900))
        return image.convert(mode)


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


def looked_into(panorama: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """What a camera sees of an equirectangular picture."""
    down, across = np.mgrid[-0.65:0.65:260j, -1:1:400j] * random.uniform(0.7, 1.4)
    pitch, yaw = random.normal(0, 0.2), random.uniform(0, 2 * np.pi)
    ahead, down = np.cos(pitch) - down * np.sin(pitch), np.sin(pitch) + down * np.cos(pitch)
    rows = (np.arctan2(down, np.hypot(across, ahead)) / np.pi + 0.5) * panorama.shape[1]
    columns = (np.arctan2(across, ahead) + yaw) / (2 * np.pi) % 1 * panorama.shape[2]
    return np.stack([map_coordinates(plane, [rows, columns], order=1, mode="nearest") for plane in panorama])


def cropped(pair: np.ndarray, random: np.random.Generator) -> np.ndarray:
    height, width = pair.shape[1:]
    high, wide = (int(side * random.uniform(0.55, 1)) for side in (height, width))
    top, left = random.integers(height - high + 1), random.integers(width - wide + 1)
    return pair[:, top : top + high, left : left + wide][..., :: random.choice([1, -1])].copy()


def inset(pair: np.ndarray, behind: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Small, in front of something else: a face further off, or the view from a window."""
    size = np.maximum(np.rint(np.array(pair.shape[1:]) * random.uniform(110, 300) / max(pair.shape[1:])), 8).astype(int)
    whole, top, left = resized(behind, (380, 600)), random.integers(381 - size[0]), random.integers(601 - size[1])
    whole[:, top : top + size[0], left : left + size[1]] = resized(pair, tuple(size))
    return whole


def relit(pair: np.ndarray, random: np.random.Generator) -> np.ndarray:
    rgb, grey = pair[:3], pair[:3].mean(axis=0)
    gains = np.exp(random.normal(0, 0.07, (3, 1, 1)) + random.uniform(-0.45, 0.5))
    rgb = np.clip((grey + (rgb - grey) * random.uniform(0.2, 1.3)) * gains, 0, 1) ** random.uniform(0.6, 1.3)
    return np.concatenate([rgb, pair[3:]])


def darker_skinned(pair: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Most of the faces here are light. Darkening what is reddish stands in for the rest."""
    darker = random.choice([1, random.uniform(0.35, 0.8)]) ** np.array([0.9, 1.0, 1.05])
    pair[:3] *= 1 + (darker[:, None, None] - 1) * np.clip(3 * (pair[0] - pair[2]) + 0.5, 0, 1)
    return pair


def views(folder: Path) -> Iterator[np.ndarray]:
    """Pictures with their labels, each of shape (6, height, width)."""
    labels, random = tomllib.loads(Path(__file__).with_name("labels.toml").read_text()), np.random.default_rng(0)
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


def patches(pair: np.ndarray) -> np.ndarray:
    """A row for each patch: its features, and its three labels."""
    features = load_model(DINOV2, 60).features(pair[:3].astype(np.float32))
    labels = np.moveaxis(area_means(pair[3:], features.shape[:2]), 0, -1)
    return np.concatenate([features, labels], axis=2).reshape(-1, features.shape[2] + 3).astype(np.float32)


def fitted(features: np.ndarray, shares: np.ndarray, penalty: float, positive_weight: float) -> list[float]:
    """A patch that is partly covered is taught its share, and counts less, because the labels are rough."""
    weights = np.where((shares > 0.1) & (shares < 0.9), 0.3, 1.0)
    positive = shares > 0.5
    weights[positive] *= positive_weight * weights[~positive].sum() / weights[positive].sum()
    weights = (weights / weights.sum()).astype(np.float32)

    def loss(head: np.ndarray) -> tuple[float, np.ndarray]:
        logits = features @ head[:-1].astype(np.float32) + np.float32(head[-1])
        misses = weights * (expit(logits) - shares)
        total = weights.astype(float) @ (np.logaddexp(0, logits) - shares * logits) + penalty * head[:-1] @ head[:-1]
        return total, np.append(misses @ features + 2 * penalty * head[:-1], misses.sum())

    return minimize(loss, np.zeros(features.shape[1] + 1), jac=True, method="L-BFGS-B").x.round(5).tolist()


def train(folder: Path) -> None:
    kept = folder / "patches.pickle"
    if not kept.exists():
        with ThreadPoolExecutor(2) as pool:
            every, rows = views(folder), []
            while some := [pair for _, pair in zip(range(16), every, strict=False)]:
                rows += pool.map(patches, some)
        kept.write_bytes(pickle.dumps(np.concatenate(rows)))
    table = pickle.loads(kept.read_bytes())
    features, (sky, faces, unsure) = np.ascontiguousarray(table[:, :-3]), table[:, -3:].T
    sure = unsure < 0.3
    heads = {"sky": fitted(features[sure], sky[sure], *FITS["sky"]), "faces": fitted(features, faces, *FITS["faces"])}
    HEADS_FILE.write_text(json.dumps(heads) + "\n")


def main() -> None:
    if sys.argv[1:]:
        return train(Path(sys.argv[1]))
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["apt-get", "download", *PACKAGES], cwd=folder, check=True)
        for package in Path(folder).glob("*.deb"):
            subprocess.run(["dpkg", "-x", package, folder], check=True)
        train(Path(folder))


if __name__ == "__main__":
    main()
