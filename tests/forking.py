"""Runs the real entry point in a process of its own, forked from one that has done the imports.

Imports are most of a short command's time, and the tests run thousands. `python -m tests.forking` is the parent.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path

# Each test has its own of these, and no import reads them.
_PER_TEST = {"STREAMXFER_CONFIG_DIR", "PYTEST_CURRENT_TEST", "DISPLAY"}
_LOADED = "cli.app jobs.grade jobs.luts jobs.analyse jobs.batch.run looks.presets vision.models.dinov2 base.opencv"


def _shared_environment():
    return {name: value for name, value in os.environ.items() if name not in _PER_TEST}


_usual = _shared_environment()


def begin_test():
    """Libraries add to the environment as earlier tests load them."""
    global _usual
    _usual = _shared_environment()


def can_fork():
    """A test that changes the environment may mean an import to see it."""
    return _shared_environment() == _usual


@cache
def _parent():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-m", __name__], cwd=Path(__file__).parents[1], text=True, **pipes)


def forked(command, timeout):
    """As `subprocess.run` with both streams captured as text."""
    with tempfile.TemporaryDirectory() as folder:
        streams = [f"{folder}/out", f"{folder}/err"]
        request = [command, str(Path.cwd()), dict(os.environ), streams, timeout]
        print(json.dumps(request), file=_parent().stdin, flush=True)
        code = int(_parent().stdout.readline())
        return subprocess.CompletedProcess(command, code, *(Path(name).read_text() for name in streams))


def _become(command, folder, environment, streams, timeout):
    from streamxfer.cli import main

    for number, name in enumerate([os.devnull, *streams]):
        os.dup2(opened := os.open(name, os.O_RDWR | os.O_CREAT), number)
        os.close(opened)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = command
    signal.alarm(timeout)
    main()


def _serve():
    from streamxfer.kernel.native import entry

    for name in _LOADED.split():
        import_module(f"streamxfer.{name}")
    entry()
    for line in sys.stdin:
        if not (child := os.fork()):
            _become(*json.loads(line))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


if __name__ == "__main__":
    _serve()
