"""The tutorial's node, gate and mock stack, started by the commands on its page."""

import os
import shlex
import subprocess
from contextlib import contextmanager

import pytest
from manual import ROOT, blocks_of, environment_with, prepare_folder
from ros_peer import STARTING

from hj_safety.ros.demo import private_network, stop

pytestmark = pytest.mark.long

PAGE = ROOT / "docs" / "your-car.md"


def command_of(start):
    """It is moved into a namespace, since a real vehicle on this machine may obey /cmd_vel."""
    (block,) = (it for it in blocks_of(PAGE, "bash") if it.startswith(start))
    namespace = f"/tutorial_{os.getpid()}"
    words = shlex.split(block.replace("\\\n", "").replace(":=/", f":={namespace}/"))
    return [*words, "--ros-args", "-r", f"__ns:={namespace}"]


def test_the_mock_car_hits_the_van_unless_the_gate_acts(tables_path, tmp_path):
    prepare_folder(PAGE, tmp_path)
    where = {"env": environment_with(tables_path) | private_network(), "cwd": tmp_path}

    @contextmanager
    def running(command):
        process = subprocess.Popen(command, **where)
        try:
            yield
        finally:
            stop(process)

    def drive(*gate_arguments):
        with running([*command_of("hj-safety gate"), *gate_arguments]):
            mock = command_of("python examples/mock_stack.py")
            return subprocess.run(mock, capture_output=True, text=True, timeout=STARTING, **where)

    with running(command_of("hj-safety node")):
        guarded, unguarded = drive(), drive("-p", "report_only:=true")

    assert guarded.returncode == 0, guarded.stdout + guarded.stderr
    assert "holding the car back from obstacle van" in guarded.stdout
    assert "Guarded: the car stands" in guarded.stdout
    assert unguarded.returncode == 1
    assert "Not guarded: the car hits the van" in unguarded.stdout, unguarded.stderr
