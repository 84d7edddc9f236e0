"""A new user's first minutes beside those of an earlier commit, in fresh clones with empty caches.

    python benchmarks/first_start.py COMMIT

It clones the last commit, so commit first. On an idle machine it takes a quarter of an hour.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from report import print_header, print_row

PROJECT = Path(__file__).parents[1]
CHECK = (".venv/bin/hj-safety", "check", "examples/van_ahead.yaml")
CHECKER = (".venv/bin/python", "-c", "import hj_safety; hj_safety.Checker()")
_WARM_STARTS = 7


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # of the largest process


def cost_of(command: tuple[str, ...], clone: Path, cache: str) -> Cost:
    """Runs it in the clone, with a cache of that name. Exits if it fails."""
    unset = ("HJ_SAFETY_TABLES", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    environment = {name: it for name, it in os.environ.items() if name not in unset} | {
        "HJ_SAFETY_CACHE": str(clone / cache),
        "ROS_LOG_DIR": str(clone / "log"),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
    }
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        process = subprocess.Popen(command, cwd=clone, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if status:
            log.seek(0)
            raise SystemExit(f"{' '.join(command)} failed in {clone.name}:\n{log.read()[-4000:]}")
    return Cost(seconds, usage.ru_maxrss / 1024)


def clone_of(commit: str, folder: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", PROJECT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", commit], cwd=folder, check=True)
    return folder


def compare(title: str, then: float, now: float) -> None:
    print_row(title, f"{then:.3g}", f"{now:.3g}", f"{now / then:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    parser.add_argument("--no-tests", action="store_true", help="leave out `make test`")
    options = parser.parse_args()
    steps = {
        "`make demo` (s)": (("make", "demo"), "demo-cache"),
        "`make test` after it (s)": (("make", "test"), "demo-cache"),
        "The first `check` (s)": (CHECK, "check-cache"),
    }
    with tempfile.TemporaryDirectory() as folder:
        commits = {"then": options.commit, "now": "HEAD"}
        clones = [clone_of(commit, Path(folder, name)) for name, commit in commits.items()]
        print_header("", options.commit, "Now", "Ratio")
        for title, (command, cache) in steps.items():
            if not (options.no_tests and "test" in command):
                compare(title, *(cost_of(command, it, cache).seconds for it in clones))
        for title, command in {"A later `check`": CHECK, "A later `Checker()`": CHECKER}.items():
            runs = [
                [cost_of(command, it, "check-cache") for it in clones] for _ in range(_WARM_STARTS)
            ]
            then, now = map(min, zip(*runs, strict=True))
            compare(f"{title} (s)", then.seconds, now.seconds)
            compare(f"{title} (MB)", then.megabytes, now.megabytes)


if __name__ == "__main__":
    main()
