"""A real Dask cluster on loopback."""

import os
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.support import PROGRAM, free_port, running


@contextmanager
def cluster(*worker_environments, scheduler=()):
    dask, address = [str(Path(PROGRAM[0]).with_name("dask"))], f"tcp://127.0.0.1:{free_port()}"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "program": dask, "cwd": "/"}
    with ExitStack() as stack:
        local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
        command = f"scheduler {local} --port {address.rpartition(':')[2]}"
        scheduler = stack.enter_context(running(command, env=os.environ | dict(scheduler), **quiet))
        command = f"worker {address} {local} --nthreads 1 --no-nanny"
        workers = [
            stack.enter_context(running(command, env=os.environ | extra, **quiet)) for extra in worker_environments
        ]
        from distributed import Client

        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(len(workers), timeout=60)
        yield address, [*workers, scheduler]
