"""A fault gives a firm stop where the road is clear, and the hardest where it may not be."""

import math

import pytest
from guarded_drives import CYCLE, POINT, at, moved
from plain_drives import car
from plain_scenes import ONE_LANE

from hj_safety import Monitor


def stopped_by(fault, checker, others, speed=20, file="road_traffic.yaml"):
    """The accelerations from the fault until the car stands, and where it stands."""
    monitor, ego, accels = Monitor(checker, file, POINT), at(speed), []
    for k in range(5):
        moved_on = [it | {"x": it["x"] + (k - 4) / 10 * it["velocity"][0]} for it in others]
        monitor.step((k - 4) / 10, ego | {"x": (k - 4) / 10 * speed}, moved_on, road=ONE_LANE)
    monitor.control(t := 0.0, ego, 0.0, 0.0)
    while ego["speed"] > 0:
        if fault == "stop":
            monitor.step(t, ego, [{"x": 1}])
        state = {} if fault == "no state" and t > 0 else ego
        given = monitor.control(t, state, math.nan if fault == "no command" else 0.0, 0.0)
        accels += [given[0]] * bool(monitor.intervention)
        ego, t = moved(ego, *given), t + CYCLE
    return accels, ego["x"]


@pytest.mark.parametrize("file", ["hj_safety.yaml", "road_traffic.yaml", "shield.yaml"])
@pytest.mark.parametrize("fault", ["silence", "stop", "no command"])
def test_a_clear_road_gives_half_of_the_brakes(checker, fault, file):
    accels, _ = stopped_by(fault, checker, [car(150)], file=file)
    assert set(accels[:-1]) == {-4}
    accels, _ = stopped_by(fault, checker, [car(-30, speed=20)], file=file)
    assert set(accels[:80]) == {-4}


@pytest.mark.parametrize("its_speed", [0, 20], ids=["stands", "drives on"])
def test_it_stops_short_of_where_someone_was_last_seen(checker, its_speed):
    accels, x = stopped_by("stop", checker, [car(45, speed=its_speed)])
    assert accels[0] == -8
    assert x < 45 - 4.5
    assert accels == sorted(accels[:-1]) + accels[-1:]


def test_a_car_that_is_not_measured_gets_the_hardest_stop(checker):
    assert set(stopped_by("no state", checker, [])[0]) == {-8}


def test_a_road_that_was_clear_long_ago_is_not_known(checker):
    monitor = Monitor(checker)
    monitor.step(0, at(20), [])
    assert monitor.control(60, at(20) | {"x": 1200.0}, 0.0, 0.0) == (-8, 0)


def test_a_driver_who_brakes_harder_is_not_made_to_brake_less(checker):
    monitor = Monitor(checker)
    monitor.step(0, at(20), [])
    assert [monitor.control(1, at(20), it, 0.0)[0] for it in (-2, -7, -50)] == [-4, -7, -8]


@pytest.mark.parametrize("file", ["autoware.yaml", "shield.yaml"])
def test_braking_beyond_what_is_sure_goes_through_up_to_the_grip(checker, file):
    monitor = Monitor(checker, file, {"vehicle.max_brake": 4.0})
    monitor.step(0, at(15), [car(60)], road=ONE_LANE)
    assert (monitor.control(0, at(15), -5.0, 0.0), monitor.intervention) == ((-5, 0), None)
    assert monitor.control(0.1, at(15), -50.0, 0.0) == (-8, 0)
