"""The plant of a point car, which is the checker's own model."""

import numpy as np

from hj_safety.control.controller import CYCLE, Command
from hj_safety.control.steering import CREEPING, curvature_for
from hj_safety.model.motion import ACCEL
from hj_safety.model.scene import Scene
from hj_safety.model.vehicles.car import car_of
from hj_safety.model.vehicles.point import admissible, advance


class PointCar:
    """Takes a command at once, within its limits. `driven` is its course so far."""

    def __init__(self, scene: Scene) -> None:
        ego, self._vehicle, self._limits = scene.ego, scene.vehicle, car_of(scene.vehicle)
        self.driven = np.array([[0, ego.x, ego.y, ego.yaw, max(ego.speed, 0), 0, ego.yaw_rate]])

    def drive(self, command: Command) -> None:
        """For one cycle."""
        t, x, y, yaw, speed = self.driven[-1, :ACCEL].tolist()
        yaw_rate = max(speed, CREEPING) * curvature_for(self._vehicle, command.steer)
        controls = admissible(self._limits, speed, command.accel, yaw_rate, CYCLE)
        self.driven[-1, ACCEL:] = controls
        row = [t + CYCLE, *advance(x, y, yaw, speed, *controls, CYCLE), *controls]
        self.driven = np.vstack([self.driven, row])
