"""What still shines at night. A light is judged by all its sightings for some time around, so that none blinks."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.frame import Frame
from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.analysis.tracks import FrameView, stored_thumbnail
from streamxfer.colour.filters import blur, ramp, shrink
from streamxfer.colour.transform import Array
from streamxfer.operations.night import tuning
from streamxfer.operations.night.sightings import SUN, WHITE, Sighting, Sightings, keyed


class Lights(NamedTuple):
    # The plane of a guided Matte.
    plane: Array
    # What they give off, of shape (3, rows, columns).
    shine: Array


def lights_in(view: FrameView, sky: Array) -> Lights | None:
    lights = [*_lasting(view)]
    if not (lights := [light for light in _placed(view, lights, sky) if light.sureness > 0] if lights else []):
        return None
    rgb = view.frame.fade.undone_in(Thumbnail(view.proxy)).rgb
    plane, shine, shorter = np.zeros((*rgb.shape[1:], 4), np.float32), np.zeros_like(rgb), min(rgb.shape[1:])
    for light in sorted(lights, key=lambda light: light.sureness):
        (largest, edge), (times, margin, soft) = tuning.MOON, tuning.AROUND_A_LAMP
        if light.kind == SUN:
            inner, outer = (min(light.radius * shorter + 1, largest * shorter) + way * edge for way in (-1, 1))
        else:
            inner, outer = (times * light.radius * shorter + margin + more for more in (0, soft))
        weights = light.sureness * ramp(_distances(light, rgb.shape[1:]), outer, inner)
        plane += weights[..., None] * (np.array(tuning.PIXEL_KEYS[int(light.kind)], np.float32) - plane)
        burning = ramp(keyed(int(light.kind), rgb), *tuning.GLOWS)
        shine += weights * burning * (0.5 if light.kind == SUN else rgb**2)
    return Lights(plane, shine)


def _lasting(view: FrameView) -> Iterator[Sighting]:
    """Each light at its present position, with its sureness averaged over the key frames around."""
    frame, ahead, life = view.frame, view.tracks.hindsight and view.tracks.by_model, tuning.LIFE_SECONDS
    keys = [key for key in view.tracks.keys_around(frame, life, ahead) if Sightings() in key.values]
    if not any(len(key.values[Sightings()]) for key in keys):
        return
    times = np.array([key.seconds for key in keys]) - frame.seconds
    # From the past alone, a new key frame must not count all at once.
    weights = ramp(np.abs(times), life, 0) * (1 if ahead else ramp(-times, 0, life)) + 1e-6
    for chain in _chains(keys, view.size):
        seen, rows = times[[*chain]], np.array([*chain.values()])
        now = [np.interp(0, seen, rows[:, column]) for column in range(2)]
        if len(seen) > 1 and -tuning.GOES_ON_SECONDS < seen[-1] < 0 and seen[-2] < seen[-1]:
            now -= (rows[-1, :2] - rows[-2, :2]) * seen[-1] / (seen[-1] - seen[-2])
        sure = float(ramp(weights[[*chain]] @ rows[:, 4] / weights.sum(), *tuning.LASTS))
        if sure:
            yield Sighting(now[0], now[1], np.average(rows[:, 2], weights=weights[[*chain]]), rows[0, 3], sure)


def _chains(keys: list[Frame], size: tuple[int, ...]) -> list[dict[int, Sighting]]:
    """The sightings of each light, by the numbers of their key frames."""
    chains: list[dict[int, Sighting]] = []
    high, wide = (side / min(size) for side in size)
    for number, key in enumerate(keys):
        for new in map(Sighting._make, key.values[Sightings()].tolist()):
            reaches = {
                place: abs(complex((new.down - last.down) * high, (new.across - last.across) * wide))
                for place, chain in enumerate(chains)
                if number not in chain and (last := chain[max(chain)]).kind == new.kind
            }
            if reaches and min(reaches.values()) < tuning.SAME_LIGHT:
                chains[min(reaches, key=reaches.__getitem__)][number] = new
            else:
                chains.append({number: new})
    return chains


def _placed(view: FrameView, lights: list[Sighting], sky: Array) -> Iterator[Sighting]:
    """The sun has sky around it, and a white lamp has none, or it may be a gap in a tree.

    A white lamp is also discounted if other things on the ground are clipped, such as snow or a white van.
    """
    near, whites = blur(sky, tuning.GAP_CELLS), view.settled(_burnt_in)
    for light in lights:
        whites = whites * ramp(_distances(light, sky.shape), *np.add(tuning.OWN_WHITE, light.radius * min(sky.shape)))
    alone = ramp(float((whites * ramp(near, *tuning.ON_THE_GROUND)).mean()), *tuning.OTHER_WHITES)
    for light in lights:
        weights = 1 / (1 + _distances(light, sky.shape) ** 6)
        around = float((weights * near).sum() / weights.sum())
        share = ramp(around, *tuning.SKY_AROUND[int(light.kind)]) * (alone if light.kind == WHITE else 1)
        yield light._replace(sureness=light.sureness * float(share))


@lru_cache(maxsize=48)
def _burnt_in(key: Frame) -> Array:
    return shrink(ramp(key.fade.undone_in(stored_thumbnail(key)).rgb.min(axis=0), *tuning.BROAD_WHITE), 2)


def _distances(light: Sighting, shape: tuple[int, ...]) -> Array:
    down, across = (np.arange(n, dtype=np.float32) + 0.5 - float(at * n) for n, at in zip(shape, light, strict=False))
    return np.hypot(down[:, None], across)
