"""The plant of a point car, which is the checker's own model."""

import numpy as np

from hj_safety.control.command import CYCLE, Command
from hj_safety.control.steering import CREEPING
from hj_safety.model.motion import ACCEL
from hj_safety.model.scene import Scene
from hj_safety.model.vehicles.car import car_of
from hj_safety.model.vehicles.point import admissible, advance
from hj_safety.simulation.lateness import LateActuator


class PointCar:
    """Takes a command within its limits, as late as its vehicle says. `driven` is its course."""

    def __init__(self, scene: Scene) -> None:
        ego, self._vehicle, self._limits = scene.ego, scene.vehicle, car_of(scene.vehicle)
        self.driven = np.array([[0, ego.x, ego.y, ego.yaw, max(ego.speed, 0), 0, ego.yaw_rate]])
        vehicle, curvature = scene.vehicle, ego.yaw_rate / max(ego.speed, CREEPING)
        self._acting = Command(0.0, vehicle.dynamics.steer_for(curvature))
        self._pedals = LateActuator(vehicle.pedal_delay, vehicle.pedal_lag, 0.0)
        self._wheel = LateActuator(vehicle.steer_delay, vehicle.steer_lag, self._acting.steer)

    def drive(self, command: Command) -> None:
        """For one cycle."""
        command = self._acting = Command(
            self._pedals.aim(command.accel, self._acting.accel),
            self._wheel.aim(command.steer, self._acting.steer),
        )
        t, x, y, yaw, speed = self.driven[-1, :ACCEL].tolist()
        yaw_rate = max(speed, CREEPING) * self._vehicle.dynamics.curvature_for(command.steer)
        controls = admissible(self._limits, speed, command.accel, yaw_rate, CYCLE)
        self.driven[-1, ACCEL:] = controls
        row = [t + CYCLE, *advance(x, y, yaw, speed, *controls, CYCLE), *controls]
        self.driven = np.vstack([self.driven, row])
