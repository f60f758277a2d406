"""The real server, and a real browser on its page."""

import base64
import http.client
import io
import json
import shutil
import signal
from contextlib import contextmanager
from functools import cache
from urllib.parse import urlsplit

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from tests.support import running, wait_until

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def browsers():
    """Gives the way to "chromium" or "firefox". Each starts when it is first asked for."""

    @cache
    def launched(name):
        if name == "firefox":
            path = shutil.which("firefox-esr") or shutil.which("firefox")
            return playwright.firefox.launch(channel="moz-firefox", executable_path=path)
        path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
        return playwright.chromium.launch(executable_path=path, args=_QUIET)

    with sync_playwright() as playwright:
        yield launched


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


def send(process, path, body=None, headers=(), token=True):
    address = urlsplit(process.address)
    connection = http.client.HTTPConnection(address.netloc, timeout=60)
    query = ("&" if "?" in path else "?") + address.query if token else ""
    data = body if body is None or isinstance(body, bytes) else json.dumps(body)
    connection.request("GET" if body is None else "POST", path + query, data, dict(headers))
    response = connection.getresponse()
    response.data = response.read()
    return response


def call(process, route, **given):
    answer = send(process, f"/api/{route}", given)
    assert answer.status == 200, answer.data
    return json.loads(answer.data)


def frame_from(process, steps, seconds, reading=()):
    """The picture that the page is sent, once it is the final one."""
    view = {
        "project": {"steps": steps, "reading": dict(reading)},
        "seconds": seconds,
        "side": 4000,
        "layers": ["after"],
    }

    def settled():
        answer = send(process, "/api/frame", {"view": view})
        assert answer.status == 200, answer.data
        facts = json.loads(answer.headers["x-frame"])
        return facts["settled"] and [np.frombuffer(answer.data, np.uint8).reshape(facts["height"], -1, 4)[..., :3]]

    return wait_until(settled, 120)[0]


def settle(page):
    """Waits until the picture is the final one for what is set."""
    page.wait_for_selector("body:not([aria-busy=true]) #after[aria-busy=false]", state="attached")
    return pixels(page)


def pixels(page, selector="#after"):
    address = page.locator(selector).first.evaluate("canvas => canvas.toDataURL()")
    return np.array(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))))[..., :3]


def drag(page, locator, start, end, steps=4):
    """From one place to another, each as shares across and down the element."""
    locator.page.wait_for_selector("body:not(.committing)")
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    (x, y), there = ((box["x"] + a * box["width"], box["y"] + b * box["height"]) for a, b in (start, end))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(*there, steps=steps)
    page.mouse.up()


def drop(page, *paths, name=None):
    script = """(files) => {
        const dataTransfer = new DataTransfer();
        for (const [name, text] of files)
            dataTransfer.items.add(new File([Uint8Array.from(atob(text), (c) => c.charCodeAt(0))], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
    }"""
    page.evaluate(script, [[name or path.name, base64.b64encode(path.read_bytes()).decode()] for path in paths])
