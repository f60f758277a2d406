""".3dl files, as Flame and Lustre write them: a line of input codes, and then a cube of whole numbers, blue fastest."""

import re
from collections.abc import Iterator

import numpy as np

from streamxfer.base.errors import StreamxferError
from streamxfer.colour.lut import Lut, Table
from streamxfer.colour.transform import MAX_LUT_POINTS, Array
from streamxfer.formats.text import plain, quoted

LIMIT_BYTES = 40 << 20
_DEPTHS = 8, 10, 12, 16
_KEYWORDS = re.compile(r"(?im)^[ \t]*+(?:3DMESH|Mesh|LUT8|gamma|<).*|#.*")


def parse_3dl(text: str, name: str) -> Lut:
    """The file does not say its depths. They are the least that nearly hold its numbers, as OpenColorIO has it."""
    body = _KEYWORDS.sub("", plain(text))
    if found := re.search(r"\S*[^\d\s-]\S*", body[:4096]) or re.search(r"[^\d\s-]\S*", body):
        line = body.count("\n", 0, found.start()) + 1
        raise StreamxferError(f"{name}: line {line}: {quoted(found[0])} is not a whole number; export the LUT again")
    first, _, rest = body.lstrip().partition("\n")
    try:
        codes, numbers = (
            np.fromstring(each, sep=" ") for each in ((first, rest) if len(first.split()) > 3 else ("", body))
        )
    except ValueError:
        codes = numbers = np.empty(0)
    points = round((len(numbers) / 3) ** (1 / 3))
    if 3 * points**3 != len(numbers) or not 2 <= points <= MAX_LUT_POINTS or not 128 <= np.abs(numbers).max() < 2**17:
        raise StreamxferError(
            f"{name}: its {len(numbers) // 3} rows are no cube of 8 to 16 bits; copy or export it again"
        )
    cube = Table(numbers.reshape(points, points, points, 3) / _peak(numbers))
    if not len(codes) or np.abs(codes - np.linspace(0, _peak(codes), len(codes))).max() < 2:
        return Lut((cube,))
    return Lut((Table((codes / _peak(codes))[:, None].repeat(3, axis=1)), cube))


def pieces_3dl(table: Array) -> Iterator[str]:
    """With 12 bits, unless the cube is so dark that it would be taken for fewer."""
    peak = 4095 if table.max() >= 0.5 else 65535 if table.max() >= 0.125 else 0
    if not peak:
        raise StreamxferError(
            "the look is too dark for a .3dl file, whose depth is told by its largest number; write .cube"
        )
    yield " ".join(str(round(code)) for code in np.linspace(0, 1023, len(table))) + "\n"
    for layer in np.rint(table * peak).astype(int):
        yield "".join("{} {} {}\n".format(*row) for row in layer.reshape(-1, 3).tolist())


def _peak(numbers: Array) -> int:
    return next((2**depth - 1 for depth in _DEPTHS if numbers.max() < 2 ** (depth + 1)), 65535)
