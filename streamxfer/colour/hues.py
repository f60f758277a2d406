"""Hues as a colour picker shows them: those of HSV, in degrees, with red at 0 and green at 120."""

import numpy as np

from streamxfer.colour.filters import smoothstep
from streamxfer.colour.transform import Array

HUES_DEGREES = {
    "red": (345, 8),
    "orange": (20, 40),
    "yellow": (48, 66),
    "green": (80, 155),
    "teal": (165, 192),
    "cyan": (170, 192),
    "blue": (198, 250),
    "purple": (265, 300),
    "violet": (260, 300),
    "magenta": (295, 325),
    "pink": (315, 350),
}


def hue_degrees(colours: Array) -> Array:
    """For colours of shape (n, 3)."""
    largest, rows = colours.argmax(axis=-1), np.arange(len(colours))
    lean = colours[rows, (largest + 1) % 3] - colours[rows, (largest + 2) % 3]
    return 120 * largest + 60 * lean / np.maximum(np.ptp(colours, axis=-1), 1e-9)


def pure_colours(degrees: Array) -> Array:
    return np.clip(2 - np.abs(signed(degrees[:, None] - (0, 120, 240))) / 60, 0, 1)


def hue_band(degrees: Array, first_degrees: float, width_degrees: float, soft_degrees: float) -> Array:
    """1 within the band, and 0 from `soft_degrees` outside it."""
    half = width_degrees / 2
    return smoothstep(np.abs(signed(degrees - first_degrees - half)) - half, soft_degrees, 0)


def signed(degrees: Array) -> Array:
    return (degrees + 180) % 360 - 180
