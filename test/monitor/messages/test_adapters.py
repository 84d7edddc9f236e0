"""Each message type's objects, as obstacles."""

import math
from types import SimpleNamespace

import pytest
import shapely
import yaml
from plain_messages import (
    after,
    at,
    autoware,
    carla,
    columns,
    inputs_with,
    objects,
    obstacle,
    obstacles,
    path,
    predicted,
    scene_of,
)

from hj_safety.errors import InputError
from hj_safety.model.outline import body_area
from hj_safety.monitor.message_monitor import MessageMonitor
from hj_safety.monitor.messages.geometry import nanoseconds
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.paths import shipped

ELL = [(0, 0), (3, 0), (3, 1), (1, 1), (1, 2), (0, 2)]


def read(kind, *entries, **parameters):
    listing = (obstacles if kind == "hj_safety" else objects)(100, *entries)
    return scene_of(parameters | {"obstacle_type": kind}, obstacles=listing).obstacles


def test_carla_velocities_are_in_the_headers_frame_and_the_ego_is_left_out():
    pole = carla(9, 50, 5, solid=3, sizes=(1.8, 0.25))
    car, post = read("carla", carla(1, 0, 0, 0, 20), carla(7, 30, -9, math.pi / 2, 3j, 1j), pole)
    assert (car.id, car.length, car.width, post.radius) == ("7", 4, 2, 0.25)
    assert after(car, 2) == pytest.approx(30 - 1j)


def test_carla_keeps_what_is_merely_where_the_ego_is():
    assert len(read("carla", carla(1, 0.2, 0, 0, 0))) == 1
    assert len(read("carla", carla(1, 0, 0, 0, 20), carla(2, 0.2, 0, 0, 20))) == 1


@pytest.mark.parametrize(("kind", "paths"), [("tracked", None), ("predicted", [])])
def test_autoware_velocities_are_in_the_objects_frame(kind, paths):
    forwards, flipped, walker = read(
        f"autoware_{kind}",
        autoware(30, -9, math.pi / 2, 3, 1, paths=paths),
        autoware(30, -9, -math.pi / 2, -3, -1, paths=paths),
        autoware(30, -9, math.pi, -4j, shape=1, paths=paths),
    )
    assert forwards.id == "00010203-0405-0607-0809-0a0b0c0d0e0f"
    assert (forwards.length, forwards.width, walker.radius) == (4, 2, 2)
    for seen in (forwards, flipped, walker):
        assert after(seen, 2) == pytest.approx(30 - 1j)


@pytest.mark.parametrize("velocity", [0, 3, -2j])
def test_a_polygon_keeps_its_outline_whichever_way_it_moves(velocity):
    expected = shapely.Polygon([(30 - y, x) for x, y in ELL])
    for (seen,) in (
        read("autoware_tracked", autoware(30, 0, math.pi / 2, velocity, shape=2, footprint=ELL)),
        read("hj_safety", obstacle(30, 0, math.pi / 2, velocity * 1j, outline=columns("xy", ELL))),
    ):
        assert body_area(seen, seen.x, seen.y, seen.yaw).equals_exact(expected, 1e-9)
        assert after(seen, 1) == pytest.approx(30 + velocity * 1j)


@pytest.mark.parametrize("points", [[(1, 1)], [(0, 0), (3, 0)], [(0, 0), (2, 2), (2, 0), (0, 2)]])
def test_an_autoware_footprint_with_no_inside_becomes_its_hull(points):
    listing = objects(100, autoware(30, shape=2, footprint=points))
    inputs = inputs_with({"obstacle_type": "autoware_tracked"}, obstacles=listing)
    (seen,) = inputs.snapshot(at(100))[0].scene.obstacles
    assert shapely.Polygon(seen.outline).contains(shapely.MultiPoint(points))
    assert inputs.counts["repaired"] == 1


def test_every_autoware_path_counts_unless_a_confidence_is_asked_for():
    entry = autoware(30, paths=[predicted(30, 10 + 2j, 0.25), predicted(30, 10 - 2j, 0.75)])

    def ends(least):
        (seen,) = read("autoware_predicted", entry, **{"filter.min_confidence": least})
        return [after(it, 2) for it in seen.futures()]

    assert ends(0) == pytest.approx([50 + 4j, 50 - 4j])
    assert ends(0.5) == ends(0.9) == pytest.approx([50 - 4j])


def test_covariances_become_uncertainty_when_asked_for():
    entry = autoware(30, variances=(0.04, 0.25))
    entry.kinematics.pose_with_covariance.covariance[1] = 0.05  # 0.09 along the diagonal
    assert read("autoware_tracked", entry)[0].uncertainty is None
    (seen,) = read("autoware_tracked", entry, **{"uncertainty.sigmas": 2, "uncertainty.until": 3})
    assert dict(seen.uncertainty) == pytest.approx({"position": 0.6, "velocity": 1, "until": 3})


def test_paths_and_uncertainty_age_with_the_list():
    futures = [path((0, 30, 0, 0), (1, 40, y, 0)) for y in (0, 5)]
    doubt = {"position_uncertainty": 0.1, "velocity_uncertainty": 1.0, "uncertainty_until": [1.0]}
    (seen,) = scene_of(obstacles=obstacles(99.8, obstacle(30, paths=futures, **doubt))).obstacles
    assert [after(it, 0) for it in seen.futures()] == pytest.approx([32, 32 + 1j])
    assert dict(seen.uncertainty) == pytest.approx({"position": 0.3, "velocity": 1, "until": 0.8})


def test_a_recording_from_before_the_new_fields_is_read():
    old = vars(obstacle(30))
    keys = ("id", "pose", "twist", "accel", "length", "width", "radius", "path")
    assert read("hj_safety", SimpleNamespace(**{key: old[key] for key in keys}))[0].x == 30


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"outline": columns("xy", ELL[:2])}, "outline"),
        ({"outline": columns("xy", [(0, 0), (2, 2), (2, 0), (0, 2)])}, "crosses"),
        ({"outline": columns("xy", [*ELL, (math.nan, 0)])}, "outline is not finite"),
        ({"outline": columns("xy", ELL * 200)}, "limit of 1,000"),
        ({"paths": [path((0, 30, 0, 0), (1, 31, 0, 0))] * 33}, "limit of 32"),
        ({"paths": [path((0, 30, 0, 0), (1, math.nan, 0, 0))]}, "path"),
        ({"position_uncertainty": -1.0}, "uncertainty.position"),
        ({"velocity_uncertainty": math.nan}, "uncertainty.velocity"),
        ({"height": math.nan}, "height"),
        ({"length": -1.0, "height": 1.0, "z": 9}, "length"),
        ({"radius": -1.0}, "radius"),
    ],
)
def test_a_broken_obstacle_is_refused_by_name(fields, words):
    with pytest.raises(InputError, match=f"obstacle ghost: .*{words}"):
        read("hj_safety", obstacle(30, id="ghost", **fields))


def test_an_object_without_a_shape_is_refused_by_id():
    with pytest.raises(InputError, match="obstacle 7: a shape of type 0"):
        read("carla", carla(7, 30, solid=0, sizes=()))
    with pytest.raises(InputError, match="footprint is empty"):
        read("autoware_tracked", autoware(30, shape=2))


def fields_of(data):
    if isinstance(data, dict):
        return SimpleNamespace(**{key: fields_of(it) for key, it in data.items()})
    return [*map(fields_of, data)] if isinstance(data, list) else data


@pytest.mark.parametrize(
    ("instant", "file"),
    [
        ("object_on_adj_lane.yaml", "intersection.osm"),
        ("subscribed_topics.yaml", "motion_velocity_planner_map.osm"),
    ],
)
def test_a_running_autoware_on_its_map_is_calm(shared, checker, instant, file):
    pytest.importorskip("pyproj", reason="the extra `map` is not installed")
    sent = fields_of(yaml.safe_load((shared / "autoware" / instant).read_text()))
    values = read_parameters(shipped("config") / "autoware.yaml") | {"base_link_offset": 1.345}
    values |= {"road.kind": "map", "road.file": str(shared / "autoware" / file)}
    monitor = MessageMonitor(checker, settings_of(values))
    now = at(nanoseconds(sent.self_odometry.header.stamp) / 1e9)
    sent.dynamic_object.header = sent.self_odometry.header
    plan = SimpleNamespace(points=[it.point for it in sent.path_with_lane_id.points])
    plan.header = sent.self_odometry.header
    monitor.receive("odometry", sent.self_odometry, now)
    monitor.receive("obstacles", sent.dynamic_object, now)
    monitor.receive("route", plan, now)
    answer = monitor.answer(now)
    assert (answer.result.verdict, answer.action) == ("avoidable", "none"), answer.result.reason
    assert len(answer.scene.obstacles) == len(sent.dynamic_object.objects)
    planned = monitor.inputs.snapshot(now)[0].route.line
    assert len(planned) == len(plan.points)
    assert answer.scene.route[: len(planned)] == planned  # It goes on along the map's lanes.
