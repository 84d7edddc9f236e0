"""Seeded scenes of every family, against the independent search and referee."""

import json
from collections import Counter
from itertools import islice, product

import numpy as np
import pytest
from families import EVERYDAY, FAMILIES, rescaled, scene_of
from oracle import best_manoeuvre
from verdicts import barely_unavoidable, tally

from hj_safety import Scene
from hj_safety.model.frame import Frame

OTHER_CARS = [
    {"length": 12, "width": 2.5, "grip": 5, "min_turn_radius": 10},
    {"length": 7, "width": 1.8, "min_turn_radius": 2},
    {"length": 2, "width": 2, "grip": None, "min_turn_radius": 0},
    {"grip": 3},
]


def verdict(checker, data):
    return checker.check(Scene.model_validate(data)).verdict


def mapped(data, change):
    """A copy with `change` applied to every (x, y, yaw) of the car and the obstacles."""
    data = json.loads(json.dumps(data))
    for body in (data["ego"], *data["obstacles"]):
        if "path" in body:
            body["path"] = [[t, *change(*pose)] for t, *pose in body["path"]]
        else:
            body["x"], body["y"], body["yaw"] = change(body["x"], body["y"], body.get("yaw", 0))
    return data


def placed(data, frame):
    data = mapped(data, frame.to_parent)
    if "road" in data:
        data["road"]["pose"] = frame._asdict()
    return data


def mirrored(data):
    """Left for right. A widening road has no mirror image among the kinds of road."""
    data = mapped(data, lambda x, y, yaw: (x, -y, -yaw))
    for body in (data["ego"], *data["obstacles"]):
        body["yaw_rate"] = -body.get("yaw_rate", 0)
    if (road := data.get("road", {})).get("kind") == "straight":
        road["y_min"], road["y_max"] = -road["y_max"], -road["y_min"]
    return data


@pytest.mark.long
def test_no_verdict_is_wrong_and_few_are_unknown(checker):
    counts = Counter()
    for family, seed in product(FAMILIES, range(16)):
        data = scene_of(family, seed)
        one = tally(data, best_manoeuvre(data)[0], checker.check(Scene.model_validate(data)))
        assert not one["wrong"], data["name"]
        if FAMILIES[family] in EVERYDAY:
            counts += one
    assert counts["found"] >= 0.99 * counts["escape"] > 80
    assert counts["shown"] >= 0.9 * counts["no escape"] > 12


@pytest.mark.long
@pytest.mark.parametrize("family", FAMILIES)
def test_no_escape_is_found_where_unavoidable_begins(checker, family):
    scenes = filter(None, (barely_unavoidable(checker, family, seed) for seed in range(200)))
    assert max(best_manoeuvre(data)[0] for data in islice(scenes, 8)) <= 0


@pytest.mark.parametrize("vehicle", OTHER_CARS, ids=["lorry", "long", "box", "wet"])
@pytest.mark.parametrize("width", [2, 200], ids=["car", "wall"])
def test_nor_for_other_cars_on_open_ground(checker, vehicle, width):
    for speed, yaw in ((6, 0), (12, 0.3), (25, 0), (25, -0.1)):

        def at(x, speed=speed, yaw=yaw):
            ego = {"x": 0, "y": 0, "yaw": yaw, "speed": speed}
            obstacle = {"x": x, "y": 0, "length": 4, "width": width}
            return {"ego": ego, "vehicle": vehicle, "obstacles": [obstacle]}

        low = 2.0
        for step in 64 / 2 ** np.arange(12):
            low += step * (verdict(checker, at(low + step)) == "unavoidable")
        assert best_manoeuvre(at(low))[0] <= 0


@pytest.mark.parametrize("family", FAMILIES)
def test_moving_turning_or_mirroring_keeps_the_verdict(checker, family):
    frames = [Frame(5e5, 5.4e6, 3.14), Frame(5e5, -5e5, -3.14), Frame(-7.0, 3.0, 1.0)]
    for data in (scene_of(family, seed) for seed in range(12)):
        own = verdict(checker, data)
        assert {verdict(checker, placed(data, it)) for it in frames} == {own}, data["name"]
        # A proof takes its cases in one order, so a mirror image may exhaust its effort.
        if family != "widening" and (other := verdict(checker, mirrored(data))) != own:
            assert {own, other} == {"unknown", "unavoidable"}, data["name"]


@pytest.mark.parametrize("family", FAMILIES)
def test_another_obstacle_never_makes_the_unavoidable_avoidable(checker, family):
    scenes = [scene_of(family, seed, lead=0.4) for seed in range(60)]
    hopeless = [data for data in scenes if verdict(checker, data) == "unavoidable"]
    assert hopeless
    for seed, data in enumerate(hopeless):
        more = scene_of("unruly", seed)["obstacles"] + data["obstacles"]
        assert verdict(checker, data | {"obstacles": more}) != "avoidable"


def test_the_same_scene_gets_the_same_answer(checker):
    scenes = [Scene.model_validate(scene_of(family, 3)) for family in FAMILIES]
    first, second = (
        {it.name: checker.check(it).to_dict() | {"compute_ms": 0} for it in order}
        for order in (scenes, scenes[::-1])
    )
    assert first == second


@pytest.mark.parametrize(("size", "grip"), [(0.9, 1), (1, 1.2), (1.4, 0.6), (0.12, 0.8), (1, 0.4)])
def test_other_units_of_length_and_time_keep_the_verdict(checker, size, grip):
    scenes = [scene_of(family.__name__, seed) for family in EVERYDAY for seed in range(8)]
    pairs = Counter(
        (verdict(checker, it), verdict(checker, rescaled(it, size, grip))) for it in scenes
    )
    assert pairs["avoidable", "unavoidable"] == pairs["unavoidable", "avoidable"] == 0
    assert sum(count for (one, other), count in pairs.items() if one != other) <= 4
    assert pairs["unavoidable", "unavoidable"] > 10


@pytest.mark.parametrize("family", ["oncoming", "traffic", "unruly"])
def test_an_earlier_escape_does_not_shorten_the_time_to_react(checker, family):
    for seed in range(40):
        first = checker.check(scene := Scene.model_validate(scene_of(family, seed)))
        assert (checker.check(scene, previous=first).time_to_react or 0) >= (
            first.time_to_react or 0
        )
