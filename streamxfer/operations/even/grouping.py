"""Sorts shots into scenes, and those of a scene by camera.

Shots are linked where they show the same spots, person or things. The strongest links make a tree for each scene.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.key_pictures import KeyPicture
from streamxfer.colour.transform import Array
from streamxfer.operations.even import tuning
from streamxfer.operations.match.agreement import Model
from streamxfer.operations.match.matching import Scene, Shared, matched, shared


class Shot(NamedTuple):
    """`view` holds only encoded pictures, as a film's decoded ones would not fit in memory. None for a blank shot."""

    view: Scene | None
    seconds: float

    @staticmethod
    def of(key: KeyPicture | None, seconds: float) -> Shot:
        view = Scene.of(key.rgb(), key.opaque) if key else None
        return Shot(None if view is None or view.small.is_flat else Scene(view.picture, view.colours), seconds)


class Groups:
    """`scenes` and `cameras` give each shot's, counted from 1, or None for a blank one. Cameras count by scene.

    The shots in each of the `given` scenes, counted from 0, are one whatever they show. Two given scenes stay two.
    """

    def __init__(
        self, shots: Sequence[Shot], by_model: bool, told: Callable[[], None], given: Sequence[Collection[int]] = ()
    ) -> None:
        from scipy.cluster.hierarchy import DisjointSet

        self.shots, self.by_model, self._told = shots, by_model, told
        self.view = lru_cache(maxsize=4 * tuning.CANDIDATES)(self._view)
        self._given = {n: scene for scene, own in enumerate(given) for n in own if n < len(shots) and shots[n].view}
        # For each shot, its neighbours in its scene's tree.
        self.links: list[list[int]] = [[] for _ in shots]
        self._contents: dict[int, Array] = {}
        scenes, cameras = DisjointSet(range(len(shots))), DisjointSet(range(len(shots)))
        # By the root of each scene so far, the given one that it is part of.
        parts = dict(self._given)

        def join(first: int, second: int) -> bool:
            named = {parts[root] for root in (scenes[first], scenes[second]) if root in parts}
            if len(named) < 2 and scenes.merge(first, second):
                parts.update((scenes[first], each) for each in named)
                self._link(first, second)
            return scenes.connected(first, second)

        links = sorted(self._links(), reverse=True)
        for _, is_one_camera, first, second in links:
            if is_one_camera and join(first, second):
                cameras.merge(first, second)
        for _, _, first, second in links:
            join(first, second)
        joined: dict[int, list[int]] = {}
        for number, scene in self._given.items():
            if (others := joined.setdefault(scene, [])) and not scenes.connected(number, others[0]):
                join(number, max(others, key=lambda other: self._contents[other] @ self._contents[number]))
            others.append(number)
        self.scenes, self.cameras = list[int | None](), list[int | None]()
        seen: dict[int, tuple[int, dict[int, int]]] = {}
        for number, shot in enumerate(shots):
            own, known = seen.setdefault(scenes[number], (len(seen) + 1, {})) if shot.view else (None, {})
            self.scenes.append(own)
            self.cameras.append(own and known.setdefault(cameras[number], len(known) + 1))

    def model(self, first: int, second: int) -> Model:
        """From the first of two linked shots to the second. They are of one scene, however little alike they are."""
        self._told()
        found = shared(self.view(first), self.view(second), self.by_model, True, least_likeness=0)
        return (found or matched(self.view(first), [self.view(second)], self.by_model)).model

    def _link(self, first: int, second: int) -> None:
        self.links[first].append(second)
        self.links[second].append(first)

    def _view(self, number: int) -> Scene:
        bare = self.shots[number].view
        assert bare is not None
        return Scene(bare.picture, bare.colours)

    def _links(self) -> list[tuple[float, bool, int, int]]:
        """Each is its strength, whether its two shots are from one camera, and the numbers of the two."""
        numbers, contents, links = list[int](), np.empty(0), []
        for number in (number for number, shot in enumerate(self.shots) if shot.view):
            self._told()
            view = self.view(number)
            self._contents[number] = content = view.content(self.by_model)
            contents = contents if numbers else np.empty((len(self.shots), len(content)))
            likeness, is_known = contents[: len(numbers)] @ content, False
            own = self._given.get(number)
            likely = (numbers[place] for place in np.argsort(-likeness, kind="stable"))
            allowed = (other for other in likely if own is None or self._given.get(other, own) == own)
            for rank, other in enumerate(islice(allowed, tuning.CANDIDATES)):
                self._told()
                if found := shared(
                    view, self.view(other), self.by_model, rank < tuning.ALIGNED_CANDIDATES, tuning.SAME_SCENE
                ):
                    links.append((found.strength, is_one_camera := _is_one_camera(view, found), number, other))
                    # A shot that repeats an earlier one adds nothing to compare others with.
                    if is_known := is_one_camera and float(self._contents[other] @ content) > tuning.SAME_VIEW:
                        break
            if not is_known:
                contents[len(numbers)] = content
                numbers.append(number)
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
