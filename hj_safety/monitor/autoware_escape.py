"""The escape in the shape that Autoware's controllers can drive.

They take a trajectory's last point for a stop, and interpolate along its arc. They ignore one of
under three points, which leaves the one before in force. So an empty one withdraws nothing.
"""

import math

import numpy as np

from hj_safety.control.course import SLIP, STEER, in_steady_turns, line_of, offered_by
from hj_safety.escape.driving import lane_keeping
from hj_safety.io.maps import localised
from hj_safety.model.lane import road_directions
from hj_safety.model.line import leg_at, place_at
from hj_safety.model.motion import ACCEL, SPEED, YAW, YAW_RATE, T, X, Y
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.monitor.message_monitor import Answer
from hj_safety.verify.problem import LONGEST_STOP, STEP

_APART = 0.01  # m; points that coincide would break the interpolation
_FEWEST = 3
_PADDING = 0.1  # m between the points that are added beyond a stop
_LOOK_AHEAD = 0.5  # s for which a bend ahead already takes its share of the grip
_CORNERING_LIMIT = 0.9  # of the grip; the rest is always left to the brakes
# The columns are t, x, y, yaw, forward speed, sideways speed, accel, yaw_rate and steer.
_MOTION = slice(4, 8)


class AutowareEscapes:
    """Give it the answers of one drive in their order."""

    def __init__(self) -> None:
        self._frame, self._rows = "", np.empty((0, 9))

    def points_for(self, answer: Answer, offset: float) -> tuple[str, np.ndarray]:
        """The frame, and the rows of base_link, which is `offset` behind the centre.

        After a refusal they are the last ones with no speed, which stops the car on that line.
        """
        if answer.scene is None or not len(answer.result.trajectory):
            self._rows = self._rows.copy()
            self._rows[:, _MOTION] = 0.0
        else:
            course = _ending_at_rest(answer.scene, offered_by(answer.result, 0.0))
            self._frame, self._rows = answer.frame, _spread(_of_base_link(course, offset))
        return self._frame or answer.frame, self._rows


def _ending_at_rest(scene: Scene, course: np.ndarray) -> np.ndarray:
    """An escape may end at speed, with room to stop along the road. This adds that stop."""
    if (speed := course[-1, SPEED]) * STEP <= _APART:
        return course
    scene = localised(scene)
    x, y, heading = line_of(course[-1:])[0].item()[:3]
    ego = Ego.model_construct(x=x, y=y, yaw=heading, speed=speed)
    # Where the road may branch, the route says which way it goes. Elsewhere the road itself does.
    route = scene.route if road_directions(scene).by_route else None
    on_its_own = scene.model_copy(update={"ego": ego, "obstacles": (), "route": route})
    duration = min(speed / max(scene.vehicle.max_brake, 1e-6) + 1, LONGEST_STOP)
    stop = _braking_along(line_of(lane_keeping(on_its_own, duration)), scene.vehicle, course[-1])
    return np.vstack([course, in_steady_turns(stop, scene.vehicle)])


def _braking_along(line: np.ndarray, vehicle: Vehicle, start: np.ndarray) -> np.ndarray:
    """A point car's rows after `start`, with the grip that the line's bends leave."""
    t, speed, run, grip = start[T], start[SPEED], 0.0, vehicle.grip or math.inf
    rows: list[list[float]] = []
    while speed > 0 and len(rows) * STEP < LONGEST_STOP:
        bends = line["curvature"][leg_at(line, run) : leg_at(line, run + speed * _LOOK_AHEAD) + 1]
        cornering = min(speed**2 * abs(bends).max(), _CORNERING_LIMIT * grip)
        brake = min(vehicle.max_brake, math.sqrt(grip**2 - cornering**2))
        slower = max(speed - brake * STEP, 0.0)
        t, run, speed = t + STEP, run + STEP * (speed + slower) / 2, slower
        heading = np.interp(run, line["run"], line["heading"])
        yaw_rate = speed * line["curvature"][leg_at(line, run)]
        rows.append([t, *place_at(line, run), heading, speed, -brake, yaw_rate])
    return np.array(rows)


def _of_base_link(course: np.ndarray, offset: float) -> np.ndarray:
    t, x, y, yaw, speed, accel, yaw_rate = course[:, [T, X, Y, YAW, SPEED, ACCEL, YAW_RATE]].T
    x, y = x - offset * np.cos(yaw), y - offset * np.sin(yaw)
    if course.shape[1] <= STEER:
        return np.column_stack([t, x, y, yaw, speed, 0 * t, accel, yaw_rate, 0 * t])
    slip = course[:, SLIP]
    velocity = speed * np.cos(slip), speed * np.sin(slip) - yaw_rate * offset
    return np.column_stack([t, x, y, yaw, *velocity, accel, yaw_rate, course[:, STEER]])


def _spread(rows: np.ndarray) -> np.ndarray:
    """With no points that coincide, with enough of them, and at rest from the last real one on."""
    kept = [rows[0]]
    for row in rows[1:]:
        if math.dist(row[X : Y + 1], kept[-1][X : Y + 1]) >= _APART:
            kept.append(row)
    kept[-1] = kept[-1].copy()
    kept[-1][_MOTION] = 0.0
    while len(kept) < _FEWEST:
        beyond = kept[-1].copy()
        beyond[T : Y + 1] += (
            STEP,
            _PADDING * math.cos(beyond[YAW]),
            _PADDING * math.sin(beyond[YAW]),
        )
        kept.append(beyond)
    return np.array(kept)
