"""Look: what the user wants."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from streamxfer.base.cuts import Placed
from streamxfer.base.errors import UsageError
from streamxfer.base.files import write_text
from streamxfer.base.guard import Guard
from streamxfer.base.names import PIPE, Name, is_address
from streamxfer.base.options import changed, chosen
from streamxfer.colour.overrides import AS_TAGGED, InputOverrides
from streamxfer.edits.placing import cuts_of, placed, placed_in, split_amended
from streamxfer.formats.luts import lut_points, read_lut, write_lut
from streamxfer.formats.toml import toml_text
from streamxfer.looks import export, library
from streamxfer.looks.presets import MAX_AT_ONCE, MAX_STEPS, Preset, preset_document, preset_from
from streamxfer.media.arrays import in_rgb_order
from streamxfer.media.read.reader import Reader
from streamxfer.operations.base import Operation
from streamxfer.operations.like import Like
from streamxfer.operations.lut import LookUp
from streamxfer.operations.match import Match
from streamxfer.operations.matrix import Matrix
from streamxfer.operations.transfer import Reference
from streamxfer.steps.by_shot import StepsByShot
from streamxfer.steps.declarations import checked
from streamxfer.steps.stack import by_number, changed_steps, mask_clips
from streamxfer.steps.step import Step

# The library prints nothing, unless its caller has set logging up.
logging.getLogger("streamxfer").addHandler(logging.NullHandler())
# A stack is named for so many of its looks.
_MOST_NAMES = 8


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Look:
    """An immutable look. Make one with `like`, `match`, `from_reference`, `from_matrix` or `load`.

    Its methods are public, and its fields are not. docs/api.md lists the options.
    """

    steps: tuple[Step, ...]
    overrides: InputOverrides
    description: str
    name: str
    # The files that it was made from, which no output may replace.
    files: tuple[str, ...]

    def __init__(
        self,
        steps: tuple[Step, ...] = (),
        overrides: InputOverrides = AS_TAGGED,
        description: str = "",
        name: str = "look",
        files: tuple[str, ...] = (),
    ) -> None:
        if not (isinstance(steps, tuple) and steps and all(isinstance(step, Step) for step in steps)):
            raise UsageError("a Look is not made directly; use Look.from_reference, Look.from_matrix or Look.load")
        if len(steps) > MAX_STEPS:
            raise UsageError(f"{len(steps)} steps are too many; give at most {MAX_STEPS}")
        if len(steps) > MAX_AT_ONCE and (count := StepsByShot(steps).most_at_once()) > MAX_AT_ONCE:
            raise UsageError(
                f"{count} steps are too many for one shot; give at most {MAX_AT_ONCE}, or limit them with --shots"
            )
        steps = tuple(
            step if step.in_scene_light == first else replace(step, in_scene_light=first)
            for step, first in zip(steps, [bool(overrides.input_space)] + [False] * MAX_STEPS, strict=False)
        )
        vars(self).update(steps=steps, overrides=overrides, description=description, name=name, files=files)

    @classmethod
    def like(cls, reference: Any, **options: Any) -> Look:
        """The light and mood of any picture, clip, RGB array or Pillow image."""
        return look_of(Like, reference, options)

    @classmethod
    def match(cls, reference: Any, **options: Any) -> Look:
        """The colours that another camera or shot gave to the same scene."""
        return look_of(Match, reference, options)

    @classmethod
    def from_reference(cls, reference: Any, **options: Any) -> Look:
        """The colours of a picture, a clip, an RGB array or a Pillow image. It is measured here, once."""
        return look_of(Reference, reference, options)

    @classmethod
    def from_matrix(cls, matrix: Any, **options: Any) -> Look:
        """3 or 4 rows of 3 or 4 numbers: as an array, in a file, or typed with `;` between the rows."""
        return look_of(Matrix, matrix, options)

    @classmethod
    def load(cls, name: Name, **options: Any) -> Look:
        """A preset by its name, or a preset, matrix or LUT file."""
        path = library.find(name)
        preset = library.read_preset(path)
        masks = _files(*mask_clips(preset.steps))
        return cls(*preset, path.stem, (*_files(path), *masks)).with_options(**options)

    def with_options(self, **options: Any) -> Look:
        """A copy with these options changed."""
        order = options.pop("order", "rgb")
        options = {key: in_rgb_order(value, order) for key, value in options.items()}
        files = _files(*(options.get(key) for key in ("input_lut", "source", "mask")))
        changes = checked(options)
        if "cuts" in changes:
            changes["cuts"] = cuts = cuts_of(options["cuts"])
            files += _files(split_amended(options["cuts"])[0]) if cuts and cuts.name else ()
        if changes.get("input_lut") is not None:
            # The layout is that of the input's LUT, unless a step has a LUT of its own.
            layout = (
                None if any(isinstance(s.operation, LookUp) for s in self.steps) else changes.pop("lut_layout", None)
            )
            changes["input_lut"] = read_lut(changes["input_lut"], layout) if changes["input_lut"] else None
        overrides = changed(self.overrides, changes)
        steps = changed_steps(self.steps, changes, overrides, self.name)
        return replace(self, steps=steps, overrides=overrides, files=self.files + files)

    def then(self, other: Look) -> Look:
        """This look, and then the other on what this one gives."""
        require_look(other)
        return stacked([self, other])

    def save(self, name: Name, *, description: str | None = None, overwrite: bool = False) -> Path:
        """Writes a self-contained preset, and returns its path. A bare name goes to the user's folder."""
        path = library.place_for(name)
        # Saving a changed preset over itself is what editing one means.
        inputs = [file for file in self.files if not file.lower().endswith(".toml")]
        output = Guard(inputs, overwrite, sources=self.files).output(path)
        described = self if description is None else replace(self, description=" ".join(description.split()))
        write_text(output, toml_text(preset_document(preset_of(described))))
        return path

    def save_lut(
        self, path: Name, *, points: int | None = None, layout: str | None = None, overwrite: bool = False
    ) -> Path:
        """Writes a LUT or a CDL, and returns its path. What it lacks is logged as a warning."""
        for notice in export_look(self, path, points, layout, overwrite):
            logging.getLogger("streamxfer").warning("%s", notice)
        return Path(path)

    def __reduce__(self) -> tuple[Any, ...]:
        """A look travels to other processes by value, as its preset. Its steps keep their numbers there."""
        document = preset_document(preset_of(self), keeps_idle=True)
        return _unpickled, (document, self.name, self.files, [step.evened for step in self.steps])

    def __repr__(self) -> str:
        return f"<Look {self.name}>"


def look_of(kind: type[Operation], value: Any, options: dict[str, Any]) -> Look:
    """A look of one operation, from the value of its flag."""
    checked({key: value for key, value in options.items() if key not in ("mask", "order")})
    step, files = Step(kind.open(in_rgb_order(value, options.get("order", "rgb")))), _files(value)
    name = Path(files[0]).stem if files and os.path.lexists(files[0]) else kind.key
    return Look((step,), name=name, files=files).with_options(**options)


def stacked(looks: Sequence[Look]) -> Look:
    first, *others = looks
    overrides = first.overrides
    for other in others:
        mine, theirs = chosen(overrides), chosen(other.overrides)
        for key in mine.keys() & theirs.keys():
            if not (mine[key].equals(theirs[key]) if key == "input_lut" else mine[key] == theirs[key]):
                raise UsageError(f"{first.name} and {other.name} differ in {key}, and footage is read once; drop one")
        overrides = replace(overrides, **theirs)
    # Only a source depends on how footage is read.
    steps = (s.changed({}, overrides, look.name) if s.tracking.source else s for look in looks for s in look.steps)
    names = " then ".join(look.name for look in looks).split(" then ")
    name = " then ".join(names if len(names) <= _MOST_NAMES else [*names[: _MOST_NAMES - 1], "more"])
    return Look(tuple(steps), overrides, "", name, tuple(f for look in looks for f in look.files)) if others else first


def for_input(look: Look, name: str, source: Reader, is_scene: bool = False, known: Placed | None = None) -> Look:
    """`is_scene` says that the input holds a scene's light, which its tags alone may tell. Its cuts may be `known`."""
    if is_scene and not look.overrides.input_space:
        look = look.with_options(input_space="linear")
    cuts = look.overrides.cuts
    cuts = cuts and replace(cuts, placed=placed_in(cuts, name, source) if known is None else known)
    steps = tuple(replace(step, operation=step.operation.for_input(name)) for step in look.steps)
    return replace(look, steps=by_number(steps, placed(cuts).names), overrides=replace(look.overrides, cuts=cuts))


def naming(look: Look, names: Iterable[Name]) -> Look:
    """Adds files that no output may replace: those that the user named, even if the look does not use them."""
    return replace(look, files=look.files + tuple(dict.fromkeys(f for f in _files(*names) if f not in look.files)))


def _in_shot(look: Look, shot: int) -> Look:
    """With the steps that are limited to shots as they are in this one."""
    scopes = (replace(step.scope, shots=None, strength=step.scope.strength_at(None, shot)) for step in look.steps)
    steps = [replace(step, scope=scope) for step, scope in zip(look.steps, scopes, strict=True)]
    applying = [step for step, was in zip(steps, look.steps, strict=True) if step.scope.strength or not was.scope.shots]
    return replace(look, steps=tuple(applying or steps[:1]))


def in_one_pass(look: Look, shot: int) -> Look:
    """As it can be shown in this shot with no analysis of the clip. No object has been followed there."""
    from streamxfer.mattes.expression import without_objects

    steps = (
        replace(
            step,
            tracking=replace(step.tracking, track="ema" if step.in_two_passes else step.tracking.track),
            controls=replace(step.controls, even=False),
            scope=replace(step.scope, only=step.scope.only and without_objects(step.scope.only)),
        )
        for step in _in_shot(look, shot).steps
    )
    return replace(look, steps=tuple(steps))


def matte_look(look: Look) -> Look:
    """A look like any other: white where this one's last step applies, and black elsewhere."""
    *earlier, last = look.steps
    matte = Step(Matrix.open([[0, 0, 0, 1]] * 3), scope=last.scope, shows_matte=True)
    # Only a key depends on what the earlier steps give.
    return replace(look, steps=(*earlier * bool(last.scope.selection and last.scope.selection.has_keys), matte))


def preset_of(look: Look) -> Preset:
    return Preset(look.steps, look.overrides, look.description)


def require_look(look: object) -> None:
    if not isinstance(look, Look):
        raise UsageError(f"{look!r:.60} is not a Look; make one with Look.load or Look.like")


def _files(*subjects: object) -> tuple[str, ...]:
    """In full, so that they are still known in another folder."""
    names = (os.fspath(subject) for subject in subjects if isinstance(subject, str | os.PathLike))
    return tuple(name if name == PIPE or is_address(name) else str(Path(name).absolute()) for name in names)


def _unpickled(document: dict[str, Any], name: str, files: tuple[str, ...] = (), evened: Sequence[Any] = ()) -> Look:
    steps, overrides, description = preset_from(document)
    steps = tuple(replace(step, evened=own) if own else step for step, own in zip_longest(steps, evened[: len(steps)]))
    return Look(steps, overrides, description, name, files)


def export_look(look: Look, path: Name, points: int | None, layout: str | None, overwrite: bool) -> list[str]:
    """Writes its LUT, and returns notices."""
    points = lut_points(path, points, layout, is_log=bool(look.overrides.input_space))
    steps = export.exportable(look.steps, per_shot=False)
    if any(step.adapts for step in steps):
        raise UsageError(f"{look.name} adapts to its footage, and a LUT cannot; name the footage with --source")
    output = Guard(look.files, overwrite).output(path)
    table = export.lut_table(export.flat(steps, look.overrides), look.overrides, points)
    return export.lut_notices(look.steps, look.overrides, per_shot=False) + write_lut(table, output, look.name, layout)
