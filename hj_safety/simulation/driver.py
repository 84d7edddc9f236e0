"""A driver who holds lane and speed, and looks at nothing. It knows how late its car is."""

import math

import numpy as np

from hj_safety.control.actuators import Actuators
from hj_safety.control.command import Command
from hj_safety.control.course import SLIP, ego_of, line_of, row_of
from hj_safety.control.late_car import late_car_of
from hj_safety.control.plans import keeping_the_lane
from hj_safety.control.rollout import MOST_POINTS, NO_ESCAPE, Trial, roll
from hj_safety.escape.driving import lane_keeping
from hj_safety.io.maps import localised
from hj_safety.model.line import walk
from hj_safety.model.motion import POINT, SPEED, T, X, Y, columns
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego

_SPEED_GAIN = 1.0  # 1/s
_ITS_OWN_WHEEL = Trial(0.0, 0.0, 0.0, 1.0, 1.0, math.inf, 1.0)


class Driver:
    """At each cycle, ask what it `wants`, and then tell it what the car was `sent`."""

    def __init__(self, scene: Scene, until: float) -> None:
        self._scene, self._until = scene, until
        self._car, self._actuators = late_car_of(scene.vehicle), Actuators()
        self._actuators.declare(scene.vehicle, 0.0)
        self._plan, self._points = keeping_the_lane(), np.zeros(MOST_POINTS, POINT)
        self._line: np.ndarray
        self._hold(scene.ego, until)

    def wants(self, car: np.ndarray) -> Command:
        row = row_of(car[T], ego_of(car), self._scene.vehicle)
        columns(self._points)[0, : SLIP + 1] = row
        is_measured = len(car) > SLIP
        self._actuators.observe(self._car, self._points[0], is_measured, is_measured)
        self._line = self._line[walk(self._line, 0, row[X], row[Y]) :]
        history = self._actuators.history
        rolled = roll(
            self._car, history, self._line, NO_ESCAPE, self._plan, _ITS_OWN_WHEEL, self._points, 0.0
        )
        vehicle, accel = self._scene.vehicle, _SPEED_GAIN * round(self._speed - row[SPEED], 9)
        return Command(float(min(max(accel, -vehicle.max_brake), vehicle.max_accel)), rolled.steer)

    def sent(self, t: float, command: Command) -> None:
        self._actuators.sent(t, command)

    def start_anew(self, car: np.ndarray) -> None:
        """After being overruled, it holds the lane and the speed that the car then has."""
        self._hold(ego_of(car), self._until - car[T])

    def _hold(self, ego: Ego, duration: float) -> None:
        vehicle = self._scene.vehicle
        # The speed to hold is the one that is left once the pedal is released.
        releasing = abs(ego.accel) / (2 * vehicle.max_jerk)
        releasing += (vehicle.pedal_delay or 0.0) + (vehicle.pedal_lag or 0.0)
        self._speed = max(ego.speed + ego.accel * releasing, 0.0)
        start = Ego.model_construct(x=ego.x, y=ego.y, yaw=ego.yaw + ego.slip, speed=self._speed)
        empty = self._scene.model_copy(update={"ego": start, "obstacles": (), "horizon": duration})
        self._line = line_of(lane_keeping(localised(empty), duration))


def warm_up() -> None:
    scene = Scene(ego=Ego(x=0, y=0, speed=10))
    Driver(scene, until=1.0).wants(row_of(0.0, scene.ego, scene.vehicle))
