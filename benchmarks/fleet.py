"""Times the replay of many drives on one core, on two and on Dask, and measures its memory.

    python benchmarks/fleet.py

Each replay is the whole command in a process of its own, with its start-up, by the wall clock.
The machine must be idle. Dask listens on 127.0.0.1 only.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from distributed import LocalCluster
from report import print_header, print_row

from hj_safety.evaluation.bags.example import LAP, write_drive, write_example

KINDS = 2  # of drives, which differ in their traffic; the others are copies
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


class Run(NamedTuple):
    seconds: float
    memory: float  # MB, the peak of the largest process
    summary: bytes


def write_drives(folder: Path, count: int, seconds: int) -> list[str]:
    """Each ends as the car brakes late for the walker."""
    write_example(folder, 1)
    names = [f"fleet/{k:04}" for k in range(count)]
    for k, name in enumerate(names):
        if k < KINDS:
            end = (k + 1) * LAP + 22
            write_drive(folder / name, end - seconds, end, room=k)
        else:
            shutil.copytree(folder / names[k % KINDS], folder / name)
    return names


def replay(folder: Path, *arguments: str) -> Run:
    command = [sys.executable, "-m", "hj_safety", "replay", *arguments]
    command += ["--map", "map.osm", "--params", "params.yaml", "--summary", "summary.json"]
    began = time.perf_counter()
    with (folder / "log.txt").open("w") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    if status:
        sys.exit(f"the replay failed:\n{(folder / 'log.txt').read_text()}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Run(seconds, usage.ru_maxrss * unit / 1e6, (folder / "summary.json").read_bytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--drives", type=int, default=20)
    parser.add_argument("--seconds", type=int, default=20, help="of each drive, up to 52")
    parser.add_argument("--tables", type=os.path.abspath)
    options = parser.parse_args()
    tables = ["--tables", options.tables] if options.tables else []
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        names = write_drives(folder, options.drives, options.seconds)
        tenth = names[: max(len(names) // 10, 1)]
        replay(folder, "drive", *tables)  # Leaves the tables and the kernels in the cache.
        few = replay(folder, *tenth, "--jobs", "1", *tables)
        one = replay(folder, "fleet", "--jobs", "1", *tables)
        two = replay(folder, "fleet", "--jobs", "2", *tables)
        with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
            dask = replay(folder, "fleet", "--scheduler", cluster.scheduler_address, *tables)

    print_header("Drives", "On", "Time", "Times as fast", "Peak memory of a process")
    print_row(len(tenth), "One core", f"{few.seconds:.1f} s", "", f"{few.memory:.0f} MB")
    for name, run in (("One core", one), ("Two cores", two), ("Two Dask workers", dask)):
        ratio, memory = one.seconds / run.seconds, "" if run is dask else f"{run.memory:.0f} MB"
        print_row(len(names), name, f"{run.seconds:.1f} s", f"{ratio:.2f}", memory)
    if not one.summary == two.summary == dask.summary:
        sys.exit("the summaries differ")
    print("\nThe three summaries are the same, byte for byte.")


if __name__ == "__main__":
    main()
