"""Pairs files: CSV with the header r,g,b,r2,g2,b2. Each row is a colour and what it should become."""

import re

import numpy as np

from streamxfer.base.errors import StreamxferError
from streamxfer.base.names import Name
from streamxfer.colour.transform import Array
from streamxfer.formats.tables import LIMIT_BYTES, Row, hex_colour, is_number, number, records
from streamxfer.formats.text import read_text

COLUMNS = ("r", "g", "b", "r2", "g2", "b2")
_CHANNELS = {"r": "r", "g": "g", "b": "b", "red": "r", "green": "g", "blue": "b"}
# A line of two colours that lack their hashes.
_BARE_HEX = re.compile(r'^[ \t"]*+([0-9a-f]{6})[ \t",;|]++([0-9a-f]{6})[ \t",;]*+$', re.IGNORECASE | re.MULTILINE)


def read_pairs(path: Name) -> Array:
    """Of shape (pairs, 2, 3), in 0..1."""
    text, name = read_text(path, LIMIT_BYTES), str(path)
    pairs = [_pair(row, name) for row in records(_BARE_HEX.sub(r"#\1 #\2", text), name, _CHANNELS)]
    if not pairs:
        raise StreamxferError(f"{name}: there are no pairs in it; write rows of six numbers under {','.join(COLUMNS)}")
    codes = np.array(pairs).reshape(-1, 2, 3)
    if codes.max() <= 1 and (codes % 1).any():
        raise StreamxferError(f"{name}: every value is between 0 and 1, but pairs count to 255; multiply them by 255")
    return codes / 255


def _pair(row: Row, name: str) -> list[float]:
    colours = [colour for cell in row.cells if (colour := hex_colour(cell))]
    if len(colours) == 2:
        return [*colours[0], *colours[1]]
    given = row.cells if len(row.cells) == len(COLUMNS) else row.filled
    cells = [part for cell in given for part in [*map(str, hex_colour(cell) or ())] or [cell]]
    if len(cells) == 7 and not (is_number(cells[0]) and is_number(cells[-1])):
        cells = cells[:-1] if is_number(cells[0]) else cells[1:]
    if len(cells) != 6:
        raise StreamxferError(
            f"{name}: line {row.line} has {len(row.filled)} values, which do not fit {','.join(COLUMNS)}; "
            "name every column in a header, and use semicolons beside decimal commas"
        )
    values = [number(cell, name, row.line) for cell in cells]
    if outside := [value for value in values if not 0 <= value <= 255]:
        raise StreamxferError(f"{name}: line {row.line}: {outside[0]:g} is outside 0 to 255; use 8-bit codes")
    return values


def pairs_text(pairs: Array) -> str:
    lines = [",".join(f"{code:g}" for code in row) for row in np.round(pairs.reshape(-1, 6) * 255, 2)]
    return "\n".join([",".join(COLUMNS), *lines]) + "\n"
