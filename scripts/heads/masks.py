"""Turns the prompts in people.toml into labels, with SAM 2.1."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from common import listed, read
from PIL import Image, ImageDraw

from streamxfer.colour.filters import resized
from streamxfer.vision.models.loading import load_model
from streamxfer.vision.models.registry import SAM2
from streamxfer.vision.models.sam2 import Label, Point, Tokens
from streamxfer.vision.models.sam2.encoder import SIDE

# The planes that follow red, green and blue.
PERSON, FACE, SKIN, UNSURE = range(3, 7)


class Scene(NamedTuple):
    """A picture with all its labels, and each person's own planes from PERSON to SKIN."""

    planes: np.ndarray
    people: list[np.ndarray]


def planes_of(picture: Image.Image) -> np.ndarray:
    return np.moveaxis(np.atleast_3d(picture), -1, 0) / np.float32(255)


def in_pixels(percentages: Sequence[float], picture: Image.Image) -> np.ndarray:
    """A row for each point or corner."""
    return np.reshape(percentages, (-1, 2)) * picture.size / 100


def drawn(shape: str, boxes: Sequence[Sequence[float]], picture: Image.Image) -> np.ndarray:
    plane = Image.new("L", picture.size)
    for box in boxes:
        getattr(ImageDraw.Draw(plane), shape)(in_pixels(box, picture).ravel().tolist(), 255)
    return planes_of(plane)[0]


def masked(tokens: Tokens, places: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """The first two places are the corners of a box, and the rest are on what it holds."""
    labels = [Label.TOP_LEFT, Label.BOTTOM_RIGHT] + [Label.INSIDE] * (len(places) - 2)
    points = [Point(*place, label) for place, label in zip(places, labels, strict=True)]
    return np.clip(0.5 + resized(load_model(SAM2).answer(tokens, points).masks[0], shape) / 2, 0, 1)


def labels_of(person: dict[str, Any], picture: Image.Image) -> np.ndarray:
    """SAM sees a square around the person, so that a small one has a sharp edge too."""
    box = in_pixels(person["box"], picture)
    reach = 0.6 * np.ptp(box, axis=0).max()
    start, end = np.clip(box.mean(axis=0) + np.array([[-reach], [reach]]), 0, picture.size).astype(int)
    tokens = load_model(SAM2).tokens(np.asarray(picture.crop((*start, *end)).resize((SIDE, SIDE))))

    def mask(percentages: Sequence[float]) -> np.ndarray:
        plane = np.zeros(picture.size[::-1], np.float32)
        part = plane[start[1] : end[1], start[0] : end[0]]
        part[:] = masked(tokens, (in_pixels(percentages, picture) - start) / (end - start), part.shape)
        return plane

    face = drawn("ellipse", [person["face"]] if "face" in person else [], picture)
    limbs = [mask(box) * drawn("rectangle", [box], picture) for box in person.get("skin", ())]
    whole = np.max([mask([*person["box"], *np.ravel(person.get("points", []))]), *limbs], axis=0)
    return np.stack([whole, face * whole, np.max([face * whole, *limbs], axis=0)])


def length_of(video: Path) -> int:
    with av.open(str(video)) as container:
        return sum(packet.size > 0 for packet in container.demux(video=0))


def scenes(folder: Path, videos: Path) -> Iterator[Scene]:
    prompts = listed("people.toml")
    for entry in prompts["picture"]:
        path = entry["path"].removeprefix("intel:")
        if path in prompts["excerpts"] and length_of(videos / path) != prompts["excerpts"][path]:
            print(f"{path} is left out: it is not the excerpt that was labelled.", file=sys.stderr)
            continue
        picture = read(path, folder if path == entry["path"] else videos, frame=entry.get("frame", 0))
        picture = picture.crop(tuple(in_pixels(entry.get("part", (0, 0, 100, 100)), picture).ravel()))
        people = [labels_of(person, picture) for person in entry["people"]]
        labels = np.max(people, axis=0)
        unsure = drawn("rectangle", entry.get("unsure", ()), picture) * (1 - labels[:1])
        yield Scene(np.concatenate([planes_of(picture), labels, unsure]), people)
