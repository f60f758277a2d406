"""Trains the heads for buildings, far ones, windows, cars, streets and animals, and puts them in heads.json.

Run it on Debian 12, in the development environment. It takes about five minutes. Features are kept in the folder of
packages, if one is given, so that a second run only fits.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path

import cv2
import facades
import numpy as np
from common import PACKAGES, cropped, fitted, kept, listed, looked_into, patches, read, relit, unpacked, write
from facades import ANIMALS, BUILDINGS, CARS, FAR, PLANES, STREET, UNSURE, UNSURE_ANIMALS, UNSURE_WINDOWS, WINDOWS
from people import footage_arguments
from PIL import Image

from streamxfer.vision.models.dinov2 import FEATURES

# In the order in which they are drawn.
LABELS = {"street": STREET, "buildings": BUILDINGS, "windows": WINDOWS, "cars": CARS, "unsure": UNSURE}
# How many views are made of each real town, of each other picture, and of drawn towns in all.
REAL_VIEWS, PLAIN_VIEWS, DRAWN_VIEWS = 10, 2, 260
HEIGHT, WIDTH, PATCHES = 252, 420, 540
# For each head: its plane, the plane that leaves patches out, and the weight of the penalty on its size.
HEADS = {
    "buildings": (BUILDINGS, UNSURE, 1e-2),
    "far": (FAR, UNSURE, 1e-2),
    "windows": (WINDOWS, UNSURE_WINDOWS, 1e-3),
    "cars": (CARS, UNSURE, 2e-3),
    "street": (STREET, UNSURE, 1e-2),
    "animals": (ANIMALS, UNSURE_ANIMALS, 3e-3),
}


def planes_of(picture: Image.Image, count: int = PLANES) -> np.ndarray:
    pixels = np.asarray(picture) / np.float32(255)
    planes = np.zeros((*pixels.shape[:2], count), np.float32)
    planes[..., :3], planes[..., PLANES:] = pixels[..., :3], pixels[..., 3:]
    return planes


def labelled(entry: dict, folder: Path, videos: Path) -> np.ndarray:
    path = entry["path"].replace("intel:", f"{videos.resolve()}/")
    planes = planes_of(read(path, folder, frame=entry.get("frame", 0)))
    for name, plane in LABELS.items():
        for shape in entry.get(name, ()):
            corners = np.reshape(shape if len(shape) > 4 else np.take(shape, [0, 1, 2, 1, 2, 3, 0, 3]), (-1, 2))
            places = np.rint(corners / 100 * planes.shape[1::-1]).astype(np.int32)
            inside = cv2.fillPoly(np.zeros(planes.shape[:2], np.uint8), [places], 1) > 0
            planes[inside, plane] = 1
            planes[inside, STREET] = name == "street"
    planes[..., FAR] = planes[..., BUILDINGS] * entry.get("far", 0)
    planes[..., UNSURE_WINDOWS] = planes[..., BUILDINGS] * ("windows" not in entry)
    return planes


class Stage:
    """Views have the shape (height, width, PLANES)."""

    def __init__(self, folder: Path, videos: Path) -> None:
        self.random, towns, others = np.random.default_rng(0), listed("towns.toml"), listed("labels.toml")
        self.real = [(labelled(each, folder, videos), each["path"].endswith(".exr")) for each in towns["picture"]]
        taken = {Path(each["path"]).name for each in towns["picture"]} | {*towns["left_out"]}
        self.plain, self.outdoors = [], []
        for entry in [{"path": path} for path in others["plain"] + others["cut_outs"]] + others["picture"]:
            if (name := Path(entry["path"]).name) not in taken:
                picture = read(entry["path"], folder)
                picture.thumbnail((700, 700))
                planes = planes_of(picture).astype(np.float16)
                planes[..., UNSURE_ANIMALS] = name in towns["with_animals"]
                self.plain.append((planes, name.endswith(".exr")))
                self.outdoors += self.plain[-1:] * ("skyline" in entry)
        stamps = folder / "usr/share/tuxpaint/stamps"
        self.stamps = {
            kind: [read(str(file), folder, "RGBA") for each in patterns for file in sorted(stamps.resolve().glob(each))]
            for kind, patterns in towns["stamps"].items()
        }

    def views(self) -> Iterator[np.ndarray]:
        for picture in self.real * REAL_VIEWS:
            yield self.filmed(self.pasted(self.framed(*picture), self.random.integers(2)))
        for picture in (self.plain + self.outdoors) * PLAIN_VIEWS:
            yield self.filmed(self.pasted(self.framed(*picture), self.random.integers(3)))
        for _ in range(DRAWN_VIEWS):
            yield self.filmed(self.pasted(self.town(), self.random.integers(5)))

    def framed(self, planes: np.ndarray, is_panorama: bool) -> np.ndarray:
        seen = (looked_into if is_panorama else cropped)(np.moveaxis(planes, -1, 0).astype(np.float32), self.random)
        scale = (HEIGHT * WIDTH / seen[0].size) ** 0.5
        return np.dstack([cv2.resize(plane, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA) for plane in seen])

    def town(self) -> np.ndarray:
        random = self.random
        view = self.framed(*self.outdoors[random.integers(len(self.outdoors))])
        (height, width), horizon = view.shape[:2], random.uniform(0.5, 0.95)
        if random.random() < 0.6:
            facades.road(random, view, horizon - 0.03)
        floor_pixels = np.exp(random.uniform(np.log(3), np.log(110)))
        is_far = floor_pixels < 10
        for down in np.sort(horizon - is_far * random.uniform(0, 0.4, int(np.clip(100 / floor_pixels, 1, 22)))):
            facades.building(random, view, floor_pixels, (random.uniform(0, width), down * height))
        return view

    def pasted(self, view: np.ndarray, count: int) -> np.ndarray:
        random = self.random
        for kind in random.choice([*self.stamps], count):
            drawn = planes_of(self.stamps[kind][random.integers(len(self.stamps[kind]))], PLANES + 1)
            drawn = drawn[:, :: random.choice([1, -1])]
            drawn[..., CARS], drawn[..., ANIMALS] = kind == "cars", kind == "animals"
            if kind == "cars":
                grey = drawn[..., :3].mean(axis=2, keepdims=True)
                drawn[..., :3] = grey + random.random() ** 2 * (drawn[..., random.permutation(3)] - grey)
            size = np.array(drawn.shape[1::-1]) * random.uniform(40, 220) / max(drawn.shape[:2])
            middle = random.uniform((0, 0.4), (1, 0.95)) * view.shape[1::-1]
            facades.put(view, drawn, middle + size * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2)
        return view

    def filmed(self, view: np.ndarray) -> np.ndarray:
        """With a lens's softness and a codec's blocks, and with its planes first."""
        soft = cv2.GaussianBlur(np.ascontiguousarray(view[..., :3]), (0, 0), self.random.uniform(0.2, 1.0))
        quality = cv2.IMWRITE_JPEG_QUALITY, int(self.random.integers(50, 96))
        view[..., :3] = (
            cv2.imdecode(cv2.imencode(".jpg", (255 * soft.clip(0, 1)).astype(np.uint8), quality)[1], 1) / 255
        )
        return relit(np.moveaxis(view, -1, 0), self.random)


def table_of(stage: Stage) -> np.ndarray:
    views, rows = stage.views(), []
    with ThreadPoolExecutor(2) as pool:
        while some := [*islice(views, 16)]:
            rows += pool.map(lambda view: patches(view, PATCHES).astype(np.float16), some)
    return np.concatenate(rows)


def trained(table: np.ndarray) -> Iterator[tuple[str, list[float]]]:
    labels = table[:, FEATURES - 3 :]
    for name, (plane, unsure, penalty) in HEADS.items():
        used = (labels[:, UNSURE] < 0.3) & (labels[:, unsure] < 0.3)
        # What is not there is far commoner, so a third of it will do.
        used &= (labels[:, [plane, BUILDINGS]] > 0).any(axis=1) | (np.arange(len(table)) % 3 == 0)
        yield name, fitted(table[used, :FEATURES].astype(np.float32), labels[used, plane].astype(np.float32), penalty)


def main() -> None:
    arguments = footage_arguments(__doc__)
    with unpacked([*PACKAGES, "tuxpaint-stamps-default"], arguments.packages) as folder:
        table = kept(folder / "towns.pickle", lambda: table_of(Stage(folder, arguments.videos)))
    write(dict(trained(table)))


if __name__ == "__main__":
    main()
