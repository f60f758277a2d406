"""What an HDR output says of the display that it was mastered on."""

from __future__ import annotations

import os
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import av

from streamxfer.colour.hdr import PEAK_NITS, PQ
from streamxfer.colour.spaces import BT2020, PRIMARIES
from streamxfer.media.read.side_data import LIGHT_LEVELS, MASTERING

_BLACK_NITS = 0.0001
# The byte of a frame's header whose second and third bits name its colours, in SMPTE ST 2019-1.
_DNX_COLOUR_VOLUME = 0x2C
_DISPLAY = "G({},{})B({},{})R({},{})WP({},{})L({},{})"
# The bytes before the first child box: by the parent's type, and in a video sample entry.
_HEADS, _ENTRY_HEAD = {**dict.fromkeys((b"moov", b"trak", b"mdia", b"minf", b"stbl"), 8), b"stsd": 16}, 86


class Mastering(NamedTuple):
    # Red, green, blue and white, each as x and y.
    corners: tuple[float, ...]
    least_nits: float
    most_nits: float
    # The brightest pixel and the brightest frame, or 0 where that is not known.
    light_levels: tuple[int, ...]

    @staticmethod
    def of(extras: Mapping[str, bytes], transfer: int) -> Mastering | None:
        """The input's mastering metadata. PQ needs some, so without any it gets that of the display we render for."""
        levels = struct.unpack("2I", extras[LIGHT_LEVELS][:8]) if LIGHT_LEVELS in extras else (0, 0)
        if len(given := extras.get(MASTERING, b"")) >= 88 and all((numbers := struct.unpack("22i", given[:88]))[20:]):
            *corners, least, most = (a / (b or 1) for a, b in zip(numbers[:20:2], numbers[1:20:2], strict=True))
            return Mastering(tuple(corners), least, most, levels)
        return Mastering(sum(PRIMARIES[BT2020], ()), _BLACK_NITS, PEAK_NITS, levels) if transfer == PQ else None

    def options(self, encoder: str) -> dict[str, str]:
        """Parameters by the name of the encoder's option for them."""
        levels = "{},{}".format(*self.light_levels)
        if encoder in ("libx265", "libx264"):
            display = _DISPLAY.format(*self._counted())
            keys = (
                ("x265-params", "master-display", "max-cll")
                if encoder == "libx265"
                else ("x264-params", "mastering-display", "cll")
            )
        elif encoder == "libsvtav1":
            display = _DISPLAY.format(*(f"{each:.5f}" for each in (*self._ordered(), self.most_nits, self.least_nits)))
            keys = "svtav1-params", "mastering-display", "content-light"
        else:
            return {}
        return {keys[0]: f"{keys[1]}={display}" + f":{keys[2]}={levels}" * any(self.light_levels)}

    def add_to(self, path: Path) -> None:
        """Puts its boxes into the video's sample entry in a QuickTime file whose index comes last."""
        boxes = struct.pack(">I4s8H2I", 32, b"mdcv", *self._counted())
        boxes += struct.pack(">I4s2H", 12, b"clli", *self.light_levels) * any(self.light_levels)
        with path.open("r+b") as file:
            while (head := struct.unpack(">I4sQ", file.read(16)))[1] != b"moov":
                file.seek((head[2] if head[0] == 1 else head[0]) - 16, os.SEEK_CUR)
            start = file.seek(-16, os.SEEK_CUR)
            index = bytearray(file.read())
            # The colour box is in the same entry. Each box around it grows.
            place, at = index.index(b"colrncl") - 4, 0
            while at < place:
                size, kind = struct.unpack_from(">I4s", index, at)
                if at + size <= place:
                    at += size
                    continue
                struct.pack_into(">I", index, at, size + len(boxes))
                at += _HEADS.get(kind, _ENTRY_HEAD)
            file.seek(start)
            file.write(index[:place] + boxes + index[place:])

    def _ordered(self) -> tuple[float, ...]:
        return *self.corners[2:6], *self.corners[:2], *self.corners[6:]

    def _counted(self) -> list[int]:
        """In the units of SMPTE ST 2086."""
        nits = round(1e4 * self.most_nits), round(1e4 * self.least_nits)
        return [*(round(5e4 * each) for each in self._ordered()), *nits]


def as_bt2020(packet: av.Packet[Any]) -> av.Packet[Any]:
    """A DNxHR frame whose header says BT.2020. FFmpeg's encoder always says BT.709, and decoders believe that."""
    data = bytearray(packet)
    data[_DNX_COLOUR_VOLUME] |= 0b10
    packet.update(bytes(data))
    return packet
