"""The real server, and Chromium on its page."""

import base64
import io
import shutil
import signal
from contextlib import contextmanager

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from tests.support import running

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
        yield (browser := playwright.chromium.launch(executable_path=path, args=_QUIET))
        browser.close()


@contextmanager
def server(*parts, **options):
    """Gives the process, whose `address` is the page's."""
    with running("ui --no-browser --port 0", *parts, text=True, **options) as process:
        process.address = process.stdout.readline().strip()
        assert process.address, process.stderr.read()
        yield process
        stop(process)


def stop(process):
    if process.poll() is None:
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
        assert "Traceback" not in process.stderr.read()


def settle(page):
    """Waits until the picture is the final one for what is set."""
    page.wait_for_function("() => document.getElementById('after').ariaBusy === 'false'", polling=20)
    return pixels(page)


def pixels(page, selector="#after"):
    address = page.locator(selector).first.evaluate("canvas => canvas.toDataURL()")
    return np.array(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))))[..., :3]


def drag(page, locator, start, end, steps=4):
    """From one place to another, each as shares across and down the element."""
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    (x, y), there = ((box["x"] + a * box["width"], box["y"] + b * box["height"]) for a, b in (start, end))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(*there, steps=steps)
    page.mouse.up()


def drop(page, path, name=None):
    script = """([name, text]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([Uint8Array.from(atob(text), (c) => c.charCodeAt(0))], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
    }"""
    page.evaluate(script, [name or path.name, base64.b64encode(path.read_bytes()).decode()])
