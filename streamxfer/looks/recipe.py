"""What a Look consists of, and how it turns a source's statistics into Transforms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from streamxfer.analysis.shot import Interest
from streamxfer.colour import trims
from streamxfer.colour.lut import Lut
from streamxfer.colour.methods import METHODS
from streamxfer.colour.night import Night, night
from streamxfer.colour.statistics import Statistics
from streamxfer.colour.swatches import fit_swatches
from streamxfer.colour.transform import IDENTITY, Array, Baked, Clamp, Transform, chain, from_matrix, mix
from streamxfer.looks.measured import Measured
from streamxfer.looks.settings import Settings
from streamxfer.media.frames import Interpretation


class Fitted(NamedTuple):
    transform: Transform
    sky: Transform | None = None
    # The method's own, to be handed back with the next frame's statistics.
    state: Any = None


@dataclass(frozen=True, eq=False)
class Recipe:
    """`basis` is a reference, day for night, a LUT or a 4×4 matrix."""

    basis: Measured | Night | Lut | Array
    settings: Settings = Settings()
    source: Measured | None = None
    input_lut: Lut | None = None
    name: str = "look"
    description: str = ""
    # The files that it was made from, which no output may replace.
    files: tuple[str, ...] = ()

    @property
    def reads_statistics(self) -> bool:
        return isinstance(self.basis, Measured | Night)

    @property
    def adapts(self) -> bool:
        """Whether its Transform depends on the footage that it is applied to."""
        return self.reads_statistics and self.source is None

    @property
    def needs_first_pass(self) -> bool:
        return self.adapts and self.settings.track in ("shot", "clip")

    @property
    def has_sky(self) -> bool:
        return isinstance(self.basis, Night) and self.settings.sky_stops > 0

    @cached_property
    def interest(self) -> Interest:
        settings = self.settings
        parts = ("quantiles",) if isinstance(self.basis, Night) else METHODS[settings.method].parts
        return Interest(
            parts=parts if self.adapts else (),
            swatches=tuple(swatch.source for swatch in settings.rectangles if self.adapts),
            smoothing_seconds=settings.smoothing_seconds,
            smoothed=settings.track != "frame",
            textbook=settings.textbook and self.adapts,
            deflicker=settings.deflicker,
            sky=self.has_sky,
        )

    @cached_property
    def interpretation(self) -> Interpretation:
        lut = None
        if self.input_lut:
            lut = self.input_lut.transform().then(IDENTITY if self.input_lut.stays_in_gamut else Clamp())
        narrow = self.reads_statistics and self.settings.strength > 0
        return Interpretation(self.settings.input_range, self.settings.input_matrix, lut, narrow)

    @cached_property
    def fixed(self) -> Fitted:
        """The Transforms of a look that does not adapt."""
        basis = self.basis
        if not isinstance(basis, Measured | Night):
            return Fitted(self._finished(basis.transform() if isinstance(basis, Lut) else from_matrix(basis)))
        assert self.source is not None
        return self.fit(self.source.statistics(self.settings.textbook), None)

    def fit(self, source: Statistics, previous: Any) -> Fitted:
        basis, settings = self.basis, self.settings
        if isinstance(basis, Night):
            sky = self._finished(night(basis, source, settings.sky_stops), costly=True) if self.has_sky else None
            return Fitted(self._finished(night(basis, source), costly=True), sky)
        assert isinstance(basis, Measured)
        method, reference = METHODS[settings.method], basis.statistics(settings.textbook)
        if settings.swatches:
            transform, state = fit_swatches(method.fit, source, reference, previous)
        else:
            transform, state = method.fit(source, reference, previous)
        return Fitted(self._finished(transform, method.costly or bool(settings.swatches), source.swatches), None, state)

    def _finished(self, look: Transform, costly: bool = False, swatches: Sequence[Statistics] = ()) -> Transform:
        settings = self.settings
        transform = trims.protecting_skin(look) if settings.protect_skin else look
        if settings.keep:
            transform = trims.keeping(transform, settings.keep)
        transform = transform.then(trims.trim(settings.exposure_stops, settings.saturation, settings.tint_rgb))
        transform = mix(IDENTITY, transform, settings.strength)
        if not transform.operations:
            return IDENTITY
        if isinstance(self.basis, Lut) and self.basis.stays_in_gamut and transform.operations == look.operations:
            # A LUT that comes last runs much faster than one with a clip after it.
            return transform
        clipped = settings.textbook or not self.reads_statistics
        transform = transform.then(Clamp()) if clipped else trims.rolled_off(transform, swatches)
        return chain(Baked(transform)) if (costly or settings.protect_skin) and not settings.textbook else transform
