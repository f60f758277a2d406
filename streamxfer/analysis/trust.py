"""How far each frame of a run is believed: by how much it shows, and by how long its difference has lasted."""

from __future__ import annotations

from math import dist, exp

from streamxfer.colour.statistics import Moments

# Distances are between the RGB means and deviations of two frames.
# A frame this near the average counts in full. Further off it counts less, the further it is.
_NEAR = 2.5 / 255
# A difference that has lasted this long is real. It outlasts a person walking past the lens.
_PATIENCE_SECONDS = 0.8
# Confidence counts against the best there has been, which is forgotten with this time constant. So a slate between
# two scenes is graded as they are, and a clip of nothing but slates by its own colours.
_MEMORY_SECONDS = 2.0
# Bounds the history when timestamps stand still, and no entry gets old enough to drop.
_MOST_DISTANCES = 600


def distance(first: Moments, second: Moments) -> float:
    """Scaled so that a change of one code in all three channels is a distance of one code."""
    return dist(_signature(first), _signature(second)) * 3**-0.5


def _signature(moments: Moments) -> list[float]:
    return moments.mean.tolist() + [abs(variance) ** 0.5 for variance in moments.covariance.diagonal().tolist()]


def moving_weight(elapsed_seconds: float, share: float, smoothing_seconds: float) -> float:
    """Early in a run the average is a plain mean, so that the first frame has no more say than the others."""
    return max(1 - exp(-elapsed_seconds / smoothing_seconds), share) if smoothing_seconds else 1.0


class Trust:
    """`share` and `trust` are those of the newest frame. With `robust` off, every frame is believed."""

    def __init__(self, first: Moments, confidence: float, best: float, smoothing_seconds: float, robust: bool) -> None:
        self.best = max(best, confidence)
        self.share, self.trust = 1.0, confidence / self.best
        self._usual, self._smoothing_seconds, self._robust = first, smoothing_seconds, robust
        # What a first frame does not replace stays, and weighs as a settled average does.
        self._age_seconds, self._seconds = (1 - self.trust) * _MEMORY_SECONDS, 0.0
        self._distances: tuple[tuple[float, float], ...] = ((0.0, 0.0),)

    def hold(self) -> None:
        self.share = self.trust = 0.0

    def update(self, measured: Moments, confidence: float, elapsed_seconds: float) -> float:
        """Returns the frame's weight."""
        self._age_seconds *= min(self.best / confidence, 1)
        self.best = max(self.best * exp(-elapsed_seconds / _MEMORY_SECONDS), confidence)
        self.trust = confidence / self.best
        self._seconds += elapsed_seconds
        self._age_seconds += elapsed_seconds * self.trust
        # The first frame counts for as long as this one.
        self.share = elapsed_seconds / (self._age_seconds + elapsed_seconds) if elapsed_seconds else 0.0
        if self._robust and self._smoothing_seconds:
            self.trust *= self._agreement(measured)
        weight = moving_weight(elapsed_seconds, self.share, self._smoothing_seconds) * self.trust
        self._usual = self._usual.towards(measured, weight)
        return weight

    def _agreement(self, measured: Moments) -> float:
        now = distance(measured, self._usual)
        past = (*self._distances[-_MOST_DISTANCES:], (self._seconds, now))
        since = self._seconds - _PATIENCE_SECONDS * min(self._smoothing_seconds, 1)
        self._distances = past[max(sum(seconds <= since for seconds, _ in past) - 1, 0) :]
        reach = _NEAR + min(earlier for _, earlier in self._distances)
        return 1.0 if now <= reach else (reach / now) ** 2
