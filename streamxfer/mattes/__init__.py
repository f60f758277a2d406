"""Where a step applies. Each module here adds its Selections to `--only`, presets and the page by being here."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from streamxfer.mattes.base import Selection


@cache
def selections() -> dict[str, type[Selection]]:
    """By their words in an expression."""
    from streamxfer.mattes.base import Selection

    def kinds(parent: type[Selection]) -> Iterator[type[Selection]]:
        for kind in parent.__subclasses__():
            yield from (kind, *kinds(kind))

    for module in iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return {kind.word: kind for kind in kinds(Selection) if kind.word}
