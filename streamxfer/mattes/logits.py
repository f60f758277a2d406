"""What the model's heads say of every key frame. The model runs now and then, and optical flow carries its answer.

With hindsight the answer comes from the runs before and after a frame. Without, it comes from the last run.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from math import exp
from typing import Any, NamedTuple

import numpy as np

from streamxfer.analysis import motion
from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import Frame, block_of
from streamxfer.analysis.thumbnail import HEIGHT, WIDTH
from streamxfer.analysis.tracks import Colours, FrameView, Track
from streamxfer.colour.filters import resized
from streamxfer.colour.transform import Array
from streamxfer.vision.models.heads import clipped_logits, content_of
from streamxfer.vision.models.loading import load_model, started
from streamxfer.vision.models.registry import DINOV2

# The model runs again when this share of the picture is new or has changed, and it has not run for this long.
_RUNS_AGAIN = (0.6, 0.5), (0.25, 1.0), (0.06, 2.0)
# With hindsight it waits this many times as long. It also runs as a shot ends, if it has not for this long.
_HINDSIGHT_PATIENCE, _LAST_RUN_SECONDS = 1.5, 0.3
# A cell has changed if it is this many of the picture's deviations from what motion makes of it.
_CHANGED = 0.45
# While a shot opens, the first frames are too faint to go by for long.
_OPENING_SECONDS = 0.3
# What the model says anew takes over with this time constant.
_TAKEOVER_SECONDS = 0.3
# The log-odds of every cell before the model has run.
_NOTHING = -6.0
# The weight of a run in a cell that was out of its view, against 1 for a cell that was in it.
_UNSEEN = 0.02
# The heads whose answers are carried.
HEADS = "sky", "faces", "people"
_PLANE = HEIGHT // 2, WIDTH // 2


def head_logits(features: Array, head: str) -> Array:
    return resized(clipped_logits(features, head), _PLANE)


def _answer(view: FrameView) -> list[Array]:
    """The log-odds of every head for each patch, and the content."""
    features = load_model(DINOV2).features(view.large())
    return [np.stack([clipped_logits(features, head) for head in HEADS]), content_of(features)]


class _Carry(NamedTuple):
    """From a frame that the model saw, to another."""

    seconds: float
    seen: tuple[Array, Array]
    now: tuple[Array, Array]
    flow: Array = np.zeros((2, *_PLANE), np.float32)

    @staticmethod
    def at(view: FrameView) -> _Carry:
        return _Carry(view.frame.seconds, levels := motion.levels_of(view.restored.luma), levels)

    def to(self, here: _Carry) -> _Carry:
        return self._replace(now=here.now, flow=motion.followed(self.seen, here.now, self.flow))

    def misses(self) -> Array:
        """How far each cell is from what the flow predicts, in units of _CHANGED. Infinite if it has come into view."""
        apart = np.abs(motion.warped(self.seen[1], self.flow) - self.now[1]) / _CHANGED
        return np.where(motion.seen(self.flow), apart, np.inf)

    def is_due(self, frame: Frame, patience: float = 1.0) -> bool:
        waited = abs(frame.seconds - self.seconds)
        if frame.opening or waited < patience * _RUNS_AGAIN[0][1]:
            return frame.opening and waited >= _OPENING_SECONDS
        changed = (self.misses() > 1).mean()
        return any(changed >= share and waited >= patience * wait for share, wait in _RUNS_AGAIN)


@dataclass(frozen=True)
class ModelRuns(Track):
    """The model's answers in a clip: at the start of each shot and block, after a change, and as a shot ends."""

    model: str = DINOV2.identity
    costly = True

    def observe(self, view: FrameView, state: tuple[_Carry, FrameView] | None) -> tuple[Any, Any]:
        frame = view.frame
        if frame.is_cut:
            self.finish(state)
        if frame.restarts or (state and block_of(state[0].seconds) != block_of(frame.seconds)):
            state = None
        if not frame.is_key or view.thumbnail.is_flat:
            return None, state
        here = _Carry.at(view)
        if state and not (carry := state[0].to(here)).is_due(frame, _HINDSIGHT_PATIENCE):
            return None, (carry, view)
        return _answer(view), (here, view)

    def finish(self, state: tuple[_Carry, FrameView] | None) -> None:
        if state and self not in (frame := state[1].frame).values:
            is_old = frame.seconds - state[0].seconds >= _LAST_RUN_SECONDS
            if is_old and (state[0].misses() > 1).mean() >= _RUNS_AGAIN[-1][0]:
                frame.values[self] = _answer(state[1])


@dataclass(frozen=True)
class _Belief:
    """Without hindsight. On the last frame that the model saw: what it said, and how far the earlier belief differs."""

    seconds: float
    said: Array = field(default_factory=lambda: np.full((len(HEADS), *_PLANE), _NOTHING, np.float32))
    lingering: Array | float = 0.0
    content: Array | None = None
    carry: _Carry | None = None
    # A frame that the model is working on, and the flow from it to the last that it saw.
    asked: tuple[Future[list[Array]], _Carry, Array] | None = None


@dataclass(frozen=True)
class Logits(Track):
    """For each key frame: a plane of log-odds for each head, and the content if that is known."""

    model: str = DINOV2.identity
    stored = False

    def sources(self, hindsight: bool) -> tuple[Track, ...]:
        return (ModelRuns(), Colours()) if hindsight else ()

    def observe(self, view: FrameView, last: _Belief | None) -> tuple[Any, _Belief | None]:
        frame = view.frame
        if not frame.is_key:
            return None, last
        here, last = _Carry.at(view), last if last and not frame.restarts else _Belief(frame.seconds)
        kept = exp(-abs(frame.seconds - last.seconds) / _TAKEOVER_SECONDS)
        now = replace(
            last, seconds=frame.seconds, lingering=last.lingering * kept, carry=last.carry and last.carry.to(here)
        )
        wanted = not (now.asked or view.thumbnail.is_flat) and (now.carry is None or now.carry.is_due(frame))
        if wanted and (answer := started(lambda: _answer(view), wait=not view.tracks.live)):
            now = replace(now, asked=(answer, here, (now.carry or here).flow))
        if now.asked and now.asked[0].done():
            answer, asked, flow = now.asked
            said, content = resized(answer.result()[0], _PLANE), answer.result()[1]
            at_once = frame.is_afresh or (asked is here and now.carry is None)
            lingering = (motion.warped(now.said + now.lingering, flow) - said) * (not at_once)
            carry = asked if asked is here else asked._replace(flow=(now.carry or here).flow - flow).to(here)
            now = _Belief(frame.seconds, said, lingering, content, carry)
        return (motion.warped(now.said + now.lingering, (now.carry or here).flow), now.content), now

    def derive(self, clip: ClipTracks, block: int) -> list[Any]:
        frames = clip.block(block, self.sources(True))
        near = {frame.id: frame for frame in clip.frames(block, self.sources(True), block + 2)}
        keys = [frame for frame in near.values() if frame.is_key]
        # Of the frames that follow one, the last is the one that lasted.
        before = {f.id: near[f.previous].key for f in keys if not f.restarts and f.previous in near}
        after = {earlier: later for later, earlier in before.items()}
        own = [frame for frame in frames if frame.is_key]
        following = (near[after[frame.id]] for frame in own if frame.id in after)
        runs = [frame for frame in following if block_of(frame.seconds) > block and ModelRuns() in frame.values]
        starts = {frame.id: _Carry.at(FrameView(clip, frame)) for frame in own + runs}
        sides = _carried(own, before.get, starts), _carried([*runs, *own[::-1]], after.get, starts)
        return [_between(f, [side[f.id] for side in sides if f.id in side]) if f.is_key else None for f in frames]


_Side = tuple[list[Array], _Carry]


def _carried(keys: Iterable[Frame], nearer: Callable[[float], Any], starts: dict[float, _Carry]) -> dict[float, _Side]:
    """For each key frame, the answer of the nearest run on one side, and the way from there."""
    found: dict[float, _Side] = {}
    for frame in keys:
        if answer := frame.values.get(ModelRuns()):
            found[frame.id] = [resized(answer[0], _PLANE), answer[1]], starts[frame.id]
        elif side := found.get(nearer(frame.id)):
            found[frame.id] = side[0], side[1].to(starts[frame.id])
    return found


def _between(frame: Frame, sides: list[_Side]) -> tuple[Array, Array | None]:
    """Each side counts by its nearness in time, and by how well its flow explains the cell."""
    if not sides:
        return _Belief(0).said, None
    nearness = [1 / (abs(frame.seconds - carry.seconds) + 1e-3) for _, carry in sides]
    weights = [
        each * (_UNSEEN + 1 / (1 + carry.misses() ** 2)) for each, (_, carry) in zip(nearness, sides, strict=True)
    ]
    planes = [motion.warped(answer[0], carry.flow) for answer, carry in sides]
    mean = np.einsum("shyx,syx->hyx", planes, weights / np.sum(weights, axis=0)).astype(np.float32)
    return mean, np.average([answer[1] for answer, _ in sides], 0, nearness)


@dataclass(frozen=True)
class Content(Track):
    """What kind of thing each key frame shows."""

    model: str = DINOV2.identity

    def sources(self, hindsight: bool) -> tuple[Track, ...]:
        return (Logits(),)

    def observe(self, view: FrameView, state: None) -> tuple[Array | None, None]:
        content = view.frame.values[Logits()][1] if view.frame.is_key else None
        return None if content is None else content.astype(np.float32), None
