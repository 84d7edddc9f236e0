"""Maps written here: what is road, where it lies, what is refused, and that the cut is harmless."""

import json
import math
import random
import sys

import numpy as np
import pytest
import shapely
from command_line import hj_safety, refusal
from fuzz import mutated

from hj_safety import InputError, Scene, Verdict, load_scene
from hj_safety.io.maps import drawn_area, load_map, localised

pytest.importorskip("pyproj", reason="needs the `map` extra")


def osm(*lanes, degrees=False):
    """Each lane is (left points, right points, tags)."""
    parts = []

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    def added(kind, body, attributes=""):
        parts.append(f'<{kind} id="{len(parts) + 1}" {attributes}>{body}</{kind}>')
        return len(parts)

    def node(a, b):
        if degrees:
            return added("node", "", f'lat="{a}" lon="{b}"')
        return added("node", tagged({"local_x": a, "local_y": b}), 'lat="" lon=""')

    for left, right, tags in lanes:
        ways = [
            added("way", "".join(f'<nd ref="{node(*it)}"/>' for it in side))
            for side in (left, right)
        ]
        members = (
            '<member type="way" role="left" ref="{}"/><member type="way" role="right" ref="{}"/>'
        )
        added("relation", members.format(*ways) + tagged({"type": "lanelet"} | tags))
    return '<?xml version="1.0"?>\n<osm>' + "\n".join(parts) + "</osm>"


def strip(right, left, end=400, **tags):
    return [(-20, left), (end, left)], [(-20, right), (end, right)], {"subtype": "road"} | tags


def at(road, x=0, y=0, speed=10, **keys):
    return Scene(ego={"x": x, "y": y, "speed": speed}, road=road, **keys)


def area_of(scene):
    road = localised(scene).road
    return shapely.Polygon(road.outline, road.holes)


@pytest.mark.parametrize(
    ("tags", "is_road"),
    [
        ({"subtype": "road_shoulder"}, True),
        ({"subtype": "highway"}, True),
        ({"subtype": "bus_lane", "participant:vehicle": "yes"}, True),
        ({"subtype": "bus_lane"}, False),
        ({"participant:vehicle": "no"}, False),
        ({"subtype": "crosswalk"}, False),
        ({"subtype": "bicycle_lane"}, False),
    ],
)
def test_the_road_is_the_lanes_and_shoulders_for_cars(saved, tags, is_road):
    road = saved(osm(strip(-2, 2), strip(2, 5, **tags)))
    assert area_of(at(road)).contains(shapely.Point(0, 4)) == is_road


@pytest.mark.parametrize(("gap", "verdict"), [(0.1, "avoidable"), (0.6, "unavoidable")])
def test_a_sliver_between_lanes_is_road_and_a_median_is_not(checker, saved, gap, verdict):
    road = saved(osm(strip(-3.5, 0.2), strip(0.2 + gap, 4)))
    assert checker.check(at(road)).verdict == verdict


def test_bounds_may_be_stored_in_opposite_directions(saved):
    left, right, tags = strip(-2, 2, end=30)
    assert area_of(at(saved(osm((left, right[::-1], tags))))).area == pytest.approx(200)


def test_a_commonroad_map_is_read_without_its_footways(saved):
    def lanelet(right, left, kind):
        bounds = (
            f"<{tag}>{''.join(f'<point><x>{x}</x><y>{y}</y></point>' for x in (-9, 41))}</{tag}>"
            for tag, y in (("leftBound", left), ("rightBound", right))
        )
        return f"<lanelet>{''.join(bounds)}<laneletType>{kind}</laneletType></lanelet>"

    text = f"<commonRoad>{lanelet(-2, 2, 'urban')}{lanelet(2, 5, 'sidewalk')}</commonRoad>"
    assert area_of(at(saved(text, "map.xml"))).bounds == pytest.approx((-9, -2, 41, 2))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"horizon": 12},
        {"vehicle": {"max_brake": 1}},
        {"vehicle": {"grip": 1.5}},
        {"horizon": 1, "vehicle": {"reaction_time": 9}},
    ],
)
def test_the_cut_lies_beyond_the_longest_drive_and_its_stop(saved, keys):
    scene = at(saved(osm(strip(-2, 2, end=4000))), speed=30, **keys)
    car = scene.vehicle
    free = max(scene.horizon - car.reaction_time, 0)
    top = 30 + car.max_accel * free
    driven = 30 * car.reaction_time + (30 + top) / 2 * free
    nose = driven + top**2 / (2 * min(car.max_brake, car.grip)) + car.length / 2
    assert nose < area_of(scene).bounds[2] < 4000


def test_a_cut_is_reused_and_does_not_depend_on_what_came_before(saved):
    bend = np.exp(1j * np.linspace(-0.3, 3, 200))
    sides = ([(it.real, it.imag) for it in radius * bend - 300] for radius in (297, 303))
    text = osm((*sides, {}))
    first, second = saved(text, "a.osm"), saved(text, "b.osm")
    for point in 300 * bend[::9] - 300:
        localised(at(first, point.real, point.imag))
    assert localised(at(first)).road is localised(at(first, y=0.01)).road
    assert localised(at(first)).road == localised(at(second)).road


def test_pose_places_the_map_for_the_checker_and_for_drawing(checker, saved):
    road = saved(osm(strip(-2, 2)), pose={"x": 5e5, "y": 0, "yaw": math.pi / 2})
    scene = Scene(ego={"x": 5e5, "y": 50, "yaw": math.pi / 2, "speed": 10}, road=road)
    assert checker.check(scene).verdict is Verdict.AVOIDABLE
    drawn = drawn_area(road, (5e5 - 9, 40, 5e5 + 9, 60))
    assert drawn.bounds == pytest.approx((5e5 - 2, 40, 5e5 + 2, 60), abs=1e-6)


def test_a_state_beyond_the_reach_of_the_car_is_rated_on_the_map(checker, saved):
    scene = at(saved(osm(strip(-2, 2, end=2000))), speed=0)
    on_the_lane, at_its_end = checker.margin_at(scene, [(1500, 0, 0, 30), (1960, 0, 0, 30)])
    assert on_the_lane == pytest.approx(1.1, abs=0.05)
    assert at_its_end < 0


def test_off_the_lanes_is_never_safe_and_far_off_names_the_frames(checker, saved):
    road = saved(osm(strip(-2, 2)))
    assert checker.check(at(road, y=9, speed=0)).verdict is Verdict.UNAVOIDABLE
    far = checker.check(at(road, x=81000, y=49000))
    assert far.verdict is Verdict.UNKNOWN
    assert "frames probably differ" in far.reason
    assert np.isnan(checker.margin_at(at(road, x=81000), [[0, 0]])).all()


# 0.001° north and east of 45° N, 9° E. That is UTM zone 32's middle, at 500,000 E, 4,982,950.40 N,
# where the WGS 84 meridian has 111.132 m to the millidegree, and the parallel 78.847 m.
NORTH, EAST = 111.132, 78.847
ORIGIN = "map_origin: {latitude: 45, longitude: 9, altitude: 0}"


@pytest.mark.parametrize(
    ("projector", "origin", "expected"),
    [
        (None, None, (0.9996 * EAST, 82950.40 + 0.9996 * NORTH)),
        (None, (45, 9), (0.9996 * EAST, 0.9996 * NORTH)),
        ("MGRS\nmgrs_grid: 32TNQ", (45, 9), (0.9996 * EAST, 82950.40 + 0.9996 * NORTH)),
        (f"LocalCartesianUTM\n{ORIGIN}", None, (0.9996 * EAST, 0.9996 * NORTH)),
        (f"LocalCartesian\n{ORIGIN}", None, (EAST, NORTH)),
        (f"TransverseMercator\n{ORIGIN}\nscale_factor: 1.001", None, (1.001 * EAST, 1.001 * NORTH)),
    ],
)
def test_coordinates(saved, tmp_path, caplog, projector, origin, expected):
    if projector:
        (tmp_path / "map_projector_info.yaml").write_text(f"projector_type: {projector}")
    lane = [(45.001, 9.001), (45.001, 9.002)], [(45.0009, 9.001), (45.0009, 9.002)], {}
    (read,) = load_map(saved(osm(lane, degrees=True), origin=origin)).lanes
    assert read.left[0] == pytest.approx(expected, abs=0.01)
    assert ("`origin` is not used" in caplog.text) == bool(projector and origin)


def test_local_tags_come_before_an_origin_and_after_the_projector_file(saved, tmp_path):
    text = osm(strip(-2, 2)).replace('lat="" lon=""', 'lat="45" lon="9.001"', 1)
    road = saved(text, origin=(45, 9))
    assert load_map(road).bounds == [-20, -2, 400, 2]
    (tmp_path / "map_projector_info.yaml").write_text("projector_type: MGRS")
    with pytest.raises(InputError, match="lanelet 7: has a point that is not a number"):
        load_map(road)


GOOD = osm(strip(-2, 2))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GOOD[:300], "is not valid XML"),
        (GOOD.replace("<osm>", '<!DOCTYPE osm [<!ENTITY a "aa">]><osm>'), "entities"),
        (GOOD.replace('"1.0"', '"1.0" encoding="nope"'), "is not valid XML"),
        (GOOD.replace("osm>", "gpx>"), "starts with <gpx>"),
        ("<osm>" + "<a>" * 99, "nested"),
        (GOOD.replace('<nd ref="1"/>', '<nd ref="99"/>'), "node 99 is not in the file"),
        (GOOD.replace('<nd ref="1"/>', ""), "two points or more"),
        (GOOD.replace('role="left" ref="3"', 'role="left" ref="8"'), "way 8"),
        (GOOD.replace('role="left"', 'role="right"'), "has no left bound"),
        (GOOD.replace('node id="2"', 'node id="1"'), "two nodes"),
        (GOOD.replace('v="400"', 'v="4e400"'), "out of range"),
        (GOOD.replace('v="400"', 'v="400,5"'), "not a number"),
        (GOOD.replace('v="road"', 'v="walkway"'), "no lane for cars"),
        (GOOD.replace("<relation ", '<relation action="delete" '), "no lane for cars"),
    ],
    ids=lambda it: it[-20:],
)
def test_a_bad_map_is_named_and_never_safe(checker, saved, text, cause):
    result = checker.check(at(saved(text)))
    assert result.verdict is Verdict.UNKNOWN
    assert cause in result.reason


def test_a_mutated_map_is_a_road_or_is_refused(saved):
    chance, outcomes = random.Random(0), set()
    for number in range(150):
        road = saved(mutated(osm(strip(-2, 2), strip(2, 5)).encode(), chance), f"{number}.osm")
        try:
            outcomes.add(localised(at(road)).road.kind)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"polygon", "refused"}


def test_a_map_is_found_beside_its_scene_file_and_a_missing_one_is_bad_input(saved, tmp_path):
    scene = {"ego": {"x": 0, "y": 0, "speed": 5}, "road": {"kind": "map", "file": "map.osm"}}
    (tmp_path / "scene.json").write_text(json.dumps(scene))
    assert "map.osm: there is no such file" in refusal(hj_safety("check", tmp_path / "scene.json"))
    assert saved(GOOD) == load_scene(tmp_path / "scene.json").road


def test_a_missing_extra_is_named_with_its_command(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.raises(InputError, match=r"`map` extra; .*pip install .*[/.].*\[map\]'"):
        load_map(saved(GOOD))
