""".cube files, in the dialects of Adobe (Iridas), Resolve and OpenColorIO."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from streamxfer.base.errors import StreamxferError, nearest
from streamxfer.colour.lut import UNIT_DOMAIN, Lut, Table
from streamxfer.colour.transform import MAX_LUT_POINTS, Array
from streamxfer.formats.tables import is_number, number
from streamxfer.formats.text import plain, quoted

LIMIT_BYTES = 128 << 20
_MAX_POINTS = {1: 65536, 3: MAX_LUT_POINTS}
_LARGEST_VALUE = 1e6
# How many numbers follow each keyword.
_KEYWORDS = {
    "LUT_1D_SIZE": 1,
    "LUT_3D_SIZE": 1,
    "DOMAIN_MIN": 3,
    "DOMAIN_MAX": 3,
    "LUT_1D_INPUT_RANGE": 2,
    "LUT_3D_INPUT_RANGE": 2,
    "LUT_IN_VIDEO_RANGE": 0,
    "LUT_OUT_VIDEO_RANGE": 0,
}
# Resolve's video range: codes 64 to 940 of 1023.
_VIDEO_BLACK, _VIDEO_SPAN = 64 / 1023, 876 / 1023

Header = dict[str, tuple[int, list[float]]]


def limit_bytes(head: str) -> int:
    """For a file that starts with `head`: enough for the tables that it declares, in UTF-16 and with long numbers."""
    sizes = re.findall(r"(?im)^[ \t]*+LUT_([13])D_SIZE\s+(\d{1,9})", head)
    rows = sum(int(size) ** int(dimensions) for dimensions, size in sizes)
    return min((4 << 20) + 200 * rows, LIMIT_BYTES) if sizes else LIMIT_BYTES


def parse_cube(text: str, name: str) -> Lut:
    text = plain(text)
    header: Header = {}
    first, start = 0, len(text)
    for first, position, words in _lines(text):
        if is_number(words[0]):
            start = position
            break
        _keyword(words, header, name, first)
    sizes = {d: _size(header, d, name) for d in (1, 3) if f"LUT_{d}D_SIZE" in header}
    if not sizes:
        raise StreamxferError(
            f"{name}: line {max(first, 1)}: there is no LUT_3D_SIZE or LUT_1D_SIZE before the table; add it"
        )
    rows = _rows(text[start:], first, sum(size**d for d, size in sizes.items()), name)

    tables: list[Table] = []
    for dimensions, size in sizes.items():
        values, rows = rows[: size**dimensions], rows[size**dimensions :]
        if dimensions == 3:
            values = values.reshape(size, size, size, 3).transpose(2, 1, 0, 3)
        tables.append(Table(values, _domain(header, dimensions, not tables, name)))
    if "LUT_IN_VIDEO_RANGE" in header:
        tables[0] = tables[0]._replace(domain=(tables[0].domain - _VIDEO_BLACK) / _VIDEO_SPAN)
    if "LUT_OUT_VIDEO_RANGE" in header:
        tables[-1] = tables[-1]._replace(values=(tables[-1].values - _VIDEO_BLACK) / _VIDEO_SPAN)
    return Lut(tuple(tables))


def _lines(text: str, first: int = 1) -> Iterator[tuple[int, int, list[str]]]:
    """The number, position and words of each line that is not blank or a comment."""
    line, last = first, 0
    for found in re.finditer(r"^[ \t]*+[^#\n][^\n]*", text, re.MULTILINE):
        line, last = line + text.count("\n", last, found.start()), found.start()
        if words := found[0][:1000].partition("#")[0].replace(";", " ").split():
            yield line, last, words


def _keyword(words: list[str], header: Header, name: str, line: int) -> None:
    key = words[0].upper()
    if key.startswith("TITLE"):
        return
    if key not in _KEYWORDS:
        remedy = nearest(key, [known.lower() for known in _KEYWORDS]) if "_" in key else "start a comment with #"
        raise StreamxferError(f"{name}: line {line}: {quoted(words[0])} is not a keyword of .cube files; {remedy}")
    values = [number(word, name, line) for word in words[1:]]
    if len(values) != _KEYWORDS[key]:
        raise StreamxferError(f"{name}: line {line}: {key} has {len(values)} numbers; give {_KEYWORDS[key]}")
    if header.setdefault(key, (line, values))[1] != values:
        raise StreamxferError(f"{name}: line {line}: {key} contradicts line {header[key][0]}; remove one")


def _size(header: Header, dimensions: int, name: str) -> int:
    line, (size,) = header[f"LUT_{dimensions}D_SIZE"]
    if size % 1 or not 2 <= size <= _MAX_POINTS[dimensions]:
        raise StreamxferError(
            f"{name}: line {line}: the size {size:g} is not a whole number from 2 to {_MAX_POINTS[dimensions]}; "
            "export the LUT with 33 or 65 points"
        )
    return int(size)


def _domain(header: Header, dimensions: int, comes_first: bool, name: str) -> Array:
    domain, line = UNIT_DOMAIN.copy(), 0
    for row, key in enumerate(("DOMAIN_MIN", "DOMAIN_MAX")):
        if comes_first and key in header:
            line, domain[row] = header[key]
    if span := header.get(f"LUT_{dimensions}D_INPUT_RANGE"):
        line, domain = span[0], np.repeat(span[1], 3).reshape(2, 3)
    if np.abs(domain).max() > _LARGEST_VALUE or (domain[1] - domain[0]).min() < 1 / _LARGEST_VALUE:
        raise StreamxferError(f"{name}: line {line}: the domain is empty or huge; put its maximum above its minimum")
    return domain


def _split(body: str) -> Iterator[str]:
    """Its lines, but for blank ones and comments. A list of them all would take ten times the memory."""
    at = 0
    while at < len(body):
        end = body.find("\n", at + (1 << 18)) + 1 or len(body)
        piece, at = body[at:end], end
        yield from re.findall(r"(?m)^[ \t]*+[^#\n].*", piece) if "#" in piece else filter(str.strip, piece.split("\n"))


def _rows(body: str, first: int, count: int, name: str) -> Array:
    try:
        rows = np.loadtxt(_split(body), ndmin=2) if body else np.empty(0)
        if rows.shape == (count, 3) and (np.abs(rows) <= _LARGEST_VALUE).all():
            return rows
    except ValueError:
        pass
    # Line by line: slower, but it reads decimal commas and can say where a fault is.
    values, line = array("d"), first
    for line, _, words in _lines(body, first):
        if words[0].upper() in (*_KEYWORDS, "TITLE"):
            raise StreamxferError(f"{name}: line {line}: {words[0]} comes after the table began; move it to the top")
        if len(words) == 1 or words[0].endswith(","):
            words = " ".join(words).replace(",", " ").split()
        row = [number(word, name, line) for word in words]
        if len(row) != 3 or max(map(abs, row)) > _LARGEST_VALUE:
            raise StreamxferError(f"{name}: line {line}: this is not a colour; give three numbers of a usual size")
        if len(values) == 3 * count:
            raise StreamxferError(
                f"{name}: line {line}: there are more than the {count} rows declared; correct the size"
            )
        values.extend(row)
    if len(values) < 3 * count:
        raise StreamxferError(
            f"{name}: line {line}: the table ends after {len(values) // 3} of {count} rows; copy or export it again"
        )
    return np.array(values).reshape(count, 3)


def cube_text(lut: Lut, title: str = "", digits: str = ".6f") -> str:
    """`digits` is a format. With none, each number reads back exactly."""
    return "".join(cube_pieces(lut, title, digits))


def cube_pieces(lut: Lut, title: str, digits: str = ".6f") -> Iterator[str]:
    def line(numbers: list[float]) -> str:
        return " ".join(format(value, digits) for value in numbers)

    lines = ['TITLE "{}"'.format(re.sub(r"[^ -!$-~]", "_", title)[:200])] if title else []
    for index, (values, domain) in enumerate(lut.tables):
        dimensions = values.ndim - 1
        lines.append(f"LUT_{dimensions}D_SIZE {len(values)}")
        if not np.array_equal(domain, UNIT_DOMAIN):
            low, high = domain.tolist()
            ranged = [f"LUT_{dimensions}D_INPUT_RANGE {line([low[0], high[0]])}"]
            lines += ranged if index else [f"DOMAIN_MIN {line(low)}", f"DOMAIN_MAX {line(high)}"]
    yield "\n".join(lines) + "\n"
    for values, _ in lut.tables:
        for layer in [values] if values.ndim == 2 else values.transpose(2, 1, 0, 3):
            yield "\n".join(map(line, layer.reshape(-1, 3).tolist())) + "\n"
