"""Lists of shots as users type them, by number and by clip name: for --shots and --scenes."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

from streamxfer.base.errors import UsageError
from streamxfer.base.options import Option

# No edit has more shots than the second.
_LAST_SHOT, _MOST_IN_SCENES = 10**6, 10**5


def shot_list(option: Option, value: Any) -> str:
    """A row of CSV, so that a name may hold a comma. Whatever is not numbers is a name."""
    value = value.tolist() if hasattr(value, "tolist") else value
    cells = map(str, value) if isinstance(value, list | tuple | range | set) else cells_of(str(value))
    parts: list[str] = []
    for cell in (" ".join(each.split()) for each in cells):
        numbers = re.split(r"[,;\s]+", re.sub(r"\s*+(?:[-–]|\.\.)\s*+", "-", cell))
        parts += [cell] if is_name(cell) else filter(None, numbers)
    for part in parts or [""]:
        found = re.fullmatch(r"([0-9]{1,7})(?:-([0-9]{1,7}))?", part)
        if not (1 <= int(found[1]) <= int(found[2] or found[1]) <= _LAST_SHOT if found else is_name(part)):
            raise UsageError(f"{option.name} {value!r:.60} is not a list of shots; write it as 2,4-6, counting from 1")
    csv.writer(row := io.StringIO(), lineterminator="").writerow(parts)
    return row.getvalue()


def cells_of(row: str) -> list[str]:
    try:
        return next(csv.reader([" ".join(row.split())], skipinitialspace=True), [])
    except csv.Error:
        return []


def is_name(text: str) -> bool:
    return bool(re.search(r"[^-–+.,;\d\s]", text))


def ranges_of(parts: Iterable[str]) -> list[range]:
    spans = (part.split("-") for part in parts if not is_name(part))
    return [range(int(span[0]), int(span[-1]) + 1) for span in spans]


def scene_list(option: Option, value: Any) -> str:
    """Lists of shots, with a slash between two. A name that holds a slash is put in double quotes."""
    rows = [shot_list(option, each) for each in (value if isinstance(value, list | tuple) else scene_rows(str(value)))]
    if not rows:
        raise UsageError(f"scenes {value!r:.60} lists no shot; write it as 1-4,7/5,6")
    text = "/".join(map(_quoted, rows))
    scenes_of(text)
    return text


def _quoted(row: str) -> str:
    return ",".join('"' + each.replace('"', '""') + '"' if re.search('[/,"]', each) else each for each in cells_of(row))


def scene_rows(text: str | None) -> list[str]:
    return re.findall(r'(?:"[^"]*"|[^/])+', text or "")


def scenes_of(text: str | None) -> list[list[int]]:
    """The shots that each has by number, counted from 0."""
    spans = [ranges_of(cells_of(row)) for row in scene_rows(text)]
    if sum(len(span) for own in spans for span in own) > _MOST_IN_SCENES:
        raise UsageError(f"scenes {text!r:.60} lists over {_MOST_IN_SCENES:,} shots; list only those of the clip")
    scenes, seen = [sorted({number - 1 for span in own for number in span}) for own in spans], set[int]()
    for scene in scenes:
        if twice := seen.intersection(scene):
            raise UsageError(f"--scenes has shot {min(twice) + 1} in two scenes; take it out of one")
        seen.update(scene)
    return scenes
