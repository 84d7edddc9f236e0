"""Measures how the memory of `hj-safety analyse` grows with the number of logs.

    python benchmarks/analysis_fleet.py

Each run is the whole command in one process of its own, with a report, on copies of the shipped
logs. Half of them end in a collision. The memory is that process's peak.
"""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from report import print_header, print_row

from hj_safety.paths import shipped

LOGS = shipped("examples") / "logs"


def analyse(count: int, tables: list[str]) -> tuple[int, float, float]:
    """The number of findings, the peak memory in MB, and the CPU time in s."""
    runs = sorted(LOGS.glob("runs/*.csv"))
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "runs").mkdir()
        for k in range(count):
            shutil.copyfile(runs[k % len(runs)], folder / "runs" / f"{k:05}.csv")
        command = [sys.executable, "-m", "hj_safety", "analyse", "runs", "--jobs", "1", *tables]
        command += ["--map", str(LOGS / "road.xodr"), "--json", "--report", "report.html"]
        with (folder / "out.txt").open("w") as out, (folder / "log.txt").open("w") as log:
            process = subprocess.Popen(command, cwd=folder, stdout=out, stderr=log)
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"the analysis failed:\n{(folder / 'log.txt').read_text()}")
        findings = len((folder / "out.txt").read_text().splitlines())
    unit = 1 if sys.platform == "darwin" else 1024
    return findings, usage.ru_maxrss * unit / 1e6, usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--logs", type=int, nargs="+", default=[40, 400])
    parser.add_argument("--tables", type=os.path.abspath)
    options = parser.parse_args()
    tables = ["--tables", options.tables] if options.tables else []
    analyse(4, tables)  # Leaves the tables and the kernels in the cache.
    print_header("Logs", "Findings", "Peak memory", "CPU time")
    for count in options.logs:
        findings, memory, seconds = analyse(count, tables)
        print_row(f"{count:,}", f"{findings:,}", f"{memory:.0f} MB", f"{seconds:.1f} s")


if __name__ == "__main__":
    main()
