"""One pass of the analysis over a file, from the start of any block on."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence

import msgspec

from streamxfer.analysis.analyzer import Analyzer
from streamxfer.analysis.cuts import is_dim
from streamxfer.analysis.frame import BLOCK_SECONDS, Frame, block_of
from streamxfer.analysis.input import Input
from streamxfer.analysis.letterbox import is_decided
from streamxfer.analysis.thumbnail import thumbnail
from streamxfer.analysis.tracks import Track, Tracks
from streamxfer.colour.planes import Picture
from streamxfer.media.read.reader import Reader

# A pass begins at the first of these times before its block at which the picture is lit and its bars can be told.
_LEADS_SECONDS = 3.0, 12.0, 48.0


class Block(msgspec.Struct, array_like=True):
    frames: list[Frame]
    is_last: bool
    # For the last: what could not be decoded on the way to it.
    damage: str | None = None


Pass = Generator[tuple[int, Block], None, None]


def blocks_from(
    input: Input, number: int, owner: Tracks, tracks: Sequence[Track], saw: Callable[[Frame, Picture], None]
) -> Pass:
    """The numbered blocks from `number` on, with these tracks on their frames. `saw` is given each frame."""
    remembering = [track for track in tracks if track.memory_seconds]
    source = _opened(input, number * BLOCK_SECONDS, max((track.memory_seconds for track in tracks), default=0))
    if source is None:
        return
    analyzer, frames = Analyzer(owner), list[Frame]()
    with source:
        for picture, seconds in input.pictures(source):
            is_lead = block_of(seconds) < number
            frame = analyzer.analyse(picture, seconds, seconds, remembering if is_lead else tracks)
            saw(frame, picture)
            while block_of(seconds) > number:
                yield number, Block(frames, is_last=False)
                number, frames = number + 1, []
            frames += [frame] * (not is_lead)
        analyzer.finish()
        yield number, Block(frames, is_last=True, damage=source.damage())


def _opened(input: Input, start_seconds: float, least_lead_seconds: float) -> Reader | None:
    for lead in (max(each, least_lead_seconds) for each in _LEADS_SECONDS):
        source = input.open(max(start_seconds - lead, 0))
        if source is None:
            continue
        picture = input.picture(source, source.first)
        small = thumbnail(picture, picture.planes.area)
        is_clear = not (small.is_flat or is_dim(small)) and is_decided(picture.planes)
        if is_clear or lead >= min(start_seconds, _LEADS_SECONDS[-1]):
            return source
        source.close()
    return None
