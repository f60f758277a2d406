"""Draws buildings, towns and roads, with their labels. A drawing has the planes below, and then its opacity."""

import cv2
import numpy as np

from streamxfer.colour.filters import ramp

BUILDINGS, FAR, WINDOWS, CARS, STREET, ANIMALS, UNSURE, UNSURE_WINDOWS, UNSURE_ANIMALS, PLANES = range(3, 13)
# A building comes to be far as a floor shrinks between these heights, in pixels.
FAR_FLOORS = 20, 9
Random = np.random.Generator


def paint(random: Random, low: float, high: float, vividness: float = 0.07) -> np.ndarray:
    warmth = random.normal(0.04, 0.07) * np.array([1, 0, -1.2])
    return np.clip(random.uniform(low, high) * (1 + warmth + random.normal(0, vividness, 3)), 0, 1)


def mottled(random: Random, shape: tuple[int, ...], amount: float) -> np.ndarray:
    """Gains for stains at every scale."""
    noises = (random.normal(0, amount, (n, n)).astype(np.float32) for n in (3, 9, 30, 120))
    return 1 + sum(cv2.resize(each, shape[1::-1], interpolation=cv2.INTER_CUBIC) for each in noises)[..., None]


def window(random: Random, width: int, height: int, style: dict) -> tuple[np.ndarray, np.ndarray]:
    """Its colours, and its shape."""
    glass = style["glass"] * random.uniform(0.5, 1.5) * np.linspace(random.uniform(0.6, 1.4), 1, height)[:, None, None]
    pixels = np.repeat(glass, width, axis=1) * mottled(random, (height, width), 0.12)
    if random.random() < 0.3:
        pixels[: random.integers(height), : random.choice([width, width // 3])] = paint(random, 0.3, 0.75)
    bar = style["bar"]
    for x in np.linspace(0, width - bar, style["columns"] + 1).astype(int):
        pixels[:, x : x + bar] = style["frame"]
    for y in np.linspace(0, height - bar, style["rows"] + 1).astype(int):
        pixels[y : y + bar] = style["frame"]
    pixels[:3] *= 0.5
    down, across = np.ogrid[:height, :width]
    rise = np.maximum(width / 2 - down, 0) * style["is_arched"]
    return pixels, np.hypot(rise, across - width / 2) <= width / 2


def facade(random: Random, floors: int, bays: int) -> np.ndarray:
    """Seen from the front, of shape (height, width, PLANES + 1)."""
    high, wide, roof = 64, random.integers(40, 90), random.choice([0, 6, 40])
    drawn = np.zeros((roof + floors * high + 16, bays * wide + 16, PLANES + 1), np.float32)
    rgb, wall = drawn[..., :3], paint(random, 0.35, 0.92, random.choice([0.03, 0.15]))
    drawn[..., [BUILDINGS, PLANES]], rgb[:] = 1, wall
    rgb[:: random.choice([4, 7, 16, 64, 999])] *= random.uniform(0.65, 0.95)
    rgb[:, :: random.choice([wide, 999, 999])] *= 0.8
    rgb[:roof] = paint(random, 0.15, 0.55, 0.2) * (1 - 0.3 * (np.arange(roof) % 4 == 0))[:, None, None]
    style = {
        "glass": paint(random, 0.06, 0.4, 0.03)[::-1],
        "frame": paint(random, *random.choice([(0.7, 0.95), (0.1, 0.4)]), 0.03),
        "bar": random.integers(1, 4),
        "columns": random.integers(1, 4),
        "rows": random.integers(1, 4),
        "is_arched": random.random() < 0.15,
    }
    width, height = int(wide * random.uniform(0.3, 0.85)), int(high * random.uniform(0.35, 0.72))
    shutters, trim, has_balconies = (
        paint(random, 0.15, 0.6, 0.3),
        wall * random.uniform(0.7, 1.25),
        random.random() < 0.25,
    )
    has_shutters = width < wide / 2 and random.random() < 0.4
    for floor, bay in np.ndindex(floors, bays):
        if random.random() < 0.1:
            continue
        top, left = roof + floor * high + (high - height) // 2, 8 + bay * wide + (wide - width) // 2
        bottom, right = top + height, left + width
        if has_shutters:
            rgb[top:bottom, left - width // 2 : right + width // 2] = shutters
        rgb[top - 3 : bottom + 3, left - 3 : right + 3] = trim
        rgb[bottom + 3 : bottom + 6, left - 4 : right + 4] *= 0.6
        pixels, shape = window(random, width, height, style)
        rgb[top:bottom, left:right][shape], drawn[top:bottom, left:right, WINDOWS] = pixels[shape], shape
        if has_balconies:
            rgb[bottom - 12 : bottom + 5, left - 6 : right + 6 : 3] = rgb[bottom - 13, left - 6 : right + 6] = 0.12
    rgb *= mottled(random, rgb.shape, random.uniform(0.01, 0.06))
    return drawn


def put(view: np.ndarray, drawn: np.ndarray, corners: np.ndarray) -> None:
    """Lays a drawing over a view of shape (height, width, PLANES), with its corners clockwise from the top left."""
    size = np.clip(1.5 * np.ptp(corners, axis=0), 2, drawn.shape[1::-1]).astype(int)
    own = np.float32([(0, 0), (1, 0), (1, 1), (0, 1)]) * size.astype(np.float32)
    motion = cv2.getPerspectiveTransform(own, corners.astype(np.float32))
    covered = np.dstack([drawn[..., :PLANES] * drawn[..., PLANES:], drawn[..., PLANES]])
    small = (cv2.resize(plane, size, interpolation=cv2.INTER_AREA) for plane in np.moveaxis(covered, -1, 0))
    laid = np.dstack([cv2.warpPerspective(plane, motion, view.shape[1::-1]) for plane in small])
    view *= 1 - laid[..., PLANES:]
    view += laid[..., :PLANES]


def building(random: Random, view: np.ndarray, floor_pixels: float, foot: tuple[float, float]) -> None:
    """Two walls that meet over `foot`, in perspective."""
    floors = random.choice([1, 2, 2, 3, 3, 4, 5, 8, 12])
    for side in -1, 1:
        drawn = facade(random, floors, random.integers(2, 8))
        drawn[..., :3] *= random.uniform(0.55, 1.1)
        drawn[..., FAR] = ramp(floor_pixels, *FAR_FLOORS)
        height, width = np.array(drawn.shape[:2]) * floor_pixels / 64
        far, x, y = random.uniform(0.6, 1), *foot
        end, rise = x + side * width * far**2, 0.2 * height * (1 - far)
        put(view, drawn, np.array([(x, y - height), (end, y - rise - far * height), (end, y - rise), (x, y)]))


def road(random: Random, view: np.ndarray, horizon: float) -> None:
    drawn = np.zeros((500, 500, PLANES + 1), np.float32)
    rgb = drawn[..., :3]
    drawn[..., [STREET, PLANES]], rgb[:] = 1, paint(random, 0.2, 0.65, 0.01) * mottled(random, (500, 500), 0.03)
    rgb += random.normal(0, 0.03, (500, 500, 1))
    for left in random.integers(20, 480, random.integers(1, 5)):
        rgb[np.arange(500) % 80 < random.choice([35, 80]), left : left + 6] = 0.85
    rgb[:, :50] = rgb[:, -50:] = paint(random, 0.4, 0.75, 0.01) * (1 - 0.3 * (np.arange(500) % 12 == 0))[:, None, None]
    (height, width), middle, half = view.shape[:2], random.uniform(0.2, 0.8), random.uniform(0.1, 0.7)
    corners = [(middle - half, horizon), (middle + half, horizon), (1.6, 1.02), (-0.6, 1.02)]
    put(view, drawn, np.array(corners) * (width, height))
