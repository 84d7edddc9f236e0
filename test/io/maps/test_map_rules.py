"""What each format opens to cars, and the shapes and files in which a map may come."""

import json
import subprocess
import sys
from itertools import permutations, product

import numpy as np
import pytest
import shapely
from bag_drives import run
from command_line import hj_safety, refusal
from map_files import Osm, commonroad_lanelet

from hj_safety import InputError
from hj_safety.io.maps import drawn_area, load_map
from hj_safety.model.roads import MapRoad

pytest.importorskip("pyproj", reason="needs the `map` extra")

LOT = [(40, -2), (80, -2), (80, -18), (40, -18)]
ISLAND = [(58, -8), (62, -8), (62, -12), (58, -12), (58, -8)]


def is_road(road, x, y):
    return drawn_area(road, (x - 1, y - 1, x + 1, y + 1)).contains(shapely.Point(x, y))


@pytest.fixture
def street():
    """One lane, from y = -2 to 2."""
    osm = Osm()
    osm.strip()
    return osm


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"participant:pedestrian": "yes"}, False),
        ({"participant:bicycle": "no"}, False),
        ({"participant:vehicle:bus": "yes"}, False),
        ({"participant:vehicle:car:electric": "yes"}, False),
        ({"participant:vehicle": "maybe"}, False),
        ({"participant:vehicle": "yes", "participant:vehicle:car": "no"}, False),
        ({"participant:pedestrian": "yes", "participant:vehicle:car": "true"}, True),
        ({"subtype": "walkway", "participant:vehicle": "yes"}, True),
        ({"subtype": "emergency_lane"}, False),
        ({"subtype": "rail"}, False),
        ({"subtype": "shoulder"}, True),
    ],
)
def test_participant_tags_bar_all_who_are_not_listed(saved, street, tags, expected):
    street.strip(right=2, left=5, **tags)
    assert is_road(saved(street.text()), 0, 4) == expected


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("parking_lot", True),
        ("intersection_area", True),
        ("hatched_road_markings", False),
        ("detection_area", False),
    ],
)
@pytest.mark.parametrize("outline", [LOT, [*LOT, LOT[0]]], ids=["open", "closed"])
def test_the_polygons_of_autoware(saved, street, kind, expected, outline):
    street.way(outline, type=kind, area="yes")
    assert is_road(saved(street.text()), 60, -10) == expected


def test_a_parking_space_is_as_wide_as_its_tag_says(saved, street):
    street.way([(10, -2), (10, -7)], type="parking_space", width=3)
    road = saved(street.text())
    assert [is_road(road, x, -5) for x in (8.4, 8.6, 11.4, 11.6)] == [False, True, True, False]


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"subtype": "parking"}, True),
        ({"subtype": "freespace"}, True),
        ({"subtype": "exit", "type": "area"}, True),
        ({"subtype": "parking", "participant:bicycle": "yes"}, False),
        ({"subtype": "keepout"}, False),
        ({}, False),
    ],
)
def test_an_area_in_several_ways_keeps_its_hole(saved, street, tags, expected):
    outer = [LOT[:3], [LOT[0], LOT[3], LOT[2]]]
    street.relation({"type": "multipolygon"} | tags, outer=outer, inner=[ISLAND])
    road = saved(street.text())
    assert is_road(road, 50, -10) == expected
    assert not is_road(road, 60, -10)


@pytest.mark.parametrize("outline", [ISLAND, ISLAND[:-1]], ids=["closed", "with a gap"])
def test_an_island_in_a_junction_area_is_not_road(saved, street, outline):
    street.way(LOT, type="intersection_area", area="yes")
    street.relation({"type": "multipolygon", "subtype": "traffic_island"}, outer=[outline])
    road = saved(street.text())
    assert is_road(road, 50, -10)
    assert not is_road(road, 60, -10)


def test_a_broken_area_is_left_out_with_a_warning(saved, street, caplog):
    number = street.relation({"type": "multipolygon", "subtype": "parking"}, outer=[LOT])
    road = saved(street.text())
    assert is_road(road, 60, 0)
    assert not is_road(road, 60, -10)
    assert f"map.osm: area {number}: its outline is not a closed ring" in caplog.text


def test_a_car_park_is_a_map_by_itself(saved):
    osm = Osm()
    osm.way(LOT, type="parking_lot", area="yes")
    lane_map = load_map(saved(osm.text()))
    assert (lane_map.bounds, lane_map.centre_lines) == ([40, -18, 80, -2], ())


def test_a_bound_may_come_in_pieces_of_any_order_and_direction(saved):
    bound = [(0, 2), (10, 3), (20, 2), (30, 3)]
    cases = product(permutations(range(3)), product((1, -1), repeat=3))
    for count, (order, directions) in enumerate(cases):
        osm = Osm()
        pieces = [bound[k : k + 2][::way] for k, way in zip(order, directions, strict=True)]
        osm.relation({"type": "lanelet"}, left=pieces, right=[[(0, -2), (30, -2)]])
        (lane,) = load_map(saved(osm.text(), f"{count}.osm")).lanes
        assert np.array_equal(lane.left, bound)


def test_pieces_that_do_not_join_are_refused(saved):
    osm = Osm()
    pieces = [[(0, 2), (10, 2)], [(20, 2), (30, 2)]]
    number = osm.relation({"type": "lanelet"}, left=pieces, right=[[(0, -2), (30, -2)]])
    with pytest.raises(InputError, match=f"map.osm: lanelet {number}: .* left bound do not join"):
        load_map(saved(osm.text()))


def test_a_ramp_that_crosses_itself_is_road_there_but_not_inside_its_loop(saved):
    left = [(-30, 2), (18, 2), (18, 18), (2, 18), (2, -30)]
    right = [(-30, -2), (22, -2), (22, 22), (-2, 22), (-2, -30)]
    osm = Osm()
    osm.lanelet(left, right)
    cross = "<lanelet>"
    for tag, bound in (("leftBound", left), ("rightBound", right)):
        points = "".join(f"<point><x>{x}</x><y>{y}</y></point>" for x, y in bound)
        cross += f"<{tag}>{points}</{tag}>"
    for road in (saved(osm.text()), saved(f"<commonRoad>{cross}</lanelet></commonRoad>", "a.xml")):
        assert is_road(road, 0, 0)
        assert not is_road(road, 10, 10)


def tile(start, end):
    osm = Osm()
    osm.strip(start, end)
    return osm.text()


@pytest.mark.parametrize(
    ("tiles", "named"),
    [
        ("town/lanelet2_map.osm", "town/lanelet2_map.osm"),
        ("town/lanelet2_map.osm", "town"),
        ("town/tiles", "town/tiles"),
        ("town", "town"),
    ],
)
def test_tiles_are_one_map_even_if_they_repeat_ids_and_lanelets(saved, tmp_path, tiles, named):
    saved(tile(0, 40), f"{tiles}/a.osm")
    saved(tile(40, 90), f"{tiles}/b.OSM")
    saved(tile(40, 90), f"{tiles}/c.osm")
    saved(b"\0\5", f"{tiles}/._a.osm")
    road = MapRoad(file=str(tmp_path / named))
    assert [it.successors for it in load_map(road).centre_lines] == [(1,), ()]
    assert is_road(road, 40, 0)
    saved(tile(90, 120), f"{tiles}/d.osm")
    assert load_map(road).bounds == [0, -2, 120, 2]
    saved("projector_type: MGRS", "town/map_projector_info.yaml")
    with pytest.raises(InputError, match="no lat and lon, which MGRS needs"):
        load_map(road)


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [
        ("files.MAX_TILES", 1, "limit of 1 tiles"),
        ("files.MAX_BYTES", len(tile(0, 40)) + 99, "larger than the limit"),
        ("lanelet2.MAX_POINTS", 6, "more than 6 points"),
    ],
)
def test_the_limits_hold_for_all_tiles_together(saved, tmp_path, monkeypatch, limit, value, cause):
    saved(tile(0, 40), "a.osm")
    saved(tile(40, 90), "b.osm")
    monkeypatch.setattr(f"hj_safety.io.maps.{limit}", value)
    with pytest.raises(InputError, match=cause):
        load_map(MapRoad(file=str(tmp_path)))


@pytest.mark.long
@pytest.mark.parametrize(
    ("written", "named", "cause"),
    [
        ("tiles/b.osm", "tiles", "b.osm: is not valid XML"),
        ("tiles/b.txt", "tiles", "tiles: is a folder with no .osm file"),
        ("town.xodr", "town.xodr", "town.xodr: is not valid XML"),
        ("town.shp", "town.shp", "town.shp: is not a Lanelet2 .osm"),
        ("town.pb", "town.pb", "town.pb: CommonRoad's protobuf format is not read"),
    ],
)
def test_what_is_no_map_gets_one_line_that_names_it(saved, tmp_path, written, named, cause):
    saved("words", written)
    scene = {"ego": {"x": 0, "y": 0, "speed": 5}, "road": {"kind": "map", "file": named}}
    saved(json.dumps(scene), "scene.json")
    assert cause in refusal(hj_safety("check", tmp_path / "scene.json"))


@pytest.mark.parametrize(
    "text",
    [
        "Local\nsurveyor: {name: someone}\nmap_origin: {latitude: 0.0}\nscale_factor: 0",
        "Local\nvertical_datum: 84\nmgrs_grid:\nmap_origin:",
    ],
)
def test_further_keys_of_the_projector_file_are_ignored(saved, street, text):
    saved(f"projector_type: {text}", "map_projector_info.yaml")
    assert load_map(saved(street.text())).bounds == [-20, -2, 200, 2]


def test_a_projector_file_that_lacks_what_its_type_needs_is_refused(saved, street):
    saved("projector_type: LocalCartesianUTM\norigin: [45, 9]", "map_projector_info.yaml")
    with pytest.raises(InputError, match="map_projector_info.yaml.* needs a map_origin"):
        load_map(saved(street.text()))


def test_a_warning_says_where_autoware_would_place_a_map_elsewhere(saved, street, caplog):
    load_map(saved(street.text()))
    assert not caplog.text
    load_map(saved(street.text().replace("<node ", '<node lat="45" lon="9" '), "both.osm"))
    assert "both.osm: Autoware would place its nodes" in caplog.text


@pytest.mark.parametrize(
    ("types", "users", "expected"),
    [
        *(([kind], [], False) for kind in ("restricted", "restricted_area", "border", "busLane")),
        *(([kind], [], True) for kind in ("shoulder", "parking", "intersection", "unknown")),
        (["urban", "bicycleLane"], [], False),
        (["urban"], ["bus", "bicycle"], False),
        (["busLane"], ["bus", "car"], True),
        (["sidewalk"], ["vehicle"], False),
        (["tramway"], [], False),
        ([], [], True),
    ],
)
def test_the_types_and_users_of_commonroad(saved, caplog, types, users, expected):
    more = "".join(f"<laneletType>{it}</laneletType>" for it in types)
    more += "".join(f"<userOneWay>{it}</userOneWay>" for it in users)
    lanelets = commonroad_lanelet(1, -2, 2) + commonroad_lanelet(2, 2, 5, more)
    assert is_road(saved(f"<commonRoad>{lanelets}</commonRoad>", "map.xml"), 0, 4) == expected
    assert ("unknown type tramway" in caplog.text) == (types == ["tramway"])


def test_the_outside_judge_accepts_the_maps_that_were_misread(shared, tables_path, tmp_path):
    scenes = shared / "inputs" / "maps.jsonl"
    done = run("check", scenes, "--json", "--tables", tables_path)
    (tmp_path / "results.jsonl").write_text(done.stdout)
    judge = [sys.executable, shared / "judge.py", scenes, tmp_path / "results.jsonl"]
    assert subprocess.run(judge, check=False).returncode == 0
