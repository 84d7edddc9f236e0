"""Runs one program on an earlier commit and on this working tree, to time them in turn."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hj_safety.paths import cache_directory

PROJECT = Path(__file__).parents[1]

Worker = subprocess.Popen[str]


@contextmanager
def workers(commit: str, program: str) -> Iterator[tuple[Worker, Worker]]:
    """The earlier and the present one. Each is given a place for its own tables as its argument."""
    name = subprocess.check_output(["git", "rev-parse", "--short", commit], cwd=PROJECT, text=True)
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=PROJECT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        with (
            _worker(Path(folder), program, f"tables-{name.strip()}.h5") as then,
            _worker(PROJECT, program, "test-tables.h5") as now,
        ):
            yield then, now


def _worker(source: Path, program: str, tables: str) -> Worker:
    command = [sys.executable, "-c", program, str(cache_directory() / tables)]
    environment, pipe = os.environ | {"PYTHONPATH": str(source)}, subprocess.PIPE
    return subprocess.Popen(
        command, cwd=source, env=environment, stdin=pipe, stdout=pipe, text=True
    )
