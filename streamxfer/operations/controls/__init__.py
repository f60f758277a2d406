"""A colourist's controls, which go with any step. They are declared here in the order in which they act."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from streamxfer.errors import UsageError, require_range
from streamxfer.options import Option, option, parse_colour

if TYPE_CHECKING:
    from streamxfer.analysis.tracks import FrameView
    from streamxfer.colour.grade import Nodes
    from streamxfer.colour.transform import Transform
    from streamxfer.mattes.skin import Skin

Wheel = float | tuple[float, float, float]


def _wheel(option: Option, value: Any) -> Wheel:
    """One number, or one for each of red, green and blue."""
    parts = re.split(r"\s*[,;]\s*|\s+", value.strip("()[] ")) if isinstance(value, str) else value
    parts = list(parts) if hasattr(parts, "__len__") and getattr(parts, "ndim", None) != 0 else [parts]
    if len(parts) not in (1, 3):
        raise UsageError(f"{option.label} {value!r:.60} is not one number or three; write it as 0.9 or 1.1,1,0.9")
    red, green, blue = (option.number(part) for part in parts * (3 // len(parts)))
    return red if red == green == blue else (red, green, blue)


def _tint(option: Option, value: Any) -> str:
    """As #rrggbb, followed by its amount unless that is 1."""
    text, colon, amount = (part.strip() for part in str(value)[:200].partition(":"))
    try:
        colour, share = parse_colour(text), float(amount) if colon else 1.0
        if colour is None:
            raise ValueError
    except ValueError:
        raise UsageError(
            f"{option.label} {value!r:.60} is not a colour; give a name such as orange, #ff8800 or 255,136,0, "
            "and for less of it an amount, as in orange:0.3"
        ) from None
    require_range(f"the amount of the {option.label}", share, 0, 1)
    return colour if share == 1 else f"{colour}:{share!r}"


def _tint_of(text: str | None) -> tuple[list[float], float]:
    colour, _, amount = (text or "#ffffff:0").partition(":")
    return [code / 255 for code in bytes.fromhex(colour[1:])], float(amount or 1)


@dataclass(frozen=True)
class Controls:
    balance: bool = option(
        False, "Set exposure and white balance automatically, before the step's look.", panel="Light"
    )
    protect_skin: bool = option(False, "Ease the look off the skin of the people in the picture.", panel="Keep")
    keep: str | None = option(
        None, "Keep the source's luminance, or its colour.", "WHAT", choices=("luminance", "colour"), panel="Keep"
    )
    temperature: float = option(0.0, "Warmer, or below 0 cooler.", "-100..100", limits=(-100, 100), panel="Light")
    magenta: float = option(0.0, "More magenta, or below 0 more green.", "-100..100", limits=(-100, 100), panel="Light")
    exposure_stops: float = option(
        0.0, "Brighter or darker.", "STOPS", flag="--exposure", limits=(-10, 10), usual=(-3, 3), panel="Light"
    )
    saturation: float = option(
        1.0, "0 is grey, and 1 leaves it alone.", "X", limits=(0, 4), usual=(0, 2), panel="Colour"
    )
    tint: str | None = option(
        None, "A cast: a name, #rrggbb or r,g,b.", "COLOUR[:AMOUNT]", parse=_tint, kind="colour", panel="Colour"
    )
    highlights_stops: float = option(
        0.0, "The light tones alone, -3 to 3.", "STOPS", flag="--highlights", limits=(-3, 3), panel="Tone"
    )
    shadows_stops: float = option(
        0.0, "The dark tones alone, -3 to 3.", "STOPS", flag="--shadows", limits=(-3, 3), panel="Tone"
    )
    contrast: float = option(
        1.0, "An S-curve about mid-grey. 1 leaves it alone.", "X", limits=(0.25, 4), usual=(0.25, 2), panel="Tone"
    )
    lift: Wheel = option(
        0.0,
        "Moves black, and leaves white. [default: 0]",
        "X|R,G,B",
        limits=(-0.5, 0.5),
        parse=_wheel,
        kind="wheel",
        usual=(-0.25, 0.25),
        panel="Tone",
    )
    gain: Wheel = option(
        1.0,
        "Moves white, and leaves black. [default: 1]",
        "X|R,G,B",
        limits=(0, 4),
        parse=_wheel,
        kind="wheel",
        usual=(0, 2),
        panel="Tone",
    )
    gamma: Wheel = option(
        1.0,
        "Above 1 lightens the mid-tones. [default: 1]",
        "X|R,G,B",
        limits=(0.25, 4),
        parse=_wheel,
        kind="wheel",
        usual=(0.25, 2),
        panel="Tone",
    )
    vibrance: float = option(
        1.0, "Saturation for dull colours, sparing skin. [default: 1]", "X", limits=(0, 2), panel="Colour"
    )
    shadow_tint: str | None = option(
        None, "A cast in the dark tones.", "COLOUR[:AMOUNT]", parse=_tint, kind="colour", panel="Colour"
    )
    highlight_tint: str | None = option(
        None, "A cast in the light tones.", "COLOUR[:AMOUNT]", parse=_tint, kind="colour", panel="Colour"
    )
    glow: float = option(0.0, "Lets highlights bloom.", "0..1", limits=(0, 1), panel="Effects")
    vignette: float = option(0.0, "Darkens the corners.", "0..1", limits=(0, 1), panel="Effects")
    grain: float = option(0.0, "Film grain.", "0..1", limits=(0, 1), panel="Effects")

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
            trims.trim(self.exposure_stops, self.saturation, *_tint_of(self.tint)),
            transforms.shadows_and_highlights(self.shadows_stops, self.highlights_stops),
        )

    @cached_property
    def _print(self) -> Transform:
        from streamxfer.operations.controls import transforms

        return transforms.tone_curves(self.contrast, self.lift, self.gamma, self.gain).then(
            transforms.vibrance(self.vibrance),
            transforms.split_tone(_tint_of(self.shadow_tint), _tint_of(self.highlight_tint)),
        )

    @property
    def is_linear(self) -> bool:
        return not (self.protect_skin or self._print.operations) and self._light.is_affine

    @property
    def positional(self) -> list[str]:
        """The names of those in use that depend on more than a pixel's colour."""
        return [name for name in ("glow", "vignette", "grain") if getattr(self, name)]

    def effects(self, view: FrameView, before: Nodes, strength: float) -> Nodes:
        """`before` are the nodes that the frame has been through."""
        if not (self.glow or self.vignette or self.grain):
            return ()
        from streamxfer.operations.controls.effects import effects

        amounts = (strength * amount for amount in (self.glow, self.vignette, self.grain))
        return effects(view.size, view.frame.seconds, view.proxy if self.glow else None, before, *amounts)
