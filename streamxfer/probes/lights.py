"""What still shines at night. A light is judged by all its sightings for some time around, so that none blinks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from streamxfer.analysis.frame import Frame
from streamxfer.analysis.tracks import FrameView, Track, Tracks, stored_thumbnail
from streamxfer.colour.filters import blur, ramp, shrink
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Probe
from streamxfer.mattes.people import Figures
from streamxfer.mattes.sky import Sky
from streamxfer.probes import tuning
from streamxfer.probes.sightings import SUN, WHITE, Sighting, Sightings
from streamxfer.vision.models.registry import Model


@dataclass(frozen=True)
class Lights(Probe):
    """Reads a Sighting of each lamp that is on, and of the sun."""

    models = Sky.models

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return *Sky().tracks(models), *Figures().tracks(models), Sightings()

    def read(self, view: FrameView) -> list[Sighting]:
        lights = (
            [*_lasting(view)] if view.picture and _are_any_near(view.tracks, view.tracks.key_of(view.frame)) else []
        )
        return [light for light in _placed(view, lights, Sky().settled(view)) if light.sureness > 0] if lights else []


@lru_cache(maxsize=2)
def _are_any_near(tracks: Tracks, key: Frame) -> bool:
    return any(len(each.values.get(Sightings(), ())) for each, _ in tracks.windowed_keys(key, tuning.LIFE_SECONDS))


def _lasting(view: FrameView) -> Iterator[Sighting]:
    """Each light at its present position, with its sureness averaged over the key frames around."""
    window = view.tracks.windowed_keys(view.frame, tuning.LIFE_SECONDS)
    keys, weights = (
        [key for key, _ in window],
        np.array([weight * (Sightings() in key.values) for key, weight in window]),
    )
    times = np.array([key.seconds for key in keys]) - view.frame.seconds
    for chain in _chains(keys, view.canvas.size):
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
        for new in map(Sighting._make, key.values[Sightings()].tolist() if Sightings() in key.values else ()):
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

    A white lamp is also discounted if other things on the ground are clipped, such as snow or a white van. What
    people wear is no lamp.
    """
    near, whites = blur(sky, tuning.GAP_CELLS), view.settled(_burnt_in)
    for light in lights:
        whites = whites * ramp(light.distances(sky.shape), *np.add(tuning.OWN_WHITE, light.radius * min(sky.shape)))
    alone = ramp(float((whites * ramp(near, *tuning.ON_THE_GROUND)).mean()), *tuning.OTHER_WHITES)
    people = Figures().settled(view)
    for light in lights:
        weights = 1 / (1 + light.distances(sky.shape) ** 6)
        around = float((weights * near).sum() / weights.sum())
        share = ramp(around, *tuning.SKY_AROUND[int(light.kind)]) * (alone if light.kind == WHITE else 1)
        share *= ramp(float((weights * people).sum() / weights.sum()), *tuning.ON_PEOPLE) if light.kind != SUN else 1
        yield light._replace(sureness=light.sureness * float(share))


@lru_cache(maxsize=48)
def _burnt_in(key: Frame) -> Array:
    return shrink(ramp(key.fade.undone_in(stored_thumbnail(key)).rgb.min(axis=0), *tuning.BROAD_WHITE), 2)
