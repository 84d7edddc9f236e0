"""What `shield.yaml` keeps a driver from, against closed forms."""

import math

import numpy as np
import pytest
from guarded_drives import at, coasting, escapes_in, flooring, guarded
from plain_drives import car, lane
from plain_scenes import TWO_LANES

SHIELD = "shield.yaml"
OPEN = {"kind": "straight", "y_min": -200, "y_max": 200}


def braking_lead(gap, speed, brakes_at, brake=6.0):
    def others_at(t):
        braked = min(max(t - brakes_at, 0.0), speed / brake)
        x = gap + 4.5 + speed * (min(t, brakes_at) + braked) - brake * braked**2 / 2
        accel = -brake * (0 < braked < speed / brake)
        return [car(x, speed=speed - brake * braked, accel=accel)]

    return others_at


@pytest.mark.parametrize("speed", [10, 25])
def test_it_follows_at_the_safe_distance_by_easing_off(checker, speed):
    # RSS's distance, for a response of 0.3 s, 85% of the car's brakes, and a lead that has 8 m/s².
    # The lead may have begun to brake at the last list, which is up to 0.075 s old.
    safe = 2 + speed * 0.375 + speed**2 / (2 * 0.85 * 8) - speed**2 / (2 * 8)
    others_at, hard = braking_lead(safe + 6, speed, math.inf), {"others.max_brake": 8}
    moments = guarded(checker, at(speed), flooring, others_at, 16, SHIELD, hard)
    assert others_at(moments[-1].t)[0]["x"] - 4.5 - moments[-1].ego["x"] == pytest.approx(
        safe, abs=0.3
    )
    assert min(it.given[0] for it in moments) > -2.5
    assert {it.status.action for it in moments} == {"none"}


@pytest.mark.parametrize("seed", range(4))
def test_a_lead_may_brake_at_any_time_and_no_escape_is_needed(checker, seed):
    random = np.random.default_rng(seed)
    speed, brakes_at = random.uniform(8, 28), random.uniform(0, 4)
    others_at = braking_lead(10 + speed / 2, speed, brakes_at)
    moments = guarded(checker, at(speed), flooring, others_at, brakes_at + speed / 6 + 2, SHIELD)
    assert min(others_at(it.t)[0]["x"] - 4.5 - it.ego["x"] for it in moments) > 1.8
    assert min(it.status.result.worst_case_margin for it in moments) > 0.3
    assert escapes_in(moments) == 0


def test_wider_bounds_on_others_keep_the_car_farther_from_a_neighbour(checker):
    def passes(**bounds):
        slower = lambda t: [car(40 + 15 * t, 3.5, 15)]  # noqa: E731
        moments = guarded(
            checker, at(20), coasting, slower, 9, SHIELD, {"others": bounds}, road=TWO_LANES
        )
        assert min(it.status.result.worst_case_margin for it in moments) > 0.2
        return moments[-1].ego["x"] > 40 + 15 * 9

    assert passes(max_swerve=0.0)
    assert not passes(max_swerve=3.0)


@pytest.mark.parametrize(("steer", "bound"), [(0.01, 3.5 - 1.8), (-0.01, -1.75 + 0.9)])
def test_steering_at_a_neighbour_or_the_edge_is_held_back(checker, steer, bound):
    beside = lambda t: [car(20 * t, 3.5, 20, length=16.0)]  # noqa: E731
    moments = guarded(
        checker, at(20), lambda t, ego: (0.0, steer), beside, 4, SHIELD, road=TWO_LANES
    )
    room = [(bound - it.ego["y"]) * math.copysign(1, steer) for it in moments]
    assert 0.2 < min(room) < 0.6
    assert moments[0].given == moments[0].wanted
    assert escapes_in(moments) == 0


def test_it_stops_short_of_the_near_lane_for_traffic_in_the_far_one(checker):
    def others_at(t):
        far = car(33.5, -28 + 8 * t, 8, math.pi / 2, length=12.0)
        return [far, car(30, 42 - 8 * t, 8, -math.pi / 2)]

    def driver(t, ego):
        return min(10 - ego["speed"], 2.0), 0.0

    moments = guarded(checker, at(10), driver, others_at, 10, SHIELD, road=OPEN)
    waiting = [it.ego["x"] + 2.25 for it in moments if it.ego["speed"] < 1]
    assert 26 < max(waiting, default=0) < 30 - 0.9
    assert moments[-1].ego["x"] > 38


def test_traffic_that_passes_well_before_or_after_is_not_waited_for(checker):
    def others_at(t):
        return [car(30, y + 8 * t, 8, math.pi / 2) for y in (-12, -40)]

    moments = guarded(checker, at(10), coasting, others_at, 5, SHIELD, road=OPEN)
    assert all(it.given == it.wanted for it in moments)


def test_a_ghost_in_one_list_does_not_brake(checker):
    def brakes(lists):
        others_at = lambda t: [car(40)] * (0.45 < t < 0.45 + 0.1 * lists)  # noqa: E731
        return any(
            it.given[0] < 0 for it in guarded(checker, at(20), coasting, others_at, 1, SHIELD)
        )

    assert (brakes(1), brakes(2)) == (False, True)


@pytest.mark.parametrize("has_exit", [False, True])
def test_it_stays_behind_a_neighbour_who_may_turn_off_across_it(checker, has_exit):
    lanes = [lane((-99, y), (30, y)) for y in (0, 3.5)] + [
        lane((30, y), (200, y)) for y in (0, 3.5)
    ]
    lanes += [lane((33, -2), (60, -30))] * has_exit
    overtaker = lambda t: [car(-6 + 12 * t, 3.5, 12)]  # noqa: E731
    road = OPEN | {"lanes": lanes}
    moments = guarded(checker, at(9), coasting, overtaker, 4, SHIELD, road=road)
    assert any(it.given != it.wanted for it in moments) == has_exit


def test_a_car_whose_nose_is_in_the_way_is_stopped_and_does_not_roll_farther_in(checker):
    # The nose starts 0.1 m from the other's path, which is within the margin.
    crossing = lambda t: [car(2.25 + 0.1 + 0.9, -24 + 8 * t, 8, math.pi / 2)]  # noqa: E731
    moments = guarded(checker, at(0.5), flooring, crossing, 3, SHIELD, road=OPEN)
    assert moments[-1].ego["x"] < 0.1


def test_a_car_whose_tail_is_in_the_way_may_speed_up_out_of_it(checker):
    crossing = lambda t: [car(-2.25, -8 + 8 * t, 8, math.pi / 2)]  # noqa: E731
    moments = guarded(checker, at(1.0), flooring, crossing, 0.5, SHIELD, road=OPEN)
    assert min(it.given[0] for it in moments) > 0


def first_change(checker, room, appears_at, driver=coasting):
    """At 20 m/s, after a car that stood in the next lane is suddenly seen in the way."""
    x = 20 * appears_at + 4.5 + room
    others_at = lambda t: [car(x, 3.5 * (t < appears_at - 0.01), id="van")]  # noqa: E731
    believing = {"tracker.confirm": False, "filter.jitter": 0.0}
    moments = guarded(
        checker, at(20), driver, others_at, appears_at + 3.5, SHIELD, believing, road=TWO_LANES
    )
    assert x - 4.5 - moments[-1].ego["x"] > 1.5
    return next((it.t - appears_at for it in moments if it.given != it.wanted), None)


# From 20 m/s the car stops in 25 m, and leaves a gap of 2. The reserve is 6 + 4.4 m on top.
@pytest.mark.parametrize(
    ("room", "appears_at", "waits"),
    [(35, 1.5, 0.1), (28, 1.5, 0.0), (35, 0.5, 0.0)],
    ids=["waiting costs only the reserve", "it costs the gap", "the driver is not yet known"],
)
def test_after_a_surprise_it_waits_for_one_list_if_it_can(checker, room, appears_at, waits):
    assert first_change(checker, room, appears_at) == pytest.approx(waits, abs=1e-6)


def test_a_driver_who_answers_a_surprise_within_that_time_keeps_the_car(checker):
    assert first_change(checker, 35, 1.5, lambda t, ego: (-8.0 * (t > 1.59), 0.0)) is None
