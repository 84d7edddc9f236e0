"""Times the replay of the example drive, and measures its memory for a bag ten times as long.

    python benchmarks/bags.py

Each replay is the whole command in a process of its own, with its start-up.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from report import print_header, print_row

from hj_safety.evaluation.bags.example import LAP, RATE, write_example


def replay(seconds: float, options: list[str]) -> tuple[float, float]:
    """The processor time in s, and the peak of resident memory in MB."""
    with TemporaryDirectory() as folder:
        write_example(Path(folder), seconds)
        command = [sys.executable, "-m", "hj_safety", "replay", f"{folder}/drive", *options]
        command += ["--map", f"{folder}/map.osm", "--params", f"{folder}/params.yaml"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("the replay failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=LAP, help="of the shorter bag")
    parser.add_argument("--tables")
    options = parser.parse_args()
    tables = ["--tables", options.tables] if options.tables else []
    replay(1, tables)  # Leaves the tables and the compiled kernels in the cache.
    runs = {it: replay(it, tables) for it in (options.seconds, 10 * options.seconds)}
    print_header(f"Bag at {RATE} Hz, s", "Replay, s", "Times real time", "Peak memory, MB")
    for seconds, (spent, memory) in runs.items():
        print_row(f"{seconds:g}", f"{spent:.1f}", f"{seconds / spent:.1f}", f"{memory:.0f}")
    (_, short), (_, long) = runs.values()
    print(f"\nTen times the bag takes {long / short:.2f} times the memory.")


if __name__ == "__main__":
    main()
