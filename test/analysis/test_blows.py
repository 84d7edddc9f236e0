"""Logs in which a contact changes the motion, against the same drive with no such change."""

from dataclasses import replace

import numpy as np
import pytest
from collisions import Body, log_of, steady

from hj_safety.analysis.encounters import closing_speed, encounters_in
from hj_safety.analysis.log_analysis import findings_in
from hj_safety.model.roads import StraightRoad

ONE_LANE = StraightRoad(y_min=-1.75, y_max=1.75)
IMPACT = 5.035  # s, between two rows at any rate
TO_STOP = 20 / 16 + 8 / 60  # s before the contact: v / 2b + b / 2j


def changing(start, before, after, at=IMPACT):
    """Along x, with one speed until that time and another from then on."""
    return Body(lambda t: start + before * t + (after - before) * (t - at).clip(0) + 0j, yaw=0.0)


def rear_ending(car_after, other_after, step, at=IMPACT):
    """The car has 20 m/s, and the other stands."""
    car, other = changing(0, 20, car_after, at), changing(20 * IMPACT + 4.5, 0, other_after, at)
    return log_of(car, other, until=9, step=step, road=ONE_LANE)


def analysed(log, checker):
    return findings_in(log, "drive", checker, {}, with_playback=False)


@pytest.mark.parametrize("step", [0.02, 0.1, 0.5])
@pytest.mark.parametrize(("car_after", "other_after"), [(7, 13), (10, 10), (-2, 0)])
def test_a_bounce_between_two_rows_is_a_collision_at_its_time(car_after, other_after, step):
    log = rear_ending(car_after, other_after, step)
    (found,) = encounters_in(log)
    assert found.is_a_collision
    assert found.time == pytest.approx(IMPACT, abs=0.005)
    assert closing_speed(log.car, found.other, found.time) == pytest.approx(20)


def test_a_scripted_stop_just_short_of_the_other_is_no_collision():
    (found,) = encounters_in(rear_ending(0, 0, step=0.1, at=IMPACT - 0.01))
    assert found.distance == pytest.approx(0.2)


def test_a_collision_that_no_row_shows_is_said_to_be_inferred(checker):
    (found,) = analysed(rear_ending(7, 13, step=0.1), checker)
    assert 0 <= found.last_brake - TO_STOP <= 0.12
    assert "No row shows the contact" in found.reason


def test_a_lorry_that_is_hardly_pushed_makes_no_room_for_braking(checker):
    (found,) = analysed(rear_ending(1.2, 1.2, step=0.1, at=IMPACT + 0.002), checker)
    assert "The blow changed" in found.reason
    assert 0 <= found.last_brake - TO_STOP <= 0.12


def test_a_lead_that_the_simulator_stops_at_the_contact_would_have_driven_on(checker):
    start, at = 5 * IMPACT + 4.5, IMPACT + 0.01
    logs = (
        log_of(changing(0, 20, car, at), changing(start, 15, lead, at), until=9, step=0.02)
        for car, lead in ((0, 0), (20, 15))
    )
    (stopped,), (driving_on,) = (analysed(it, checker) for it in logs)
    for key in ("last_brake", "last_escape", "unavoidable_from", "prevented"):
        assert getattr(stopped, key) == pytest.approx(getattr(driving_on, key), abs=0.005)


def test_braking_for_a_second_collision_must_clear_the_first_too(checker):
    """As recorded, the first is thrown out of the lane, which it is only if the car hits it."""
    thrown = Body(lambda t: 20 * IMPACT + 4.5 + (25 + 20j) * np.maximum(t - IMPACT, 0), yaw=0.0)
    second = Body(steady(20 * (IMPACT + 1) + 4.5, 0), yaw=0.0)
    log = log_of(Body(steady(0, 20)), thrown, second, until=7)
    first, then = analysed(replace(log, roads=((0.0, ONE_LANE),)), checker)
    assert (first.other, then.other) == ("0", "1")
    assert 0 <= then.last_brake - (1 + TO_STOP) <= 0.12
