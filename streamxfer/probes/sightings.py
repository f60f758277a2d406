"""What may be a light, in one key frame: a lamp that is on, or the sun.

A lamp is small, burnt out in white or in a signal's pure red or green, and has nothing like it around it. So a cone is
none, as it is orange; nor a lane mark or litter, which are not round; nor a van or a shirt, which are large. A coloured
one also has a dark housing or plain surroundings, which a red hat in a crowd has not.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.proxy import pixels_around
from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.colour.filters import blur, ramp, shrink
from streamxfer.colour.transform import Array
from streamxfer.probes import tuning

WHITE, RED, GREEN, SUN = range(4)
_REACH = 20
_PLACES = np.indices((2 * _REACH + 1,) * 2) - _REACH


class Sighting(NamedTuple):
    """Its place is in shares of the picture between its bars, and its radius in shares of the shorter side."""

    down: float
    across: float
    radius: float
    kind: float
    sureness: float

    def distances(self, shape: tuple[int, ...]) -> Array:
        """From it, in the cells of a plane over the picture."""
        down, across = (
            np.arange(n, dtype=np.float32) + 0.5 - float(at * n) for n, at in zip(shape, self, strict=False)
        )
        return np.hypot(down[:, None], across)


def keyed(kind: int, rgb: Array) -> Array:
    """How far colours, along the first axis, are of such a light. It is not clipped."""
    *gains, offset = tuning.PIXEL_KEYS[kind]
    return (np.array(gains, np.float32) @ rgb.reshape(3, -1)).reshape(rgb.shape[1:]) + offset


@dataclass(frozen=True)
class Sightings(Track):
    """A value has a Sighting in each row."""

    version = 2

    def observe(self, view: FrameView, state: None) -> tuple[Array | None, None]:
        if not view.frame.is_key or (view.frame.opening and view.frame.fade.level < 0.5):
            return None, None
        rgb = view.large(tuning.PROXY_CELLS)
        found = [*_lamps(view, rgb), *_sun(rgb)] if min(rgb.shape[1:]) > 2 * tuning.RING_RADII[-1] else []
        return np.array(found, np.float32).reshape(-1, len(Sighting._fields)), None


def _lamps(view: FrameView, rgb: Array) -> Iterator[Sighting]:
    assert view.picture is not None
    shorter, undone = min(rgb.shape[1:]), view.frame.fade.undone
    for kind in WHITE, RED, GREEN:
        for row, column, ring in _lone_peaks(keyed(kind, rgb), tuning.STANDS_OUT[kind]):
            place = (row + 0.5) / rgb.shape[1], (column + 0.5) / rgb.shape[2]
            pixels, step = pixels_around(view.picture, view.frame.area, place, (ring + 0.5) / shorter, _REACH)
            pixels = np.moveaxis(undone(np.moveaxis(pixels, 0, -1)), -1, 0)
            core = ramp(keyed(kind, pixels), *tuning.CORE) * (np.abs(_PLACES).max(axis=0) * step * shorter <= ring + 1)
            if core.sum() < tuning.FEWEST_PIXELS:
                continue
            # A speck nearby is no part of it.
            apart = np.square(_PLACES - (_PLACES * core).sum(axis=(1, 2), keepdims=True) / (core.sum() + 1e-6)).sum(
                axis=0
            )
            core *= np.pi * apart <= tuning.CORE_REACH**2 * core.sum()
            if (area := float(core.sum())) < tuning.FEWEST_PIXELS:
                continue
            middle = (_PLACES * core).sum(axis=(1, 2)) / area
            spread = float((np.square(_PLACES - middle[:, None, None]).sum(axis=0) * core).sum()) / area + 1 / 6
            radius = (area / np.pi) ** 0.5 * step
            # A disc has the least spread for its area.
            sure = ramp(area / (2 * np.pi * spread), *tuning.ROUND[kind > WHITE]) * ramp(radius, *tuning.SMALL)
            colour = (pixels * core**4).sum(axis=(1, 2)) / (core**4).sum()
            if kind != WHITE:
                levels, radii = pixels.max(axis=0), np.sqrt(np.pi * apart / area)
                housed = ramp(np.median(levels[radii < 3]), *tuning.HOUSED)
                sure *= max(housed, ramp(levels[(radii > 3 / 2) & (radii < 3)].std(), *tuning.PLAIN))
            if sureness := float(sure * _burning(kind, colour)):
                down, across = place + middle * step * shorter / np.array(rgb.shape[1:])
                yield Sighting(down, across, radius, kind, sureness)


def _burning(kind: int, colour: Array) -> float:
    if kind == WHITE:
        return float(ramp(colour.min(), *tuning.BURNT_WHITE))
    own, other = colour[kind - RED], colour[GREEN - kind]
    return float(ramp(own, *tuning.BURNT_COLOUR) * ramp((other - colour[2]) / own, *tuning.NOT_ORANGE))


def _lone_peaks(plane: Array, lead: float) -> Iterator[tuple[int, int, int]]:
    """The cells that lead all of a ring around them, with its radius. In a crowd of them, as on foam, none counts."""
    taken: list[tuple[int, int, int]] = []
    if plane.max() < tuning.FAINTEST_CELL:
        return
    margin = tuning.RING_RADII[-1]
    padded, inner = np.pad(plane, margin, mode="edge"), np.pad(plane, margin, constant_values=-np.inf)
    for radius in tuning.RING_RADII:
        # What fills a larger ring is not diluted by its cell.
        least = tuning.FAINTEST_CELL if radius == tuning.RING_RADII[0] else tuning.CORE[0]
        cells = _leading(padded, np.flatnonzero(inner > least), radius, lead)
        for cell in cells[np.argsort(-padded.take(cells), kind="stable")].tolist():
            row, column = (each - margin for each in divmod(cell, padded.shape[1]))
            if all(max(abs(row - y), abs(column - x)) > radius for y, x, _ in taken):
                taken.append((row, column, radius))
            if len(taken) > tuning.MOST_LAMPS:
                return
    yield from taken


def _leading(padded: Array, cells: Array, radius: int, lead: float) -> Array:
    """Those of the cells that lead all of the ring around them. Its corners alone rule out most."""
    side, width = np.arange(-radius, radius + 1), padded.shape[1]
    ends = side[[0, -1]]
    for down, across in (ends, ends), (ends, side), (side, ends):
        offsets = (down[:, None] * width + across).reshape(-1, 1)
        cells = cells[padded.take(cells) - padded.take(cells + offsets).max(axis=0) > lead]
    return cells


def _sun(rgb: Array) -> Iterator[Sighting]:
    """The one round patch that is burnt out, with an even glare around it, where a cloud has wisps and gaps."""
    down, across = (np.arange(side, dtype=np.float32) for side in rgb.shape[1:])
    burnt = ramp((rgb[0] + rgb[1]) / 2, *tuning.BURNT) * ramp(down[:, None] / len(down), *tuning.SUN_HEIGHT)
    shorter, (large, small), (deviation, reach) = min(burnt.shape), tuning.SUN_RADII, tuning.SUN_SEARCH
    if (area := float(burnt.sum())) < np.pi * (large[0] * shorter) ** 2:
        return
    soft = blur(shrink(burnt, 2), deviation)
    middle, radius = 2 * np.array(np.unravel_index(soft.argmax(), soft.shape)) + 0.5, (area / np.pi) ** 0.5
    for _ in range(3):
        distance = np.sqrt(np.square(down - float(middle[0]))[:, None] + np.square(across - float(middle[1])))
        near = burnt * (distance < float(reach * radius + 1))
        middle = np.array([near.sum(axis=1) @ down, near.sum(axis=0) @ across]) / (near.sum() + 1e-6)
        radius = (near.sum() / np.pi) ** 0.5
    roundness = np.vdot(near, ramp(distance, float(radius + 1), float(radius))) / (near.sum() + 1e-6)
    sure = ramp(roundness, *tuning.SUN_SHAPE[0]) * ramp(near.sum() / area, *tuning.SUN_SHAPE[1])
    inner, outer, margin = tuning.SUN_GLARE
    if (ring := (distance > inner * radius) & (distance < outer * radius + margin)).any():
        sure *= ramp(np.ptp(np.quantile(rgb[0, ring], tuning.EVEN_GLARE[0])), *tuning.EVEN_GLARE[1])
    if sureness := float(sure * ramp(radius / shorter, *large) * ramp(radius / shorter, *small)):
        y, x = (middle + 0.5) / burnt.shape
        yield Sighting(y, x, radius / shorter, SUN, sureness)
