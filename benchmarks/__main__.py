"""Runs the benchmark, prints Markdown tables and writes JSON."""

import argparse
import json
import os
import platform
import shutil
import subprocess
import tempfile
from pathlib import Path

# Peers and ours alike get one thread where one thread is being measured.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# A warm cache includes Python's own.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# The targets are for AVX2, which most machines have. This keeps our kernel from using AVX-512.
if platform.machine() in ("x86_64", "AMD64"):
    import llvmlite.binding as llvm

    features = llvm.get_host_cpu_features()
    features.update({name: False for name in features if name.startswith(("avx512", "avx10", "amx", "evex"))})
    os.environ.setdefault("NUMBA_CPU_FEATURES", features.flatten())

import av

from benchmarks import chunks, cuts, edits, frames, jobs, live, model, night, page, people, quality, steadiness
from benchmarks.support import SAMPLES, Bench, Figure, cores
from streamxfer.base.cache import cache_folder
from streamxfer.kernel.processor import LANES, NAME

SECTIONS = {
    "quality": quality.measure,
    "frames": frames.measure,
    "jobs": jobs.measure,
    "night": night.measure,
    "chunks": chunks.measure,
    "steadiness": steadiness.measure,
    "cuts": cuts.measure,
    "live": live.measure,
    "model": model.measure,
    "people": people.measure,
    "edits": edits.measure,
    "page": page.measure,
    "soak": live.measure_soak,
    "batch": jobs.measure_batch,
}


def row(figure: Figure) -> str:
    verdict = {None: "", True: ": met", False: ": **missed**"}[figure.met]
    target = figure.target.replace(">=", "≥").replace("<=", "≤")
    value = f"{figure.value:.3g}" if figure.value < 1000 else f"{figure.value:.0f}"
    return f"| {figure.name} | {value} {figure.unit} | {figure.detail} | {target}{verdict} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--footage", type=Path, default=SAMPLES / "bunny.mp4", help="the clip that is timed")
    parser.add_argument("--shot", type=Path, action="append", default=[], help="one more uncut clip, for `cuts`")
    parser.add_argument("--pictures", type=Path, help="a folder of photographs, for `quality`")
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--soak-seconds", type=float, default=600)
    parser.add_argument("--json", type=Path, default=Path("benchmark.json"))
    asked = parser.parse_args()
    if unknown := set(asked.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()!r}")

    machine = {
        "processor": f"{NAME}, {cores()} cores, {LANES} floats a vector",
        "python": platform.python_version(),
        "PyAV": av.__version__,
        "ffmpeg": subprocess.check_output(["ffmpeg", "-version"], text=True).split()[2],
        "footage": asked.footage.name,
    }
    print("; ".join(f"{key}: {value}" for key, value in machine.items()))
    results: dict[str, object] = {"machine": machine}
    usual = cache_folder()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["STREAMXFER_CACHE_DIR"] = str(cache := Path(folder, "cache"))
        os.environ["STREAMXFER_BENCHMARK_ANALYSES"] = str(cache / "analyses")
        if usual.is_dir():
            shutil.copytree(usual, cache, ignore=shutil.ignore_patterns("analyses"))
        bench = Bench(
            Path(folder), asked.footage.absolute(), asked.shot, asked.rounds, asked.soak_seconds, asked.pictures
        )
        for section in asked.sections or SECTIONS:
            print(f"\n## {section}\n\n| Figure | Value | Ours, peer | Target |\n|---|---|---|---|", flush=True)
            results[section] = figures = []
            for figure in SECTIONS[section](bench):
                print(row(figure), flush=True)
                figures.append(figure._asdict() | {"value": float(figure.value), "met": figure.met})
            asked.json.write_text(json.dumps(results, indent=2) + "\n")


if __name__ == "__main__":
    main()
