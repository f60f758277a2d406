from pathlib import Path

import numpy as np
import pytest

import streamxfer as sx
from streamxfer.formats.matrices import read_matrix
from streamxfer.formats.pairs import read_pairs
from streamxfer.tools.fitting.sampling import Sampling
from tests.support import DUSK, assert_within, refusal

MATRIX = "0.5,0.25,0,0.1\n-0.125,1,0.5,0\n0,0.2,0.75,-0.05\n"
PAIRS = "r,g,b,r2,g2,b2\n10,20,30,40,50,60\n200,100,0,18,52,86\n255,128,64,1,2,3\n"
FRACTIONS = "r,g,b,r2,g2,b2\n10.5,20,30.25,40,50,60.125\n200,100.5,0,18,52,86\n"


def each_line(form):
    return lambda text: "".join(form.format(line) + "\n" for line in text.split())


WAYS = {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "spaces and decimal commas": lambda text: text.replace(",", "  ").replace(".", ","),
    "quoted decimal commas": lambda text: each_line('"{}"')(text).replace(",", '","').replace(".", ","),
    "spaces": lambda text: text.replace(",", " "),
    "spaces after commas": lambda text: text.replace(",", ", "),
    "a mark and CRLF": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "Excel's hint": lambda text: "sep=;\n" + text.replace(",", ";"),
    "a title and a footer": lambda text: f"Lake (2), take 2\n\n{text}\nExported by a spreadsheet\n",
    "comments": lambda text: "# 3 rows, 1 2 3\n" + each_line("{}  # note 1")(text),
    "empty rows and columns": lambda text: ",,,\n" + each_line(",{},,\n,,,,,")(text),
    "brackets": each_line("[{}],"),
    "parentheses": each_line("({})"),
    "capitals": str.upper,
    "a code fence": lambda text: f"```csv\n{text}```\n",
    "typographic minus": lambda text: text.replace("-", "\u2212").replace(",", ",\u00a0"),
    "a Markdown table": lambda text: each_line("| {} |")(text).replace(",", " | "),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("reader", "clean"), [(read_matrix, MATRIX), (read_pairs, PAIRS), (read_pairs, FRACTIONS)])
def test_a_table_as_people_save_it_reads_like_a_clean_one(reader, clean, way):
    Path("saved.csv").write_text(WAYS[way](clean), encoding="utf-8", newline="")
    numbers = np.loadtxt([line for line in clean.split() if line[0] != "r"], delimiter=",")
    expected = np.vstack([numbers, [0, 0, 0, 1]]) if reader is read_matrix else numbers.reshape(-1, 2, 3) / 255
    assert_within(reader("saved.csv"), expected, 0)


@pytest.mark.parametrize(
    "text",
    [
        "[[0.5, 0, 0], [0, 1, 0], [0, 0, 2]]",
        "np.array([[0.5, 0. , 0. ],\n       [0. , 1. , 0. ],\n       [0. , 0. , 2. ]])",
        "[\n  [\n    0.5,\n    0,\n    0\n  ],\n  [0, 1, 0],\n  [0, 0, 2]\n]",
        "[0.5 0 0; 0 1 0; 0 0 2]",
        "M = [0.5 0 0;\n     0 1 0;\n     0 0 2];",
        ".5,0,0;0,1,0;0,0,2e0;",
        "0,5 0 0; 0 1 0; 0 0 2",
        ",R,G,B\nR,0.5,0,0\nG,0,1,0\nB,0,0,2",
        "0.5 0 0 0\n0 1 0 0\n0 0 2 0\n0 0 0 1",
    ],
)
def test_a_matrix_as_people_type_it(text):
    Path("a.txt").write_text(text)
    assert_within(read_matrix("a.txt"), np.diag([0.5, 1, 2, 1]), 0)


@pytest.mark.parametrize(
    "text",
    [
        "#0a141e,#28323c\n#C86400,#123456\n#ff8040,#010203",
        "before after\n0a141e 28323c\nc86400 123456\nff8040 010203",
        "name,R2,G2,B2,R,G,B\nboat 1,40,50,60,10,20,30\nsky,18,52,86,200,100,0\n,1,2,3,255,128,64",
        ",r,g,b,r2,g2,b2\n0,10,20,30,40,50,60\n1,200,100,0,18,52,86\n2,255,128,64,1,2,3",
        "(10, 20, 30) -> (40, 50, 60)\n(200, 100, 0) -> (18, 52, 86)\nrgb(255,128,64) rgb(1,2,3)",
        "r,g,b,r2,g2,b2\n#0a141e,#28323c\n200,100,0,#123456\n255,128,64,1,2,3",
    ],
)
def test_pairs_as_people_type_them(text):
    Path("a.csv").write_text(text, encoding="utf-16")
    assert_within(255 * read_pairs("a.csv").reshape(3, 6), np.loadtxt(PAIRS.split()[1:], delimiter=","), 1e-9)


@pytest.mark.parametrize(
    ("reader", "text", "cause"),
    [
        (read_matrix, MATRIX.replace(".", ","), "decimal commas"),
        (read_matrix, "1 o 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1", "line 1: 'o'"),
        (read_matrix, "1 0 0\n0 1 0 0\n0 0 1", "line 2"),
        (read_matrix, "1 0 0\n0 1 0", "2 rows"),
        (read_matrix, MATRIX.replace("-0.125", "(0.125)"), "line 2.*may be negative"),
        (read_matrix, "1;(0,5);0\n0;1;0\n0;0;1", "line 1.*may be negative"),
        (read_matrix, "1 0 0\n0 inf 0\n0 0 1", "finite"),
        (read_matrix, "1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 0", "divides by zero"),
        (read_matrix, "PK\x03\x04", "workbook"),
        (read_pairs, FRACTIONS.replace(".", ","), "line 2.*decimal commas"),
        (read_pairs, PAIRS.replace("100", "NaN"), "line 3: 'NaN'"),
        (read_pairs, PAIRS.replace("100", "#N/A"), "line 3: '#N/A'"),
        (read_pairs, PAIRS.replace("100", ""), "line 3.*empty"),
        (read_pairs, PAIRS.replace("100", "300"), "line 3.*0 to 255"),
        (read_pairs, "0.1,0.2,0.3,0.4,0.5,1", "multiply"),
        (read_pairs, "r,g,b,r2,g2,b2\n", "no pairs"),
    ],
)
def test_what_is_ambiguous_or_wrong_gets_the_cause(reader, text, cause):
    Path("a.csv").write_text(text)
    with pytest.raises(sx.StreamxferError, match=f"a.csv: .*{cause}"):
        reader("a.csv")


def test_a_typed_matrix_that_is_wrong_is_wrong_usage():
    assert "2 rows" in refusal("grade", DUSK, "-o a.png --matrix '1 0 0; 0 1 0'", code=2)
    assert "no such file" in refusal("grade", DUSK, "-o a.png --matrix lake.txt")


@pytest.mark.parametrize("header", ["name,r,g,b,r2,g2,b2\n", ""])
@pytest.mark.parametrize("name", ["Patch #1", "red; dark", "a|b", "left // top", "2 red", "18% grey", '"a, b"'])
def test_a_name_is_only_a_name(name, header):
    Path("a.csv").write_text(header + "".join(f"{name},{line}\n" for line in PAIRS.split()[1:]))
    assert_within(255 * read_pairs("a.csv").reshape(3, 6), np.loadtxt(PAIRS.split()[1:], delimiter=","), 1e-9)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("r_in,r_out,g_in,g_out,b_in,b_out", "1,4,2,5,3,6"),
        ("After R;After G;After B;Before R;Before G;Before B", "4;5;6;1;2;3"),
        ("id,B1,G1,R1,B2,G2,R2", "#7,3,2,1,6,5,4"),
        ("srcRed\tsrcGreen\tsrcBlue\tdelta\tdstRed\tdstGreen\tdstBlue", "1\t2\t3\t9\t4\t5\t6"),
    ],
)
def test_the_header_of_pairs_is_honoured(header, row):
    Path("a.csv").write_text(f"{header}\n{row}\n")
    assert_within(255 * read_pairs("a.csv").ravel(), range(1, 7), 1e-9)


@pytest.mark.parametrize("text", ["x,y\n10,12\n3,8", "y,x\n12,10\n8,3", " ,Area,X,Y\n1,0,10,12\n2,0,3,8", "10 12 3 8"])
def test_the_header_of_points_is_honoured(text):
    Path("a.csv").write_text(text)
    sampling = Sampling(np.zeros((20, 20, 3), np.uint8), 1)
    sampling.read_points("a.csv")
    assert sampling.clicks == [(10, 12), (3, 8)]


@pytest.mark.parametrize("text", ["0,1,2\n0.5,0,0\n0,1,0\n0,0,2", ",0,1,2\n0,0.5,0,0\n1,0,1,0\n2,0,0,2"])
def test_a_data_frames_labels_are_no_part_of_a_matrix(text):
    Path("a.csv").write_text(text)
    assert_within(read_matrix("a.csv"), np.diag([0.5, 1, 2, 1]), 0)


@pytest.mark.parametrize(
    ("reader", "text", "cause"),
    [
        (read_matrix, "110%,5%,-10%,0\n0,1,0,0\n0,0,1,0\n0,0,0,1", "line 1: '110%'"),
        (read_matrix, "1,0,0,0\nn/a,n/a,n/a,n/a\n0,0,1,0\n0,0,0,1", "line 2: 'n/a'"),
        (read_matrix, "B,G,R\n1,0,0\n0,1,0\n0,0,1", "run BGR"),
        (read_pairs, "L,a,b,L2,a2,b2\n1,2,3,4,5,6", "line 1 names columns"),
        (read_pairs, PAIRS + "?,?,?,?,?,?\n", "line 5"),
        pytest.param(read_pairs, "1,2,3,4,5,6\n" * 20_000, "more than 10000 lines", id="long"),
    ],
)
def test_no_row_is_dropped_or_misplaced_unasked(reader, text, cause):
    Path("a.csv").write_text(text)
    with pytest.raises(sx.StreamxferError, match=f"a.csv: .*{cause}"):
        reader("a.csv")
