"""A driver who holds lane and speed, and looks at nothing."""

import numpy as np

from hj_safety.control.controller import Command, follow
from hj_safety.control.course import ego_of, in_steady_turns, row_of
from hj_safety.escape.driving import lane_keeping
from hj_safety.io.maps import localised
from hj_safety.model.motion import T
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego


class Driver:
    def __init__(self, scene: Scene, until: float) -> None:
        self._scene, self._until = scene, until
        self._course = along_lane(scene, 0.0, until)

    def wants(self, car: np.ndarray) -> Command:
        vehicle = self._scene.vehicle
        return follow(vehicle, self._course, row_of(car[T], ego_of(car), vehicle))

    def start_anew(self, car: np.ndarray) -> None:
        """After being overruled, it holds the lane and the speed that the car then has."""
        scene = self._scene.model_copy(update={"ego": ego_of(car)})
        self._course = along_lane(scene, car[T], self._until - car[T])


def along_lane(scene: Scene, now: float, duration: float) -> np.ndarray:
    """From the scene's ego on, at its speed."""
    ego, vehicle = scene.ego, scene.vehicle
    # The speed to hold is the one that is left once the pedal is released.
    speed = max(ego.speed + ego.accel * abs(ego.accel) / (2 * vehicle.max_jerk), 0.0)
    start = Ego.model_construct(x=ego.x, y=ego.y, yaw=ego.yaw + ego.slip, speed=speed)
    empty = scene.model_copy(update={"ego": start, "obstacles": (), "horizon": duration})
    course = lane_keeping(localised(empty), duration)
    course[:, T] += now
    return course if vehicle.model == "point" else in_steady_turns(course, vehicle)
