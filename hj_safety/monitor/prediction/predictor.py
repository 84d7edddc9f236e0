"""From detections to the obstacles of a scene, each predicted by its kind and its lane."""

import cmath
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hj_safety.control.surroundings import TRACK_ROWS, TRACK_STEP
from hj_safety.model.frame import Frame
from hj_safety.model.line import STATION
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.roads import Road
from hj_safety.monitor.prediction.ageing import aged
from hj_safety.monitor.prediction.as_reported import obstacles_of
from hj_safety.monitor.prediction.lanes import NO_LANES, LaneIndex
from hj_safety.monitor.prediction.motion import MOVER, Way, predict_all
from hj_safety.monitor.tracking.detections import AT_REST, Detection
from hj_safety.monitor.vetting import about, validated

_DRIVING = 1.0  # m/s; the course of a slower vehicle says nothing about its lane
_MANOEUVRING = 3.0  # m/s, below which the box of a car shows its direction better than its velocity
_BOX_DRIFT = 2.0  # m/s across its own axis, up to which that is an error of the box
_TURN_LASTS = 1.5  # s, off the lanes of a road that has some. With none, a turn is the road's bend.
_MOST_WAY_POINTS = 400
_PAST_THE_HORIZON = 3.0  # s, for which an escape should not be run into


class Prediction(NamedTuple):
    obstacle: Obstacle
    follows_a_lane: bool = False
    without_drift: np.ndarray | None = None  # rows (t, x, y, yaw), if it keeps to its lane instead

    def later(self, dt: float) -> "Prediction":
        """The same, for one that has not been seen for `dt` seconds."""
        rows = None if self.without_drift is None else self.without_drift - (dt, 0, 0, 0)
        return Prediction(aged(self.obstacle, dt), self.follows_a_lane, rows)


def predict(
    detections: Sequence[Detection], road: Road | None, lanes: LaneIndex | None, horizon: float
) -> list[Prediction]:
    """A detection's own paths are used where it has any. Raises InputError, naming it."""
    detections = [_as_its_kind_moves(it) for it in detections]
    moving = [index for index, it in enumerate(detections) if abs(it.velocity) >= AT_REST]
    paths, ways = _paths_of([detections[it] for it in moving], road, lanes, horizon)
    row_of = {index: row for row, index in enumerate(moving)}

    predictions = []
    for index, detection in enumerate(detections):
        row = row_of.get(index)
        follows_a_lane = row is not None and ways[row] == Way.ALONG_ITS_LANE
        if row is None or detection.paths or detection.report.may_stand:
            predictions.append(Prediction(obstacles_of([detection], horizon)[0], follows_a_lane))
            continue
        is_straight = not (follows_a_lane or detection.acceleration or detection.yaw_rate)
        obstacle = _on_path(detection, paths[row, 0, [0, -1]] if is_straight else paths[row, 0])
        without_drift = paths[row, 1] if follows_a_lane else None
        predictions.append(Prediction(obstacle, follows_a_lane, without_drift))
    return predictions


def _as_its_kind_moves(detection: Detection) -> Detection:
    if detection.report.kind in ("pedestrian", "static"):
        # A person turns and stops at once, so the rates of a moment ago say nothing.
        return detection._replace(acceleration=0j, yaw_rate=0.0)
    if detection.report.kind in ("car", "truck") and 0 < abs(detection.velocity) < _MANOEUVRING:
        axis = cmath.rect(1.0, detection.pose.yaw)
        own = detection.velocity / axis
        if abs(own.imag) < _BOX_DRIFT and detection.extent[0] > detection.extent[1]:
            return detection._replace(velocity=own.real * axis)
    return detection


def _paths_of(
    detections: Sequence[Detection], road: Road | None, lanes: LaneIndex | None, horizon: float
) -> tuple[np.ndarray, list[int]]:
    """As `predict_all` fills them, in the scene's frame."""
    times = _path_times(horizon)
    frame = Frame(road.pose.x, road.pose.y, road.pose.yaw) if road else Frame(0.0, 0.0, 0.0)
    turn_lasts = _TURN_LASTS if lanes else math.inf
    rows = np.empty((len(detections), MOVER.itemsize // 8))
    for row, it in zip(rows, detections, strict=True):
        speed, course = cmath.polar(it.velocity)
        accel = (it.acceleration * cmath.rect(1.0, -course)).real
        x, y, yaw = frame.to_local(*it.pose)
        # No road user turns on the spot, so a slow one's yaw rate is mostly noise.
        yaw_rate = min(max(it.yaw_rate, -speed / 2), speed / 2)
        row[:] = x, y, yaw, course - frame.yaw, min(speed, 1e3), accel, yaw_rate, turn_lasts

    graph, near = NO_LANES, np.zeros((len(detections), 0), np.int64)
    if lanes is not None and len(detections):
        graph, near = lanes.graph, lanes.near(rows[:, :2])
        keeps_to_lanes = [it.is_vehicle and abs(it.velocity) >= _DRIVING for it in detections]
        near[~np.array(keeps_to_lanes)] = len(graph.points)
    paths, ways = np.zeros((len(detections), 2, len(times), 4)), np.empty(len(detections), np.int64)
    way = np.empty(_MOST_WAY_POINTS, STATION)
    predict_all(graph, rows.view(MOVER)[:, 0], near, times, way, paths, ways)
    if any(frame):
        placed = frame.to_parent(paths[..., 1], paths[..., 2], paths[..., 3])
        paths[..., 1:] = np.stack(placed, axis=-1)
    return paths, ways.tolist()


@lru_cache(maxsize=4)
def _path_times(horizon: float) -> np.ndarray:
    """Closest together where an action may be due.

    They last as long as anything looks ahead, since a chord or a tangent would leave a bent lane.
    """
    end = max(horizon + _PAST_THE_HORIZON, TRACK_STEP * (TRACK_ROWS - 1))
    return np.r_[np.arange(0, 2.0, 0.25), np.arange(2.0, end + 0.25, 0.5)]


def _on_path(detection: Detection, rows: np.ndarray) -> Obstacle:
    """The present state stays beside the path, so that it is checked against a scene's limits."""
    speed, course = cmath.polar(detection.velocity)
    state = {
        "x": detection.pose.x,
        "y": detection.pose.y,
        "yaw": detection.pose.yaw,
        "speed": speed,
        "accel": (detection.acceleration * cmath.rect(1.0, -course)).real,
        "yaw_rate": detection.yaw_rate,
    }
    with about(f"obstacle {detection.name}"):
        obstacle = validated(Obstacle, detection.keys() | state)
    return with_paths(obstacle, [rows])


def with_paths(obstacle: Obstacle, paths: Sequence[np.ndarray]) -> Obstacle:
    """With these futures in place of its own. Each has rows (t, x, y, yaw) that are known good."""
    futures = tuple(tuple(zip(*it.T.tolist(), strict=True)) for it in paths)
    if len(futures) == 1:
        return obstacle.model_copy(update={"path": futures[0], "paths": None})
    return obstacle.model_copy(update={"path": None, "paths": futures})


def way_on_from(pose: Frame, road: Road, lanes: LaneIndex, length: float) -> np.ndarray | None:
    """Rows (x, y) along the lanes from a pose on, for so many metres; None if it is on no lane."""
    frame = Frame(road.pose.x, road.pose.y, road.pose.yaw)
    x, y, yaw = frame.to_local(*pose)
    # At a crawl, the lane's bends and its angle to the pose are all within reach.
    mover = np.array([(x, y, yaw, yaw, _DRIVING, 0.0, 0.0, math.inf)]).view(MOVER)[:, 0]
    times = np.arange(0.0, length, 2.0) / _DRIVING
    paths, ways = np.zeros((1, 2, len(times), 4)), np.empty(1, np.int64)
    way = np.empty(_MOST_WAY_POINTS, STATION)
    predict_all(lanes.graph, mover, lanes.near(np.array([[x, y]])), times, way, paths, ways)
    if ways[0] != Way.ALONG_ITS_LANE:
        return None
    return np.column_stack(frame.to_parent(paths[0, 0, 1:, 1], paths[0, 0, 1:, 2])[:2])
