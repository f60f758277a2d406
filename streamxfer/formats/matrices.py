"""Matrix files: 3 or 4 rows of 3 or 4 numbers. What is left out comes from the identity."""

import re

import numpy as np

from streamxfer.base.errors import StreamxferError
from streamxfer.base.names import Name
from streamxfer.colour.transform import Array
from streamxfer.formats.tables import LIMIT_BYTES, Row, is_number, number, rows
from streamxfer.formats.text import read_text

LARGEST_ENTRY = 1e4
_SHAPE = "give 3 or 4 rows of 3 or 4 numbers"


def read_matrix(path: Name) -> Array:
    return parse_matrix(read_text(path, LIMIT_BYTES), str(path))


def looks_typed(text: str) -> bool:
    """Whether a command-line value is meant as numbers, not as a file's name."""
    return bool(re.match(r"[\s\[(]*[-+−]?\.?\d", text) and re.search(r"[;,\s]", text)) and "/" not in text


def parse_matrix(text: str, name: str) -> Array:
    # Nested brackets end rows, wherever the line breaks are.
    if re.search(r"\[\s*+\[", text):
        text = re.sub(r"\[([^\[\]]*)\] ?,?", lambda row: " ".join(row[1].split()) + "\n", text)
    every = list(rows(text, name))
    data = [row for row in every if row.is_data]
    if len(data) == 1:
        # On one line, semicolons end the rows.
        line = text.split("\n")[data[0].line - 1]
        data = [Row(data[0].line, row.cells) for row in rows(line.replace(";", "\n"), name)]
    if not data:
        raise StreamxferError(f"{name}: there are no rows of numbers in it; {_SHAPE}")

    for row in every:
        if data[0].line < row.line < data[-1].line and not row.is_data and len(row.filled) == len(data[0].filled):
            number(next(cell for cell in row.filled if not is_number(cell)), name, row.line)
    _check_order(
        [row.filled[:3] for row in every if row.line < data[0].line] + [[row.filled[0] for row in data[:3]]], name
    )
    data, table = _without_labels(data)
    values = [[number(cell, name, row.line) for cell in cells] for row, cells in zip(data, table, strict=True)]
    for index, (row, numbers) in enumerate(zip(data, values, strict=True), start=1):
        if len(numbers) not in (3, 4) or len(numbers) != len(values[0]):
            against = f" and the first has {len(values[0])}" if len(numbers) in (3, 4) else ""
            hint = ", with semicolons between numbers that have decimal commas" if len(numbers) > 4 else ""
            raise StreamxferError(
                f"{name}: line {row.line}: row {index} has {len(numbers)} numbers{against}; {_SHAPE}{hint}"
            )
    if len(values) not in (3, 4):
        raise StreamxferError(f"{name}: it has {len(values)} rows of numbers; {_SHAPE}")
    return complete(np.array(values), name)


def _check_order(labels: list[list[str]], name: str) -> None:
    for each in labels:
        order = "".join(label[0].lower() for label in each if re.fullmatch("(?i)[rgb]'?|red|green|blue", label))
        if sorted(order) == sorted("rgb") and order != "rgb":
            raise StreamxferError(f"{name}: its labels run {order.upper()}; put its rows and columns in the order RGB")


def _without_labels(data: list[Row]) -> tuple[list[Row], list[list[str]]]:
    """Data frames number their columns, and often their rows."""
    table = [row.filled for row in data]
    counted = next((start for start in (0, 1) if table[0] == [str(start + n) for n in range(len(table[0]))]), None)
    if counted is not None and len(table) > (len(table[0]) if counted else 3):
        width, data, table = len(table[0]), data[1:], table[1:]
        if all(len(cells) == width + 1 and cells[0] == str(counted + n) for n, cells in enumerate(table)):
            return data, [cells[1:] for cells in table]
    has_names = not any(re.match(r"[-+]?\.?\d", cells[0]) or is_number(cells[0]) for cells in table)
    return data, [cells[has_names:] for cells in table]


def complete(given: Array, name: str) -> Array:
    if given.shape not in ((3, 3), (3, 4), (4, 3), (4, 4)):
        raise StreamxferError(f"{name}: its shape is {given.shape}; {_SHAPE}")
    if not (np.abs(given) <= LARGEST_ENTRY).all():
        raise StreamxferError(f"{name}: an entry is not a number within ±{LARGEST_ENTRY:g}; colours count from 0 to 1")
    matrix = np.eye(4)
    matrix[: given.shape[0], : given.shape[1]] = given
    if not matrix[3].any():
        raise StreamxferError(f"{name}: its last row is all zeros, which divides by zero; make it 0 0 0 1")
    matrix.flags.writeable = False
    return matrix


def matrix_text(matrix: Array, comment: str = "") -> str:
    lines = [f"# {line}" for line in comment.splitlines()]
    lines += [" ".join(f"{value + 0.0:13.9f}" for value in row) for row in np.round(matrix, 9)]
    return "\n".join(lines) + "\n"
