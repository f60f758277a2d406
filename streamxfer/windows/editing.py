"""The state of the reflection editor: what its keys and clicks change."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from streamxfer.base.errors import StreamxferError
from streamxfer.base.files import write_text
from streamxfer.base.guard import Guard
from streamxfer.colour.transform import Array
from streamxfer.formats.matrices import complete, matrix_text, read_matrix
from streamxfer.formats.tables import is_number
from streamxfer.jobs.job import GradeResult, Job
from streamxfer.looks.look import Look
from streamxfer.operations.matrix import Matrix
from streamxfer.tools.reflect.compositor import reflect
from streamxfer.tools.reflect.mirror import Mirror

_NUDGE = 0.01


class Editing:
    def __init__(self, job: Job, look: Look, mirror: Mirror, background: str | None) -> None:
        self.job, self.look, self.mirror, self.background = job, look, mirror, background
        self.cell = 0
        # The question that is being answered, and the answer so far.
        self.prompt, self.typed = "", ""
        self.message = "" if isinstance(look.steps[0].operation, Matrix) else f"Changing a cell replaces {look.name}."
        self.result: GradeResult | None = None
        self.closed = False
        self._answer: Callable[[str], None] = self._set_cell
        self._matrix_file = str(Path(job.output).with_suffix(".matrix.txt"))
        self._written: set[str] = set()
        self._may_overwrite = job.overwrite

    @property
    def matrix(self) -> Array:
        operation = self.look.steps[0].operation
        return operation.matrix if isinstance(operation, Matrix) else np.eye(4)

    def select(self, cell: int) -> None:
        self.cell, self.prompt, self.typed = cell % 16, "", ""

    def press(self, key: str) -> None:
        self.message = ""
        try:
            (self._type if self.prompt else self._command)(key)
        except StreamxferError as error:
            self.message = str(error)

    def _command(self, key: str) -> None:
        if key in "0123456789.-":
            self._ask("value", self._set_cell, key)
        elif key == "tab":
            self.select(self.cell + 1)
        elif key in "[]":
            self._set_cell(f"{self.matrix.flat[self.cell] + (_NUDGE if key == ']' else -_NUDGE):.6f}")
        elif key == "l":
            self._ask(f"load the matrix from [{self._matrix_file}]", self._load)
        elif key == "m":
            self._ask(f"save the matrix as [{self._matrix_file}]", self._save_matrix)
        elif key == "s":
            self.result = reflect(self.job, self.look, self.mirror, self.background)
            # Later saves may replace the file that this one wrote.
            self.job, self.message = replace(self.job, overwrite=True), f"saved {self.result.output}"
        elif key in ("q", "escape"):
            self.closed = True

    def _ask(self, prompt: str, answer: Callable[[str], None], typed: str = "") -> None:
        self.prompt, self._answer, self.typed = prompt, answer, typed

    def _type(self, key: str) -> None:
        if len(key) == 1:
            self.typed += key
        elif key == "backspace":
            self.typed = self.typed[:-1]
        else:
            typed = self.typed.strip()
            self.select(self.cell)
            if key != "escape":
                self._answer(typed)
            if key == "tab":
                self.select(self.cell + 1)

    def _set_cell(self, text: str) -> None:
        if not is_number(text):
            raise StreamxferError(f"{text!r} is not a number")
        matrix = self.matrix.copy()
        matrix.flat[self.cell] = float(text.replace(",", "."))
        self._use(complete(matrix, "the matrix"))

    def _use(self, matrix: Array) -> None:
        first, *later = self.look.steps
        first = replace(first, operation=Matrix(matrix), tracking=replace(first.tracking, source=None))
        self.look = replace(self.look, steps=(first, *later), name="matrix")

    def _load(self, name: str) -> None:
        self._use(read_matrix(name or self._matrix_file))
        self._matrix_file = name or self._matrix_file
        self.message = f"loaded {self._matrix_file}"

    def _save_matrix(self, name: str) -> None:
        name = name or self._matrix_file
        others = [
            self.job.input,
            self.job.output,
            self.background,
            *(f for f in self.look.files if f != str(Path(name).absolute())),
        ]
        write_text(Guard(others, self._may_overwrite or name in self._written).output(name), matrix_text(self.matrix))
        self._written.add(name)
        self._matrix_file, self.message = name, f"saved {name}"
