"""The workers that --jobs and --cluster ask for."""

from collections.abc import Sequence

from streamxfer.base.background import awaited, in_background
from streamxfer.base.errors import require_range
from streamxfer.jobs.workers.base import Workers
from streamxfer.jobs.workers.cluster import Cluster, load_dask
from streamxfer.jobs.workers.local import Processes, default_jobs


def check_workers(jobs: int | None, cluster: str | None) -> None:
    require_range("jobs", 1 if jobs is None else jobs, 1, 1024)
    if cluster is not None:
        load_dask()


def open_workers(jobs: int | None, cluster: str | None, inputs: Sequence[str]) -> Workers:
    """With neither, as many as fit on this machine for these inputs."""
    if cluster is not None:
        return Cluster(cluster)
    # In the background, because Ctrl-C does not reach into FFmpeg while a slow disk holds it.
    return Processes(jobs or awaited(in_background(lambda: default_jobs(inputs))))
