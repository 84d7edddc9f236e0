"""What the analysis says of a shield that knows only the past."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from collisions import (
    FAMILIES,
    TWO_LANES,
    Body,
    boxes_of,
    braking,
    collision_of,
    log_of,
    steady,
    track_of,
)

from hj_safety.analysis.encounters import encounters_in
from hj_safety.analysis.lead_up import LeadUp
from hj_safety.analysis.log_analysis import findings_in
from hj_safety.analysis.recorded_driver import RecordedDriver
from hj_safety.control.command import CYCLE
from hj_safety.model.roads import StraightRoad
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.simulation.quick_car import QuickCar

ONE_LANE = StraightRoad(y_min=-1.75, y_max=1.75)
CAR = Body(steady(0, 14))


def first_of(log, checker, values=None):
    return findings_in(log, "drive", checker, values or {}, with_playback=True)[0]


def runner(starts_at, pace=4.0):
    """Stands 2.2 m beside the car's centre line, and is hit in the middle of the lane at 5 s."""
    stands = min(pace * (5 - starts_at), 50)
    return Body(
        lambda t: 72.5 + 1j * (pace * np.maximum(t - starts_at, 0) - stands),
        0.5,
        0.5,
        yaw=np.pi / 2,
        kind="pedestrian",
    )


def test_what_foresight_avoids_the_past_may_not_show(checker):
    found = first_of(log_of(CAR, runner(starts_at=4.45), until=6, road=ONE_LANE), checker)
    assert found.last_brake < 1.2
    assert found.prevented is False
    assert found.shield_from < 0.55
    assert 5 < found.shield_impact_speed < found.impact_speed


def test_the_shield_does_not_see_through_a_lorry(checker):
    lorry = Body(steady(65.5 - 3.3j, 0), 12.0, 2.5, yaw=0.0, kind="truck")
    hedge = Body(steady(41 - 3.3j, 0), 37.0, 2.5, yaw=0.0, kind="static")
    in_sight = first_of(log_of(CAR, runner(0), until=6, road=ONE_LANE), checker)
    hidden = first_of(log_of(CAR, runner(0), lorry, hedge, until=6, road=ONE_LANE), checker)
    assert in_sight.prevented
    assert in_sight.shield_impact_speed is None
    assert hidden.last_brake == in_sight.last_brake
    assert hidden.prevented is False


def test_late_actuators_count(checker):
    log = log_of(CAR, runner(starts_at=4.3), until=6, road=ONE_LANE)
    late = {"vehicle.pedal_delay": 0.3, "vehicle.steer_delay": 0.3}
    prompt, slow = first_of(log, checker), first_of(log, checker, late)
    assert (prompt.shield_impact_speed or 0.0) + 1.5 < slow.shield_impact_speed


def test_what_comes_later_does_not_change_when_the_shield_steps_in(checker):
    """Two logs that agree until just before the contact."""
    stays = Body(steady(74.5, 0), yaw=0.0)
    shifts = Body(lambda t: 74.5 + 1j * np.clip(t - 4.5, 0, 0.4), yaw=0.0)
    one, other = (first_of(log_of(CAR, it, until=6), checker) for it in (stays, shifts))
    assert one.shield_from == other.shield_from


def test_a_follower_that_cannot_react_is_named_and_not_blamed(checker):
    log = log_of(CAR, Body(steady(74.5, 0), yaw=0.0), Body(steady(-12, 14)), until=5.2)
    found = first_of(replace(log, roads=((0.0, ONE_LANE),)), checker)
    assert found.prevented
    assert "Then 1, whose recording cannot brake" in found.reason


def test_to_be_hit_from_behind_is_not_prevented_by_standing_still(checker):
    standing, wall = Body(steady(0, 0), yaw=0.0), Body(steady(6, 0), yaw=0.0)
    found = first_of(
        log_of(standing, Body(steady(-54.5, 10)), wall, until=5.1, road=ONE_LANE), checker
    )
    assert (found.last_escape, found.prevented) == (None, False)
    assert found.shield_impact_speed == pytest.approx(10, abs=1)


@pytest.mark.long
def test_a_stop_in_the_way_of_an_oncoming_car_prevents_nothing(checker):
    found = first_of(log_of(CAR, Body(steady(104.5, -6)), until=5.1, road=ONE_LANE), checker)
    assert found.prevented is False


@pytest.mark.long
def test_a_swerve_past_one_car_into_the_next_prevents_nothing(checker):
    """The second pulls out from behind the first, and is met most of a second later."""
    second = Body(
        lambda t: 177.5 - 16 * t + 1.75j * (1 - np.cos(np.pi * np.clip((t - 5.2) / 2, 0, 1)))
    )
    log = log_of(Body(steady(0, 10)), Body(steady(160.5, -16)), second, until=12, road=TWO_LANES)
    found = first_of(log, checker)
    assert found.prevented is False
    assert "hits 1" in found.reason


def test_a_shield_that_was_slowing_for_something_else_is_said_to(checker):
    parked = Body(steady(55 + 1.95j, 0), yaw=0.0)
    log = log_of(CAR, runner(starts_at=4.45), parked, until=6, road=TWO_LANES)
    *_, found = findings_in(log, "drive", checker, {}, with_playback=False)
    assert found.prevented
    assert "first steps in for obstacle 1" in found.reason


def test_one_who_is_missing_for_a_moment_is_not_there_twice(checker):
    log = log_of(Body(steady(0, 20)), Body(steady(125.2, 0), yaw=0.0), until=10, road=TWO_LANES)
    tracks = log.others[0].between(0, 6.1), log.others[0].between(6.4, 10)
    assert first_of(replace(log, others=tracks), checker).prevented


def test_without_a_shield_a_late_car_repeats_the_recorded_braking():
    log = log_of(Body(braking(0, 20, 4.5, 6), yaw=0.0), Body(steady(118, 0), yaw=0.0), until=7)
    vehicle = Vehicle(model="single_track", pedal_delay=0.1, pedal_lag=0.1)
    (contact,) = encounters_in(log)
    lead_up = LeadUp(log, contact, [contact], Scene(ego=Ego(x=0, y=0, speed=0), vehicle=vehicle))
    driver, car = RecordedDriver(lead_up), QuickCar(lead_up.state_at(3.0).ego, vehicle)
    for time in np.arange(3.0, 6.0 - CYCLE / 2, CYCLE):
        car.drive(driver.wants(time, car))
    assert car.x == pytest.approx(120 - 3 * 1.5**2, abs=0.25)


def test_a_shield_that_stops_for_bad_input_gets_no_credit(checker):
    """The car backs, which the shield refuses by default."""
    behind = Body(steady(-10.5, 0), yaw=0.0)
    found = first_of(log_of(Body(steady(0, -3), yaw=0.0), behind, until=3), checker)
    assert found.prevented is None
    assert "could not be tried" in found.reason


@pytest.mark.long
@pytest.mark.parametrize("family", FAMILIES)
def test_a_prevented_run_is_clear_of_the_true_motion(family, checker):
    late = {"vehicle.pedal_delay": 0.1, "vehicle.steer_delay": 0.1, "vehicle.steer_lag": 0.15}
    collision = collision_of(family, 200)
    found = first_of(collision.log, checker, late)
    assert found.prevented
    driven, case = found.playback.shielded, collision.case
    assert driven.times[-1] > found.time
    times = np.arange(driven.times[0], driven.times[-1], 0.005)
    other = boxes_of(case.other, track_of("", case.other, times).poses)
    assert not shapely.intersects(boxes_of(case.car, driven.poses_at(times)), other).any()
