"""What the scripts that train heads share: pictures, features, the fit and the file."""

import json
import pickle
import subprocess
import sysconfig
import tempfile
import tomllib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import av
import numpy as np
from PIL import Image
from scipy.ndimage import map_coordinates
from scipy.optimize import minimize
from scipy.special import expit

from streamxfer.colour.filters import area_means
from streamxfer.vision.models.dinov2 import PATCHES
from streamxfer.vision.models.heads import HEADS_FILE
from streamxfer.vision.models.loading import load_model
from streamxfer.vision.models.registry import DINOV2

T = TypeVar("T")
PACKAGES = ["lomiri-wallpapers-16.04", "lomiri-wallpapers-20.04", "mate-backgrounds", "plasma-workspace-wallpapers"]
PACKAGES += ["ukui-wallpapers", "opencv-doc", "blender-data", "palapeli-data", "stellarium-data", "tuxpaint-data"]


@contextmanager
def unpacked(packages: Sequence[str], given: Path | None) -> Iterator[Path]:
    """A folder that holds these Debian packages' files. They are downloaded unless one is given."""
    if given:
        yield given
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["apt-get", "download", *packages], cwd=folder, check=True)
        for package in Path(folder).glob("*.deb"):
            subprocess.run(["dpkg", "-x", package, folder], check=True)
        yield Path(folder)


def kept(file: Path, make: Callable[[], T]) -> T:
    if not file.exists():
        file.write_bytes(pickle.dumps(make()))
    return pickle.loads(file.read_bytes())


def listed(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(name).read_text())


def read(path: str, folder: Path, mode: str = "RGB", frame: int = 0) -> Image.Image:
    packaged = path.removeprefix("python:")
    file = folder / path if packaged == path else Path(sysconfig.get_path("purelib"), packaged)
    if file.suffix in (".mp4", ".mkv", ".avi"):
        with av.open(str(file)) as container:
            return next(islice(container.decode(video=0), frame, None)).to_image()
    if file.suffix == ".exr":
        with av.open(str(file)) as container:
            light = next(container.decode(video=0)).to_ndarray()[..., :3]
        return Image.fromarray((255 * np.clip(0.2 * light / np.median(light), 0, 1) ** 0.45).astype(np.uint8))
    with Image.open(file) as image:
        image.thumbnail((900, 900))
        return image.convert(mode)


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


def relit(pair: np.ndarray, random: np.random.Generator) -> np.ndarray:
    rgb, grey = pair[:3], pair[:3].mean(axis=0)
    gains = np.exp(random.normal(0, 0.07, (3, 1, 1)) + random.uniform(-0.45, 0.5))
    rgb = np.clip((grey + (rgb - grey) * random.uniform(0.2, 1.3)) * gains, 0, 1) ** random.uniform(0.6, 1.3)
    return np.concatenate([rgb, pair[3:]])


def patches(pair: np.ndarray, count: int = PATCHES) -> np.ndarray:
    """A row for each patch: its features, and its labels."""
    features = load_model(DINOV2).features(pair[:3].astype(np.float32), count)
    labels = np.moveaxis(area_means(pair[3:], features.shape[:2]), 0, -1)
    return np.concatenate([features, labels], axis=2).reshape(-1, features.shape[2] + len(pair) - 3).astype(np.float32)


def fitted(
    features: np.ndarray, shares: np.ndarray, penalty: float, positive_weight: float | None = None
) -> list[float]:
    """A patch that is partly covered is taught its share, and counts less, because the labels are rough.

    Without a `positive_weight` all patches count alike, so that the probability is the share that is covered.
    """
    weights, positive = np.ones(len(shares)), shares > 0.5
    if positive_weight is not None:
        weights[(shares > 0.1) & (shares < 0.9)] = 0.3
        weights[positive] *= positive_weight * weights[~positive].sum() / weights[positive].sum()
    weights = (weights / weights.sum()).astype(np.float32)

    def loss(head: np.ndarray) -> tuple[float, np.ndarray]:
        logits = features @ head[:-1].astype(np.float32) + np.float32(head[-1])
        misses = weights * (expit(logits) - shares)
        total = weights.astype(float) @ (np.logaddexp(0, logits) - shares * logits) + penalty * head[:-1] @ head[:-1]
        return total, np.append(misses @ features + 2 * penalty * head[:-1], misses.sum())

    return minimize(loss, np.zeros(features.shape[1] + 1), jac=True, method="L-BFGS-B").x.round(5).tolist()


def write(heads: dict[str, list[float]]) -> None:
    """The other heads in the file stay as they are."""
    HEADS_FILE.write_text(json.dumps(json.loads(HEADS_FILE.read_text()) | heads) + "\n")
