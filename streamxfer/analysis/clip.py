"""The tracks of a file, at any time in it. A block is analysed when it is first asked for, and is then in the store."""

from __future__ import annotations

import hashlib
import threading
from bisect import bisect_right
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, wait
from itertools import count
from math import inf
from operator import attrgetter

import msgspec

from streamxfer.analysis import store
from streamxfer.analysis.analyzer import Analyzer
from streamxfer.analysis.cuts import is_dim
from streamxfer.analysis.footage import Input
from streamxfer.analysis.frame import BLOCK_SECONDS, SLACK_SECONDS, Frame, block_of
from streamxfer.analysis.letterbox import is_decided
from streamxfer.analysis.outline import Outline
from streamxfer.analysis.thumbnail import thumbnail
from streamxfer.analysis.tracks import Track, Tracks, with_sources
from streamxfer.background import in_background
from streamxfer.colour.planes import Picture
from streamxfer.models.registry import Model

# A block is analysed from the first of these times before it at which the picture is lit and its bars can be told.
_LEADS_SECONDS = 3.0, 12.0, 48.0
# When a fit goes back in time, so many blocks are analysed at once. So many ahead are quicker to decode than to seek.
_BLOCKS_AT_ONCE = 4
_BLOCKS_IN_MEMORY, _BLOCKS_AHEAD = 12, 2


class Block(msgspec.Struct, array_like=True):
    frames: list[Frame]
    is_last: bool
    # For the last: what could not be decoded on the way to it.
    damage: str | None = None


class _Closed(Exception):
    pass


class ClipTracks(Tracks):
    hindsight = True

    def __init__(self, input: Input, needs: Iterable[Track], models: frozenset[Model]) -> None:
        super().__init__(needs, models)
        self.input = input
        # Known once `frames` has reached the end.
        self.damage: str | None = None
        # Called for each frame that is analysed, on the thread that asked. It may raise.
        self.told: Callable[[float], None] = lambda seconds: None
        # Each with the tracks that are on its frames.
        self._blocks: dict[int, tuple[Block, set[Track]]] = {}
        self._pass: Generator[tuple[int, Block], None, None] | None = None
        self._next, self._observed, self._asked = 0, list[Track](), 0
        self._lock, self._closed = threading.RLock(), False
        self._taken: Frame | None = None
        self._ahead: tuple[int, Future[object]] | None = None
        # The last that was made, with the times between which it knows the shots.
        self._outline: tuple[Outline, float, float] | None = None

    def take(self, picture: Picture, seconds: float) -> Frame:
        """From the second frame on, the blocks ahead are analysed meanwhile."""
        frame = self.at(seconds)
        if self._taken and self._taken.id < frame.id < self._taken.id + 1:
            self._read_ahead(seconds)
        self._taken = frame
        return frame

    def at(self, seconds: float) -> Frame:
        """The frame that is shown then."""
        for number in range(block_of(seconds), -1, -1):
            frames = self.block(number)
            if place := bisect_right(frames, seconds + SLACK_SECONDS, key=attrgetter("seconds")):
                return frames[place - 1]
        return next(self.frames(0, self.needs))

    def frame(self, id: float | None) -> Frame | None:
        return None if id is None else self.at(id)

    def later(self, frame: Frame, seconds: float) -> Iterator[Frame]:
        line = {frame.id}
        for number in range(block_of(frame.seconds), block_of(frame.seconds + seconds) + 1):
            for each in self.block(number):
                if each.previous in line and not each.is_afresh and each.seconds <= frame.seconds + seconds:
                    line.add(each.id)
                    yield each
            if self._loaded(number, ()).is_last:
                return

    def frames(self, first_block: int, tracks: Sequence[Track], end_block: float = inf) -> Iterator[Frame]:
        for number in count(first_block):
            yield from (block := self._loaded(number, tracks)).frames
            self.damage = self.damage or block.damage
            if block.is_last or number + 1 >= end_block:
                return

    def shot_number(self, frame: Frame) -> int:
        return self.outline().shot_number(frame.seconds)

    def outline(self, seconds: float | None = None) -> Outline:
        """Of the whole clip, or of enough of it to hold the whole shot that is shown at this time."""
        ends = (-inf, inf) if seconds is None else (seconds, seconds)
        if not (self._outline and self._outline[1] <= ends[0] and ends[1] <= self._outline[2]):
            first, last = (0, inf) if seconds is None else (self._shot_ends(seconds, way) for way in (-1, 1))
            outline = Outline(self.frames(int(first), (), last + 1))
            shot = outline.shots[outline.shot_number(seconds or 0) - 1]
            ends = ends if seconds is None else (outline.seconds[shot[0]], outline.seconds[shot[-1]])
            self._outline = outline, *ends
        return self._outline[0]

    def _shot_ends(self, seconds: float, way: int) -> int:
        """The block after the first one this way that has a cut which lasts."""
        number = block_of(seconds)
        while not (number == 0 if way < 0 else self._loaded(number, ()).is_last):
            near = Outline(self.frames(max(min(number, number + way), 0), (), max(number, number + way) + 1))
            inner = (cut for cut in near.seconds[near.cuts] if block_of(cut) == number)
            if any(cut <= seconds if way < 0 else cut > seconds for cut in inner):
                return number + way
            number += way
        return number

    def _read_ahead(self, seconds: float) -> None:
        """Any error on its thread comes again when the block is asked for."""
        number = block_of(seconds)
        if not self._ahead or (self._ahead[0] != number and self._ahead[1].done()):
            self._ahead = (
                number,
                in_background(lambda: all(self.frames(number, self.needs, number + 1 + _BLOCKS_AHEAD))),
            )

    def close(self) -> None:
        self._closed = True
        if self._ahead:
            wait([self._ahead[1]])
        with self._lock:
            if self._pass:
                self._pass.close()

    def block(self, number: int, tracks: Sequence[Track] | None = None) -> list[Frame]:
        """Its frames, with these tracks on them, or with all that are needed."""
        return self._loaded(number, self.needs if tracks is None else tracks).frames

    def _loaded(self, number: int, tracks: Sequence[Track]) -> Block:
        known = self._blocks.get(number)
        if known and known[1].issuperset(tracks):
            return known[0]
        with self._lock:
            goes_back, self._asked = number == self._asked - 1, number
            if number not in self._blocks and (block := store.load((self.input.identity, number), Block)):
                self._keep(number, block, set())
            while number not in self._blocks or (missing := self._fill(number, tracks)):
                self._analyse(number, missing if number in self._blocks else [], goes_back)
            self._asked = number
            return self._blocks[number][0]

    def _fill(self, number: int, tracks: Sequence[Track]) -> list[Track]:
        """From the store and from other tracks. It returns those that must be read from pictures."""
        for track in tracks:
            if number not in self._blocks:
                return [*tracks]
            block, had = self._blocks[number]
            if track in had:
                continue
            values = store.load(self._key(number, block, track), costly=track.costly) if track.stored else None
            if values is None and not track.sources(True):
                return [track]
            if values is None:
                values = track.derive(self, number)
                if self._blocks.get(number, [None])[0] is not block:
                    return self._fill(number, tracks)
                self._save(number, block, track, values)
            for frame, value in zip(block.frames, values, strict=True):
                if value is not None:
                    frame.values[track] = value
            had.add(track)
        return []

    def _analyse(self, number: int, missing: Sequence[Track], goes_back: bool) -> None:
        """One pass reads every track that is needed, and goes on for the next block if that is asked for next."""
        wanted = [each for each in with_sources([*self.needs, *missing], True) if not each.sources(True)]
        if number in self._blocks:
            wanted = [each for each in wanted if self._fill(number, [each])]
        if not (self._pass and 0 <= number - self._next < 2 and set(wanted) <= set(self._observed)):
            first = number
            while goes_back and first > max(number + 1 - _BLOCKS_AT_ONCE, 0) and not self._is_stored(first - 1, wanted):
                first -= 1
            self._pass, self._observed = self._blocks_from(first, wanted), wanted
        running, self._pass = self._pass, None
        for made, block in running:
            self._adopt(made, block)
            if made >= number or block.is_last:
                self._pass, self._next = None if block.is_last else running, made + 1
                break
        if number not in self._blocks:
            self._keep(number, Block([], is_last=True), set())
        self._blocks[number][1].update(self._observed)

    def _is_stored(self, number: int, tracks: Sequence[Track]) -> bool:
        block = store.load((self.input.identity, number), Block)
        return bool(block) and all(store.load(self._key(number, block, t), costly=t.costly) for t in tracks)

    def _adopt(self, number: int, block: Block) -> None:
        bare = [msgspec.structs.replace(frame, values={}) for frame in block.frames]
        store.save((self.input.identity, number), msgspec.structs.replace(block, frames=bare))
        for track in self._observed:
            self._save(number, block, track, [frame.values.get(track) for frame in block.frames])
        known = self._blocks.get(number)
        if known and self._key(number, known[0], None) == self._key(number, block, None):
            for old, new in zip(known[0].frames, block.frames, strict=True):
                old.values.update(new.values)
            known[1].update(self._observed)
        else:
            self._keep(number, block, set(self._observed))

    def _keep(self, number: int, block: Block, tracks: set[Track]) -> None:
        kept = self._blocks | {number: (block, tracks)}
        self._blocks = {each: kept[each] for each in sorted(kept, key=lambda n: abs(n - number))[:_BLOCKS_IN_MEMORY]}

    def _save(self, number: int, block: Block, track: Track, values: list[object]) -> None:
        if track.stored:
            store.save(self._key(number, block, track), values, track.costly)

    def _key(self, number: int, block: Block, track: Track | None) -> object:
        """A track fits only the key frames and the bars that it was read with."""
        layout = msgspec.msgpack.encode([(frame.id, frame.key, frame.area) for frame in block.frames])
        return self.input.identity, number, track, hashlib.sha256(layout).hexdigest()

    def _blocks_from(self, number: int, tracks: list[Track]) -> Generator[tuple[int, Block], None, None]:
        remembering = [track for track in tracks if track.memory_seconds]
        start = number * BLOCK_SECONDS
        for lead in _LEADS_SECONDS:
            lead = max([lead, *(track.memory_seconds for track in remembering)])
            source = self.input.open(max(start - lead, 0))
            is_early = source and source.seconds_of(source.first) < start - 1
            if lead >= min(start, _LEADS_SECONDS[-1]) or (
                source and is_early and _can_begin(self.input.picture(source, source.first))
            ):
                break
            if source:
                source.close()
        if source is None:
            return
        analyzer, frames = Analyzer(self), list[Frame]()
        with source:
            for decoded in source.frames():
                if self._closed:
                    raise _Closed
                is_lead = block_of(seconds := source.seconds_of(decoded)) < number
                frame = analyzer.analyse(
                    self.input.picture(source, decoded), seconds, seconds, remembering if is_lead else tracks
                )
                self.told(seconds)
                while block_of(seconds) > number:
                    yield number, Block(frames, is_last=False)
                    number, frames = number + 1, []
                frames += [frame] * (not is_lead)
            analyzer.finish()
            yield number, Block(frames, is_last=True, damage=source.damage())


def _can_begin(picture: Picture) -> bool:
    small = thumbnail(picture, picture.planes.area)
    return not (small.is_flat or is_dim(small)) and is_decided(picture.planes)
