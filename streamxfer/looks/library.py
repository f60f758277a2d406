"""Where presets live, and which file a name stands for."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import platformdirs

from streamxfer.colour.lut import Lut, from_hald
from streamxfer.errors import StreamxferError, nearest
from streamxfer.files import Name, exists
from streamxfer.looks.formats import cube
from streamxfer.looks.formats.matrices import read_matrix
from streamxfer.looks.formats.text import read_text
from streamxfer.looks.presets import parse_preset, preset_text
from streamxfer.looks.recipe import Recipe
from streamxfer.media.read.opening import open_reader

_PACKAGE = Path(__file__).parents[1]
# A wheel has them inside the package, and a checkout beside it.
BUILT_IN = _PACKAGE / "presets" if (_PACKAGE / "presets").is_dir() else _PACKAGE.parent / "presets"
_HALD_SUFFIXES = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".webp", ".bmp")
_OTHER_LUT_SUFFIXES = (".3dl", ".csp", ".look", ".clf", ".ctf", ".spi1d", ".spi3d", ".vlt")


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


def catalogue() -> list[Entry]:
    entries = []
    for name, path in sorted(preset_files().items()):
        try:
            description = read_look(path).description
        except StreamxferError as error:
            description = f"cannot be used: {error}"
        entries.append(Entry(name, description, path.parent == BUILT_IN, str(path)))
    return entries


def shown_text(name: Name) -> str:
    """A preset's own text, once it is known to be sound. Any other look is shown as the preset that it would be."""
    recipe, path = read_look(name), find(name)
    return read_text(path, cube.LIMIT_BYTES) if path.suffix.lower() == ".toml" else preset_text(recipe)


def _canonical(name: str) -> str:
    return re.sub(r"[\s_]+", "-", name.strip().lower())


def is_bare_name(name: Name) -> bool:
    return isinstance(name, str) and Path(name).name == name and not re.search(r"\.[A-Za-z]\w{1,4}$", name)


def place_for(name: Name) -> Path:
    """Where a preset is saved: a bare name goes to the user's folder."""
    if not is_bare_name(name):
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
            raise StreamxferError(f"{name}: there is no such preset; {nearest(_canonical(str(name)), files)}")
    return Path(name)


def read_look(name: Name) -> Recipe:
    """A preset, a LUT or a matrix, told apart by the extension or else by the text."""
    path = find(name)
    suffix = path.suffix.lower()
    is_lut = suffix in (".cube", *_HALD_SUFFIXES, *_OTHER_LUT_SUFFIXES)
    text = "" if is_lut else read_text(path, cube.LIMIT_BYTES)
    if suffix == ".toml" or re.search(r"^[ \t]*+format[ \t]*=", text[:65536], re.IGNORECASE | re.MULTILINE):
        recipe = parse_preset(text, str(path))
    elif is_lut or re.search("LUT_[13]D_SIZE", text[:65536], re.IGNORECASE):
        recipe = Recipe(read_lut(path))
    else:
        recipe = Recipe(read_matrix(path))
    return replace(recipe, name=path.stem, files=(str(path),))


def read_lut(path: Name) -> Lut:
    suffix = Path(path).suffix.lower()
    if suffix in _OTHER_LUT_SUFFIXES:
        raise StreamxferError(f"{path}: {suffix} LUTs are not read; export it as .cube")
    if suffix in _HALD_SUFFIXES:
        with open_reader(path) as source:
            return from_hald(source.first.to_ndarray(), str(path))
    return cube.parse_cube(read_text(path, cube.LIMIT_BYTES), str(path))
