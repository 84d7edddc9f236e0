"""Motions in closed form that an envelope must contain."""

import numpy as np

from hj_safety import Scene
from hj_safety.model.vehicles.car import ENVELOPE
from hj_safety.model.vehicles.dispatch import fill_envelope
from hj_safety.model.world import build_world


def test_power_does_not_limit_the_acceleration_from_rest():
    vehicle = {"model": "single_track", "max_power": 0.001, "max_jerk": 30}
    world = build_world(Scene(ego={"x": 0, "y": 0, "speed": 0}, vehicle=vehicle))
    envelope = np.zeros(2, ENVELOPE)
    envelope["t"] = 0.0, 0.01
    accel = 30 * 0.01
    speed = accel * 0.01 / 2
    assert accel * speed < 0.001
    assert fill_envelope(world.car, world.start, envelope)
    assert envelope["throttle"][1] >= accel
    assert envelope["fastest"][1] >= speed
