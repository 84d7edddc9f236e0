"""The obstacle messages that the node reads: its own, CARLA's and Autoware's."""

import math
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.monitor.geometry import SECOND, nanoseconds, points_of, rigid_of, vector_of
from hj_safety.monitor.tracks import Report, Row, require_few

_THINNEST = 0.01  # m; a flat polygon still blocks the way

# By number, since a recorded message may come without its constants.
_BOX, _SPHERE, _CYLINDER, _CONE = 1, 2, 3, 4  # shape_msgs/SolidPrimitive
_AUTOWARE_BOX, _AUTOWARE_CYLINDER, _AUTOWARE_POLYGON = 0, 1, 2
_DRIVABLE = (10, 11)  # Autoware's labels OVER_DRIVABLE and UNDER_DRIVABLE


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


def _rows(path: Any) -> list[Row]:
    columns = path.t, path.x, path.y, path.yaw
    if len(set(map(len, columns))) > 1:
        raise InputError("t, x, y and yaw of its path differ in length")
    return list(zip(*(map(float, it) for it in columns), strict=True))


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
    return report._replace(cut_off=bool(entry.cut_off))


def _derived(trust: Trust, entry: Any) -> Report:
    kind, sizes = entry.shape.type, [float(it) for it in entry.shape.dimensions]
    if kind == _BOX and len(sizes) >= 2:
        return _in_header_frame(entry, {"length": sizes[0], "width": sizes[1]}, sum(sizes[2:3]))
    if kind in (_CYLINDER, _CONE) and len(sizes) >= 2:
        return _in_header_frame(entry, {"radius": sizes[1]}, sizes[0])
    if kind == _SPHERE and sizes:
        return _in_header_frame(entry, {"radius": sizes[0]}, 2 * sizes[0])
    raise InputError(f"a shape of type {kind} with {len(sizes)} dimensions is not supported")


def _autoware_shape(shape: Any) -> tuple[dict[str, Any], tuple[str, ...]]:
    if shape.type == _AUTOWARE_BOX:
        return {"length": shape.dimensions.x, "width": shape.dimensions.y}, ()
    if shape.type == _AUTOWARE_CYLINDER:
        return {"radius": shape.dimensions.x / 2}, ()
    if shape.type != _AUTOWARE_POLYGON:
        raise InputError(f"a shape of type {shape.type} is not supported")
    import shapely  # Slow to import, and most lists have no polygon.

    points = [(float(it.x), float(it.y)) for it in shape.footprint.points]
    if not points or not all(math.hypot(*it) < 1e4 for it in points):
        raise InputError("its footprint is empty, too large or not finite")
    if len(set(points)) >= 3 and (area := shapely.Polygon(points)).is_valid and area.area > 1e-6:
        return {"outline": points}, ()
    # The hull of a few lidar points may well be a line.
    hull = shapely.MultiPoint(points).convex_hull.buffer(_THINNEST / 2, quad_segs=1)
    return {"outline": hull.exterior.coords[:-1]}, ("repaired",)


def _deviation(covariance: Sequence[float]) -> float:
    """Along the worst direction in the plane. By convention a negative variance is unknown."""
    xx, xy, yy = (float(covariance[k]) for k in (0, 1, 7))
    if not math.isfinite(xx + xy + yy):
        raise InputError("its covariance is not finite")
    xx, yy = max(xx, 0.0), max(yy, 0.0)
    return math.sqrt((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy))


def _autoware(prefix: str, trust: Trust, entry: Any) -> Report:
    """Twist and acceleration are along the object's own axes."""
    state, parts = entry.kinematics, ("pose", "twist", "acceleration")
    place, motion, change = (getattr(state, f"{prefix}{it}_with_covariance") for it in parts)
    given = [it for it in getattr(state, "predicted_paths", ()) if len(it.path) > 1]
    if any(math.isnan(it.confidence) for it in given):
        raise InputError("the confidence of a predicted path is not a number")
    least = min(trust.min_confidence, max((it.confidence for it in given), default=0))
    likely = [it for it in given if it.confidence >= least]
    require_few([len(it.path) for it in likely], len(entry.shape.footprint.points))

    shape, notes = _autoware_shape(entry.shape)
    notes += ("unlikely_paths",) * (len(given) - len(likely))
    drivable = sum(it.probability for it in entry.classification if it.label in _DRIVABLE)
    if drivable > sum(it.probability for it in entry.classification) / 2:
        notes += ("drivable",)
    paths = []
    for it in likely:
        step = nanoseconds(it.time_step) / SECOND
        paths.append([(k * step, *rigid_of(pose).from_above()) for k, pose in enumerate(it.path)])
    doubt = None
    if trust.sigmas:
        position, speed = (trust.sigmas * _deviation(it.covariance) for it in (place, motion))
        doubt = {"position": position, "velocity": speed, "until": trust.until}
    pose, vectors = rigid_of(place.pose), (motion.twist.linear, change.accel.linear)
    velocity, acceleration = (pose.turn(vector_of(it)) for it in vectors)
    spin, height = pose.turn(vector_of(motion.twist.angular)), entry.shape.dimensions.z
    return Report(pose, velocity, acceleration, spin, shape, height, paths, doubt, notes)


def _uuid(entry: Any) -> str:
    return str(uuid.UUID(bytes=bytes(entry.object_id.uuid)))


_AUTOWARE = "autoware_perception_msgs"

NATIVE = Adapter("hj_safety", "ObstacleArray", "obstacles", lambda entry: entry.id, _native)
ADAPTERS = {
    "hj_safety": NATIVE,
    "carla": Adapter(
        "derived_object_msgs", "ObjectArray", "objects", lambda it: str(it.id), _derived, True
    ),
    "autoware_tracked": Adapter(
        _AUTOWARE, "TrackedObjects", "objects", _uuid, partial(_autoware, "")
    ),
    "autoware_predicted": Adapter(
        _AUTOWARE, "PredictedObjects", "objects", _uuid, partial(_autoware, "initial_")
    ),
}
