"""ICC profiles (ICC.1:2010). A matrix and curves are read and written here; Little CMS evaluates tables."""

from __future__ import annotations

import io
import struct
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from streamxfer.colour.spaces import (
    BT709,
    BT2020,
    D50,
    PRIMARIES,
    Coding,
    Primaries,
    Space,
    adaptation,
    coding_of,
    linear_to_xyz,
    number_of,
    usable_primaries,
)
from streamxfer.colour.transform import (
    IDENTITY,
    LINEAR_TO_SRGB,
    TINY,
    Array,
    Curves,
    Transform,
    chain,
    lattice,
    lut_of,
)

if TYPE_CHECKING:
    from PIL.Image import Image

_KNOTS = np.linspace(0, 1, 4096)
# A curve that is within this of sRGB's, as a share of white's code, is sRGB's. Cameras store it in as few as 26 points.
_SAME_CURVE = 0.6 / 255
# Pillow converts only 8 bits, and this many points fall on whole codes.
_TABLE_POINTS = 86
_TABLES = (b"A2B0", b"A2B1")
# By the type of a parametric curve: how many numbers it has.
_PARAMETERS = (1, 3, 4, 5, 7)
# The connection space's white, as profiles round it.
_WHITE = (0.9642, 1.0, 0.8249)
_NAMES = {BT709: "BT.709", BT2020: "BT.2020", 12: "Display P3"}


@dataclass(frozen=True)
class Profile:
    """One of RGB or of grey. Reading a damaged one raises ValueError."""

    data: bytes = field(repr=False)

    @property
    def is_rgb(self) -> bool:
        return self.data[16:20] == b"RGB "

    @cached_property
    def tags(self) -> dict[bytes, bytes]:
        count = min(int.from_bytes(self.data[128:132]), max(len(self.data) - 132, 0) // 12)
        entries = struct.iter_unpack(">4sII", self.data[132 : 132 + 12 * count])
        return {name: self.data[start : start + size] for name, start, size in entries}

    @property
    def has_tables(self) -> bool:
        """Tables count before any matrix that it also has."""
        return any(name in self.tags for name in _TABLES)

    @property
    def is_of_one_screen(self) -> bool:
        """Whether it was made for a user's own screen, as a screenshot's is. It may hold a name or a serial number."""
        return b"vcgt" in self.tags or b"mmod" in self.tags

    @property
    def is_reversible(self) -> bool:
        """Whether colours can be taken into its space."""
        return any(name in self.tags for name in (b"B2A0", b"B2A1")) or not self.has_tables

    @cached_property
    def primaries(self) -> Primaries:
        """For tables, those of a space that holds their colours."""
        if self.has_tables or not self.is_rgb:
            return PRIMARIES[BT2020 if self.is_rgb else BT709]
        columns = np.array([_fixed(self.tags.get(letter + b"XYZ", b"")[8:], 3) for letter in (b"r", b"g", b"b")])
        corners = np.vstack([columns, columns.sum(axis=0)])
        if not (own := usable_primaries(corners[:, :2] / (corners.sum(axis=1, keepdims=True) + TINY))):
            raise ValueError("its primaries span no gamut")
        return PRIMARIES.get(number_of(own), own)

    @cached_property
    def curves(self) -> Array:
        """The light at evenly spaced codes, of shape (points, 3), from 0 at black to 1 at white."""
        names = (b"rTRC", b"gTRC", b"bTRC") if self.is_rgb else (b"kTRC",) * 3
        light = np.stack([_curve(self.tags.get(name, b"")) for name in names], axis=-1)
        if self.data[20:24] == b"Lab ":
            # A grey profile's curve then gives CIE lightness.
            light = np.where(light > 0.08, ((light + 0.16) / 1.16) ** 3, light / 9.033)
        light = np.maximum.accumulate(light) - light[0]
        if not (light[-1] > 0).all():
            raise ValueError("its curves do not rise")
        return light / light[-1]

    @property
    def is_linear(self) -> bool:
        return not self.has_tables and bool(np.abs(self.curves - _KNOTS[:, None]).max() < 0.005)

    @cached_property
    def coding(self) -> Coding | None:
        """None if it is sRGB, whatever its name."""
        if self.has_tables:
            wide = coding_of(PRIMARIES[BT2020]).light
            narrow, near = (self._tables_for(matrix_profile(PRIMARIES[number])) for number in (BT709, BT2020))
            return Coding(narrow, Space(near.into.then(wide.into), wide.back.then(near.back)))
        codes = LINEAR_TO_SRGB(self.curves)
        if np.abs(codes - _KNOTS[:, None]).max() < _SAME_CURVE:
            return None if self.primaries == PRIMARIES[BT709] else coding_of(self.primaries)
        # The inverse is tabled over sRGB's codes, because over light it would be too coarse near black.
        inverse = np.stack([np.interp(_KNOTS, channel, _KNOTS) for channel in codes.T], axis=-1)
        inverse[0] = 0
        return coding_of(self.primaries, Space(chain(Curves(self.curves)), chain(LINEAR_TO_SRGB, Curves(inverse))))

    def _tables_for(self, other: Profile) -> Space:
        """Tables that go one way have no way back, and nothing is written in their space."""
        return Space(_table(self, other), _table(other, self) if self.is_reversible else IDENTITY)


@lru_cache(maxsize=8)
def profile_of(data: bytes) -> Profile:
    """The same object for the pictures of one camera, so that it is worked out once."""
    return Profile(data)


@lru_cache(maxsize=8)
def matrix_profile(primaries: Primaries, gamma: float | None = None, name: str = "") -> Profile:
    """A display profile of version 4. With no `gamma` it has sRGB's curve."""

    def numbers(kind: bytes, values: Array | tuple[float, ...], head: bytes = b"") -> bytes:
        return kind + bytes(4) + head + np.rint(np.ravel(values) * 65536).astype(">i4").tobytes()

    def text(words: str) -> bytes:
        return struct.pack(">4s4xII4sII", b"mluc", 1, 12, b"enUS", 2 * len(words), 28) + words.encode("utf-16-be")

    shape = (gamma,) if gamma else (2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)
    curve = numbers(b"para", shape, struct.pack(">H2x", 0 if gamma else 3))
    adapting = adaptation(primaries[3], D50)
    name = name or f"{_NAMES.get(number_of(primaries), 'RGB')}{f', gamma {gamma:.3g}' if gamma else ''}"
    tags = {b"desc": text(name), b"cprt": text("No copyright"), b"wtpt": numbers(b"XYZ ", _WHITE)}
    tags[b"chad"] = numbers(b"sf32", adapting)
    for letter, column in zip((b"r", b"g", b"b"), (adapting @ linear_to_xyz(primaries)).T, strict=True):
        tags |= {letter + b"XYZ": numbers(b"XYZ ", column), letter + b"TRC": curve}
    start, table, body = 132 + 12 * len(tags), struct.pack(">I", len(tags)), b""
    for signature, data in tags.items():
        table += struct.pack(">4sII", signature, start + len(body), len(data))
        body += data + bytes(-len(data) % 4)
    head = struct.pack(">I4xI12s3H6x4s28x", start + len(body), 0x04300000, b"mntrRGB XYZ ", 2000, 1, 1, b"acsp")
    return Profile((head + tags[b"wtpt"][8:]).ljust(128, b"\0") + table + body)


def converted(image: Image, given: bytes, wanted: Profile) -> Image:
    """By Little CMS, from any profile that fits the image's mode. Raises ValueError."""
    from PIL import ImageCms

    intent, flags = ImageCms.Intent.RELATIVE_COLORIMETRIC, ImageCms.Flags.BLACKPOINTCOMPENSATION
    try:
        first, second = (ImageCms.ImageCmsProfile(io.BytesIO(data)) for data in (given, wanted.data))
        return ImageCms.buildTransform(first, second, image.mode, "RGB", intent, flags=flags).apply(image)
    except (OSError, ImageCms.PyCMSError) as error:
        raise ValueError(str(error)) from None


def _table(given: Profile, wanted: Profile) -> Transform:
    from PIL import Image

    nodes = np.rint(lattice(_TABLE_POINTS) * 255).astype(np.uint8).reshape(_TABLE_POINTS, -1, 3)
    return lut_of(np.asarray(converted(Image.fromarray(nodes), given.data, wanted)) / np.float32(255))


def _fixed(data: bytes, count: int) -> Array:
    return np.frombuffer(data, ">i4", count) / 65536


def _curve(tag: bytes) -> Array:
    if tag[:4] == b"curv":
        values = np.frombuffer(tag, ">u2", int.from_bytes(tag[8:12]), 12)
        if len(values) < 2:
            return _KNOTS ** (values[0] / 256 if len(values) else 1)
        return np.interp(_KNOTS, np.linspace(0, 1, len(values)), values / 65535)
    if tag[:4] != b"para" or (kind := int.from_bytes(tag[8:10])) >= len(_PARAMETERS):
        raise ValueError("a curve is missing")
    given = _fixed(tag[12:], _PARAMETERS[kind])
    gamma, a, b, c, d, e, f = np.append(given, (1, 1, 0, 0, 0, 0, 0)[len(given) :])
    with np.errstate(all="ignore"):
        power = np.nan_to_num(np.maximum(a * _KNOTS + b, 0) ** gamma).clip(0, 2)
    return power + c if kind < 3 else np.where(d <= _KNOTS, power + e, c * _KNOTS + f)
