"""The page in Chromium, at 1280×720, on a ten-minute clip. Times are taken in the page, up to the paint."""

import os
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.support import FFMPEG, REFERENCE, Bench, Figure, run
from tests.page.browser import chromium, drag, server, settle

_WATCH = """
    window.painted = [];
    for (const name of ["input", "pointerup"]) addEventListener(name, () => (window.asked = performance.now()), true);
    const put = CanvasRenderingContext2D.prototype.putImageData;
    CanvasRenderingContext2D.prototype.putImageData = function (...given) {
        put.apply(this, given);
        if (this.canvas.id === "after") requestAnimationFrame(() => painted.push(performance.now()));
    };
"""
_LOOKS = {
    "controls": ["--contrast", 1.2],
    "day-for-night": ["--preset", "day-for-night"],
    "--like": ["--like", REFERENCE],
}


def _waited_ms(page: Any) -> float:
    """From the user's last act to the last picture."""
    settle(page)
    time.sleep(0.06)
    return page.evaluate("painted.at(-1) - asked")


def measure(bench: Bench, seconds: int = 600) -> Iterator[Figure]:
    clip = bench.folder / "long.mp4"
    run([*FFMPEG, "-stream_loop", -1, "-i", bench.clip("1080p", 8, 750), "-t", seconds, "-c", "copy", clip])
    os.environ["STREAMXFER_CONFIG_DIR"] = str(bench.folder)
    with chromium() as browser:
        for name, look in _LOOKS.items():
            page = browser.new_page(viewport={"width": 1280, "height": 720})
            page.set_default_timeout(900_000)
            page.add_init_script(_WATCH)
            began = time.perf_counter()
            with server(clip, *look) as process:
                page.goto(process.address)
                page.wait_for_function("() => painted.length", polling=20)
                yield Figure(
                    f"{name}: from the command to the first picture, not yet graded",
                    time.perf_counter() - began,
                    "s",
                    target="<= 2",
                )
                yield from _used(page, name)
            page.close()


def _used(page: Any, name: str) -> Iterator[Figure]:
    """A look that adapts is timed once its analysis is there. Controls are timed while it runs."""
    settle(page)
    page.wait_for_function("() => [...document.querySelectorAll('#gallery canvas')].at(-1).width != 300", polling=200)
    jumps, firsts = [], []
    for share in np.random.default_rng(0).random(12):
        drag(page, page.locator("#shots"), (share, 0.5), (share, 0.5), steps=1)
        jumps.append(_waited_ms(page))
        firsts.append(page.evaluate("painted.find((each) => each > asked) - asked"))
    yield Figure(f"{name}: a jump, to the keyframe before it, at worst", max(firsts), "ms", target="<= 500")
    yield Figure(
        f"{name}: a jump, to the exact frame, at worst", max(jumps), "ms", f"median {np.median(jumps):.0f} ms", "<= 500"
    )

    slider, changes = page.get_by_role("slider", name="Temperature"), []
    slider.hover(), page.mouse.down()
    box = slider.bounding_box()
    for share in np.linspace(0.1, 0.9, 20):
        page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
        page.wait_for_function("() => painted.at(-1) > asked", polling=50)
        changes.append(page.evaluate("painted.find((each) => each > asked) - asked"))
    page.mouse.up()
    yield Figure(
        f"{name}: a slider, 95th percentile",
        np.quantile(changes, 0.95),
        "ms",
        f"median {np.median(changes):.0f} ms",
        "<= 100",
    )
    drag(page, slider, (0.9, 0.5), (0.2, 0.5), steps=100)
    yield Figure(f"{name}: the final picture after a fast drag", _waited_ms(page), "ms")

    page.locator("#play").click()
    time.sleep(7)
    times = np.array(page.evaluate("painted.filter((each) => each > asked + 1000)"))
    width = page.evaluate("document.getElementById('after').width")
    yield Figure(
        f"{name}: playback at 25 frames a second",
        round(1000 / np.diff(times).mean(), 1),
        "a second",
        f"{width} pixels wide",
        ">= 24.9",
    )
