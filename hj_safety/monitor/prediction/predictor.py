"""From tracks to their futures. A future is a path, and a speed along it.

| Future      | The road user                           | Read by         | Made in        |
|-------------|-----------------------------------------|-----------------|----------------|
| expected    | goes on by its paths, its lane or rates | warning, escape | this file      |
| cooperative | does what it easily can to keep clear   | takeover        | cooperative.py |
| possible    | takes another branch at a fork          | shield          | possible.py    |

The last two depend on where the car goes, so they are made from the first when they are asked for.
"""

import cmath
import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hj_safety.control.surroundings import TRACK_ROWS, TRACK_STEP
from hj_safety.model.frame import Frame
from hj_safety.model.line import STATION
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.path_array import PathArray
from hj_safety.model.roads import Road
from hj_safety.monitor.prediction.ageing import aged
from hj_safety.monitor.prediction.as_reported import as_keys, obstacle_with, obstacles_of
from hj_safety.monitor.prediction.bends import Bends
from hj_safety.monitor.prediction.lanes import NO_LANES, LaneIndex, LaneIndexes
from hj_safety.monitor.prediction.motion import Way, predict_all
from hj_safety.monitor.prediction.mover import HARD_BRAKING, MOVER, hard_braking_for
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.tracking.detections import AT_REST, Detection
from hj_safety.monitor.tracking.track import Track
from hj_safety.monitor.vetting import about
from hj_safety.verify.problem import AFTERMATH

_DRIVING = 1.0  # m/s; the course of a slower vehicle says nothing about its lane
# A slower car picks its own line, and its box shows its direction better than its velocity.
_MANOEUVRING = 3.0  # m/s
_BOX_DRIFT = 2.0  # m/s across its own axis, up to which that is an error of the box
_TURN_LASTS = 1.5  # s, off the lanes of a road that has some. With none, a turn is the road's bend.
_MOST_WAY_POINTS = 400


class Futures(NamedTuple):
    """Of one track: the expected future, and what the others are made from."""

    expected: Obstacle
    follows_a_lane: bool = False
    other_lines: Sequence[np.ndarray] = ()  # that it may take instead, as rows (t, x, y, yaw)

    def later(self, dt: float) -> "Futures":
        """The same, for one that has not been seen for `dt` seconds."""
        lines = [it - (dt, 0, 0, 0) for it in self.other_lines]
        return Futures(aged(self.expected, dt), self.follows_a_lane, lines)


class Predictor:
    """It remembers only the index of the latest road."""

    def __init__(self) -> None:
        self.lanes, self._bends = LaneIndexes(), Bends()

    def prepare(self, road: Road | None, settings: Settings) -> None:
        """Compile, and index a road. Raises InputError if its map cannot be read."""
        if settings.predict_along_road:
            has_lanes = settings.predict_by_kind and self.lanes.of(road)
            self._bends.prepare(None if has_lanes else road)
        self.futures_of(0.0, [], road, settings, Counter())

    def futures_of(
        self,
        t: float,
        tracks: Sequence[Track],
        road: Road | None,
        settings: Settings,
        counts: Counter[str],
    ) -> list[Futures]:
        """From the time t on. Raises InputError, naming the object."""
        horizon, detections = settings.scene.horizon, [it.detection for it in tracks]
        lanes = self.lanes.of(road) if settings.predict_by_kind else None
        if settings.predict_along_road and lanes is None:
            bent = [self._bends.followed(it, road, horizon) for it in detections]
            counts["along_road"] = sum(a is not b for a, b in zip(detections, bent, strict=True))
            detections = bent
        if settings.predict_by_kind:
            hard_braking = hard_braking_for(settings.scene.vehicle)
            futures = by_kind(detections, road, lanes, horizon, hard_braking)
        else:
            futures = [Futures(it) for it in obstacles_of(detections, horizon)]
        counts["along_lane"] = sum(it.follows_a_lane for it in futures)
        return [
            it.later(t - track.last_seen) if track.lists_missed else it
            for it, track in zip(futures, tracks, strict=True)
        ]


def by_kind(
    detections: Sequence[Detection],
    road: Road | None,
    lanes: LaneIndex | None,
    horizon: float,
    hard_braking: float = HARD_BRAKING,
) -> list[Futures]:
    """A detection's own paths are used where it has any. Raises InputError, naming it."""
    detections = [_as_its_kind_moves(it) for it in detections]
    moving = [index for index, it in enumerate(detections) if abs(it.velocity) >= AT_REST]
    paths, ways = _paths_of([detections[it] for it in moving], road, lanes, horizon, hard_braking)
    along_its_lane = Way.ALONG_ITS_LANE.value
    row_of = {index: row for row, index in enumerate(moving)}

    futures = []
    for index, detection in enumerate(detections):
        row = row_of.get(index)
        follows_a_lane = row is not None and ways[row] == along_its_lane
        if row is None or detection.paths or detection.report.may_stand:
            futures.append(Futures(obstacles_of([detection], horizon)[0], follows_a_lane))
            continue
        is_straight = not (follows_a_lane or detection.acceleration or detection.yaw_rate)
        obstacle = _on_path(
            detection, paths[row, 0, :: paths.shape[2] - 1] if is_straight else paths[row, 0]
        )
        lines = [paths[row, 1]] if follows_a_lane else []
        if follows_a_lane and abs(detection.velocity) < _MANOEUVRING:
            lines.append(paths[row, 2])
        futures.append(Futures(obstacle, follows_a_lane, lines))
    return futures


def _as_its_kind_moves(detection: Detection) -> Detection:
    if detection.report.kind in ("pedestrian", "static") and (
        detection.acceleration or detection.yaw_rate
    ):
        # A person turns and stops at once, so the rates of a moment ago say nothing.
        return detection._replace(acceleration=0j, yaw_rate=0.0)
    if detection.report.kind in ("car", "truck") and 0 < abs(detection.velocity) < _MANOEUVRING:
        axis = cmath.rect(1.0, detection.pose.yaw)
        own = detection.velocity / axis
        if abs(own.imag) < _BOX_DRIFT and detection.extent[0] > detection.extent[1]:
            return detection._replace(velocity=own.real * axis)
    return detection


def _paths_of(
    detections: Sequence[Detection],
    road: Road | None,
    lanes: LaneIndex | None,
    horizon: float,
    hard_braking: float,
) -> tuple[np.ndarray, list[int]]:
    """As `predict_all` fills them, in the scene's frame."""
    times = _path_times(horizon)
    frame = Frame(road.pose.x, road.pose.y, road.pose.yaw) if road else Frame(0.0, 0.0, 0.0)
    turn_lasts = _TURN_LASTS if lanes else math.inf
    states = [(*it.pose, it.yaw_rate, it.velocity, it.acceleration) for it in detections]
    *reals, velocity, acceleration = np.array(states, complex).reshape(-1, 6).T
    *pose, yaw_rate = np.real(reals)
    speed, course = np.minimum(abs(velocity), 1e3), np.angle(velocity)
    accel = (acceleration * np.exp(-1j * course)).real
    # No road user turns on the spot, so a slow one's yaw rate is mostly noise.
    yaw_rate = yaw_rate.clip(-speed / 2, speed / 2)
    rates = speed, accel, yaw_rate, np.full((len(speed), 2), (turn_lasts, hard_braking))
    rows = np.column_stack([*frame.to_local(*pose), course - frame.yaw, *rates])

    graph, near = NO_LANES, np.zeros((len(detections), 0), np.int64)
    if lanes is not None and len(detections):
        keeps_to_lanes = (speed >= _DRIVING) & [it.is_vehicle for it in detections]
        found = lanes.near(rows[keeps_to_lanes, :2])
        graph, near = lanes.graph, np.full((len(rows), found.shape[1]), len(lanes.graph.points))
        near[keeps_to_lanes] = found
    paths, ways = np.zeros((len(detections), 3, len(times), 4)), np.empty(len(detections), np.int64)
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
    end = max(horizon + AFTERMATH, TRACK_STEP * (TRACK_ROWS - 1))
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
        path = PathArray(np.ascontiguousarray(rows))
        return obstacle_with(detection.keys() | state, {"path": path})


def with_paths(obstacle: Obstacle, paths: Sequence[np.ndarray]) -> Obstacle:
    """With these futures in place of its own. Each has rows (t, x, y, yaw) that are known good."""
    futures = as_keys([PathArray(np.ascontiguousarray(it)) for it in paths])
    return obstacle.model_copy(update={"path": None, "paths": None} | futures)


def way_on_from(pose: Frame, road: Road, lanes: LaneIndex, length: float) -> np.ndarray | None:
    """Rows (x, y) along the lanes from a pose on, for so many metres; None if it is on no lane."""
    frame = Frame(road.pose.x, road.pose.y, road.pose.yaw)
    x, y, yaw = frame.to_local(*pose)
    # At a crawl, the lane's bends and its angle to the pose are all within reach.
    mover = np.array([(x, y, yaw, yaw, _DRIVING, 0.0, 0.0, math.inf, math.inf)]).view(MOVER)[:, 0]
    times = np.arange(0.0, length, 2.0) / _DRIVING
    paths, ways = np.zeros((1, 3, len(times), 4)), np.empty(1, np.int64)
    way = np.empty(_MOST_WAY_POINTS, STATION)
    predict_all(lanes.graph, mover, lanes.near(np.array([[x, y]])), times, way, paths, ways)
    if ways[0] != Way.ALONG_ITS_LANE:
        return None
    return np.column_stack(frame.to_parent(paths[0, 0, 1:, 1], paths[0, 0, 1:, 2])[:2])
