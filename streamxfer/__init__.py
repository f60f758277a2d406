"""Give video the colours of a reference picture, a preset, a LUT or a matrix.

The names in `__all__` are the whole public API. Everything in the sub-packages is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from streamxfer.base.errors import StreamxferError

if TYPE_CHECKING:
    from streamxfer.grader import Grader, transfer
    from streamxfer.jobs.grade import grade
    from streamxfer.jobs.job import GradeResult
    from streamxfer.looks.look import Look

__version__ = "0.3.0"
# Private. It rises whenever a look that judges its footage, or uses a model or a matte, renders differently.
PICTURE_REVISION = 5
__all__ = ["GradeResult", "Grader", "Look", "StreamxferError", "grade", "transfer"]

# Loaded on first use, so that `--help` pays for neither NumPy nor FFmpeg.
_HOMES = {
    "GradeResult": "jobs.job",
    "Grader": "grader",
    "Look": "looks.look",
    "grade": "jobs.grade",
    "transfer": "grader",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'streamxfer' has no attribute {name!r}")
    return getattr(import_module(f"streamxfer.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
