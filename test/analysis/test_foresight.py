"""What the analysis says with the recorded future, against twins, closed forms and an optimiser."""

import json
import math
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
    head_on,
    last_brake_of,
    log_of,
    pedestrian,
    stationary,
    steady,
    track_of,
)
from scipy.optimize import differential_evolution

from hj_safety.analysis.log_analysis import MAX_ENCOUNTERS, findings_in
from hj_safety.control.command import CYCLE, Command
from hj_safety.errors import InputError
from hj_safety.io.logs.reading import read_log
from hj_safety.model.roads import CurveRoad, MapRoad, StraightRoad
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.simulation.quick_car import QuickCar

CAR = Body(steady(0, 20))
PARKED = Body(steady(104.5, 0), yaw=0.0)  # which that car hits at 5 s
TO_STOP = 20 / 16 + 8 / 60  # s before the contact: v / 2b + b / 2j
ONE_LANE = StraightRoad(y_min=-1.75, y_max=1.75)


def analysed(log, checker, values=None):
    return findings_in(log, "drive", checker, values or {}, with_playback=True)


def require_what_the_twin_says(collision, checker):
    (found,) = analysed(collision.log, checker)
    twin = last_brake_of(collision)
    if twin is None:
        assert found.last_brake is None
    else:
        assert -0.015 <= (collision.time - twin) - (found.time - found.last_brake) <= 0.15
        assert found.last_escape <= found.last_brake
    assert 0 < found.unavoidable_from < found.last_escape
    for escape in found.playback.escapes:
        times = np.arange(escape.rows[0, 0], escape.rows[-1, 0], 0.01)
        rows = np.column_stack([escape.rows[:, 1:3], np.unwrap(escape.rows[:, 3])])
        poses = np.column_stack([np.interp(times, escape.rows[:, 0], it) for it in rows.T])
        other = boxes_of(collision.case.other, track_of("", collision.case.other, times).poses)
        assert not shapely.intersects(boxes_of(collision.case.car, poses), other).any()
        assert math.dist(poses[0, :2], collision.log.car.poses_at(times[:1])[0, :2]) < 1e-6


@pytest.mark.parametrize("family", [stationary, head_on])
def test_the_last_moments_agree_with_the_twin(family, checker):
    require_what_the_twin_says(collision_of(family, 100), checker)


@pytest.mark.long
@pytest.mark.parametrize("family", FAMILIES)
def test_the_last_moments_agree_with_the_twin_in_every_family(family, checker):
    for seed in range(101, 105):
        require_what_the_twin_says(collision_of(family, seed), checker)


def best_clearance(case, start):
    """In m, of the best manoeuvre that an optimiser finds from that time. Below 0 it hits."""
    recorded = track_of("", case.car, np.array([start]))
    ego = Ego(x=recorded.poses[0, 0], y=recorded.poses[0, 1], speed=recorded.velocities[0, 0])
    size = {"length": case.car.length, "width": case.car.width}
    vehicle = Vehicle(model="single_track", grip=8 / 1.1, **size)  # Its tyres then give 8 m/s².
    times = start + CYCLE * np.arange(1, 61)
    other = boxes_of(case.other, track_of("", case.other, times).poses)

    def cost(knots):
        car, poses = QuickCar(ego, vehicle), []
        for k in range(len(times)):
            car.drive(Command(knots[min(k // 10, 2)], knots[3 + min(k // 10, 2)]))
            poses.append((car.x, car.y, car.yaw))
        boxes = boxes_of(case.car, np.array(poses))
        overlap = shapely.area(shapely.intersection(boxes, other)).max()
        return overlap or -shapely.distance(boxes, other).min()

    bounds = [(-8, 3)] * 3 + [(-0.3, 0.3)] * 3
    return -differential_evolution(cost, bounds, seed=0, popsize=5, maxiter=20, polish=False).fun


@pytest.mark.long
@pytest.mark.parametrize("family", [stationary, pedestrian])
def test_an_optimiser_escapes_until_the_last_escape_and_not_once_it_is_proven(family, checker):
    collision = collision_of(family, 102)
    (found,) = analysed(replace(collision.log, roads=()), checker)
    assert best_clearance(collision.case, found.time - found.unavoidable_from) < 0
    assert best_clearance(collision.case, found.time - found.last_escape) > 0


def test_in_one_lane_only_braking_is_left(checker):
    (found,) = analysed(log_of(CAR, PARKED, until=6, step=0.02, road=ONE_LANE), checker)
    assert found.last_escape == found.last_brake == pytest.approx(TO_STOP + 0.04, abs=0.04)
    assert TO_STOP - 0.15 < found.unavoidable_from < TO_STOP
    assert found.impact_speed == found.speed == pytest.approx(20)


def test_the_parameters_describe_the_car_but_the_log_gives_its_size(checker):
    values = {"vehicle.reaction_time": 0.5, "vehicle.max_brake": 5.0, "vehicle.length": 9.0}
    values |= {"vehicle.front_axle": 2.3, "vehicle.rear_axle": 2.8}
    (found,) = analysed(log_of(CAR, PARKED, until=6, road=ONE_LANE), checker, values)
    assert 0 <= found.last_brake - (0.5 + 20 / 10 + 5 / 60) <= 0.12


def test_a_blow_that_pushes_the_other_away_makes_no_room_for_braking(checker):
    """As recorded, the parked car leaves at 10 m/s, and braking to that speed would do."""
    car = Body(lambda t: 20 * t - 10 * np.maximum(t - 5.02, 0) + 0j)
    pushed = Body(lambda t: 104.5 + 10 * np.maximum(t - 5.02, 0) + 0j, yaw=0.0)
    (found,) = analysed(log_of(car, pushed, until=9, road=ONE_LANE), checker)
    assert 0 <= found.last_brake - TO_STOP <= 0.12
    assert found.impact_speed == pytest.approx(20)
    assert "The blow changed" in found.reason


def test_a_lead_that_is_braking_when_the_log_ends_brakes_on(checker):
    lead = Body(braking(24.5, 20, 2.0, 6), yaw=0.0)
    logs = (log_of(CAR, lead, until=it, road=ONE_LANE) for it in (4.6, 9))
    (cut,), (whole,) = (analysed(it, checker) for it in logs)
    assert cut.last_brake == whole.last_brake
    assert cut.unavoidable_from == whole.unavoidable_from


def test_braking_must_clear_a_follower_too(checker):
    follower = Body(steady(-12, 20))
    found = analysed(log_of(CAR, PARKED, follower, until=5.2, road=TWO_LANES), checker)[0]
    assert found.last_brake is None
    assert 0.5 < found.last_escape < TO_STOP


def test_a_slow_oncoming_one_is_waited_for_as_long_as_it_is_recorded(checker):
    walker = Body(steady(20 + 2.5 + 7.5, -1.5), 0.5, 0.6, kind="pedestrian")
    (found,) = analysed(log_of(Body(steady(0, 4)), walker, until=15), checker)
    assert found.last_brake is None or found.last_brake > 3.5


@pytest.mark.long
def test_a_slow_oncoming_one_keeps_coming_when_the_log_ends(checker):
    walker = Body(steady(40 + 2.5 + 6, -1.5), 0.5, 0.6, kind="pedestrian")
    logs = (log_of(Body(steady(0, 10)), walker, until=it) for it in (4.1, 15))
    (cut,), (whole,) = (analysed(it, checker) for it in logs)
    assert cut.last_brake == whole.last_brake


def test_a_bend_goes_on_when_the_log_ends_in_it(checker):
    car = Body(lambda t: 250 * np.exp(1j * 25 * t / 250))
    lead = Body(lambda t: 250 * np.exp(1j * (22 * t + 13.5) / 250))
    road = CurveRoad(r_inner=248.1, r_outer=251.9)
    (found,) = analysed(log_of(car, lead, until=3.1, road=road), checker)
    assert 0 <= found.last_brake - (3 / 16 + 8 / 60) <= 0.15


def test_a_tight_turn_that_is_logged_without_slip_is_no_skid(checker):
    car = Body(lambda t: 8 * np.exp(1j * 3 * t / 8))
    (found,) = analysed(log_of(car, Body(steady(-1 + 8j, 0), yaw=0.0), until=4), checker)
    assert "skids" not in found.reason


def test_the_jitter_of_single_rows_does_not_make_braking_later(checker):
    """Positions are 3 cm off, and the velocities are their differences."""
    log = log_of(CAR, PARKED, until=5.1, step=0.02)
    for seed in range(3):
        noise = np.random.default_rng(seed).normal(0, 0.03, len(log.car.times) + 1)
        poses = log.car.poses + np.outer(noise[1:], (1, 0, 0))
        velocities = log.car.velocities + np.outer(np.diff(noise) / 0.02, (1, 0))
        car = replace(log.car, poses=poses, velocities=velocities)
        (found,) = analysed(replace(log, car=car), checker)
        assert found.last_brake >= TO_STOP - 0.12


def test_a_log_that_ends_just_before_the_contact_is_not_called_a_miss(checker):
    (cut,) = analysed(log_of(CAR, PARKED, until=4.9), checker)
    assert not cut.collision
    assert "ends 2.00 m before the car would touch 0" in cut.reason
    (passing,) = analysed(log_of(CAR, Body(steady(104.5 + 2.1j, 0), yaw=0.0), until=5.1), checker)
    assert "misses 0 by 0.30 m" in passing.reason


def test_a_proof_does_not_rest_on_one_who_is_not_recorded(checker):
    """The cars that close the other lane are listed only from just before the contact."""
    beside = [Body(steady(x + 3.5j, 0), yaw=0.0) for x in (99.0, 104.5)]
    log = log_of(CAR, PARKED, *beside, until=6, road=TWO_LANES)
    late = replace(log, others=(log.others[0], *(it.between(4.8, 6) for it in log.others[1:])))
    (alone,) = analysed(replace(log, others=log.others[:1]), checker)
    assert analysed(log, checker)[0].unavoidable_from > alone.unavoidable_from
    assert analysed(late, checker)[0].unavoidable_from == alone.unavoidable_from


def test_an_edge_that_the_car_is_over_decides_nothing(checker):
    narrow = StraightRoad(y_min=-0.5, y_max=3.0)
    (found,) = analysed(log_of(CAR, PARKED, until=6, road=narrow), checker)
    (on_open_ground,) = analysed(log_of(CAR, PARKED, until=6), checker)
    assert 0 <= found.last_brake - TO_STOP <= 0.12
    assert found.unavoidable_from == on_open_ground.unavoidable_from
    assert "over the road's edge" in found.reason
    assert "no map" in on_open_ground.reason


def test_nothing_is_proven_of_a_car_that_brakes_harder_than_the_model(checker):
    car = Body(braking(0, 30, 3.0, 11), yaw=0.0)
    (found,) = analysed(log_of(car, Body(steady(130, 0), yaw=0.0), until=6), checker)
    assert found.unavoidable_from is None
    assert "beyond the vehicle's limits" in found.reason


def test_a_reversing_car_gets_no_verdict(checker):
    behind = Body(steady(-10.5, 0), yaw=0.0)
    (found,) = analysed(log_of(Body(steady(0, -3), yaw=0.0), behind, until=3), checker)
    assert found.collision
    assert (found.last_brake, found.last_escape, found.unavoidable_from) == (None,) * 3
    assert "reverses" in found.reason


def test_a_near_miss_is_never_proven_or_prevented(checker):
    (found,) = analysed(log_of(CAR, Body(steady(104.5 + 2.1j, 0), yaw=0.0), until=7), checker)
    assert not found.collision
    assert found.distance == pytest.approx(0.3)
    assert found.last_brake <= 0.1
    assert (found.impact_speed, found.unavoidable_from, found.prevented) == (None,) * 3


def test_the_clock_and_the_place_change_nothing(checker):
    log = log_of(CAR, PARKED, until=6)

    def moved(track):
        return replace(track, times=track.times + 86_400, poses=track.poses + (5e5, 5e6, 0))

    (here,) = analysed(log, checker)
    (there,) = analysed(replace(log, car=moved(log.car), others=(moved(log.others[0]),)), checker)
    assert replace(there, time=round(there.time - 86_400, 3)) == here


@pytest.mark.parametrize("until", [0.0, 0.1, 2.0])
def test_an_overlap_from_the_first_row_has_no_escape(until, checker):
    (found,) = analysed(log_of(CAR, Body(steady(3, 20)), until=until), checker)
    assert (found.time, found.last_escape, found.unavoidable_from) == (0, None, 0)
    assert found.prevented is False


def test_too_many_encounters_are_refused(checker):
    log = log_of(CAR, CAR, until=0.2)
    with pytest.raises(InputError, match="limit is 1,000"):
        analysed(replace(log, others=log.others * (MAX_ENCOUNTERS + 1)), checker)


@pytest.mark.long
def test_the_public_logs_give_what_is_stated(shared, checker):
    folder = shared / "logs"
    for stated in map(json.loads, (folder / "expected.jsonl").read_text().splitlines()):
        road = MapRoad(kind="map", file=str(folder / stated["map"]))
        (found,) = analysed(read_log(folder / stated["log"], None, road), checker)
        assert (found.other, found.time) == (
            stated["other"],
            pytest.approx(stated["time"], abs=0.1),
        )
        if stated["last_brake"] is None:
            assert found.last_brake is None
        else:
            assert 0 <= found.last_brake - stated["last_brake"] <= 0.3
