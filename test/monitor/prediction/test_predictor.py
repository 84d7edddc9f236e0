"""Where vehicles and people are predicted to be, against the geometry of their lanes."""

import cmath
import math

import numpy as np
import pytest
from plain_drives import car, lane

from hj_safety.model.body_motion import obstacle_poses
from hj_safety.monitor.plain import detections_of, road_of
from hj_safety.monitor.prediction.lanes import LaneIndexes
from hj_safety.monitor.prediction.predictor import by_kind


def arc(centre, radius, start, end):
    places = centre + radius * np.exp(1j * np.linspace(start, end, 24))
    return lane(*zip(places.real.tolist(), places.imag.tolist(), strict=True))


TWO_WAY = [lane((-99, 0), (300, 0)), lane((300, 3.5), (-99, 3.5))]
FORK = [
    lane((-99, 0), (0, 0)),
    arc(12j, 12, -math.pi / 2, 0),
    lane((0, 0), (99, 0)),
    lane((12, 12.5), (12, 99)),
]
ROUNDABOUT = [arc(20j, 20, k * math.pi / 2, (k + 1) * math.pi / 2) for k in range(4)]


def predicted(lanes, other, *times, pose=None):
    """Its places x + iy at those times, and whether it follows a lane."""
    road = {"kind": "straight", "y_min": -999, "y_max": 999, "lanes": lanes, "pose": pose or {}}
    road = road_of(road)
    (it,) = by_kind(detections_of([other]), road, LaneIndexes().of(road), 5.0)
    return obstacle_poses(it.expected, np.array(times))[:, :2] @ (1, 1j), it.follows_a_lane


@pytest.mark.parametrize("yaw_rate", [0.0, 0.4])
def test_a_vehicle_follows_a_roundabout_through_its_joints(yaw_rate):
    places, follows = predicted(ROUNDABOUT, car(0, 0.3, 8, yaw_rate=yaw_rate), 1, 3, 5)
    assert follows
    assert abs(places - 20j) == pytest.approx(19.7, abs=0.2)
    assert np.unwrap(np.angle(1j * (places - 20j))) == pytest.approx([0.4, 1.2, 2.0], abs=0.04)


def test_it_keeps_to_a_bend_for_as_long_as_the_shield_looks_ahead():
    places, _ = predicted(ROUNDABOUT, car(0, 0, 8), *np.arange(0, 8.01, 0.1))
    assert abs(places - 20j) == pytest.approx(20, abs=0.25)  # A chord of 4 m lies 0.1 m inside.


def test_one_that_is_seen_to_take_a_bend_fast_goes_on_doing_so():
    places, follows = predicted(ROUNDABOUT, car(0, 0, 14), 1, 3)
    assert follows
    assert abs(places - 20j) == pytest.approx(20, abs=0.2)


def test_with_no_yaw_rate_the_straight_branch_wins_a_tie():
    (end,), _ = predicted(FORK, car(1, 0.1, 10, 0.06), 3)
    assert end.real > 29


def test_a_brisk_lane_change_ends_in_the_next_lane():
    lanes = [lane((-99, y), (300, y), width=4) for y in (0, 4, 8)]
    (end,), follows = predicted(lanes, car(0, 0.5, 20, 0.27), 5)
    assert follows
    assert end.imag == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize(("radius", "follows"), [(16, False), (300, True)])
def test_crossing_a_sharp_bend_outwards_is_not_taken_for_a_lane_change(radius, follows):
    lanes = [arc(radius * 1j, radius + out, -1.8, 0) for out in (0, 4)]
    assert predicted(lanes, car(0, -1, 9, -0.4), 1)[1] == follows


def test_at_a_fork_it_goes_straight_on_unless_it_has_begun_to_turn():
    assert predicted(FORK, car(-10, 0, 6), 5)[0] == pytest.approx([20], abs=0.1)
    place = 12j + cmath.rect(12, 0.15 - math.pi / 2)
    (end,), _ = predicted(FORK, car(place.real, place.imag, 6, 0.15, yaw_rate=0.5), 5)
    assert end == pytest.approx(12 + (12 + 30 - 12 * (math.pi / 2 - 0.15)) * 1j, abs=0.7)


def test_lanes_are_in_the_road_s_frame():
    pose = {"x": 5e5, "y": 4e6, "yaw": 2.0}
    (end,), follows = predicted(ROUNDABOUT, car(5e5, 4e6, 8, 2.0), 5, pose=pose)
    seen = (end - (5e5 + 4e6j)) * cmath.rect(1, -2.0)
    assert follows
    assert seen == pytest.approx(20j + cmath.rect(20, 2 - math.pi / 2), abs=0.4)


@pytest.mark.parametrize(
    ("y", "sideways", "ends_at"),
    [(0.0, 0.3, 0.3), (0.5, 0.5, 1.5), (1.0, 0.1, 1.3), (0.9, 1.2, 3.5), (1.5, -1.2, 0.0)],
)
def test_a_drift_fades_and_a_lane_change_ends_in_a_lane(y, sideways, ends_at):
    other = car(0, y, 15, math.asin(sideways / 15))
    (soon, late), follows = predicted(TWO_WAY, other, 0.25, 8)
    assert follows
    assert soon.imag == pytest.approx(y + 0.25 * sideways, abs=0.03)
    assert late.imag == pytest.approx(ends_at, abs=0.15)


@pytest.mark.parametrize(
    ("lanes", "other"),
    [
        (TWO_WAY, car(0, -0.9, 10, -0.2)),
        (TWO_WAY, car(0, 0, 5, 1.2)),
        (TWO_WAY, car(0, 0, 10, math.pi)),
        (TWO_WAY, car(0, 20, 10)),
        (ROUNDABOUT, car(3, 0, 20)),
        (TWO_WAY, car(0, -1.5, 12, 0.45)),
        (ROUNDABOUT, car(0, 0, 5, kind="bicycle")),
    ],
    ids=["leaves", "crosses", "wrong way", "off the lanes", "too fast", "cuts across", "cyclist"],
)
def test_whoever_does_not_follow_a_lane_is_predicted_as_it_moves(lanes, other):
    (end,), follows = predicted(lanes, other, 3)
    assert not follows
    assert end == pytest.approx(complex(other["x"], other["y"]) + 3 * complex(*other["velocity"]))


@pytest.mark.parametrize(
    ("accel", "run"),
    [(2, 12 * 5 - 2 * (1 - math.exp(-5))), (-1, 7.5 * 5 + 6.25 * (1 - math.exp(-2))), (-5, 10)],
)
def test_rates_fade_but_hard_braking_goes_on(accel, run):
    assert predicted(TWO_WAY, car(0, 0, 10, accel=accel), 5)[0] == pytest.approx([run])


def test_a_turn_fades_off_the_lanes_and_is_kept_on_a_road_that_has_none():
    def heading_at_the_end(lanes):
        places = predicted(lanes, car(0, 50, 10, yaw_rate=0.2), 4.5, 5)[0]
        return cmath.phase(places[1] - places[0])

    assert heading_at_the_end(TWO_WAY) == pytest.approx(0.3 * (1 - math.exp(-4.75 / 1.5)), abs=0.01)
    assert heading_at_the_end([]) == pytest.approx(0.2 * 4.75, abs=0.01)


def test_a_slow_car_does_not_move_sideways_and_a_walker_does():
    drifting = car(0, 9) | {"velocity": [0, -0.6]}
    assert predicted(TWO_WAY, drifting, 5)[0] == pytest.approx([9j])
    walker = drifting | {"kind": "pedestrian", "accel": 3, "yaw_rate": 1}
    assert predicted(TWO_WAY, walker, 5)[0] == pytest.approx([6j])


def test_a_stack_s_own_path_is_used():
    other = car(0, 0, 10, path=[[0, 0, 0, 0], [5, 50, -9, 0]])
    assert predicted(TWO_WAY, other, 5)[0] == pytest.approx([50 - 9j])


def test_a_loop_of_tiny_lanes_ends_the_walk():
    corners = [cmath.rect(0.2, k * math.tau / 12) for k in range(13)]
    ring = [
        lane((a.real, a.imag), (b.real, b.imag)) for a, b in zip(corners, corners[1:], strict=False)
    ]
    assert np.isfinite(predicted(ring, car(0.2, 0, 3, math.pi / 2), 5)[0]).all()
