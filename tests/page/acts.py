"""What a person does on the page, and sees there."""

import os
import subprocess
import sys
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.page.browser import call, drag, settle
from tests.support import DAYLIGHT, SUNSET, decoded, gap, picture, wait_until

# Two shots of 20 frames, each a slow pan that darkens.
FRAMES = np.array(
    [picture(path, 360, 180)[:, 2 * n :][:, :320] * (1 - n / 80) for path in (DAYLIGHT, SUNSET) for n in range(20)]
).astype(np.uint8)
in_both_browsers = pytest.mark.parametrize("browser", ["chromium", "firefox"])


def click(page, name):
    dialog = page.locator("dialog[open]")
    own = dialog.get_by_role("button", name=name, exact=True)
    # While a dialog is open, nothing behind it can be clicked.
    own.or_(page.locator("body:not(:has(dialog[open]))").get_by_role("button", name=name, exact=True)).first.click()


def unfold(page, title):
    page.locator("summary").get_by_text(title, exact=True).click()


def type_in(page, label, text):
    page.wait_for_selector("body:not(.committing)")
    page.get_by_label(label, exact=True).select_text()
    page.keyboard.type(text), page.keyboard.press("Enter")


def go_to(page, frame, count=40):
    drag(page, page.locator("#shots"), (0.02, 0.5), ((frame + 0.5) / count, 0.5))
    expect(page.locator("#time")).to_contain_text(f"0:{frame / 25:05.2f} /")
    return settle(page)


def shows(page, wanted, limit=1):
    wait_until(lambda: gap(settle(page), wanted).mean() <= limit)


def overlay(page):
    """The matte that lies over the picture, from 0 to 1."""
    expect(page.locator("#matte")).to_be_visible(), settle(page)
    return np.array(Image.open(urlopen(page.locator("#matte").evaluate("canvas => canvas.toDataURL()"))))[..., 3] / 149


def steps(page):
    """As the server has them."""
    settle(page)
    return call(page.process, "status")["project"]["steps"]


def options(page):
    return steps(page)[-1]["options"]


def alert(page, text):
    return page.get_by_role("alert").filter(has_text=text)


def told(page, text):
    expect(message := page.locator(".told").filter(has_text=text)).to_be_visible()
    message.get_by_label("Close message").click()


def command(page):
    click(page, "Copy command"), told(page, "Copied")
    return page.evaluate("navigator.clipboard.readText()")


def export(page, name, codec="ffv1"):
    click(page, "Export…")
    expect(page.get_by_label("File", exact=True)).to_be_visible()
    if not page.get_by_label("Codec", exact=True).is_visible():
        unfold(page, "Encoding")
    page.get_by_label("Codec", exact=True).fill(codec)
    page.get_by_label("File", exact=True).fill(name)
    click(page, "Export")


def exported(page, name):
    export(page, name), told(page, f"Exported {Path(name).absolute()}")
    return decoded(name)


def in_shell(text):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["sh", "-c", text], check=True, env=os.environ | {"PATH": path})
