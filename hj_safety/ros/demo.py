"""Runs the node and the gate against the simulator, apart from any other ROS system."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.machine import available_cores
from hj_safety.paths import cache_directory, default_tables, shipped
from hj_safety.plots.files import require_plot_path
from hj_safety.ros.interfaces import require_interfaces, require_ros
from hj_safety.startup.compiling import compiling
from hj_safety.startup.features import ANSWERS, DRIVER, MONITOR, REGION
from hj_safety.tables.generation import read_classes, update_database
from hj_safety.tables.progress import Reporter

SCENE = "cut_out.yaml"
PARAMETER_FILES = "road_traffic.yaml", "vehicles/car.yaml"
# The car sees only what is in its line of sight, and each place with an error of 5 cm.
CONDITIONS = {"tracker": True, "noise": 0.05, "duration": 4.5}
FEATURES = (*ANSWERS, REGION, *MONITOR, DRIVER)  # Its own tables have no game.


def demo_drive() -> dict[str, object]:
    """The simulator's parameters.

    Whole paths keep it from taking files of the same names in the working folder.
    A comma would split such a path, so there the names must do.
    """
    config = Path() if "," in str(shipped("config")) else shipped("config")
    files = ",".join(str(config / name) for name in PARAMETER_FILES)
    return {"scenario": shipped("examples") / SCENE, "params": files, "gate": True, **CONDITIONS}


def demo_tables(reporter: Reporter | None = None) -> Path:
    """The default database if there is one, and else a small one that covers the demo's scene."""
    if default_tables().exists():
        return default_tables()
    path, classes = cache_directory() / "demo.h5", read_classes(shipped("lookup") / "ahead.yaml")
    return update_database(path, classes, reporter or Reporter(shown=False), measure=False)


def prepare() -> None:
    """Do what the demo needs that takes no ROS. The Makefile installs ROS meanwhile.

    If that fails, the demo tries again and says why.
    """
    with (
        suppress(InputError, KeyboardInterrupt),
        Reporter(shown=True) as reporter,
        compiling(FEATURES, reporter, available_cores()),
    ):
        demo_tables(reporter)
        # Their first import takes seconds, for bytecode and for matplotlib's list of fonts.
        import_module("hj_safety.plots.simulation")
        import_module("hj_safety.simulation.plant")
        import_module("hj_safety.simulation.loop")


def private_network() -> dict[str, str]:
    """Environment variables that keep DDS on this machine, in a domain that is not the default."""
    # Humble knows only this variable, and later distributions warn of it.
    humble = {"ROS_LOCALHOST_ONLY": "1"} if os.environ.get("ROS_DISTRO") == "humble" else {}
    return humble | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DOMAIN_ID": str(20 + os.getpid() % 80),
    }


def ros_arguments(namespace: str, **parameters: object) -> list[str]:
    """Arguments that put a node, and its /clock, in a namespace of their own."""
    arguments = ["--ros-args", "-r", f"__ns:=/{namespace}", "-r", f"/clock:=/{namespace}/clock"]
    for name, value in parameters.items():
        arguments += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False, default=str)}"]
    return arguments


def stop(*processes: subprocess.Popen) -> None:
    for process in processes:
        process.send_signal(signal.SIGINT)  # It does nothing to one that has ended.
    for process in processes:
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def run_demo(plot: Path) -> int:
    """Returns the simulator's exit status: 0 unless the car collided."""
    require_plot_path(plot)
    require_ros()
    # So that the processes are stopped on this signal too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Reporter(shown=True) as reporter, compiling(FEATURES, reporter, available_cores()):
        require_interfaces(reporter)
        tables, namespace = demo_tables(reporter), f"demo_{os.getpid()}"
    print("Starting the node, the gate and the simulator.", file=sys.stderr)

    def start(*arguments: str) -> subprocess.Popen:
        environment = os.environ | private_network()
        return subprocess.Popen([sys.executable, "-m", *arguments], env=environment)

    settings = ros_arguments(namespace, tables=tables, use_sim_time=True)
    node = start("hj_safety", "node", *settings, "--log-level", "warn")
    settings = ros_arguments(namespace, use_sim_time=True)
    gate = start("hj_safety", "gate", *settings, "--log-level", "warn")
    settings = ros_arguments(namespace, **demo_drive(), plot=plot)
    simulator = start("hj_safety.ros.programs.simulator", *settings)
    try:
        while simulator.poll() is None:
            for name, process in (("node", node), ("gate", gate)):
                if process.poll() is not None:
                    raise InputError(f"the {name} ended early, with status {process.returncode}")
            time.sleep(0.05)
        return simulator.returncode
    finally:
        stop(simulator, gate, node)
