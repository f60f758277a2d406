"""A file's sound from any time on, for listening."""

from collections.abc import Iterator
from contextlib import suppress

import av
import numpy as np

from streamxfer.colour.transform import Array
from streamxfer.media.read.containers import open_container

RATE = 48_000
# A decoder needs some packets to settle.
_LEAD_SECONDS = 0.5
# A packet that is further than this from the end of the last comes after a gap.
_GAP_SAMPLES = RATE // 50


class Sound:
    """Its first track, as stereo at RATE. A stretch that begins where the last ended joins it without a click."""

    def __init__(self, name: str, origin_seconds: float) -> None:
        self._container, self._origin_seconds = open_container(name, 0, live=False)[0], origin_seconds
        self.has_track = bool(self._container.streams.audio)
        self._pieces: Iterator[tuple[int, Array]] = iter(())
        self._piece: tuple[int, Array] | None = None
        self._end: int | None = None

    def samples(self, seconds: float, length_seconds: float) -> Array:
        """In 16 bits, of shape (samples, 2). Where there is no sound, it is silent."""
        start, found = round(seconds * RATE), np.zeros((round(length_seconds * RATE), 2), np.int16)
        if self.has_track and start != self._end:
            self._pieces = self._from(seconds)
            self._piece = next(self._pieces, None)
        self._end = end = start + len(found)
        while self._piece and (first := self._piece[0]) < end:
            part = (samples := self._piece[1])[max(start - first, 0) : end - first]
            found[max(first - start, 0) :][: len(part)] = part
            if first + len(samples) > end:
                break
            self._piece = next(self._pieces, None)
        return found

    def close(self) -> None:
        self._pieces, self._piece, self.has_track = iter(()), None, False
        self._container.close()

    def _from(self, seconds: float) -> Iterator[tuple[int, Array]]:
        """Each with the number of its first sample."""
        stream, resampler = self._container.streams.audio[0], av.AudioResampler("s16", "stereo", RATE)
        due: int | None = None
        # Sound that cannot be decoded is left out of playback. An export says what is wrong with it.
        with suppress(av.FFmpegError, ValueError):
            self._container.seek(int((self._origin_seconds + max(seconds - _LEAD_SECONDS, 0)) * av.time_base))
            for frame in self._container.decode(stream):
                stated = due or 0 if frame.time is None else round((frame.time - self._origin_seconds) * RATE)
                due = stated if due is None or abs(stated - due) > _GAP_SAMPLES else due
                for piece in resampler.resample(frame):
                    yield due, piece.to_ndarray().reshape(-1, 2)
                    due += piece.samples
