"""The action is for the course that the driver steers."""

import math

import numpy as np
import pytest
from plain_drives import car
from plain_scenes import TWO_LANES

from hj_safety import Monitor

ROUTE = [[-50, 3], [400, 3]]


def actions(checker, ego_at, obstacle, seconds, **keys):
    monitor = Monitor(checker, "road_traffic.yaml")
    times = np.arange(0, seconds, 0.1)
    return [monitor.step(t, ego_at(t), [obstacle], road=TWO_LANES, **keys).action for t in times]


def straight_on(t):
    return {"x": 10 * t, "y": 0, "speed": 10}


def test_beside_its_route_the_car_is_warned_of_what_is_in_its_real_way(checker):
    beside = actions(checker, straight_on, car(45), 3.5, route=ROUTE)
    assert beside == actions(checker, straight_on, car(45), 3.5)
    assert beside.index("escape") - beside.index("warn") >= 4


def test_beside_its_route_it_is_not_warned_of_what_is_on_the_route(checker):
    assert set(actions(checker, straight_on, car(45, 3), 5, route=ROUTE)) == {"none"}


def test_a_car_on_its_route_is_not_taken_off_it_by_a_yaw_that_is_wrong(checker):
    def askew(t):
        return straight_on(t) | {"yaw": 0.17}

    assert set(actions(checker, askew, car(30, 3), 4, route=[[-50, 0], [400, 0]])) == {"none"}


def test_on_its_way_to_the_route_that_counts(checker):
    def joining(t):
        return {"x": 10 * t, "y": 0.5 + 1.8 * t, "yaw": 0.178, "speed": 10.16}

    assert "escape" in actions(checker, joining, car(22, 3), 1.2, route=ROUTE)


@pytest.mark.parametrize(("route", "x"), [(None, 42), ([[-50, 0], [400, 0]], 48)])
def test_a_lane_that_the_driver_is_leaving_starts_no_escape(checker, route, x):
    """A route counts until the car has begun to leave it."""

    def changing(t):
        phase = math.pi * min(t / 2.5, 1)
        sideways, turning = 2.2 * math.sin(phase), 2.76 * math.cos(phase) * (t < 2.5)
        state = {"x": 20 * t, "y": 1.75 * (1 - math.cos(phase)), "yaw": sideways / 20}
        return state | {"speed": math.hypot(20, sideways), "yaw_rate": turning / 20}

    assert "escape" not in actions(checker, changing, car(x), 2.5, route=route)
    assert "escape" in actions(checker, lambda t: straight_on(2 * t) | {"speed": 20}, car(x), 1)
