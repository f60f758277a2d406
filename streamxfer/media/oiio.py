"""OpenImageIO, with its errors as exceptions, for files of any name."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import OpenImageIO as oiio

from streamxfer.base.names import Name

# Otherwise a damaged file would be tried with the reader of every other format.
oiio.attribute("try_all_readers", 0)
_AS_STORED = oiio.ImageSpec()
_AS_STORED.attribute("oiio:UnassociatedAlpha", 1)


@contextmanager
def library_name(name: Name, suffix: str = "") -> Iterator[str]:
    """The library takes only names in UTF-8, and picks its reader by the suffix. Any other file gets a link."""
    path = Path(name).absolute()
    if path.suffix.lower().startswith(suffix) and os.fsencode(path).decode(errors="replace") == str(path):
        yield str(path)
        return
    with TemporaryDirectory() as folder:
        (link := Path(folder, f"picture{suffix}")).symlink_to(path)
        yield str(link)


@contextmanager
def opened(name: Name, suffix: str) -> Iterator[Any]:
    """An ImageInput that leaves alpha as it is stored. Raises ValueError."""
    with library_name(name, suffix) as plain:
        if not (file := oiio.ImageInput.open(plain, _AS_STORED)):
            raise ValueError(oiio.geterror().replace(plain, Path(name).name))
        try:
            yield file
        finally:
            file.geterror(), file.close()
