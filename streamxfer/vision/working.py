"""The copies of a picture in which things are found and followed: upright RGB, of shape (rows, columns, 3)."""

from collections.abc import Iterator, Sequence

import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import Frame
from streamxfer.analysis.pictures import LARGE_PIXELS
from streamxfer.base.opencv import opencv
from streamxfer.colour.planes import Picture, Planes
from streamxfer.colour.transform import Array
from streamxfer.kernel.render import to_rgb
from streamxfer.vision.flow import dense_flow

# Along the shorter side: what a mask has, where a model is shown LARGE_PIXELS. Neither is more than the frame.
MASK_PIXELS = 360
# The fewest pixels each way, and the most that a longer side has, in multiples of those above.
_FEWEST_PIXELS, _WIDEST = 48, 2.5
_JPEG_QUALITY = 95
USER = "a matte of people or objects"


def size_for(width: int, height: int, pixels: int) -> tuple[int, int]:
    scale = min(pixels / min(width, height), _WIDEST * pixels / max(width, height), 1)
    return max(round(width * scale), _FEWEST_PIXELS), max(round(height * scale), _FEWEST_PIXELS)


def scaled(plane: Array, size: tuple[int, ...]) -> Array:
    """To a width and a height."""
    if plane.shape[1::-1] == tuple(size):
        return plane
    cv2 = opencv(USER)
    return cv2.resize(plane, size, interpolation=cv2.INTER_AREA if 2 * size[0] <= plane.shape[1] else cv2.INTER_LINEAR)


def reduced(pixels: Array, shorter_pixels: int) -> Array:
    return scaled(pixels, size_for(pixels.shape[1], pixels.shape[0], shorter_pixels))


def blurred(plane: Array, pixels: float) -> Array:
    return opencv(USER).GaussianBlur(plane, (0, 0), pixels)


def grown(plane: Array, pixels: int) -> Array:
    return opencv(USER).dilate(plane, None, iterations=pixels)


def mixed(first: Array, second: Array, share: float) -> Array:
    return opencv(USER).addWeighted(first, 1 - share, second, share, 0)


def carried(plane: Array, last: Array, now: Array) -> Array:
    """A plane over the `last` picture, moved by the optical flow from that to `now`. All three have one size."""
    cv2 = opencv(USER)
    now, last = (cv2.cvtColor(each, cv2.COLOR_RGB2GRAY) for each in (now, last))
    places = dense_flow(now, last, USER, at_full_size=min(now.shape) < _FEWEST_PIXELS)
    places += np.indices(now.shape, np.float32)[::-1].transpose(1, 2, 0)
    return cv2.remap(plane, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def colours_of(picture: Picture, frame: Frame, shorter_pixels: int) -> Array:
    """From 0 to 1, between the bars. The picture may be a smaller copy of the frame."""
    planes, area = picture.planes, frame.area.scaled(frame.whole, picture.planes.area)
    size, (first, *others) = size_for(area.width, area.height, shorter_pixels), planes.components
    parts = first[area.slices], *(other[area.shrunk(*planes.subsampling).slices] for other in others)
    small = Planes(tuple(scaled(np.ascontiguousarray(part), size) for part in parts), planes.encoding)
    rgb = to_rgb(small, picture.pipeline.to_working)
    if planes.alpha is not None:
        rgb *= scaled(np.ascontiguousarray(planes.alpha[area.slices]), size) / np.float32(planes.encoding.peak)
    return np.ascontiguousarray(picture.orientation.shown(opencv(USER).merge(tuple(rgb))))


def picture_of(picture: Picture, frame: Frame) -> Array:
    """The working picture: in 8 bits, with the fade undone."""
    undone, colours = frame.fade.undone.matrix, colours_of(picture, frame, LARGE_PIXELS)
    return opencv(USER).addWeighted(colours, 255 * undone[0, 0], colours, 0, 255 * undone[0, 3], dtype=0)


def pictures_of(clip: ClipTracks, frames: Sequence[Frame]) -> Iterator[Array]:
    return map(picture_of, clip.pictures.of(frames), frames)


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
    return opencv(USER).imdecode(file, 0) / np.float32(255)
