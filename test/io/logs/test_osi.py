"""OSI traces: both types of message, both containers, stationary objects and lanes."""

import math
from pathlib import Path

import pytest
import shapely
from simulator_logs import CAR, TIMES, assert_is, ground_truths, osi_bytes, read, refused, saved

from hj_safety.evaluation.fleet.discovery import Search
from hj_safety.evaluation.request import Kind, kind_of
from hj_safety.model.roads import StraightRoad

osi = pytest.importorskip("betterosi", reason="needs the `osi` extra")
make_reader = pytest.importorskip("mcap.reader").make_reader


def trace(messages, name="log.osi"):
    return saved(osi_bytes(messages), name)


def views(truths, host=None):
    named = None if host is None else osi.Identifier(value=host)
    return [osi.SensorView(global_ground_truth=it, host_vehicle_id=named) for it in truths]


def mcap(messages, name="log.mcap"):
    Path(name).parent.mkdir(exist_ok=True)
    with osi.Writer(name, chunk_size=1000) as writer:
        for it in messages:
            writer.add(it)
    return Path(name)


def test_the_type_of_message_is_told_by_the_contents():
    truths = ground_truths()
    truths[0].traffic_light = [osi.TrafficLight(id=osi.Identifier(value=1))]  # a view's field 7
    assert_is(read(trace(truths, "20270101T000000Z_sv_370_0_31_a.osi")))
    assert_is(read(trace(views(truths), "20270101T000000Z_gt_370_0_31_a.osi")))
    assert "has no car" in refused(trace([osi.SensorData(sensor_id=osi.Identifier(value=3))]))


def test_the_host_is_the_car():
    truths = ground_truths()
    assert read(trace(views(truths, host=11))).car.name == "Turning"
    assert read(trace(views(truths, host=11)), "10").car.name == "Ego"
    assert read(trace(views(truths, host=2**64 - 1))).car.name == "Ego"
    truths[0].host_vehicle_id = osi.Identifier(value=7)
    assert "its host, 7, is none of its moving objects" in refused(trace(truths))


def test_an_object_with_no_name_has_its_id_and_one_with_no_velocity_that_of_its_positions():
    truths = ground_truths([CAR])
    for it in truths:
        it.moving_object[0].source_reference, it.moving_object[0].base.velocity = [], None
    assert_is(read(trace(truths)), [CAR._replace(name="10")])


def test_a_trace_with_no_times_is_refused():
    truths = ground_truths()
    for it in truths:
        it.timestamp = None
    assert "never set" in refused(trace(truths))


def test_an_mcap_trace_is_no_bag_and_no_part_of_one():
    paths = [mcap(ground_truths(), f"runs/runs_{it}.mcap") for it in range(2)]
    assert kind_of(paths[0]) is Kind.LOG
    assert Search([Path("runs")]).drives == paths
    assert_is(read(paths[0]))
    with paths[0].open("rb") as file:
        last_chunk = make_reader(file).get_summary().chunk_indexes[-1].chunk_start_offset
    assert "cut off" in refused(saved(paths[0].read_bytes()[: last_chunk + 60], "cut.mcap"))


def thing(number, x, y=-1.75, z=0.5, height=1.0, outline=(), type="OTHER"):
    classification = osi.StationaryObject.Classification
    return osi.StationaryObject(
        id=osi.Identifier(value=number),
        base=osi.BaseStationary(
            dimension=osi.Dimension3d(length=1.0, width=2.0, height=height),
            position=osi.Vector3d(x=x, y=y, z=z),
            base_polygon=[osi.Vector2d(x=a, y=b) for a, b in outline],
        ),
        classification=classification(type=classification.Type[type]),
    )


def test_a_stationary_object_stays_unless_it_was_in_every_message():
    truths = ground_truths([CAR])
    for it in truths[:11]:
        it.stationary_object.append(thing(2, 40))
    truths[0].stationary_object += [thing(1, 30), thing(3, 50)]
    truths[20].stationary_object.append(thing(3, 60))
    stays = [(it.name, it.poses[0, 0], *it.times) for it in read(trace(truths)).others]
    assert stays == [("2", 40, 0, 1), ("1", 30, 0, 3), ("3", 50, 0, 1.9), ("3", 60, 2, 3)]


def test_a_stationary_object_does_not_take_a_moving_ones_name():
    truths = ground_truths([CAR._replace(name="10")])
    truths[0].stationary_object = [thing(10, 30)]
    assert [it.name for it in read(trace(truths)).others] == ["10 (stationary)"]


def test_paint_gantries_and_bridges_are_no_obstacles():
    truths = ground_truths([CAR])
    truths[0].stationary_object = [
        thing(1, 30, z=0.0, height=0.0),
        thing(2, 30, z=5.5),
        thing(3, 30, type="BRIDGE"),
        thing(4, 30, z=0.15, height=0.3),
        thing(5, 30, z=0.0, height=None),
    ]
    assert [it.name for it in read(trace(truths)).others] == ["4", "5"]


def test_a_bent_guard_rail_does_not_cover_the_ground_in_its_bend():
    truths = ground_truths([CAR])
    truths[0].stationary_object = [thing(1, 30, 9, outline=[(0, 0), (20, 0), (20, 20), (20, 0)])]
    rail = shapely.Polygon(read(trace(truths)).others[0].outline)
    assert rail.contains(shapely.LineString([(1, 0), (20, 0), (20, 19)]))
    assert rail.area < 2


class Network:
    def __init__(self):
        self.lanes, self.boundaries = [], []

    def ids(self, *lines):
        first, point = len(self.boundaries), osi.LaneBoundary.BoundaryPoint
        for line in lines:
            points = [point(position=osi.Vector3d(x=x, y=y)) for x, y in line]
            number = osi.Identifier(value=len(self.boundaries))
            self.boundaries.append(osi.LaneBoundary(id=number, boundary_line=points))
        return [it.id for it in self.boundaries[first:]]

    def add(self, type, subtype="NORMAL", centre=(), left=(), right=(), free=(), forward=True):
        kind = osi.Lane.Classification
        lane = kind(
            type=kind.Type[type],
            subtype=kind.Subtype[subtype],
            centerline=[osi.Vector3d(x=x, y=y) for x, y in centre],
            centerline_is_driving_direction=forward,
            left_lane_boundary_id=self.ids(*left),
            right_lane_boundary_id=self.ids(*right),
            free_lane_boundary_id=self.ids(*free),
        )
        self.lanes.append(osi.Lane(id=osi.Identifier(value=len(self.lanes)), classification=lane))

    def strip(self, start, end, right, left, type="DRIVING", **more):
        lines = [[(start, y), (end, y)] for y in ((left + right) / 2, left, right)]
        self.add(type, centre=lines[0], left=[lines[1]], right=[lines[2]], **more)

    def trace(self):
        truths = ground_truths([CAR], TIMES[:29])
        truths[0].lane, truths[0].lane_boundary = self.lanes, self.boundaries
        return trace(truths)


def test_the_lanes_for_cars_are_the_road():
    network = Network()
    dashes = [[(94, 0), (50, 0)], [(6, 0), (50, 0)]]
    right = [[(0, -3.5), (100, -3.5)]]
    network.add("DRIVING", centre=[(0, -1.75), (100, -1.75)], left=dashes, right=right)
    network.strip(0, 100, 0, 3.5, forward=False)
    network.strip(0, 100, -5.5, -3.5, "NONDRIVING", subtype="SHOULDER")
    network.strip(0, 100, 3.5, 6, "NONDRIVING", subtype="SIDEWALK")
    road = read(network.trace()).road_at(0)
    assert (shapely.Polygon(road.outline, road.holes) ^ shapely.box(0, -5.5, 100, 3.5)).area < 0.01
    assert [it.line for it in road.lanes] == [((0, -1.75), (100, -1.75)), ((100, 1.75), (0, 1.75))]
    assert [it.width for it in road.lanes] == pytest.approx([3.5, 3.5])
    given = StraightRoad(y_min=-4, y_max=4)
    assert read(network.trace(), road=given).road_at(0) is given


def test_an_intersection_is_what_its_kerbs_enclose_without_its_island():
    network = Network()
    network.strip(0, 20, -3.5, 3.5)
    network.strip(40, 100, -3.5, 3.5)
    island = [(29, 1), (31, 1), (31, 2), (29, 2), (29, 1)]
    kerbs = [[(20, 3.5), (30, 6), (40, 3.5)], [(20, -3.5), (30, -3), (40, -3.5)], island]
    network.add("INTERSECTION", free=kerbs)
    road = read(network.trace()).road_at(0)
    area = shapely.Polygon(road.outline, road.holes)
    places = {
        (30, 5.8): True,
        (30, -2.9): True,
        (30, 1.5): False,
        (30, -3.1): False,
        (22, 5): False,
    }
    assert {it: area.contains(shapely.Point(it)) for it in places} == places


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda it: it.add("DRIVING", centre=[(0, 9), (9, 9)]), "lane 1 lacks a boundary"),
        (lambda it: it.strip(40, 100, -3.5, 0), "the car crosses a gap in them"),
        (lambda it: it.add("INTERSECTION", free=[[(20, 0), (40, 0)]]), "enclose nothing"),
        (lambda it: it.strip(20, math.inf, -3.5, 0), "not a number"),
    ],
)
def test_lanes_that_cannot_be_placed_give_no_road_and_a_note(add, cause):
    network = Network()
    network.strip(0, 20, -3.5, 0)
    add(network)
    log = read(network.trace())
    assert log.roads == ()
    assert log.notes[0].startswith("its own lanes are not used, so give --map: ")
    assert cause in log.notes[0]


def test_esminis_own_trace_has_its_two_lanes(shared):
    log = read(shared / "logs" / "alks_cut-in.osi")
    assert (log.car.name, [it.name for it in log.others], log.notes) == ("0", ["1"], ())
    assert shapely.Polygon(log.road_at(0).outline).bounds == pytest.approx((0, -3.07, 500, 3.07))
