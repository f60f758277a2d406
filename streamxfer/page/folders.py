"""Where the page keeps its work and its uploads. They are the user's alone."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from streamxfer.base.files import make_private, private_folder, writing
from streamxfer.looks.library import user_folder


def own_folder() -> Path:
    return user_folder().with_name("ui")


def uploads_folder() -> Path:
    return own_folder() / "uploads"


def close_own_folder() -> None:
    """If other users can read it, closes it to them, with the work and the uploads in it."""
    if make_private(own_folder()):
        for path in (*own_folder().glob("*.json"), uploads_folder(), *uploads_folder().rglob("*")):
            if not path.is_symlink():
                make_private(path)


def make_own_folder(folder: Path) -> None:
    """Makes the page's folder, or one inside it. A failure is left for the write that follows to report."""
    with suppress(OSError):
        for each in reversed([folder, *folder.parents]):
            if each.is_relative_to(own_folder()):
                private_folder(each)


@contextmanager
def writing_upload(path: Path) -> Iterator[Path]:
    make_own_folder(path.parent)
    with writing(path) as draft:
        yield draft
        make_private(draft)
