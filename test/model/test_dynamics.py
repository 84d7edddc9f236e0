"""What each model's object says of it, against the motion that its kernels give."""

import math
import subprocess
import sys
from typing import get_args

import numpy as np
import pytest

from hj_safety import Scene
from hj_safety.model.motion import POINT
from hj_safety.model.vehicle import Vehicle
from hj_safety.model.vehicles import DYNAMICS
from hj_safety.model.vehicles.dispatch import held_controls, step
from hj_safety.model.world import build_world

CURVATURE = 0.02  # 1/m


def after_a_held_turn(vehicle, speed):
    """The state after 2 s, from a start that gives only its yaw rate."""
    ego = {"x": 0, "y": 0, "speed": speed, "yaw_rate": speed * CURVATURE}
    world = build_world(Scene(ego=ego, vehicle=vehicle))
    points = np.zeros(101, POINT)
    points[0] = world.start
    points["t"] = np.linspace(0, 2, len(points))
    for point, after in zip(points, points[1:], strict=False):
        point["long_control"], point["lat_control"] = held_controls(world.car, point)
        step(world.car, point, after)
    return points[-1]


def test_a_vehicle_can_name_each_model_and_no_other():
    assert tuple(DYNAMICS) == get_args(Vehicle.model_fields["model"].annotation)


@pytest.mark.parametrize("model", DYNAMICS)
@pytest.mark.parametrize("speed", [3.0, 15.0])
def test_a_held_turn_has_the_steady_angles(model, speed):
    vehicle = Vehicle(model=model)
    end = after_a_held_turn(vehicle, speed)
    angles = vehicle.dynamics.steady_angles(np.array(speed), np.array(CURVATURE))
    assert tuple(angles) == vehicle.dynamics.angles
    assert end["turn"] == pytest.approx(speed * CURVATURE)
    for name in ("steer", "slip"):
        assert end[name] == pytest.approx(angles.get(name, 0.0))


@pytest.mark.parametrize("model", DYNAMICS)
def test_the_pivot_does_not_move_sideways_in_a_slow_turn(model):
    vehicle, speed = Vehicle(model=model), 0.6
    end = after_a_held_turn(vehicle, speed)
    sideways = speed * math.sin(end["slip"]) - vehicle.dynamics.pivot() * end["turn"]
    assert sideways == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("model", DYNAMICS)
def test_steering_and_curvature_are_inverses(model):
    dynamics = Vehicle(model=model).dynamics
    assert dynamics.curvature_for(dynamics.steer_for(0.15)) == pytest.approx(0.15)


def test_the_types_of_a_scene_do_not_load_numba():
    program = "import sys, hj_safety.model.scene; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
