"""Autoware's, CARLA's and tf2's real messages over DDS. Each test skips without its package."""

import math
from types import SimpleNamespace

import numpy as np
import plain_messages as plain
import pytest
from ros_peer import obstacle, odometry
from ros_statuses import AVOIDABLE, connect, status_on, with_stamp_of

from hj_safety import msg
from hj_safety.paths import shipped
from hj_safety.ros import qos


def messages_of(package):
    return pytest.importorskip(f"{package}.msg", reason=f"{package} is not installed")


def filled(message, fields):
    """A real message with the values of a plain one. It refuses a field that it lacks."""
    for key, value in vars(fields).items():
        kind = message.SLOT_TYPES[list(message.get_fields_and_field_types()).index(key)]
        if isinstance(value, SimpleNamespace):
            filled(getattr(message, key), value)
        elif isinstance(value, list) and value and isinstance(value[0], SimpleNamespace):
            package, _, name = kind.value_type.namespaced_name()
            setattr(
                message, key, [filled(getattr(messages_of(package), name)(), it) for it in value]
            )
        else:
            setattr(message, key, value)
    return message


def status_about(link, kind, *entries, more=lambda now: {}):
    peer, stamps = link[0], []

    def messages(now):
        listing = filled(kind(), plain.objects(now, *entries))
        stamps.append(listing.header.stamp)
        return {"odometry": odometry(now - 1e-4)} | more(now - 1e-4) | {"obstacles": listing}

    return peer.feed(messages, link[1], lambda it: it.header.stamp in stamps[3:])


def test_carlas_list_without_the_car_itself(start_node):
    kind = messages_of("derived_object_msgs").ObjectArray
    link = connect(start_node, obstacle_type="carla")
    status = status_about(link, kind, plain.carla(1, 0, 0, 0, 20), plain.carla(2, 60))
    assert (status.verdict, status.obstacle_id) == (AVOIDABLE, "2")


def test_autowares_tracked_objects_and_drivable_labels(start_node):
    kind = messages_of("autoware_perception_msgs").TrackedObjects
    link = connect(start_node, obstacle_type="autoware_tracked")
    for label, quiet in ((1, False), (10, True), (11, True)):
        status = status_about(link, kind, plain.autoware(60, labels=[(label, 1.0)]))
        assert (status.verdict, status.time_to_react == 5) == (AVOIDABLE, quiet)


def test_autowares_footprints_standing_paths_and_cut_paths(start_node):
    kind = messages_of("autoware_perception_msgs").PredictedObjects
    link = connect(start_node, obstacle_type="autoware_predicted", timeout=5.0)

    def threatens(entry):
        status = status_about(link, kind, entry)
        assert status.input_valid, status.reason
        return not (status.verdict == AVOIDABLE and status.time_to_react == 5)

    assert not threatens(plain.autoware(40, -2.5, paths=[]))
    assert threatens(plain.autoware(40, -2.5, footprint=[(0, 1), (1, 1), (0, 2)], paths=[]))

    standing = [plain.predicted(60 - 3j, 0, 1.0)]
    assert not threatens(plain.autoware(60, -3, paths=standing))
    assert threatens(plain.autoware(60, -3, 0, 0.9j, paths=standing))

    crossing = plain.predicted(60 - 5j, 1.5j, 1.0)
    walker = plain.autoware(60, -5, 0, 1.5j, labels=[(7, 1.0)], paths=[crossing])
    assert threatens(walker)
    crossing.path = crossing.path[:3]
    assert not threatens(walker)


def test_autowares_inputs_and_the_escape_as_its_trajectory(start_node):
    objects = messages_of("autoware_perception_msgs").PredictedObjects
    trajectory = messages_of("autoware_planning_msgs").Trajectory
    report = messages_of("autoware_vehicle_msgs").SteeringReport
    file = shipped("config") / "autoware.yaml"
    link = peer, _ = connect(start_node, params_file=file, base_link_offset=1.4)
    escapes = peer.listen(msg.EscapeTrajectory, "hj_safety/escape_trajectory")
    plans = peer.listen(trajectory, "hj_safety/escape_autoware")
    peer.until(lambda: escapes and plans)

    def more(now):
        steering = SimpleNamespace(stamp=plain.stamp(now), steering_tire_angle=2**-9)
        route = plain.trajectory([(x, 0) for x in range(100)])
        return {"steering": filled(report(), steering), "route": filled(trajectory(), route)}

    paths = [plain.predicted(75 - 4j, way, 0.5) for way in (1.4, 1.4j)]
    assert (
        status_about(
            link, objects, plain.autoware(75, -4, paths=paths[:1]), more=more
        ).time_to_react
        == 5
    )
    status = status_about(link, objects, plain.autoware(75, -4, paths=paths), more=more)
    assert (status.verdict, status.time_to_react < 5) == (AVOIDABLE, True)

    escape, plan = with_stamp_of(status, peer, escapes), with_stamp_of(status, peer, plans)
    assert escape.steer[0] == plan.points[0].front_wheel_angle_rad == 2**-9
    times = [it.time_from_start.sec + it.time_from_start.nanosec / 1e9 for it in plan.points]
    rear = np.array(escape.x) - 1.4 * np.cos(escape.yaw)
    xs = [it.pose.position.x for it in plan.points]
    # With Autoware's brakes, the stop ends after the horizon.
    within = np.array(times) <= escape.t[-1]
    assert np.array(xs)[within] == pytest.approx(np.interp(times, escape.t, rear)[within])
    assert np.diff(xs).min() > 0
    assert plan.points[0].longitudinal_velocity_mps == pytest.approx(20, abs=0.01)
    assert plan.points[-1].longitudinal_velocity_mps == 0


def test_a_sensors_frame_comes_from_tf(start_node):
    kind = messages_of("tf2_msgs").TFMessage
    link = peer, _ = connect(start_node)
    seen = obstacle(0, -58, radius=0.4, id="post")
    status_on(link, seen, frame="lidar", refused=["'lidar'"])
    mount = plain.tf(0, "base_link", "lidar", x=2, yaw=math.pi / 2)
    peer.publish("/tf_static", filled(kind(), mount), qos.TF_STATIC)
    status = status_on(link, seen, frame="lidar")
    assert status.obstacle_id == "post"
    plain_ahead = status_on(link, obstacle(60, radius=0.4))
    assert status.time_to_react == pytest.approx(plain_ahead.time_to_react, abs=0.15)
