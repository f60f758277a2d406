"""The tracks of a town's lights, for a clip and for a stream."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import BLOCK_SECONDS, Frame, block_of
from streamxfer.analysis.masks import shots_among
from streamxfer.analysis.pictures import working_picture
from streamxfer.analysis.tracks import FrameView, Track, Tracks
from streamxfer.base.opencv import Use, opencv
from streamxfer.colour.filters import ramp
from streamxfer.colour.planes import Picture
from streamxfer.colour.transform import Array
from streamxfer.mattes.coarse import HeadMasks, town_odds
from streamxfer.probes import tuning
from streamxfer.probes.practicals.choosing import Shown, Town, shown
from streamxfer.probes.practicals.finding import Candidate, found_in
from streamxfer.probes.practicals.following import Followed, Grey, followed
from streamxfer.vision import working
from streamxfer.vision.models.registry import DINOV2

_HEADS = HeadMasks("sky")


class _Stream(NamedTuple):
    town: Town
    picture: Grey
    # A search that is going on, with the picture that it is of, and some of those since.
    coming: tuple[Future[list[Candidate]], list[Grey]] | None


@dataclass(frozen=True)
class ShownLights(Track):
    """Only where the coarse heads see buildings or cars, so that open country costs nothing."""

    stored = False
    on_demand = True
    opencv_use = Use(working.USER)

    def sources(self) -> tuple[Track, ...]:
        return (_HEADS,)

    def derive(self, clip: ClipTracks, block: int) -> list[Any]:
        """Where a long shot's lights are chosen again, the old ones go out once the new are on."""
        frames, parts = clip.block(block, self.sources()), dict[float, list[Shown]]()
        for shot in shots_among(frames):
            own, before = _origin(clip, shot), _shot_before(clip, shot)
            for origin in {own, before and _origin(clip, before)} - {None}:
                assert isinstance(origin, float)
                for frame in _with_lights(clip, origin, block):
                    lights = Shown(*frame.values[ShotLights(origin)][0])
                    left = (
                        1 if origin == own else ramp(frame.seconds - block * BLOCK_SECONDS, *tuning.GOING_OUT_SECONDS)
                    )
                    parts.setdefault(frame.id, []).append(lights._replace(levels=left * lights.levels))
        return [Shown.joined(parts[frame.id]) if frame.id in parts else None for frame in frames]

    def observe(self, view: FrameView, state: _Stream | None) -> tuple[Shown | None, _Stream | None]:
        """A stream cannot go back, so what is found after a shot's first frame fades in."""
        frame, state = view.frame, None if view.frame.restarts else state
        if not (view.picture and ((state and len(state.town.lights.poses)) or _is_town(view.tracks, [frame]))):
            return None, None
        pixels, picture = _pictures(view.picture, frame, state and state.picture)
        town = state.town.moved(state.picture, picture, frame.elapsed_seconds) if state else Town()
        coming = state.coming if state else None
        due = None if coming else _search_due(view.tracks, town, frame, picture)
        if due is not None and (search := view.tracks.ask_model(lambda: found_in(pixels, bool(due)))):
            coming, town = (search, [picture]), _searched(town, frame, due)
        if coming and coming[0].done():
            since_seconds = -np.inf if frame.restarts else frame.seconds
            new = town.new_among(coming[0].result(), coming[1][0], since_seconds)
            for last, following in pairwise([*coming[1], picture] if coming[1][0] is not picture else []):
                new = followed(new, last, following, 1e-3)[0]
                new = new.taken(new.unseen_seconds == 0)
            coming, town = None, town._replace(lights=town.lights.beside(new))
        elif coming and frame.is_key:
            coming = coming[0], [*coming[1][: tuning.MOST_CAUGHT_UP], picture]
        return shown(town.lights, picture.sharp.shape, frame.seconds), _Stream(town, picture, coming)


@dataclass(frozen=True)
class ShotLights(Track):
    """Those of one shot, from the frame at `seconds` on. A block's last value also hands the Town to the next."""

    seconds: float
    model: str = DINOV2.identity
    costly = True

    def sources(self) -> tuple[Track, ...]:
        return (_HEADS,)

    def derive(self, clip: ClipTracks, block: int) -> list[Any]:
        frames = clip.block(block, self.sources())
        shots, town, before = shots_among(frames), Town(), []
        shot = next((each for each in shots if each[0].seconds == self.seconds), shots[0])
        if shot[0].seconds != self.seconds:
            assert shot[0].previous is not None
            before = [clip.at(shot[0].previous, (self,))]
            lights, *rest = before[0].values[self][1]
            town = Town(Followed(*lights), *rest)
        values = dict(zip((frame.id for frame in shot), _through(clip, town, before, shot), strict=True))
        return [values.get(frame.id) for frame in frames]


def _through(clip: ClipTracks, town: Town, before: list[Frame], shot: list[Frame]) -> list[list[Any]]:
    """What a search finds is also followed backwards, so that a window is lit already as it comes into view."""
    parts, past, picture = list[list[Shown]](), deque[tuple[Frame, Array]](maxlen=tuning.MOST_FRAMES_BACK), None
    for frame, given in zip(before + shot, clip.pictures.of(before + shot), strict=False):
        last, (pixels, picture) = picture, _pictures(given, frame, picture)
        if frame in before:
            continue
        town = town.moved(last, picture, frame.elapsed_seconds) if last else town
        parts.append([shown(town.lights, picture.sharp.shape, frame.seconds)])
        if (with_windows := _search_due(clip, town, frame, picture, frame is shot[-1])) is not None:
            earliest = past[0][0] if past else frame
            since_seconds = -np.inf if earliest.restarts else earliest.seconds
            new = town.new_among(found_in(pixels, with_windows), picture, since_seconds)
            town = _searched(town, frame, with_windows)._replace(lights=town.lights.beside(new))
            for own, lights in zip(reversed(parts), _backwards(new, frame, picture, past), strict=False):
                own.append(lights)
        past.append((frame, picture.sharp))
        clip.tell(None)
    values: list[list[Any]] = [[Shown.joined(each)] for each in parts]
    values[-1].append(town)
    return values


def _backwards(new: Followed, frame: Frame, picture: Grey, past: Sequence[tuple[Frame, Array]]) -> Iterator[Shown]:
    yield shown(new, picture.sharp.shape, frame.seconds)
    for earlier, sharp in reversed(past):
        if not len(new.poses):
            return
        later, picture = picture, Grey.of(sharp)
        new, frame = followed(new, later, picture, frame.elapsed_seconds)[0], earlier
        yield shown(new, sharp.shape, frame.seconds)


def _pictures(picture: Picture, frame: Frame, last: Grey | None) -> tuple[Array, Grey]:
    """The working picture and its grey, at the size of the last, since bars may come and go."""
    cv2, pixels = opencv(working.USER), working_picture(picture, frame)
    pixels = working.scaled(pixels, last.sharp.shape[::-1]) if last else pixels
    return pixels, Grey.of(cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY))


def _search_due(tracks: Tracks, town: Town, frame: Frame, picture: Grey, is_last: bool = False) -> bool | None:
    """None if no search is due, and otherwise whether it is for windows as well as for cars."""
    buildings, cars = town_odds(tracks.key_of(frame), _HEADS)
    waited_seconds = frame.seconds - town.searched_seconds
    if (frame.opening and frame.fade.level < 0.5) or not (is_last or waited_seconds > tuning.SEARCH_SECONDS[0]):
        return None
    if buildings > tuning.TOWN_ODDS[0] and town.news(picture.sharp.shape) > tuning.NEW_VIEW[is_last]:
        return True
    return False if cars > tuning.TOWN_ODDS[1] and waited_seconds > tuning.SEARCH_SECONDS[1] else None


def _searched(town: Town, frame: Frame, with_windows: bool) -> Town:
    return Town(town.lights, np.eye(3) if with_windows else town.motion, frame.seconds)


def _is_town(tracks: Tracks, frames: Sequence[Frame]) -> bool:
    return any((town_odds(tracks.key_of(each), _HEADS) > tuning.TOWN_ODDS).any() for each in frames)


def _shot_before(clip: ClipTracks, shot: list[Frame]) -> list[Frame] | None:
    """The same shot's frames in the block before, if it goes on from there."""
    first = shot[0]
    if first.restarts or first.previous is None or block_of(first.previous) == block_of(first.seconds):
        return None
    shots = shots_among(clip.block(block_of(first.previous), (_HEADS,)))
    return next((each for each in shots if each[-1].id == first.previous), None)


def _origin(clip: ClipTracks, shot: list[Frame]) -> float | None:
    """The time from which these frames' lights are followed: where the town began, unless that is too far back.

    A clip is divided into turns. A town that began before the last turn gets new lights with each, to bound a seek.
    """

    def found() -> float | None:
        if not _is_town(clip, shot):
            return None
        first, block = shot, block_of(shot[0].seconds)
        for _ in range(tuning.TURN_BLOCKS + 1):
            if not ((before := _shot_before(clip, first)) and _is_town(clip, before)):
                return first[0].seconds
            if block % tuning.TURN_BLOCKS:
                return _origin(clip, before)
            first = before
        return shot[0].seconds

    return clip.remembered((ShotLights, shot[0].id), found)


def _with_lights(clip: ClipTracks, origin: float, block: int) -> list[Frame]:
    """Blocks are derived in order, so that none nests deep."""
    track, first = ShotLights(origin), block_of(origin)
    known = next((number for number in range(block, first, -1) if clip.has(number, track)), first)
    for number in range(known, block):
        clip.block(number, (track,))
    return [frame for frame in clip.block(block, (track,)) if track in frame.values]
