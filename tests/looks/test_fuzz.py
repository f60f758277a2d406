"""Any bytes give a value that can be used, or a StreamxferError of one line, in bounded memory."""

import random
import re
import tracemalloc
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import streamxfer as sx
from streamxfer.formats.pairs import read_pairs
from tests.looks.test_luts import CUBES
from tests.looks.test_tables import MATRIX, PAIRS
from tests.support import DAYLIGHT, ROOT, evaluated, picture

SEEDS = {
    "a.txt": MATRIX,
    "a.csv": PAIRS,
    "a.cube": CUBES["shaper"],
    **{path.name: path.read_text() for path in (ROOT / "tests" / "stored").glob("*.toml")},
}
PIECES = [
    *"\0\n\r\t\"'[]{}#;,=.-\\٣²",
    "nan",
    "inf",
    "1e999",
    "-1e5",
    "1e-300",
    "0",
    "9" * 400,
    "true",
    "[]",
    '""',
    "{a=1}",
    "1979-05-27",
    "#fff",
    "\ufeff",
]


def mutated(text, chance):
    for _ in range(chance.randint(1, 3)):
        # Most of a preset is long tables, so changes go to its other lines.
        spots = list(
            re.finditer(r"[\w.+-]+|\S", re.sub(r'"""[^"]{999,}"""', lambda table: " " * len(table[0]), text))
        ) or [re.match("", text)]
        start, end = chance.choice(spots).span()
        line = text[text.rfind("\n", 0, start) + 1 : text.find("\n", end) + 1]
        piece = chance.choice(PIECES)
        text = chance.choice(
            [text[:start] + piece + text[end:]] * 4
            + [text[:end] + piece + text[end:], text[:start], text.replace(line, ""), text + line]
        )
    return text.encode(chance.choice(["utf-8"] * 6 + ["utf-16", "utf-16-be"]))


def use(name):
    try:
        if name.endswith(".csv"):
            return np.isfinite(read_pairs(name)).all()
        return np.isfinite(evaluated(sx.Look.load(name, track="ema"), picture(DAYLIGHT, 16, 9) / 255)).all()
    except sx.StreamxferError as error:
        return "\n" not in str(error) and len(str(error)) < 700


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(name):
    chance = random.Random(name)
    for round_number in range(50 if len(SEEDS[name]) > 20_000 else 400):
        data = chance.randbytes(chance.randint(1, 200)) if round_number % 10 == 0 else mutated(SEEDS[name], chance)
        Path(name).write_bytes(data)
        assert use(name), data[:300]


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a.cube", "a.toml"])
@pytest.mark.parametrize(
    "piece", ["[", "1", "1,", " ", "\n", "\r", "a.", '"', "[ ", "[[1", "#", "x=[", "1 ", "0 0 0\n"]
)
def test_long_runs_take_little_memory(name, piece):
    """They would also never end, if a pattern or a loop were quadratic."""
    head = {"a.cube": "LUT_3D_SIZE 144\n", "a.toml": "format = 1\n"}.get(name, "")
    Path(name).write_text(head + piece * (30_000 if len(piece) > 3 else 200_000) + "x=1", newline="")
    tracemalloc.start()
    with suppress(sx.StreamxferError):
        (read_pairs if name == "a.csv" else sx.Look.load)(name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
