"""The obstacle messages that the node reads: its own, CARLA's and Autoware's."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple, get_args

import numpy as np

from hj_safety.errors import InputError
from hj_safety.model.obstacle import Kind
from hj_safety.model.path_array import PathArray
from hj_safety.monitor.messages import autoware_objects
from hj_safety.monitor.messages.geometry import points_of, rigid_of, vector_of
from hj_safety.monitor.tracking.detections import Report, require_few

# By number, since a recorded message may come without its constants.
_BOX, _SPHERE, _CYLINDER, _CONE = 1, 2, 3, 4  # shape_msgs/SolidPrimitive
_DERIVED_KINDS: dict[int, Kind] = {  # derived_object_msgs/Object's classification
    4: "pedestrian",
    5: "bicycle",
    6: "car",
    7: "truck",
    8: "motorcycle",
    10: "static",  # BARRIER
    11: "static",  # SIGN
}

OBSTACLE_KINDS: tuple[Kind, ...] = get_args(Kind)  # in the order of their codes in our message


class Trust(NamedTuple):
    """What to make of a tracker's own doubts."""

    min_confidence: float = 0.0  # of a predicted path
    sigmas: float = 0.0  # standard deviations that become uncertainty
    until: float = 1.0  # s for which that grows


class Adapter(NamedTuple):
    package: str
    message: str
    entries: str  # the message's field that lists them
    name_of: Callable[[Any], str]
    report_of: Callable[[Trust, Any], Report]
    lists_ego: bool = False


def _in_header_frame(entry: Any, shape: dict[str, Any], height: float, *rest: Any) -> Report:
    vectors = map(vector_of, (entry.twist.linear, entry.accel.linear, entry.twist.angular))
    velocity, acceleration, spin = vectors
    return Report(rigid_of(entry.pose), velocity, acceleration, spin, shape, height, *rest)


def _rows(path: Any) -> PathArray:
    columns = path.t, path.x, path.y, path.yaw
    if len(set(map(len, columns))) > 1:
        raise InputError("t, x, y and yaw of its path differ in length")
    return PathArray(np.array(columns, float).T.copy())


def _native(trust: Trust, entry: Any) -> Report:
    shape: dict[str, Any] = {"length": entry.length, "width": entry.width}
    if not all(0 <= it < math.inf for it in shape.values()):
        raise InputError("its length or width is negative or not finite")
    if entry.radius != 0:
        shape = {"radius": entry.radius}
    given = entry.path, *getattr(entry, "paths", ())
    paths = [it for it in given if len(it.t) or len(it.x) or len(it.y) or len(it.yaw)]
    outline = getattr(entry, "outline", None)  # A recording may be older than these fields.
    require_few([len(it.t) for it in paths], 0 if outline is None else len(outline.x))
    if outline is None:
        return _in_header_frame(entry, shape, 0.0, [*map(_rows, paths)])
    if points := points_of(outline):
        shape = {"outline": points}
    doubt = {"position": entry.position_uncertainty, "velocity": entry.velocity_uncertainty}
    doubt["until"] = next(map(float, entry.uncertainty_until), None)
    uncertainty = doubt if any(doubt.values()) else None
    report = _in_header_frame(entry, shape, entry.height, [*map(_rows, paths)], uncertainty)
    if not 0 <= entry.kind < len(OBSTACLE_KINDS):
        raise InputError(f"there is no kind {entry.kind}")
    return report._replace(cut_off=bool(entry.cut_off), kind=OBSTACLE_KINDS[entry.kind])


def _derived(trust: Trust, entry: Any) -> Report:
    report = _in_header_frame(entry, *_shape_and_height(entry.shape))
    return report._replace(kind=_DERIVED_KINDS.get(entry.classification, "unknown"))


def _shape_and_height(solid: Any) -> tuple[dict[str, Any], float]:
    kind, sizes = solid.type, [float(it) for it in solid.dimensions]
    if kind == _BOX and len(sizes) >= 2:
        return {"length": sizes[0], "width": sizes[1]}, sum(sizes[2:3])
    if kind in (_CYLINDER, _CONE) and len(sizes) >= 2:
        return {"radius": sizes[1]}, sizes[0]
    if kind == _SPHERE and sizes:
        return {"radius": sizes[0]}, 2 * sizes[0]
    raise InputError(f"a shape of type {kind} with {len(sizes)} dimensions is not supported")


def _deviation(covariance: Sequence[float]) -> float:
    """Along the worst direction in the plane. By convention a negative variance is unknown.

    It is NaN for a covariance that is not finite.
    """
    xx, xy, yy = float(covariance[0]), float(covariance[1]), float(covariance[7])
    if not math.isfinite(xx + xy + yy):
        return math.nan
    xx, yy = max(xx, 0.0), max(yy, 0.0)
    return math.sqrt((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy))


def _likely_paths(entry: Any, fewest_poses: int, least: float) -> tuple[list[Any], int]:
    """With a confidence of `least` or the greatest, and how many others there are."""
    given = getattr(entry.kinematics, "predicted_paths", ())
    given = [it for it in given if len(it.path) >= fewest_poses]
    confidences = [it.confidence for it in given]
    if any(map(math.isnan, confidences)):
        raise InputError("the confidence of a predicted path is not a number")
    if not given or min(confidences) >= least:
        return given, 0
    least = min(least, max(confidences))
    likely = [it for it in given if it.confidence >= least]
    return likely, len(given) - len(likely)


def _state_in(prefix: str) -> Callable[[Any], Any]:
    parts = "pose", "twist", "acceleration"
    return attrgetter(*(f"{prefix}{it}_with_covariance" for it in parts))


def _autoware(state_of: Callable[[Any], Any], trust: Trust, entry: Any) -> Report:
    """Twist and acceleration are along the object's own axes."""
    place, motion, change = state_of(entry.kinematics)
    kind, may_be_cut, is_drivable = autoware_objects.labels_of(entry)
    likely, unlikely = _likely_paths(entry, 1 if may_be_cut else 2, trust.min_confidence)
    require_few([len(it.path) for it in likely], len(entry.shape.footprint.points))

    shape, notes = autoware_objects.shape_of(entry.shape)
    notes += ("unlikely_paths",) * unlikely + ("drivable",) * is_drivable
    pose = rigid_of(place.pose)
    paths, confidences = [], []
    for it in likely:
        path = autoware_objects.rows_of(it, may_be_cut)
        if autoware_objects.starts_elsewhere(path, pose.origin):
            notes += ("stray_paths",)
        else:
            paths.append(path)
            confidences.append(it.confidence)
    # The predictor gives a slow vehicle a path that stands, whatever its velocity.
    may_stand = bool(paths) and not may_be_cut and all(map(autoware_objects.stands, paths))
    if may_stand:
        paths, confidences = [], []
    doubt, noise = None, (_deviation(place.covariance), _deviation(motion.covariance))
    if trust.sigmas:
        if math.isnan(sum(noise)):
            raise InputError("its covariance is not finite")
        position, speed = (trust.sigmas * it for it in noise)
        doubt = {"position": position, "velocity": speed, "until": trust.until}
    rates = motion.twist.linear, change.accel.linear, motion.twist.angular
    velocity, acceleration, spin = map(pose.turn, map(vector_of, rates))
    return Report(
        *(pose, velocity, acceleration, spin, shape, entry.shape.dimensions.z, paths, doubt, notes),
        may_stand=may_stand,
        kind=kind,
        noise=noise,
        confidences=tuple(confidences),
    )


def _uuid(entry: Any) -> str:
    """In the usual form of 8-4-4-4-12 digits."""
    digits = bytes(entry.object_id.uuid).hex()
    return f"{digits[:8]}-{digits[8:12]}-{digits[12:16]}-{digits[16:20]}-{digits[20:]}"


_AUTOWARE = "autoware_perception_msgs"

NATIVE = Adapter("hj_safety", "ObstacleArray", "obstacles", lambda entry: entry.id, _native)
ADAPTERS = {
    "hj_safety": NATIVE,
    "carla": Adapter(
        "derived_object_msgs", "ObjectArray", "objects", lambda it: str(it.id), _derived, True
    ),
    "autoware_tracked": Adapter(
        _AUTOWARE, "TrackedObjects", "objects", _uuid, partial(_autoware, _state_in(""))
    ),
    "autoware_predicted": Adapter(
        _AUTOWARE, "PredictedObjects", "objects", _uuid, partial(_autoware, _state_in("initial_"))
    ),
}
