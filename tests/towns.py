"""A drawn street whose windows are known. It shares no code with the drawings that the heads learnt from."""

from functools import cache

import numpy as np
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter

WIDTH, HEIGHT = 1100, 360


@cache
def street():
    """The picture, and for each pixel the number of its window from 1, or 0."""
    random = np.random.default_rng(3)
    picture, numbers = Image.new("RGB", (WIDTH, HEIGHT), (150, 185, 235)), Image.new("I", (WIDTH, HEIGHT))
    draw, count, left = ImageDraw.Draw(picture), 0, 0
    draw.rectangle((0, 275, WIDTH, HEIGHT), (105, 104, 106))
    draw.rectangle((0, 275, WIDTH, 290), (170, 166, 160))
    for x in range(0, WIDTH, 110):
        draw.rectangle((x, 326, x + 55, 330), (225, 225, 220))
    while left < WIDTH:
        floors, bays, pitch = random.integers((3, 3, 38), (5, 6, 50)).tolist()
        top, right = 265 - 50 * floors, left + bays * pitch + 14
        wall = tuple((np.array((215, 195, 170)) * random.uniform(0.8, 1.1) + random.normal(0, 8, 3)).astype(int))
        draw.rectangle((left, top, right, 275), wall, (120, 105, 90))
        draw.polygon([(left - 3, top), (left + 14, top - 24), (right - 14, top - 24), (right + 3, top)], (135, 75, 55))
        for floor, bay in np.ndindex(floors, bays):
            x, y, count = left + 18 + bay * pitch, top + 14 + floor * 50, count + 1
            draw.rectangle((x - 2, y - 2, x + 21, y + 31), (240, 238, 232))
            draw.rectangle(
                (x, y, x + 19, y + 29), tuple((np.array((42, 48, 56)) * random.uniform(0.7, 1.4)).astype(int))
            )
            draw.line((x + 9, y, x + 9, y + 29), (200, 200, 195))
            draw.line((x - 3, y + 33, x + 22, y + 33), (110, 100, 90), 2)
            ImageDraw.Draw(numbers).rectangle((x, y, x + 19, y + 29), count)
        left = right
    stains = 1 + sum(gaussian_filter(random.normal(0, 0.06 * size, (HEIGHT, WIDTH)), size) for size in (1, 4, 16))
    stains[(np.asarray(picture) == (150, 185, 235)).all(axis=2)] = 1
    pixels = gaussian_filter(np.asarray(picture) * stains[..., None], (0.6, 0.6, 0))
    return pixels.clip(0, 255).astype(np.uint8), np.asarray(numbers)


def pan(count, step=3):
    """Frames of 640×360."""
    return [street()[0][:, step * n : step * n + 640].copy() for n in range(count)]
