"""A program written against a release still runs: Python names, flags, messages and parameters."""

import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from command_line import COMMAND
from typer.main import get_command

from hj_safety.cli import app
from hj_safety.paths import shipped

HERE = Path(__file__).parent
RELEASES = ("0.1.0", "8dcde4a", "6d0b2a3")
DEFAULTS = dict.fromkeys(RELEASES, "config/hj_safety.yaml") | {"0.1.0": "defaults.yaml"}

# Whether each takes a value (=) is part of the promise.
FIRST_FLAGS = {
    "check": "--tables= --json --plot= --fastest --tables-only",
    "solve": "-o= --output= --json --plot= --scheme= --runge-kutta= --at-horizon --corners "
    "--epsilon=",
    "paper": "-o= --output= --quick",
    "generate": "-o= --output= --jobs= --scheduler=",
    "info": "--measure",
    "replay": "--ego= --horizon= --tables= --json --plot= --export=",
    "schema": "--class",
    "simulate": "--tables= --json --plot= --duration= --noise= --latency= --seed= "
    "--reaction-time= --safety-margin=",
    "demo": "--plot=",
    "node": "",
}
SECOND_FLAGS = FIRST_FLAGS | {
    "replay": FIRST_FLAGS["replay"] + " --params= --map= --odometry= --obstacles= --route= "
    "--road= --steering= --acceleration= --by-stamps --tracker --at=",
    "simulate": FIRST_FLAGS["simulate"] + " --params= --plant=",
    "example": "",
}
THIRD_FLAGS = SECOND_FLAGS | {
    "replay": SECOND_FLAGS["replay"] + " --twist= --base-frame= --csv= --mcap= --summary= "
    "--report= --compare= --jobs= --scheduler=",
    "simulate": SECOND_FLAGS["simulate"] + " --tracker",
    "gate": "",
}
FLAGS = {"0.1.0": FIRST_FLAGS, "8dcde4a": SECOND_FLAGS, "6d0b2a3": THIRD_FLAGS}


@pytest.mark.long
@pytest.mark.parametrize("release", RELEASES)
def test_the_python_program_runs(release, tables_path, tmp_path):
    runpy.run_path(str(HERE / release / "program.py"))["main"](tables_path, tmp_path)


@pytest.mark.parametrize(("release", "name"), [(it, name) for it in RELEASES for name in FLAGS[it]])
def test_every_flag_is_still_taken_and_none_has_become_required(release, name):
    options = [it for it in get_command(app).commands[name].params if it.opts[0].startswith("-")]
    flags = {flag + "=" * (not it.is_flag) for it in options for flag in it.opts}
    assert flags >= set(FLAGS[release][name].split())
    assert not any(it.required for it in options)


def declarations(path):
    """For each part of an interface, its fields in order, and its constants."""
    for part in path.read_text(encoding="utf-8").split("\n---"):
        lines = [words for line in part.splitlines() if (words := line.partition("#")[0].split())]
        constants = [it for it in lines if "=" in "".join(it[1:])]
        yield [it for it in lines if it not in constants], {"".join(it) for it in constants}


@pytest.mark.parametrize(
    "old", sorted(HERE.glob("*/[ms][sr][gv]/*")), ids=lambda it: str(it.relative_to(HERE))
)
def test_a_message_only_gains_fields_at_its_end(old):
    new = shipped(old.parent.name) / old.name
    for (fields, constants), now in zip(declarations(old), declarations(new), strict=True):
        assert now[0][: len(fields)] == fields
        assert now[1] >= constants


def flattened(values, prefix=""):
    for key, value in values.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def parameters_in(path):
    (node,) = yaml.safe_load(path.read_text(encoding="utf-8")).values()
    return dict(flattened(node["ros__parameters"]))


@pytest.mark.parametrize("release", RELEASES)
def test_the_shipped_parameter_file_keeps_every_default(release):
    now = parameters_in(shipped("config") / "hj_safety.yaml")
    old = parameters_in(HERE / release / DEFAULTS[release])
    assert {name: now.get(name) for name in old} == old


@pytest.mark.long
@pytest.mark.parametrize("release", RELEASES)
def test_the_ros_program_runs_against_a_node_with_its_parameter_file(release, tables_path):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from hj_safety.ros.demo import private_network, ros_arguments, stop
    from hj_safety.ros.interfaces import require_interfaces

    require_interfaces()
    namespace, environment = (
        f"released_{RELEASES.index(release)}_{os.getpid()}",
        os.environ | private_network(),
    )
    file = HERE / release / "parameters.yaml"
    arguments = [*ros_arguments(namespace, tables=tables_path), "--params-file", str(file)]
    node = subprocess.Popen([*COMMAND, "node", *arguments], env=environment)
    try:
        client = [sys.executable, HERE / release / "client.py", namespace, *parameters_in(file)]
        printed = subprocess.check_output(client, env=environment)
    finally:
        stop(node)
    assert json.loads(printed) == parameters_in(file)
