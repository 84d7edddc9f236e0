"""The story that the demo tells, without ROS. `test_simulator.py` runs the demo itself."""

import numpy as np
import pytest

from hj_safety.io.scenes import load_scene
from hj_safety.model.motion import SPEED, T, X, Y
from hj_safety.ros.demo import CONDITIONS, demo_drive
from hj_safety.simulation.loop import simulate
from hj_safety.simulation.parameters import case_of, parameters_in
from hj_safety.simulation.run import Conditions


@pytest.fixture(scope="module")
def case():
    drive = demo_drive()
    return case_of(load_scene(drive["scenario"]), parameters_in(drive["params"].split(",")))


def test_the_demo_has_the_recommended_parameters_and_the_late_car(case):
    assert case.parameters.items() >= parameters_in(["road_traffic.yaml"]).items()
    assert case.parameters.items() >= parameters_in(["vehicles/car.yaml"]).items()
    assert (case.scene.vehicle.model, case.scene.vehicle.steer_lag) == ("single_track", 0.15)


@pytest.mark.parametrize("seed", range(3))
def test_the_car_steers_where_braking_cannot_help(case, checker, seed):
    """Over DDS a message may come a step late, so the escape must bear a latency too."""
    run = simulate(case, checker, Conditions(**CONDITIONS, seed=seed, latency=0.05 * seed))
    car, stalled, course = case.scene.vehicle, case.scene.obstacles[-1], run.trajectory
    first_seen = next(it.seen_at for it in run.answers if it.result.time_to_collision is not None)
    x, speed = (np.interp(first_seen, course[:, T], course[:, it]) for it in (X, SPEED))
    gap = stalled.x - x - (stalled.length + car.length) / 2
    assert gap < speed**2 / (2 * car.max_brake)
    assert run.least_clearance > 2 * case.scene.safety_margin
    assert course[-1, X] > stalled.x
    assert course[-1, Y] == pytest.approx(case.scene.ego.y, abs=0.85)  # within its lane again
