"""Loads OpenCV, which needs system libraries that a server may lack."""

import os
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from streamxfer.base.errors import UnavailableError, first_line


class Use(NamedTuple):
    """Something that needs OpenCV, and the flag that does without it, if there is one."""

    user: str
    without: str = ""


def opencv(user: str) -> Any:
    """`user` is what needs it, for the message."""
    if isinstance(loaded := _loaded(), ImportError):
        require_opencv([Use(user)])
    return loaded


def require_opencv(uses: Sequence[Use]) -> None:
    """The refusal names the flags that do without OpenCV only if they cover every use."""
    if uses and isinstance(error := _loaded(), ImportError):
        users, flags = ([*dict.fromkeys(each)] for each in zip(*uses, strict=True))
        raise UnavailableError(
            f"{' and '.join(users)} need{'s' * (len(users) == 1)} OpenCV, which cannot load ({first_line(error)}); "
            "install libgl1 and libglib2.0-0" + f", or add {' '.join(flags)}" * all(flags)
        )


@cache
def _loaded() -> Any:
    """The module, or why it cannot load. It is imported only once, because a second try hides the first one's cause."""
    # Its warnings would come before our one line.
    os.environ.setdefault("OPENCV_LOG_LEVEL", "OFF")
    try:
        import cv2
    except ImportError as error:
        return error
    return cv2
