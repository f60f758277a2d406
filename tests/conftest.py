import os
import subprocess

import pytest

os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Or each of a thousand commands would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def pytest_configure(config):
    """The kernel is built once, before the workers start."""
    from streamxfer.kernel.native import entry

    entry()


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STREAMXFER_CONFIG_DIR", str(tmp_path / ".config"))
    monkeypatch.delenv("DISPLAY", raising=False)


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
