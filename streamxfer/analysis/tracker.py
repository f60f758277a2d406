"""The moving average of one shot's statistics."""

from collections import deque
from dataclasses import replace
from math import dist, exp

from streamxfer.colour.statistics import Statistics

# Distances are between the RGB means and deviations of two frames.
# A frame this near the average counts in full. Further off it counts less, the further it is.
_NEAR = 2.5 / 255
# A difference that has lasted this long is real. It outlasts a person walking past the lens.
_PATIENCE_SECONDS = 0.8
# A lone frame this far from both frames before it is a flash.
_FLASH = 14 / 255


class Tracker:
    """With `robust` off this is the plain average. With no smoothing, each frame stands alone."""

    def __init__(self, first: Statistics, smoothing_seconds: float, *, robust: bool) -> None:
        self.statistics = self._accepted = first
        self._smoothing_seconds, self._robust = smoothing_seconds, robust
        self._age_seconds = 0.0
        self._signatures = deque([_signature(first)], maxlen=2)
        self._distances = deque([(0.0, 0.0)])
        self.flashed = False

    def update(self, measured: Statistics, elapsed_seconds: float) -> float:
        """Returns the weight that the frame was given."""
        if self._smoothing_seconds == 0:
            self.statistics = measured
            return 1.0
        self._age_seconds += elapsed_seconds
        # Early in a shot every frame has the same say. The first counts for as long as this one.
        even = elapsed_seconds / (self._age_seconds + elapsed_seconds) if elapsed_seconds else 0.0
        weight = max(1 - exp(-elapsed_seconds / self._smoothing_seconds), even)
        if self._robust:
            measured, weight = self._doubted(measured, weight)
        self.statistics = self.statistics.towards(measured, weight)
        return weight

    def is_flash(self, measured: Statistics) -> bool:
        signature = _signature(measured)
        return not self.flashed and min(dist(signature, earlier) for earlier in self._signatures) > _FLASH

    def _doubted(self, measured: Statistics, weight: float) -> tuple[Statistics, float]:
        self.flashed = self.is_flash(measured)
        self._signatures.append(_signature(measured))
        self._accepted = replace(self._accepted, seconds=measured.seconds) if self.flashed else measured
        return self._accepted, weight * self._trust(self._accepted)

    def _trust(self, measured: Statistics) -> float:
        distance = dist(_signature(measured), _signature(self.statistics))
        self._distances.append((self._age_seconds, distance))
        since = self._age_seconds - _PATIENCE_SECONDS * min(self._smoothing_seconds, 1)
        while len(self._distances) > 1 and (self._distances[1][0] <= since or len(self._distances) > 600):
            self._distances.popleft()
        reach = _NEAR + min(past for _, past in self._distances)
        return 1.0 if distance <= reach else (reach / distance) ** 2


def _signature(statistics: Statistics) -> list[float]:
    """Scaled so that a change of one code in all three channels is a distance of one code."""
    return [value * 3**-0.5 for value in (*statistics.rgb.mean.tolist(), *statistics.rgb.deviation.tolist())]
