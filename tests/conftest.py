import os
import signal
import subprocess

import pytest

from tests import forking

os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Or each of a thousand commands would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# After `&` in a script Ctrl-C is ignored, and every command that a test starts would inherit that.
# A signal that is handled here has its default there.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure(config):
    """The kernel is built once, before the workers start."""
    from streamxfer.kernel.native import entry

    entry()
    entry("denoise")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STREAMXFER_CONFIG_DIR", str(tmp_path / ".config"))
    monkeypatch.delenv("DISPLAY", raising=False)
    forking.begin_test()


@pytest.fixture
def display(monkeypatch, own_folder):
    reading, writing = os.pipe()
    command = ["Xvfb", "-displayfd", str(writing), "-screen", "0", "1400x1000x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, pass_fds=[writing], stderr=subprocess.DEVNULL) as server:
        os.close(writing)
        with os.fdopen(reading) as pipe:
            monkeypatch.setenv("DISPLAY", f":{pipe.readline().strip()}")
        yield
        server.terminate()
