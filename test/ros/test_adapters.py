"""CARLA's and Autoware's objects.

Where a stack's message package is installed, these tests fill its real messages, which refuse a
field that they lack. Elsewhere the outer records are plain namespaces with the same fields.
"""

import math
from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from geometry_msgs import msg as geometry
from hj_safety.msg import SafetyStatus
from ros_peer import STARTING, header, obstacle, odometry, place
from shape_msgs.msg import SolidPrimitive
from unique_identifier_msgs.msg import UUID

from hj_safety.errors import InputError
from hj_safety.model.bodies import obstacle_poses
from hj_safety.monitor.adapters import ADAPTERS
from hj_safety.monitor.freshness import Now
from hj_safety.monitor.inputs import Inputs
from hj_safety.monitor.settings import settings_of

AUTOWARE, DERIVED = "autoware_perception_msgs", "derived_object_msgs"
CONSTANTS = {"Shape": {"BOUNDING_BOX": 0, "CYLINDER": 1, "POLYGON": 2}}


def record(package, name, **fields):
    if not find_spec(package):
        return SimpleNamespace(**fields, **CONSTANTS.get(name, {}))
    message = getattr(import_module(f"{package}.msg"), name)()
    for key, value in fields.items():
        setattr(message, key, value)
    return message


def listing(kind, seconds, *objects):
    adapter = ADAPTERS[kind]
    return record(adapter.package, adapter.message, header=header(seconds), objects=list(objects))


def read(kind, *objects):
    inputs, now = Inputs(ADAPTERS[kind]), Now(100 * 10**9, 0, False)
    inputs.receive("odometry", odometry(100), now)
    inputs.receive("obstacles", listing(kind, 100, *objects), now)
    settings = settings_of({})
    return inputs.snapshot(now, settings)[0].obstacles


def after(seen, seconds):
    return tuple(obstacle_poses(seen, np.array([seconds]))[0, :2])


def carla(number, *state, solid=SolidPrimitive.BOX, sizes=(4.0, 2.0, 1.5)):
    like, shape = obstacle(*state), SolidPrimitive(type=solid, dimensions=list(sizes))
    motion = {"pose": like.pose, "twist": like.twist, "accel": like.accel}
    return record(DERIVED, "Object", id=number, shape=shape, **motion)


def autoware(kind, *state, shape=0, footprint=(), paths=()):
    like, prefix = obstacle(*state), "initial_" if kind == "Predicted" else ""
    kinematics = {
        f"{prefix}pose_with_covariance": geometry.PoseWithCovariance(pose=like.pose),
        f"{prefix}twist_with_covariance": geometry.TwistWithCovariance(twist=like.twist),
        f"{prefix}acceleration_with_covariance": geometry.AccelWithCovariance(accel=like.accel),
    }
    if kind == "Predicted":
        kinematics["predicted_paths"] = list(paths)
    outline = geometry.Polygon(points=[geometry.Point32(x=x, y=y) for x, y in footprint])
    sizes = geometry.Vector3(x=4.0, y=2.0, z=1.5)
    return record(
        AUTOWARE,
        f"{kind}Object",
        object_id=UUID(uuid=list(range(16))),
        kinematics=record(AUTOWARE, f"{kind}ObjectKinematics", **kinematics),
        shape=record(AUTOWARE, "Shape", type=shape, dimensions=sizes, footprint=outline),
    )


def test_carla_velocities_are_in_the_headers_frame_and_the_ego_is_left_out():
    pole = carla(9, 50, 5, solid=SolidPrimitive.CYLINDER, sizes=(1.8, 0.25))
    car, post = read("carla", carla(1, 0, 0, 0, 20), carla(7, 30, -9, math.pi / 2, 3j, 1j), pole)
    assert (car.id, car.length, car.width, post.radius) == ("7", 4, 2, 0.25)
    assert after(car, 2) == pytest.approx((30, -1))


def test_carla_keeps_what_is_merely_where_the_ego_is():
    assert len(read("carla", carla(1, 0.2, 0, 0, 0))) == 1
    assert len(read("carla", carla(1, 0, 0, 0, 20), carla(2, 0.2, 0, 0, 20))) == 1


def test_a_carla_object_without_a_shape_is_refused_by_id():
    with pytest.raises(InputError, match="obstacle 7: a shape of type 0"):
        read("carla", carla(7, 30, solid=0, sizes=()))


@pytest.mark.parametrize("kind", ["Tracked", "Predicted"])
def test_autoware_velocities_are_in_the_objects_frame(kind):
    forwards, flipped, walker = read(
        f"autoware_{kind.lower()}",
        autoware(kind, 30, -9, math.pi / 2, 3, 1),
        autoware(kind, 30, -9, -math.pi / 2, -3, -1),
        autoware(kind, 30, -9, math.pi, -4j, shape=1),
    )
    assert forwards.id == "00010203-0405-0607-0809-0a0b0c0d0e0f"
    assert (forwards.length, forwards.width, walker.radius) == (4, 2, 2)
    for seen in (forwards, flipped, walker):
        assert after(seen, 2) == pytest.approx((30, -1))


def test_an_autoware_footprint_is_local_and_becomes_its_bounding_box():
    triangle = [(0.0, 0.0), (3.0, 0.0), (3.0, 1.0)]
    (seen,) = read(
        "autoware_tracked", autoware("Tracked", 30, 0, math.pi / 2, shape=2, footprint=triangle)
    )
    assert (seen.length, seen.width) == (3, 1)
    assert after(seen, 0) == pytest.approx((29.5, 1.5))
    with pytest.raises(InputError, match="footprint is empty"):
        read("autoware_tracked", autoware("Tracked", 30, shape=2))


def test_the_most_confident_autoware_path_is_followed():
    def path(drift, confidence):
        poses = [place(geometry.Pose(), 30 + 5 * k, drift * k, 0) for k in range(11)]
        step = Duration(nanosec=500_000_000)
        return record(AUTOWARE, "PredictedPath", path=poses, time_step=step, confidence=confidence)

    (seen,) = read(
        "autoware_predicted", autoware("Predicted", 30, paths=[path(1, 0.25), path(-1, 0.75)])
    )
    assert after(seen, 2) == pytest.approx((50, -4))


@pytest.mark.parametrize("kind", ["carla", "autoware_tracked", "autoware_predicted"])
def test_the_node_subscribes_to_the_chosen_type(start_node, kind):
    package = ADAPTERS[kind].package
    pytest.importorskip(package, reason=f"{package} is not installed")
    near = carla(7, 8) if kind == "carla" else autoware(kind.split("_")[1].title(), 8)
    peer = start_node(obstacle_type=kind)
    statuses = peer.listen(SafetyStatus, "hj_safety/status")
    peer.until(lambda: statuses, STARTING)
    status = peer.feed(
        lambda now: {"odometry": odometry(now), "obstacles": listing(kind, now, near)},
        statuses,
        lambda it: it.input_valid,
    )
    assert status.verdict == SafetyStatus.UNAVOIDABLE
