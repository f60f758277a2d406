"""Gives every frame and packet a timestamp that a muxer accepts, and moves none that it need not."""

from fractions import Fraction
from math import ceil

# A step back of more than this is a new clock, as where two recordings are joined.
_NEW_CLOCK_SECONDS = 0.5


class Clock:
    """Counts in ticks of `time_base`. `least_step` is how far a repeated timestamp is moved on."""

    def __init__(self, time_base: Fraction, least_step: int = 1) -> None:
        self._new_clock_ticks = _NEW_CLOCK_SECONDS / time_base
        self._least_step = least_step
        self.restarts = self._offset = 0
        self._last: int | None = None
        self._next = 0

    def stamp(self, given: int | None, duration: int) -> int:
        ticks = self._next if given is None else given + self._offset
        if self._last is not None:
            if self._last - ticks > self._new_clock_ticks:
                self._offset += self._next - ticks
                ticks, self.restarts = self._next, self.restarts + 1
            ticks = max(ticks, self._last + self._least_step)
        self._last, self._next = ticks, ticks + duration
        return ticks


def as_ntsc(rate: Fraction, tolerance: float) -> Fraction:
    """The nearest NTSC rate, such as 24000/1001, if it is within this share of the rate. Otherwise the rate itself."""
    ntsc = Fraction(1000 * round(rate), 1001)
    return ntsc if abs(rate - ntsc) < tolerance * rate else rate


def finer(time_base: Fraction) -> Fraction:
    """A tick of at most a millisecond that divides this one, so a repeat is mended without a knock-on."""
    return Fraction(1, time_base.denominator * ceil(1000 / time_base.denominator))
