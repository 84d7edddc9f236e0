"""Predicts traffic that reports no yaw rate around the road's bends.

It keeps its present angle to the road, so one that drifts out of its lane goes on drifting.
"""

import cmath
import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from hj_safety.io.maps import load_map
from hj_safety.jit import kernel
from hj_safety.model.frame import Frame
from hj_safety.model.roads import CurveRoad, MapRoad, PolygonRoad, Road
from hj_safety.monitor.prediction.as_reported import path_times
from hj_safety.monitor.tracking.detections import Detection

_FASTEST_WALKER = 3.0  # m/s; what is slower may be a person, and keeps to no lane
_ALONG = 0.4  # rad between its course and the road, beyond which it does not follow the road
_TO_AN_EDGE = 15.0  # m to an edge
_ABEAM = 0.2  # rad from an edge's normal; half of the sharpest bend between two of its pieces
_STRIDE = 2.0  # m between two looks at the edges
_AS_GOOD_AS_STRAIGHT = 0.2  # m from the straight prediction, within which that is kept


class _Edges:
    """A road's lines as rows (x, y, dx, dy, direction at the start, direction at the end)."""

    def __init__(self, lines: Iterable[np.ndarray]) -> None:
        self._lines = list(lines)
        self._tree = shapely.STRtree([shapely.LineString(it) for it in self._lines])
        self._rows = lru_cache(10_000)(self._make_rows)

    def near(self, x: float, y: float, reach: float) -> np.ndarray:
        found = np.sort(self._tree.query(shapely.box(x - reach, y - reach, x + reach, y + reach)))
        return np.concatenate([np.empty((0, 6)), *map(self._rows, found.tolist())])

    def _make_rows(self, index: int) -> np.ndarray:
        points = self._lines[index] @ (1, 1j)
        steps = np.diff(points)
        starts, steps = points[:-1][steps != 0], steps[steps != 0]
        # The tangents of the circle through each three points; a corner stays a corner.
        turns, lengths = np.angle(steps[1:] / steps[:-1]), abs(steps)
        turns = np.where(abs(turns) < _ALONG, turns, 0.0) / (lengths[1:] + lengths[:-1])
        before, after = np.zeros((2, len(steps)))
        before[1:], after[:-1] = turns * lengths[1:], turns * lengths[:-1]
        before[:1], after[-1:] = after[:1], before[-1:]
        ends = np.angle(steps) - before, np.angle(steps) + after
        return np.column_stack([starts.real, starts.imag, steps.real, steps.imag, *ends])


@lru_cache(maxsize=2)
def _lane_edges(lane_map: Any) -> _Edges:
    """Of the map in use, and of one that is being loaded to replace it."""
    return _Edges(side for lane in lane_map.lanes for side in (lane.left, lane.right))


class Bends:
    def __init__(self) -> None:
        self._known: tuple[Any, _Edges] | None = None

    def prepare(self, road: Road | None) -> None:
        """Index the road and compile, ahead of the first list."""
        _march(np.empty((0, 6)), 0.0, 0.0, 0.0, np.zeros(1), np.empty((1, 3)))
        if isinstance(road, MapRoad | PolygonRoad):
            self._edges(road)

    def followed(self, detection: Detection, road: Road | None, horizon: float) -> Detection:
        """The same object if the road changes nothing."""
        speed, course = cmath.polar(detection.velocity)
        if (
            road is None
            or detection.paths
            or detection.yaw_rate
            or not _FASTEST_WALKER <= speed <= 100
        ):
            return detection
        frame = Frame(road.pose.x, road.pose.y, road.pose.yaw)
        x, y, heading = frame.to_local(detection.pose.x, detection.pose.y, course)
        if isinstance(road, CurveRoad):
            radius, around = math.hypot(x, y), math.sin(heading - math.atan2(y, x))
            if road.r_inner < radius < road.r_outer and abs(around) > math.cos(_ALONG):
                return detection._replace(yaw_rate=math.copysign(speed / radius, around))
        if not isinstance(road, MapRoad | PolygonRoad):
            return detection
        times = path_times(horizon)
        accel = min((detection.acceleration * cmath.rect(1.0, -course)).real, 10.0)
        # After the horizon it only needs to be about right.
        moving = np.minimum(times, speed / -accel if accel < 0 else math.inf)
        gaining = np.minimum(moving, horizon + 1) if accel > 0 else moving
        runs = speed * moving + accel * gaining * (moving - gaining / 2)
        poses = np.empty((len(runs), 3))
        _march(self._edges(road).near(x, y, runs[-1] + _TO_AN_EDGE), x, y, heading, runs, poses)
        if abs(Frame(x, y, heading).to_local(*poses.T)[1]).max() < _AS_GOOD_AS_STRAIGHT:
            return detection
        xs, ys, yaws = frame.to_parent(*poses.T)
        rows = np.column_stack([times, xs, ys, yaws + detection.pose.yaw - course])
        return detection._replace(paths=[rows.tolist()])

    def _edges(self, road: MapRoad | PolygonRoad) -> _Edges:
        if isinstance(road, MapRoad):
            return _lane_edges(load_map(road))
        rings = road.outline, *road.holes
        if self._known is None or self._known[0] != rings:
            self._known = rings, _Edges(np.array([*ring, ring[0]]) for ring in rings)
        return self._known[1]


@kernel()
def _turns(edges: np.ndarray, x: float, y: float, heading: float) -> tuple[float, float]:
    """From the heading to the nearest edge along it on the left and on the right; NaN for none."""
    left, right, left_turn, right_turn = _TO_AN_EDGE**2, _TO_AN_EDGE**2, math.nan, math.nan
    cos, sin = math.cos(heading), math.sin(heading)
    for row in range(len(edges)):
        ex, ey, dx, dy = edges[row, 0] - x, edges[row, 1] - y, edges[row, 2], edges[row, 3]
        share = min(max(-(ex * dx + ey * dy) / (dx * dx + dy * dy), 0.0), 1.0)
        ex, ey = ex + share * dx, ey + share * dy
        squared, on_left = ex * ex + ey * ey, ey * cos - ex * sin > 0
        # Only what is abeam counts: across a junction, the far corner bends the other way.
        abeam = (ex * dx + ey * dy) ** 2 <= _ABEAM**2 * squared * (dx * dx + dy * dy) + 1e-9
        if abeam and squared < (left if on_left else right):
            direction = edges[row, 4] + share * (edges[row, 5] - edges[row, 4])
            turn = (direction - heading + math.pi / 2) % math.pi - math.pi / 2
            if abs(turn) < _ALONG and on_left:
                left, left_turn = squared, turn
            elif abs(turn) < _ALONG:
                right, right_turn = squared, turn
    return left_turn, right_turn


@kernel()
def _agreed(left: float, right: float) -> float:
    """Where the two sides part, as at a junction, it goes with the straighter one."""
    if not left * right > 0:
        return 0.0
    return left if abs(left) < abs(right) else right


@kernel()
def _march(
    edges: np.ndarray, x: float, y: float, course: float, runs: np.ndarray, poses: np.ndarray
) -> None:
    """Fills `poses` with rows (x, y, course) after each of the distances in `runs`."""
    left, right = _turns(edges, x, y, course)
    drift, done = _agreed(left, right), 0.0
    following = not math.isnan(left + right)
    for k in range(len(runs)):
        strides = max(math.ceil((runs[k] - done) / _STRIDE), 1)
        step, done = (runs[k] - done) / strides, runs[k]
        for _ in range(strides):
            turn = 0.0
            if following:
                ahead_x, ahead_y = x + step * math.cos(course), y + step * math.sin(course)
                left, right = _turns(edges, ahead_x, ahead_y, course + drift)
                turn = _agreed(left, right)
            x, y = x + step * math.cos(course + turn / 2), y + step * math.sin(course + turn / 2)
            course += turn
        poses[k, 0], poses[k, 1], poses[k, 2] = x, y, course
