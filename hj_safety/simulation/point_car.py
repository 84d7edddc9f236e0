"""The plant of a point car, which is the checker's own model."""

import math

import numpy as np

from hj_safety.control.course import INSTANT
from hj_safety.model.motion import ACCEL, YAW_RATE, T, X
from hj_safety.model.scene import Scene
from hj_safety.model.vehicles.car import car_of
from hj_safety.model.vehicles.point import admissible, advance


class PointCar:
    """Takes a plan's controls as they are, within its limits. `driven` is its course so far."""

    def __init__(self, scene: Scene) -> None:
        ego, self._limits = scene.ego, car_of(scene.vehicle)
        self.driven = np.array([[0, ego.x, ego.y, ego.yaw, max(ego.speed, 0), 0, ego.yaw_rate]])

    def follow(self, plan: np.ndarray, end: float) -> None:
        """Past the end of the plan it brakes."""
        rows = [self.driven[-1].tolist()]
        while (t := rows[-1][T]) < end - INSTANT:
            x, y, yaw, speed = rows[-1][X:ACCEL]
            accel, yaw_rate, dt = -math.inf, 0.0, end - t
            if (after := int(plan[:, T].searchsorted(t + INSTANT))) < len(plan):
                accel, yaw_rate = plan[after - 1, [ACCEL, YAW_RATE]]
                dt = min(plan[after, T] - t, dt)
            controls = rows[-1][ACCEL:] = admissible(self._limits, speed, accel, yaw_rate, dt)
            rows.append([t + dt, *advance(x, y, yaw, speed, *controls, dt), *controls])
        self.driven = np.vstack([self.driven[:-1], rows])
