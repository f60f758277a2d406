"""Where presets live, and which file a name stands for."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import platformdirs

from streamxfer.base.errors import StreamxferError, UsageError, nearest
from streamxfer.base.names import Name, exists
from streamxfer.colour.overrides import AS_TAGGED
from streamxfer.formats import cube
from streamxfer.formats.luts import LUT_SUFFIXES
from streamxfer.formats.text import head_of, read_text
from streamxfer.formats.toml import toml_text
from streamxfer.looks.presets import Preset, parse_preset, preset_document
from streamxfer.operations.lut import LookUp
from streamxfer.operations.matrix import Matrix
from streamxfer.steps.step import Step

_PACKAGE = Path(__file__).parents[1]
# A wheel has them inside the package, and a checkout beside it.
BUILT_IN = _PACKAGE / "presets" if (_PACKAGE / "presets").is_dir() else _PACKAGE.parent / "presets"
_UNUSABLE = "cannot be used: "
# What people call the built-in looks.
_SYNONYMS = {
    **dict.fromkeys(("night", "nighttime", "day-to-night"), "day-for-night"),
    **dict.fromkeys(("bw", "b&w", "mono", "monochrome", "grayscale", "greyscale"), "black-and-white"),
    **dict.fromkeys(("vintage", "retro"), "faded-film"),
    **dict.fromkeys(("webcam", "meeting", "portrait"), "call"),
    **dict.fromkeys(("dusk", "twilight", "evening"), "blue-hour"),
    **dict.fromkeys(("none", "identity", "off"), "neutral"),
    **{
        "dive": "underwater",
        "cinematic": "cinema",
        "film": "film-daylight",
        "warm": "golden-hour",
        "sunrise": "sunset",
    },
}
# The built-in looks by their use, in the order in which they are shown.
GROUPS = {
    "Correct": ("neutral", "clean", "underwater"),
    "Film": ("film-daylight", "film-tungsten", "film-slide", "film-print", "warm-film", "cool-film", "faded-film"),
    "Night": ("day-for-night", "moonlight", "dark-night", "city-night", "nightfall"),
    "Time of day": ("golden-hour", "sunset", "blue-hour"),
    "Calls": ("call", "studio", "studio-blur", "call-warm", "call-cool"),
    "Style": ("cinema", "teal-and-orange", "bleach-bypass", "vivid", "pastel", "matte"),
    "Monochrome": ("black-and-white", "noir", "sepia"),
    "Water": ("deep-sea", "water-reflection"),
}
_YOURS = "Yours"


def user_folder() -> Path:
    chosen = os.environ.get("STREAMXFER_CONFIG_DIR")
    return (Path(chosen) if chosen else platformdirs.user_config_path("streamxfer", appauthor=False)) / "presets"


def preset_files() -> dict[str, Path]:
    """By name. The user's own hide built-in ones."""
    files = [path for folder in (BUILT_IN, user_folder()) for path in sorted(folder.glob("[!.]*.[tT][oO][mM][lL]"))]
    return {_canonical(path.stem): path for path in files}


class Entry(NamedTuple):
    name: str
    description: str
    built_in: bool
    path: str
    group: str

    @property
    def usable(self) -> bool:
        return not self.description.startswith(_UNUSABLE)


def catalogue() -> list[Entry]:
    entries = []
    for name, path in sorted(preset_files().items()):
        try:
            description = read_preset(path).description
        except StreamxferError as error:
            description = f"{_UNUSABLE}{error}"
        built_in = path.parent == BUILT_IN
        group = next((group for group, names in GROUPS.items() if built_in and name in names), _YOURS)
        entries.append(Entry(name, description, built_in, str(path), group))
    return entries


def by_use(entries: Iterable[Entry]) -> list[Entry]:
    """The user's own come last."""
    order = [name for names in GROUPS.values() for name in names]
    return sorted(entries, key=lambda entry: len(order) if entry.group == _YOURS else order.index(entry.name))


def shown_text(name: Name) -> str:
    """A preset's own text, once it is known to be sound. Any other look is shown as the preset that it would be."""
    preset = read_preset(path := find(name))
    return _text(path) if path.suffix.lower() == ".toml" else toml_text(preset_document(preset))


def _canonical(name: str) -> str:
    return re.sub(r"[\s_]+", "-", name.strip().lower())


def is_bare_name(name: Name) -> bool:
    return isinstance(name, str) and Path(name).name == name and not re.search(r"\.[A-Za-z]\w{1,4}$", name)


def place_for(name: Name) -> Path:
    """Where a preset is saved: a bare name goes to the user's folder."""
    if not is_bare_name(name):
        if Path(name).suffix.lower() in LUT_SUFFIXES:
            raise UsageError(
                f"{name}: this is a LUT's name, and a preset is TOML; end it in .toml, or use `streamxfer lut`"
            )
        return Path(name)
    if not re.match(r"\w", str(name).strip()):
        raise StreamxferError(f"{name!r} cannot name a preset; start with a letter or a digit")
    known = preset_files().get(_canonical(str(name)))
    return known if known and known.parent == user_folder() else user_folder() / f"{_canonical(str(name))}.toml"


def find(name: Name) -> Path:
    """A preset's name comes before a file of that name, which ./ picks out."""
    if is_bare_name(name):
        files = preset_files()
        if _canonical(str(name)) in files:
            return files[_canonical(str(name))]
        if not exists(name):
            raise StreamxferError(
                f"{name}: there is no such preset; {nearest(_canonical(str(name)), files, _SYNONYMS)}"
            )
    return Path(name)


def read_preset(path: Path) -> Preset:
    """A preset, a LUT or a matrix, told apart by the extension or else by the text."""
    suffix = path.suffix.lower()
    text = "" if suffix in (*LUT_SUFFIXES, ".toml") else head_of(path)
    if suffix == ".toml" or re.search(r"^[^\w\n]*+format[ \t]*=", text, re.IGNORECASE | re.MULTILINE):
        return parse_preset(_text(path), str(path))
    is_lut = suffix in LUT_SUFFIXES or re.search("LUT_[13]D_SIZE", text, re.IGNORECASE)
    return Preset((Step(LookUp.open(path) if is_lut else Matrix.open(path)),), AS_TAGGED)


def _text(path: Path) -> str:
    """Our own files need no guess at their encoding, which would take a tenth of a short job."""
    return path.read_text("utf-8") if path.is_relative_to(BUILT_IN) else read_text(path, cube.LIMIT_BYTES)
