"""A step of a look: one operation and its controls, with how it measures, and how much, when and where it applies."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from streamxfer.base.errors import UsageError
from streamxfer.base.options import changed, chosen
from streamxfer.colour.overrides import InputOverrides
from streamxfer.colour.transform import IDENTITY, Clamp, Transform, mix
from streamxfer.mattes.base import Probe
from streamxfer.mattes.skin import ANY_SKIN, Skin
from streamxfer.operations import operations
from streamxfer.operations.balance import Balance
from streamxfer.operations.balance.scene import SceneBalance, SceneLight
from streamxfer.operations.base import Operation, Solution, Source
from streamxfer.operations.controls import Controls, trims
from streamxfer.operations.controls.complexion import FaceColour
from streamxfer.operations.controls.tuning import COMPLEXION_SECONDS
from streamxfer.operations.even import Even, Evening
from streamxfer.operations.lighting import Lamp
from streamxfer.operations.lighting.rig import Rig
from streamxfer.operations.neutral import Neutral
from streamxfer.references.measured import Measured
from streamxfer.steps.declarations import foreign_options
from streamxfer.steps.scope import Scope
from streamxfer.steps.tracking import Tracking

_OF_THE_LIGHT = ("exposure_stops", "temperature", "magenta")


@dataclass(frozen=True, eq=False)
class Step:
    operation: Operation = field(default_factory=Neutral)
    controls: Controls = field(default_factory=Controls)
    tracking: Tracking = field(default_factory=Tracking)
    scope: Scope = field(default_factory=Scope)
    # Options that were given, and that only other operations have a use for.
    unused: Mapping[str, Any] = field(default_factory=dict)
    # Whether it comes first on log or linear footage, where exposure and white balance act on the scene's light.
    in_scene_light: bool = False
    # Whether all outside its matte turns black, so that the matte can be seen.
    shows_matte: bool = False
    # For --even in a batch: the table for each of the clip's shots, as found from the whole folder.
    evened: tuple[Evening, ...] = ()
    # What the user calls it.
    name: str = ""

    @property
    def adapts(self) -> bool:
        """Whether its Transform depends on the footage that it is applied to."""
        return self.controls.even or (self.measures and self.tracking.source is None)

    @property
    def measures(self) -> bool:
        return self.operation.measures or self.controls.balance or self.controls.even

    @property
    def measures_matte(self) -> bool:
        """A key picture is matched as a whole, and swatches have their own places."""
        needs, asked = self.operation.needs, self.scope.measure == "matte" and self.scope.matte_name
        return bool(asked and self.adapts and not (needs.key_picture or needs.swatches))

    @property
    def reads_content(self) -> bool:
        return self.operation.reads_content or self.controls.balance or self.controls.even

    @cached_property
    def parts(self) -> tuple[Step, ...]:
        """The steps that it is solved as: --even, --balance, what it does to the scene's light, and the rest."""
        controls, before = replace(self.controls, balance=False, even=False, scenes=None), []
        if self.controls.even:
            before.append(
                Step(Even(self.controls.scenes), tracking=Tracking(track="shot"), scope=self.scope, evened=self.evened)
            )
        if self.controls.balance:
            balance = (SceneBalance if self.in_scene_light else Balance)(self.operation.balances_by_colour)
            before.append(Step(balance, tracking=self.tracking, scope=self.scope))
        light = {name: value for name, value in chosen(controls).items() if name in _OF_THE_LIGHT}
        # A look that adapts would only take them out again.
        if light and self.in_scene_light and not self.operation.measures:
            before.append(Step(SceneLight(**light), scope=self.scope))
            controls = replace(controls, **dict.fromkeys(light, 0.0))  # type: ignore[arg-type]
        own = self.tracking if self.operation.measures else replace(self.tracking, source=None)
        return (*before, replace(self, controls=controls, tracking=own)) if before else (self,)

    @property
    def in_two_passes(self) -> bool:
        return self.controls.even or (self.adapts and self.tracking.track in ("shot", "clip"))

    @property
    def two_pass_flag(self) -> str:
        return "--even" if self.controls.even else f"--track {self.tracking.track}"

    @cached_property
    def complexion(self) -> Step | None:
        """For --protect-skin: a step that measures the colour of faces."""
        return (
            Step(FaceColour(), tracking=Tracking(smoothing_seconds=COMPLEXION_SECONDS))
            if self.controls.protect_skin
            else None
        )

    @cached_property
    def rig(self) -> Rig:
        controls, adds = self.controls, not self.operation.is_flat
        lamps, street = tuple(map(Lamp.parse, controls.lamps)), controls.street_lamps * adds
        return Rig(controls.key_light_stops * adds, self.operation.keying, lamps, street, controls.emit)

    @property
    def terms(self) -> tuple[Probe, ...]:
        """The plain Selections of its matte, and the probes of its lights."""
        return (self.scope.selection.terms if self.scope.selection else ()) + self.rig.probes

    @property
    def has_mattes(self) -> bool:
        return bool(self.operation.needs.mattes or self.scope.only)

    @property
    def spares_bars(self) -> bool:
        by_place = (self.measures or self.has_mattes) and not self.tracking.textbook
        return bool(self.scope.strength and (by_place or self.controls.positional or self.rig.flags))

    @property
    def options(self) -> dict[str, Any]:
        """Those that are not at their defaults."""
        groups = (self.operation, self.controls, self.scope, self.tracking)
        return {name: value for group in groups for name, value in chosen(group).items()} | dict(self.unused)

    def measures_as(self, other: Step) -> bool:
        """Whether it would make the same of the same colours, before its controls."""
        if (self.measures_matte or other.measures_matte) and self._matte != other._matte:
            return False
        return (self.operation, self.tracking, self.controls.protect_skin) == (
            other.operation,
            other.tracking,
            other.controls.protect_skin,
        )

    @property
    def _matte(self) -> Scope:
        return replace(self.scope, strength=1.0, ramp=None, shots=None)

    def grades_as(self, other: Step) -> bool:
        return all(
            getattr(self, part) == getattr(other, part) for part in ("operation", "controls", "tracking", "scope")
        )

    def changed(self, changes: Mapping[str, Any], overrides: InputOverrides, name: str) -> Step:
        """`overrides` say how a source is to be read, and `name` is the look's."""
        unused, foreign = dict(self.unused), foreign_options(self.operation)
        for key in foreign.keys() & changes.keys():
            value = unused[key] = foreign[key].checked(changes[key])
            if value == foreign[key].default:
                del unused[key]
            elif refusal := next((kind.refusals[key] for kind in operations().values() if key in kind.refusals), None):
                raise UsageError(refusal.format(name=name))
        changes = {**changes, "steady_at_seconds": None} if changes.get("steady") is False else changes
        controls, tracking = changed(self.controls, changes), changed(self.tracking, changes)
        if controls.scenes and not controls.even:
            raise UsageError("--scenes says which shots --even joins; add --even")
        operation, scope = self.operation.changed(changes), changed(self.scope, changes)
        operation = operation.under_key_light(controls.key_light_stops)
        step = replace(self, operation=operation, controls=controls, tracking=tracking, scope=scope, unused=unused)

        source, swatches = step.tracking.source, step.operation.needs.swatches
        if source is None:
            return step
        if not (step.operation.measures or step.controls.balance):
            source, unused["source"] = None, True
        elif not isinstance(source, Measured):
            source = Measured.of(source, overrides, swatches)
        elif "source" not in changes and swatches != self.operation.needs.swatches:
            source = source.with_swatches(swatches, "--source")
        return replace(step, tracking=replace(step.tracking, source=source and source.read_as(overrides)))

    def finished(
        self, layer: str, solution: Solution, source: Source | None, strength: float, skin: Skin = ANY_SKIN
    ) -> Transform:
        """The Transform of a layer, or of "" for none, with the controls on it, at this strength, and in range."""
        transform = solution.layers[layer] if layer else solution.transform
        soft = self.operation.measures and not self.tracking.textbook

        def limited(unlimited: Transform) -> Transform:
            if solution.in_range and unlimited.operations == transform.operations:
                # A LUT that comes last runs much faster than one with a clamp after it.
                return unlimited
            return (
                trims.rolled_off(unlimited, source.statistics.swatches) if soft and source else unlimited.then(Clamp())
            )

        held = trims.black_held(transform, source.backdrop if source else 0)
        way = (IDENTITY, *solution.stages.get(layer, ()), self.controls.after(held, limited, skin))
        stage = min(int(place := strength * (len(way) - 1)), len(way) - 2)
        mixed = mix(way[stage], way[stage + 1], place - stage)
        return limited(mixed) if mixed.operations else IDENTITY


def parts_of(steps: Iterable[Step]) -> list[Step]:
    return [part for step in steps for part in step.parts]
