"""Whatever stands in a file's metadata, the code that walks it ends, and the picture is graded."""

import io
import random
from fractions import Fraction
from pathlib import Path

import pytest
from PIL import Image

import streamxfer as sx
from streamxfer.media import boxes, exif, matroska, sei, tiff
from streamxfer.media.read.tags import Tags, _of_jpeg
from streamxfer.media.write import grafting, tags
from tests.media import laden
from tests.support import DUSK, SWAP, assert_within, decoded, matrix_look, picture, read


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 6)):
        at, wild = (
            chance.randrange(len(data)),
            chance.choice([b"\xff" * 4, bytes(4), b"\0\0\0\x08", b"\x08\0\0\0"]),
        )
        part = chance.choice([wild, chance.randbytes(1)])[: len(data) - at]
        data[at : at + len(part)] = part
    return bytes(data)


def walk(data):
    """Every walker, on the same bytes. A fuzzer can call this."""
    kept = exif.as_graded(data, (64, 48), Fraction(1, 3), True)
    assert len(kept) <= len(data)
    exif.without_orientation(kept)
    if found := tiff.read(data):
        assert tiff.read(exif.of_tiff(found))
    given = _of_jpeg(Tags(xmp=data), [("APP13", b"Photoshop 3.0\0" + data)])
    assert len(tags.resource_blocks(tags.as_graded(given, (64, 48), Fraction(1), True))) <= len(data) + 1
    assert len(bytes(boxes.parsed(b"moov", data))) <= len(data) + 8
    grafting.grafts_of(io.BytesIO(data), False).names()
    assert len([*matroska.elements(data)]) <= len(data)
    for codec in ("h264", "hevc", "dvvideo"):
        assert len(sei.recording_time(data, codec) or "") <= len("2011-05-04T11:02:01Z")
        sei.with_messages(data, codec, sei.camera_message(data))


def seeds():
    laden.from_makers("a.mp4"), laden.sphere("b.mp4"), laden.camcorder("c.h264"), laden.photograph("d.jpg")
    with Image.open("d.jpg") as image:
        of_photograph = [image.info["exif"][6:], image.info["xmp"], image.app["APP13"][14:]]
    a, b, c = (Path(name).read_bytes() for name in ("a.mp4", "b.mp4", "c.h264"))
    return [laden.canon_exif(), *of_photograph, *(each[each.rindex(b"moov") - 4 :] for each in (a, b)), c[:1000]]


def test_the_walkers_take_any_bytes():
    chance = random.Random(40)
    for seed in seeds():
        for _ in range(150):
            walk(damaged(seed, chance)[: chance.choice([None, chance.randrange(len(seed))])])


def test_boxes_are_opened_only_so_deep():
    data = b""
    for _ in range(5000):
        data = laden.box(b"udta", data)
    assert bytes(boxes.parsed(b"moov", data))[8:] == data


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", ["png", "tif", "avif"])
def test_damaged_exif_never_costs_the_picture(kind):
    chance = random.Random(kind)
    for _ in range(20):
        Image.fromarray(picture(DUSK, 48, 32)).save(
            "a.jpg", exif=b"Exif\0\0" + damaged(laden.canon_exif()[:64], chance)
        )
        sx.grade("a.jpg", f"b.{kind}", matrix_look(SWAP), overwrite=True)
        assert_within(read(f"b.{kind}"), decoded("a.jpg")[0][..., ::-1], 3, mean=True)


def test_damaged_boxes_never_cost_the_clip():
    laden.from_makers("whole.mp4")
    data, chance = Path("whole.mp4").read_bytes(), random.Random(41)
    start, end = data.index(b"udta") + 4, data.index(b"LAB1234567") + 10
    for _ in range(12):
        Path("a.mp4").write_bytes(data[:start] + damaged(data[start:end], chance) + data[end:])
        sx.grade("a.mp4", "b.mp4", matrix_look(SWAP), overwrite=True)
        assert len(decoded("b.mp4")) == 25
