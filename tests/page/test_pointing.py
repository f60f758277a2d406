"""Selections, lamps, curves and wheels, made with the pointer."""

import re

import numpy as np
from playwright.sync_api import expect
from scipy.interpolate import PchipInterpolator

from tests.page.acts import (
    FRAMES,
    click,
    go_to,
    in_both_browsers,
    options,
    overlay,
    shows,
    type_in,
    unfold,
)
from tests.page.browser import drag, pixels, server, settle
from tests.support import (
    DAYLIGHT,
    LUMA,
    assert_within,
    gap,
    picture,
    save,
    under,
    wait_until,
    write_clip,
)

ROWS, COLUMNS = (np.mgrid[:180, :320] + 0.5) / [[[180]], [[320]]]


def press(page, *places):
    drag(page, page.locator("#handles"), places[0], places[-1])


def move(page, name, x, y, surface="#handles"):
    page.get_by_role("button", name=name, exact=True).hover()
    box = page.locator(surface).bounding_box()
    page.mouse.down(), page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=3)
    page.mouse.up()


def disc(x, y, radius=0.09):
    return np.hypot(COLUMNS - x, (ROWS - y) * 9 / 16) < radius


def overlap(matte, truth):
    return ((matte > 0.5) & truth).sum() / ((matte > 0.5) | truth).sum()


@in_both_browsers
def test_a_thing_is_clicked_or_boxed_followed_and_corrected(visit):
    frames = np.repeat(picture(DAYLIGHT, 320, 180)[None] // 2, 10, axis=0)
    for number, frame in enumerate(frames):
        frame[disc(0.25 + number / 100, 0.5)], frame[disc(0.75, 0.5)] = (230, 40, 30), (240, 220, 40)
    write_clip("in.mkv", frames)
    with server("in.mkv") as process:
        settle(page := visit(process.address))
        page.process = process
        click(page, "Thing"), press(page, (0.25, 0.5))
        assert overlap(overlay(page), disc(0.25, 0.5)) > 0.9
        press(page, (0.75, 0.5))
        wait_until(lambda: overlap(overlay(page), disc(0.25, 0.5) | disc(0.75, 0.5)) > 0.8)
        click(page, "Undo"), click(page, "Undo"), click(page, "Done"), click(page, "Thing")
        press(page, (0.15, 0.32), (0.35, 0.68))
        assert overlap(overlay(page), disc(0.25, 0.5)) > 0.9
        expect(page.locator("#followed")).to_have_attribute("aria-busy", "false")
        assert (
            page.locator("#followed div").bounding_box()["width"]
            > 0.95 * page.locator("#shots").bounding_box()["width"]
        )
        go_to(page, 9, 10)
        assert overlap(overlay(page), disc(0.34, 0.5)) > 0.9
        click(page, "Take away"), press(page, (0.75, 0.5))
        assert re.fullmatch(r"object:[\d.,]+/-0\.7[\d.,]+@0\.36", options(page)["only"])
        page.keyboard.press("Escape"), type_in(page, "Saturation value", "0")
        greys = np.ptp(settle(page), axis=2) < 3
        assert greys[disc(0.34, 0.5, 0.07)].all() and not greys[disc(0.75, 0.5)].any()
        expect(page.locator("#steps")).to_contain_text("Clicked thing")


@in_both_browsers
def test_windows_are_drawn_dragged_combined_and_inverted(page):
    def box(left, top, right, bottom):
        return (left < COLUMNS) & (right > COLUMNS) & (top < ROWS) & (bottom > ROWS)

    (
        click(page, "Box"),
        press(page, (0.1, 0.1), (0.5, 0.6)),
        type_in(page, "Feather value", "0"),
        click(page, "Show matte"),
    )
    assert_within(overlay(page), box(0.1, 0.1, 0.5, 0.6), 0.01, mean=True)
    move(page, "Box 1: move", 0.4, 0.45), move(page, "Box 1: right", 0.8, 0.9)
    assert_within(overlay(page), first := box(0.2, 0.2, 0.8, 0.7), 0.01, mean=True)
    click(page, "Ellipse"), press(page, (0.9, 0.9), (0.5, 0.3))
    oval = np.hypot((COLUMNS - 0.7) / 0.2, (ROWS - 0.6) / 0.3) < 1
    for how, wanted in (("Add", first | oval), ("Within", first & oval), ("Take away", first & ~oval)):
        page.get_by_label("How part 2 joins").select_option(label=how)
        assert_within(overlay(page), wanted, 0.012, mean=True)
    click(page, "Invert")
    assert_within(overlay(page), wanted := ~wanted, 0.012, mean=True)
    expect(page.locator("#steps")).to_contain_text("All but box without ellipse")
    wait_until(lambda: gap(pixels(page, "#steps canvas").mean() / 255, wanted.mean()) < 0.02)
    click(page, "Remove part 2"), click(page, "Remove part 1"), click(page, "Gradient")
    press(page, (0.5, 0.1), (0.5, 0.5)), move(page, "Gradient 1: none", 0.5, 0.9)
    assert_within(overlay(page), np.clip((0.9 - ROWS) / 0.8, 0, 1), 0.03, mean=True)
    page.get_by_label("Part 1 sticks to the scene").check()
    assert options(page)["only"].endswith("@0")


def test_a_matte_is_grown_and_feathered(page):
    click(page, "Box"), press(page, (0.001, 0.001), (0.999, 0.3))
    type_in(page, "Grow value", "0.2"), type_in(page, "Feather value", "0.2"), click(page, "Show matte")
    # The edge is now halfway down, with a deviation of 0.1.
    assert_within(overlay(page)[[72, 90, 108], 160], [0.84, 0.5, 0.16], 0.05)


def test_the_dropper_takes_the_colour_that_its_step_is_given(visit):
    save(np.repeat([[(200, 40, 40)] * 160 + [(40, 60, 200)] * 160], 180, axis=0).astype(np.uint8), "in.png")
    with server("in.png --matrix '0 0 1; 0 1 0; 1 0 0'") as process:
        settle(page := visit(process.address))
        page.process = process
        click(page, "+ Add step"), click(page, "Dropper"), press(page, (0.2, 0.5))
        assert_within(overlay(page), COLUMNS < 0.5, 0.02, mean=True)
        assert options(page)["only"] == "colour:#2828c8"
        press(page, (0.8, 0.5)), wait_until(lambda: overlay(page).mean() > 0.98)
        page.get_by_label("What a click does").get_by_text("Take away").click(), press(page, (0.2, 0.5))
        wait_until(lambda: gap(overlay(page), COLUMNS > 0.5).mean() < 0.02)
        type_in(page, "Saturation value", "0"), expect(page.locator("#matte")).to_be_hidden()


def test_a_lamp_is_placed_and_dragged(page):
    unfold(page, "Lamps"), click(page, "+ Add lamp"), press(page, (0.3, 0.8))
    move(page, "Lamp 1: move", 0.7, 0.8), move(page, "Lamp 1: size", 0.55, 0.8)
    gain = (settle(page).astype(float) - FRAMES[0]) @ LUMA
    assert gain[130:160, 210:240].mean() > 15 and np.abs(gain[:, :100]).max() < 2
    assert_within([*map(float, options(page)["lamps"][0].split(",")[:3])], [0.7, 0.8, 0.3], 0.01)
    click(page, "Remove Lamp 1"), shows(page, FRAMES[0], 0)


@in_both_browsers
def test_curves_hue_curves_and_wheels(page, browser):
    unfold(page, "Basics"), unfold(page, "Curves"), click(page, "Blue")
    drag(page, page.locator(".curve .surface"), (0.3, 0.7), (0.3, 0.4))
    drag(page, page.locator(".curve .surface"), (0.7, 0.3), (0.7, 0.35))
    curve = PchipInterpolator([0, 0.3, 0.7, 1], [0, 0.6, 0.65, 1])
    shows(page, np.dstack([FRAMES[0][..., :2], 255 * curve(FRAMES[0][..., 2] / 255)]))
    line = np.abs(pixels(page, ".curve canvas").astype(int) - (108, 155, 255)).sum(axis=2).argmin(axis=0)
    assert_within(1 - line[8:-8] / 384, curve(np.arange(512)[8:-8] / 512), 0.025)
    page.get_by_label("Curve point 2").press("Delete")
    # Playwright has no double click in Firefox.
    page.get_by_label("Curve point 2").dblclick() if browser == "chromium" else page.keyboard.press("Delete")
    shows(page, FRAMES[0], 0.1), unfold(page, "Curves"), unfold(page, "Hues"), click(page, "Saturation")
    move(page, "Blues", 0.5, 1.2, ".hues .surface")
    shows(page, under(FRAMES[0], hue_saturation="blue:0"), 0.2)
    click(page, "Reset Saturation hues"), unfold(page, "Hues"), unfold(page, "Wheels")
    drag(page, page.locator(".wheel").last, (0.5, 0.5), (0.75, 0.5))
    gains = np.array(options(page)["gain"].split(","), float)
    assert_within([gains @ LUMA, gains[0], gains[2]], [1, 1, 1.26], 0.02)
    shows(page, (FRAMES[0] * gains).clip(0, 255))
