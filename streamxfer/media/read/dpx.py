"""What a DPX's header says of its colours and levels (SMPTE ST 268), and the layouts that OpenImageIO misreads."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streamxfer.base.errors import StreamxferError
from streamxfer.colour.hdr import HLG, PQ
from streamxfer.colour.icc import Profile, matrix_profile
from streamxfer.colour.pipeline import UNSPECIFIED
from streamxfer.colour.planes import Encoding, decoder
from streamxfer.colour.spaces import ACES_AP0, BT709, BT2020, PRIMARIES
from streamxfer.colour.transform import Array

# Places in the header: of the file's name, and of the first image element's transfer and colorimetric codes.
NAME, TRANSFER, COLORIMETRIC = slice(36, 136), 801, 802
# By the H.273 number of some primaries, their colorimetric code.
COLORIMETRICS = {BT2020: 14, 12: 15, 11: 16}
_P3_D60, _ACES, _CINEMA = 17, 18, 21
# The film logs are ADX, printing density, and one that is only called logarithmic.
ADX = 13
_FILM_LOGS = (1, 3, ADX)
_HDR = {17: PQ, 19: HLG}
_UNSUPPORTED = {15: "BT.2020 with constant luminance", 18: "ICtCp", 20: "ICtCp"}
# By a transfer or colorimetric code.
_MATRICES = {
    5: "bt709",
    6: "bt709",
    7: "bt601",
    8: "bt601",
    9: "bt601",
    10: "bt601",
    14: "bt2020",
    17: "bt2020",
    19: "bt2020",
}
# By the descriptor of a YCbCr layout: CbYCrY, CbYACrYA, CbYCr and CbYCrA.
_SAMPLES_PER_PIXEL = {100: 2, 101: 3, 102: 3, 103: 4}
_UNSET, _HEAD_BYTES = 0xFFFFFFFF, 808
_ORIENTATION, _LINE_PADDING, _TRANSPOSED = slice(768, 770), slice(812, 816), range(4, 8)


class Header(NamedTuple):
    order: str
    start: int
    orientation: int
    width: int
    height: int
    # The codes of black and of white.
    low: int
    high: int
    descriptor: int
    transfer: int
    colorimetric: int
    bits: int
    packing: int
    run_lengths: int

    @staticmethod
    def of(name: str) -> Header:
        with Path(name).open("rb") as file:
            return Header.parsed(name, file.read(_HEAD_BYTES))

    @staticmethod
    def parsed(name: str, data: bytes) -> Header:
        data = data[:_HEAD_BYTES].ljust(_HEAD_BYTES, b"\0")
        order = ">" if data[:4] == b"SDPX" else "<"
        header = Header(order, *struct.unpack(order + "4xI760xH2x2I4xI4xI4x4B2H", data))
        # ST 268-2 lets a word's first sample lie in its lowest bits.
        if data[8:15] == b"V2.0HDR" and not data[668] and header.bits == 10:
            raise _refusal(name, "its samples are packed from right to left")
        return header

    @property
    def is_ycbcr(self) -> bool:
        return self.descriptor in _SAMPLES_PER_PIXEL

    @property
    def is_plain(self) -> bool:
        """Whether FFmpeg, which reads none of this, gives the right picture."""
        return not (0 < self.orientation < 8 or self.levels or self.profile) and self.numbers == (UNSPECIFIED,) * 2

    @property
    def is_film_log(self) -> bool:
        return self.transfer in _FILM_LOGS

    @property
    def unsupported(self) -> str:
        return _UNSUPPORTED.get(self.transfer, "") if self.is_ycbcr else ""

    @property
    def numbers(self) -> tuple[int, int]:
        """Its primaries and transfer in ITU-T H.273."""
        primaries = next((n for n, code in COLORIMETRICS.items() if code == self.colorimetric), UNSPECIFIED)
        return primaries, _HDR.get(self.transfer, UNSPECIFIED)

    @property
    def profile(self) -> Profile | None:
        """For the spaces that have no such numbers."""
        own = {_P3_D60: (*PRIMARIES[12][:3], ACES_AP0[3]), _ACES: ACES_AP0}.get(self.colorimetric)
        if self.is_film_log or self.transfer in _HDR or not (own or self.transfer == _CINEMA):
            return None
        gamma = 2.6 if self.transfer == _CINEMA else 1.0 if self.colorimetric == _ACES else None
        return matrix_profile(own or PRIMARIES.get(self.numbers[0], PRIMARIES[BT709]), gamma)

    @property
    def levels(self) -> tuple[float, float] | None:
        """Black and white as shares of the top code, unless they are 0 and 1. A negative's density has neither."""
        top = 2**self.bits - 1
        if self.is_film_log or self.is_ycbcr or not (8 <= self.bits <= 16 and 0 < self.low < top / 4):
            return None
        return self.low / top, (self.high if top / 2 < self.high <= top else 235 << self.bits - 8) / top


def from_ycbcr(name: str, header: Header) -> Array:
    """RGB or RGBA as uint16. It has video's levels, unless the header gives it all the codes."""
    samples, bits = _samples(name, header), header.bits
    if header.descriptor < 102:
        # Cb and Cr take turns, and both lie on the even pixels.
        x = np.arange(header.width)
        left, right = x // 2, np.minimum((x + 1) // 2, (header.width - 1) // 2)
        cb, cr = ((each[:, left] + each[:, right]) / 2 for each in (samples[:, ::2, 0], samples[:, 1::2, 0]))
        codes, alpha = np.dstack([samples[..., 1], cb, cr]), samples[..., 2:]
    else:
        codes, alpha = samples[..., [1, 0, 2]], samples[..., 3:]
    usual = "bt709" if header.height > 576 else "bt601"
    matrix = _MATRICES.get(header.transfer if header.colorimetric not in _MATRICES else header.colorimetric, usual)
    rgb = decoder(Encoding(matrix, bits, (header.low, header.high) == (0, 2**bits - 1)))(codes)
    return np.rint(65535 * np.dstack([rgb, alpha / (2**bits - 1)]).clip(0, 1)).astype(np.uint16)


def _samples(name: str, header: Header) -> Array:
    """Of shape (height, width, samples), as float32. Rows are filled up to 32 bits."""
    bits, each = header.bits, _SAMPLES_PER_PIXEL[header.descriptor]
    is_filled = bits in (8, 16) or (bits in (10, 12) and header.packing in (1, 2))
    if header.run_lengths == 1 or not is_filled or (header.descriptor < 102 and header.width % 2):
        raise _refusal(name, f"its YCbCr of {bits} bits is packed in a way that is not supported")
    count, size = header.width * each, {8: 1, 10: 4}.get(bits, 2)
    words = -(-count // 3) if bits == 10 else count
    data = Path(name).read_bytes()[header.start :]
    padded = words + -words % (4 // size)
    pitch = padded if len(data) >= header.height * padded * size else words
    rows = np.frombuffer(data, f"{header.order}u{size}", header.height * pitch).reshape(header.height, pitch)
    # Method A leaves the spare bits at a word's low end.
    rows = rows >> ({10: 2, 12: 4}.get(bits, 0) if header.packing == 1 else 0)
    if bits == 10:
        rows = np.dstack([rows >> 20, rows >> 10, rows]).reshape(header.height, -1)
    return (rows[:, :count] & 2**bits - 1).astype(np.float32).reshape(header.height, header.width, each)


def simplified(name: str, header: Header, channels: int) -> bytes | None:
    """The file as OpenImageIO can read it, or None if it can as it is.

    Rows are filled up to 32 bits, which it knows only of those with 10 bits a sample. And where lines run down the
    picture, it takes their number for their length.
    """
    row = header.width * channels * (1 + (header.bits > 8))
    is_padded = (
        header.bits in (8, 12, 16)
        and Path(name).stat().st_size - header.start == header.height * (row + -row % 4) != header.height * row
    )
    if not (is_padded or header.orientation in _TRANSPOSED):
        return None
    data = Path(name).read_bytes()
    head, rows = bytearray(data[: header.start]), data[header.start :]
    head[_ORIENTATION] = bytes(2)
    if is_padded and int.from_bytes(head[_LINE_PADDING]) in (0, _UNSET):
        rows = np.frombuffer(rows, np.uint8).reshape(header.height, -1)[:, :row].tobytes()
    return bytes(head) + rows


def _refusal(name: str, cause: str) -> StreamxferError:
    return StreamxferError(f"{name}: {cause}; save it as an RGB DPX of version 2.0")
