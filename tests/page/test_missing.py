"""The page, on a machine that cannot get the model or OpenCV."""

import os

from playwright.sync_api import expect

import streamxfer as sx
from streamxfer.vision.models.registry import DINOV2, MOBILENET
from tests.models.hub import give, new_machine, without_opencv
from tests.page.acts import FRAMES, alert, click, command, shows
from tests.page.browser import call, server
from tests.support import save, write_clip

SKY = "in.png --gain 0.3 --only sky"
FETCH, RULES = "Try to fetch it again", "Go on with colour rules"


def darker_sky(model):
    return sx.Grader(sx.Look.load("neutral", gain=0.3, only="sky", model=model))(FRAMES[0])


def test_colour_rules_are_offered_and_then_show_in_the_command_and_the_saved_work(visit):
    save(FRAMES[0], "in.png")
    env = new_machine()()
    with server(SKY, env=env) as process:
        page = visit(process.address)
        expect(alert(page, "needs the vision model")).to_contain_text("cannot be reached")
        shows(page, FRAMES[0], 0.1)
        click(page, RULES), shows(page, darker_sky(False), 0.1)
        expect(page.locator("#missing")).to_be_hidden()
        assert command(page).endswith("--no-model")
    with server("in.png", env=env) as process:
        assert call(process, "status")["project"]["reading"] == {"model": False}


def test_it_tries_again_when_asked_for_the_picture_and_for_the_scenes(visit):
    write_clip("in.mkv", FRAMES)
    with server("in.mkv", env=new_machine()()) as process:
        page = visit(process.address)
        click(page, "Shots")
        expect(page.get_by_text("Not sorted into scenes")).to_be_visible()
        click(page, "Shots")
        expect(page.locator("#missing")).to_be_hidden()
        page.get_by_role("button", name="Call", exact=True).click()
        with page.expect_response(lambda answer: "/api/retry" in answer.url):
            click(page, FETCH)
        expect(page.get_by_role("button", name=FETCH)).to_be_visible()
        give(DINOV2, MOBILENET)
        click(page, FETCH)
        expect(page.locator("#missing")).to_be_hidden(), click(page, "Shots")
        expect(page.get_by_role("heading", name="Scene 2")).to_be_visible()
        assert "--no-model" not in command(page)


def test_without_opencv_it_offers_only_what_helps(visit):
    save(FRAMES[0], "in.png")
    with server("in.png --preset day-for-night", env=without_opencv(os.environ)) as process:
        page = visit(process.address)
        expect(alert(page, "install libgl1")).to_contain_text("or switch off “Vision model” and “Stars”")
        expect(page.get_by_role("button", name=FETCH)).to_be_hidden()
        click(page, RULES)
        expect(alert(page, "install libgl1")).to_contain_text("or switch off “Stars”")
        expect(page.get_by_role("button", name=RULES)).to_be_hidden()
