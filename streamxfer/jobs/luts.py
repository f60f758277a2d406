"""Looks as LUT files for other programs."""

from __future__ import annotations

import csv
import io
from math import isqrt
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.schedule import make_schedule
from streamxfer.colour.lut import Lut, Table, to_hald
from streamxfer.colour.transform import IDENTITY, MAX_LUT_POINTS, Transform, lattice, unbaked
from streamxfer.errors import UsageError, require_range
from streamxfer.files import check_output, write_text
from streamxfer.jobs.analyse import Progress, pictures_of
from streamxfer.looks.formats.cube import cube_text
from streamxfer.looks.recipe import Recipe
from streamxfer.media.frames import meaning_of
from streamxfer.media.read.opening import can_be_read_twice, open_reader

_CUBE_POINTS, _HALD_POINTS = 33, 64


class Exported(NamedTuple):
    files: list[str]
    notices: list[str]


def export_lut(recipe: Recipe, output: str, points: int | None, overwrite: bool, source: str | None) -> Exported:
    if recipe.adapts:
        raise UsageError(f"{recipe.name} adapts to its footage, and a LUT cannot; name the footage with --source")
    check_output(output, recipe.files, overwrite)
    write_lut(_whole(recipe, recipe.fixed.transform), output, lut_points(output, points), recipe.name)
    return Exported([output], _notices(recipe, source))


def export_per_shot(
    recipe: Recipe, source: str, output: str, points: int | None, overwrite: bool, progress: Progress | None
) -> Exported:
    """Writes NAME-001.cube and so on, and their times in NAME.csv."""
    if not recipe.adapts:
        raise UsageError(f"{recipe.name} is the same for every shot; drop --per-shot")
    points, path = lut_points(output, points), Path(output)
    listing = str(path.with_suffix(".csv"))
    check_output(listing, [source, *recipe.files], overwrite)
    clip = open_reader(source)
    with pictures_of(clip, recipe.interpretation, progress) as pictures:
        schedule = make_schedule(pictures, recipe.interest)
    names = [str(path.with_stem(f"{path.stem}-{number:03}")) for number in range(1, len(schedule.starts) + 1)]
    for name in names:
        check_output(name, [source, *recipe.files], overwrite)

    text = io.StringIO()
    rows = csv.writer(text, lineterminator="\n")
    rows.writerow(["shot", "start_frame", "start_seconds", "end_seconds", "lut"])
    times = [t - clip.origin_seconds for t in (*schedule.start_seconds, schedule.end_seconds + float(1 / clip.rate))]
    for index, (name, statistics) in enumerate(zip(names, schedule.shots, strict=True)):
        # A black shot or a title card is left as it is.
        transform = recipe.fit(statistics, None).transform if statistics else IDENTITY
        write_lut(_whole(recipe, transform), name, points, f"{recipe.name}, shot {index + 1}")
        rows.writerow(
            [index + 1, schedule.starts[index], f"{times[index]:.3f}", f"{times[index + 1]:.3f}", Path(name).name]
        )
    write_text(listing, text.getvalue())
    damage = clip.damage()
    return Exported([*names, listing], _notices(recipe, source) + ([f"{clip.name}: {damage}"] if damage else []))


def lut_points(output: str, points: int | None) -> int:
    suffix = Path(output).suffix.lower()
    if suffix not in (".cube", ".png"):
        raise UsageError(f"{output}: this is not a LUT's name; end it in .cube, or in .png for a Hald CLUT")
    if points is None:
        return _HALD_POINTS if suffix == ".png" else _CUBE_POINTS
    require_range("points", points, 2, MAX_LUT_POINTS)
    if suffix == ".png" and isqrt(points) ** 2 != points:
        raise UsageError(f"a Hald CLUT cannot have {points} points; give a square number, such as 36 or 64")
    return points


def write_lut(transform: Transform, output: str, points: int, title: str) -> None:
    cube = np.stack([np.clip(transform(layer), 0, 1) for layer in lattice(points)])
    if output.lower().endswith(".png"):
        from streamxfer.media.write.images import write_picture

        write_picture(to_hald(cube), output)
    else:
        write_text(output, cube_text(Lut((Table(cube),)), title))


def _whole(recipe: Recipe, look: Transform) -> Transform:
    return (recipe.interpretation.lut or IDENTITY).then(unbaked(look))


def _notices(recipe: Recipe, source: str | None) -> list[str]:
    notices = []
    if recipe.has_sky:
        notices.append("a LUT cannot hold the sky mask, so the sky stays brighter; it matches grading with --sky 0")
    if recipe.settings.deflicker:
        notices.append("a LUT cannot hold --deflicker")
    if source and can_be_read_twice(source):
        with open_reader(source) as clip:
            if meaning_of(clip.first, recipe.interpretation, clip.name).notice:
                notices.append(f"{clip.name} is HDR, and the LUT expects BT.709; tone-map the footage before it")
    return notices
