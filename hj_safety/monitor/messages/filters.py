"""Which objects are no obstacles: the car itself, and what it passes over or under."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from hj_safety.monitor.messages.heights import Witness
from hj_safety.monitor.messages.odometry import BaseLink
from hj_safety.monitor.route import Route
from hj_safety.monitor.tracking.detections import Detection

_SAME_PLACE, _SAME_VELOCITY = 0.5, 1.0  # m and m/s within which a listed object is the car itself
_TIGHTEST_DIP = 300.0  # m, the radius with which the road may bend up or down from the car's plane
_BUMP = 0.5  # m/s² of vertical acceleration; roads are laid out for 0.3
_NO_HEIGHT = 0.01  # m
_OTHER_DATUM = 15.0  # m; farther above or below, the heights are likelier from another zero
_BESIDE_ROUTE, _CAMBER = 6.0, 0.6  # m from the route, and m by which the road there may differ


class Filters(NamedTuple):
    min_size: float = 0.6  # m, given to a size of zero
    headroom: float = math.inf  # m
    min_height: float = 0.08  # m
    self_boxes: tuple[tuple[float, ...], ...] = ()  # x_min, x_max, y_min, y_max in the child frame
    jitter: float = 0.0  # m/s


def is_the_car(detection: Detection, car: BaseLink) -> bool:
    x, y, yaw = car.pose.from_above()
    slip = detection.velocity - car.velocity * cmath.rect(1.0, yaw)
    near = math.hypot(detection.pose.x - x, detection.pose.y - y) < _SAME_PLACE
    return near and abs(slip) < _SAME_VELOCITY


def why_left_out(
    detection: Detection, car: BaseLink, route: Route | None, filters: Filters, trust_heights: bool
) -> str | None:
    """The name of the filter that leaves it out, if one does."""
    if "drivable" in detection.report.notes:
        return "drivable"
    if filters.self_boxes and _is_on_the_car(detection, car, filters):
        return "self"
    if trust_heights and detection.report.height:
        return _by_height(detection, car, route, filters)
    return None


def height_witnesses(detections: list[Detection], car: BaseLink, filters: Filters) -> list[Witness]:
    """Those that have a z, and that may be road users other than the car."""
    base, witnesses = car.pose.from_above(), []
    for detection in detections:
        has_z = detection.report.pose.origin[2] != 0 and math.isfinite(detection.z)
        if not has_z or _is_slender(detection) or "drivable" in detection.report.notes:
            continue
        if is_the_car(detection, car) or (
            filters.self_boxes and _is_on_the_car(detection, car, filters)
        ):
            continue
        ahead, left, _ = base.to_local(detection.pose.x, detection.pose.y)
        underside = detection.z - detection.report.height / 2
        witnesses.append(
            Witness(ahead, math.hypot(ahead, left), underside - _plane_at(detection, car))
        )
    return witnesses


def is_planar(car: BaseLink) -> bool:
    """Odometry that works in the plane sends a z of 0, but for the rounding of its filter."""
    return abs(car.pose.origin[2]) < _NO_HEIGHT


def is_off_the_routes_level(car: BaseLink, route: Route | None, filters: Filters) -> bool:
    """Whether a route that has heights passes the car only far above it or far below."""
    if route is None or not route.points[:, 2].any():
        return False
    x, y, z = (route.points - car.pose.origin).T
    beside = z[np.hypot(x, y) < _BESIDE_ROUTE]
    return len(beside) > 0 and bool(abs(beside).min() > filters.headroom)


def enlarged(detection: Detection, least: float) -> Detection:
    """With `least` for each size of zero."""
    sizes = {key: it or least / (1 + (key == "radius")) for key, it in detection.shape.items()}
    return detection._replace(shape=sizes)


def _is_on_the_car(detection: Detection, car: BaseLink, filters: Filters) -> bool:
    base = car.pose.from_above()
    corners = [base.to_local(*detection.pose.to_parent(*it)) for it in detection.corners()]
    return any(
        all(x_min <= x <= x_max and y_min <= y <= y_max for x, y, _ in corners)
        for x_min, x_max, y_min, y_max in filters.self_boxes
    )


def _is_slender(detection: Detection) -> bool:
    """As a gantry is, and no road user."""
    narrow, long = sorted(detection.extent)
    return long > max(3.0, 4.99 * narrow)


def _plane_at(detection: Detection, car: BaseLink) -> float:
    """The z of the plane that the car stands on, under the object."""
    x, y, z = car.pose.origin
    nx, ny, nz = car.pose.turn((0, 0, 1))
    if nz <= 0:
        return math.nan  # A frame that is not upright says nothing of the ground.
    return z - (nx * (detection.pose.x - x) + ny * (detection.pose.y - y)) / nz


def _by_height(
    detection: Detection, car: BaseLink, route: Route | None, filters: Filters
) -> str | None:
    """The road's height at the object is only bounded, and any doubt keeps the object."""
    height, plane, narrow = (
        detection.report.height,
        _plane_at(detection, car),
        min(detection.extent),
    )
    dx, dy = detection.pose.x - car.pose.origin[0], detection.pose.y - car.pose.origin[1]
    bottom, top = detection.z - height / 2, detection.z + height / 2
    # A barrier's arm is thin too, but neither flat nor on the ground.
    is_a_plate = height <= filters.min_height and narrow >= 3 * height
    # A road user's height may be a placeholder, or a person may lie on the road.
    if is_a_plate and detection.report.kind in ("unknown", "static"):
        on_the_road = abs(top - plane) <= filters.min_height + 0.01 * math.hypot(dx, dy)
        if on_the_road:
            return "flat"
    apart = max(bottom - plane, plane - top)
    # A tracker that works in the plane sends a z of exactly 0.
    if not filters.headroom < apart < _OTHER_DATUM or detection.report.pose.origin[2] == 0:
        return None
    radius = _TIGHTEST_DIP
    if _is_slender(detection):
        radius = max(radius, abs(car.velocity) ** 2 / _BUMP)
    bend = (dx * dx + dy * dy) / (2 * radius)
    low, high = _along_route(detection, car, route) or (plane - bend, plane + bend)
    if bottom - high > filters.headroom:
        return "overhead"
    return "below" if low - top > filters.headroom else None


def _along_route(
    detection: Detection, car: BaseLink, route: Route | None
) -> tuple[float, float] | None:
    """The lowest and the highest road near the object, if the route has heights and passes it."""
    if route is None or not np.ptp(route.points[:, 2]) > 0.01:
        return None
    x, y, z = route.points.T
    if not np.linalg.norm(route.points - car.pose.origin, axis=1).min() < _BESIDE_ROUTE:
        return None
    start = np.hypot(x - car.pose.origin[0], y - car.pose.origin[1]).argmin()
    near = z[np.hypot(x - detection.pose.x, y - detection.pose.y) < _BESIDE_ROUTE]
    if not len(near) or not abs(z[start] - car.pose.origin[2]) < _CAMBER:
        return None
    return near.min() - _CAMBER, near.max() + _CAMBER
