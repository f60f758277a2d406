"""What H.264 and HEVC carry inside their pictures: closed captions, and the date that a camcorder recorded them on."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import av

CARRIERS = "h264", "hevc"
# The types of SEI message, and how ATSC A/53's captions and AVCHD's camera data begin.
_REGISTERED, _UNREGISTERED = 4, 5
_CAPTIONS, _CAMERA = b"\xb5\x00\x31GA94\x03", bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM"
_MOST_TRIPLES, _SEARCHED_BYTES = 31, 1 << 12
_START = re.compile(rb"\x00?\x00\x00\x01(.)", re.DOTALL)
# AVCHD's packs are of 5 bytes: these two have a zone, the year and the month, and then the day and the time.
_YEAR_PACK, _TIME_PACK = 0x18, 0x19
# In a frame of DV, packs of 5 bytes lie in the fourth to sixth block of 80. These two have the date and the time.
_DV_PACKS = [80 * block + 3 + 5 * number for block in (3, 4, 5) for number in range(15)]
_DV_DATE, _DV_TIME, _DV_FIRST_YEAR = 0x62, 0x63, 90


def caption_message(triples: bytes) -> bytes:
    count = min(len(triples) // 3, _MOST_TRIPLES)
    return _message(_REGISTERED, _CAPTIONS + bytes([0x40 | count, 0xFF]) + triples[: 3 * count] + b"\xff")


def camera_message(packet: bytes) -> bytes:
    """The packet's AVCHD camera data, as a whole message. Empty if it has none."""
    data = packet[:_SEARCHED_BYTES].replace(b"\0\0\3", b"\0\0").partition(_CAMERA)[2]
    return _message(_UNREGISTERED, _CAMERA + data[: 1 + 5 * data[0]]) if data and len(data) > 5 * data[0] else b""


def _message(kind: int, payload: bytes) -> bytes:
    return bytes([kind]) + b"\xff" * (len(payload) // 255) + bytes([len(payload) % 255]) + payload


def with_messages(packet: bytes, codec: str, messages: bytes) -> bytes | None:
    """Just before the first slice of a packet in Annex B's form. None for any other."""
    header = b"\x06" if codec == "h264" else b"\x4e\x01"
    for start in _START.finditer(packet) if _START.match(packet) else ():
        if 1 <= start[1][0] & 0x1F <= 5 if codec == "h264" else start[1][0] >> 1 < 32:
            escaped = re.sub(rb"\0\0(?=[\x00-\x03])", b"\0\0\3", messages + b"\x80")
            return packet[: start.start()] + b"\0\0\0\1" + header + escaped + packet[start.start() :]
    return None


def recording_time(packet: bytes, codec: str) -> str | None:
    """From an AVCHD or DV packet, as FFmpeg's `creation_time`. DV has no zone, so its local time stands as UTC."""
    with suppress(KeyError, ValueError, OverflowError):
        if codec == "dvvideo":
            packs = {packet[at]: packet[at + 1 : at + 5] for at in _DV_PACKS if at + 5 <= len(packet)}
            (_, day, month, year), (_, second, minute, hour) = packs[_DV_DATE], packs[_DV_TIME]
            year, *rest = (
                int(f"{n:x}") for n in (year, month & 0x1F, day & 0x3F, hour & 0x3F, minute & 0x7F, second & 0x7F)
            )
            numbers, offset = [year + (1900 if year >= _DV_FIRST_YEAR else 2000), *rest], 0
        else:
            data = camera_message(packet).partition(_CAMERA)[2][1:]
            packs = {data[at]: data[at + 1 : at + 5] for at in range(0, len(data), 5)}
            zone, digits = packs[_YEAR_PACK][0], (packs[_YEAR_PACK][1:] + packs[_TIME_PACK]).hex()
            numbers = [int(digits[:4]), *(int(digits[at : at + 2]) for at in range(4, 14, 2))]
            offset = 30 * (zone & 0x1F) * (-1 if zone & 0x20 else 1)
        year, month, day, hour, minute, second = numbers
        return (datetime(year, month, day, hour, minute, second, 0, UTC) - timedelta(minutes=offset)).strftime(
            "%Y-%m-%dT%H:%M:%SZ"
        )
    return None


class Captions:
    """Reads the captions of frames as they come. Side data keeps its frame alive, so that is made tiny first."""

    def __init__(self) -> None:
        self._graph, self._shape = av.filter.Graph(), ("", 0, 0)

    def of(self, frame: av.VideoFrame) -> bytes:
        if self._shape != (shape := (frame.format.name, frame.width, frame.height)):
            self._graph, self._shape = (graph := av.filter.Graph()), shape
            graph.threads = 1
            source = graph.add_buffer(
                width=frame.width, height=frame.height, format=frame.format, time_base=frame.time_base
            )
            filters = ("sidedata", "mode=select:type=A53_CC"), ("sidedata", "mode=delete:type=ICC_PROFILE")
            filters += ("crop", "2:2:0:0"), ("copy", None), ("buffersink", None)  # type: ignore[assignment]
            graph.link_nodes(source, *(graph.add(*each) for each in filters)).configure()
        self._graph.vpush(frame)
        with suppress(av.BlockingIOError, KeyError, ValueError):
            return bytes(self._graph.vpull().side_data["A53_CC"])
        return b""
