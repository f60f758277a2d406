"""The page, used as a person uses it: with clicks, drags and keys."""

import re
import shutil
from itertools import pairwise
from pathlib import Path
from urllib.request import urlopen

import numpy as np
from PIL import Image
from playwright.sync_api import expect

import streamxfer as sx
from tests.page.acts import (
    FRAMES,
    click,
    command,
    exported,
    go_to,
    in_both_browsers,
    in_shell,
    options,
    type_in,
    unfold,
)
from tests.page.browser import drag, drop, pixels, server, settle
from tests.support import (
    DAY,
    DUSK,
    assert_within,
    cli_json,
    decoded,
    ffmpeg,
    gap,
    listing,
    picture,
    raw,
    wait_until,
)

WATCH_TIME = """() => {
    window.paused = [];
    const [time, play] = ["time", "play"].map((id) => document.getElementById(id));
    const note = () => play.ariaPressed === "false" && paused.push(time.textContent);
    new MutationObserver(note).observe(time, { childList: true });
}"""
WATCH_SOUND = """
    window.heard = [];
    const start = AudioBufferSourceNode.prototype.start;
    AudioBufferSourceNode.prototype.start = function (when, late) {
        heard.push([when - late, [...this.buffer.getChannelData(0)]]);
        start.call(this, when, late);
    };
"""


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
        for title in ("Sepia", "Day for night"):
            (tile := page.locator(f"#gallery button:has-text('{title}') canvas")).scroll_into_view_if_needed()
            expect(tile).to_have_attribute("aria-busy", "false")
            wanted = sx.Grader(sx.Look.load(title))(first).mean(axis=(0, 1))
            assert_within(pixels(page, f"#gallery button:has-text('{title}') canvas").mean(axis=(0, 1)), wanted, 4)
        click(page, "100 %")
        wait_until(lambda: pixels(page).shape == first.shape)
        assert_within(pixels(page), first, 1, mean=True)
        assert page.locator("#after").bounding_box()["width"] == first.shape[1]


@in_both_browsers
def test_the_timeline_shows_the_shots_and_scrubs_steps_and_plays(page):
    expect(page.locator("#shots > div")).to_have_count(2)
    wait_until(lambda: pixels(page, "#shots > div:last-child canvas").any())
    assert_within(pixels(page, "#shots > div:last-child canvas").mean(axis=(0, 1)), FRAMES[22].mean(axis=(0, 1)), 5)
    assert_within(go_to(page, 21), FRAMES[21], 0)
    expect(page.locator("#shot")).to_have_text("Shot 2 of 2")
    for key, frame in (("ArrowLeft", 20), ("ArrowLeft", 19), ("ArrowRight", 20), ("End", 39), ("Home", 0)):
        page.keyboard.press(key)
        wait_until(lambda frame=frame: np.array_equal(pixels(page), FRAMES[frame]))
    click(page, "Black and white"), settle(page)
    page.keyboard.press("Space")
    expect(page.locator("#shot")).to_have_text("Shot 2 of 2")
    assert np.ptp(pixels(page), axis=2).max() <= 2
    page.evaluate(WATCH_TIME)
    for _ in range(3):
        # The last pause may write its time again until playback begins, so the list is emptied during playback.
        expect(page.locator("#play")).to_have_attribute("aria-pressed", "true")
        page.evaluate("paused.length = 0")
        page.keyboard.press("Space")
        expect(page.locator("#play")).to_have_attribute("aria-pressed", "false")
        settle(page), page.wait_for_timeout(200)
        assert len({*page.evaluate("paused")}) == 1
        page.keyboard.press("Space"), page.wait_for_timeout(300)


def test_the_wipe_the_matte_and_the_scopes(page):
    def lit(name, third=None):
        """The rows and columns of a scope's trace, without its graticule."""
        address = page.locator(name).evaluate("canvas => canvas.toDataURL()")
        trace = np.array(Image.open(urlopen(address)))
        return np.nonzero(
            trace[..., 1::2].min(axis=2) > 200 if third is None else np.hsplit(trace[..., 3], 3)[third] > 60
        )

    def on_screen():
        page.locator("#frame").screenshot(path="screen.png")
        return picture(Path("screen.png").absolute().rename(f"screen{len(listing())}.png").absolute(), 320, 180)

    assert np.ptp(lit("#vectorscope")[1]) > 10 and lit("#waveform")[0].min() < 48
    tops = [lit("#parade", n)[0].min() for n in range(3)]
    assert_within(tops, 127 - np.quantile(FRAMES[0], 0.999, axis=(0, 1)) / 2, 4)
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
    click(page, "+ Add step")
    page.get_by_label("Select by kind").select_option("sky"), click(page, "Show matte")
    expect(page.locator("#matte")).to_be_visible()
    settle(page)
    red = -np.diff(on_screen()[:, edge + 6 :, :2].astype(int))[..., 0]
    assert red[:10].mean() > 80 > 5 > red[120:150].mean()


@in_both_browsers
def test_sliders_take_drags_keys_and_typed_values_with_undo_and_reset(page):
    def shows(**options):
        wanted = sx.Grader(sx.Look.load("neutral", **options))(FRAMES[0])
        wait_until(lambda: gap(settle(page), wanted).mean() < 0.6)

    slider, typed = page.get_by_role("slider", name="Temperature"), page.get_by_label("Temperature value")
    page.evaluate("""() => {
        const plain = fetch;
        window.asked = [];
        window.fetch = (address, given) => {
            const count = Number(given.body.includes('"draft":true'));
            asked.push(count);
            return plain(address, given).finally(() => asked.push(-count));
        };
    }""")
    drag(page, slider, (0.5, 0.5), (0.9, 0.5), steps=30)
    warmth = int(typed.input_value())
    assert warmth > 60
    shows(temperature=warmth)
    assert np.cumsum(page.evaluate("asked")).max() == 1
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
    unfold(page, "Wheels"), unfold(page, "By channel"), unfold(page, "Colour")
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
    unfold(page, "When")
    click(page, "Day for night"), click(page, "Ramp from here")
    drag(page, page.get_by_role("slider", name="all of the step"), (0.5, 0.5), (-6, 0.5))
    drop(page, DUSK, name="-it's $(dusk) <b>.jpg")
    expect(page.locator("#steps li")).to_have_count(2)
    click(page, "Move step 2 up")
    drag(page, page.get_by_role("slider", name="Exposure"), (0.5, 0.5), (0.6, 0.5))
    click(page, "+ Add step")
    type_in(page, "Saturation value", "0")
    page.get_by_label("Select by kind").select_option("sky")
    go_to(page, 30)
    click(page, "Only this shot")
    seen = {30: settle(page), 14: go_to(page, 14)}
    frames = exported(page, "button.mkv")
    for frame, shown in seen.items():
        assert_within(shown, frames[frame], 1, mean=True)
    text = command(page)
    assert re.search(r"--like .* --only sky --shots 2 .* --ramp 0\.\.0\.6", text)
    in_shell(text)
    assert raw("button-2.mkv") == raw("button.mkv")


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
    click(page, "Transfer")
    expect(page.locator(".swatches div")).to_have_count(2)
    numbers = np.array(options(page)["swatches"][0].replace(":", ",").split(","), float)
    assert_within(numbers, [0.1, 0.02, 0.8, 0.18, 0.1, 0.1, 0.3, 0.2], 0.015)
    seen = go_to(page, 10)
    assert_within(seen, exported(page, "out.mkv")[10], 2, mean=True)


def test_every_control_has_a_name_and_the_keyboard_reaches_it(page):
    click(page, "Before / after")
    for summary in page.locator("details:not([open]) summary").element_handles():
        summary.press("Enter")
    click(page, "Ramp from here"), click(page, "Box")
    drag(page, page.locator("#handles"), (0.2, 0.2), (0.4, 0.4))
    expect(page.locator("#ramp")).to_be_visible(), settle(page)
    shown = page.evaluate(
        "document.body.innerText + [...document.querySelectorAll('[title]')].map((each) => each.title)"
    )
    assert not re.search(r"--[a-z]|`|\d,[\d.]+,\d", shown)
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


def test_playback_has_the_clips_own_sound_with_no_gap(visit):
    ffmpeg("-f lavfi -i color=s=64x48:d=8 -f lavfi -i aevalsrc=sin(300*t*t)/2:s=48000:d=8 -ac 2 -c:a flac in.mkv")
    track = np.frombuffer(ffmpeg("-i in.mkv -f f32le -"), "<f4")[::2]
    with server("in.mkv") as process:
        settle(page := visit(process.address))
        page.evaluate(f"() => {{ {WATCH_SOUND} }}"), go_to(page, 50, 200), click(page, "Play")
        page.wait_for_function("() => heard.length > 1")
        (first, samples), (second, more) = page.evaluate("heard.slice(0, 2)")
    assert_within(second - first, 0.5, 1e-6)
    # Matroska has times to a millisecond.
    assert min(gap(samples + more, track[96000 + lag :][:48000]).max() for lag in range(-48, 49)) < 1e-4


def test_nothing_overlaps_from_900_to_2560_pixels(page):
    boxes = "all => all.map((each) => each.getBoundingClientRect()).filter((box) => box.width)"
    for width in (900, 1100, 1280, 2560):
        page.set_viewport_size({"width": width, "height": 800})
        for bar, room in (("#bar", "#centre"), ("header", "body")):
            found = page.locator(f"{bar} :is(button, #time, #shot, h1)").evaluate_all(boxes)
            (edge,) = page.locator(room).evaluate_all(boxes)
            assert all(edge["left"] <= box["left"] and box["right"] <= edge["right"] for box in found)
            assert all(a["right"] <= b["left"] + 0.5 or a["bottom"] <= b["top"] for a, b in pairwise(found))
