"""What the server lets in, what it may touch, and what it shows of awkward files."""

import json
import shutil
import socket
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest
from PIL import Image

import streamxfer as sx
from streamxfer.analysis.input import Input
from streamxfer.base.cache import cache_folder
from streamxfer.looks.library import preset_files
from streamxfer.looks.look import preset_of
from streamxfer.looks.presets import preset_document
from streamxfer.media.read.seeking import Seeker
from streamxfer.page.analyses import Analyses
from streamxfer.page.history import History
from streamxfer.page.looks import Looks
from streamxfer.page.places import Places
from streamxfer.page.project import Project, TypedStep
from streamxfer.page.unfolding import unfolded
from streamxfer.page.wording import worded
from tests.page.browser import call, frame_from, send, server
from tests.support import DAY, DUSK, ROOT, assert_within, cli, ffmpeg, listing, raw, refusal, running, wait_until


def change(process, **project):
    revision = json.loads(send(process, "/api/status", {}).data)["revision"]
    return send(process, "/api/change", {"project": project, "revision": revision})


@pytest.fixture
def process():
    Path("inside").mkdir(), shutil.copy(DAY, "inside/in.mp4"), shutil.copy(DUSK, "secret.jpg")
    Path("inside/link.jpg").symlink_to("../secret.jpg"), Path("inside/up").symlink_to("..")
    with server("in.mp4", cwd="inside") as process:
        yield process


def test_it_listens_on_loopback_and_answers_only_its_own_page(process):
    assert {each.laddr.ip for each in psutil.Process(process.pid).net_connections()} == {"127.0.0.1"}
    assert send(process, "/").status == send(process, "/static/main.js", token=False).status == 200
    assert "default-src 'self'" in send(process, "/").headers["content-security-policy"]
    for path, body in (("/", None), ("/api/status", {}), ("/api/upload", b"x"), ("/api/status?token=%C3%A9", {})):
        assert send(process, path, body, token=False).status == 403
    for header in ({"Host": "example.test"}, {"Origin": "http://example.test"}, {"Origin": "null"}):
        assert send(process, "/api/status", {}, header).status == 403
    assert send(process, "/static/../routes.py", token=False).status == 404
    assert send(process, "/api/move", b"[").status == send(process, "/api/move", {"by": 5}).status == 400


def test_it_reads_and_writes_only_in_its_folders(process):
    for name in ("../secret.jpg", "link.jpg", "up/secret.jpg", str(Path("secret.jpg").absolute())):
        steps = [{"kind": kind, "value": name} for kind in ("like", "lut", "matrix", "preset")]
        steps += [{"options": {key: name}} for key in ("mask", "source")]
        answers = [send(process, f"/api/{route}", {"path": name}) for route in ("open", "reference")]
        answers += [change(process, steps=[step]) for step in steps] + [change(process, reading={"input_lut": name})]
        assert {answer.status for answer in answers} == {403}
    shutil.copy(DAY, "matte.mp4"), sx.Look.load("sepia", mask="matte.mp4").save("inside/masked.toml")
    assert change(process, steps=[{"kind": "preset", "value": "masked.toml"}]).status == 403
    assert change(process, encoding={"encoder_options": ["x264-params=stats=../a"]}).status == 400
    before = listing()
    for route, given in (
        ("files", {"folder": "up"}),
        ("export", {"output": "up/out.mp4"}),
        ("export", {"output": "link.jpg", "overwrite": True}),
        ("batch", {"folder": ".", "output": "graded"}),
        ("batch", {"folder": "in.mp4", "output": "../graded"}),
    ):
        assert send(process, f"/api/{route}", given).status == 403
    for name in ("../a", "Sepia"):
        assert send(process, "/api/preset", {"name": name, "description": ""}).status == 400
    assert listing() == before
    assert [each["name"] for each in json.loads(send(process, "/api/files", {"folder": "."}).data)["entries"]] == [
        "in.mp4",
        "masked.toml",
    ]


def test_an_upload_has_a_limit_and_stays_in_the_pages_own_folder(process):
    answer = send(process, "/api/upload?name=big.png", b"", {"Content-Length": str(300 << 20)})
    assert answer.status == 413 and b"256 MB" in answer.data
    path = Path(json.loads(send(process, "/api/upload?name=../../../a.png", b"x").data)["path"])
    assert path.resolve().parents[1] == Path(".config/ui/uploads").absolute()


def test_a_change_from_a_tab_that_is_behind_is_refused(process):
    assert change(process, steps=[{"kind": "preset", "value": "sepia"}]).status == 200
    assert send(process, "/api/change", {"project": {}, "revision": 1}).status == 412


@pytest.mark.parametrize(
    ("making", "look"),
    [
        ("-vf scale=320:240,setsar=4/3,pad=320:320:0:40", "--preset golden-hour --vignette 0.5 --glow 0.5"),
        (
            "-vf scale=480:270 -pix_fmt yuv420p10le -color_primaries bt2020 -colorspace bt2020nc -color_trc arib-std-b67",
            "--preset call",
        ),
        ("-vf scale=480:270 -color_primaries smpte432 -output_ts_offset 50", "--contrast 1.4 --temperature 40"),
    ],
    ids=["bars and wide pixels", "HLG", "wide primaries and a late clock"],
)
def test_a_small_preview_of_a_turned_clip_is_that_frame_of_the_export(making, look):
    ffmpeg("-i", DAY, "-frames:v 30", making, "-preset ultrafast plain.mp4")
    ffmpeg("-copyts -i plain.mp4 -c copy -metadata:s:v rotate=90 in.mp4")
    cli("grade in.mp4 -o out.mkv --codec ffv1", look), cli("grade out.mkv -o %02d.bmp --preset neutral --depth 8")
    with server("in.mp4", look) as process:
        status = json.loads(send(process, "/api/status", {}).data)
        view = {"project": status["project"], "seconds": 20 / status["clip"]["rate"], "side": 240, "layers": ["after"]}

        def settled():
            answer = send(process, "/api/frame", {"view": view})
            return (facts := json.loads(answer.headers["x-frame"]))["settled"] and (facts, answer.data)

        facts, data = wait_until(settled)
    wanted = Image.open("21.bmp").resize((facts["width"], facts["height"]), Image.Resampling.BOX)
    assert facts["height"] == 240
    assert_within(np.frombuffer(data, np.uint8).reshape(240, -1, 4)[..., :3], np.array(wanted), 2, mean=True)


@pytest.mark.parametrize("name", ["in.mp4", "in.mkv", "in.ts"])
def test_frames_come_in_any_order(name):
    ffmpeg("-f lavfi -i testsrc2=s=64x48:r=25:d=30 -c:v libx264 -g 100 -bf 3", name)
    frames, seeker = np.frombuffer(raw(name), np.uint8).reshape(750, -1), Seeker(name)
    for index in (700, 699, 3, 398, 397, 401, 749, 0, 555):
        assert_within(seeker.at((index + 0.3) / 25).frame.to_ndarray().ravel(), frames[index], 0)
    assert seeker.at(500).next_seconds is None
    seeker.close()


def test_stored_work_opens_and_a_damaged_file_is_put_aside():
    History("a.mp4").add(Project([TypedStep("preset", "noir")]))
    (path,) = Path(".config/ui").glob("*.json")
    shutil.copy(ROOT / "tests/stored/page-1.json", path)
    history = History("a.mp4")
    assert history.project.command(["grade"]) == "streamxfer grade --preset sepia --strength 0.5 --no-model --crf 20"
    assert (history.seconds, history.can_move(-1), history.can_move(1)) == (1.5, True, False)
    path.write_text('{"format": 1, "projects": [{"st')
    assert "put aside" in History("a.mp4").trouble and list(Path(".config/ui").glob("*.damaged"))


def test_what_it_cannot_start_on_gets_one_line():
    assert "no such file" in refusal("ui missing.mp4 --no-browser")
    assert "out of range" in refusal("ui", DAY, "--contrast 9 --no-browser", code=2)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in refusal("ui --no-browser --port", taken.getsockname()[1])


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            "a.mov: the file exists; choose another name, or add --overwrite",
            "a.mov: the file exists; choose another name, or replace it",
        ),
        ("x has no --crf; drop it, or use --encoder-option", "x has no “Quality”; drop it"),
        ("--only.png: shots '--cuts' is odd; drop --key-light", "--only.png: shots '--cuts' is odd; reset “Key light”"),
        ("the matte 'object:0.1,0.2' is empty; `streamxfer matte` shows it", "the selection is empty"),
    ],
)
def test_a_message_has_the_pages_words_for_options(message, shown):
    assert worded(message) == shown


def test_every_preset_is_the_same_when_it_has_been_opened_into_steps():
    looks = Looks(Places([Path.cwd()], []))
    for name in preset_files():
        whole = looks.of(step := TypedStep("preset", name), {})
        opened = looks.stacked(unfolded(step, whole), {})
        assert preset_document(preset_of(opened))["step"] == preset_document(preset_of(whole))["step"], name


def test_an_error_in_the_analysis_is_said_and_a_damaged_one_is_done_again(monkeypatch):
    Path("cache").mkdir()
    for kernel in cache_folder().glob("*.bin"):
        Path("cache", kernel.name).symlink_to(kernel)
    monkeypatch.setenv("STREAMXFER_CACHE_DIR", str(Path("cache").absolute()))
    ffmpeg("-i", DAY, "-frames:v 10 -s 160x90 in.mkv")
    for is_damaged in (False, True):
        for path in Path("cache/analyses").glob("*") if is_damaged else ():
            path.write_bytes(path.read_bytes()[:-5] + b"?" * 5)
        with server("in.mkv") as process:
            frame_from(process, [{}], 0)
            assert wait_until(lambda: call(process, "status")["clip"]["shots"]) == [0]
    analyses = Analyses()
    analyses.want(Input("gone.mkv"), frozenset(), frozenset(), 1)
    assert "the analysis failed" in wait_until(lambda: analyses.trouble)
    wait_until(lambda: analyses.progress is None)


def test_the_browser_is_given_a_token_that_is_good_once(monkeypatch, visit):
    (
        Path("browser").write_text('#!/bin/sh\necho "$1" > given.part && mv given.part given\n'),
        Path("browser").chmod(0o700),
    )
    monkeypatch.setenv("BROWSER", str(Path("browser").absolute()))
    with running("ui --port 0", text=True) as process:
        process.address = process.stdout.readline().strip()
        wait_until(Path("given").exists)
        given = urlsplit(Path("given").read_text().strip())
        assert given.query and given.query not in process.address
        assert send(process, f"/api/status?{given.query}", {}, token=False).status == 403
        page = visit(given.geturl())
        assert (page.url, page.reload().status) == (process.address, 200)
        assert send(process, f"/?{given.query}", token=False).status == 403
        assert send(process, "/").status == send(process, "/api/status", {}).status == 200
