"""The kernels' compiler, and their cache: what it is named for, and where it cannot be written."""

import ast
import errno
import os
import shutil
import subprocess
import sys

import pytest

from hj_safety.jit import cache, turns
from hj_safety.paths import PACKAGE

MODULES = {
    "limits.py": "FACTOR = 2\n",
    "unrelated.py": "FACTOR = 2\n",
    "inner/__init__.py": "from ..limits import (\n    FACTOR as SCALE,  # a remark (aside)\n)\n",
    "kernels.py": "from hj_safety.inner import SCALE\nfrom hj_safety.jit import kernel\n\n"
    "@kernel()\ndef scaled(x):\n    return SCALE * x\n",
}
PROGRAM = "from hj_safety.kernels import scaled; print(scaled(1), len(scaled.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    """A package of the same name, with the real cache and one kernel."""
    folder = tmp_path / "here" / "hj_safety"
    (folder / "inner").mkdir(parents=True)
    for name, text in (MODULES | {"__init__.py": "", "calls.py": CALLS}).items():
        (folder / name).write_text(text)
    shutil.copytree(PACKAGE / "jit", folder / "jit")
    for name in ("machine.py", "paths.py"):
        shutil.copy(PACKAGE / name, folder)
    return folder


def run(package, folder):
    """The kernel's result, whether it came from the cache, and the standard error."""
    environment = os.environ | {"HJ_SAFETY_CACHE": str(folder)}
    command = [sys.executable, "-B", "-c", PROGRAM]
    done = subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, text=True, check=True
    )
    result, hits = map(int, done.stdout.split())
    return result, bool(hits), done.stderr


@pytest.mark.long
def test_only_a_change_to_what_a_kernel_imports_compiles_it_again(package, tmp_path):
    assert run(package, tmp_path / "cache") == (2, False, "")
    (package / "unrelated.py").write_text("FACTOR = 5\n")
    moved = shutil.copytree(package, tmp_path / "there" / "hj_safety", copy_function=shutil.copy)
    assert run(moved, tmp_path / "cache") == (2, True, "")
    (moved / "limits.py").write_text("FACTOR = 3\n")
    assert run(moved, tmp_path / "cache") == (3, False, "")


def test_a_cache_that_cannot_be_written_costs_only_a_warning(package, tmp_path):
    (tmp_path / "file").touch()
    result, _, errors = run(package, tmp_path / "file" / "cache")
    assert result == 2
    assert "HJ_SAFETY_CACHE" in errors
    assert len(errors.splitlines()) == 1


def test_the_imports_found_are_those_that_pythons_own_parser_finds():
    for file in PACKAGE.rglob("*.py"):
        parts = file.relative_to(PACKAGE.parent).with_suffix("").parts
        module = ".".join(parts).removesuffix(".__init__")
        expected = set()
        for statement in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(statement, ast.Import):
                expected |= {it.name for it in statement.names}
            elif isinstance(statement, ast.ImportFrom):
                inner = [f"{statement.module}.{it.name}" for it in statement.names]
                expected |= {it if cache._file_of(it) else statement.module for it in inner}
        assert cache._imports(module) == set(filter(cache._file_of, expected)), module


CALLS = """
import math
import numpy as np
from hj_safety.jit import kernel, linking

@kernel()
def is_odd(x):
    return math.isnan(x)

@kernel(fastmath=True)
def careless(x):
    return is_odd(x)

@kernel()
def careful(x):
    return is_odd(x)

@kernel(allocates=True)
def refused(x):
    raise ValueError("negative", x)

@kernel(allocates=True)
def relayed(x):
    refused(x)

@kernel()
def times(x, factor):
    return factor * x

@kernel(allocates=True)
def multiples(x):
    return np.array([times(x, 2), times(x, 3)])

translations = []
linking.on_translation.append(lambda: translations.append(1))
"""


def output_of(program, package, folder):
    command = [sys.executable, "-B", "-c", f"from hj_safety.calls import *\n{program}"]
    environment = os.environ | {"HJ_SAFETY_CACHE": str(folder)}
    return subprocess.Popen(
        command, cwd=package.parent, env=environment, stdout=subprocess.PIPE, text=True
    )


def test_a_kernel_does_not_take_the_options_of_its_first_caller(package, tmp_path):
    """With numba's own compiler, the test for NaN would be compiled away for both callers."""
    program = "careless(1.0); print(careful(math.nan), is_odd(math.nan))"
    assert output_of(program, package, tmp_path).communicate()[0].split() == ["True", "True"]


def test_a_kernel_is_translated_once_for_all_constants_and_for_python(package, tmp_path):
    program = "print(*multiples(1.5), len(times.overloads), times(1.5, 4), len(translations))"
    printed = output_of(program, package, tmp_path).communicate()[0]
    assert printed.split() == ["3.0", "4.5", "0", "6.0", "2"]


@pytest.mark.long
def test_an_inner_kernels_exception_reaches_python_also_from_the_cache(package, tmp_path):
    program = (
        "try: relayed(-1.0)\nexcept ValueError as error: print(*error.args, len(translations))"
    )
    assert output_of(program, package, tmp_path).communicate()[0].split() == [
        "negative",
        "-1.0",
        "2",
    ]
    assert output_of(program, package, tmp_path).communicate()[0].split() == [
        "negative",
        "-1.0",
        "0",
    ]


def test_a_plain_numba_function_may_call_a_kernel_that_calls_others(package, tmp_path):
    program = "import numba; print(numba.njit(lambda x: multiples(x).sum())(2.0))"
    assert output_of(program, package, tmp_path).communicate()[0].strip() == "10.0"


@pytest.mark.long
def test_of_processes_that_need_a_kernel_at_once_only_one_compiles_it(package, tmp_path):
    program = "print(multiples(1.0).sum(), len(translations))"
    processes = [output_of(program, package, tmp_path) for _ in range(3)]
    assert sorted(it.communicate()[0].strip() for it in processes) == ["5.0 0", "5.0 0", "5.0 2"]


def test_a_turn_that_cannot_be_had_is_gone_without(tmp_path, monkeypatch):
    fcntl, lock, entered = pytest.importorskip("fcntl"), tmp_path / "kernel.lock", []
    monkeypatch.setattr(turns, "PATIENCE", 0.1)
    with turns.turn_at(lock), lock.open() as other:
        with pytest.raises(BlockingIOError):
            fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with turns.turn_at(lock):
            entered.append("behind a holder that never ends")

    def no_locks(file, operation):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    monkeypatch.setattr(turns, "PATIENCE", 1e9)
    with turns.turn_at(lock):
        entered.append("with no locks")
    assert len(entered) == 2
