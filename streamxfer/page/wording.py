"""The page's words for options, and for the engine's messages, which name each option by its flag."""

from __future__ import annotations

import os
import re
from functools import cache

from streamxfer.base.errors import UnavailableError, in_words
from streamxfer.base.options import Option
from streamxfer.looks.typed import KINDS
from streamxfer.page.folders import own_folder, uploads_folder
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
# For each option, the choices whose names would not do for titles.
_TITLES = {
    "input_matrix": {"bt601": "BT.601", "bt709": "BT.709", "bt2020": "BT.2020"},
    "input_space": {
        **{"slog2": "Sony S-Log2", "slog3": "Sony S-Log3", "vlog": "Panasonic V-Log", "clog": "Canon Log"},
        **{"clog2": "Canon Log 2", "clog3": "Canon Log 3", "logc3": "ARRI LogC3", "logc4": "ARRI LogC4"},
        **{"log3g10": "RED Log3G10", "bmd-film5": "Blackmagic Film 5", "apple-log": "Apple Log", "dlog": "DJI D-Log"},
        **{"flog": "Fujifilm F-Log", "flog2": "Fujifilm F-Log2", "nlog": "Nikon N-Log"},
    },
    "lut_layout": {"strip-up": "Strip, upside down"},
    "measure": {"all": "The whole picture", "matte": "The selection"},
    "method": {
        **{"lab": "Reinhard in Lab", "lhm": "Linear histogram", "pccm": "Principal axes"},
        **{"mkl": "Monge-Kantorovich", "hist": "Histogram", "idt": "Iterative, the closest"},
    },
    "output_space": {"sdr": "SDR", "same": "As the original", "hlg": "HDR in HLG", "pq": "HDR in PQ"},
    "track": {"ema": "Smoothly", "frame": "Each frame", "shot": "Each shot", "clip": "The whole clip"},
}
# What an empty control says, where it is not "Automatic".
_BLANKS = {
    "bitrate": "Such as 8M",
    "codec": "Such as h264 or prores",
    "crf": "From 0, the best, to 51",
    "denoise": "0 to 1, or auto",
    "depth": "8 or 10",
    "keep": "Neither",
    "shots": "All, or such as 2,4-6",
    "steady_at_seconds": "A time, such as 2.5",
}
# Remedies that the page has in another form.
_PHRASES = {
    ", or add --overwrite to replace them all": "",
    "add --overwrite": "replace it",
    "install libgl1 and libglib2.0-0": "install libgl1 and libglib2.0-0 and start the page again",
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
# A remedy that turns some options off.
_TURNING_OFF = re.compile(r"\badd((?: --no-(?:model|steady)| --(?:stars|street-lamps|denoise) 0)+)")
# The page's buttons for a missing model or library, each by the remedy that it carries out.
_CHOICES = {"fetch-again": "`streamxfer model`", "use-rules": "--no-model"}
_NUMBERS = r"[-\d.]+(?:,[-\d.]+)+"


def label_of(option: Option) -> str:
    return _LABELS.get(option.name, option.label.capitalize())


def title_of(option: Option, choice: str) -> str:
    return _TITLES.get(option.name, {}).get(choice, choice.capitalize())


def blank_of(option: Option) -> str:
    return _BLANKS.get(option.name, "Automatic")


def worded(message: str) -> str:
    """With labels for flags, no remedy that only a command line has, and no path of the page's own."""
    for place in (re.escape(f"{uploads_folder()}{os.sep}") + r"\w+.", re.escape(f"{own_folder()}{os.sep}")):
        message = re.sub(place, "", message)
    message = re.sub(r"\bthe matte '[^']*'", "the selection", message)
    message = re.sub(rf"\b(?:object|person|part):{_NUMBERS}|\b(?:object|person|part)(?=: needs)", "a click", message)
    for phrase, own in _PHRASES.items():
        message = message.replace(phrase, own)
    message = _TURNING_OFF.sub(_switching_off, message)
    cause, *remedies = message.split("; ")
    kept = (", or ".join(filter(_is_for_the_page, remedy.split(", or "))) for remedy in remedies)
    return _FLAG.sub(_named, "; ".join([cause, *filter(None, kept)]))


def error_words(error: Exception) -> str:
    return worded(in_words(error))


def choices_for(error: UnavailableError) -> list[str]:
    return [choice for choice, remedy in _CHOICES.items() if remedy in str(error)]


def _switching_off(found: re.Match[str]) -> str:
    return "switch off " + " and ".join(word.replace("--no-", "--") for word in found[1].split() if word != "0")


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
