"""Collisions and near misses, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from collisions import FAMILIES, Body, braking, collision_of, log_of, steady

from hj_safety.analysis.encounters import closing_speed, encounters_in


def parked(x, y=0.0):
    return Body(steady(complex(x, y), 0), yaw=0.0)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_first_contact_is_the_twins(family):
    for seed in range(3):
        collision = collision_of(family, seed)
        (found,) = encounters_in(collision.log)
        assert found.is_a_collision
        assert collision.time - 0.015 <= found.time <= collision.time + 0.005


def test_a_contact_between_two_rows_is_found():
    """At 70 m/s, the two are 35 m from each other in one row and past each other in the next."""
    oncoming = Body(steady(175, -35), length=2.0, width=0.8)
    log = log_of(Body(steady(0, 35)), oncoming, until=5, step=1.0)
    (found,) = encounters_in(log)
    assert found.is_a_collision
    assert found.time == pytest.approx((175 - 3.25) / 70, abs=1e-3)
    assert closing_speed(log.car, found.other, found.time) == pytest.approx(70)


def test_the_closing_speed_is_that_of_the_instant_and_not_of_a_row():
    log = log_of(Body(braking(0, 20, 0.0, 6), yaw=0.0), parked(24.5 + 0.7), until=3, step=0.2)
    (found,) = encounters_in(log)
    expected = math.sqrt(20**2 - 2 * 6 * 20.7)
    assert closing_speed(log.car, found.other, found.time) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(("gap", "count"), [(0.05, 1), (0.7, 1), (0.9, 0), (1.7, 0)])
def test_a_close_pass_is_a_near_miss(gap, count):
    found = encounters_in(log_of(Body(steady(0, 15)), parked(40, 1.8 + gap), until=6))
    assert [it.distance for it in found] == [pytest.approx(gap)] * count
    assert all(it.time == pytest.approx(35.5 / 15, abs=0.01) for it in found)


@pytest.mark.parametrize(("rate", "gap", "count"), [(8, 0.3, 1), (8, 2.0, 1), (2, 2.0, 0)])
def test_a_stop_is_a_near_miss_if_it_is_late(rate, gap, count):
    """The least time to collision of a stop is √(2 · gap / rate)."""
    car = Body(braking(0, 14, 1.0, rate), yaw=0.0)
    found = encounters_in(log_of(car, parked(14 + 14**2 / (2 * rate) + 4.5 + gap), until=12))
    assert [it.distance for it in found] == [pytest.approx(gap)] * count
    assert all(it.time == pytest.approx(1 + 14 / rate, abs=0.1) for it in found)


def test_parking_close_is_no_near_miss_but_a_touch_is_a_collision():
    car = Body(steady(0, 1))
    assert not encounters_in(log_of(car, parked(8, 2.0), until=15))
    assert [it.is_a_collision for it in encounters_in(log_of(car, parked(8), until=15))] == [True]


def test_oncoming_traffic_in_a_bend_is_no_near_miss():
    car = Body(lambda t: 30 * np.exp(1j * 12 * t / 30))
    oncoming = Body(lambda t: 33.5 * np.exp(1j * (2.5 - 12 * t / 33.5)))
    assert not encounters_in(log_of(car, oncoming, until=7))


def test_each_encounter_is_found_once_and_in_order():
    """The car laps a ring, and so meets the same parked car again."""
    car = Body(lambda t: 30 * np.exp(1j * 15 * t / 30))
    hit = Body(steady(30j, 0), yaw=math.pi)
    passed = Body(steady(-32.3, 0), yaw=-math.pi / 2)
    found = encounters_in(log_of(car, passed, hit, until=17))
    assert [(it.other.name, it.is_a_collision) for it in found] == [
        ("1", True),
        ("0", False),
        ("1", True),
    ]


def test_one_who_is_not_there_at_the_time_is_not_hit():
    log = log_of(Body(steady(0, 10)), parked(50), until=8)
    gone, late = log.others[0].between(0, 2), log.others[0].between(6.5, 8)
    assert not encounters_in(replace(log, others=(gone, late)))


def test_one_who_is_missing_for_a_moment_is_hit_once():
    log = log_of(Body(steady(0, 10)), parked(50), until=8)
    for missing_from in (4.3, 4.7):
        tracks = (
            log.others[0].between(0, missing_from),
            log.others[0].between(missing_from + 0.2, 8),
        )
        (found,) = encounters_in(replace(log, others=tracks))
        assert (found.time, found.distance) == (pytest.approx(4.55, abs=0.005), 0)


def test_discs_and_outlines_have_their_own_shapes():
    log = log_of(Body(steady(0, 10)), Body(steady(30 + 1.7j, 0), 2.0, 2.0, yaw=0.0), until=5)
    (square,) = log.others
    (found,) = encounters_in(replace(log, others=(replace(square, is_disc=True),)))
    assert found.time == pytest.approx((30 - 2.25 - math.sqrt(1 - 0.8**2)) / 10, abs=1e-3)
    upper_half = ((-1.0, 0.0), (1.0, 0.0), (0.0, 1.0))
    (found,) = encounters_in(replace(log, others=(replace(square, outline=upper_half),)))
    assert found.distance == pytest.approx(0.8)
