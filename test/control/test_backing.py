"""Backing away, in a late car that shares no code with the product."""

import pytest
from backing_drives import BackingCar, back_up
from guarded_drives import at
from late_drives import AUTOWARE, Lateness, Other
from plain_drives import car
from plain_scenes import ONE_LANE

from hj_safety import InputError, Monitor
from hj_safety.control.command import Command
from hj_safety.control.guard import Guard
from hj_safety.model.vehicle import Ego
from hj_safety.monitor.guide import Guide
from hj_safety.monitor.prediction.lanes import LaneIndexes
from hj_safety.monitor.settings.parameters import settings_of

FILES = ["hj_safety.yaml", "road_traffic.yaml", "shield.yaml"]
BACKS = {"shield.reverse_speed": 1.2}


def backing(checker, others, seconds, file="shield.yaml", driver=lambda t: (1.5, 0.0), **more):
    model = {"vehicle.model": "single_track", "rate": 10.0}
    monitor = Monitor(checker, file, BACKS, model, AUTOWARE.declared())
    return back_up(BackingCar(AUTOWARE), driver, others, seconds, monitor, **more)


def causes(moments):
    return {it.cause for it in moments} - {None}


def test_it_is_off_by_default(checker):
    moments = back_up(BackingCar(Lateness()), lambda t: (1.0, 0.0), [], 1, Monitor(checker))
    assert (moments[-1].place, causes(moments)) == (0, {"input"})


def test_no_more_than_a_walking_pace_can_be_allowed(checker):
    with pytest.raises(InputError, match="shield.reverse_speed"):
        Monitor(checker, {"shield.reverse_speed": 5.0})


@pytest.mark.parametrize("file", FILES)
def test_a_car_backs_away_from_what_it_touches_at_no_more_than_the_pace(checker, file):
    moments = backing(checker, [Other("wall", 4.49 + 0j)], 6, file, road=ONE_LANE)
    assert moments[-1].place.real < -5
    assert 1.1 < max(-it.speed for it in moments) < 1.2 * 1.15
    assert moments[-1].speed == pytest.approx(-1.2, abs=0.02)
    assert causes(moments) == {"input"}
    moving = [it.status for it in moments[::4] if it.speed < -0.15]
    assert {it.result.verdict for it in moving} == {"unknown"}
    assert {it.action for it in moving} <= {"none", "warn"}


@pytest.mark.parametrize("file", FILES)
def test_it_stops_short_of_what_is_behind_and_does_not_creep(checker, file):
    moments = backing(checker, [Other("child", -7 + 0.6j, 0j, 0.3, 0.3)], 16, file)
    assert 0.2 < min(it.gap for it in moments) < 0.7
    assert abs(moments[-1].place - moments[-80].place) < 0.01
    assert moments[-1].cause == "child"


def test_it_is_never_unavoidable_while_it_reverses(checker):
    for given in ({}, BACKS):
        for speed in (-0.3, -1.0, -3.0):
            status = Monitor(checker, given).step(0, at(speed), [car(-4.4)])
            assert status.result.verdict == "unknown"
            assert (status.action == "stop") == (speed < (-2 if given else -0.75))


def test_the_nose_does_not_swing_into_a_neighbour(checker):
    neighbour = [Other("neighbour", 0 - 2.3j)]
    straight = backing(checker, neighbour, 7)
    assert straight[-1].place.real < -5
    assert "neighbour" not in causes(straight)
    turning = backing(checker, neighbour, 7, driver=lambda t: (1.5, 0.45))
    assert turning[-1].cause == "neighbour"
    assert min(it.gap for it in turning) > 0.15


def test_it_does_not_back_off_the_road(checker):
    moments = backing(checker, [], 12, driver=lambda t: (1.5, 0.3), road=ONE_LANE)
    assert (moments[-1].cause, moments[-1].speed) == ("road", 0)
    assert abs(moments[-1].place.imag) < 1.75 + 0.5 - 0.9


def test_it_waits_for_traffic_that_crosses_behind_and_then_goes(checker):
    moments = backing(checker, [Other("crossing", -5.5 + 32j, -8j)], 10)
    assert "crossing" in causes(moments)
    assert min(it.gap for it in moments) > 0.15
    assert moments[-1].place.real < -5


def test_it_backs_away_from_who_comes_at_its_nose_and_not_towards_who_comes_from_behind(checker):
    assert backing(checker, [Other("ahead", 7 + 0j, -0.8 + 0j)], 5)[-1].gap > 2
    assert backing(checker, [Other("behind", -20 + 0j, 3 + 0j)], 4)[-1].place.real > -0.05


def test_a_car_that_drives_forwards_is_stopped_before_it_reverses(checker):
    monitor = Monitor(checker, BACKS)
    monitor.step(0, at(5), [])
    assert monitor.control(0, at(5), 1.0, 0.0, reverse=True) == (-4, 0)
    assert monitor.intervention == ("input", "the car must stand before it reverses")


@pytest.mark.parametrize("accel", [0.0, 0.01, -0.1])
def test_a_car_that_rolls_back_in_a_forward_gear_is_guarded_too(checker, accel):
    monitor = Monitor(checker, BACKS)
    monitor.step(0, at(-1), [car(-30)])
    assert monitor.control(0, at(-1), accel, 0.0) == (accel, 0)
    monitor.step(0.1, at(-1), [car(-4.8)])
    assert monitor.control(0.1, at(-1), accel, 0.0)[0] < -3
    assert monitor.intervention.cause == "0"


def test_a_fault_stops_a_car_that_backs_at_once(checker):
    monitor = Monitor(checker, BACKS)
    monitor.step(0, at(-1), [])
    assert monitor.control(1, at(-1), 0.0, 0.0, reverse=True) == (-8, 0)


def test_a_forward_command_is_not_taken_for_a_backward_one(checker):
    monitor = Monitor(checker, BACKS)
    monitor.step(0, at(-1.3), [])
    assert monitor.control(0, at(-1.3), 3.0, 0.0) == (3, 0)


@pytest.mark.parametrize("given", [{}, BACKS])
def test_braking_in_the_wrong_gear_is_not_lessened(checker, given):
    monitor = Monitor(checker, given)
    monitor.step(0, at(5), [])
    assert monitor.control(0, at(5), -8.0, 0.0, reverse=True) == (-8, 0)


def test_what_is_lost_just_behind_the_bumper_stays(checker):
    monitor, child = Monitor(checker, "shield.yaml", BACKS), {"x": -2.7, "y": 0, "radius": 0.2}
    for tick in range(50):
        monitor.step(tick / 10, at(0), [child] * (tick < 10))
        accel, _ = monitor.control(tick / 10, at(0), 1.0, 0.0, reverse=True)
    assert accel < 0


def test_a_speed_is_tested_even_if_its_acceleration_is_none(checker):
    """As a vehicle would read it that follows the speed alone."""
    settings, status = settings_of(BACKS), Monitor(checker, BACKS).step(0, at(0), [car(-4.7)])
    guard = Guard(settings.scene.vehicle)
    guard.take(Guide(LaneIndexes(), settings).guidance(status, 0.0, settings))
    ruling = guard.rule(0.0, Ego(**at(0)), Command(0.0, 0.0, reverse=True, speed=1.0), 2.0)
    assert (ruling.cause, ruling.command.speed) == ("0", 0)
