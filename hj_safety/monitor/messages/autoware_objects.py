"""What Autoware's shapes and predicted paths mean, as its tracker and its predictor make them."""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.model.obstacle import MAX_OUTLINE_POINTS, Kind
from hj_safety.model.path_array import PathArray
from hj_safety.monitor.messages.geometry import SECOND, Vector, nanoseconds, no_rotation, pose_rows
from hj_safety.monitor.tracking.path_rows import fill_from_poses, stays_within

# By number, since a recorded message may come without its constants.
_BOX, _CYLINDER, _POLYGON = 0, 1, 2
_CROSSWALK_USERS = (6, 7)  # the labels BICYCLE and PEDESTRIAN
_DRIVABLE = (10, 11)  # the labels OVER_DRIVABLE and UNDER_DRIVABLE
_KINDS: dict[int, Kind] = {  # by label, which the former autoware_auto packages number alike
    1: "car",
    2: "truck",
    3: "truck",  # BUS
    4: "truck",  # TRAILER
    5: "motorcycle",
    6: "bicycle",
    7: "pedestrian",
}

_THINNEST = 0.01  # m; a flat polygon still blocks the way
_FLUSH = 0.001  # m by which a footprint, whose numbers are float32, may pass its box
_CIRCLE_SIDES = 16
_WHOLE_PATH = 10.0  # s; map_based_prediction's prediction_time_horizon.pedestrian
_IN_PLACE = 0.01  # m
_ELSEWHERE = 5.0  # m; more than from a lorry's centre to its rear axle, or to its lane's centre

Shape = dict[str, Any]  # length and width, radius, or outline


class Labels(NamedTuple):
    """What an object's classification says."""

    kind: Kind  # by its likeliest label
    is_crosswalk_user: bool  # to Autoware's predictor, which goes by that label too
    is_drivable: bool = False


def labels_of(entry: Any) -> Labels:
    likeliest, drivable, others = None, 0.0, 0.0
    for it in entry.classification:
        if likeliest is None or it.probability > likeliest.probability:
            likeliest = it
        if it.label in _DRIVABLE:
            drivable += it.probability
        else:
            others += it.probability
    if likeliest is None:  # Autoware gives pedestrians cylinders.
        return Labels("unknown", entry.shape.type == _CYLINDER)
    label = likeliest.label
    return Labels(_KINDS.get(label, "unknown"), label in _CROSSWALK_USERS, drivable > others)


def shape_of(shape: Any) -> tuple[Shape, tuple[str, ...]]:
    """The shape, and the notes on it. A box may have a footprint too, as for an open door."""
    if shape.type not in (_BOX, _CYLINDER, _POLYGON):
        raise InputError(f"a shape of type {shape.type} is not supported")
    if shape.type == _BOX and not len(shape.footprint.points):
        return {"length": shape.dimensions.x, "width": shape.dimensions.y}, ()
    points = [(float(it.x), float(it.y)) for it in shape.footprint.points]
    if not all(math.hypot(*it) < 1e4 for it in points):
        raise InputError("its footprint is too large or not finite")
    if shape.type == _POLYGON:
        return _outline(points)
    body = {"length": shape.dimensions.x, "width": shape.dimensions.y}
    if shape.type == _CYLINDER:
        body = {"radius": shape.dimensions.x / 2}
    is_broken = not all(0 <= it < 1e4 for it in body.values())  # It is refused later.
    if is_broken or all(_covers(body, *it) for it in points):
        return body, ()
    footprint, notes = _outline(points)
    return {"outline": _joined(body, footprint["outline"])}, notes


def _covers(body: Shape, x: float, y: float) -> bool:
    if "radius" in body:
        return math.hypot(x, y) <= body["radius"] + _FLUSH
    return abs(x) <= body["length"] / 2 + _FLUSH and abs(y) <= body["width"] / 2 + _FLUSH


def _outline(points: list[tuple[float, float]]) -> tuple[Shape, tuple[str, ...]]:
    import shapely  # Slow to import, and most lists have no polygon.

    if not points:
        raise InputError("its footprint is empty")
    if len(set(points)) >= 3 and (area := shapely.Polygon(points)).is_valid and area.area > 1e-6:
        return {"outline": points}, ()
    # The hull of a few lidar points may well be a line.
    hull = shapely.MultiPoint(points).convex_hull.buffer(_THINNEST / 2, quad_segs=1)
    return {"outline": hull.exterior.coords[:-1]}, ("repaired",)


def _joined(body: Shape, footprint: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """One outline around both: their union, or its hull if they lie apart."""
    import shapely

    if "radius" in body:
        to_corner = max(body["radius"], _THINNEST) / math.cos(math.pi / _CIRCLE_SIDES)
        area = shapely.Point(0, 0).buffer(to_corner, quad_segs=_CIRCLE_SIDES // 4)
    else:
        x, y = (max(body[key], _THINNEST) / 2 for key in ("length", "width"))
        area = shapely.box(-x, -y, x, y)
    both = area | shapely.Polygon(footprint)
    if both.geom_type != "Polygon" or len(both.exterior.coords) > MAX_OUTLINE_POINTS:
        both = both.convex_hull
    return both.exterior.coords[:-1]


def rows_of(path: Any, may_be_cut: bool) -> PathArray:
    """A PredictedPath as rows (t, x, y, yaw), which go on at their last velocity.

    The predictor cuts a crosswalk user's path before a fence, and ends it at a crosswalk's end.
    Such a path gets a last row that stands. A vehicle's is short only where the map ends.
    """
    step, poses = nanoseconds(path.time_step) / SECOND, pose_rows(path.path)
    end = (len(poses) - 1) * step
    was_cut = may_be_cut and end + step <= _WHOLE_PATH
    rows = np.empty((len(poses) + was_cut, 4))
    if (broken := fill_from_poses(poses, step, rows)) >= 0:
        raise no_rotation(math.hypot(*poses[broken, 3:]))
    if was_cut:
        rows[-1] = rows[-2]
        rows[-1, 0] = end + 1.0
    return PathArray(rows)


def starts_elsewhere(path: PathArray, position: Vector) -> bool:
    """As it does if a relay has brought the object's pose to another frame, and not its paths.

    A path that is not finite does not, so that it is refused later.
    """
    x, y = path.rows.item(0, 1), path.rows.item(0, 2)
    return _ELSEWHERE < math.hypot(x - position[0], y - position[1]) < math.inf


def stands(path: PathArray) -> bool:
    return stays_within(path.rows, _IN_PLACE)
