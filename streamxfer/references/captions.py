"""What of a film still is not its picture: subtitles, and black bars that they have been written into."""

import numpy as np

from streamxfer.colour.transform import Array

# Letters are white or yellow: red and green are above this level, and this much above what lies a stroke to each side.
_BRIGHT, _STANDS_OUT, _STROKE_PIXELS = 0.6, 0.35, 3
# Their cores are above this level.
_BRIGHTEST = 0.8
# They are in this lowest share of the picture, and their middle is within this share of the width from its own.
_BAND, _CENTRED = 0.3, 0.15
# The fewest strokes in a row of text, the fewest such rows, and the margin that is left out around them.
_FEWEST_STROKES, _FEWEST_ROWS, _MARGIN_PIXELS = 7, 5, 6
# It is this many times as wide as high, and fills this share of its rows. Its letters' blue over red varies little.
_OBLONG, _FILLED, _ONE_COLOUR = 4, 0.55, 0.09
# A bar is under this level, and is from the first to the second share of the height.
_BLACK, _BARS = 8 / 255, (0.02, 0.3)


def pictured(rgb: Array) -> Array:
    """A mask of what is neither subtitle nor bar, in a picture of shape (3, rows, columns)."""
    shown, level = np.ones(rgb.shape[1:], bool), rgb[:2].min(axis=0)
    (rows, columns), sides = level.shape, (np.roll(level, way * _STROKE_PIXELS, 1) for way in (-1, 1))
    strokes = (level > _BRIGHT) & (level - np.maximum(*sides) > _STANDS_OUT)
    is_text = (strokes[:, 1:] > strokes[:, :-1]).sum(axis=1) >= _FEWEST_STROKES
    is_text[: round((1 - _BAND) * rows)] = False
    down, across = np.nonzero(strokes & is_text[:, None])
    if is_text.sum() < _FEWEST_ROWS or not _is_text(rgb[:, down, across], down, across, columns):
        return shown
    shown[
        tuple(slice(max(each.min() - _MARGIN_PIXELS, 0), each.max() + 1 + _MARGIN_PIXELS) for each in (down, across))
    ] = False
    is_lit = ((rgb.max(axis=0) > _BLACK) & shown).mean(axis=1) > _BARS[0]
    if _BARS[0] * rows < (bar := min(is_lit.argmax(), is_lit[::-1].argmax())) < _BARS[1] * rows:
        shown[: is_lit.argmax()] = shown[rows - max(bar, is_lit[::-1].argmax()) :] = False
    return shown


def _is_text(colours: Array, down: Array, across: Array, columns: int) -> bool:
    is_line = np.ptp(across) > _OBLONG * np.ptp(down) and len(np.unique(down)) > _FILLED * np.ptp(down)
    is_centred = abs((across.min() + across.max()) / 2 / columns - 0.5) < _CENTRED
    is_bright = np.quantile(colours[1], 0.9) > _BRIGHTEST
    return bool(is_line and is_centred and is_bright and (colours[2] / colours[0]).std() < _ONE_COLOUR)
