"""One step's nodes for a frame, from its parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import NamedTuple

from streamxfer.analysis.frame import Frame
from streamxfer.analysis.tracks import FrameView
from streamxfer.colour.grade import Layer, Matte, Nodes, Veil, Weights, joined
from streamxfer.colour.transform import Transform
from streamxfer.mattes import selections
from streamxfer.mattes.base import FULL, NONE, And, Probe, Selection
from streamxfer.mattes.coarse import coarse
from streamxfer.mattes.shaping import shaped
from streamxfer.mattes.skin import ANY_SKIN
from streamxfer.operations.base import KEYED, Readings
from streamxfer.operations.controls.complexion import FACES
from streamxfer.operations.controls.tuning import BLUR_MATTE_ROWS
from streamxfer.operations.lighting.shining import radiance
from streamxfer.solve.parameters import Fit, Parameters
from streamxfer.steps.step import Step

# Faces that are less present than this are none.
_LEAST_PRESENCE = 0.5 / 255
# A matte with no weight above this is empty.
_LEAST_WEIGHT = 0.02


class Setting(NamedTuple):
    """All that decides a step at one frame. `faces` is the fit of their colour, if they are protected and there."""

    parameters: Parameters
    strength: float
    faces: Fit | None = None


class StepGrade:
    """`parameters` and `complexion` are its parameter tracks. `mask` is a user's own matte."""

    def __init__(
        self,
        step: Step,
        parameters: Callable[[Frame], Parameters],
        complexion: Callable[[Frame], Parameters] | None,
        mask: Selection | None,
    ) -> None:
        self.step, self.parameters, self._complexion = step, parameters, complexion
        only = step.scope.selection
        self._selection = And(mask, only) if mask and only else mask or only
        self.transforms = lru_cache(maxsize=2)(partial(_transforms, step))

    def setting(self, frame: Frame, strength: float) -> Setting:
        faces = self._complexion(frame).fit if self._complexion else None
        present = faces and faces.source and faces.source.statistics.summary.presence > _LEAST_PRESENCE
        return Setting(self.parameters(frame), strength, faces if present else None)

    def nodes(self, view: FrameView, setting: Setting, before: Nodes) -> Nodes:
        """`before` takes the frame's picture to the colours that this step is given, with its fade undone."""
        (fit, _), strength, faces = setting
        if not strength:
            return ()
        canvas, operation, rig = view.canvas, self.step.operation, self.step.rig
        readings = _readings(view, operation.needs.probes)
        overlays = operation.overlays(canvas, readings, strength, self.transforms(fit, strength, faces, False))
        mattes: dict[str, Matte | Weights] = {
            name: matte
            for name in fit.solution.layers
            if name in selections() and (matte := coarse(name).matte(view)).plane.any()
        } | {**overlays.mattes}

        def layered(on_a_face: bool) -> Nodes:
            transforms = self.transforms(fit, strength, faces, on_a_face)
            (_, nodes), *layers = (
                (name, joined((each, *overlays.after.get(name, ())))) for name, each in transforms.items()
            )
            for name, own in layers:
                nodes += overlays.beneath.get(name, ())
                nodes = (Layer(mattes[name], own, nodes),) if name in mattes else nodes
            return rig.lit(
                canvas, _readings(view, rig.probes), nodes + overlays.lights, transforms.get(KEYED), strength
            )

        nodes = coarse(FACES).layered(view, layered(True), layered(False)) if faces else layered(False)
        effects, outside = self.step.controls.effects(canvas, before, nodes, strength), NONE * self.step.shows_matte
        if self.step.controls.blur and view.picture:
            # Glow and grain come after the lens.
            nodes = nodes and self.limited(view, before, nodes, outside)
            nodes += self._veiled(view, before, nodes, strength * self.step.controls.blur)
            nodes += effects and self.limited(view, before, effects, ())
        else:
            nodes = (nodes or effects) and self.limited(view, before, nodes + effects, outside)
        if (emit := self.step.controls.emit) and self._selection:
            matte = shaped(self._selection, view, before, self.step.scope.feather, self.step.scope.grow)
            nodes += radiance(canvas, matte, emit, strength)
        return nodes

    def _veiled(self, view: FrameView, before: Nodes, own: Nodes, radius: float) -> Nodes:
        """The blur. People blur a thing to hide it, so until the matte is known, all of the picture is blurred."""
        from streamxfer.operations.controls.blur import blurred, hiding

        selection, scope, tracks = self._selection, self.step.scope, view.tracks
        needs = [track for term in selection.terms for track in term.tracks(tracks.models)] if selection else []
        weights: Nodes = FULL
        plane = None
        if selection and not any(tracks.is_awaited(view.frame, track) for track in needs):
            plane = shaped(selection, view, before, scope.feather, scope.grow, BLUR_MATTE_ROWS).plane[..., 0]
            weights = self.limited(view, before, FULL, NONE)
        inside = blurred(view.canvas, before + own, plane, radius)
        return (Veil(hiding(weights), inside),) if inside else ()

    def limited(self, view: FrameView, before: Nodes, inside: Nodes, outside: Nodes) -> Nodes:
        """Under the step's whole matte, if it has one."""
        scope = self.step.scope
        if self._selection and (scope.feather or scope.grow):
            return (Layer(shaped(self._selection, view, before, scope.feather, scope.grow), inside, outside),)
        return self._selection.layered(view, inside, outside) if self._selection else inside

    def is_empty(self, view: FrameView, before: Callable[[], Nodes]) -> bool:
        """Whether its matte takes nothing of this frame."""
        assert self._selection is not None
        nodes = before() if self._selection.has_keys else ()
        return bool(shaped(self._selection, view, nodes, 0, self.step.scope.grow).plane.max() < _LEAST_WEIGHT)

    def flat(self, frame: Frame, strength: float) -> Transform:
        """What depends on colour alone."""
        transform = self.transforms(self.parameters(frame).fit, strength, None, False)[""]
        return self._selection.keyed(transform) if self._selection and self._selection.is_key else transform


def _readings(view: FrameView, probes: Iterable[Probe]) -> Readings:
    return {probe: view.once(probe, partial(probe.read, view)) for probe in probes}


def _transforms(step: Step, fit: Fit, strength: float, faces: Fit | None, on_a_face: bool) -> dict[str, Transform]:
    """A Transform for each layer, by its name. The first is the base, named ""."""
    skin = faces.source.statistics.summary.skin(on_a_face) if faces and faces.source else ANY_SKIN
    return {name: step.finished(name, fit.solution, fit.source, strength, skin) for name in ("", *fit.solution.layers)}
