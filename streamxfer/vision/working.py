"""The copies of a picture in which things are found and followed: upright RGB, of shape (rows, columns, 3)."""

import numpy as np

from streamxfer.base.opencv import opencv
from streamxfer.colour.transform import Array
from streamxfer.vision.flow import dense_flow

# Along the shorter side: what a model is shown, and what a mask has; and the same live. None is more than the frame.
LARGE_PIXELS, MASK_PIXELS, LIVE_PIXELS = 540, 360, (360, 240)
# The fewest pixels each way, and the most that a longer side has, in multiples of those above.
_FEWEST_PIXELS, _WIDEST = 48, 2.5
_JPEG_QUALITY = 95
USER = "a matte that a model finds"


def size_for(width: int, height: int, pixels: int) -> tuple[int, int]:
    scale = min(pixels / min(width, height), _WIDEST * pixels / max(width, height), 1)
    return max(round(width * scale), _FEWEST_PIXELS), max(round(height * scale), _FEWEST_PIXELS)


def scaled(plane: Array, size: tuple[int, ...]) -> Array:
    """To a width and a height."""
    cv2 = opencv(USER)
    # OpenCV halves a picture many times faster than it takes the means of other areas.
    while 2 * size[0] <= plane.shape[1] and 2 * size[1] <= len(plane):
        plane = cv2.resize(plane, (plane.shape[1] // 2, len(plane) // 2), interpolation=cv2.INTER_LINEAR)
    return plane if plane.shape[1::-1] == tuple(size) else cv2.resize(plane, size, interpolation=cv2.INTER_LINEAR)


def resampled(pixels: Array, size: tuple[int, int]) -> Array:
    """Like `scaled`, but slower, with exact means of areas."""
    cv2 = opencv(USER)
    return scaled(cv2.resize(pixels, np.minimum(size, pixels.shape[1::-1]), interpolation=cv2.INTER_AREA), size)


def reduced(pixels: Array, shorter_pixels: int) -> Array:
    return scaled(pixels, size_for(pixels.shape[1], pixels.shape[0], shorter_pixels))


def blurred(plane: Array, pixels: float) -> Array:
    return opencv(USER).GaussianBlur(plane, (0, 0), pixels)


def grown(plane: Array, pixels: int) -> Array:
    return opencv(USER).dilate(plane, None, iterations=pixels)


def difference(first: Array, second: Array) -> Array:
    """Of two pictures: in the channel that differs most."""
    cv2 = opencv(USER)
    red, green, blue = cv2.split(cv2.absdiff(first, second))
    return cv2.max(red, cv2.max(green, blue))


def nearest_around(pixels: Array, wanted: Array) -> Array:
    """For each pixel, the value nearest to the wanted one in the range of it and its neighbours."""
    cv2 = opencv(USER)
    return cv2.min(cv2.max(wanted, cv2.erode(pixels, None)), cv2.dilate(pixels, None))


def mixed(first: Array, second: Array, share: float) -> Array:
    return opencv(USER).addWeighted(first, 1 - share, second, share, 0)


def carried(plane: Array, last: Array, now: Array) -> Array:
    """A plane over the `last` picture, moved by the optical flow from that to `now`. All three have one size."""
    cv2 = opencv(USER)
    now, last = (cv2.cvtColor(each, cv2.COLOR_RGB2GRAY) for each in (now, last))
    places = dense_flow(now, last, USER, at_full_size=min(now.shape) < _FEWEST_PIXELS)
    places += np.indices(now.shape, np.float32)[::-1].transpose(1, 2, 0)
    return cv2.remap(plane, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def compressed(pixels: Array) -> Array:
    cv2 = opencv(USER)
    return cv2.imencode(".jpg", pixels, (cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY))[1]


def decompressed(file: Array) -> Array:
    return opencv(USER).imdecode(file, 1)


def mask_codes(mask: Array) -> Array:
    """A mask from 0 to 1, in 8 bits."""
    return (255 * mask.clip(0, 1) + 0.5).astype(np.uint8)


def packed(codes: Array) -> Array:
    """A mask in 8 bits, as the bytes of a PNG file."""
    return opencv(USER).imencode(".png", codes)[1]


def unpacked(file: Array) -> Array:
    return opencv(USER).imdecode(file, 0)
