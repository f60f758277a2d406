"""The tracks of a file, at any time in it. A block is analysed when it is first asked for, and is then in the store."""

from __future__ import annotations

import hashlib
import threading
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, wait
from itertools import count
from math import inf
from operator import attrgetter
from typing import Any

import msgspec

from streamxfer.analysis import store
from streamxfer.analysis.frame import SLACK_SECONDS, Frame, block_of
from streamxfer.analysis.input import Input
from streamxfer.analysis.outline import Outline
from streamxfer.analysis.passes import Block, Pass, blocks_from
from streamxfer.analysis.pictures import PictureCache
from streamxfer.analysis.tracks import Track, Tracks, with_sources
from streamxfer.base.background import in_background
from streamxfer.colour.planes import Picture
from streamxfer.colour.transform import Array
from streamxfer.edits.placing import placed
from streamxfer.vision.models.registry import Model

# When a fit goes back in time, so many blocks are analysed at once.
_BLOCKS_AT_ONCE = 4
_BLOCKS_IN_MEMORY, _BLOCKS_AHEAD = 12, 2


class _Closed(Exception):
    pass


class ClipTracks(Tracks):
    def __init__(self, input: Input, needs: Iterable[Track], models: frozenset[Model]) -> None:
        super().__init__(needs, models, placed(input.overrides.cuts))
        self.input, self._shared = input, input.shared
        # Known once `frames` has reached the end.
        self.damage: str | None = None
        # Colour rules go by the past alone, so that they give a file and a stream the same.
        self._averages_ahead = self.by_model
        # Called, from any thread, with the first and last time of each stretch that a model has followed.
        self.on_followed: Callable[[float, float], None] = lambda one, other: None
        # Which of the tracks on demand a job will ask for in a block.
        self.demanded: Callable[[int], Iterable[Track]] = lambda number: self.needs
        self._usual = tuple(track for track in self.needs if not track.on_demand)
        # The blocks in memory by number, each with the tracks that are on its frames.
        self._blocks: dict[int, tuple[Block, set[Track]]] = {}
        self.pictures = PictureCache(input, any(track.on_demand and track.stored for track in self.needs))
        self._pass: Pass | None = None
        self._first, self._next, self._observed, self._asked = 0, 0, list[Track](), 0
        self._lock, self._closed = threading.RLock(), False
        self._taken: Frame | None = None
        self._ahead: tuple[int, Future[object]] | None = None
        # The latest outline, with the times between which it holds whole shots.
        self._outline: tuple[Outline, float, float] | None = None

    def take(self, picture: Picture, seconds: float) -> Frame:
        """From the second frame on, the blocks ahead are analysed meanwhile."""
        frame = self.at(seconds)
        if self._taken and self._taken.id < frame.id < self._taken.id + 1:
            self._read_ahead(seconds)
        self._taken = frame
        return frame

    def at(self, seconds: float, tracks: Sequence[Track] | None = None) -> Frame:
        """The frame that is shown then."""
        for number in range(block_of(seconds), -1, -1):
            frames = self.block(number, tracks)
            if place := bisect_right(frames, seconds + SLACK_SECONDS, key=attrgetter("seconds")):
                return frames[place - 1]
        return next(self.frames(0, self._usual if tracks is None else tracks))

    def having(self, frame: Frame, track: Track) -> Frame:
        if track not in frame.values and (value := track.early(self, frame)) is not None:
            frame.values[track] = value
        return frame if track in frame.values else self.at(frame.seconds, (track,))

    def report_followed(self, one_seconds: float, other_seconds: float, count: int) -> None:
        self.followed = (self.followed or 0) + count
        self.on_followed(min(one_seconds, other_seconds), max(one_seconds, other_seconds))

    def starting(self, seconds: float) -> Frame:
        """The frame that `--start` picks, or the last. It has no tracks on it."""
        later = (each for each in self.frames(block_of(seconds), ()) if each.seconds >= seconds - SLACK_SECONDS)
        return next(later, None) or self.at(seconds, ())

    def frame(self, id: float | None) -> Frame | None:
        return None if id is None else self.at(id)

    def shown_at(self, seconds: float) -> Frame:
        return self.at(seconds)

    def outline_of(self, first_block: int, end_block: int) -> Outline:
        return Outline(self.frames(max(first_block, 0), (), end_block))

    def seekable(self, refusal: str) -> ClipTracks:
        return self

    def limit_reading_ahead(self, wanted: Callable[[Frame, Frame], Iterable[Track]]) -> None:
        if any(track.on_demand for track in self.needs):
            self.demanded = lambda number: wanted(frames[0], frames[-1]) if (frames := self.block(number, ())) else ()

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
        if self.given.complete:
            return 1 + self.given.added.passed(frame.seconds, 0)
        return self.outline().shot_number(frame.seconds)

    def shot_count(self) -> int:
        return super().shot_count() or len(self.outline().shots)

    def outline(self, seconds: float | None = None) -> Outline:
        """Of the whole clip, or of enough of it to hold the whole shot that is shown at this time."""
        ends = (-inf, inf) if seconds is None else (seconds, seconds)
        if not (self._outline and self._outline[1] <= ends[0] and ends[1] <= self._outline[2]):
            first, last = (0, inf) if seconds is None else (self._shot_ends(seconds, way) for way in (-1, 1))
            outline = Outline(self.frames(int(first), (), last + 1))
            shot = outline.shot_at(seconds or 0)
            ends = ends if seconds is None else (outline.seconds[shot[0]], outline.seconds[shot[-1]])
            self._outline = outline, *ends
        return self._outline[0]

    @property
    def whole_outline(self) -> Outline | None:
        """The outline of the whole clip, if that has been made or set."""
        return self._outline[0] if self._outline and self._outline[1] == -inf else None

    def read_whole(self, known: Outline | None = None) -> None:
        self._outline = known or self.outline(), -inf, inf

    def shot_span(self, seconds: float) -> tuple[float, float]:
        outline = self.outline(seconds)
        shot = outline.shot_at(seconds)
        return float(outline.seconds[shot[0]]), float(outline.seconds[shot[-1]])

    def has(self, number: int, track: Track) -> bool:
        """Whether a block's values for the track are known, in memory or in the store."""
        return (number in self._blocks and track in self._blocks[number][1]) or self._stored(number, track) is not None

    def answer(self, track: Track, pixels: Array, work: Callable[[], list[Array]]) -> list[Array]:
        key = self.input.identity, track, hashlib.sha256(pixels.data).hexdigest()
        if (found := store.load(key, costly=True, shared=self._shared)) is None:
            store.save(key, found := work(), costly=True, shared=self._shared)
        return list(found)

    def derive(self, track: Track, number: int) -> list[Any]:
        return track.derive(self, number)

    def _shot_ends(self, seconds: float, way: int) -> int:
        """Searches back (-1) or ahead (1) for a lasting cut. Gives the block one beyond the cut's, or the end block."""
        number = block_of(seconds)
        while not (number == 0 if way < 0 else self._loaded(number, ()).is_last):
            near = self.outline_of(min(number, number + way), max(number, number + way) + 1)
            inner = (cut for cut in near.seconds[near.cuts] if block_of(cut) == number)
            if any(cut <= seconds if way < 0 else cut > seconds for cut in inner):
                return number + way
            number += way
        return number

    def _read_ahead(self, seconds: float) -> None:
        """An error on the background thread is dropped: it is raised again when the block is asked for."""
        number = block_of(seconds)
        if not self._ahead or (self._ahead[0] != number and self._ahead[1].done()):
            self._ahead = number, in_background(lambda: self._load_from(number))

    def _load_from(self, first: int) -> None:
        for number in range(first, first + 1 + _BLOCKS_AHEAD):
            block = self._loaded(number, self._usual)
            self._loaded(number, [*self.demanded(number)])
            self.damage = self.damage or block.damage
            if block.is_last:
                return

    def close(self) -> None:
        self._closed = True
        if self._ahead:
            wait([self._ahead[1]])
        with self._lock:
            if self._pass:
                self._pass.close()

    def block(self, number: int, tracks: Sequence[Track] | None = None) -> list[Frame]:
        """Its frames, with these tracks on them, or with all that are needed and not on demand."""
        return self._loaded(number, self._usual if tracks is None else tracks).frames

    def _loaded(self, number: int, tracks: Sequence[Track]) -> Block:
        known = self._blocks.get(number)
        if known and known[1].issuperset(tracks):
            return known[0]
        while not self._lock.acquire(timeout=0.2):
            self.tell(None)
        try:
            goes_back = number == self._asked - 1
            while not (block := self._filled(number, tracks)):
                self._analyse(number, tracks, goes_back)
            self._asked = number
            return block
        finally:
            self._lock.release()

    def _filled(self, number: int, tracks: Sequence[Track]) -> Block | None:
        """From memory, the store and other tracks. None if pictures must be read for it."""
        if number not in self._blocks and (stored := store.load(self._key(number), Block, shared=self._shared)):
            self._keep(number, stored, set())
        block, had = self._blocks.get(number, (None, set()))
        if block is None:
            return None
        for track in (each for each in tracks if each not in had):
            if (values := self._stored(number, track)) is None:
                if not track.is_derived:
                    return None
                values = self.derive(track, number)
                self.input.version.require_unchanged()
                # Deriving may have read so far afield that the block has left memory.
                if _layout(self._blocks.get(number, [block])[0]) != _layout(block):
                    return self._filled(number, tracks)
                self._keep(number, block, had)
                self._save(number, block, track, values)
            for frame, value in zip(block.frames, values, strict=True):
                frame.values.update({} if value is None else {track: value})
            had.add(track)
        return block

    def _analyse(self, number: int, tracks: Sequence[Track], goes_back: bool) -> None:
        """One pass reads every track that is lacking, and goes on if the next block lacks the same."""
        read = [each for each in with_sources([*self.needs, *tracks]) if not each.is_derived]

        def lacking(number: int) -> list[Track]:
            had = self._blocks[number][1] if number in self._blocks else ()
            return [track for track in read if track not in had and self._stored(number, track) is None]

        wanted, first = lacking(number), number
        if not (self._pass and (self._next, self._observed) == (number, wanted)):
            while goes_back and first > max(number + 1 - _BLOCKS_AT_ONCE, 0) and lacking(first - 1) == wanted:
                first -= 1
            self._pass, self._observed = blocks_from(self.input, first, self, wanted, self._saw), wanted
        running, self._pass, self._first = self._pass, None, number
        for made, block in running:
            self._adopt(made, block)
            if made == number:
                self._pass, self._next = running, made + 1
                return
        # It lies past the end.
        self._keep(number, Block([], is_last=True), set(read))

    def _saw(self, frame: Frame, picture: Picture) -> None:
        """What is followed gets the picture from here, so that it is not decoded again."""
        if block_of(frame.seconds) >= self._first:
            self.pictures.keep(frame, picture)
        self.tell(frame.seconds)

    def _adopt(self, number: int, block: Block) -> None:
        self.input.version.require_unchanged()
        bare = [msgspec.structs.replace(frame, values={}) for frame in block.frames]
        store.save(self._key(number), msgspec.structs.replace(block, frames=bare), shared=self._shared)
        for track in self._observed:
            self._save(number, block, track, [frame.values.get(track) for frame in block.frames])
        known, had = self._blocks.get(number, (block, set()))
        if _layout(known) != _layout(block):
            known, had = block, set()
        for old, new in zip(known.frames, block.frames, strict=True):
            old.values.update(new.values)
        had.update(self._observed)
        self._keep(number, known, had)

    def _keep(self, number: int, block: Block, tracks: set[Track]) -> None:
        kept = self._blocks | {number: (block, tracks)}
        self._blocks = {each: kept[each] for each in sorted(kept, key=lambda n: abs(n - number))[:_BLOCKS_IN_MEMORY]}
        # What is read and not stored is large, and only there to derive other tracks from.
        for far, had in (each for n, each in self._blocks.items() if abs(n - number) > _BLOCKS_AT_ONCE):
            for track in [each for each in had if not (each.stored or each.is_derived)]:
                had.remove(track)
                for frame in far.frames:
                    frame.values.pop(track, None)

    def _stored(self, number: int, track: Track) -> list[object] | None:
        found = track.stored and store.load(self._key(number, track), costly=track.costly, shared=self._shared)
        layout, values = found or (None, None)
        return values if number not in self._blocks or layout == _layout(self._blocks[number][0]) else None

    def _save(self, number: int, block: Block, track: Track, values: list[object]) -> None:
        if track.stored:
            store.save(self._key(number, track), (_layout(block), values), track.costly, self._shared)

    def _key(self, number: int, track: Track | None = None) -> object:
        return self.input.identity, number, track

    def tell(self, seconds: float | None) -> None:
        if self._closed:
            raise _Closed
        self.told(seconds)


def with_shots(tracks: Tracks, input: Input) -> ClipTracks:
    """A grader's own tracks or, if its look reads nothing ahead, some that find the input's cuts alone."""
    return tracks if isinstance(tracks, ClipTracks) else ClipTracks(input, (), frozenset())


def _layout(block: Block) -> bytes:
    """A track fits only the key frames and the bars that it was read with."""
    return hashlib.sha256(
        msgspec.msgpack.encode([(frame.id, frame.key, frame.area) for frame in block.frames])
    ).digest()
