"""The action under road_traffic.yaml: quiet where a driver needs no help, and still in time."""

import math

import numpy as np
import pytest
from plain_drives import ROUTE, car, first, initials, lane, obeyed, steady, watched
from plain_scenes import ONE_LANE, TWO_LANES

from hj_safety import Monitor


def braking(speed, deceleration):
    def state(t):
        t = min(t, speed / deceleration)
        return {"x": (speed - deceleration * t / 2) * t, "y": 0, "speed": speed - deceleration * t}

    return state


@pytest.mark.parametrize("speed", [5, 14, 23, 33])
def test_it_brakes_first_and_no_harder_than_needed(checker, speed):
    stalled = 4.5 + speed * 2 + speed**2 / 16
    ego = steady(speed)(0)
    statuses, states = obeyed(checker, ego, lambda t: [car(stalled)], 8, road=TWO_LANES)
    assert initials(statuses).index("w") < initials(statuses).index("e")
    assert max(abs(it["y"]) for it in states) < 0.01
    assert states[-1]["speed"] == 0
    assert 0.2 < stalled - 4.5 - states[-1]["x"] < 0.2 * speed + 1
    if speed < 10:
        assert min(it.get("accel", 0) for it in states) > -7


def test_too_late_to_brake_it_swerves_unless_only_braking_is_allowed(checker):
    def status(*parameters):
        return watched(checker, steady(25), lambda t: [car(32)], 0, *parameters, road=TWO_LANES)[0]

    assert status().result.trajectory[:, 2].max() > 2
    braking_only = status({"action.manoeuvres": "brake_only"})
    assert (braking_only.action, braking_only.result.verdict) == ("escape", "unknown")
    assert "A swerve would" in braking_only.result.reason
    assert abs(braking_only.result.trajectory[:, 2]).max() < 0.01


@pytest.mark.parametrize("oncoming", [3.5, -3.5])
def test_a_swerve_enters_an_oncoming_lane_only_if_nothing_else_is_left(checker, oncoming):
    lanes = [lane((-99, y), (400, y)) for y in (0, -oncoming)] + [
        lane((400, oncoming), (-99, oncoming))
    ]
    road = {"kind": "straight", "y_min": -5.25, "y_max": 5.25, "lanes": lanes}
    stalled = car(36, -0.05 * oncoming)

    def farthest(*others):
        early = {"action.escape": 0.6}
        (status,) = watched(checker, steady(25), lambda t: others, 0, early, road=road)
        y = status.result.trajectory[:, 2]
        return y[abs(y).argmax()]

    assert farthest(stalled) * oncoming < 0
    assert farthest(stalled, car(36, -oncoming)) * oncoming > 0


def test_a_planned_stop_is_no_threat_and_a_driver_who_lets_go_is_caught(checker):
    queue = [car(4.5 + 14**2 / 5 + 2)]
    assert set(initials(watched(checker, braking(14, 2.5), lambda t: queue, 6))) == {"n"}

    def lets_go(t):
        state = braking(14, 2.5)(min(t, 3))
        return state | {"x": state["x"] + state["speed"] * max(t - 3, 0)}

    assert first(watched(checker, lets_go, lambda t: queue, 4.5)).result.verdict == "avoidable"


def test_the_planner_s_speeds_end_a_warning_but_do_not_delay_an_escape(checker):
    x = np.arange(-10.0, 80.0)
    plan = {"route": np.c_[x, 0 * x], "speeds": np.sqrt(np.clip(2 * 3 * (52 - x), 0, 144))}
    unplanned = initials(watched(checker, steady(12), lambda t: [car(60)], 3.8))
    planned = initials(watched(checker, steady(12), lambda t: [car(60)], 3.8, **plan))
    assert planned.index("e") == unplanned.index("e")
    assert planned.count("w") < unplanned.count("w")


@pytest.mark.parametrize("from_the_side", [False, True])
def test_a_standing_car_stays_where_it_is(checker, from_the_side):
    def other(t):
        return [car(0, -20 + 4 * t, 4, math.pi / 2) if from_the_side else car(-20 + 4 * t, speed=4)]

    statuses = watched(checker, steady(0), other, 3.8, {"traffic": "as_predicted"}, road=None)
    assert initials(statuses).endswith("ww")
    assert "e" not in initials(statuses)


def test_a_margin_shapes_an_escape_and_does_not_start_one(checker):
    assert set(initials(watched(checker, steady(10), lambda t: [car(20, 1.92)], 3))) == {"n"}
    escape = first(watched(checker, steady(10), lambda t: [car(30)], 2))
    assert escape.result.clearance >= escape.scene.safety_margin == 0.2


def test_the_route_holds_during_an_escape_and_after_it(checker):
    monitor, wide = Monitor(checker, "road_traffic.yaml"), TWO_LANES | {"y_max": 20}
    aside = {"x": 40, "y": 6, "speed": 25}
    assert monitor.step(0, steady(25)(0), [car(32)], wide, ROUTE).action == "escape"
    assert monitor.step(1.6, aside, []).scene.route is not None
    assert monitor.step(20, aside | {"x": 500}, []).scene.route is None


@pytest.mark.parametrize("with_lanes", [False, True])
def test_the_run_on_past_a_route_s_end_starts_nothing(checker, with_lanes):
    def arc(radius, angles):
        return np.c_[radius * np.sin(angles), 40 - radius * np.cos(angles)].tolist()

    road = {"kind": "curve", "r_inner": 38.25, "r_outer": 41.75, "pose": {"y": 40}}
    road["lanes"] = [lane(*arc(40, np.linspace(-1, 3, 80)))] * with_lanes
    ((x, y),) = arc(43.4, [0.62])

    def ego(t):
        ((x, y),) = arc(40, [0.25 * t])
        return {"x": x, "y": y, "yaw": 0.25 * t, "speed": 10, "yaw_rate": 0.25}

    route, parked = arc(40, np.linspace(0, 0.3, 7)), [car(x, y, yaw=0.62)]
    assert set(initials(watched(checker, ego, lambda t: parked, 2, road=road, route=route))) == {
        "n"
    }


def test_an_obstacle_past_a_route_s_end_still_counts(checker):
    statuses = watched(checker, steady(20), lambda t: [car(60)], 1.5, route=[[-5, 0], [40, 0]])
    assert first(statuses).result.verdict == "avoidable"


@pytest.mark.parametrize("pitch", [0.0, 0.12, -0.12])
def test_a_slope_changes_what_the_brakes_can_do(checker, pitch):
    point = {"vehicle.model": "point"}
    status = watched(
        checker, lambda t: steady(27)(t) | {"pitch": pitch}, lambda t: [car(100)], 0, point
    )[0]
    brake = 8 * math.cos(pitch) - 9.81 * max(math.sin(pitch), 0)
    assert 0 <= (95.5 - 27**2 / (2 * brake)) / 27 - status.result.time_to_brake < 0.1


@pytest.mark.parametrize(("gap", "verdict"), [(43, "unknown"), (35, "unavoidable")])
def test_uphill_nothing_is_unavoidable_that_gravity_may_prevent(checker, gap, verdict):
    ego, point = {"x": 0, "y": 0, "speed": 27, "pitch": -0.12}, {"vehicle.model": "point"}
    wall = [car(gap + 4.5, width=9)]
    assert watched(checker, lambda t: ego, lambda t: wall, 0, point)[0].result.verdict == verdict


@pytest.mark.parametrize(("lasts", "expected"), [(0.15, "ns"), (9, "nse")])
def test_a_pose_that_jumps_is_bad_input_until_it_stays(checker, lasts, expected):
    def ego(t):
        return steady(14)(t) | {"y": 1.6 * (0.95 < t < 1 + lasts)}

    assert set(initials(watched(checker, ego, lambda t: [], 2, road=ONE_LANE))) == set(expected)


def test_a_heading_that_jumps_at_speed_starts_no_escape_from_the_roads_edge(checker):
    def ego(t):
        return steady(25)(t) | {"yaw": 0.2 * (0.95 < t < 1.25)}

    assert set(initials(watched(checker, ego, lambda t: [], 1.5, road=ONE_LANE))) <= set("nws")


def braking_from(speed, brake):
    def ego_at(t):
        return {
            "x": speed * t - brake * t**2 / 2,
            "y": 0,
            "speed": speed - brake * t,
            "accel": -brake,
        }

    return ego_at


@pytest.mark.parametrize("gap", [8, 14])
def test_a_driver_who_brakes_firmly_is_not_made_to_drive_on_for_a_car_behind(checker, gap):
    half_in_the_lane = lambda t: [car(-gap + 15 * t, 1.3, 15)]  # noqa: E731
    statuses = watched(checker, braking_from(15, 7), half_in_the_lane, 0.9, road=TWO_LANES)
    assert "e" not in initials(statuses)
    assert statuses[-1].action == "warn"


def test_a_car_behind_does_not_hide_that_the_driver_brakes_too_little(checker):
    def others_at(t):
        return [car(-6 + 15 * t, 1.3, 15, id="behind"), car(27, id="stalled")]

    escape = first(watched(checker, braking_from(15, 3), others_at, 0.9))
    assert escape.cause == "stalled"
