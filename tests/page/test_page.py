"""The page, used as a person uses it: with clicks, drags and keys."""

import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import streamxfer as sx
from tests.page.browser import chromium, drag, drop, pixels, server, settle, stop
from tests.support import (
    DAY,
    DAYLIGHT,
    DUSK,
    LUMA,
    SUNSET,
    assert_within,
    cli,
    cli_json,
    decoded,
    ffmpeg,
    gap,
    listing,
    picture,
    raw,
    save,
    wait_until,
    write_clip,
)

expect.set_options(timeout=40_000)
# Two shots of 20 frames, each a slow pan that darkens.
FRAMES = np.array(
    [picture(path, 360, 180)[:, 2 * n :][:, :320] * (1 - n / 80) for path in (DAYLIGHT, SUNSET) for n in range(20)]
).astype(np.uint8)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens an address in a new tab. No tab may raise an error, or ask any other host."""
    context, faults = (
        browser.new_context(viewport={"width": 1280, "height": 720}, permissions=["clipboard-read", "clipboard-write"]),
        [],
    )
    context.set_default_timeout(40_000)
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("request", lambda request: "//127.0.0.1:" in request.url or faults.append(request.url))

    def opened(address):
        (page := context.new_page()).goto(address)
        return page

    yield opened
    context.close()
    assert not faults


@pytest.fixture
def page(visit):
    write_clip("in.mkv", FRAMES)
    with server("in.mkv") as process:
        settle(page := visit(process.address))
        page.process = process
        yield page


def click(page, name):
    (page.locator("dialog") if page.locator("dialog").count() else page).get_by_role(
        "button", name=name, exact=True
    ).click()


def type_in(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def go_to(page, frame):
    place = (frame + 0.5) / len(FRAMES), 0.5
    drag(page, page.locator("#shots"), (0.02, 0.5), place)
    expect(page.locator("#time")).to_contain_text(f"0:{frame / 25:05.2f} /")
    return settle(page)


def command(page):
    click(page, "Copy command")
    expect(page.get_by_text("Copied")).to_be_visible()
    click(page, "Close message")
    return page.evaluate("navigator.clipboard.readText()")


def export(page, name, codec="ffv1"):
    click(page, "Export…")
    expect(page.get_by_label("File", exact=True)).to_be_visible()
    if not page.get_by_label("Codec", exact=True).is_visible():
        page.get_by_text("Encoding").click()
    page.get_by_label("Codec", exact=True).fill(codec)
    page.get_by_label("File", exact=True).fill(name)
    click(page, "Export")


def exported(page, name):
    export(page, name)
    expect(page.get_by_text(f"Exported {Path(name).absolute()}")).to_be_visible()
    return decoded(name)


def in_shell(text):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["sh", "-c", text], check=True, env=os.environ | {"PATH": path})


def test_it_opens_on_a_chooser_that_offers_the_sample_and_every_preset_on_its_frame(visit):
    Path("broken.mp4").write_text("no video")
    with server() as process:
        click(page := visit(process.address), "broken.mp4")
        expect(page.get_by_role("alert").filter(has_text="broken.mp4")).to_contain_text("not a video")
        click(page, "Try the sample")
        expect(page.locator("h1")).to_have_text("day.mp4")
        first = decoded(DAY)[0]
        assert_within(settle(page).mean(axis=(0, 1)), first.mean(axis=(0, 1)), 1.5)
        assert page.locator("#gallery button").count() == len(cli_json("preset list"))
        wait_until(lambda: pixels(page, "#gallery button:last-child canvas").any(), 90)
        for title in ("Sepia", "Day for night"):
            wanted = sx.Grader(sx.Look.load(title))(first).mean(axis=(0, 1))
            assert_within(pixels(page, f"#gallery button:has-text('{title}') canvas").mean(axis=(0, 1)), wanted, 4)
        click(page, "100 %")
        wait_until(lambda: pixels(page).shape == first.shape)
        assert_within(pixels(page), first, 1, mean=True)
        assert page.locator("#after").bounding_box()["width"] == first.shape[1]


def test_the_timeline_shows_the_shots_and_scrubs_steps_and_plays(page):
    expect(page.locator("#shots > div")).to_have_count(2)
    wait_until(lambda: pixels(page, "#shots > div:last-child canvas").any())
    assert_within(pixels(page, "#shots > div:last-child canvas").mean(axis=(0, 1)), FRAMES[22].mean(axis=(0, 1)), 5)
    assert_within(go_to(page, 21), FRAMES[21], 0)
    expect(page.locator("#shot")).to_have_text("Shot 2 of 2")
    for key, frame in (("ArrowLeft", 20), ("ArrowLeft", 19), ("ArrowRight", 20), ("End", 39), ("Home", 0)):
        page.keyboard.press(key)
        wait_until(lambda frame=frame: np.array_equal(pixels(page), FRAMES[frame]))
    click(page, "Black and white")
    page.keyboard.press("Space")
    expect(page.locator("#shot")).to_have_text("Shot 2 of 2")
    assert np.ptp(pixels(page), axis=2).max() <= 2
    page.keyboard.press("Space")
    expect(page.locator("#play")).to_have_attribute("aria-pressed", "false")


def test_the_overlay_of_a_steps_matte_is_grown_and_feathered(page):
    page.get_by_text("Where and when").click()
    page.get_by_label("Only", exact=True).fill("box:0,0,1,0.3"), page.keyboard.press("Enter")
    type_in(page, "Grow value", "0.2"), type_in(page, "Feather value", "0.2")
    page.get_by_label("Matte overlay").select_option("step")
    expect(page.locator("#matte")).to_be_visible()
    settle(page)
    column = "canvas => [...canvas.getContext('2d').getImageData(5, 0, 1, canvas.height).data]"
    opacity = np.array(page.locator("#matte").evaluate(column))[3::4]
    # The edge is now halfway down, with a deviation of 0.1.
    rows = (np.array([0.4, 0.5, 0.6]) * len(opacity)).astype(int)
    assert_within(opacity[rows] / opacity[0], [0.84, 0.5, 0.16], 0.05)


def test_the_wipe_the_matte_and_the_scopes(page):
    def lit(name):
        """The rows and columns of a scope's trace, without its graticule."""
        address = page.locator(name).evaluate("canvas => canvas.toDataURL()")
        return np.nonzero(np.array(Image.open(urlopen(address)))[..., 1::2].min(axis=2) > 200)

    def on_screen():
        page.locator("#frame").screenshot(path="screen.png")
        return picture(Path("screen.png").absolute().rename(f"screen{len(listing())}.png").absolute(), 320, 180)

    assert np.ptp(lit("#vectorscope")[1]) > 10 and lit("#waveform")[0].min() < 48
    click(page, "Black and white")
    type_in(page, "Exposure value", "-2")
    settle(page)
    assert np.ptp(lit("#vectorscope")[1]) <= 2 and lit("#waveform")[0].min() > 55
    assert pixels(page, "#histogram")[:-2, 400:].max() == 0 < pixels(page, "#histogram")[:-2, :300].max()
    click(page, "Before / after")
    expect(page.locator("#wipe")).to_be_visible()
    drag(page, page.locator("#wipe"), (0.5, 0.5), (-9, 0.5))
    share = int(page.locator("#wipe").get_attribute("aria-valuenow"))
    assert 15 < share < 35
    edge, shown = round(3.2 * share), on_screen()
    assert_within(shown[:150, : edge - 6], FRAMES[0][:150, : edge - 6], 4, mean=True)
    assert np.ptp(shown[:150, edge + 6 :], axis=2).max() <= 3
    page.get_by_label("Matte overlay").select_option("sky")
    expect(page.locator("#matte")).to_be_visible()
    settle(page)
    red = -np.diff(on_screen()[:, edge + 6 :, :2].astype(int))[..., 0]
    assert red[:10].mean() > 80 > 5 > red[120:150].mean()


def test_sliders_take_drags_keys_and_typed_values_with_undo_and_reset(page):
    def shows(**options):
        wanted = sx.Grader(sx.Look.load("neutral", **options))(FRAMES[0])
        wait_until(lambda: gap(settle(page), wanted).mean() < 0.6)

    slider, typed = page.get_by_role("slider", name="Temperature"), page.get_by_label("Temperature value")
    asked = []
    page.on("request", lambda request: asked.append(1) if '"draft":true' in (request.post_data or "") else None)
    page.on(
        "response", lambda response: asked.append(-1) if '"draft":true' in (response.request.post_data or "") else None
    )
    drag(page, slider, (0.5, 0.5), (0.9, 0.5), steps=30)
    warmth = int(typed.input_value())
    assert warmth > 60
    shows(temperature=warmth)
    assert np.cumsum(asked).max() == 1
    page.keyboard.press("ArrowLeft")
    expect(typed).to_have_value(str(warmth - 1))
    type_in(page, "Contrast value", "1,4")
    shows(temperature=warmth - 1, contrast=1.4)
    type_in(page, "Contrast value", "99")
    expect(page.get_by_role("alert").filter(has_text="contrast")).to_contain_text("0.25 to 4")
    expect(page.get_by_label("Contrast value")).to_have_value("1.4")
    click(page, "Reset Temperature")
    shows(contrast=1.4)
    for key, value in (("Control+z", warmth - 1), ("Control+Shift+z", 0)):
        page.keyboard.press(key)
        shows(temperature=value, contrast=1.4)
    click(page, "Gain by channel")
    type_in(page, "Gain blue value", "0.7")
    page.get_by_label("Shadow tint colour").fill("#0080ff")
    shows(contrast=1.4, gain=(1, 1, 0.7), shadow_tint="#0080ff:0.3")


def test_steps_are_added_reordered_switched_off_and_deleted(page):
    def shows(*names):
        wanted = FRAMES[0]
        for name in names:
            wanted = sx.Grader(sx.Look.load(name))(wanted)
        wait_until(lambda: gap(settle(page), wanted).mean() < 1)

    click(page, "Sepia"), click(page, "+ Add step"), click(page, "Black and white")
    shows("sepia", "black-and-white")
    click(page, "Move step 2 up")
    shows("black-and-white", "sepia")
    page.locator("#steps li").first.drag_to(page.locator("#steps li").last)
    shows("sepia", "black-and-white")
    page.get_by_label("Use step 2").uncheck()
    shows("sepia")
    click(page, "Delete step 1")
    shows()
    click(page, "Undo")
    shows("sepia")


def test_what_is_seen_is_what_is_got_and_the_command_gives_the_same_file(page):
    page.get_by_text("Where and when").click()
    click(page, "Day for night"), click(page, "Ramp from here")
    drag(page, page.get_by_role("slider", name="all of the step"), (0.5, 0.5), (14, 0.5))
    drop(page, DUSK, "-it's $(dusk) <b>.jpg")
    expect(page.locator("#steps li")).to_have_count(2)
    click(page, "Move step 2 up")
    drag(page, page.get_by_role("slider", name="Exposure"), (0.5, 0.5), (0.6, 0.5))
    click(page, "+ Add step")
    type_in(page, "Saturation value", "0")
    page.get_by_label("Only", exact=True).fill("sky"), page.keyboard.press("Enter")
    go_to(page, 30)
    click(page, "Only this shot")
    seen = {30: settle(page), 14: go_to(page, 14)}
    frames = exported(page, "button.mkv")
    for frame, shown in seen.items():
        assert_within(shown, frames[frame], 1, mean=True)
    text = command(page)
    assert all(words in text for words in ("--like", "--only sky", "--shots 2", "--ramp 0..0.8"))
    in_shell(text)
    assert raw("in-graded.mkv") == raw("button.mkv")


def test_a_picture_is_picked_for_each_kind_of_match_and_swatches_are_drawn_on_both(page):
    shutil.copy(DUSK, "<i>dusk.jpg")
    page.locator("#add-reference").click()
    click(page, "<i>dusk.jpg")
    expect(page.locator("#steps")).to_contain_text("Like: <i>dusk.jpg")
    for label, make in (("Match", sx.Look.match), ("Transfer", sx.Look.from_reference)):
        click(page, label)
        wanted = sx.Grader(make(DUSK))(FRAMES[0])
        wait_until(lambda wanted=wanted: gap(settle(page), wanted).mean() < 2)
    click(page, "Add swatch")
    drag(page, page.locator("#source-swatches"), (0.1, 0.02), (0.9, 0.2))
    drag(page, page.locator("#reference-swatches"), (0.1, 0.1), (0.4, 0.3))
    expect(page.locator(".swatches div")).to_have_count(2)
    numbers = np.array(page.get_by_label("Swatch", exact=True).input_value().replace(":", ",").split(","), float)
    assert_within(numbers, [0.1, 0.02, 0.8, 0.18, 0.1, 0.1, 0.3, 0.2], 0.015)
    seen = go_to(page, 10)
    assert_within(seen, exported(page, "out.mkv")[10], 2, mean=True)


def test_it_leaves_a_preset_a_lut_and_a_graded_folder(page):
    cli("lut --preset sepia -o .sepia.cube")
    page.locator("#add-reference").click()
    page.locator("input[type=file]").set_input_files(Path(".sepia.cube").absolute())
    expect(page.locator("#steps")).to_contain_text("LUT: sepia.cube")
    type_in(page, "Strength value", "0.5")
    seen = settle(page)
    for button in ("Save", "Replace"):
        click(page, "Save preset…")
        page.get_by_label("Name").fill("mine")
        page.get_by_label("Description").fill("<img src=x>")
        for each in dict.fromkeys(["Save", button]):
            click(page, each)
        expect(page.locator("dialog")).to_have_count(0)
    expect(page.get_by_role("button", name="Mine")).to_have_attribute("title", "<img src=x>")
    click(page, "Download LUT…")
    with page.expect_download() as download:
        click(page, "Download")
    download.value.save_as(".got.cube")
    Path("shoot").mkdir(), save(FRAMES[0], "shoot/a.png")
    click(page, "Grade folder…"), click(page, "shoot")
    expect(page.locator("dialog")).to_contain_text("/shoot")
    click(page, "Grade")
    expect(page.get_by_text("1 done")).to_be_visible()
    for got in (
        *(sx.Grader(sx.Look.load(name))(FRAMES[0]) for name in ("mine", "./.got.cube")),
        decoded("shoot/graded/a.png")[0],
    ):
        assert_within(got, seen, 1, mean=True)


def test_an_export_shows_progress_can_be_cancelled_and_replaces_nothing_unasked(visit):
    ffmpeg("-stream_loop 400 -i", DAY, "-c copy long.mp4")
    Path("taken.mp4").write_text("mine")
    with server("long.mp4 --preset sepia --no-model") as process:
        settle(page := visit(process.address))
        export(page, "long.mp4", "h 264")
        expect(page.locator("dialog")).to_contain_text("has no encoder")
        type_in(page, "Codec", "h264")
        expect(page.locator("dialog")).to_contain_text("would replace the input")
        page.get_by_label("File", exact=True).fill("taken.mp4")
        click(page, "Export")
        expect(page.locator("dialog")).to_contain_text("the file exists")
        click(page, "Replace")
        expect(page.locator("#task")).to_contain_text("%")
        page.locator("#cancel").click()
        expect(page.get_by_text("Cancelled")).to_be_visible()
    assert Path("taken.mp4").read_text() == "mine"
    assert [name for name in listing() if not name.startswith(".config")] == ["long.mp4", "taken.mp4"]


def test_a_reload_a_second_tab_and_a_restart_lose_nothing(page, visit):
    click(page, "Sepia")
    seen, other = go_to(page, 25), visit(page.process.address)
    assert_within(settle(other), seen, 0)
    type_in(other, "Vignette value", "0.5")
    expect(page.get_by_label("Vignette value")).to_have_value("0.5")
    other.close(), page.reload()
    assert (settle(page) @ LUMA).mean() < 0.95 * (seen @ LUMA).mean()
    # A change is made that the server never gets.
    page.route("**/api/change*", lambda route: route.abort())
    type_in(page, "Grain value", "0.3")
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
    expect(page.locator("#steps")).to_contain_text("Adjustments")
    shutil.copy(DUSK, "gone.jpg")
    page.locator("#add-reference").click(), click(page, "gone.jpg")
    wait_until(lambda: gap(settle(page), FRAMES[0]).mean() > 10)
    Path("gone.jpg").unlink()
    click(page, "+ Add step"), click(page, "Like: gone.jpg")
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


def test_every_control_has_a_name_and_the_keyboard_reaches_it(page):
    click(page, "Before / after")
    for summary in page.locator("details:not([open]) summary").element_handles():
        summary.press("Enter")
    click(page, "Ramp from here")
    expect(page.locator("#ramp")).to_be_visible()
    tree = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
    roles = ("button", "slider", "textbox", "combobox", "checkbox", "ColorWell")
    controls = [node for node in tree if node.get("role", {}).get("value") in roles]
    assert len(controls) > 100 and all(node["name"]["value"] for node in controls)
    page.evaluate("addEventListener('focusin', (event) => { event.target.dataset.reached = 'yes'; })")
    for _ in controls:
        page.keyboard.press("Tab")
    missed = ":is(button, input, select, [role=slider]):not([data-reached], :disabled, #gallery *, .reset):visible"
    assert not page.locator(missed).evaluate_all("all => all.map((each) => each.outerHTML)")
    page.get_by_role("button", name="None").press("ArrowRight"), page.keyboard.press("Enter")
    expect(page.locator("#steps")).to_contain_text("Clean")
