"""Every option of a look, gathered from where each is declared."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any

from streamxfer.base.options import Option, options_of, require_known
from streamxfer.colour.overrides import InputOverrides
from streamxfer.operations import operations
from streamxfer.operations.base import Operation
from streamxfer.operations.controls import Controls
from streamxfer.steps.scope import Scope
from streamxfer.steps.tracking import Tracking


@cache
def operation_options() -> dict[str, Option]:
    return {name: each for kind in operations().values() for name, each in options_of(kind).items()}


def foreign_options(operation: Operation) -> dict[str, Option]:
    """Those that only other operations have."""
    kind: type = type(operation)
    return {name: each for name, each in operation_options().items() if name not in options_of(kind)}


@cache
def step_options() -> dict[str, Option]:
    return operation_options() | options_of(Controls) | options_of(Scope) | options_of(Tracking)


@cache
def look_options() -> dict[str, Option]:
    return step_options() | options_of(InputOverrides)


@cache
def aliases() -> dict[str, str]:
    """Maps each flag's name to its option's, as `exposure` to `exposure_stops`."""
    return {each.flag[2:].replace("-", "_"): name for name, each in step_options().items()}


def checked(options: Mapping[str, Any]) -> dict[str, Any]:
    """So that a mistyped value is refused before any picture is measured."""
    options = {aliases().get(name, name): value for name, value in options.items()}
    require_known(options, look_options())
    return {name: look_options()[name].checked(value) for name, value in options.items()}
