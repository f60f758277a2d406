"""All the light that one step adds: what that needs of the analysis, and its nodes.

Every step has a Rig, so what only a light needs is imported when there is one.
"""

from __future__ import annotations

from dataclasses import dataclass

from streamxfer.analysis.camera import Anchor
from streamxfer.analysis.drift import Drift
from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.colour.grade import Nodes
from streamxfer.colour.transform import Transform
from streamxfer.mattes.base import Selection
from streamxfer.operations.base import Keying
from streamxfer.operations.lighting import Lamp
from streamxfer.operations.lighting.shining import shine
from streamxfer.vision.models.registry import DINOV2, Model


@dataclass(frozen=True)
class Pools(Selection):
    """Where lamps light. The model keeps them off the sky, and finds who stands in them."""

    models = (DINOV2,)

    lamps: tuple[Lamp, ...]
    street: float

    @property
    def times(self) -> tuple[float, ...]:
        return tuple(lamp.seconds for lamp in self.lamps if lamp.seconds is not None)

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        from streamxfer.mattes.people import Figures
        from streamxfer.mattes.sky import Sky

        found = Sky().tracks(models) + Figures().tracks(models) if DINOV2 in models else ()
        return *found, *map(Anchor, self.times), *[Drift()] * bool(self.street)


@dataclass(frozen=True)
class Rig:
    key_stops: float
    keying: Keying
    pools: Pools
    emit: str | None

    @property
    def terms(self) -> tuple[Selection, ...]:
        pools = (self.pools,) * bool(self.pools.lamps or self.pools.street)
        if not self.key_stops:
            return pools
        from streamxfer.mattes.subjects import Subjects

        return Subjects(), *pools

    @property
    def flags(self) -> list[str]:
        """The names of the lighting flags that are in use."""
        values = self.key_stops, self.pools.lamps, self.pools.street, self.emit
        return [
            flag for flag, value in zip(("key-light", "lamp", "street-lamps", "emit"), values, strict=True) if value
        ]

    def lit(self, view: FrameView, look: Nodes, keyed: Transform | None, strength: float) -> Nodes:
        if self.key_stops and view.tracks.by_model:
            from streamxfer.operations.lighting.key import key_lit

            look = key_lit(view, look, keyed, strength * self.key_stops, self.keying)
        if self.pools.lamps or self.pools.street:
            from streamxfer.operations.lighting.pools import lamplight, pools_of

            if pools := [*pools_of(view, self.pools.lamps, self.pools.street)]:
                look += lamplight(view, pools, strength)
        return look + (shine(self.emit, strength) if self.emit else ())
