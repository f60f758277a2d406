"""A colourist's controls, which go with any step. They are declared here in the order in which they act."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from streamxfer.base.options import option
from streamxfer.base.shot_lists import scene_list
from streamxfer.operations import lighting
from streamxfer.operations.controls import values
from streamxfer.operations.controls.values import Wheel, tint_of

if TYPE_CHECKING:
    from streamxfer.analysis.canvas import Canvas
    from streamxfer.colour.grade import Nodes
    from streamxfer.colour.transform import Transform
    from streamxfer.mattes.skin import Skin


def _curve(help: str) -> Any:
    return option(None, help, "IN:OUT,...", parse=values.curve, kind="curve", panel="Curves")


def _hues(help: str, unit: str, limits: tuple[float, float]) -> Any:
    return option(None, help, unit, limits=limits, parse=values.hues, kind="hues", panel="Hues")


@dataclass(frozen=True)
class Controls:
    balance: bool = option(
        False, "Set exposure and white balance automatically, before the step's look.", panel="Basics"
    )
    even: bool = option(
        False, "Bring the shots of each scene together, before the step's look. Scenes keep their moods.", panel="More"
    )
    scenes: str | None = option(
        None,
        "For --even: these shots are one scene, and those another. Clip names will do too.",
        "1-4,7/5,6",
        parse=scene_list,
        panel="More",
    )
    protect_skin: bool = option(False, "Ease the look off the skin of the people in the picture.", panel="More")
    keep: str | None = option(
        None, "Keep the source's luminance, or its colour.", "WHAT", choices=("luminance", "colour"), panel="More"
    )
    temperature: float = option(0.0, "Warmer, or below 0 cooler.", "-100..100", limits=(-100, 100), panel="Basics")
    magenta: float = option(
        0.0, "More magenta, or below 0 more green.", "-100..100", limits=(-100, 100), panel="Basics"
    )
    exposure_stops: float = option(
        0.0, "Brighter or darker.", "STOPS", flag="--exposure", limits=(-10, 10), usual=(-3, 3), panel="Basics"
    )
    saturation: float = option(
        1.0, "0 is grey, and 1 leaves it alone.", "X", limits=(0, 4), usual=(0, 2), panel="Basics"
    )
    tint: str | None = option(
        None, "A cast: a name, #rrggbb or r,g,b.", "COLOUR[:AMOUNT]", parse=values.tint, kind="colour", panel="Colour"
    )
    highlights_stops: float = option(
        0.0, "The light tones alone, -3 to 3.", "STOPS", flag="--highlights", limits=(-3, 3), panel="Basics"
    )
    shadows_stops: float = option(
        0.0, "The dark tones alone, -3 to 3.", "STOPS", flag="--shadows", limits=(-3, 3), panel="Basics"
    )
    contrast: float = option(
        1.0, "An S-curve about mid-grey. 1 leaves it alone.", "X", limits=(0.25, 4), usual=(0.25, 2), panel="Basics"
    )
    lift: Wheel = option(
        0.0,
        "Moves black, and leaves white. [default: 0]",
        "X|R,G,B",
        limits=(-0.5, 0.5),
        parse=values.wheel,
        kind="wheel",
        usual=(-0.25, 0.25),
        panel="Wheels",
    )
    gain: Wheel = option(
        1.0,
        "Moves white, and leaves black. [default: 1]",
        "X|R,G,B",
        limits=(0, 4),
        parse=values.wheel,
        kind="wheel",
        usual=(0, 2),
        panel="Wheels",
    )
    gamma: Wheel = option(
        1.0,
        "Above 1 lightens the mid-tones. [default: 1]",
        "X|R,G,B",
        limits=(0.25, 4),
        parse=values.wheel,
        kind="wheel",
        usual=(0.25, 2),
        panel="Wheels",
    )
    curve: str | None = _curve("A smooth curve through points from 0 to 1, as in 0:0.03,0.25:0.2,1:1.")
    curve_red: str | None = _curve("The same for red alone.")
    curve_green: str | None = _curve("For green.")
    curve_blue: str | None = _curve("For blue.")
    hue: str | None = _hues(
        "Turns all hues, or those named, as in green:15,blue:-10.", "[HUE:]DEGREES,...", (-360, 360)
    )
    hue_saturation: str | None = _hues("The saturation of those hues, as in green:0.8.", "HUE:X,...", (0, 4))
    hue_exposure: str | None = _hues("Their brightness, as in blue:-0.5.", "HUE:STOPS,...", (-3, 3))
    density: float = option(0.0, "Strong colours darken, as dyes do.", "0..1", limits=(0, 1), panel="Colour")
    recolour: str | None = option(
        None,
        "Paints, and keeps the shading. Use it with --only.",
        "COLOUR[:AMOUNT]",
        parse=values.tint,
        kind="colour",
        panel="Colour",
    )
    vibrance: float = option(
        1.0, "Saturation for dull colours, sparing skin. [default: 1]", "X", limits=(0, 2), panel="Colour"
    )
    shadow_tint: str | None = option(
        None, "A cast in the dark tones.", "COLOUR[:AMOUNT]", parse=values.tint, kind="colour", panel="Colour"
    )
    highlight_tint: str | None = option(
        None, "A cast in the light tones.", "COLOUR[:AMOUNT]", parse=values.tint, kind="colour", panel="Colour"
    )
    key_light_stops: float = option(
        0.0,
        "Light on people, beyond what is around them.",
        "STOPS",
        flag="--key-light",
        limits=(0, 4),
        usual=(0, 2),
        panel="Lamps",
    )
    lamps: tuple[str, ...] = option(
        (),
        "A pool of light on the ground. With @T it sticks to the scene. Repeats.",
        "X,Y[,SIZE[,COLOUR[,STOPS]]][@T]",
        flag="--lamp",
        parse=lighting.lamps,
        repeats=True,
        kind="lamps",
        panel="Lamps",
    )
    street_lamps: float = option(0.0, "Pools of warm light all over the ground.", "0..1", limits=(0, 1), panel="Lamps")
    emit: str | None = option(
        None,
        "Shines, as a lit window does. Use it with --only.",
        "COLOUR[:STOPS]",
        parse=lighting.emit,
        kind="light",
        usual=(0, lighting.tuning.MOST_STOPS),
        panel="Lamps",
    )
    blur: float = option(
        0.0,
        "Blurs as a lens does, by this share of the height. Try 0.02.",
        "X",
        limits=(0, 0.2),
        usual=(0, 0.06),
        panel="Effects",
    )
    halation: float = option(0.0, "Film's red fringe around bright lights.", "0..1", limits=(0, 1), panel="Effects")
    glow: float = option(0.0, "Lets highlights bloom.", "0..1", limits=(0, 1), panel="Effects")
    vignette: float = option(0.0, "Darkens the corners.", "0..1", limits=(0, 1), panel="Effects")
    grain: float = option(0.0, "Film grain.", "0..1", limits=(0, 1), panel="Effects")
    grain_size: float = option(
        1.0, "Coarser grain, or below 1 finer. [default: 1]", "X", limits=(0.5, 4), panel="Effects"
    )
    grain_colour: float = option(0.0, "Gives the grain colour.", "0..1", limits=(0, 1), panel="Effects")

    def after(self, look: Transform, limited: Callable[[Transform], Transform], skin: Skin) -> Transform:
        """The look with the controls on it. `limited` brings a Transform's colours into range."""
        from streamxfer.operations.controls import trims
        from streamxfer.operations.controls.skin import protecting_skin

        look = protecting_skin(look, skin) if self.protect_skin else look
        look = trims.keeping(look, self.keep) if self.keep else look
        look = look.then(self._light) if self._light.operations else look
        return limited(look).then(self._print) if self._print.operations else look

    @cached_property
    def _light(self) -> Transform:
        """The controls that act on colours which may still be out of range, so that one can rescue another's."""
        from streamxfer.operations.controls import transforms, trims

        return transforms.white_balance(self.temperature, self.magenta).then(
            trims.trim(self.exposure_stops, self.saturation, *tint_of(self.tint)),
            transforms.shadows_and_highlights(self.shadows_stops, self.highlights_stops),
        )

    @cached_property
    def _print(self) -> Transform:
        from streamxfer.operations.controls import hues, transforms

        curves = self.curve, self.curve_red, self.curve_green, self.curve_blue
        return transforms.tone_curves(self.contrast, self.lift, self.gamma, self.gain).then(
            transforms.point_curves(*map(values.pairs_of, curves)),
            hues.by_hue(self.density, *map(values.pairs_of, (self.hue, self.hue_saturation, self.hue_exposure))),
            hues.recoloured(*tint_of(self.recolour)),
            transforms.vibrance(self.vibrance),
            transforms.split_tone(tint_of(self.shadow_tint), tint_of(self.highlight_tint)),
        )

    @property
    def is_linear(self) -> bool:
        return not (self.protect_skin or self._print.operations) and self._light.is_affine

    @property
    def positional(self) -> list[str]:
        """The names of those in use that depend on more than a pixel's colour."""
        return [name for name in ("blur", "halation", "glow", "vignette", "grain") if getattr(self, name)]

    def effects(self, canvas: Canvas, given: Nodes, own: Nodes, strength: float) -> Nodes:
        """The frame has been through the nodes `given` before the step, and then through the step's `own`."""
        if not self.positional:
            return ()
        from streamxfer.operations.controls.grain import grain
        from streamxfer.operations.controls.shading import shading

        amounts = (strength * amount for amount in (self.halation, self.glow, self.vignette))
        return shading(canvas, given, own, *amounts) + grain(
            canvas, strength * self.grain, self.grain_size, self.grain_colour
        )
