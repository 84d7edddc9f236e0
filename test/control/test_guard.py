"""`Monitor.control`: what goes through, what never does, the takeover and the handing back."""

import math

import numpy as np
import pytest
from guarded_drives import (
    CYCLE,
    POINT,
    WHEELBASE,
    at,
    coasting,
    escapes_in,
    flooring,
    guarded,
    moved,
)
from plain_drives import car
from plain_scenes import ONE_LANE, TWO_LANES

from hj_safety import Monitor
from hj_safety.control import choice
from hj_safety.control.command import Command
from hj_safety.control.guard import Guard
from hj_safety.model.vehicle import Ego, Vehicle

BEND = {"kind": "curve", "r_inner": 58.25, "r_outer": 61.75}
IN_THE_BEND = {"x": 0.0, "y": -60.0, "yaw": 0.0, "speed": 15.0, "yaw_rate": 0.25}


@pytest.mark.parametrize("file", ["hj_safety.yaml", "road_traffic.yaml", "shield.yaml"])
def test_a_safe_command_goes_through_untouched(checker, file):
    random, monitor = np.random.default_rng(0), Monitor(checker, file)
    monitor.step(0, at(20), [car(150, speed=20)], road=TWO_LANES)
    for t in np.arange(0, 0.3, 0.01):
        wanted = random.uniform(-8, 3), random.uniform(-0.003, 0.003)
        assert monitor.control(t, at(20), *wanted) == wanted


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, None, "1", True, [0.0], 2**1024])
def test_a_command_that_is_no_number_brakes(checker, bad):
    monitor = Monitor(checker)
    monitor.step(0, at(20), [], road=ONE_LANE)
    assert monitor.control(0, at(20), bad, 0.0) == (-4, 0)
    assert monitor.control(0.01, at(20), 1.0, bad) == (-4, 0)


@pytest.mark.parametrize(
    ("speed", "wanted", "given"),
    [
        (20, (50, 0), (3, 0)),
        (20, (-50, 0), (-8, 0)),
        (1, (0, -2), (0, -math.atan(WHEELBASE / 5))),
        (6, (0, 2), (0, math.atan(WHEELBASE / 6))),
        (20, (0, 0.3), (0, math.atan(WHEELBASE * 8 / 20**2))),
    ],
    ids=["throttle", "brakes", "lock", "yaw rate", "grip"],
)
def test_a_command_is_cut_to_the_cars_limits(checker, speed, wanted, given):
    monitor = Monitor(checker)
    monitor.step(0, at(speed), [])
    assert monitor.control(0, at(speed), *wanted) == pytest.approx(given)


def test_it_brakes_before_the_first_step_and_for_a_bad_time(checker):
    monitor = Monitor(checker)
    beside_the_turn = math.sqrt(8**2 - (20**2 * 0.01 / WHEELBASE) ** 2)
    assert monitor.control(0, at(20), 1.0, 0.01) == pytest.approx(
        (-beside_the_turn, 0.01), rel=1e-4
    )
    monitor.step(1, at(20), [])
    assert monitor.control(1, at(20), 1.0, 0.0) == (1, 0)
    assert monitor.control(math.nan, at(20), 1.0, 0.0)[0] == -8
    assert monitor.control(-50, at(20), 1.0, 0.0)[0] == -8


@pytest.mark.parametrize("file", ["hj_safety.yaml", "shield.yaml"])
def test_a_time_in_nanoseconds_brakes(checker, file):
    monitor = Monitor(checker, file)
    monitor.step(0, at(20), [], road=ONE_LANE)
    assert monitor.control(1.79e18, at(20), 1.0, 0.0) == (-8, 0)


def test_the_guard_brakes_if_its_own_command_is_not_finite(monkeypatch):
    monkeypatch.setattr(choice, "stop", lambda *given: choice.Outcome(0, 0, math.nan, 0.0, False))
    ruling = Guard(Vehicle(model="single_track")).rule(0.0, Ego(**at(20)), Command(1.0, 0.001))
    assert ruling.command == Command(-8, 0.001)
    assert "own command" in ruling.reason


@pytest.mark.parametrize("fault", ["silence", "stop", "no command", "no state"])
def test_a_fault_stops_the_car_in_its_lane(checker, fault):
    monitor, ego, radii = Monitor(checker), IN_THE_BEND, []
    monitor.step(0, ego, [], road=BEND)
    for count in range(190):
        t, has_failed = count * CYCLE, count >= 2
        if count % 4 == 0 and count and fault != "silence":
            monitor.step(t, ego, [{"x": 1}] if fault == "stop" else [])
        # Whatever the driver wants after the fault must not count.
        steer = math.atan(WHEELBASE / 60) * (1 if t < 0.6 else -1)
        accel = math.nan if has_failed and fault == "no command" else 0.0
        state = {} if has_failed and fault == "no state" else ego
        ego = moved(ego, *monitor.control(t, state, accel, steer))
        radii.append(math.hypot(ego["x"], ego["y"]))
    assert ego["speed"] == 0
    assert radii == pytest.approx([60] * len(radii), abs=0.15)


@pytest.mark.parametrize("wheelbase", [WHEELBASE, 1.15 * WHEELBASE])
def test_a_swerve_is_followed_by_a_car_that_is_not_quite_the_model(checker, wheelbase):
    parameters = {"safety_margin": 0.3}
    moments = guarded(
        checker,
        at(30),
        coasting,
        lambda t: [car(70)],
        4,
        parameters,
        road=TWO_LANES,
        wheelbase=wheelbase,
    )
    abreast = [it.ego["y"] for it in moments if abs(it.ego["x"] - 70) < 4.5]
    assert min(abreast) > 1.8 + 0.2
    assert max(it.ego["y"] for it in moments) < 5.25 - 0.9


def test_a_stop_in_the_middle_of_a_swerve_brakes_along_it(checker):
    def others_at(t):
        return [car(70) if t < 1.45 else {"x": 1}]

    moments = guarded(checker, at(30), coasting, others_at, 7, road=TWO_LANES)
    assert [it.status.action for it in moments[56:64:4]] == ["escape", "stop"]
    assert min(it.ego["y"] for it in moments if abs(it.ego["x"] - 70) < 4.5) > 1.8
    assert moments[-1].ego["speed"] == 0


@pytest.mark.parametrize("delay", [0.0, 0.3])
def test_the_reaction_time_is_spent_once_whether_or_not_the_brakes_are_that_late(checker, delay):
    monitor = Monitor(checker, "road_traffic.yaml", POINT, {"vehicle.reaction_time": 0.3})
    ego, on_their_way = at(20), [(0.0, 0.0)] * round(delay / CYCLE)
    for count in range(240):
        if count % 2 == 0:
            monitor.step(count * CYCLE, ego, [car(60)], road=ONE_LANE)
        on_their_way.append(monitor.control(count * CYCLE, ego, 0.0, 0.0))
        ego = moved(ego, *on_their_way.pop(0))
    assert 0.2 < 60 - 4.5 - ego["x"] < 6


def test_a_driver_who_brakes_harder_than_the_escape_keeps_the_car(checker):
    def driver(t, ego):
        return (-7.9 if ego["x"] > 28 else 0.0), 0.0

    parameters = "road_traffic.yaml", {"action.escape": 0.6}
    moments = guarded(checker, at(20), driver, lambda t: [car(65)], 3, *parameters)
    escaping = [it for it in moments if it.status.action == "escape" and it.ego["speed"] > 1]
    braking = [it for it in escaping if it.wanted[0] < 0]
    assert escaping[0].given[0] < escaping[0].wanted[0] == 0
    assert len(braking) > 10
    assert all(it.given == it.wanted for it in braking)


def test_a_driver_who_goes_on_flooring_it_is_not_handed_the_car(checker):
    lead = lambda t: [car(40 + 10 * t, speed=10)]  # noqa: E731
    moments = guarded(checker, at(20), flooring, lead, 15, "road_traffic.yaml")
    assert escapes_in(moments) == 1
    assert moments[-1].ego["speed"] == pytest.approx(10, abs=0.3)
    assert min(40 + 10 * it.t - it.ego["x"] for it in moments) > 4.5 + 0.2


def test_the_car_is_handed_back_smoothly_once_the_danger_has_gone(checker):
    moments = guarded(
        checker, at(15), flooring, lambda t: [car(35)] * (t < 1.3), 5, "road_traffic.yaml"
    )
    last = max(k for k, it in enumerate(moments) if it.given[0] <= -5)
    accels = [it.given[0] for it in moments[last:]]
    assert 0 <= np.diff(accels).min() <= np.diff(accels).max() <= (2 + 8) * CYCLE / 0.5 + 1e-9
    assert moments[-1].given == (2, 0)


def test_the_limits_hold_a_trusted_driver_only_after_a_takeover(checker):
    for file, is_free in (("road_traffic.yaml", True), ("shield.yaml", False)):
        monitor = Monitor(checker, file, POINT)
        monitor.step(0, at(20), [car(7, speed=20)], road=ONE_LANE)
        assert (monitor.control(0, at(20), 1.0, 0.0) == (1, 0)) == is_free


def test_an_escape_that_something_new_blocks_is_given_up_for_the_fallback(checker):
    wall = {"x": 105, "y": 1.75, "length": 1, "width": 12}
    moments = guarded(
        checker, at(30), coasting, lambda t: [car(70)] + [wall] * (t > 1.75), 4.5, road=TWO_LANES
    )
    assert min(it.ego["y"] for it in moments if abs(it.ego["x"] - 70) < 4.5) > 1.8
    assert moments[-1].ego["x"] > 90
    assert max(it.ego["speed"] for it in moments if it.ego["x"] > 100 or it is moments[-1]) < 20


@pytest.mark.parametrize("jump", [{"yaw": 1.0}, {"x": 30.0, "y": -20.0, "yaw": -2.0}])
def test_a_pose_that_jumps_does_not_steer_the_stop(checker, jump):
    monitor, ego, radii = Monitor(checker, "road_traffic.yaml", POINT), IN_THE_BEND, []
    for count in range(220):
        t = count * CYCLE
        told = ego | {key: ego[key] + it for key, it in jump.items() if count > 41}
        if count % 4 == 0 and count <= 44:
            status = monitor.step(t, told, [], road=BEND)
        ego = moved(ego, *monitor.control(t, told, 0.0, math.atan(WHEELBASE / 60)))
        radii.append(math.hypot(ego["x"], ego["y"]))
    assert (status.action, ego["speed"]) == ("stop", 0)
    assert radii == pytest.approx([60] * len(radii), abs=0.15)


def test_a_pose_that_jumped_counts_once_the_monitor_accepts_it(checker):
    monitor = Monitor(checker)
    monitor.step(0, at(0), [])
    for t in np.arange(0, 5, 0.1):
        ego = at(0, y=50.0 * (t > 0)) | {"yaw": 1.0 * (t > 0)}
        monitor.step(t, ego, [])
        given = monitor.control(t, ego, 0.0, 0.0)
    assert given == (0, 0)
    assert monitor.control(5, ego, math.nan, 0.0) == pytest.approx((-8, 0), abs=1e-6)


def test_a_stop_brakes_though_the_car_is_behind_the_last_lane(checker):
    monitor = Monitor(checker)
    monitor.step(0, at(20), [])
    assert monitor.control(0, at(20), 0.0, 0.0) == (0, 0)
    assert monitor.control(5, at(20) | {"x": -50.0}, 0.0, 0.0) == (-4, 0)


def test_a_trusted_driver_does_not_creep_into_an_obstacle(checker):
    def creeping(t, ego):
        return 2 * (0.08 - ego["speed"]), 0.0

    moments = guarded(checker, at(0.08), creeping, lambda t: [car(5.0)], 10, "road_traffic.yaml")
    assert moments[-1].ego["x"] < 0.5
