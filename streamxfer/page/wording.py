"""The page's words for options, and for the engine's messages, which name each option by its flag."""

from __future__ import annotations

import os
import re
from functools import cache

from streamxfer.errors import in_words
from streamxfer.looks.typed import KINDS
from streamxfer.options import Option
from streamxfer.page.places import own_folder, uploads_folder
from streamxfer.page.project import ENCODING
from streamxfer.steps.declarations import look_options

# Where an option's name would not do for a label.
_LABELS = {
    "balance": "Auto balance",
    "crf": "Quality",
    "depth": "Bit depth",
    "even": "Even out",
    "input_lut": "Input LUT",
    "lut": "LUT",
    "lut_layout": "LUT layout",
    "mask": "Mask file",
    "model": "Vision model",
    "only": "Selection",
    "ref": "Transfer",
}
# Remedies that the page has in another form.
_PHRASES = {
    ", or add --overwrite to replace them all": "",
    "add --overwrite": "replace it",
    "add --no-model": "switch off “Vision model”",
    "drop --no-model": "switch on “Vision model”",
    "run `streamxfer model`": "try again when you are online",
    "--per-shot keeps it": "an export for an editor keeps it",
    "drop --per-shot": "download one LUT instead",
    "put --then before --emit and its matte": "give it a step of its own",
    "`streamxfer analyze` lists them": "the timeline shows them",
    "`streamxfer analyze` lists the names": "the grid of shots shows the names",
}
# Finds flags. Quoted text is matched so that it is skipped, and a flag that runs on like a file's name is no flag.
_FLAG = re.compile(r"""(?<!\w)'[^']*'|(?<![^\s(])(drop )?(--[a-z][a-z-]*)(?![\w/\\]|\.\w)""")
_NUMBERS = r"[-\d.]+(?:,[-\d.]+)+"


def label_of(option: Option) -> str:
    return _LABELS.get(option.name, option.label.capitalize())


def worded(message: str) -> str:
    """With labels for flags, no remedy that only a command line has, and no path of the page's own."""
    for place in (re.escape(f"{uploads_folder()}{os.sep}") + r"\w+.", re.escape(f"{own_folder()}{os.sep}")):
        message = re.sub(place, "", message)
    message = re.sub(r"\bthe matte '[^']*'", "the selection", message)
    message = re.sub(rf"\bobject:{_NUMBERS}|\bobject(?=: needs)", "a click", message)
    for phrase, own in _PHRASES.items():
        message = message.replace(phrase, own)
    cause, *remedies = message.split("; ")
    kept = (", or ".join(filter(_is_for_the_page, remedy.split(", or "))) for remedy in remedies)
    return _FLAG.sub(_named, "; ".join([cause, *filter(None, kept)]))


def error_words(error: Exception) -> str:
    return worded(in_words(error))


def _is_for_the_page(remedy: str) -> bool:
    return not re.search(r"`(streamxfer (?!ui)|grade|ffmpeg)", remedy) and all(
        found[2] in _labels() for found in _FLAG.finditer(remedy) if found[2]
    )


def _named(found: re.Match[str]) -> str:
    if not found[2]:
        return found[0]
    return "reset " * bool(found[1]) + f"“{_labels().get(found[2]) or found[2][2:].replace('-', ' ').capitalize()}”"


@cache
def _labels() -> dict[str, str]:
    return {each.flag: label_of(each) for each in (KINDS | look_options() | ENCODING).values()}
