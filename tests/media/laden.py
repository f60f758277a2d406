"""Small files that hold more than pixels, and ExifTool to read them. Nothing here uses streamxfer."""

import json
import re
import struct
import subprocess
from pathlib import Path

from PIL import Image

from tests.support import DUSK, SOUND, VIDEO, ffmpeg, picture, words

LENS, SPOKEN = "EF50mm f/1.8 STM", "HELLO THERE!"
VIDEO_ENTRY = b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"
WRITTEN = {
    "EXIF:DateTimeOriginal": "2019:05:04 13:02:01",
    "EXIF:Artist": "A studio",
    "EXIF:GPSLatitude": 48.5,
    "EXIF:XResolution": 300,
    "EXIF:YResolution": 300,
    "XMP:Title": "Harbour",
    "XMP:Rating": 4,
    "XMP:Subject": "boats",
    "IPTC:Keywords": "harbour",
}
GOOGLES_SPHERE = "-XMP-GSpherical:Spherical=true -XMP-GSpherical:Stitched=true -XMP-GSpherical:StitchingSoftware=x \
-XMP-GSpherical:ProjectionType=equirectangular"


def tags(path, *wanted):
    command = ["exiftool", "-j", "-G", "-n", "-ee", "--System:all", *(f"-{each}" for each in wanted), str(path)]
    (found,) = json.loads(subprocess.check_output(command))
    return {key: value for key, value in found.items() if key != "SourceFile"}


def tag(path, *parts):
    subprocess.run(["exiftool", "-q", "-overwrite_original", *words(*parts), str(path)], check=True)


def box(kind, *parts):
    return struct.pack(">I4s", 8 + len(body := b"".join(parts)), kind) + body


def photograph(name, deep=False):
    ffmpeg("-i", DUSK, "-s 96x64 -bitexact", "-pix_fmt rgb48" * deep, name)
    tag(name, *(f"'-{key}={value}'" for key, value in WRITTEN.items()), "-EXIF:ResolutionUnit=inches")


def canon_exif():
    """Its maker note points to the lens by an offset from the start of the EXIF, and lies after a gap."""
    first = struct.pack("<H2H2I2H2II", 2, 271, 2, 6, 38, 34665, 4, 1, 44, 0) + b"Canon\0"
    lens = LENS.encode() + b"\0\0"
    own = struct.pack("<H2H2II", 1, 37500, 7, 18 + len(lens), 200, 0)
    return (b"II*\0\x08\0\0\0" + first + own).ljust(200, b"\0") + struct.pack("<H2H2II", 1, 0x95, 2, 18, 218, 0) + lens


def canon(name):
    Image.fromarray(picture(DUSK, 96, 64)).save(name, exif=b"Exif\0\0" + canon_exif())


def with_sei(name, message_of, seconds=1, rate=25):
    """H.264 with a message before each frame that has one."""
    stream = ffmpeg(f"-f lavfi -i testsrc2=s=160x96:r={rate}:d={seconds} -bf 0 -g 25 -threads 1 -f h264 -")
    messages = map(message_of, range(seconds * rate))

    def before(start):
        return (b"\0\0\0\1\x06" + message + b"\x80" if (message := next(messages)) else b"") + start[0]

    ffmpeg(f"-r {rate} -f h264 -i - -c copy", name, stdin=re.sub(b"\0?\0\0\1[\x65\x41]", before, stream))


def captioned(name, seconds=1, rate=25):
    """CEA-608's pop-on captions: the words are loaded, shown and erased, every 25 frames."""
    pairs = [b"\x14\x20", b"\x14\x70", *re.findall(b"..", SPOKEN.encode()), b"\x14\x2f", *[b"\0\0"] * 12, b"\x14\x2c"]

    def message(number):
        pair = (pairs + [b"\0\0"] * 3)[number % 25]
        return (
            b"\x04\x0e\xb5\x00\x31GA94\x03\x41\xff\xfc" + bytes(n | (~n.bit_count() & 1) << 7 for n in pair) + b"\xff"
        )

    with_sei(name, message, seconds, rate)


def captions(name):
    return ffmpeg(f"-f lavfi -i movie={name}[out+subcc] -map 0:s -f srt -").decode()


def camcorder(name):
    """At 13:02:01 on 4 May 2011, two hours east of Greenwich."""
    data = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM" + bytes.fromhex("02 1804201105 1904130201")
    with_sei(name, lambda number: bytes([5, len(data)]) + data if number == 0 else b"")


def insert(name, path, added):
    """At the end of the last box of this path. The index is at the file's end, so no sample moves."""
    data, at = bytearray(Path(name).read_bytes()), Path(name).read_bytes().rindex(b"moov")
    for kind in path:
        at = data.index(kind, at)
        size = int.from_bytes(data[at - 4 : at])
        data[at - 4 : at] = (size + len(added)).to_bytes(4)
    Path(name).write_bytes(data[: at - 4 + size] + added + data[at - 4 + size :])


def sphere(name, clip=VIDEO):
    """Equirectangular, with one eye above the other."""
    ffmpeg(clip, name)
    projection = box(b"proj", box(b"prhd", bytes(16)), box(b"equi", bytes(20)))
    added = box(b"st3d", bytes(4), b"\1") + box(b"sv3d", box(b"svhd", bytes(4), b"x\0"), projection)
    insert(name, VIDEO_ENTRY, added)


def from_makers(name, clip=f"{VIDEO} {SOUND}"):
    """With XMP, a GoPro's serial number, and Samsung's trailer for slow motion."""
    ffmpeg(clip, name)
    insert(name, [b"moov", b"udta"], box(b"LENS", b"LAB1234567"))
    tag(name, "-XMP:Title=Harbour")
    field = struct.pack("<2HI", 0, 0x0A30, 15) + b"SlowMotion_Data" + b"100:700:4"
    index = b"SEFH" + struct.pack("<2I2H2I", 107, 1, 0, 0x0A30, len(field), len(field))
    with Path(name).open("ab") as file:
        file.write(box(b"sefd", field, index, struct.pack("<I", len(index)), b"SEFT"))
