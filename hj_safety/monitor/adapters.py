"""The obstacle messages that the node reads: its own, CARLA's and Autoware's."""

import cmath
import math
import uuid
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.model.frame import Frame
from hj_safety.monitor.geometry import SECOND, nanoseconds, rigid_of
from hj_safety.monitor.tracks import Row, Track, require_short_path

_THINNEST = 0.01  # m; a flat polygon still blocks the way


class Adapter(NamedTuple):
    package: str
    message: str
    entries: str  # the message's field that lists them
    name_of: Callable[[Any], str]
    track_of: Callable[[Any], Track]
    lists_ego: bool = False


def placement_of(pose: Any) -> Frame:
    return rigid_of(pose).from_above()


def _vector(vector: Any) -> complex:
    return complex(vector.x, vector.y)


def _in_header_frame(entry: Any, shape: dict[str, float], path: Sequence[Row] = ()) -> Track:
    velocity, acceleration = _vector(entry.twist.linear), _vector(entry.accel.linear)
    return Track(
        placement_of(entry.pose), velocity, acceleration, entry.twist.angular.z, shape, path
    )


def _native(entry: Any) -> Track:
    shape = {"length": entry.length, "width": entry.width}
    if entry.radius != 0:
        if not (0 <= entry.length < math.inf and 0 <= entry.width < math.inf):
            raise InputError("its length or width is negative or not finite")
        shape = {"radius": entry.radius}
    columns = entry.path.t, entry.path.x, entry.path.y, entry.path.yaw
    if len(set(map(len, columns))) > 1:
        raise InputError("t, x, y and yaw of its path differ in length")
    require_short_path(len(entry.path.t))
    return _in_header_frame(entry, shape, list(zip(*columns, strict=True)))


def _derived(entry: Any) -> Track:
    """The sizes are those of shape_msgs/SolidPrimitive."""
    solid, sizes = entry.shape, list(entry.shape.dimensions)
    if solid.type == solid.BOX and len(sizes) >= 2:
        return _in_header_frame(entry, {"length": sizes[solid.BOX_X], "width": sizes[solid.BOX_Y]})
    if solid.type in (solid.CYLINDER, solid.CONE) and len(sizes) >= 2:
        return _in_header_frame(entry, {"radius": sizes[solid.CYLINDER_RADIUS]})
    if solid.type == solid.SPHERE and sizes:
        return _in_header_frame(entry, {"radius": sizes[solid.SPHERE_RADIUS]})
    raise InputError(f"a shape of type {solid.type} with {len(sizes)} dimensions is not supported")


def _autoware_shape(shape: Any) -> tuple[dict[str, float], complex]:
    """The size, and the centre in the object's own frame. A polygon becomes its bounding box."""
    if shape.type == shape.BOUNDING_BOX:
        return {"length": shape.dimensions.x, "width": shape.dimensions.y}, 0j
    if shape.type == shape.CYLINDER:
        return {"radius": shape.dimensions.x / 2}, 0j
    if shape.type != shape.POLYGON:
        raise InputError(f"a shape of type {shape.type} is not supported")
    xs, ys = [it.x for it in shape.footprint.points], [it.y for it in shape.footprint.points]
    if not xs or not all(map(math.isfinite, xs + ys)):
        raise InputError("its footprint is empty or not finite")
    length, width = max(max(xs) - min(xs), _THINNEST), max(max(ys) - min(ys), _THINNEST)
    return {"length": length, "width": width}, complex(max(xs) + min(xs), max(ys) + min(ys)) / 2


def _autoware(shape: Any, pose: Any, twist: Any, accel: Any, prediction: Any = None) -> Track:
    """Twist and acceleration are along the object's own axes."""
    size, centre = _autoware_shape(shape)

    def centred(pose: Any) -> Frame:
        return Frame(*placement_of(pose).to_parent(centre.real, centre.imag, 0.0))

    path: list[Row] = []
    if prediction is not None:
        require_short_path(len(prediction.path))
        step = nanoseconds(prediction.time_step) / SECOND
        path = [(k * step, *centred(later)) for k, later in enumerate(prediction.path)]
    start = centred(pose)
    turn = cmath.rect(1.0, start.yaw)
    velocity = _vector(twist.linear) + 1j * twist.angular.z * centre
    return Track(start, velocity * turn, _vector(accel.linear) * turn, twist.angular.z, size, path)


def _tracked(entry: Any) -> Track:
    state = entry.kinematics
    return _autoware(
        entry.shape,
        state.pose_with_covariance.pose,
        state.twist_with_covariance.twist,
        state.acceleration_with_covariance.accel,
    )


def _predicted(entry: Any) -> Track:
    state = entry.kinematics
    paths = [it for it in state.predicted_paths if len(it.path) > 1]
    if any(math.isnan(it.confidence) for it in paths):
        raise InputError("the confidence of a predicted path is not a number")
    return _autoware(
        entry.shape,
        state.initial_pose_with_covariance.pose,
        state.initial_twist_with_covariance.twist,
        state.initial_acceleration_with_covariance.accel,
        max(paths, key=lambda it: it.confidence, default=None),
    )


def _uuid(entry: Any) -> str:
    return str(uuid.UUID(bytes=bytes(entry.object_id.uuid)))


_AUTOWARE = "autoware_perception_msgs"

NATIVE = Adapter("hj_safety", "ObstacleArray", "obstacles", lambda entry: entry.id, _native)
ADAPTERS = {
    "hj_safety": NATIVE,
    "carla": Adapter(
        "derived_object_msgs", "ObjectArray", "objects", lambda it: str(it.id), _derived, True
    ),
    "autoware_tracked": Adapter(_AUTOWARE, "TrackedObjects", "objects", _uuid, _tracked),
    "autoware_predicted": Adapter(_AUTOWARE, "PredictedObjects", "objects", _uuid, _predicted),
}
