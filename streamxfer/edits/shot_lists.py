"""Shots in a CSV file: PySceneDetect's, and our own."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence

from streamxfer.base.errors import StreamxferError
from streamxfer.edits.edit import Edit, Footage, one_line, require_few
from streamxfer.edits.graded import GradedEdit
from streamxfer.formats.text import plain, quoted
from streamxfer.media.timecodes import later_timecode

# A spreadsheet would take a cell that starts with one of these for a formula.
FORMULA = r"[-+=@\s]"
HEADER = re.compile(r"(?im)^.{0,200}?\bstart[ _]?frame\b.*")
# Column headings, in lower case and with only their letters.
_START, _END, _LENGTH, _NAME = "startframe", "endframe", ("frames", "lengthframes"), ("name", "clip", "clipname")
_END_SECONDS = "endseconds", "endtimeseconds"
_COLUMNS = (
    *("shot", "start_frame", "start_seconds", "end_seconds", "lut", "frames", "start_timecode", "end_timecode"),
    *("name", "cdl_mean_error", "cdl_worst_error"),
)


def read_shot_list(text: str, footage: Footage) -> Edit:
    rows = [*_rows(text)]
    if not rows:
        raise StreamxferError("it lists no shot; export it again")
    require_few(len(rows))
    starts = [_count(row, [_START], line) for line, row in rows]
    if len(set(starts)) < len(starts):
        raise StreamxferError("two of its shots start at the same frame; remove one")
    line, last = rows[starts.index(max(starts))]
    # PySceneDetect counts from 1, and so its last frame's number is the length.
    first = int(_END in last and min(starts) > 0)
    length = max(starts) - first + _count(last, _LENGTH, line) if last.keys() & set(_LENGTH) else None
    if seconds := next((last[key] for key in _END_SECONDS if re.fullmatch(r"\d+[.,]?\d*", last.get(key, ""))), None):
        end, rate, own = float(seconds.replace(",", ".")), float(footage.rate), footage.length
        # The rate may vary, so a list that ends when the footage does is right too.
        ends = [(length or 0) / rate, *([own.seconds, own.start_seconds + own.seconds] if own else [])]
        if length and end and min(abs(end - each) for each in ends) > 2 / rate:
            raise footage.other_rate(f"it has {length / end:.5g} frames a second")
        length = length or round(end * rate)
    names = (next((row[key] for key in _NAME if key in row), "") for _, row in rows)
    names = (one_line(re.sub(f"^'(?='*{FORMULA})", "", name)) for name in names)
    return Edit({0: ""} | dict(sorted(zip((start - first for start in starts), names, strict=True))), length)


def _rows(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Those under the header, each with its line, and its cells by the letters of their headings."""
    header = HEADER.search(text)
    assert header is not None
    above, delimiter = text.count("\n", 0, header.start()), max(",;\t|", key=header[0].count)
    lines = csv.reader(text[header.start() :].splitlines(keepends=True), delimiter=delimiter, skipinitialspace=True)
    try:
        keys = [re.sub("[^a-z]", "", cell.lower()) for cell in next(lines)]
        if keys.count(_START) != 1:
            raise StreamxferError(f"line {above + 1} must have one column for the start frame; correct it")
        for cells in lines:
            row = dict(zip(keys, (cell.strip() for cell in cells), strict=False))
            is_words = not re.search(r"\d", row.get(_START, "")) and sum(bool(re.match(r"\d", c)) for c in cells) < 2
            if not (is_words or cells[0].startswith("#")):
                if any(cells[len(keys) :]) or len(cells) < len([*filter(None, keys)]) - 1:
                    raise StreamxferError(f"line {above + lines.line_num} does not fit the header; export it again")
                yield above + lines.line_num, row
    except csv.Error as error:
        raise StreamxferError(f"line {above + lines.line_num} cannot be read ({error}); export it again") from None


def _count(row: dict[str, str], keys: Sequence[str], line: int) -> int:
    cell = plain(next((row[key] for key in keys if key in row), "")).strip("='\"+ ")
    if re.fullmatch(r"\d{1,3}([, .']\d{3})+", cell) and not re.fullmatch(r"\d+[.,]000", cell):
        cell = re.sub(r"\D", "", cell)
    if not (whole := re.fullmatch(r"(\d{1,9})([.,]0{1,2})?", cell)):
        raise StreamxferError(f"line {line}: {quoted(cell)} is not a number of frames; correct it")
    return int(whole[1])


def csv_text(edit: GradedEdit) -> str:
    rows = csv.writer(text := io.StringIO(), lineterminator="\n")
    rows.writerow(_COLUMNS)
    for number, shot in enumerate(edit.shots, start=1):
        lut, name = re.sub(f"^(?={FORMULA})", "./", shot.lut), re.sub(f"^(?='*{FORMULA})", "'", shot.name)
        times, errors = (f"{each:.3f}" for each in shot.seconds), (f"{each:.1f}" for each in shot.cdl_error)
        timecodes = (later_timecode(edit.timecode, each, edit.rate) for each in (shot.frames.start, shot.frames.stop))
        rows.writerow([number, shot.frames.start, *times, lut, len(shot.frames), *timecodes, name, *errors])
    return text.getvalue()
