"""What a step can do. Each module here adds its Operation to the flags and the presets by being here."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from streamxfer.operations.base import Operation


@cache
def operations() -> dict[str, type[Operation]]:
    """By their keys in a preset."""
    for module in iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return {kind.key: kind for kind in Operation.__subclasses__()}
