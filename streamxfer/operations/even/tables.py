"""A table for each shot: to the colours of its scene's best camera, and from there a nudge towards the other scenes."""

from __future__ import annotations

import numpy as np

from streamxfer.colour.transform import Array, lattice, lut_of
from streamxfer.operations.balance import LIGHT_MATTES
from streamxfer.operations.balance import light as balance
from streamxfer.operations.balance.casts import gains_of
from streamxfer.operations.even import Evening, tuning
from streamxfer.operations.even.grouping import Groups


def even_tables(groups: Groups) -> list[Evening]:
    shots, plain = groups.shots, lattice(tuning.POINTS).reshape(-1, 3)
    members: dict[int | None, dict[int | None, list[int]]] = {}
    for number in (number for number, shot in enumerate(shots) if shot.view):
        members.setdefault(groups.scenes[number], {}).setdefault(groups.cameras[number], []).append(number)
    standards = [_standard(groups, [*cameras.values()]) for cameras in members.values()]
    tables = [Evening()] * len(shots)
    for (root, _), gains in zip(standards, _nudges([light for _, light in standards]), strict=True):
        towards, waiting = {root: plain}, [root]
        while waiting:
            known = waiting.pop()
            for number in (each for each in groups.links[known] if each not in towards):
                # Shots of one camera get one table, so that no noise of a fit shows between them.
                model = None if groups.cameras[number] == groups.cameras[known] else groups.model(number, known)
                towards[number] = lut_of(towards[known])(model(plain)) if model else towards[known]
                waiting.append(number)
        said = _said(groups.scenes[root], len(towards), len(members[groups.scenes[root]]))
        for number, table in towards.items():
            is_left = table is plain and len(standards) == 1
            tables[number] = Evening(b"" if is_left else balance.exposed(gains, table).astype("<f2").tobytes(), said)
    return tables


def _said(scene: int | None, shots: int, cameras: int) -> str:
    if shots == 1:
        return "--even found no other shot of the scene, so it matched nothing; --scenes says which belong together"
    done = f"matched its {cameras} cameras" if cameras > 1 else "found only one camera in it"
    return f"--even joined {shots} shots as scene {scene}, and {done}"


def _standard(groups: Groups, cameras: list[list[int]]) -> tuple[int, balance.Light]:
    """The longest shot of the camera that is seen most and needs the least balancing, with its light."""
    longest = [max(numbers, key=lambda number: groups.shots[number].seconds) for numbers in cameras]
    words = LIGHT_MATTES * groups.by_model
    lights = [balance.Light.of(groups.view(number).observed(words)) for number in longest]
    merits = [
        np.log(sum(groups.shots[number].seconds for number in numbers) + 1e-3)
        - np.abs([*light.room.cast, light.exposure()]) @ tuning.FAULTS
        for numbers, light in zip(cameras, lights, strict=True)
    ]
    best = int(np.argmax(merits))
    return longest[best], lights[best]


def _nudges(lights: list[balance.Light]) -> list[Array]:
    """Gains for each scene. A small difference from the usual is taken for an accident, and a large one as meant."""
    own = np.array([[*each.room.cast, (each.room.top + each.room.mean) / 2] for each in lights]).reshape(-1, 3)
    lacks = (np.median(own, axis=0) if lights else 0) - own
    reach = np.repeat(tuning.NUDGE_REACH, (2, 1))
    steps = tuning.NUDGE * reach * np.tanh(lacks / reach)
    return [gains_of(step[:2]) * np.exp(step[2]) for step in steps]
