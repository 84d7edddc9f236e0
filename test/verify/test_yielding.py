"""Who is excused under `traffic: yielding`, by single cases and by an independent referee."""

import duties
import numpy as np
import pytest
import shapely
from adversaries import shapes
from plain_scenes import CAR, ONE_LANE, ahead, scene
from referee import redrive

from hj_safety import Scene
from hj_safety.verify.assumptions import Duty
from hj_safety.verify.problem import prepare

STRAIGHT_ON = [[-10, 0], [300, 0]]
CHANGE_LANE = [[-10, 0], [0, 0], [10, 0.2], [30, 1.75], [50, 3.3], [60, 3.5], [300, 3.5]]


def assumed(data):
    return prepare(Scene.model_validate(data | {"traffic": "yielding"})).traffic.assumptions[:-1]


def ask(checker, data):
    return checker.check(Scene.model_validate(data | {"traffic": "yielding"}))


@pytest.mark.parametrize(
    ("other", "route", "duty", "counts_in_proof"),
    [
        ({"x": -10, "y": 0.5, "speed": 12}, None, Duty.FOLLOWS, False),
        ({"x": -10, "y": 1.75, "speed": 12}, None, Duty.BRAKES, False),
        ({"x": -10, "y": 3.5, "speed": 12}, STRAIGHT_ON, Duty.GIVES_WAY, False),
        ({"x": -10, "y": 3.5, "speed": 12}, None, Duty.NONE, False),
        ({"x": -4, "y": 3.5, "speed": 12}, STRAIGHT_ON, Duty.NONE, False),
        ({"x": -10, "y": 0, "speed": 12, "cut_off": True}, None, Duty.NONE, False),
        ({"x": -10, "y": 0, "speed": -12, "yaw": 3.14}, None, Duty.NONE, False),
        ({"x": -10, "y": 0, "accel": 2}, None, Duty.FOLLOWS, False),
        ({"x": -10, "y": 0, "speed": 0.3}, None, Duty.NONE, True),
        ({"x": -10, "y": 0, "speed": 12, "yaw": 1.2}, None, Duty.NONE, True),
        ({"x": 10, "y": 0, "speed": 5}, None, Duty.NONE, True),
    ],
)
def test_what_is_assumed(other, route, duty, counts_in_proof):
    (it,) = assumed(scene(10, CAR | other, route=route))
    assert (it["duty"], it["counts_in_proof"]) == (duty, counts_in_proof)


def test_a_route_does_not_excuse_a_lane_change_into_a_car_alongside(checker):
    result = ask(checker, scene(20, CAR | {"x": -1, "y": 3.5, "speed": 20}, route=CHANGE_LANE))
    assert result.time_to_react < result.time_to_collision < 1.6


@pytest.mark.parametrize(("behind", "excused"), [(22, True), (13, False)])
def test_a_lane_change_counts_on_ordinary_braking_and_no_more(checker, behind, excused):
    """The car is in its way after 1.4 s. Closing at 4 m/s, it then needs 4 + 16 / 6 m."""
    result = ask(checker, scene(20, CAR | {"x": -behind, "y": 3.5, "speed": 24}, route=CHANGE_LANE))
    assert (result.time_to_react == 5) == excused
    assert result.assumes == ("yielding",) or not excused


def test_a_standing_car_is_not_sent_out_in_front_of_one_that_passes(checker):
    passing = CAR | {"x": -14, "y": 1.75, "speed": 12}
    crossing = {"x": 0, "y": -5, "yaw": 1.57, "speed": 1.2, "radius": 0.3}
    data = scene(0, passing, crossing)
    result = ask(checker, data)
    assert result.verdict != "avoidable" or not touched(data, result.trajectory)


def test_what_stands_within_the_horizon_yields_to_nothing(checker):
    path = [[0, -0.3, -3, 0], [7, -0.3, -3, 0], [8, 3, -3, 0]]
    data = scene(5, {"length": 18, "width": 2.5, "path": path}, road=None)
    data["route"] = [[-10, 0], [1, 0], [9, -3.2], [60, -3.2]]
    assert not touched(data, ask(checker, data).trajectory)


def test_a_follower_that_overlaps_the_car_is_a_collision(checker):
    result = ask(checker, scene(5, CAR | {"x": -4.4, "y": 0, "speed": 5}))
    assert result.verdict == "unavoidable"


@pytest.mark.parametrize(("speed", "verdict"), [(6, "avoidable"), (12, "unknown")])
def test_round_a_sharp_bend_a_follower_is_trusted_only_to_brake_ordinarily(checker, speed, verdict):
    users = duties.RoadUser(5.5 + 0j, 0), duties.RoadUser(-22 + 0j, speed)
    obstacles = [duties.obstacle_of(it, 1 / 50) for it in users]
    data = scene(0, *obstacles, road=duties.road_of("plain", 1 / 50, -1.75, 1.75))
    assert ask(checker, data).verdict == verdict


def test_a_queue_on_a_straight_road_is_calm(checker):
    data = scene(0, ahead(1), CAR | {"x": -22, "y": 0, "speed": 12}, road=ONE_LANE)
    assert ask(checker, data).time_to_react == 5


def traffic(seed):
    """The car's speed, the road users in road coordinates, and its route in them or None."""
    random = np.random.default_rng(seed)
    speed = random.uniform(8, 25)
    users = [duties.RoadUser(complex(4.5 + speed * random.uniform(0.9, 2.5)), 0.0)]
    for lane in random.choice([0, 0, 1.5, 3.5, 3.5, -3.5], 3, replace=False):
        behind = random.uniform(6, 45) if lane != 3.5 else random.choice([2, 8, 15, 30])
        place = complex(-behind, lane + random.uniform(-0.15, 0.15))
        shift = random.choice([0, 0, 3.5 if lane <= 0 else -3.5])
        pace = speed + random.uniform(0, 9)
        users.append(duties.RoadUser(place, pace, changes_at=random.uniform(0, 2), shift=shift))
    s = np.arange(0.0, 300.0, 3.0)
    routes = None, s + 0j, s + 3.5j * np.clip((s - speed) / (3 * speed), 0, 1)
    return speed, users, routes[seed % 3]


def laid_out(seed, kind, curvature):
    speed, users, route = traffic(seed)
    obstacles = [duties.obstacle_of(it, curvature) for it in users]
    data = scene(speed, *obstacles, road=duties.road_of(kind, curvature, -5.25, 5.25))
    data["ego"]["yaw_rate"] = speed * curvature
    if route is not None:
        data["route"] = shapes.pairs(duties.bent(route, curvature)).tolist()
    return data


def touched(data, trajectory):
    """The indices of the obstacles that the trajectory touches, as they are predicted."""
    t, places, yaws, *_ = (it[::5] for it in redrive(data["ego"], trajectory))
    body = shapes.geometry(shapes.placed(shapes.shape_of(CAR)[0], places, yaws))
    found = []
    for index, it in enumerate(data["obstacles"]):
        corners, radius = shapes.shape_of(it)
        other = shapes.geometry(shapes.placed(corners, *shapes.poses({"yaw": 0} | it, t)))
        found += [index] * bool(shapely.distance(body, other).min() <= radius)
    return found


@pytest.mark.parametrize("kind", ["plain", "polygon"])
@pytest.mark.parametrize("curvature", [1 / 200, -1 / 400])
def test_a_gentle_bend_leaves_out_the_same_road_users(kind, curvature):
    seen = set()
    for seed in range(60):
        straight, curved = (assumed(laid_out(seed, kind, it)) for it in (0, curvature))
        for key in ("duty", "counts_in_proof"):
            assert straight[key].tolist() == curved[key].tolist(), seed
        seen |= set(straight["duty"])
    assert seen == set(Duty)


@pytest.mark.parametrize("curvature", [0, 1 / 200])
def test_no_escape_touches_anyone_who_counts(checker, curvature):
    excused = 0
    for seed in range(90):
        data, (_, users, route) = laid_out(seed, "plain", curvature), traffic(seed)
        if (result := ask(checker, data)).verdict != "avoidable":
            continue
        t, places, *_ = redrive(data["ego"], result.trajectory)
        places = duties.unbent(places, curvature)
        on_route = route is not None
        if on_route:
            on_route = (
                abs(places.imag - np.interp(places.real, route.real, route.imag)).max() < 0.55
            )
        for index in touched(data, result.trajectory):
            user, size = users[index], 4.5 + 1.8j
            lacks = duties.lacks_for_an_excuse(user, t, places, size, on_route)
            if on_route:  # It may have kept its lane until the contact.
                before = slice((abs(places - user.at(t)) < 4.6).argmax() + 1)
                early = duties.lacks_for_an_excuse(user, t[before], places[before], size, True)
                lacks = min(lacks, early)
            assert lacks <= 0.1, (seed, index)
            assert "yielding" in result.assumes
            excused += 1
    assert excused > 20
