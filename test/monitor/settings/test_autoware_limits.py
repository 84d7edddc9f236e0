"""autoware.yaml promises no stop that Autoware's command gate would cut short."""

import numpy as np
import pytest

from hj_safety import Monitor

# From vehicle_cmd_gate.param.yaml in autoware_launch. The limit is on both acceleration, in m/s^2,
# and jerk, in m/s^3. It is linear between these speeds, and level beyond them.
SPEEDS, LIMITS = (20.0, 30.0), (5.0, 4.0)
DELAY = 0.05 + 0.03 + 0.1  # s: a status, a cycle of the controller, and the pedal's dead time
LAG, STEP = 0.1, 1e-3  # s
LANE = {"kind": "straight", "y_min": -1.75, "y_max": 1.75}


def stopping_distance(speed):
    """Of full braking that passes through Autoware's gate to its simulated sample vehicle."""
    distance, command, braking = speed * DELAY, 0.0, 0.0
    while speed > 0:
        limit = np.interp(speed, SPEEDS, LIMITS)
        command = min(command + limit * STEP, limit)
        braking += (command - braking) * STEP / LAG
        speed -= braking * STEP
        distance += speed * STEP
    return distance


def verdict(checker, speed, gap):
    car = {"x": gap + 4.5, "y": 0, "length": 4.5, "width": 1.8}
    monitor = Monitor(checker, "autoware.yaml", {"horizon": 10.0})
    return monitor.step(0.0, {"x": 0, "y": 0, "speed": speed}, [car], road=LANE).result.verdict


@pytest.mark.parametrize("speed", [5, 15, 25, 30, 35])
def test_what_is_avoidable_can_be_stopped_for(checker, speed):
    needed = stopping_distance(speed)
    assert verdict(checker, speed, needed) != "avoidable"
    assert verdict(checker, speed, 1.3 * needed + 1) == "avoidable"
