import pickle
import tomllib
from itertools import combinations
from pathlib import Path

import pytest

import streamxfer as sx
from tests.support import (
    DAYLIGHT,
    DUSK,
    METHODS,
    ROOT,
    assert_within,
    cli,
    cli_json,
    gap,
    picture,
    read,
    refusal,
    save,
    write_clip,
)

STILL = picture(DAYLIGHT)
BUILT_IN = sorted((ROOT / "presets").glob("*.toml"))
STORED = ROOT / "tests" / "stored"


def result(look):
    return sx.Grader(look)(STILL)


def test_the_built_in_presets_are_many_explained_and_distinct():
    promised = {
        "day-for-night",
        "moonlight",
        "dark-night",
        "blue-hour",
        "sunset",
        "deep-sea",
        "sepia",
        "water-reflection",
    }
    # Nightfall ends as day-for-night, and differs on the way there.
    looks = {path.stem: sx.Look.load(path.stem) for path in BUILT_IN} | {
        "nightfall": sx.Look.load("nightfall", strength=0.5)
    }
    results = {name: result(look) for name, look in looks.items() if name != "neutral"}
    assert len(results) >= 10
    assert promised <= set(results)
    assert all(path.read_text().startswith("# ") for path in BUILT_IN)
    assert min(gap(a, b).mean() for a, b in combinations([STILL, *results.values()], 2)) > 5


@pytest.mark.parametrize(
    "options",
    [
        {"method": "idt", "track": "frame", "strength": 0.7},
        {"swatches": ["0,0,1,0.2:0,0,1,0.3", "0,0.7,1,0.3:0.2,0.9,0.6,0.1"], "protect_skin": True, "tint": "red"},
        {"source": STILL // 2, "keep": "colour", "input_lut": "in.cube"},
    ],
    ids=str,
)
def test_a_saved_preset_needs_nothing_else(options):
    Path("in.cube").write_text("LUT_1D_SIZE 3\n0 0 0\n0.4 0.5 0.6\n1 1 1\n")
    look = sx.Look.from_reference(save(picture(DUSK), "ref.png"), **options)
    look.save("look.toml")
    Path("ref.png").unlink(), Path("in.cube").unlink()
    loaded = sx.Look.load("look.toml")
    for change in ({}, *({"method": method, "textbook": textbook} for method in METHODS for textbook in (False, True))):
        assert_within(result(loaded.with_options(**change)), result(look.with_options(**change)), 0)
    assert "ref.png" not in Path("look.toml").read_text()


@pytest.mark.parametrize("name", ["day-for-night", "sepia", "sunset"])
def test_a_trimmed_preset_is_saved_by_name_and_can_be_listed_shown_and_used(name):
    cli("preset save 'My Look' --exposure -0.5 --preset", name, "--description", Path('dim "[b]" \\ é'))
    assert "--overwrite" in refusal("preset save my-look --preset", name)
    (mine,) = (entry for entry in cli_json("preset list") if not entry["built_in"])
    assert (mine["name"], mine["description"]) == ("my-look", 'dim "[b]" \\ é')
    assert tomllib.loads(cli("preset show my_look").stdout)["step"][-1]["exposure_stops"] == -0.5
    cli("grade", save(STILL, "in.png"), "-o out.png --preset my-look")
    assert_within(read("out.png"), result(sx.Look.load(name, exposure_stops=-0.5)), 0)


@pytest.mark.parametrize("name", ["day-for-night", "sunset", "sepia"])
@pytest.mark.parametrize(
    "as_saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.upper().encode(),
        lambda text: text.replace(" = ", "\t=\t").replace("\n", "\n\n").encode(),
        lambda text: text.replace(" = ", "\u00a0= ").encode(),
    ],
)
def test_a_preset_as_people_save_it_reads_like_a_clean_one(as_saved, name):
    Path("saved.TOML").write_bytes(as_saved((ROOT / "presets" / f"{name}.toml").read_text()))
    assert_within(result(sx.Look.load("saved.TOML")), result(sx.Look.load(name)), 0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format = 3\nhologram = 1", "format 3.*upgrade"),
        ("[[step]]\ncontrast = 2", "format = 2"),
        ("format = 1\n[[step]]\ncontrast = 2", "format = 2"),
        ("format = 2", "0 steps"),
        ("format = 2\ncontrast = 2\n[[step]]", "under a ..step"),
        ("format = 2\n[[step]]\ninput_range = 'full'", "above the first"),
        ("format = 2\n[[step]]\n[step.night]\ncontrast = 1\ngrain = 0.2", "under a ..step"),
        ("format = 2\n[[step]]\ngrain = 0.2\n[[step]]", "step 2: it is empty"),
        ("format = 2\n[[step]]\ngrain = 0.2\n[[step]]\ncontrst = 2", "step 2: .*did you mean 'contrast'"),
        ("format = 2\n[[step]]\ngrain = 2", "step 1: grain 2.*0 to 1"),
        ("format = 2\n[[step]]\nlut = 'film.cube'", "reads no other file"),
        ("format = 2\n[[step]]\nmask = {clip = 'http://localhost/a.mp4'}", "full path"),
        ("format = 2\n[[step]]\nmask = {png = 'AAAA'}", "mask is damaged"),
        ("format = 2\n[[step]]\nnight = {}\nmatrix = [[1,0,0],[0,1,0],[0,0,1]]", "of its own"),
        ("[night]", "format = 1"),
        ("format = 1", "no look"),
        ("format = 1\nstrenght = 1\n[night]", "did you mean 'strength'"),
        ("format = 1\n[night]\nlevle = 0.1", "did you mean 'level'"),
        ("format = 1\n[night]\nstrength = 0.1", "move it above"),
        ("format = 1\n[night]\nlevel = 9", "night.level"),
        ("format = 1\nstrength = 0,5\n[night]", "line 2"),
        ("format = 1\nstrength = nan\n[night]", "0 to 1"),
        ("format = 1\nmatrix = [[1, 0, 0], [0, 1]]", "differ in length"),
        ("format = 1\nmatrix = [[1,0,0],[0,1,0],[0,0,1]]\n[night]", "exactly one"),
    ],
)
def test_a_faulty_preset_gets_the_cause(text, cause):
    Path("a.toml").write_text(text)
    with pytest.raises(sx.StreamxferError, match=f"a.toml: .*{cause}"):
        sx.Look.load("a.toml")


def test_an_unknown_name_gets_the_nearest():
    assert "did you mean 'day-for-night'" in refusal("grade", DUSK, "-o a.png --preset day4night")


@pytest.mark.parametrize("path", sorted(STORED.glob("*.toml")), ids=lambda path: path.name)
def test_what_was_stored_in_each_format_opens_whole(path):
    stored, again = (tomllib.loads(each.read_text()) for each in (path, sx.Look.load(path).save("again.toml")))
    if stored["format"] == 1:
        # Its one step is at the top level, with its long tables in place.
        data, (step,) = again.pop("data", {}), again.pop("step")
        again = {key: data.get(str(value), value) for key, value in (again | step | {"format": 1}).items()}
    assert again == stored
    assert gap(result(sx.Look.load(path)), STILL).mean() > 2


@pytest.mark.parametrize(
    ("typed", "meant"), [("night", "day-for-night"), ("bw", "black-and-white"), ("golden", "golden-hour")]
)
def test_a_name_that_people_use_gets_the_preset_that_they_mean(typed, meant):
    assert f"did you mean '{meant}'" in refusal("grade", DUSK, "-o a.png --preset", typed)


def test_a_preset_is_never_saved_under_a_luts_name():
    assert "streamxfer lut" in refusal("preset save x.cube --preset sepia", code=2)
    assert not Path("x.cube").exists()


def test_a_stack_is_saved_with_its_controls_before_its_tables_and_needs_nothing_else():
    mask = save(STILL[..., 1].copy(), "mask.png")
    look = sx.Look.load("neutral", temperature=15, lift="0.02,0,0.04", shadow_tint="teal:0.3", ramp=(3, 0))
    look = look.then(sx.Look.from_reference(picture(DUSK), strength=0.6, mask=mask, grain=0.2, shots=[1, 3]))
    text = look.save("stack.toml").read_text()
    mask.unlink()
    assert max(text.index(word) for word in ("temperature", "grain", "shots")) < 400 < text.index("quantiles") + 200
    assert_within(result(sx.Look.load("stack.toml")), result(look), 0)


def test_a_stack_as_people_type_it_reads_like_a_clean_one():
    typed = 'Format = "2"\n[[Steps]]\nExposure = "0.5"\nShadow-Tint = “teal : 0.3”\nlift = [0.1, 0, 0]\n[[Steps]]\nGAIN = "1, 1, 0.9"\nprotect-skin = False'
    Path("typed.toml").write_text(typed.replace("\n", "\r\n"), encoding="utf-8-sig")
    clean = sx.Look.load("neutral", exposure_stops=0.5, shadow_tint="teal:0.3", lift=(0.1, 0, 0))
    assert_within(result(sx.Look.load("typed.toml")), result(clean.then(sx.Look.load("neutral", gain=(1, 1, 0.9)))), 0)


@pytest.mark.parametrize("change", [Path.unlink, lambda path: write_clip(path, [STILL // 4] * 2)], ids=["gone", "new"])
def test_a_look_outlives_the_clip_that_it_was_made_from(change):
    clip = write_clip("ref.mkv", [picture(DUSK, 640, 360)] * 3)
    look, expected = sx.Look.from_reference(clip), result(sx.Look.from_reference(clip, textbook=True))
    change(clip)
    for copy in (pickle.loads(pickle.dumps(look)), sx.Look.load(look.save("kept.toml"))):
        assert_within(result(copy), result(look), 0)
        assert_within(result(copy.with_options(textbook=True)), expected, 1, mean=True)


def test_the_order_in_which_options_are_given_does_not_matter():
    Path("in.cube").write_text("LUT_1D_SIZE 3\n0 0 0\n0.2 0.25 0.3\n1 1 1\n")
    at_once = sx.Look.from_reference(DUSK, source=DAYLIGHT, input_lut="in.cube")
    without = sx.Look.from_reference(DUSK, source=DAYLIGHT)
    assert_within(result(without.with_options(input_lut="in.cube")), result(at_once), 0)
    assert_within(result(at_once.with_options(input_lut=None)), result(without), 0)
