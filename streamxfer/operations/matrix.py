"""A 4×4 matrix."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from streamxfer.base.errors import StreamxferError, UsageError
from streamxfer.base.names import exists
from streamxfer.base.options import Option
from streamxfer.operations.base import Operation, Solution, Source

if TYPE_CHECKING:
    from streamxfer.colour.transform import Array


@dataclass(frozen=True, eq=False)
class Matrix(Operation):
    key = "matrix"
    flag = Option("matrix", None, "A matrix file, or its numbers with ; between the rows.", "FILE|NUMBERS", "--matrix")

    matrix: Array

    @classmethod
    def open(cls, value: Any) -> Self:
        import numpy as np

        from streamxfer.formats import matrices

        if isinstance(value, str) and not exists(value) and matrices.looks_typed(value):
            try:
                return cls(matrices.parse_matrix(value, f"matrix {value!r}"))
            except StreamxferError as error:
                raise UsageError(str(error).replace(": line 1", "")) from None
        if isinstance(value, str | os.PathLike):
            return cls(matrices.read_matrix(value))
        try:
            return cls(matrices.complete(np.array(value, float), "the matrix"))
        except (TypeError, ValueError):
            raise UsageError("the matrix is not a table of numbers; give 3 or 4 rows of 3 or 4") from None

    def solve(self, source: Source | None, previous: None) -> Solution:
        from streamxfer.colour.transform import from_matrix

        return Solution(from_matrix(self.matrix))

    def stored(self, textbook: bool) -> list[list[float]]:
        return self.matrix.tolist()

    @classmethod
    def restored(cls, stored: Any, options: Mapping[str, Any]) -> Self:
        import numpy as np

        from streamxfer.formats.matrices import complete
        from streamxfer.formats.toml import converted

        rows = converted(stored, list[list[float]], cls.key)
        if len({len(row) for row in rows}) > 1:
            raise StreamxferError("the rows of its matrix differ in length; give each 3 or 4 numbers")
        return cls(complete(np.array(rows), cls.key))
