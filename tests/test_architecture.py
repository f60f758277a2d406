import ast
import re
import subprocess
import sys

import pytest

import streamxfer as sx
from tests.support import DAY, DUSK, ROOT, cli_without, listing

ORDER = [*re.findall(r"^\| `([\w/]*\w)/?` \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE), "__main__"]
ONLY_IN = {
    "numba": {"kernel"},
    "llvmlite": {"kernel"},
    "onnxruntime": {"vision"},
    "onnx": {"vision"},
    "huggingface_hub": {"vision"},
    "OpenImageIO": {"media"},
    "skimage": set(),
    "scipy": {"operations", "formats"},
    "PyOpenColorIO": {"formats"},
    "opentimelineio": {"edits"},
    "cv2": {"windows", "base"},
    "matplotlib": {"tools"},
    "starlette": {"page"},
    "uvicorn": {"page"},
    "typer": {"cli"},
    "rich": {"cli"},
    "distributed": {"jobs/workers"},
    "pyvirtualcam": {"windows"},
}


def layer_of(parts):
    return both if (both := "/".join(parts[:2])) in ORDER else parts[0]


def imports():
    for path in (ROOT / "streamxfer").rglob("*.py"):
        layer = layer_of(path.relative_to(ROOT / "streamxfer").with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom) and layer != "__init__":
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((layer, (prefix + alias.name).split("."), path) for alias in node.names)


def test_a_package_imports_only_from_those_above_it():
    ours = [(layer, layer_of(name[1:]), path) for layer, name, path in imports() if name[0] == "streamxfer"]
    assert len(ours) > 100
    constants = ("__version__", "PICTURE_REVISION")
    assert not [each for each in ours if each[1] not in constants and ORDER.index(each[1]) > ORDER.index(each[0])]


def test_only_the_scheduler_knows_a_clip_from_a_stream():
    asks = re.compile(r"isinstance\([^()]*(Clip|Stream)Tracks|tracks\.live\b|\._averages_ahead")
    assert {path.parent.name for path in (ROOT / "streamxfer").rglob("*.py") if asks.search(path.read_text())} == {
        "analysis"
    }


def test_an_operation_is_given_no_track_and_no_store():
    names = {part for layer, name, _ in imports() if layer == "operations" for part in name}
    assert "Canvas" in names
    assert not names & {"tracks", "store", "clip", "stream", "Frame"}


def test_each_heavy_library_stays_in_its_package():
    assert not [(path, name) for layer, name, path in imports() if layer not in ONLY_IN.get(name[0], {layer})]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "av", "rich", "PIL", "msgspec"}),
        (
            ["grade", DUSK, "-o", "a.png", "--preset", "sepia"],
            {"numba", "cv2", "matplotlib", "distributed", "rich", "onnxruntime", "huggingface_hub", "skimage", "scipy"}
            | {"OpenImageIO", "chardet"},
        ),
    ],
)
def test_start_up_loads_only_what_it_needs(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "streamxfer", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in loaded
    assert not loaded & unwanted


@pytest.mark.parametrize(
    "command",
    ["grade -o a.mp4 --duration 0.2", "batch -o out --speed ultrafast", "live --no-window --frames 3 --record a.mkv"],
)
def test_a_server_needs_no_opencv(command):
    done = cli_without("cv2", command, DAY, "--ref", DUSK)
    assert done.returncode == 0, done.stderr
    assert listing()


def test_the_public_api_is_what_was_promised():
    assert sx.__all__ == ["GradeResult", "Grader", "Look", "StreamxferError", "grade", "transfer"]
    assert all(callable(getattr(sx, name)) for name in sx.__all__)
    assert [name for name in dir(sx.Look) if name[0] != "_"] == [
        "from_matrix",
        "from_reference",
        "like",
        "load",
        "match",
        "save",
        "save_lut",
        "then",
        "with_options",
    ]
