"""SMPTE 12M timecodes. A semicolon marks drop-frame counting."""

import re
from fractions import Fraction

TIMECODE = r"\d{1,2}[:;]\d\d[:;]\d\d[:;.]\d{1,3}"


def frames_of(timecode: str, rate: Fraction, drops: bool = False) -> int:
    """Raises ValueError if it cannot be one at this rate."""
    hours, minutes, seconds, frame = map(int, re.split("[:;.]", timecode))
    per_second, dropped = _counting(rate, drops or ";" in timecode)
    if frame >= per_second or max(minutes, seconds) >= 60 or (";" in timecode and not dropped):
        raise ValueError(timecode)
    minutes += 60 * hours
    return (60 * minutes + seconds) * per_second + frame - dropped * (minutes - minutes // 10)


def timecode_of(frames: int, rate: Fraction, drops: bool = False) -> str:
    per_second, dropped = _counting(rate, drops)
    tens, rest = divmod(frames, 600 * per_second - 9 * dropped)
    frames += dropped * (9 * tens + max(rest - dropped, 0) // (60 * per_second - dropped))
    seconds, frame = divmod(frames, per_second)
    return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{';' if dropped else ':'}{frame:02}"


def later_timecode(timecode: str, frames: int, rate: Fraction) -> str:
    """One that cannot be read stays as it is."""
    try:
        return timecode_of(frames_of(timecode, rate) + frames, rate, ";" in timecode)
    except ValueError:
        return timecode


def _counting(rate: Fraction, drops: bool) -> tuple[int, int]:
    """The frames in a second, and the numbers that most minutes skip."""
    per_second = max(round(rate), 1)
    return per_second, per_second // 15 if drops and per_second % 30 == 0 else 0


def unpacked(bits: int) -> str | None:
    """From the decimal digits that EXR and DPX pack into 32 bits, with the flag for drop-frame."""
    digits = f"{bits & 0x3F7F7F3F:08x}"
    if not digits.isdecimal():
        return None
    return f"{digits[:2]}:{digits[2:4]}:{digits[4:6]}{';' if bits & 0x40 else ':'}{digits[6:]}"


def packed(timecode: str) -> int:
    return int("".join(f"{int(part) % 100:02}" for part in re.split("[:;.]", timecode)), 16) | 0x40 * (";" in timecode)
