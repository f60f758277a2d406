import json
import os
import pty
import shutil
import signal
import socket
import subprocess
import threading
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psutil
import pytest

import streamxfer as sx
from tests.rtsp import rtsp_server
from tests.support import (
    BUNNY,
    DAY,
    DUSK,
    PROGRAM,
    SOUND,
    SWAP,
    VIDEO,
    assert_within,
    cli,
    cli_json,
    decoded,
    ffmpeg,
    files_of_at_most,
    frame_times,
    free_port,
    listing,
    matrix_look,
    packets,
    refusal,
    running,
    wait_until,
    words,
)


def test_real_footage_takes_a_references_colours_and_keeps_its_sound():
    done = cli("grade", BUNNY, "-o night.mp4 --ref", DUSK, "--speed ultrafast --json")
    result = json.loads(done.stdout)
    assert result.pop("seconds") > 0
    assert result == {"input": str(BUNNY), "output": "night.mp4", "frames": 132, "cuts": [], "notices": []}
    assert (done.stderr, listing()) == ("", ["night.mp4"])
    assert [p["data_hash"] for p in packets("night.mp4")] == [p["data_hash"] for p in packets(BUNNY)]
    ffmpeg("-i night.mp4 -s 64x36 small.nut")
    red, green, blue = decoded("small.nut").mean(axis=(0, 1, 2))
    assert red < green < blue < 110


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    shown = b""
    with running(
        "grade", DAY, "-o a.mp4 --preset sepia --speed ultrafast", stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ):
        os.close(theirs)
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert all(part in shown for part in (b"100/100", b"frames/s", b"0:00:0", b"a.mp4: 100 frames"))


@pytest.mark.parametrize("role", ["input", "reference"])
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("missing.mp4", "no such file"),
        ("empty.mp4", "empty"),
        ("text.mp4", "not a video"),
        ("text.jpg", "not a video"),
        ("notes.txt", "text"),
        ("sound.wav", "no video"),
        ("folder", "folder"),
    ],
)
def test_a_bad_input_or_reference_gets_one_line(name, cause, role):
    Path("empty.mp4").touch()
    Path("folder").mkdir()
    for text in ("text.mp4", "text.jpg", "notes.txt"):
        Path(text).write_text("Not a picture.\n" * 200)
    ffmpeg(SOUND, "sound.wav")
    before = listing()
    line = refusal("grade", *((name, "--ref", DUSK) if role == "input" else (DAY, "--ref", name)), "-o out.mp4")
    assert (name in line, cause in line, listing()) == (True, True, before)


def test_no_input_is_ever_replaced_and_an_output_only_when_asked():
    shutil.copy(DUSK, "in.jpg")
    shutil.copy(DUSK, "ref.jpg")
    Path("out.jpg").write_text("mine")
    os.link("in.jpg", "hard.jpg")
    Path("soft.jpg").symlink_to("in.jpg")
    assert "--overwrite" in refusal("grade in.jpg --ref ref.jpg -o out.jpg")
    for name in ("in.jpg", "./in.jpg", "hard.jpg", "soft.jpg", "ref.jpg"):
        assert "replace the input" in refusal("grade in.jpg --ref ref.jpg --overwrite -o", name)
    assert (Path("out.jpg").read_text(), Path("in.jpg").read_bytes()) == ("mine", DUSK.read_bytes())
    cli("grade in.jpg --ref ref.jpg --overwrite -o out.jpg")
    assert decoded("out.jpg").shape == decoded(DUSK).shape


@pytest.mark.parametrize(
    "stem",
    ["12:30 pipe:0", "100%d [a] {b}", "-dash", "夜 ночь 🌙", "[red]it's;a,b", "concat:x|y", "x" * 240, "latin\udce9"],
)
def test_a_name_is_only_a_name(stem):
    ffmpeg(VIDEO, "in.mp4")
    Path("in.mp4").rename(f"{stem}.mp4")
    shutil.copy(DUSK, f"{stem}.jpg")
    cli("grade", Path(f"--ref={stem}.jpg"), Path(f"--output={stem}.mkv"), "--json --", Path(f"{stem}.mp4"))
    assert len(frame_times(f"{stem}.mkv")) == 25


@pytest.mark.parametrize("container", ["yuv4mpegpipe", "nut", "matroska", "mpegts"])
def test_it_sits_between_two_ffmpeg_commands(container):
    ffmpeg(VIDEO, SOUND, "-vf gblur=sigma=3 -c:v libx264 -crf 5 -c:a aac in.mkv")
    has_sound = container != "yuv4mpegpipe"
    given = ffmpeg("-i in.mkv", "-c copy" if has_sound else "", f"-fps_mode passthrough -f {container} -")
    done = subprocess.run(
        [*PROGRAM, *words(f"grade - -o - --format {container} --matrix '{SWAP}'")], input=given, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")
    ffmpeg("-i - -c:v ffv1 -fps_mode passthrough out.mkv", stdin=done.stdout)
    assert_within(decoded("out.mkv"), decoded("in.mkv")[..., ::-1], 3, mean=True)
    assert bool(packets("out.mkv")) == has_sound


def test_two_passes_are_refused_on_a_pipe():
    assert "only once" in refusal("grade - -o a.mp4 --track shot --ref", DUSK, stdin=subprocess.DEVNULL)


def test_http_and_rtsp_addresses_are_read():
    ffmpeg(VIDEO, "-movflags faststart in.mp4")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=Path.cwd())) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        assert (
            cli_json(f"grade {address}/in.mp4?signature={'a' * 300} -o a.mp4 --preset sunset --track shot")["frames"]
            == 25
        )
        assert "404" in refusal(f"grade {address}/none.mp4 -o b.mp4 --preset sepia")
        server.shutdown()
    with rtsp_server() as address:
        assert cli_json(f"grade {address} -o c.mp4 --preset sepia --duration 1")["frames"] == 25


def test_a_server_that_says_nothing_times_out_and_its_password_is_not_shown():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        line = refusal(
            f"grade rtsp://me:secret@127.0.0.1:{silent.getsockname()[1]}/a -o a.mp4 --preset sepia --timeout 0.5"
        )
    assert ("0.5 s" in line, "secret" in line) == (True, False)
    assert "refused" in refusal(f"grade http://127.0.0.1:{free_port()}/a -o a.mp4 --preset sepia")


@pytest.mark.parametrize("name", ["in.mp4", "in.mkv", "in.avi", "in.ts", "in.y4m", "in.mxf", "in.flv"])
def test_a_truncated_input_is_graded_as_far_as_it_goes(name):
    ffmpeg(VIDEO.replace("d=1", "d=4"), "-movflags faststart" if name.endswith("mp4") else "", name)
    Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size * 6 // 10 + 50])
    line = refusal("grade", name, "-o out.mp4 --preset sepia")
    assert listing() == [name, "out.partial.mp4"]
    frames = len(frame_times("out.partial.mp4"))
    assert 40 < frames < 70
    assert all(part in line for part in (name, "lost", f"{frames} frames", "out.partial.mp4"))


def test_damage_in_the_middle_loses_only_those_frames():
    ffmpeg(VIDEO.replace("d=1", "d=4"), "-g 10 in.mp4")
    data = bytearray(Path("in.mp4").read_bytes())
    data[len(data) // 3 : len(data) // 3 + 3000] = bytes(3000)
    Path("in.mp4").write_bytes(data)
    with pytest.raises(sx.StreamxferError, match="damaged or lost"):
        sx.grade("in.mp4", "out.mkv", matrix_look())
    assert frame_times("out.partial.mkv")[-1] == pytest.approx(3.96)


def test_an_mp4_that_lost_its_index_says_so():
    Path("in.mp4").write_bytes(DAY.read_bytes()[:100_000])
    assert "cut short" in refusal("grade in.mp4 -o out.mp4 --preset sepia")


def drafts():
    return list(Path().glob(".*/output"))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_job_leaves_nothing_under_the_outputs_name(how):
    with running("grade", BUNNY, "-o a.mp4 --preset sepia --speed placebo") as process:
        wait_until(drafts)
        assert "another run" in refusal("grade", DUSK, "-o a.mp4 --preset sepia")
        process.send_signal(how)
        assert process.wait(10) == (-how if how == signal.SIGKILL else 130)
        assert process.stderr.read() == b""
    assert not Path("a.mp4").exists()
    if how == signal.SIGKILL:
        cli("grade", DUSK, "-o a.mp4 --preset sepia")
        Path("a.mp4").unlink()
    assert listing() == []


@pytest.mark.parametrize("sent", [0, 900_000])
def test_ctrl_c_reaches_a_job_that_waits_on_a_pipe(sent):
    video = ffmpeg(VIDEO.replace("d=1", "d=4"), "-f yuv4mpegpipe -")
    with running("grade - -o a.mp4 --preset sepia", stdin=subprocess.PIPE) as process:
        process.stdin.write(video[:sent])
        process.stdin.flush()
        wait_until(drafts if sent else lambda: psutil.Process(process.pid).num_threads() > 1)
        process.send_signal(signal.SIGINT)
        assert process.wait(10) == 130
    assert listing() == []


def test_a_closed_pipe_or_a_full_disk_ends_the_job_in_one_line():
    with running("grade", DAY, "-o - --format nut --preset sepia") as process:
        process.stdout.read(1000)
        process.stdout.close()
        assert (process.wait(20), process.stderr.read().count(b"closed the pipe")) == (1, 1)
    assert "disk is full" in refusal("grade", DAY, "-o /dev/full --format nut --preset sepia")
    for name in ("a.nut", "a.png"):
        assert "larger than this disk" in refusal("grade", DAY, "--preset sepia -o", name, **files_of_at_most(200_000))
    assert listing() == []


def test_a_folder_is_sent_to_batch_and_a_mistyped_keyword_to_the_right_one():
    Path("shoot").mkdir()
    assert "streamxfer batch" in refusal("grade shoot -o graded --preset noir")
    with pytest.raises(sx.StreamxferError, match="did you mean 'duration_seconds'"):
        sx.grade(DAY, "out.mp4", matrix_look(), duration=1)
