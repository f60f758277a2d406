"""Makes the manual's pictures in docs/pictures/. Run it as `python -m scripts.make_pictures`."""

import os
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data

import streamxfer as sx
from benchmarks.support import packaged_clip, rgb_frames
from streamxfer.looks.library import GROUPS
from streamxfer.operations.transfer.methods import METHODS
from streamxfer.steps.declarations import look_options
from streamxfer.tools.report.comparison import Tile
from streamxfer.tools.report.sheet import sheet

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "sample_media"
CONTROLS = [
    *(("--temperature", 40), ("--temperature", -40), ("--magenta", 40), ("--contrast", 1.4), ("--shadows", 1.5)),
    *(("--highlights", -1), ("--lift", 0.1), ("--gamma", 0.8), ("--vibrance", 1.7), ("--shadow-tint", "teal")),
    *(("--highlight-tint", "orange"), ("--glow", 0.6), ("--vignette", 0.6), ("--grain", 1)),
    *(("--curve", "0:0.1,0.3:0.25,0.7:0.8"), ("--hue", "blue:-50"), ("--hue-exposure", "blue:1"), ("--density", 1)),
    ("--halation", 1),
]


def tile(label: str, pixels: np.ndarray, width: int) -> Tile:
    return Tile(label, Image.fromarray(pixels).resize((width, width * 9 // 16), Image.Resampling.LANCZOS))


def write(name: str, lines: list[list[Tile]]) -> None:
    Image.fromarray(sheet(lines)).save(ROOT / "docs" / "pictures" / f"{name}.jpg", quality=88, subsampling="4:4:4")


def shown(name: str) -> np.ndarray:
    """A sample as streamxfer sees it: for a clip, its first frame."""
    with tempfile.TemporaryDirectory() as folder:
        sx.grade(SAMPLES / name, Path(folder, "still.png"), sx.Look.from_matrix(np.eye(3)))
        return np.array(Image.open(Path(folder, "still.png")))


def main() -> None:
    peaks, meadow, dusk, sunset = map(shown, ("day.mp4", "daylight.jpg", "dusk.jpg", "sunset.jpg"))
    face, street = data.astronaut()[20:308], rgb_frames(packaged_clip("bikes.mp4"), limit=151)[-1][:, 78:562].copy()

    def likes(source: np.ndarray, reference: np.ndarray, width: int) -> list[Tile]:
        result = sx.Grader(sx.Look.like(reference))(source)
        return [tile(*each, width) for each in (("source", source), ("reference", reference), ("--like", result))]

    picked = {
        "source": sx.Look.load("neutral"),
        "--only background": sx.Look.load("neutral", saturation=0, exposure_stops=-1.2, only="background"),
        "--preset day-for-night": sx.Look.load("day-for-night"),
    }
    people = [tile(label, sx.Grader(look)(data.astronaut())[20:308], 400) for label, look in picked.items()]
    write("before-after", [likes(peaks, dusk, 400), people])
    write("like", [likes(source, sunset, 240) + likes(source, dusk, 240)[1:] for source in (peaks, face)])

    person, night = data.astronaut(), sx.Look.load("day-for-night")
    lit = {
        "day-for-night": night,
        "and --lamp": night.with_options(lamps="0.35,0.95,0.9"),
        "studio": sx.Look.load("studio"),
    }
    pictures = {"as it is": person} | {label: sx.Grader(look)(person) for label, look in lit.items()}
    write("light", [[Tile(label, Image.fromarray(each).resize((300, 300))) for label, each in pictures.items()]])

    def strip(name: str) -> list[Tile]:
        look = sx.Look.load(name, **{"strength": 0.55} if name == "nightfall" else {})
        label = "as it is" if name == "neutral" else name
        return [tile(label * (each is peaks), sx.Grader(look)(each), 200) for each in (peaks, street, face)]

    lines = []
    for group, names in GROUPS.items():
        # A dive's correction would show nothing on these.
        tiles = [each for name in names if name != "underwater" for each in strip(name)]
        tiles[0] = tiles[0]._replace(label=f"{group.upper()}: {tiles[0].label}")
        lines += [tiles[start : start + 6] for start in range(0, len(tiles), 6)]
    write("presets", lines)

    tiles = []
    for flag, value in CONTROLS:
        name = next(name for name, each in look_options().items() if each.flag == flag)
        tiles.append(tile(f"{flag} {value}", sx.Grader(sx.Look.load("neutral", **{name: value}))(face), 240))
    tiles.insert(0, tile("as it is", face, 240))
    write("controls", [tiles[start : start + 5] for start in range(0, len(tiles), 5)])

    pairs = (meadow, dusk), (meadow, sunset), (peaks, dusk), (peaks, sunset)
    write(
        "sources",
        [[tile(*each, 240) for each in (("meadow", meadow), ("peaks", peaks), ("dusk", dusk), ("sunset", sunset))]],
    )
    labels = "meadow to dusk", "meadow to sunset", "peaks to dusk", "peaks to sunset"
    for method in METHODS:
        results = (sx.transfer(source, reference, method=method) for source, reference in pairs)
        write(method, [[tile(label, result, 240) for label, result in zip(labels, results, strict=True)]])
    swatches = ["0,0,1,0.1:0,0,1,0.35", "0,0.7,1,0.3:0,0.75,1,0.25"]
    write(
        "swatches",
        [
            [
                tile(label, sx.transfer(meadow, sunset, method="mkl", swatches=s), 486)
                for label, s in (("whole", []), ("sky and ground", swatches))
            ]
        ],
    )


def screenshot() -> None:
    """Of the page, at work on the sample."""
    from tests.page.browser import browsers, server, settle

    with tempfile.TemporaryDirectory() as folder, browsers() as launched:
        os.environ["STREAMXFER_CONFIG_DIR"] = folder
        look = "--like", SAMPLES / "dusk.jpg", "--vignette 0.2 --then --exposure 0.3 --temperature 20 --only sky"
        with server(SAMPLES / "day.mp4", *look) as process:
            page = launched("chromium").new_page(viewport={"width": 1440, "height": 810})
            page.goto(process.address)
            page.locator("#compare").click()
            settle(page)
            page.wait_for_function("() => !document.querySelector('canvas[aria-busy=true], #analysing:not(:empty)')")
            page.screenshot(path=SAMPLES.parent / "docs/pictures/page.jpg", quality=88)


if __name__ == "__main__":
    main()
    screenshot()
