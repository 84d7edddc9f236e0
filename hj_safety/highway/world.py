"""highway-env's roads, routes and vehicles as the plain values of `Monitor.step`."""

import math
from typing import Any

import numpy as np
import shapely
from highway_env.road.lane import StraightLane
from highway_env.vehicle.kinematics import Vehicle

from hj_safety.errors import InputError

_SPACING = 1.0  # m between the points of a lane that bends
_RUN_ON = 400.0  # m for which a lane that ends is carried on, as its traffic is
_JOINT = 7.0  # m, the widest gap between a lane and the next
_SLIVER = 1.0  # m; half the widest gap between lanes that is closed
_ROUTE_LENGTH = 400.0  # m
_MOST_LANES = 20  # of a route
_ROUNDING = 4  # points to each side over which a route's joints are rounded off


def road_of(network: Any, start: np.ndarray) -> dict[str, Any]:
    """Of the part that the car starts on. Raises InputError if that is none."""
    by_index = network.lanes_dict()
    lanes = [{"line": _centre(it).tolist(), "width": it.width_at(0)} for it in by_index.values()]
    if all(map(_runs_along_x, by_index.values())) and len({it[:2] for it in by_index}) <= 2:
        for lane in lanes:
            lane["line"][1] = _beyond(np.array(lane["line"])).tolist()
        sides = [it["line"][0][1] + side * it["width"] / 2 for it in lanes for side in (-1, 1)]
        return {"kind": "straight", "y_min": min(sides), "y_max": max(sides), "lanes": lanes}

    pieces = []
    for ((_, end, _), lane), described in zip(by_index.items(), lanes, strict=True):
        line = np.array(described["line"])
        following = [_centre(it) for each in network.graph.get(end, {}).values() for it in each]
        if not following:
            line = np.vstack([line, _beyond(line)])
            described["line"] = line.tolist()
        pieces.append(shapely.LineString(line).buffer(lane.width_at(0) / 2, cap_style="square"))
        for other in (it for it in following if math.dist(line[-1], it[0]) < _JOINT):
            pieces.append(shapely.LineString([line[-1], other[0]]).buffer(lane.width_at(0) / 2))
    area = shapely.union_all(pieces).buffer(_SLIVER).buffer(-_SLIVER).simplify(0.05)
    for part in shapely.get_parts(area):
        if part.contains(shapely.Point(start)):
            outline, *holes = (it.coords[:-1] for it in shapely.get_rings(part))
            return {"kind": "polygon", "outline": outline, "holes": holes, "lanes": lanes}
    raise InputError("the car starts on no lane, so this environment cannot be shielded")


def route_of(network: Any, car: Any) -> list[list[float]]:
    """Along the lane that the car steers for, or else is on, and those that it will take next."""
    index = lane_meant_by(car)
    lane, planned = network.get_lane(index), list(getattr(car, "route", None) or ())
    run = lane.local_coordinates(car.position)[0]
    first = min(max(run - 10.0, 0.0), max(lane.length - 2 * _SPACING, 0.0))
    points = [_points(lane, first, min(lane.length, first + _ROUTE_LENGTH))]
    while sum(map(len, points)) * _SPACING < _ROUTE_LENGTH and len(points) < _MOST_LANES:
        following = network.next_lane(index, route=planned, position=points[-1][-1])
        if following == index:
            break
        index, lane = following, network.get_lane(following)
        ahead = _points(lane, 0.0, min(lane.length, _ROUTE_LENGTH))
        if np.dot(ahead[-1] - ahead[0], points[-1][-1] - points[-1][-2]) < 0 and _is_straight(lane):
            break  # At the map's edge, the next lane is the way back.
        points.append(ahead[1:])
    line = shapely.LineString(np.vstack(points))
    even = shapely.get_coordinates(line.interpolate(np.arange(0, line.length, _SPACING)))
    padded = np.pad(even, ((_ROUNDING, _ROUNDING), (0, 0)), "reflect", reflect_type="odd")
    rounded = np.lib.stride_tricks.sliding_window_view(padded, 2 * _ROUNDING + 1, axis=0).mean(-1)
    return shapely.get_coordinates(shapely.LineString(rounded).simplify(0.01)).tolist()


def lane_meant_by(car: Any) -> Any:
    return getattr(car, "target_lane_index", car.lane_index)


def ego_of(car: Any, accel: float, steer: float) -> dict[str, float]:
    """`accel` and `steer` are those that it last drove with."""
    yaw_rate = car.speed * math.sin(_slip(steer)) / (car.LENGTH / 2)
    motion = {"speed": float(car.speed), "yaw_rate": float(yaw_rate)}
    return _pose(car) | motion | {"accel": accel, "steer": steer}


def steer_for(car: Any, yaw_rate: float) -> float:
    """The angle in rad that turns a moving car at that rate in rad/s, or as fast as it can."""
    slip = math.asin(min(max(yaw_rate * car.LENGTH / 2 / car.speed, -1.0), 1.0))
    return math.atan(2 * math.tan(slip))


def obstacle_of(other: Any) -> dict[str, Any]:
    """Its present state, as a tracker would give it."""
    seen: dict[str, Any] = _pose(other) | {"length": other.LENGTH, "width": other.WIDTH}
    if not isinstance(other, Vehicle):
        return seen | {"kind": "static"}
    course, speed = other.heading + _slip(other.action["steering"]), float(other.speed)
    accel = float(other.action["acceleration"]) * math.copysign(1.0, speed)
    velocity = [speed * math.cos(course), speed * math.sin(course)]
    return seen | {"kind": "car", "velocity": velocity, "accel": accel}


def _pose(body: Any) -> dict[str, float]:
    x, y = map(float, body.position)
    return {"x": x, "y": y, "yaw": math.remainder(body.heading, math.tau)}


def _slip(steer: float) -> float:
    """Of a kinematic bicycle whose centre is midway between its axles."""
    return math.atan(math.tan(steer) / 2)


def _is_straight(lane: Any) -> bool:
    return type(lane) is StraightLane


def _runs_along_x(lane: Any) -> bool:
    return _is_straight(lane) and abs(lane.direction[1]) < 1e-9


def _centre(lane: Any) -> np.ndarray:
    if _is_straight(lane):
        return np.array([lane.start, lane.end], dtype=float)
    return _points(lane, 0.0, lane.length)


def _points(lane: Any, first: float, last: float) -> np.ndarray:
    runs = np.linspace(first, last, max(round((last - first) / _SPACING), 2) + 1)
    return np.array([lane.position(it, 0.0) for it in runs])


def _beyond(line: np.ndarray) -> np.ndarray:
    step = line[-1] - line[-2]
    return line[-1] + _RUN_ON * step / np.hypot(*step)
