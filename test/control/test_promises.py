"""The promises of the command, on a late car that shares no code with the product."""

import cmath
import math

import numpy as np
import pytest
from guarded_drives import CYCLE, at, flooring, guarded
from late_drives import AUTOWARE, Car, Lateness, Other, drive, following
from plain_drives import car, lane
from plain_scenes import ONE_LANE, TWO_LANES

from hj_safety import Monitor, Scene
from hj_safety.monitor.off_the_road import room_to_return

FILES = ["road_traffic.yaml", "shield.yaml"]
LATE = Lateness(0.15, 0.1, 0.15, 0.1)
LANE = [-50 + 0j, 900 + 0j]
TWO_WAYS = TWO_LANES | {"lanes": [lane((-99, 0), (900, 0)), lane((900, 3.5), (-99, 3.5))]}


def monitor_of(checker, file, late=LATE, factor=1.0, *more):
    return Monitor(checker, file, {"rate": 10.0}, late.declared(factor) if factor else {}, *more)


def changed(record):
    return [it for it in record.moments if it.given != it.wanted]


def circle(radius):
    return (-1j * radius * np.exp(1j * np.linspace(-0.2, 2.5, 200))).tolist()


@pytest.mark.parametrize("factor", [1.0, 0.5, 1.5, None], ids=["right", "half", "more", "left out"])
@pytest.mark.parametrize(("radius", "speed"), [(60, 15), (200, 27)])
def test_late_steering_holds_its_lane_in_a_stop(checker, radius, speed, factor):
    road = {"kind": "curve", "r_inner": radius - 1.75, "r_outer": radius + 1.75}
    record = drive(
        Car(-1j * radius, speed, AUTOWARE, 1 / radius),
        following(circle(radius), speed),
        [],
        9,
        monitor_of(checker, FILES[0], AUTOWARE, factor),
        road=road,
        blind_from=0.3,
    )
    assert record.moments[-1].speed == pytest.approx(0, abs=1e-6)
    assert record.off_the_road < -0.2
    assert {it.cause for it in changed(record)} == {"input"}


@pytest.mark.parametrize("has_driver", [True, False])
def test_a_stop_with_no_road_keeps_its_curvature(checker, has_driver):
    def driver(t, car):
        return (0.0, 2.579 / 60) if has_driver or t < 0.2 else (math.nan, math.nan)

    monitor = monitor_of(checker, FILES[0])
    record = drive(Car(-60j, 14, LATE, 1 / 60), driver, [], 5, monitor, blind_from=0.2)
    assert record.moments[-1].speed == pytest.approx(0, abs=1e-6)
    assert max(abs(abs(it.place) - 60) for it in record.moments) < 0.6


@pytest.mark.parametrize("road", [None, ONE_LANE])
def test_a_fault_leaves_the_wheels_of_a_standing_car_turned(checker, road):
    monitor, ego = Monitor(checker, FILES[0]), at(0) | {"steer": 0.3}
    monitor.step(0, ego, [], road=road)
    given = [monitor.control(t, ego, 0.0, 0.3) for t in np.arange(0, 2, CYCLE)]
    assert given[-1] == (-8, 0.3)
    assert {it[1] for it in given} == {0.3}


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("factor", [1.0, 0.5, None])
def test_late_steering_holds_its_swerve(checker, file, factor):
    others = [Other("stalled", 95 + 0j, seen_from=1.2)]
    monitor = monitor_of(checker, file, LATE, factor, {"vehicle.reaction_time": 0.15})
    keys = {"road": TWO_LANES, "route": LANE}
    record = drive(Car(0j, 30, LATE), following(LANE, 30), others, 7, monitor, **keys)
    assert any(it.reason.startswith("swerving") for it in record.moments)
    assert record.clearance > 0.2
    assert record.off_the_road < 0.3


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("seed", range(3))
def test_a_stop_that_works_is_not_given_up_for_a_swerve(checker, file, seed):
    others = [Other("walker", 60 - 2.7j, 0.65j, 0.5, 0.5)]
    keys = {"road": TWO_LANES, "route": LANE, "noise": 0.05, "seed": seed}
    monitor = monitor_of(checker, file)
    record = drive(Car(0j, 14, LATE), following(LANE, 14), others, 5.5, monitor, **keys)
    assert record.clearance > 0.3
    assert max(abs(it.place.imag) for it in record.moments) < 0.2
    assert {it.cause for it in changed(record)} == {"walker"}


@pytest.mark.parametrize("file", FILES)
def test_a_swerve_that_stops_working_gives_way_to_the_brakes_at_once(checker, file):
    def driven(*others):
        monitor = monitor_of(checker, file, LATE, 1.0, {"tracker.confirm": False})
        others = Other("stalled", 70 + 0j, seen_from=0.7), *others
        driver = following(LANE, 30, -1.0)
        return drive(Car(0j, 30, LATE), driver, others, 4, monitor, road=TWO_LANES, route=LANE)

    begun = next(it.t for it in driven().moments if it.reason.startswith("swerving"))
    blocked_at = math.ceil(10 * begun + 1) / 10 - 1e-6
    record = driven(Other("wall", 80 + 1.75j, 0j, 1.0, 12.0, seen_from=blocked_at))
    after = [it for it in record.moments if it.t > blocked_at]
    assert record.impact
    assert after[0].reason.startswith("no plan keeps clear")
    assert max(it.given[0] for it in after) <= -1
    assert np.mean([it.given[0] for it in after]) < -5


@pytest.mark.long
@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("pace", [4, 10])
def test_a_stop_is_no_escape_from_a_wrong_way_driver(checker, file, pace):
    others, monitor = [Other("ghost", 100 + 0j, complex(-pace))], monitor_of(checker, file)
    keys = {"road": TWO_LANES, "route": LANE}
    record = drive(Car(0j, 12, LATE), following(LANE, 12), others, 14, monitor, **keys)
    assert record.clearance > 0.25
    assert record.moments[-1].place.real > 100 - 14 * pace + 20


@pytest.mark.parametrize("file", FILES)
def test_with_no_escape_it_hits_no_harder_than_braking(checker, file):
    others = [Other("stalled", 20 + 0j)]
    bare = drive(Car(0j, 20, LATE), following(LANE, 0, -8.0), others, 3, None)
    monitor = monitor_of(checker, file)
    record = drive(Car(0j, 20, LATE), following(LANE, 20, 2.0), others, 3, monitor, road=ONE_LANE)
    assert 5 < record.impact <= bare.impact + 0.01


def overtaking(checker, file, lorry_at, returns_at, oncoming_at):
    out = [complex(x, 1.75 * (1 - math.cos(math.pi * x / 48))) for x in range(0, 49, 4)]
    back = [complex(returns_at + it.real, 3.5 - it.imag) for it in out]
    path, lorry = [-50 + 0j, *out, *back, 900 + 0j], Other("lorry", lorry_at + 0j, 12 + 0j, 12, 2.5)
    others, monitor = (
        [lorry, Other("oncoming", oncoming_at + 3.5j, -20 + 0j)],
        monitor_of(checker, file),
    )
    keys = {"road": TWO_WAYS, "route": path}
    return drive(Car(0j, 24, LATE), following(path, 24), others, 11, monitor, **keys)


@pytest.mark.parametrize("file", FILES)
def test_a_safe_overtake_is_finished(checker, file):
    record = overtaking(checker, file, 70, 180, 540)
    assert record.clearance > 1
    assert record.moments[-1].place.real > 70 + 12 * 11 + 20


def test_a_driver_who_is_held_back_and_then_cuts_in_too_soon_is_kept_off_the_lorry(checker):
    record = overtaking(checker, FILES[1], 42, 110, 390)
    assert changed(record)[0].cause == "lorry"
    assert record.clearance > 0.1


@pytest.mark.parametrize("file", FILES)
def test_a_driver_with_no_route_steers_round_a_parked_car(checker, file):
    path, parked = [-5, 0j, 2 + 1.5j, 5 + 3j, 200 + 3j], Other("parked", 8.8 - 0.6j)
    monitor = monitor_of(checker, file)
    record = drive(Car(0j, 0, LATE), following(path, 2), [parked], 10, monitor, road=TWO_WAYS)
    assert record.clearance > 0
    assert record.moments[-1].place.real > 14


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("y", [-1.3, -1.85, -3.5])
def test_a_car_crawls_back_from_beside_the_road(checker, file, y):
    path = [complex(-5, y), complex(1, y), 10 + 0j, 200 + 0j]
    monitor = monitor_of(checker, file)
    record = drive(Car(1j * y, 0, LATE), following(path, 4), [], 10, monitor, road=TWO_WAYS)
    assert record.moments[-1].place.real > 22
    assert record.moments[-1].action == "none"


@pytest.mark.parametrize(("yaw", "is_granted"), [(-0.1, True), (-1.0, False)])
def test_the_way_back_does_not_lead_far_over_the_edge_first(yaw, is_granted):
    nose = 2.25 * math.sin(yaw) - 0.9 * math.cos(yaw)
    ego = {"x": 0, "y": -2.2 - nose, "yaw": yaw, "speed": 0, "steer": 0.45}
    scene = Scene(ego=ego, vehicle={"model": "single_track"}, road=TWO_LANES, verge=0.5)
    assert (room_to_return(scene) > 0) == is_granted


@pytest.mark.long
def test_a_driver_is_not_let_crawl_off_the_road(checker):
    monitor, path = monitor_of(checker, FILES[1]), [-5 + 1j, 100 - 20j]
    record = drive(Car(0j, 1, LATE), following(path, 1), [], 20, monitor, road=ONE_LANE)
    assert 0 < record.off_the_road < 0.65
    assert {it.cause for it in changed(record)} == {"road"}


@pytest.mark.parametrize("file", FILES)
def test_a_car_that_rolls_back_first_climbs_its_hill(checker, file):
    late = Lateness(pedal_lag=0.4)
    monitor, car = monitor_of(checker, file, late), Car(0j, 0, late, slope=0.12 * 9.81)
    record = drive(car, following(LANE, 0, 2.2), [], 4, monitor, road=ONE_LANE)
    assert -0.3 < min(it.speed for it in record.moments) < -0.12
    assert not changed(record)
    assert car.speed > 2


def test_rolling_back_is_never_avoidable_and_reversing_still_stops(checker):
    rolling = Monitor(checker).step(0, at(-0.3), [])
    assert (rolling.action, rolling.result.verdict) == ("none", "unknown")
    assert Monitor(checker).step(0, at(-2), []).action == "stop"


SMALL = {"length": 0.5, "width": 0.3, "front_axle": 0.16, "rear_axle": 0.17, "cg_height": 0.07}
SMALL |= {
    "gyration_radius": 0.12,
    "min_turn_radius": 0.75,
    "max_yaw_rate": 4.0,
    "max_steer_rate": 3.0,
}


def test_a_small_car_pulls_away_near_full_lock(checker):
    monitor = Monitor(checker, FILES[0], {"vehicle": SMALL | {"reaction_time": 0.1}})
    ego = at(0.06) | {"yaw_rate": 0.06 / 0.8}
    assert monitor.step(0, ego, []).action == "none"
    assert monitor.control(0, ego, 0.5, 0.4) == (0.5, 0.4)


@pytest.mark.parametrize(("given", "gap"), [({}, 2 * 0.3 / 1.8), ({"shield.gap": 1.0}, 1.0)])
def test_the_default_gap_shrinks_with_the_vehicle(checker, given, gap):
    keys = {"vehicle": {"length": 0.5, "width": 0.3}, "safety_margin": 0.03}
    box = lambda t: [{"x": 4, "y": 0, "length": 0.5, "width": 0.5}]  # noqa: E731
    moments = guarded(checker, at(0), flooring, box, 4, FILES[1], keys, given)
    assert 4 - 0.5 - moments[-1].ego["x"] == pytest.approx(gap, abs=0.05)


def test_a_driver_who_presses_on_is_held_on_the_brakes_and_does_not_creep(checker):
    moments = guarded(checker, at(3), flooring, lambda t: [car(12)], 20, FILES[1])
    assert {it.given[0] for it in moments[-400:]} == {-8}
    assert 12 - 4.5 - moments[-1].ego["x"] == pytest.approx(2, abs=0.1)


def test_a_trusted_driver_who_presses_on_is_not_left_tailgating(checker):
    lead = lambda t: [car(25 + 8 * t, speed=8)]  # noqa: E731
    moments = guarded(checker, at(18), flooring, lead, 12, FILES[0])
    assert min(25 + 8 * it.t - 4.5 - it.ego["x"] for it in moments[-200:]) > 1.8


def test_each_changed_command_names_its_cause(checker):
    monitor, near = Monitor(checker, FILES[1]), car(14, speed=19) | {"id": "lead"}
    assert monitor.intervention is None
    status = monitor.step(0, at(20), [car(90, 3.5), near], road=TWO_LANES)
    assert monitor.control(0, at(20), 2.0, 0.0)[0] < 0
    assert (status.action, monitor.intervention.cause) == ("none", "lead")
    assert "obstacle lead" in monitor.intervention.reason
    assert monitor.control(0.01, at(20), -8.0, 0.0) == (-8, 0)
    assert monitor.intervention is None

    askew = at(20, y=-0.4) | {"yaw": -0.02}
    monitor = Monitor(checker, FILES[1])
    monitor.step(0, askew, [], road=TWO_LANES)
    monitor.control(0, askew, 0.0, -0.02)
    assert monitor.intervention.cause == "road"
    monitor.control(0.01, askew, math.nan, 0.0)
    assert monitor.intervention == ("input", "the driver's command is not finite")


@pytest.mark.parametrize("turn", [0.0, 2.0, math.pi])
def test_a_drive_far_from_the_origin_gets_the_same_commands(checker, turn):
    def commands(origin, turn):
        def pose(x):
            place = origin + cmath.rect(x, turn)
            return {"x": place.real, "y": place.imag, "yaw": turn}

        monitor, given = Monitor(checker, FILES[1]), []
        for t in np.arange(0, 1.5, 0.1):
            ego, road = pose(20 * t) | {"speed": 20}, ONE_LANE | {"pose": pose(0)}
            monitor.step(t, ego, [car(0) | pose(62)], road=road)
            given.append(monitor.control(t, ego, 0.0, 0.0))
        return np.array(given)

    at_the_origin = commands(0j, 0.0)
    assert at_the_origin[:, 0].min() < -3
    assert commands(5e5 + 4e6j, turn) == pytest.approx(at_the_origin, abs=1e-3)
