"""Makes many views of few people: moved, recoloured, and put before other backgrounds among other things.

A view has the planes of a scene, and then SKIN_LIKE.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import cv2
import numpy as np
from common import cropped, listed, looked_into, read, relit
from masks import FACE, PERSON, SKIN, UNSURE, Scene, planes_of

from streamxfer.colour.filters import resized

T = TypeVar("T")
Shape = tuple[int, int]
# What lies near a face and has its colour, but is not labelled as skin: mostly necks and ears, and some fair hair.
SKIN_LIKE = UNSURE + 1
PLANES = SKIN_LIKE + 1
FRAMES = [(238, 420), (238, 420), (266, 364), (364, 266)]
CROPS = [(252, 252), (252, 252), (294, 224), (336, 196)]
# The kinds of view that stand for a crop around a person. The others stand for whole frames.
CROPPED = "close", "limbs"


class Figure(NamedTuple):
    """One person, in the planes of their scene. A box is the top left and the bottom right, each down and across."""

    scene: np.ndarray
    alone: np.ndarray
    box: np.ndarray
    face: np.ndarray | None


def box_of(mask: np.ndarray) -> np.ndarray | None:
    places = np.argwhere(mask > 0.5)
    return np.array([places.min(axis=0), places.max(axis=0) + 1]) if len(places) else None


def skin_like(rgb: np.ndarray, labels: np.ndarray) -> np.ndarray:
    person, face, skin = labels
    near = np.zeros_like(face)
    if (box := box_of(face)) is not None:
        (top, left), (bottom, right) = np.maximum(box + np.ptp(box, axis=0) * [[-0.2, -0.3], [0.6, 0.3]], 0).astype(int)
        near[top:bottom, left:right] = 1
        stops = np.log2(rgb + 0.03) - np.log2(np.median(rgb[:, face > 0.5], axis=1) + 0.03)[:, None, None]
        near *= (np.ptp(stops, axis=0) < 0.45) & (np.abs(stops.mean(axis=0)) < 0.9)
    return near * person * (1 - skin)


def figures_of(scene: Scene) -> list[Figure]:
    rgb = scene.planes[:3]
    alike = [skin_like(rgb, labels)[None] for labels in scene.people]
    whole = np.concatenate([scene.planes, np.max(alike, axis=0)])
    return [
        Figure(whole, np.concatenate([rgb, labels, 0 * like, like]), box_of(labels[0]), box_of(labels[1]))
        for labels, like in zip(scene.people, alike, strict=True)
    ]


def is_full_length(figure: Figure) -> bool:
    tall, wide = np.ptp(figure.box, axis=0)
    return bool(figure.box[1, 0] < 0.995 * figure.alone.shape[1] and tall > max(0.65 * wide, 120))


def limbs_of(figure: Figure) -> np.ndarray:
    return figure.alone[SKIN] - figure.alone[FACE] > 0.5


def unlabelled(rgb: np.ndarray) -> np.ndarray:
    return np.concatenate([rgb, np.zeros((PLANES - 3, *rgb.shape[1:]), np.float32)])


def moved(
    planes: np.ndarray, source: np.ndarray, target: np.ndarray, scale: float, degrees: float, shape: Shape, border: int
) -> np.ndarray:
    """Scaled and turned about `source`, which comes to lie at `target`."""
    if scale < 0.7:
        size = np.maximum(np.rint(np.array(planes.shape[1:]) * scale), 2).astype(int)
        planes = np.stack([cv2.resize(plane, size[::-1], interpolation=cv2.INTER_AREA) for plane in planes])
        source, scale = source * scale, 1
    matrix = cv2.getRotationMatrix2D(source[::-1].tolist(), degrees, scale)
    matrix[:, 2] += (target - source)[::-1]
    return np.stack([cv2.warpAffine(plane, matrix, shape[::-1], borderMode=border) for plane in planes])


class Stage:
    def __init__(self, folder: Path, scenes: Sequence[Scene]) -> None:
        self.random = np.random.default_rng(0)
        labels, nobody = listed("labels.toml"), listed("people.toml")["nobody"]
        self._figures = [figure for scene in scenes for figure in figures_of(scene)]
        self._faces = [figure for figure in self._figures if figure.face is not None]
        self._upright = [figure for figure in self._figures if is_full_length(figure)]
        self._bare = [figure for figure in self._figures if limbs_of(figure).sum() > 0.025 * figure.alone[PERSON].sum()]
        self._backdrops = []
        for path in labels["plain"] + [entry["path"] for entry in labels["picture"] if "faces" not in entry]:
            if (name := Path(path).name) not in nobody["but"]:
                times = 3 if name in nobody["hard"] or name.endswith(".exr") else 1
                self._backdrops += [(read(path, folder), name.endswith(".exr"))] * times
        stamps = folder / "usr/share/tuxpaint/stamps"
        self._things = [
            read(str(file.relative_to(folder)), folder, "RGBA")
            for pattern in nobody["things"]
            for file in sorted(stamps.glob(pattern))
        ]

    def view(self, kind: str) -> np.ndarray:
        """Each kind has a method of its name."""
        view = getattr(self, f"_{kind}")(self._any(CROPS if kind in CROPPED else FRAMES))
        return self._worn(view[..., :: self._any([1, -1])])

    def _any(self, choices: Sequence[T]) -> T:
        return choices[self.random.integers(len(choices))]

    def _between(self, least: float, most: float) -> float:
        return float(np.exp(self.random.uniform(np.log(least), np.log(most))))

    def _empty(self, shape: Shape) -> np.ndarray:
        picture, is_panorama = self._any(self._backdrops)
        rgb = (looked_into if is_panorama else cropped)(planes_of(picture), self.random)
        view = unlabelled(resized(rgb, shape))
        for _ in range(self._any([0, 0, 1, 2])):
            thing = planes_of(self._any(self._things))
            size, place = np.array(thing.shape[1:]), self.random.uniform(0.15, 0.85, 2) * shape
            scale = self._between(0.25, 1.1) * shape[0] / size.max()
            thing = moved(thing, size / 2, place, scale, self.random.normal(0, 8), shape, cv2.BORDER_CONSTANT)
            view[:3] += thing[3] * (thing[:3] - view[:3])
        return view

    def _filmed(self, shape: Shape) -> np.ndarray:
        figure = self._any(self._figures)
        scale = max(np.divide(shape, figure.scene.shape[1:])) * self._between(1, 2)
        return self._in_scene(figure, self.random.uniform(*figure.box), scale, shape)

    def _in_scene(self, figure: Figure, middle: np.ndarray, scale: float, shape: Shape) -> np.ndarray:
        half = np.divide(shape, 2)
        middle = np.clip(middle, half / scale, figure.scene.shape[1:] - half / scale)
        turn = self.random.normal(0, 4)
        return self._recoloured(moved(figure.scene, middle, half, scale, turn, shape, cv2.BORDER_REFLECT))

    def _pasted(self, shape: Shape) -> np.ndarray:
        view = self._empty(shape)
        for height in sorted(self._between(0.2, 1.4) * shape[0] for _ in range(self._any([1, 2, 2, 3]))):
            figure = self._any(self._figures)
            tall = np.ptp(figure.box[:, 0])
            height, place = min(height, 3 * tall), self.random.uniform((0.35, 0.1), (0.7, 0.9)) * shape
            if figure.box[1, 0] > 0.97 * figure.alone.shape[1]:
                # Whoever was cut off by their own frame is cut off by this one.
                place[0] = shape[0] - 0.45 * height
            turn = self.random.normal(0, self._any([6, 6, 6, 40]))
            self._paste(view, figure, figure.box.mean(axis=0), place, height / tall, turn)
        return view

    def _standing(self, shape: Shape) -> np.ndarray:
        """People from head to foot, for the sake of their legs."""
        view = self._empty(shape)
        for across in self.random.permutation([0.15, 0.38, 0.62, 0.85])[: self._any([1, 2, 3, 4])]:
            figure = self._any(self._upright)
            scale = self._between(0.3, 1.3) * shape[0] / np.ptp(figure.box[:, 0])
            place = np.multiply(shape, (self.random.uniform(0.3, 0.6), across))
            self._paste(view, figure, figure.box.mean(axis=0), place, scale, self.random.normal(0, 10))
        return view

    def _limbs(self, shape: Shape) -> np.ndarray:
        """Bare arms, hands and knees, pointing any way."""
        figure, view = self._any(self._bare), self._empty(shape)
        source = (self._any(np.argwhere(limbs_of(figure))) + figure.box.mean(axis=0)) / 2
        scale = self._between(0.7, 1.8) * shape[0] / np.ptp(figure.box, axis=0).max()
        self._paste(view, figure, source, np.divide(shape, 2), scale, self.random.normal(0, self._any([10, 50])))
        return view

    def _close(self, shape: Shape) -> np.ndarray:
        figure = self._any(self._any([self._faces, self._faces, self._figures]))
        if figure.face is None:
            (top, left), (bottom, right) = figure.box
            share = self.random.uniform(0.4, 1.1)
            scale = shape[0] / (share * (bottom - top))
            source, place = np.array([top, (left + right) / 2]), np.multiply(shape, (0.08, 0.5))
        else:
            tall = np.ptp(figure.face[:, 0])
            # Nobody is shown much smaller than the crop, nor a small face so large that it is a blur.
            least = max(24 / tall, 0.6 * shape[0] / np.ptp(figure.box[:, 0]))
            scale = self._between(least, max(least, min(170 / tall, 5)))
            source, place = figure.face.mean(axis=0), self.random.uniform((0.2, 0.3), (0.45, 0.7)) * shape
        if scale >= max(np.divide(shape, figure.scene.shape[1:])) and self.random.random() < 0.5:
            return self._in_scene(figure, source + (np.divide(shape, 2) - place) / scale, scale, shape)
        view = self._empty(shape)
        self._paste(view, figure, source, place, scale, self.random.normal(0, self._any([8, 8, 30])))
        return view

    def _paste(
        self, view: np.ndarray, figure: Figure, source: np.ndarray, place: np.ndarray, scale: float, degrees: float
    ) -> None:
        front = self._recoloured(
            moved(figure.alone, source, place, scale, degrees, view.shape[1:], cv2.BORDER_CONSTANT)
        )
        front[:3] = np.clip(front[:3] * self._between(0.7, 1.2), 0, 1) * front[PERSON]
        view *= 1 - front[PERSON]
        view += front

    def _recoloured(self, view: np.ndarray) -> np.ndarray:
        """Other clothes, at times beige or patterned, and darker skin."""
        rgb, skin = view[:3], np.minimum(view[SKIN] + view[SKIN_LIKE], 1)
        if self.random.random() < 0.6:
            colour = self._any([self.random.uniform(0.05, 1, 3), self.random.uniform(0.3, 1, 3), (0.9, 0.75, 0.6)])
            cloth = np.reshape(colour, (3, 1, 1))
            if self.random.random() < 0.3:
                cloth = 0.3 * cloth + resized(planes_of(self._any(self._backdrops)[0]), skin.shape)
            clothes = np.maximum(view[PERSON] - skin, 0)
            if (face := box_of(view[FACE])) is not None:
                clothes[: face[1, 0]] = 0
            rgb += clothes * (np.clip(cloth * rgb.mean(axis=0) ** self.random.uniform(0.35, 1), 0, 1) - rgb)
        if self.random.random() < 0.45:
            darker = self.random.uniform(0.3, 0.8) ** np.reshape([0.85, 1.05, 1.2], (3, 1, 1))
            rgb *= 1 + (darker - 1) * cv2.GaussianBlur(skin, (0, 0), 1.5)
        return view

    def _worn(self, view: np.ndarray) -> np.ndarray:
        """Relit, and at times dim, blurred or noisy."""
        if self.random.random() < 0.7:
            view = relit(view, self.random)
        rgb = view[:3] * self._any([1, 1, 1, 1, 1, self.random.uniform(0.35, 0.7)])
        if self.random.random() < 0.25:
            width = self.random.uniform(0.5, 1.8)
            rgb = np.stack([cv2.GaussianBlur(plane, (0, 0), width) for plane in rgb])
        rgb += self.random.normal(0, self._any([0, 0, 0.006, 0.02]), rgb.shape)
        return np.clip(np.concatenate([rgb, view[3:]]), 0, 1).astype(np.float32)
