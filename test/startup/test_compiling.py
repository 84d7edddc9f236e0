"""Features are compiled by other processes, and whatever befalls those costs only time."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

# Two features of a few small kernels each.
PROGRAM = """
import sys
from importlib import import_module
from hj_safety.jit import linking
from hj_safety.startup.compiling import compile_ahead
from hj_safety.startup.features import Feature

small = [Feature("hj_safety.monitor.tracking.path_rows", "compile_kernels", 4),
         Feature("hj_safety.monitor.messages.culling", "compile_kernels", 9)]
here = []
linking.on_translation.append(lambda: here.append(1))
{}
for it in small:
    getattr(import_module(it.module), it.warm_up)()
print(len(here))
"""


def start(cache, statement="compile_ahead(*small)"):
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM.format(statement)],
        env=os.environ | {"HJ_SAFETY_CACHE": str(cache)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def run(cache, statement="compile_ahead(*small)"):
    """How many kernels the program had to compile itself, and its standard error."""
    process = start(cache, statement)
    printed, errors = process.communicate()
    assert process.returncode == 0, errors
    return int(printed), errors


def test_workers_leave_nothing_to_compile_and_only_the_first_start_tells_of_it(tmp_path):
    compiled, errors = run(tmp_path)
    assert compiled == 0
    assert str(tmp_path) in errors
    assert "13/13" in errors
    assert run(tmp_path, "import subprocess; subprocess.Popen = None; compile_ahead(*small)") == (
        0,
        "",
    )


@pytest.mark.long
@pytest.mark.parametrize(
    "statement",
    [
        "sys.executable = '/no/such/python'; compile_ahead(*small)",
        "sys.executable = None; compile_ahead(*small)",
        "compile_ahead(small[0]._replace(warm_up='no_such_function'))",
    ],
)
def test_what_no_worker_compiles_the_program_does(tmp_path, statement):
    compiled, errors = run(tmp_path, statement)
    assert compiled > 0
    assert "Traceback" not in errors
    assert not list(tmp_path.rglob("*.compiled"))


@pytest.mark.long
def test_no_worker_is_started_for_a_cache_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    compiled, errors = run(
        tmp_path / "file", "import subprocess; subprocess.Popen = None; compile_ahead(*small)"
    )
    assert compiled > 0
    assert "HJ_SAFETY_CACHE" in errors


@pytest.mark.long
def test_progress_that_nobody_reads_any_more_costs_no_output(tmp_path):
    process = start(tmp_path)
    process.stderr.readline()
    process.stderr.close()
    assert process.stdout.read().strip() == "0"
    process.wait()


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.long
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_the_program(tmp_path, stop):
    statement = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from hj_safety.startup.features import ESCAPES; compile_ahead(ESCAPES)"
    )
    process = start(tmp_path, statement)
    while not list(tmp_path.rglob("*.nbc")):
        assert process.poll() is None
        time.sleep(0.05)
    (worker,) = psutil.Process(process.pid).children()
    process.send_signal(stop)
    process.communicate()
    while not has_ended(worker):
        time.sleep(0.1)
    assert not list(tmp_path.rglob("*.compiled")), "a worker went on to the end"
