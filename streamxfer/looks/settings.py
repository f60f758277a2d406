"""The options of a look. The command line, the API and presets all use these names."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np

from streamxfer.colour.methods import METHODS
from streamxfer.colour.swatches import Swatch
from streamxfer.colour.transform import Array
from streamxfer.errors import UsageError, nearest, require_choice, require_range

TRACKERS = ("ema", "frame", "shot", "clip")
MAX_SWATCHES = 16
_CHOICES = {
    "method": tuple(METHODS),
    "track": TRACKERS,
    "keep": ("luminance", "colour"),
    "input_range": ("limited", "full"),
    "input_matrix": ("bt601", "bt709", "bt2020"),
}
_SYNONYMS = {
    "color": "colour",
    "tv": "limited",
    "pc": "full",
    "601": "bt601",
    "709": "bt709",
    "2020": "bt2020",
}
_RANGES = {
    "smoothing_seconds": (0, 3600),
    "strength": (0, 1),
    "exposure_stops": (-10, 10),
    "saturation": (0, 4),
    "sky_stops": (0, 8),
}


class Settings(msgspec.Struct, frozen=True, omit_defaults=True):
    method: str = "reinhard"
    track: str = "ema"
    smoothing_seconds: float = 2.0
    strength: float = 1.0
    swatches: tuple[str, ...] = ()
    exposure_stops: float = 0.0
    saturation: float = 1.0
    tint: str | None = None
    # How far day for night pulls the sky down. At 0 there is no sky mask.
    sky_stops: float = 0.0
    keep: str | None = None
    protect_skin: bool = False
    deflicker: bool = False
    textbook: bool = False
    input_range: str | None = None
    input_matrix: str | None = None

    def changed(self, changes: dict[str, Any]) -> Settings:
        """Every value is checked here, wherever it came from."""
        return msgspec.structs.replace(self, **{key: _checked(key, value) for key, value in changes.items()})

    @property
    def rectangles(self) -> tuple[Swatch, ...]:
        return tuple(map(Swatch.parse, self.swatches))

    @property
    def tint_rgb(self) -> Array | None:
        return None if self.tint is None else np.array(list(bytes.fromhex(self.tint[1:]))) / 255


def _checked(key: str, value: Any) -> Any:
    if key not in Settings.__struct_fields__:
        raise UsageError(f"the option {key!r} is unknown; {nearest(key, Settings.__struct_fields__)}")
    if value is None and getattr(Settings(), key) is None:
        return None
    if key in _CHOICES:
        word = value.strip().lower() if isinstance(value, str) else value
        word = _SYNONYMS.get(word, word) if isinstance(word, str) else word
        require_choice(key.replace("_", " "), word, _CHOICES[key])
        return word
    if key in _RANGES:
        with suppress(ValueError):
            value = float(value) if isinstance(value, str) else value
        require_range(key.partition("_")[0], str(value) if isinstance(value, bool) else value, *_RANGES[key])
        return float(value)
    if key == "tint":
        return _tint(value)
    if key == "swatches":
        texts = value if isinstance(value, list | tuple) else [value]
        if len(texts) > MAX_SWATCHES:
            raise UsageError(f"{len(texts)} swatches are too many; give at most {MAX_SWATCHES}")
        return tuple(str(Swatch.parse(text)) for text in texts)
    if not isinstance(value, bool | np.bool_):
        raise UsageError(f"{key} {value!r} is not a switch; use true or false")
    return bool(value)


def _tint(value: object) -> str:
    from PIL import ImageColor

    text = str(value).strip()
    text = f"#{text}" if re.fullmatch("[0-9a-fA-F]{6}", text) else text
    text = f"rgb({text.strip('()[]')})" if re.fullmatch(r"[\d\s,()\[\]]+", text) else text
    try:
        return "#" + bytes(ImageColor.getrgb(text)[:3]).hex()
    except ValueError:
        raise UsageError(f"tint {value!r} is not a colour; give a name such as orange, #ff8800 or 255,136,0") from None
