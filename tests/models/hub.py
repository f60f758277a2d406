"""A stand-in for Hugging Face on loopback, and machines that lack the models or OpenCV."""

import os
import shutil
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from streamxfer.base.cache import cache_folder
from streamxfer.vision.models import weights
from streamxfer.vision.models.registry import FILE, MODELS
from tests.support import ROOT, free_port


def new_machine():
    """Gives the environment of one that has never had the models, for a hub's address or with no hub."""
    Path("cache").mkdir()
    for kernel in cache_folder().glob("kernel-*"):
        shutil.copy(kernel, "cache")
    own = {key: value for key, value in os.environ.items() if not key.startswith("HF_") and "proxy" not in key.lower()}
    own |= {"HF_HOME": str(Path("hub").absolute()), "STREAMXFER_CACHE_DIR": str(Path("cache").absolute())}
    return lambda address=None: own | {"HF_ENDPOINT": address or f"http://127.0.0.1:{free_port()}"}


def give(*models):
    """To the new machine."""
    for model in models:
        Path("cache", model.name).mkdir()
        Path("cache", model.name, FILE).symlink_to(weights.find_weights(model))


def without_opencv(environment):
    """In every process, its import fails as it does on a server with no libGL."""
    Path("no-gl").mkdir(exist_ok=True)
    Path("no-gl/cv2.py").write_text("raise ImportError('libGL.so.1: cannot open shared object file')")
    return environment | {"PYTHONPATH": os.pathsep.join([str(Path("no-gl").absolute()), str(ROOT)])}


@contextmanager
def hub(behaviour):
    """Gives its address and the requests that it has had.

    It is "sound", "cut short", "damaged" or "silent"; "slow" at first; or "flaky", and drops each answer half way.
    """
    paths, requests, closing = {model: weights.find_weights(model) for model in MODELS}, [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_HEAD(self):
            requests.append((self.command, self.path))
            self.model = next(model for model in MODELS if model.repository in self.path)
            if behaviour == "silent":
                return closing.wait()
            self.start = int(self.headers.get("Range", "bytes=0-")[6:-1]) * (behaviour != "cut short")
            requests[-1] = (self.start, self.path)
            self.send_response(401 if "Authorization" in self.headers else 206 if self.start else 200)
            self.send_header("X-Repo-Commit", self.model.revision)
            self.send_header("ETag", f'"{self.model.sha256}"')
            self.send_header("Content-Length", str(self.model.size_bytes - self.start))
            self.end_headers()

        def do_GET(self):
            self.do_HEAD()
            data = bytearray(paths[self.model].read_bytes())
            data[5000] ^= behaviour == "damaged"
            data = memoryview(data)[self.start :][: {"cut short": 100_000, "flaky": 50_000_000}.get(behaviour)]
            with suppress(OSError):
                for _ in range(45 * (behaviour == "slow" and self.model is MODELS[0])):
                    self.wfile.write(data[:20_000])
                    data = data[20_000:]
                    closing.wait(0.1)
                self.wfile.write(data)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requests
        finally:
            closing.set()
            server.shutdown()
