"""What an HDR output says of the display that it was mastered on."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from typing import Any, NamedTuple

import av

from streamxfer.colour.hdr import PEAK_NITS, PQ
from streamxfer.colour.spaces import BT2020, PRIMARIES
from streamxfer.media.boxes import Box
from streamxfer.media.read.side_data import LIGHT_LEVELS, MASTERING

_BLACK_NITS = 0.0001
# The byte of a frame's header whose second and third bits name its colours, in SMPTE ST 2019-1.
_DNX_COLOUR_VOLUME = 0x2C
_DISPLAY = "G({},{})B({},{})R({},{})WP({},{})L({},{})"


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

    def boxes(self) -> list[Box]:
        """For the video's sample entry."""
        levels = Box(b"clli", struct.pack(">2H", *self.light_levels))
        return [Box(b"mdcv", struct.pack(">8H2I", *self._counted())), *[levels] * any(self.light_levels)]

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
