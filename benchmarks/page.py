"""The page in Chromium, at 1280×720, on 1080p footage. Times are taken in the page, up to the paint."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.support import FFMPEG, REFERENCE, Bench, Figure, run
from tests.page.browser import browsers, drag, server, settle

_WATCH = """
    window.painted = [];
    for (const name of ["pointerdown", "pointermove", "pointerup"])
        addEventListener(name, () => (window.asked = performance.now()), true);
    const put = CanvasRenderingContext2D.prototype.putImageData;
    CanvasRenderingContext2D.prototype.putImageData = function (...given) {
        put.apply(this, given);
        if (this.canvas.id === "after") requestAnimationFrame(() => painted.push(performance.now()));
    };
"""
_LOOKS = {
    "controls": ["--contrast", 1.2],
    "--like": ["--like", REFERENCE],
    "day-for-night": ["--preset", "day-for-night"],
}


def measure(bench: Bench, seconds: int = 600) -> Iterator[Figure]:
    short, long = bench.clip("1080p", 8, 250), bench.folder / "long.mp4"
    run([*FFMPEG, "-stream_loop", -1, "-i", bench.clip("1080p", 8, 750), "-t", seconds, "-c", "copy", long])
    os.environ["STREAMXFER_CONFIG_DIR"] = str(bench.folder)
    with browsers() as launched:
        for name, look in _LOOKS.items():
            began = time.perf_counter()
            with _opened(launched("chromium"), short, look) as page:
                page.wait_for_function("() => painted.length", polling=20)
                yield Figure(f"{name}: from the command to the first picture", time.perf_counter() - began, "s")
                _at_rest(page)
                yield from (each._replace(name=f"{name}: {each.name}") for each in _used(page))
        with _opened(launched("chromium"), long, ["--ref", REFERENCE]) as page:
            yield from _seeks(page)


@contextmanager
def _opened(browser: Any, clip: Path, look: list[Any]) -> Iterator[Any]:
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.set_default_timeout(3_600_000)
    page.add_init_script(_WATCH)
    with server(clip, *look) as process:
        page.goto(process.address)
        yield page
    page.close()


def _at_rest(page: Any) -> None:
    settle(page), time.sleep(1)
    page.wait_for_function(
        "() => !document.querySelector('canvas[aria-busy=true], #analysing:not(:empty)')", polling=200
    )


def _first_ms(page: Any) -> float:
    """From the user's last act to the next picture."""
    page.wait_for_function("() => painted.at(-1) > asked", polling=50)
    return page.evaluate("painted.find((each) => each > asked) - asked")


def _final_ms(page: Any) -> float:
    settle(page), time.sleep(0.06)
    return page.evaluate("painted.at(-1) - asked")


def _dragged(page: Any, name: str, held: Any, surface: Any) -> Figure:
    held.hover(), page.mouse.down()
    box, waits = surface.bounding_box(), []
    for share in np.linspace(0.2, 0.8, 20):
        page.mouse.move(box["x"] + share * box["width"], box["y"] + 0.7 * box["height"])
        waits.append(_first_ms(page))
    page.mouse.up()
    return Figure(
        f"{name}, 95th percentile", np.quantile(waits, 0.95), "ms", f"median {np.median(waits):.0f} ms", "<= 100"
    )


def _used(page: Any) -> Iterator[Figure]:
    def click(name: str) -> None:
        page.get_by_role("button", name=name, exact=True).click()

    slider, picture = page.get_by_role("slider", name="Temperature"), page.locator("#handles")
    yield _dragged(page, "a slider", slider, slider)
    page.locator("summary").get_by_text("Curves").click()
    yield _dragged(page, "a curve", page.locator(".curve .surface"), page.locator(".curve .surface"))
    click("Play"), time.sleep(6)
    times = np.array(page.evaluate("painted.filter((each) => each > asked + 1000)"))
    width = page.evaluate("document.getElementById('after').width")
    yield Figure("playback", round(1000 / np.diff(times).mean(), 1), "a second", f"{width} pixels wide", ">= 24.9")
    click("Play"), page.locator("summary").get_by_text("Lamps").click(), click("+ Add lamp")
    drag(page, picture, (0.3, 0.8), (0.3, 0.8)), _at_rest(page)
    yield _dragged(page, "a lamp", page.get_by_label("Lamp 1: move"), picture)
    click("Remove Lamp 1"), click("+ Add step"), _at_rest(page), click("Thing")
    clicks = []
    for place in ((0.4, 0.5), (0.41, 0.55), (0.39, 0.45), (0.4, 0.6), (0.38, 0.52)):
        drag(page, picture, place, place, steps=1), _first_ms(page)
        clicks.append(_final_ms(page))
    yield Figure("a first click, made at once", clicks[0], "ms", target="<= 2000")
    yield Figure("further clicks, at worst", max(clicks[1:]), "ms", f"median {np.median(clicks[1:]):.0f} ms", "<= 300")


def _seeks(page: Any) -> Iterator[Figure]:
    began = time.perf_counter()
    _at_rest(page)
    yield Figure("until the long clip is analysed", time.perf_counter() - began, "s")
    firsts, finals, box = [], [], page.locator("#shots").bounding_box()
    for share in np.random.default_rng(0).random(12):
        page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2), page.mouse.down()
        firsts.append(_first_ms(page))
        page.mouse.up()
        finals.append(firsts[-1] + _final_ms(page))
        time.sleep(1)
    yield Figure("a seek, at worst", max(firsts), "ms", f"median {np.median(firsts):.0f} ms", "<= 300")
    yield Figure(
        "a seek, to the frame at full quality, at worst", max(finals), "ms", f"median {np.median(finals):.0f} ms"
    )
