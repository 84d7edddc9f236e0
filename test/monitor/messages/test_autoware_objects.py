"""Autoware's footprints, standing paths and cut paths."""

import math

import pytest
import shapely
from plain_messages import after, at, autoware, inputs_with, objects, predicted, scene_of

from hj_safety.errors import InputError
from hj_safety.monitor.message_monitor import MessageMonitor
from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.paths import shipped

CAR, BICYCLE, PEDESTRIAN = [(1, 1.0)], [(6, 1.0)], [(7, 0.9), (1, 0.1)]
DOOR = [(0, 0.9), (0.5, 0.9), (0, 2)]


def read(entry, **parameters):
    values = {"obstacle_type": "autoware_predicted"} | parameters
    (seen,) = scene_of(values, obstacles=objects(100, entry)).obstacles
    return seen


def path(velocity, poses):
    places = predicted(30, velocity, 1.0)
    places.path = (places.path + predicted(30 + 5.5 * velocity, velocity, 1.0).path)[:poses]
    return places


@pytest.mark.parametrize(
    ("shape", "body"), [(0, shapely.box(-2, -1, 2, 1)), (1, shapely.Point(0, 0).buffer(2))]
)
@pytest.mark.parametrize(
    "footprint",
    [
        [(0, 0.9), (0.5, 0.9), (0, 3)],
        [(5, 5), (6, 5), (6, 6)],  # apart from the body
        [(0, 0), (0, 3)],
        [(0, 0), (3, 3), (3, 0), (0, 3)],
    ],
)
def test_a_body_and_a_footprint_that_sticks_out_both_count(shape, body, footprint):
    seen = read(autoware(30, shape=shape, footprint=footprint, paths=[]))
    outline = shapely.Polygon(seen.outline).buffer(1e-9)
    assert outline.contains(body)
    assert outline.contains(shapely.MultiPoint(footprint))


def test_a_footprint_adds_no_more_than_itself():
    seen = read(autoware(30, footprint=DOOR, paths=[]))
    assert shapely.Polygon(seen.outline).area == pytest.approx(8 + 0.5 * 0.5 / 1.1)
    inside = read(autoware(30, footprint=[(2, 1), (-2, 1), (0, 0)], paths=[]))
    assert (inside.length, inside.width, inside.outline) == (4, 2, None)


def test_a_footprint_hides_no_fault():
    with pytest.raises(InputError, match="footprint"):
        read(autoware(30, footprint=[(math.nan, 0)], paths=[]))
    entry = autoware(30, footprint=DOOR, paths=[])
    entry.shape.dimensions.x = -4.0
    with pytest.raises(InputError, match="length is negative"):
        read(entry)


@pytest.mark.parametrize(("velocity", "end"), [(0.9, 30 + 1.8j), (-0.5, 30 - 1j), (0.5j, 29)])
def test_a_slow_vehicle_may_follow_its_standing_path_or_its_velocity(velocity, end):
    seen = read(autoware(30, 0, math.pi / 2, velocity, labels=CAR, paths=[path(0, 21)]))
    assert [after(it, 2) for it in seen.futures()] == pytest.approx([30, end])
    assert [row[3] for it in seen.paths for row in it] == pytest.approx([math.pi / 2] * 4)


@pytest.mark.parametrize(("velocity", "jitter"), [(0.02, 0.0), (0.6, 0.5)])
def test_a_parked_vehicle_with_a_noisy_velocity_stands(velocity, jitter):
    entry = autoware(30, 0, 0, velocity, 0.3, labels=CAR, paths=[path(0, 21)])
    assert [after(it, 5) for it in read(entry, **{"filter.jitter": jitter}).futures()] == [30]


@pytest.mark.parametrize(
    ("labels", "poses", "walked"),
    [
        (PEDESTRIAN, 1, 0),
        (PEDESTRIAN, 4, 1.5),
        (BICYCLE, 4, 1.5),
        (PEDESTRIAN, 21, 12),  # whole
        (CAR, 4, 12),  # at the end of the map
        (CAR, 1, 12),
    ],
)
def test_only_a_crosswalk_users_short_path_ends_where_it_was_cut(labels, poses, walked):
    seen = read(autoware(30, 0, 0, 1j, labels=labels, paths=[path(1j, poses)]))
    assert after(seen, 12) == pytest.approx(30 + walked * 1j)


def test_a_path_that_starts_elsewhere_does_not_take_its_object_there():
    entry = autoware(30, 0, 0, 2, labels=CAR, paths=[predicted(50j, 2, 1.0)])
    parameters = {"obstacle_type": "autoware_predicted"}
    inputs = inputs_with(parameters, obstacles=objects(100, entry))
    (seen,) = inputs.snapshot(at(100))[0].scene.obstacles
    assert after(seen, 1) == pytest.approx(32)
    assert inputs.counts["stray_paths"] == 1


def as_polygon(entry):
    entry.shape.type = 2


def without_paths(entry):
    entry.kinematics.predicted_paths = []


@pytest.mark.parametrize(
    ("bag", "restate"), [("open_door.mcap", as_polygon), ("creeping_car.mcap", without_paths)]
)
def test_a_recorded_object_warns_as_early_as_its_plain_twin(shared, checker, bag, restate):
    highlevel = pytest.importorskip("rosbags.highlevel", reason="needs the `bag` extra")

    def first_alarm(change):
        values = read_parameters(shipped("config") / "autoware.yaml")
        monitor = MessageMonitor(checker, settings_of(values))
        with highlevel.AnyReader([shared / "inputs" / bag]) as reader:
            for topic, logged, data in reader.messages():
                message = reader.deserialize(data, topic.msgtype)
                now = Now(logged, logged / 1e9, False)
                if not hasattr(message, "objects"):
                    monitor.receive("odometry", message, now)
                    continue
                for entry in message.objects:
                    change(entry)
                monitor.receive("obstacles", message, now)
                if monitor.answer(now).action in ("warn", "escape"):
                    return logged
        return math.inf

    assert first_alarm(lambda entry: None) <= first_alarm(restate) < math.inf
