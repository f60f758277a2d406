"""Nothing changes unasked, nothing is lost, and what goes wrong is said in the page's own words."""

import random
import re
import resource
import shutil
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

import streamxfer as sx
from tests.page.acts import (
    FRAMES,
    alert,
    click,
    export,
    exported,
    go_to,
    options,
    shows,
    steps,
    told,
    type_in,
    unfold,
)
from tests.page.browser import call, drag, drop, send, server, settle, stop
from tests.support import (
    DUSK,
    LUMA,
    ROOT,
    assert_within,
    cli,
    gap,
    listing,
    picture,
    save,
    wait_until,
)


def test_a_reload_a_second_tab_and_a_restart_lose_nothing(page, visit):
    click(page, "Sepia")
    seen, other = go_to(page, 25), visit(page.process.address)
    assert_within(settle(other), seen, 0)
    unfold(other, "Effects"), type_in(other, "Vignette value", "0.5")
    expect(page.get_by_label("Vignette value")).to_have_value("0.5")
    other.close(), page.reload()
    assert (settle(page) @ LUMA).mean() < 0.95 * (seen @ LUMA).mean()
    # A change is made that the server never gets.
    page.route("**/api/change*", lambda route: route.abort())
    unfold(page, "Effects"), type_in(page, "Grain value", "0.3")
    stop(page.process)
    expect(page.get_by_text("The server has stopped")).to_be_visible()
    with server("in.mkv --port", page.url.split(":")[2].partition("/")[0]) as again:
        expect((page := visit(again.address)).get_by_label("Grain value")).to_have_value("0.3")
        click(page, "Undo"), click(page, "Undo")
        wait_until(lambda: np.array_equal(settle(page), seen))


def test_bad_files_are_named_and_the_work_goes_on(page):
    Path("bad.cube").write_text("LUT_3D_SIZE 2\n0 0 0\n")
    drop(page, Path("bad.cube"))
    expect(page.get_by_role("alert").filter(has_text="bad.cube")).to_contain_text("1 of 8 rows")
    expect(page.locator("#steps")).to_contain_text("Adjustments"), told(page, "bad.cube")
    shutil.copy(DUSK, "gone.jpg")
    page.locator("#add-reference").click(), click(page, "gone.jpg")
    wait_until(lambda: gap(settle(page), FRAMES[0]).mean() > 10)
    Path("gone.jpg").unlink()
    told(page, "gone.jpg has gone")
    expect(page.locator("#inspector")).to_contain_text("gone.jpg: there is no such file")
    click(page, "Delete step 1")
    wait_until(lambda: np.array_equal(settle(page), FRAMES[0]))


def test_with_no_room_on_the_disk_it_says_so_and_keeps_the_work(page):
    _, most = resource.prlimit(page.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(page.process.pid, resource.RLIMIT_FSIZE, (50, most))
    click(page, "Sepia")
    expect(page.get_by_text("your work is not being saved")).to_be_visible()
    export(page, "out.mkv")
    expect(page.get_by_role("alert").filter(has_text="out.mkv")).to_contain_text("disk")
    assert not Path("out.mkv").exists()
    resource.prlimit(page.process.pid, resource.RLIMIT_FSIZE, (most, most))
    assert_within(exported(page, "out.mkv")[0], sx.Grader(sx.Look.load("sepia"))(FRAMES[0]), 1, mean=True)


def test_one_gesture_is_one_entry_and_does_one_thing(page):
    def undone_at_once():
        before = options(page)
        click(page, "Undo")
        return before, options(page)

    slider = page.get_by_role("slider", name="Exposure")
    type_in(page, "Exposure value", "-6"), drag(page, slider, (0.03, 0.5), (0.03, 0.5))
    assert options(page) == (typed := {"exposure_stops": "-6"})
    slider.dblclick(position={"x": 70, "y": 8})
    assert undone_at_once() == ({}, typed)
    slider.focus()
    for _ in range(30):
        page.keyboard.down("ArrowRight")
    page.keyboard.up("ArrowRight")
    assert undone_at_once() == ({"exposure_stops": "-2.7"}, typed)
    page.get_by_label("Contrast value").press_sequentially("5"), page.keyboard.press("Control+z")
    expect(page.get_by_label("Contrast value")).to_have_value("1"), unfold(page, "Colour")
    (
        type_in(page, "Tint value", "0.2"),
        type_in(page, "Tint value", "0"),
        page.get_by_label("Tint colour", exact=True).press("Tab"),
    )
    assert options(page) == typed | {"tint": "#ffa040:0"}
    click(page, "+ Add step"), click(page, "+ Add step"), page.get_by_label("Delete step 1").dblclick()
    assert len(steps(page)) == 2


def test_a_preset_opens_into_its_named_steps_and_gives_way_as_a_whole(page):
    type_in(page, "Step name", "<b>Grey"), type_in(page, "Saturation value", "0.2"), click(page, "+ Add step")
    page.get_by_label("Select by kind").select_option("hue:blue"), click(page, "Vivid")
    expect(page.locator("#steps li").last).to_have_text(re.compile("VividBlues"))
    seen = settle(page)
    for verb in ("Save", "Replace"):
        click(page, "Save preset…"), page.get_by_label("Name", exact=True).last.fill("mine")
        for each in dict.fromkeys(["Save", verb]):
            click(page, each)
        told(page, "Saved as"), click(page, "Delete step 2"), click(page, "Delete step 1"), click(page, "Mine")
        expect(page.locator("#steps .name")).to_have_text(["<b>Grey", "Mine, 2 of 2Blues"]), shows(page, seen, 0)
    expect(page.get_by_label("Saturation value")).to_have_value("0.2")
    type_in(page, "Contrast value", "1.2"), click(page, "Sepia")
    assert [(step["value"], step["options"]) for step in steps(page)] == [("sepia", {"contrast": "1.2"})]


def test_what_cannot_be_used_is_refused_at_once_and_changes_nothing(page):
    click(page, "Sepia"), click(page, "+ Add step"), Path("notes.txt").write_text("milk\neggs")
    before = steps(page)
    drop(page, Path("notes.txt"))
    expect(alert(page, "notes").locator("p")).to_have_text(re.compile(r"^notes.txt: this is no picture, clip, LUT"))
    assert (steps(page), listing(".config/ui/uploads")) == (before, [])
    expect(page.locator("#steps .selected")).to_contain_text("Adjustments")
    (
        drop(page, save(picture(DUSK, 512, 512), "a.png"), save(FRAMES[0], "b.png")),
        told(page, "2 files have become 2 steps"),
    )
    click(page, "Like: a.png"), click(page, "LUT")
    expect(alert(page, "a.png: this is a photograph")).to_contain_text("use “Transfer” or “Like”")
    assert [step["kind"] for step in steps(page)] == ["preset", "like", "like"]
    many = {
        "project": {"steps": [{"options": {"gain": "0.9"}}] * 80},
        "revision": call(page.process, "status")["revision"],
    }
    assert b"limit them with \\u201cShots" in send(page.process, "/api/change", many).data
    page.route("**/api/change*", lambda route: route.abort(), times=1)
    type_in(page, "Contrast value", "1.3"), told(page, "saved now")
    assert steps(page)[1]["options"] == {"contrast": "1.3"}


def test_a_file_that_changes_on_the_disk_is_noticed_and_one_that_is_named_is_guarded(page):
    cli("lut --preset sepia -o a.png")
    page.locator("#add-reference").click(), click(page, "a.png"), click(page, "LUT")
    shows(page, sx.Grader(sx.Look.load("sepia"))(FRAMES[0]))
    cli("lut --preset noir -o a.png --overwrite --vignette 0"), told(page, "a.png has changed on the disk")
    shows(page, sx.Grader(sx.Look.load("noir", vignette=0, grain=0))(FRAMES[0]))
    page.get_by_label("Use step 1").uncheck(), settle(page)
    assert b"would replace" in send(page.process, "/api/export", {"output": "a.png", "overwrite": True}).data


def test_two_servers_on_one_clip_share_its_work(page):
    type_in(page, "Contrast value", "1.2"), settle(page)
    with server("in.mkv") as other:
        stale = call(other, "status")
        type_in(page, "Exposure value", "1"), settle(page), call(other, "stand", seconds=1)
        assert send(other, "/api/change", {"project": {}, "revision": stale["revision"]}).status == 412
        (now := call(other, "status"))["project"]["steps"][0]["options"]["saturation"] = "0.5"
        call(other, "change", project=now["project"], revision=now["revision"])
    expect(page.get_by_label("Saturation value")).to_have_value("0.5"), click(page, "Undo")
    assert options(page) == {"contrast": "1.2", "exposure_stops": "1"}


def test_work_that_the_release_saved_opens_whole(page):
    go_to(page, 3)
    (path,) = wait_until(lambda: [*Path(".config/ui").glob("*.json")])
    stop(page.process), shutil.copy(ROOT / "tests/stored/page-1.json", path)
    with server("in.mkv") as process:
        page.goto(process.address)
        expect(page.locator("#steps .name")).to_have_text(["Sepia50 %", "Adjustments"])
        shows(page, sx.Grader(sx.Look.load("sepia", strength=0.5))(FRAMES[37]), 0.5)
        assert call(process, "command")["command"].endswith("--preset sepia --strength 0.5 --no-model --crf 20")
        click(page, "Undo"), shows(page, FRAMES[37], 0)


def test_random_acts_in_two_tabs_leave_what_a_plain_model_says(page, visit):
    """A state is a list of steps, each its preset, whether it is on, and its contrast."""

    def seen(tab):
        script = "all => all.map((row) => [row.querySelector('.name').textContent, row.querySelector('input').checked])"
        return tab.locator("#steps li").evaluate_all(script)

    chance, tabs, states, place = random.Random(5), [page, visit(page.process.address)], [[["", True, "1"]]], 0
    acts = [
        "add",
        "delete",
        "switch",
        "up",
        "preset",
        "type",
        "type",
        "wrong",
        "drop",
        "undo",
        "undo",
        "redo",
        "reload",
    ]
    Path("bad.cube").write_text("LUT_3D_SIZE 2\n0 0 0\n")
    revision = "import('/static/store.js').then((store) => store.state.status.revision)"
    for number, act in enumerate(chance.sample(acts * 4, len(acts) * 4)):
        tab, new = chance.choice(tabs), [[*step] for step in states[place]]
        index = chance.randrange(len(new))
        tab.bring_to_front(), tab.locator("#steps .name").nth(index).click()
        expect(tab.get_by_label("Contrast value")).to_have_value(new[index][2])
        if act == "add":
            click(tab, "+ Add step"), new.insert(index + 1, ["", True, "1"])
        elif act == "delete":
            click(tab, f"Delete step {index + 1}"), new.pop(index)
        elif act == "switch":
            tab.get_by_label(f"Use step {index + 1}").click()
            new[index][1] ^= True
        elif act == "up" and index:
            click(tab, f"Move step {index + 1} up"), new.insert(index - 1, new.pop(index))
        elif act == "preset":
            click(tab, "Underwater")
            new[index][:2] = "underwater", True
        elif act == "type":
            type_in(tab, "Contrast value", value := f"1.{number:02}1")
            new[index][2] = value
        elif act in ("wrong", "drop"):
            type_in(tab, "Contrast value", "9") if act == "wrong" else drop(tab, Path("bad.cube"))
            told(tab, "out of range" if act == "wrong" else "bad.cube")
            expect(tab.locator("#steps li").nth(index)).to_have_class(re.compile("selected"))
        elif act in ("undo", "redo"):
            tab.keyboard.press("Control+z" if act == "undo" else "Control+Shift+z")
            new = states[place := min(max(place + (1 if act == "redo" else -1), 0), len(states) - 1)]
        elif act == "reload":
            tab.reload()
        if (new := new or [["", True, "1"]]) != states[place]:
            states, place = [*states[: place + 1], new], place + 1
        settle(tab)
        status = call(page.process, "status")
        assert [[s["value"], s["on"], s["options"].get("contrast", "1")] for s in status["project"]["steps"]] == new, (
            act
        )
        assert (status["canUndo"], status["canRedo"]) == (place > 0, place < len(states) - 1), act
        for each in tabs:
            wait_until(lambda each=each, status=status: each.evaluate(revision) == status["revision"])
            assert seen(each) == [[(name or "adjustments").capitalize(), on] for name, on, _ in new]
