"""Text files as editors and spreadsheets really save them."""

import io
import os
import re
from contextlib import suppress
from pathlib import Path

from streamxfer.base.errors import StreamxferError
from streamxfer.base.files import require_file
from streamxfer.base.names import Name, is_file

_HEAD_BYTES = 1 << 16
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_NOT_TEXT = {
    b"PK\x03\x04": "this is a workbook or an archive; save it as CSV or plain text",
    b"\xd0\xcf\x11\xe0": "this is a workbook; save it as CSV",
    b"{\\rtf": "this is rich text; save it as plain text",
    b"\x1f\x8b": "this is compressed; unpack it first",
}
_SPACES = dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
_INVISIBLE = dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\x1a", "")
_LOOKALIKES = str.maketrans(_SPACES | _INVISIBLE | {"\u2212": "-", "\u2013": "-", "\u201c": '"', "\u201d": '"'})


def read_text(path: Name, limit_bytes: int) -> str:
    """With "\\n" for every kind of line end."""
    try:
        with require_file(path).open("rb") as file:
            # Of a file that is too large, enough is read to tell what else may be wrong with it.
            size = os.fstat(file.fileno()).st_size
            data = file.read(_HEAD_BYTES if size > limit_bytes else (size or limit_bytes) + 1)
    except OSError as error:
        raise StreamxferError(f"{path}: cannot be read ({error.strerror}); check the disk") from None
    for mark, why in _NOT_TEXT.items():
        if data.startswith(mark):
            raise StreamxferError(f"{path}: {why}")
    text = _decoded(data[:limit_bytes]).rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise StreamxferError(f"{path}: this is not a text file; check the name")
    if max(size, len(data)) > limit_bytes:
        raise over_limit(path, limit_bytes)
    del data
    # Unicode's own line ends count only where there are no others. Elsewhere they are part of a name.
    for end in ("\r\r\n", "\r\n", "\r") if "\n" in text or "\r" in text else ("\x85", "\u2028"):
        text = text.replace(end, "\n")
    # The fence of a code block, copied from a web page.
    return re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text


def over_limit(path: Name, limit_bytes: int) -> StreamxferError:
    return StreamxferError(f"{path}: it is over {limit_bytes >> 20} MB, too large for its kind; check the name")


def head_of(path: Name) -> str:
    """The start of a regular file, to know how much of it is worth reading."""
    with suppress(OSError), Path(path).open("rb") if is_file(path) else io.BytesIO() as file:
        return _decoded(file.read(_HEAD_BYTES))
    return ""


def _decoded(data: bytes) -> str:
    import chardet

    # Old programs pad a file's end with bytes that would make it look binary. Spaces keep its units whole.
    body = data.rstrip(b"\0\x1a")
    found = chardet.detect(body + b" " * (-len(body) % 4), max_bytes=len(data) + 4, include_encodings=_ENCODINGS)
    return data.decode(found["encoding"] or "utf-8", "replace")


def plain(text: str) -> str:
    """Word processors' spaces, minus signs and quotes, as the characters that they stand for."""
    return text if text.isascii() else text.translate(_LOOKALIKES)


def without_xml_declaration(text: str) -> str:
    """The text is decoded already, and the parser refuses a declaration that has space before it."""
    return re.sub(r"(?i)^\s*<\?xml[^>]*>", "", text)


def quoted(text: str) -> str:
    """Part of a file, short enough for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
