"""A stand-in for Hugging Face on loopback."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from streamxfer.models import weights
from streamxfer.models.registry import DINOV2


@contextmanager
def hub(behaviour):
    """Gives its address and the requests that it has had. It is "sound", "cut short", "damaged" or "silent"."""
    data, requests, closing = bytearray(weights.find_weights(DINOV2).read_bytes()), [], threading.Event()
    data[5000] ^= behaviour == "damaged"

    class Handler(BaseHTTPRequestHandler):
        def do_HEAD(self):
            requests.append((self.command, self.path))
            if behaviour == "silent":
                return closing.wait()
            self.send_response(200)
            self.send_header("X-Repo-Commit", DINOV2.revision)
            self.send_header("ETag", f'"{DINOV2.sha256}"')
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()

        def do_GET(self):
            self.do_HEAD()
            with suppress(OSError):
                self.wfile.write(data[:100_000] if behaviour == "cut short" else data)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requests
        finally:
            closing.set()
            server.shutdown()
