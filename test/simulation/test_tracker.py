"""What the simulated tracker sees."""

import math

import pytest

from hj_safety.io.scenes import read_scenes
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.outline import body_area
from hj_safety.paths import shipped
from hj_safety.simulation.tracker import tracked

CAR = {"length": 4.0, "width": 2.0}


def test_it_reports_the_present_and_nothing_of_a_path_to_come():
    path = [(0, 20, 3, 0), (1, 30, 3, 0), (2, 35, 3, 0), (3, 40, 0, -0.5)]
    car = Obstacle(path=path, kind="car", **CAR)
    (first,), (cruising,), (slowed,) = (tracked([car], t, 0j) for t in (0, 1, 1.1))
    assert (cruising.path, cruising.kind, cruising.id) == (None, "car", 0)
    assert (first.speed, first.accel) == pytest.approx((10, 0))
    state = cruising.x, cruising.y, cruising.speed, cruising.accel, cruising.yaw_rate
    assert state == pytest.approx((30, 3, 10, 0, 0), abs=1e-6)
    assert slowed.speed == pytest.approx(5)
    assert slowed.accel < 0


def test_a_body_that_goes_sideways_keeps_its_footprint():
    (seen,) = tracked([Obstacle(path=[(0, 20, 0, 0), (1, 20, 2, 0)], **CAR)], 0.5, 0j)
    assert (seen.yaw, seen.speed) == pytest.approx((math.pi / 2, 2))
    assert body_area(seen, seen.x, seen.y, seen.yaw).bounds == pytest.approx((18, 0, 22, 2))


def test_futures_are_one_object_until_they_part():
    shared = [(0, 20, 0, 0), (1, 30, 0, 0)]
    car = Obstacle(paths=[[*shared, (2, 40, y, 0)] for y in (-5, 5)], radius=0.5)
    assert [len(tracked([car], t, 0j)) for t in (0.5, 2)] == [1, 2]


def test_what_is_wholly_behind_another_is_hidden_and_the_rest_keep_their_names():
    cars = [Obstacle(x=x, y=y, **CAR) for x, y in ((30, 0), (20, 0), (40, 2))]
    assert [it.id for it in tracked(cars, 0, 0j)] == [1, 2]
    assert tracked([], 0, 0j) == ()


def test_the_child_of_the_track_is_hidden_until_it_nears_the_lane():
    for scene in read_scenes(shipped("examples") / "track" / "hidden_child.jsonl"):
        for t, is_seen in ((0, False), (1.5, False), (3, True)):
            eye = complex(scene.ego.speed * t, scene.ego.y)
            kinds = [it.kind for it in tracked(scene.obstacles, t, eye)]
            assert ("pedestrian" in kinds) == is_seen, (scene.name, t)
