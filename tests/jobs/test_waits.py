"""Servers that fail, streams that are closed, and signals: each ends in one line or in the result."""

import os
import signal
import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psutil
import pytest

from streamxfer.jobs.threads import Consumer
from tests.support import DUSK, PROGRAM, VIDEO, cli, decoded, ffmpeg, listing, refusal, running, wait_until, words


@contextmanager
def serving(answer, certificate=None):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            with suppress(OSError):
                self.wfile.write(answer)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, "key.pem")
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield f"http{'s' * bool(certificate)}://localhost:{server.server_port}/in.mp4"
        server.shutdown()


def whole(data, length=None):
    return b"HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%b" % (length or len(data), data)


def test_a_chunked_download_that_drops_between_fragments_is_partial():
    ffmpeg(VIDEO, "-g 5 -movflags frag_keyframe+empty_moov in.mp4")
    data = Path("in.mp4").read_bytes()
    part, head = data[: data.rindex(b"moof") - 4], b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
    with serving(head + b"%x\r\n%b\r\n0\r\n\r\n" % (len(data), data)) as address:
        cli("grade -o whole.mkv --preset neutral", address)
    with serving(head + b"%x\r\n%b\r\n" % (len(part), part)) as address:
        assert "connection was dropped" in refusal("grade -o cut.mkv --preset neutral", address)
    assert (len(decoded("whole.mkv")), len(decoded("cut.partial.mkv")), Path("cut.mkv").exists()) == (25, 20, False)


def test_live_ends_on_a_file_that_is_cut_short():
    ffmpeg(VIDEO, "-movflags faststart in.mp4")
    data = Path("in.mp4").read_bytes()
    with serving(whole(data[: len(data) * 3 // 4], len(data))) as address:
        assert "lost" in refusal("live --no-window --preset neutral", address)


@pytest.mark.parametrize("host", ["localhost", "other.example"])
def test_a_certificate_must_be_for_the_host(host):
    ffmpeg(VIDEO, "-movflags faststart in.mp4")
    made = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out own.pem -subj /CN={host}"
    subprocess.run(["openssl", *words(made), "-addext", f"subjectAltName=DNS:{host}"], check=True, capture_output=True)
    trusting = os.environ | {"SSL_CERT_FILE": str(Path("own.pem").absolute())}
    with serving(whole(Path("in.mp4").read_bytes()), "own.pem") as address:
        assert "certificate is not valid" in refusal("grade -o a.mkv --preset neutral", address)
        done = cli("grade -o a.mkv --preset neutral", address, env=trusting, code=int(host != "localhost"))
    assert ("Hostname mismatch" in done.stderr) == (host != "localhost")


@pytest.mark.parametrize("command", ["grade", "live --no-window"])
@pytest.mark.parametrize("scheme", ["rtmp", "rtsp"])
def test_an_output_that_never_answers_times_out_and_can_be_interrupted(scheme, command):
    ffmpeg(VIDEO, "in.mp4")
    with socket.create_server(("127.0.0.1", 0)) as server:
        arguments = f"{command} in.mp4 --preset neutral -o {scheme}://127.0.0.1:{server.getsockname()[1]}/live/a"
        server.settimeout(60)
        with running(arguments, "--timeout 600") as process, server.accept()[0]:
            process.send_signal(signal.SIGTERM if scheme == "rtmp" else signal.SIGINT)
            assert process.wait(30)
            assert b"Traceback" not in process.stderr.read()
        assert "no answer in 0.5 s" in refusal(arguments, "--timeout 0.5")


def test_srt_is_said_to_be_missing():
    ffmpeg(VIDEO, "in.mp4")
    assert "without SRT" in refusal("grade srt://127.0.0.1:9 -o a.mp4 --preset neutral")
    assert "without SRT" in refusal("grade in.mp4 -o srt://127.0.0.1:9 --preset neutral")


def test_odd_standard_streams_give_one_line_or_the_result():
    assert "too long" in refusal("grade", DUSK, "--preset sepia -o", "a" * 300 + ".png")
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*PROGRAM, "preset", "list"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n"), "No space" in done.stderr) == (1, 1, True)
    closed = [
        "sh",
        "-c",
        '"$@" 2>&- >&- <&-',
        "sh",
        *PROGRAM,
        *words("grade", DUSK, "--preset sepia --method mkl -o a.png"),
    ]
    assert (subprocess.run(closed).returncode, listing()) == (0, ["a.png"])
    assert "deviation" in cli("analyze a.png", env=os.environ | {"PYTHONIOENCODING": "cp1252"}).stdout


def test_a_signal_while_the_program_loads_is_no_traceback():
    Path("typer.py").write_text("open('loading', 'w').close()\nimport time\ntime.sleep(60)")
    with running("--help", env=os.environ | {"PYTHONPATH": "."}) as process:
        wait_until(Path("loading").exists)
        psutil.Process(process.pid).send_signal(signal.SIGINT)
        assert (process.wait(30), process.stderr.read()) == (130, b"")


def test_what_a_slow_thread_was_using_is_closed_when_it_ends():
    busy, released, closed = threading.Event(), threading.Event(), threading.Event()
    stage = Consumer(lambda _: (busy.set(), released.wait()), lambda: None, 1)
    stage.put(1), busy.wait()
    stage.stop(then=closed.set)
    assert not closed.is_set()
    released.set()
    assert closed.wait(30)
