import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main

import streamxfer as sx
from streamxfer.cli.app import app
from tests.support import ROOT, SAMPLES, cli, ffmpeg

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
COMMANDS |= COMMANDS.pop("preset").commands


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [(language, text) for language, text in found if language in languages]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text().lower(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


def flags_of(command):
    return {flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag.startswith("-")}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """The samples, with the clips at a size that is quick to encode."""
    folder = shutil.copytree(SAMPLES, tmp_path_factory.mktemp("docs") / "samples")
    for clip in SAMPLES.glob("*.mp4"):
        ffmpeg("-i", clip, "-s 320x180 -c:a copy", folder / clip.name)
    return folder


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "python", "toml")], ids=lambda page: page.name
)
def test_what_the_docs_show_runs(page, samples):
    Path("sample_media").symlink_to(samples)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, text in blocks(page, "sh", "python", "toml"):
        if language == "toml":
            Path("shown.toml").write_text(text)
            sx.Look.load("shown.toml")
            continue
        program = ["bash", "-e", "-o", "pipefail"] if language == "sh" else [sys.executable]
        done = subprocess.run([*program, "-c", text], env=environment, capture_output=True, text=True, input="")
        assert done.returncode == 0, text + done.stderr


def test_commands_that_need_hardware_use_real_options():
    lines = [line for page in PAGES for _, text in blocks(page, "console") for line in text.splitlines()]
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("streamxfer ")]
    assert commands
    for _, name, *arguments in commands:
        name = arguments[0] if name == "preset" else name
        assert {word for word in arguments if re.match("--?[a-z]", word)} <= flags_of(COMMANDS[name])


def test_every_option_is_in_the_manual_and_every_link_leads_somewhere():
    manual = set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", " ".join(page.read_text() for page in PAGES)))
    assert {flag for command in COMMANDS.values() for flag in flags_of(command)} <= manual
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
            assert (page.parent / target).exists(), target
            assert not anchor or anchor in anchors_of(page.parent / target), anchor


@pytest.mark.parametrize("name", COMMANDS)
def test_each_commands_help_has_headings_and_ends_with_examples_that_use_real_options(name):
    words = ["preset", name] if name in ("list", "show", "save") else [name]
    text = cli(" ".join(words), "--help").stdout
    examples = [shlex.split(line) for line in text.partition("\nExamples:\n")[2].splitlines()]
    assert 1 <= len(examples) <= 2
    for example in examples:
        assert example[: len(words) + 1] == ["streamxfer", *words]
        assert {word for word in example if re.match("--?[a-z]", word)} <= flags_of(COMMANDS[name])
    assert ("\nControls:\n" in text) == ("--contrast" in flags_of(COMMANDS[name]))
    assert "\nControls:\n" not in text or "--preset" in "".join(text.splitlines()[:16])
