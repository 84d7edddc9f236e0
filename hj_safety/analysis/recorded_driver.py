"""A driver who tries to repeat a recorded drive, whatever the shield does."""

import math

import numpy as np
import shapely

from hj_safety.analysis.lead_up import LeadUp
from hj_safety.control.command import Command
from hj_safety.model.vehicle import Ego
from hj_safety.simulation.quick_car import QuickCar

_SPEED_GAIN = 1.0  # 1/s
_PREVIEW = 0.6  # s of driving to the point of the way that it steers for
_LEAST_PREVIEW = 0.5  # lengths of the car
_RUN_ON = 1000.0  # m past the way's end


class RecordedDriver:
    """It wants the recorded speed of each instant, and steers along the recorded way.

    After the encounter it wants the speed that it had then. So the shield gets no credit for a
    driver who, once slowed down, happens to stay slow.
    """

    def __init__(self, lead_up: LeadUp) -> None:
        self._vehicle = lead_up.question.vehicle
        before = lead_up.car.between(-math.inf, float(lead_up.times[0]))
        self._times, self._speeds = before.times, np.hypot(*before.velocities.T)
        way = np.array(lead_up.way)
        last_leg = way[-1] - way[-2]
        beyond = way[-1] + _RUN_ON * last_leg / math.hypot(*last_leg)
        self._way = shapely.LineString([*way, beyond])

    def wants(self, time: float, car: QuickCar) -> Command:
        vehicle = self._vehicle
        acts_at = time + (vehicle.pedal_delay or 0.0) + (vehicle.pedal_lag or 0.0)
        times = [time, acts_at, acts_at + 0.1]
        now, then, after = np.interp(times, self._times, self._speeds).tolist()
        accel = (after - then) / 0.1 + _SPEED_GAIN * (now - car.speed)

        lateness = (vehicle.steer_delay or 0.0) + (vehicle.steer_lag or 0.0)
        preview = max((_PREVIEW + 2 * lateness) * car.speed, _LEAST_PREVIEW * vehicle.length)
        aim = self._way.interpolate(self._way.project(shapely.Point(car.x, car.y)) + preview)
        bearing = math.atan2(aim.y - car.y, aim.x - car.x) - car.yaw - car.slip
        curvature = 2 * math.sin(bearing) / math.hypot(aim.x - car.x, aim.y - car.y)
        steer = (vehicle.front_axle + vehicle.rear_axle) * curvature
        return Command(min(max(accel, -vehicle.max_brake), vehicle.max_accel), steer)

    def is_on_its_way(self, x: float, y: float, within: float) -> bool:
        return bool(self._way.distance(shapely.Point(x, y)) <= within)


def command_of(recorded: Ego) -> Command:
    """The one that keeps up what the recorded car is doing."""
    return Command(recorded.accel, recorded.steer or 0.0)
