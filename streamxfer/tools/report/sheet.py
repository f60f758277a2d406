"""A labelled contact sheet."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from streamxfer.colour.transform import Array
from streamxfer.tools.report.comparison import Row, Tile
from streamxfer.tools.report.fonts import drawable, font_folder

_GAP, _LABEL_HEIGHT = 6, 22
# A dark neutral surround, as in a grading suite.
_GROUND, _INK, _FAINT = "#1c1c1c", "#eeeeee", "#a0a0a0"
_MOST_RESULTS_ACROSS, _GALLERY_ACROSS = 9, 6


def comparison_sheet(rows: Sequence[Row]) -> Array:
    lines: list[list[Tile | None]] = []
    for source, reference, results in rows:
        heads = [source, reference._replace(label=f"reference: {reference.label}")] if reference else [source]
        across = len(results) if len(results) <= _MOST_RESULTS_ACROSS else _GALLERY_ACROSS
        for start in range(0, len(results), across):
            lines.append([*(head if not start else None for head in heads), *results[start : start + across]])
    return sheet(lines)


def sheet(lines: Sequence[Sequence[Tile | None]]) -> Array:
    width = max(tile.image.width for line in lines for tile in line if tile) + _GAP
    heights = [max(tile.image.height for tile in line if tile) + _LABEL_HEIGHT + _GAP for line in lines]
    page = Image.new("RGB", (_GAP + width * max(map(len, lines)), _GAP + sum(heights)), _GROUND)
    pen, top = ImageDraw.Draw(page), _GAP
    for line, height in zip(lines, heights, strict=True):
        for column, tile in enumerate(line):
            if tile is None:
                continue
            left, room = _GAP + column * width, float(width - _GAP)
            page.paste(tile.image, (left, top + _LABEL_HEIGHT), tile.image if tile.image.mode == "RGBA" else None)
            if tile.distance_codes is not None:
                figure = f"  distance {tile.distance_codes:.1f}"
                pen.text((left + room, top + 3), figure, _FAINT, _font(), anchor="ra")
                room -= _font().getlength(figure)
            pen.text((left, top + 3), _fitted(tile.label, room), _INK, _font())
        top += height
    return np.asarray(page)


def _fitted(label: str, room: float) -> str:
    """Shortened in the middle: names tend to differ at their ends."""
    label = shown = drawable(label)
    kept = len(label) // 2
    while _font().getlength(shown) > room and kept > 1:
        kept -= 1
        shown = f"{label[:kept]}…{label[-kept:]}"
    return shown


@cache
def _font() -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Matplotlib's DejaVu has most alphabets. Pillow's own font has only the Latin one."""
    path = font_folder() / "DejaVuSans.ttf"
    return ImageFont.truetype(path, 13) if path.exists() else ImageFont.load_default(13)
