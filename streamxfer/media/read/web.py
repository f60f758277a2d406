"""HTTP and HTTPS, where FFmpeg tells too little: why a certificate is bad, and whether a stream was cut off."""

import base64
import http.client
import ssl
import urllib.request
from functools import cache
from urllib.parse import unquote, urlsplit

from streamxfer.base.errors import StreamxferError
from streamxfer.base.names import shown_name

_PLAYLISTS = (b"#EXTM3U", b"<?xml", b"<MPD")


class Download:
    """A response of no stated length, as a file. It ends early, with a `failure`, if the server does."""

    def __init__(self, response: http.client.HTTPResponse, head: bytes, timeout_seconds: float) -> None:
        self.failure: str | None = None
        self._response, self._head, self._timeout_seconds = response, head, timeout_seconds

    def read(self, count: int) -> bytes:
        data, self._head = self._head[:count], self._head[count:]
        try:
            return data or (b"" if self.failure else self._response.read1(count))
        except TimeoutError:
            self.failure = f"no data came for {self._timeout_seconds:g} s"
        except (OSError, ValueError, http.client.HTTPException):
            self.failure = "the connection was dropped"
        return b""

    def close(self) -> None:
        self._response.close()


def download(address: str, timeout_seconds: float) -> Download | None:
    """None for what FFmpeg reads better: a file in which it can seek, a playlist, or a request that fails here."""
    try:
        parts = urlsplit(address)
        user, at, host = parts.netloc.rpartition("@")
        request = urllib.request.Request(parts._replace(netloc=host).geturl())
        if at:
            request.add_unredirected_header(
                "Authorization", "Basic " + base64.b64encode(unquote(user).encode()).decode()
            )
        context = ssl.create_default_context(cafile=authorities()) if parts.scheme == "https" else None
        response = urllib.request.urlopen(request, timeout=timeout_seconds, context=context)
        head = b"" if response.length is not None else response.read1(4096)
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", None) if isinstance(error, urllib.error.URLError) else error
        if isinstance(cause, TimeoutError):
            raise cause from None
        if isinstance(cause, ssl.SSLCertVerificationError):
            raise StreamxferError(
                f"{shown_name(address)}: its certificate is not valid ({cause.verify_message.rstrip('.')}); "
                "check the address, or name your own authority's file in SSL_CERT_FILE"
            ) from None
        return None
    if not head or head.lstrip().startswith(_PLAYLISTS):
        response.close()
        return None
    return Download(response, head, timeout_seconds)


@cache
def authorities() -> str:
    """The system's file of trusted certificates or, where it has none, Mozilla's."""
    import certifi

    return ssl.get_default_verify_paths().cafile or certifi.where()
