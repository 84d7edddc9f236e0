"""An active node never compiles, whichever parameter is changed, and among walls too."""

import os
import subprocess
import sys

import pytest

from hj_safety.ros.demo import private_network

PROGRAM = """
import sys
from hj_safety.ros.interfaces import require_interfaces
require_interfaces()
import rclpy
from hj_safety import Monitor
from hj_safety.jit.linking import Kernel
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.ros.subscriptions import SubscribedMonitor

rclpy.init()
SubscribedMonitor(rclpy.create_node("hj_safety"), settings_of({"tables": sys.argv[1]}))
from hj_safety.online.checker import shared_checker

late, compile = [], Kernel.compile
Kernel.compile = lambda self, types: late.append(self.__name__) or compile(self, types)
for parameters in ("road_traffic.yaml", "shield.yaml", {"predict_along_road": True}):
    monitor = Monitor(shared_checker(sys.argv[1]), parameters)
    for k in range(20):
        ego, lead = {"x": k, "y": 0, "speed": 20}, {"x": 35 + k / 10, "y": 0, "speed": 2}
        road = {"kind": "straight", "y_min": -2, "y_max": 5}
        monitor.step(k / 20, ego, [lead | {"length": 4, "width": 2}], road=road)
        monitor.control(k / 20, ego, 1.0, 0.0)

import plain_messages as plain
from scanned_room import ANGLES, cells, ranges_from
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.paths import shipped
from hj_safety.ros.region_grid import region_round_the_car

small_car = read_parameters(shipped("config") / "small_car.yaml") | {"require.scan": True}
too_late = list(late)
settings = settings_of(small_car | {"tables": sys.argv[1]})
monitor = SubscribedMonitor(rclpy.create_node("small_car"), settings)
late[:] = too_late
for start in (100, 105):  # It drives into the far wall, first with no map.
    for k in range(20):
        t, x = start + k / 10, 2 + 0.3 * k
        monitor.receive("odometry", plain.odometry(t, x, speed=3), plain.at(t))
        monitor.receive("scan", plain.laser_scan(t, ranges_from(x, ANGLES)), plain.at(t))
        answer = monitor.answer(plain.at(t))
        monitor.guide.guidance(answer, t, monitor.settings)
        if k == 0:
            region_round_the_car(answer.scene, monitor.checker)
    monitor.receive("grid", plain.grid(cells()), plain.at(t))
print(late)
"""


@pytest.mark.long
def test_configuring_with_the_defaults_loads_the_kernels_of_other_settings(tables_path):
    command, environment = (
        [sys.executable, "-c", PROGRAM, tables_path],
        os.environ | private_network() | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
    assert subprocess.check_output(command, env=environment, text=True).strip() == "[]"
