"""The tracks of masks that a model finds: how a stream and a clip feed their frames to a `Chain`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import Frame, block_of
from streamxfer.analysis.pictures import working_picture
from streamxfer.analysis.tracks import FrameView, Track, Tracks
from streamxfer.base.opencv import Use
from streamxfer.colour.transform import Array
from streamxfer.vision import working
from streamxfer.vision.chain import Chain
from streamxfer.vision.chain.frames import WorkingFrame
from streamxfer.vision.chain.teacher import Teacher

NO_MASK = np.zeros((1, 1), np.uint8)


@dataclass(frozen=True)
class Masks(Track):
    """A subclass gives the teacher. A value is a mask in 8 bits, which a clip packs, and then the teacher's notes."""

    version = 2
    costly = on_demand = True
    opencv_use = Use(working.USER)

    def teacher(self, tracks: Tracks, frame: Frame) -> Teacher | None:
        """For a chain that begins at this frame. None if none begins there."""
        raise NotImplementedError

    def is_for(self, frame: Frame) -> bool:
        """Whether this frame gets a mask of its own."""
        return True

    def working_frame(self, view: FrameView) -> WorkingFrame:
        assert view.picture is not None
        large, small = working.LIVE_PIXELS if view.tracks.live else (working.LARGE_PIXELS, working.MASK_PIXELS)
        return WorkingFrame.of(working_picture(view.picture, view.frame, large), view.frame.seconds, small)

    def working_frames(self, clip: ClipTracks, frames: Sequence[Frame]) -> Iterator[WorkingFrame]:
        views = (FrameView(clip, *each) for each in zip(frames, clip.pictures.of(frames), strict=False))
        return map(self.working_frame, views)

    def observe(self, view: FrameView, chain: Chain | None) -> tuple[list[Array] | None, Chain | None]:
        if (chain is None or view.frame.restarts) and (teacher := self.teacher(view.tracks, view.frame)):
            chain = Chain(teacher, waits=not view.tracks.live)
        elif chain and view.frame.change:
            # The change may not last, and the analysis then goes back to the chain as it was.
            chain = None if view.frame.is_cut else chain.forked()
        if chain and self.is_for(view.frame) and (masks := chain.add(self.working_frame(view))):
            return [*masks, *chain.teacher.notes], chain
        return None, chain

    def derive(self, clip: ClipTracks, block: int) -> list[Any]:
        """A shot that goes on ends here with the next block's first frame, so the two blocks agree on it."""
        own, found = clip.block(block, self.sources()), dict[float, list[Array]]()
        following = [
            frame for frame in clip.frames(block, self.sources(), block + 2) if block_of(frame.seconds) > block
        ]
        for shot in shots_among(own + [frame for frame in following[:1] if not frame.restarts]):
            if (frames := [*filter(self.is_for, shot)]) and block_of(frames[0].seconds) == block:
                teacher = self.teacher(clip, frames[0])
                assert teacher is not None
                joins = shot[0].previous is not None and not shot[0].restarts, block_of(frames[-1].seconds) > block
                found |= self.followed(clip, teacher, frames, self.working_frames(clip, frames), joins)
        return [found.get(frame.id) for frame in own]

    def followed(
        self,
        clip: ClipTracks,
        teacher: Teacher,
        frames: Sequence[Frame],
        pictures: Iterable[WorkingFrame],
        joins: tuple[bool, bool] = (True, False),
    ) -> dict[float, list[Any]]:
        """The values of these frames by their ids, from a chain with look-ahead."""
        chain, values = Chain(teacher, looks_ahead=True, joins=joins), list[list[Any]]()
        for frame, picture in zip(frames, pictures, strict=False):
            masks = chain.add(picture, abs(frames[-1].seconds - frame.seconds))
            if masks and self.on_demand:
                clip.report_followed(frames[max(len(values) - 1, 0)].seconds, frame.seconds, len(masks))
            values += ([working.packed(mask), *teacher.notes] for mask in masks)
            clip.tell(None)
        return {frame.id: value for frame, value in zip(frames, values, strict=True)}

    def codes(self, tracks: Tracks, frame: Frame) -> Array:
        """The frame's mask in 8 bits, over the picture between its bars."""
        return _unpacked(self, tracks.having(frame, self))


def shots_among(frames: list[Frame]) -> list[list[Frame]]:
    """A flash is a shot of its own, and the frames around it are one."""
    shots, by_frame = list[list[Frame]](), dict[float | None, list[Frame]]()
    for frame in frames:
        if frame.restarts or (shot := by_frame.get(frame.previous)) is None:
            shots.append(shot := [])
        elif flash := [each for each in shot if each.id > (frame.previous or 0)]:
            shots.append(flash)
            del shot[-len(flash) :]
        shot.append(frame)
        by_frame[frame.id] = shot
    return shots


# Light on people reads each mask some frames before its own, and a coarse matte is a mean over many key frames.
@lru_cache(maxsize=64)
def _unpacked(track: Masks, frame: Frame) -> Array:
    mask = frame.values[track][0] if frame.values.get(track) else NO_MASK
    return mask if mask.ndim == 2 else working.unpacked(mask)
