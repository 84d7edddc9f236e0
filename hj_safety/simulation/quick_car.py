"""A single-track plant in plain Python, for thousands of runs. It shares no code with the shield.

Its actuators are late and of limited rate, and each axle's tyres saturate in a friction circle.
Its wheels never lock. `plant.py` has the finer model that it is tested against.
"""

import math

from hj_safety.control.command import CYCLE, Command
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.model.vehicles.dynamics import GRAVITY
from hj_safety.simulation.lateness import LateActuator

_FRICTION = 1.1  # times the vehicle's `grip`, which is what it can surely count on
_PARTS = 4  # of a cycle


class QuickCar:
    """Its attributes are its state, with the names of `Ego`."""

    def __init__(self, ego: Ego, vehicle: Vehicle) -> None:
        ego, self._vehicle = vehicle.dynamics.completed(ego), vehicle
        self.x, self.y, self.yaw, self.speed = ego.x, ego.y, ego.yaw, max(ego.speed, 0.0)
        self.accel, self.yaw_rate, self.slip = ego.accel, ego.yaw_rate, ego.slip
        self.steer = ego.steer or 0.0
        self._friction = _FRICTION * (vehicle.grip or max(vehicle.max_brake, GRAVITY))
        self._pedals = LateActuator(vehicle.pedal_delay, vehicle.pedal_lag, self.accel)
        self._wheel = LateActuator(vehicle.steer_delay, vehicle.steer_lag, self.steer)

    def drive(self, command: Command) -> None:
        """For one cycle."""
        car = self._vehicle
        most = min(car.max_accel, self._friction, car.max_power / max(self.speed, 1e-9))
        accel = min(max(command.accel, -car.max_brake, -self._friction), most)
        accel = self._pedals.aim(accel, self.accel)
        steer = self._wheel.aim(_within(command.steer, car.max_steer), self.steer)
        jerk = _within((accel - self.accel) / CYCLE, car.max_jerk)
        steering_rate = _within((steer - self.steer) / CYCLE, car.max_steer_rate)
        for _ in range(_PARTS):
            self._move(jerk, steering_rate, CYCLE / _PARTS)
        if self.speed == 0:
            self.accel = max(self.accel, 0.0)

    def _move(self, jerk: float, steering_rate: float, dt: float) -> None:
        speed = max(self.speed + (self.accel + jerk * dt / 2) * dt, 0.0)
        run, course = (self.speed + speed) / 2 * dt, self.yaw + self.slip
        self.speed, self.accel = speed, self.accel + jerk * dt
        self.steer += steering_rate * dt
        yaw_rate = self.yaw_rate
        self._turn(dt)
        self.yaw += (yaw_rate + self.yaw_rate) / 2 * dt
        course = (course + self.yaw + self.slip) / 2
        self.x += run * math.cos(course)
        self.y += run * math.sin(course)

    def _turn(self, dt: float) -> None:
        """The next slip and yaw rate."""
        car, speed = self._vehicle, self.speed
        front, rear = car.front_axle, car.rear_axle
        wheelbase, stiffness = front + rear, car.cornering_stiffness * GRAVITY
        # The tyres settle within speed / stiffness. Where that is less than a step, they just roll.
        if speed < stiffness * dt * max(1.0, front * rear / car.gyration_radius**2):
            self.slip, self.yaw_rate = self.steer * rear / wheelbase, speed * self.steer / wheelbase
            return
        front_share = (rear - self.accel * car.cg_height / GRAVITY) / wheelbase
        spare = math.sqrt(max(self._friction**2 - self.accel**2, 0.0))
        front_slip = self.steer - self.slip - front * self.yaw_rate / speed
        rear_slip = rear * self.yaw_rate / speed - self.slip
        front_force = front_share * _within(stiffness * front_slip, spare)
        rear_force = (1 - front_share) * _within(stiffness * rear_slip, spare)
        self.slip += ((front_force + rear_force) / speed - self.yaw_rate) * dt
        self.yaw_rate += (front * front_force - rear * rear_force) / car.gyration_radius**2 * dt


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
