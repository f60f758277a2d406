"""Sorts shots into scenes, and those of a scene by camera.

Shots are linked where they show the same spots or the same things, and the strongest links make a tree for each scene.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.key_pictures import KeyPicture
from streamxfer.colour.transform import Array
from streamxfer.operations.even import tuning
from streamxfer.operations.match.matching import Scene, Shared, shared


class Shot(NamedTuple):
    """`view` holds only encoded pictures, as a film's decoded ones would not fit in memory. None for a blank shot."""

    view: Scene | None
    seconds: float

    @staticmethod
    def of(key: KeyPicture | None, seconds: float) -> Shot:
        view = Scene.of(key.rgb(), key.opaque) if key else None
        return Shot(None if view is None or view.small.is_flat else Scene(view.picture, view.colours), seconds)


class Groups:
    """`scenes` and `cameras` give each shot's, counted from 1, or None for a blank one. Cameras count by scene."""

    def __init__(self, shots: Sequence[Shot], by_model: bool, told: Callable[[], None]) -> None:
        self.shots, self.by_model, self._told = shots, by_model, told
        self.view = lru_cache(maxsize=4 * tuning.CANDIDATES)(self._view)
        # For each shot, its neighbours in its scene's tree.
        self.links: list[list[int]] = [[] for _ in shots]
        self._scene, self._camera = list(range(len(shots))), list(range(len(shots)))
        links = sorted(self._links(), reverse=True)
        for _, is_one_camera, first, second in links:
            if _join(self._camera, first, second, is_one_camera) and _join(self._scene, first, second):
                self._link(first, second)
        for _, _, first, second in links:
            if _join(self._scene, first, second):
                self._link(first, second)
        self.scenes, self.cameras = list[int | None](), list[int | None]()
        seen: dict[int, tuple[int, dict[int, int]]] = {}
        for number, shot in enumerate(shots):
            scene, cameras = seen.setdefault(self._scene[number], (len(seen) + 1, {})) if shot.view else (None, {})
            self.scenes.append(scene)
            self.cameras.append(scene and cameras.setdefault(self._camera[number], len(cameras) + 1))

    def shared(self, first: int, second: int, by_spots: bool = True) -> Shared | None:
        """Its model takes the first to the second."""
        self._told()
        return shared(self.view(first), self.view(second), self.by_model, by_spots, tuning.SAME_SCENE)

    def _link(self, first: int, second: int) -> None:
        self.links[first].append(second)
        self.links[second].append(first)

    def _view(self, number: int) -> Scene:
        bare = self.shots[number].view
        assert bare is not None
        return Scene(bare.picture, bare.colours)

    def _links(self) -> list[tuple[float, bool, int, int]]:
        """Each is its strength, whether its two shots are from one camera, and the numbers of the two."""
        numbers, contents, links = list[int](), list[Array](), []
        for number in (number for number, shot in enumerate(self.shots) if shot.view):
            self._told()
            view = self.view(number)
            content = view.content(self.by_model)
            likely = np.argsort([-content @ each for each in contents], kind="stable")[: tuning.CANDIDATES]
            for rank, other in enumerate(numbers[place] for place in likely):
                if found := self.shared(number, other, rank < tuning.ALIGNED_CANDIDATES):
                    links.append((found.strength, _is_one_camera(view, found), number, other))
            numbers.append(number)
            contents.append(content)
        return links


def _is_one_camera(view: Scene, found: Shared) -> bool:
    """A moving object biases a fit, so aligned spots are judged by medians, in thirds of level, warmth and green."""
    if found.spots is None:
        return bool(np.abs(found.model(view.sample) - view.sample).mean() < tuning.SAME_CAMERA)
    given, wanted, weights = found.spots
    middle, changes = ((each[weights >= np.median(weights)]) for each in (given + wanted, wanted - given))
    scales = middle.sum(axis=1), middle[:, 0] - middle[:, 2], middle[:, 1] - middle.mean(axis=1)
    thirds = (part for scale in scales for part in np.array_split(scale.argsort(), 3) if len(part))
    return all(np.abs(np.median(changes[part], axis=0)).mean() < tuning.SAME_CAMERA for part in thirds)


def _join(groups: list[int], first: int, second: int, wanted: bool = True) -> bool:
    """Merges the groups of two shots, if `wanted`. Returns whether anything was merged."""
    kept, gone = groups[first], groups[second]
    if wanted and kept != gone:
        groups[:] = [kept if each == gone else each for each in groups]
    return wanted and kept != gone
