"""A stand-in for Hugging Face on loopback."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from streamxfer.models import weights
from streamxfer.models.registry import MODELS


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
                for _ in range(45 * (behaviour == "slow" and self.model is MODELS[0] and not self.start)):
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
