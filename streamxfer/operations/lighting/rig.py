"""All the light that one step adds: what it must be told of a frame, and its nodes.

Every step has a Rig, so what only a light needs is imported when there is one.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from streamxfer.analysis.canvas import Canvas
from streamxfer.colour.grade import Nodes
from streamxfer.colour.transform import Transform
from streamxfer.mattes.base import Probe
from streamxfer.operations.base import Keying, Readings
from streamxfer.operations.lighting import Lamp
from streamxfer.operations.lighting.shining import shine


@dataclass(frozen=True)
class Rig:
    key_stops: float
    keying: Keying
    lamps: tuple[Lamp, ...]
    street: float
    emit: str | None

    @cached_property
    def probes(self) -> tuple[Probe, ...]:
        """The first is of people. Lamps add the sky's, and then those of their motions."""
        if not (self.key_stops or self.lamps or self.street):
            return ()
        from streamxfer.probes.masks import CoarseMask
        from streamxfer.probes.motion import Layouts, MotionSince
        from streamxfer.probes.people import CoarseSubjects, OutlinedSubjects

        people = OutlinedSubjects() if self.key_stops else CoarseSubjects()
        motions = [MotionSince(lamp.seconds) for lamp in self.lamps if lamp.seconds is not None]
        return (
            people,
            *[CoarseMask("sky")] * bool(self.lamps or self.street),
            *motions,
            *[Layouts(), CoarseMask("street")] * bool(self.street),
        )

    @property
    def flags(self) -> list[str]:
        """The names of the lighting flags that are in use."""
        values = self.key_stops, self.lamps, self.street, self.emit
        return [
            flag for flag, value in zip(("key-light", "lamp", "street-lamps", "emit"), values, strict=True) if value
        ]

    def lit(self, canvas: Canvas, readings: Readings, look: Nodes, keyed: Transform | None, strength: float) -> Nodes:
        if self.key_stops and (people := readings[self.probes[0]]):
            from streamxfer.operations.lighting.key import key_lit

            look = key_lit(canvas, people, look, keyed, strength * self.key_stops, self.keying)
        if self.lamps or self.street:
            from streamxfer.operations.lighting.pools import lamplight, pools_of

            people, sky = (readings[probe] for probe in self.probes[:2])
            if pools := [*pools_of(readings, self.lamps, self.street)]:
                look += lamplight(canvas, pools, sky and sky.mask, people, strength)
        return look + (shine(self.emit, strength) if self.emit else ())
