"""The fonts that come with Matplotlib, found without loading it, and text that they can draw."""

from importlib.util import find_spec
from pathlib import Path


def font_folder() -> Path:
    spec = find_spec("matplotlib")
    return Path(spec.origin if spec and spec.origin else "").parent / "mpl-data/fonts/ttf"


def drawable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)
