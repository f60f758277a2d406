"""Give video the colours of a reference picture, a preset, a LUT or a matrix.

The names in `__all__` are the whole public API. Everything in the sub-packages is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from streamxfer.errors import StreamxferError

if TYPE_CHECKING:
    from streamxfer.engine import Grader, transfer
    from streamxfer.looks.look import Look
    from streamxfer.pipeline.job import GradeResult, grade

__version__ = "0.1.0"
__all__ = ["GradeResult", "Grader", "Look", "StreamxferError", "grade", "transfer"]

# Loaded on first use, so that `--help` pays for neither NumPy nor FFmpeg.
_HOMES = {
    "GradeResult": "pipeline.job",
    "Grader": "engine",
    "Look": "looks.look",
    "grade": "pipeline.job",
    "transfer": "engine",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'streamxfer' has no attribute {name!r}")
    return getattr(import_module(f"streamxfer.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
