"""Grades that come from other programs, and go to them. OpenColorIO is the judge."""

import re
from pathlib import Path

import numpy as np
import PyOpenColorIO as ocio
import pytest

import streamxfer as sx
from tests.support import (
    DAYLIGHT,
    DUSK,
    assert_within,
    cli,
    cli_json,
    cli_without,
    decoded,
    picture,
    refusal,
    write_clip,
)

COLOURS = np.random.default_rng(1).random((32, 32, 3), np.float32)
NODES = "<SOPNode><Slope>1.2 1 0.85</Slope><Offset>-0.03 0.01 0.04</Offset><Power>0.9 1.1 1.3</Power></SOPNode><SatNode><Saturation>1.25</Saturation></SatNode>"
CORRECTION = f'<ColorCorrection id="a">{NODES}</ColorCorrection>'
CDLS = {
    "a.cc": CORRECTION,
    "a.cdl": f'<ColorDecisionList xmlns="urn:ASC:CDL:v1.01"><ColorDecision>{CORRECTION}</ColorDecision></ColorDecisionList>',
    "a.ccc": f'<ColorCorrectionCollection xmlns="urn:ASC:CDL:v1.01">{CORRECTION}</ColorCorrectionCollection>',
}
BAKED = {
    "flame.3dl": "flame",
    "lustre.3dl": "lustre",
    "a.clf": "Academy/ASC Common LUT Format",
    "a.csp": "cinespace",
    "a.spi3d": "spi3d",
    "a.itx": "iridas_itx",
    "a.cube": "resolve_cube",
}


def by_ocio(name, colours=COLOURS):
    ocio.ClearAllCaches()
    transform = ocio.FileTransform(str(Path(name).absolute()), interpolation=ocio.INTERP_BEST)
    ocio.Config.CreateRaw().getProcessor(transform).getDefaultCPUProcessor().applyRGB(out := np.array(colours, "f4"))
    return 255 * out.clip(0, 1)


def by_us(look):
    return 255 * sx.Grader(look)(COLOURS)


def bake(name):
    config, baker = ocio.Config.CreateRaw(), ocio.Baker()
    graded = ocio.CDLTransform(slope=[0.9, 0.8, 0.7], offset=[0.05, 0.1, 0.15], power=[1.2, 1, 0.9], sat=0.7)
    config.addColorSpace(ocio.ColorSpace(name="given"))
    config.addColorSpace(ocio.ColorSpace(name="graded", fromReference=graded))
    baker.setConfig(config), baker.setInputSpace("given"), baker.setTargetSpace("graded")
    baker.setFormat(BAKED[name]), baker.setCubeSize(17)
    Path(name).write_text(baker.bake())


@pytest.mark.parametrize("name", [*CDLS, *BAKED])
def test_each_format_is_read_as_opencolorio_reads_it_and_stays_in_a_preset(name):
    Path(name).write_text(CDLS[name]) if name in CDLS else bake(name)
    assert_within(by_us(look := sx.Look.load(name)), by_ocio(name), 1)
    assert_within(by_us(sx.Look.load(look.save("saved.toml"))), by_ocio(name), 1)


@pytest.mark.parametrize("name", ["a.cube", "a.3dl", "a.cdl", "a.cc"])
def test_each_format_is_written_so_that_opencolorio_gives_the_grade(name):
    Path("given.cc").write_text(CORRECTION.replace("1.25", "0.8").replace("1.2 ", "0.9 ").replace("-0.03", "0.03"))
    cli("lut --lut given.cc -o", name)
    assert_within(by_ocio(name), by_ocio("given.cc"), 1)


def test_the_nearest_cdl_tells_its_error():
    (notice,) = cli_json("lut --contrast 1.1 --temperature 40 -o a.cdl")["notices"]
    pixels, look = picture(DAYLIGHT), sx.Look.load("neutral", contrast=1.1, temperature=40)
    missed = np.abs(by_ocio("a.cdl", pixels / 255) - sx.Grader(look)(pixels)).mean()
    assert missed / 2 < float(re.search(r"([\d.]+) codes on average", notice)[1]) < 2 * missed
    assert missed < np.abs(pixels.astype(int) - sx.Grader(look)(pixels)).mean() / 2


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.cc", CORRECTION[:60], "not the XML"),
        ("a.cc", CORRECTION.replace("1.2 1", "1.2"), "slope"),
        ("a.ccc", f"<List>{CORRECTION * 2}</List>", "2 colour corrections"),
        ("a.cdl", '<!DOCTYPE a [<!ENTITY b "c">]>' + CORRECTION, "document type"),
        ("a.3dl", "0 512 1023\n0 0 0\n4095 0 0", "no cube"),
        ("a.clf", "<ProcessList", "OpenColorIO cannot read"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(name, text, cause):
    Path(name).write_text(text)
    with pytest.raises(sx.StreamxferError, match=f"{name}: .*{cause}"):
        sx.Look.load(name)


def test_without_opencolorio_the_extra_is_named():
    bake("a.clf")
    done = cli_without("PyOpenColorIO", "lut --lut a.clf -o a.cube")
    assert done.returncode == 1 and "[ocio]" in done.stderr


def test_a_batch_writes_one_lut_for_each_clip_that_gives_its_grade():
    Path("in").mkdir()
    for name, gain in (("a", 1.0), ("b", 0.6)):
        write_clip(f"in/{name}.mkv", [picture(DAYLIGHT) * gain] * 3)
    command = "batch in -o out --luts --method mkl --ref", DUSK
    assert [row["output"] for row in cli_json(*command)] == ["out/a.cube", "out/b.cube"]
    assert {row["status"] for row in cli_json(*command)} == {"skipped"}
    for name in "ab":
        sx.grade(f"in/{name}.mkv", f"{name}.mkv", sx.Look.from_reference(DUSK, method="mkl"), codec="ffv1")
        through = by_ocio(f"out/{name}.cube", decoded(f"in/{name}.mkv")[0] / 255)
        assert_within(through, decoded(f"{name}.mkv")[0], 1, mean=True)
    assert "--ext" in refusal(*command, "--ext mov", code=2)
