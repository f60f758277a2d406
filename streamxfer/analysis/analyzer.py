"""Analyses frames one at a time, in order, with no sight of what comes.

One rule deals with flashes, dropouts and false cuts: a change is provisional until it lasts. At each cut or jump in
light the state is put by, and work goes on as if the change were real. If the picture comes back in time, so does the
state, and that frame follows the one before the change.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

from streamxfer.analysis.cuts import CutDetector, change, continues, is_alike
from streamxfer.analysis.fades import blankness
from streamxfer.analysis.frame import BLOCK_SECONDS, SLACK_SECONDS, Change, Frame, block_of
from streamxfer.analysis.letterbox import LetterboxDetector
from streamxfer.analysis.light import Light, LightFollower
from streamxfer.analysis.thumbnail import Thumbnail, thumbnail
from streamxfer.analysis.tracks import FrameView, Track, Tracks
from streamxfer.analysis.trust import distance
from streamxfer.analysis.waking import Waking
from streamxfer.colour.planes import Picture

# A change that is undone within this time did not last. At most this many changes are provisional at once.
LASTS_SECONDS, _MOST_CHANGES = 0.2, 8
# A shot's first frames have no past to come back to. If the light jumps within this time, they did not last.
_FIRST_SECONDS = 0.1
# Two frames whose means and deviations are this far apart are a jump in light.
_JUMP = 20 / 255
# The interval of key frames, counted from the start of the shot or of the block, and the most frames between two.
_KEY_SECONDS, _MOST_BETWEEN_KEYS = 0.12, 64
# The smoothing of the analysis's own LightFollower, whose fades are undone before masks are found.
_SMOOTHING_SECONDS = 2.0


@dataclass
class _State:
    """The analysis as it stands after `frame`."""

    frame: Frame | None
    picture: Thumbnail
    detector: CutDetector
    waking: Waking
    # When the shot began, and when it last restarted.
    shot_seconds: float
    restart_seconds: float
    light: LightFollower = field(default_factory=lambda: LightFollower(_SMOOTHING_SECONDS))
    # The newest key frame's block and beat, and the frames since it.
    beat: tuple[int, int] = (-1, 0)
    since_key: int = 0
    tracks: dict[Track, Any] = field(default_factory=dict)


class Analyzer:
    def __init__(self, tracks: Tracks) -> None:
        self._tracks, self._letterbox = tracks, LetterboxDetector()
        self._state: _State | None = None
        # The states before recent changes, oldest first, each with the time of its change.
        self._put_by: list[tuple[_State, float]] = []
        # How many frames have come, and how many of the given cuts, removals and dissolves.
        self._count, self._passed = 0, (0, 0, 0)
        self._nothing_removed = False

    def analyse(self, picture: Picture, seconds: float, id: float, observed: Sequence[Track]) -> Frame:
        planes, area = picture.planes, self._letterbox.area(picture.planes)
        small = thumbnail(picture, area)
        state, kind = self._continued(small, seconds)
        last, restarts = state.frame, kind >= Change.RESTART
        # The edges of a title are not bars.
        if small.backdrop < 1 and not small.is_flat and (found := self._letterbox.update(planes, restarts)) != area:
            area, small = found, thumbnail(picture, found)
            state.detector.remember(small)
        frame = Frame(id, seconds, planes.area, area, picture.orientation, Light.of(small), change=kind, key=id)
        frame.nothing_removed, self._nothing_removed = self._nothing_removed and last is not None, False
        if last:
            # After a seek backwards no time has passed, as far as an average can tell.
            frame.previous, frame.elapsed_seconds = last.id, max(seconds - last.seconds, 0)
            frame.from_anchor = last.light.anchor if restarts and state.picture.is_flat else None
        if restarts:
            state.waking, state.restart_seconds = Waking.at(small), seconds
        else:
            state.waking = state.waking.after(small, frame.elapsed_seconds)
        frame.waking = state.waking.is_waking and not state.light.fades_in
        state.light = light = state.light.after(frame, frame.light, restarts, frame.waking)
        frame.fade, frame.backdrop = light.fade, light.backdrop
        frame.opening = light.fades_in or (light.afresh and not restarts)
        self._choose_key(state, frame)

        view = FrameView(self._tracks, frame, picture)
        view.thumbnail, states = small, {}
        for track in observed:
            value, states[track] = track.observe(view, state.tracks.get(track))
            if value is not None:
                frame.values[track] = value
        state.frame, state.picture, state.tracks, self._state = frame, small, states, state
        return frame

    def finish(self) -> None:
        for track, state in self._state.tracks.items() if self._state else ():
            track.finish(state)

    def _choose_key(self, state: _State, frame: Frame) -> None:
        """A jump in light may be a flash, so a key frame that is due on one is put off to the next frame."""
        last, block = state.frame, block_of(frame.seconds)
        since = frame.seconds - max(state.restart_seconds, block * BLOCK_SECONDS) + SLACK_SECONDS
        beat = block, int(since // _KEY_SECONDS)
        waits = last and frame.change == Change.JUMP and last.change != Change.JUMP and block == state.beat[0]
        is_due = (beat != state.beat and not waits) or state.since_key >= _MOST_BETWEEN_KEYS
        if last is None or state.light.afresh or is_due:
            state.beat, state.since_key = beat, 0
        else:
            frame.key, state.since_key = last.key, state.since_key + 1

    def _given_at(self, seconds: float) -> list[bool]:
        """Whether the user has a cut just before this frame, has removed one, or has a dissolve end there."""
        given, last, count = self._tracks.given, self._passed, self._count
        marks = given.added.passed(seconds, count), given.removed.passed(seconds, count)
        self._count, self._passed = count + 1, (*marks, given.dissolves_ended(seconds))
        return [now != then for now, then in zip(self._passed, last, strict=True)]

    def _continued(self, small: Thumbnail, seconds: float) -> tuple[_State, Change]:
        """The state that this frame goes on from, and how it differs from that."""
        last, (is_added, is_removed, has_dissolved) = self._state, self._given_at(seconds)
        if last is None or last.frame is None:
            return _State(None, small, CutDetector(small), Waking.at(small), seconds, seconds), Change.RESTART
        if is_added or has_dissolved:
            self._put_by, began = [], seconds if is_added else last.shot_seconds
            state = replace(last, detector=CutDetector(small), shot_seconds=began)
            return state, Change.CUT if is_added else Change.RESTART
        detector = copy(last.detector)
        cut = detector.is_cut(small, max(seconds - last.frame.seconds, 0))
        self._nothing_removed = is_removed and not cut
        changed = cut or distance(small.moments, last.picture.moments) > _JUMP

        recent = self._put_by[-_MOST_CHANGES:]
        self._put_by = [(state, at) for state, at in recent if 0 <= seconds - at <= LASTS_SECONDS]
        for number, (earlier, _) in enumerate(self._put_by):
            if _has_come_back(earlier.picture, last.picture, small, changed):
                del self._put_by[number:]
                earlier.detector.remember(small)
                return earlier, Change.NONE
        if not changed:
            last.detector = detector
            return last, Change.NONE

        self._put_by.append((last, seconds))
        state, young = replace(last, detector=detector), seconds - last.shot_seconds < _FIRST_SECONDS
        if not cut or is_removed or self._tracks.given.complete:
            return state, Change.RESTART if young and not last.light.fades_in else Change.JUMP
        state.shot_seconds, was_blank = seconds, last.detector.has_shown_nothing
        if was_blank and young:
            return state, Change.CUT_FROM_BLINK
        return state, Change.CUT_FROM_BLANK if was_blank and blankness(last.picture)[0] > 0.5 else Change.CUT


def _has_come_back(earlier: Thumbnail, last: Thumbnail, now: Thumbnail, changed: bool) -> bool:
    """Whether the picture is the earlier one again, and more like that than like the last, in light or in structure."""
    to_earlier, to_last = (distance(now.moments, each.moments) for each in (earlier, last))
    if to_earlier >= max(_JUMP, to_last / 2) or not (is_alike(earlier, now) or (changed and continues(earlier, now))):
        return False
    return to_earlier < to_last or change(earlier.luma_cells, now.luma_cells) < change(last.luma_cells, now.luma_cells)
