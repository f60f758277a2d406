"""Small tables of numbers, however they were typed or exported. Matrices and pairs are read from these."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from math import isfinite
from typing import NamedTuple

from streamxfer.errors import StreamxferError
from streamxfer.looks.formats.text import plain, quoted

LIMIT_BYTES = 4 << 20
_LONGEST_LINE = 4000
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?|[+-]?(nan|inf|infinity)", re.IGNORECASE)
_HEX = re.compile(r"(?:#|0x)([0-9a-f]{6}|[0-9a-f]{3})", re.IGNORECASE)
# A hash starts a comment unless it starts a colour or a spreadsheet's error value.
_COMMENT = re.compile(
    r"(^|\s)(//|#(?!([0-9a-f]{6}|[0-9a-f]{3})\b|N/A|[A-Z/0]+[!?])).*|^\s*%.*|^\"?sep=.*", re.IGNORECASE
)
# Spreadsheets can write a negative number so. In a title, as in "Lake (2)", it follows a word.
_ACCOUNTING = re.compile(r"(?<![^\W\d] )(?<![^\W\d])\((\d*+\.)?\d++\)|(?<=[;\t])\(\d++,\d++\)|^\(\d++,\d++\)(?=[;\t])")
_WRAPPING = re.compile(
    r"^\s*+\w++\s*+=(?=\s*+[\[({n])|\b(?:np\.|numpy\.)?(?:array|matrix|rgb)\(|[\[\](){}]|->|=>|→", re.IGNORECASE
)


class Row(NamedTuple):
    """Empty cells are kept, so that columns line up."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_data(self) -> bool:
        """Titles and headers are not. A row with one mistyped cell is, so that it gets an error."""
        values = sum(3 if hex_colour(cell) else is_number(cell) for cell in self.filled)
        return values >= 2 and 2 * values > len(self.filled)


def rows(text: str, name: str) -> Iterator[Row]:
    for line, content in enumerate(plain(text).split("\n"), start=1):
        if len(content) > _LONGEST_LINE:
            raise StreamxferError(f"{name}: line {line} is too long for a table; put each row on a line of its own")
        content = _COMMENT.sub("", unicodedata.normalize("NFKC", content))
        if found := _ACCOUNTING.search(content):
            raise StreamxferError(
                f"{name}: line {line}: {quoted(found[0])} may be negative; write it with a minus or without brackets"
            )
        content = _WRAPPING.sub(" ", content)
        if any(cells := _cells(content)):
            yield Row(line, cells)


def _cells(line: str) -> list[str]:
    bare = re.sub(r'"[^"]*"', "x", line).strip().rstrip(";").strip()
    delimiter = next((mark for mark in "\t;|" if mark in bare), None)
    if (
        delimiter is None
        and "," in bare
        and not (" " in bare and all(map(is_number, bare.replace(", ", " ? ").split())))
    ):
        delimiter = ","
    if delimiter != ";":
        line = line.rstrip("; ")
    try:
        found = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True), [])
    except csv.Error:
        found = [line]
    cells: list[str] = []
    for cell in found:
        cell = cell.strip().removeprefix("=").strip("'\" \t")
        # Such as a whole colour in one cell, or commas with tabs after them.
        parts = [cell.rstrip(",")] if is_number(cell.rstrip(",")) else re.split(r"[,\s]+", cell.strip(","))
        if not all(is_number(part) or hex_colour(part) for part in parts):
            parts = [cell] if delimiter != "," or " " not in cell or not is_number(parts[0]) else parts
        cells += parts
    return cells if delimiter else [cell for cell in cells if cell]


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def hex_colour(cell: str) -> list[float] | None:
    found = _HEX.fullmatch(cell)
    if not found:
        return None
    return [float(code) for code in bytes.fromhex(found[1] if len(found[1]) == 6 else "".join(2 * d for d in found[1]))]


def number(cell: str, name: str, line: int) -> float:
    """A comma inside a cell is a decimal comma: no value here runs to thousands."""
    if not cell:
        raise StreamxferError(f"{name}: line {line} has an empty cell; fill it in")
    if not is_number(cell) or not isfinite(value := float(cell.replace(",", "."))):
        raise StreamxferError(f"{name}: line {line}: {quoted(cell)} is not a finite number; correct it")
    return value
