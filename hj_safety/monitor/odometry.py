"""The car's state at any recent instant, from its odometry, steering and acceleration."""

import cmath
import math
from collections import deque
from typing import NamedTuple

from hj_safety.errors import InputError
from hj_safety.model.vehicle import GRAVITY, Ego, Vehicle
from hj_safety.monitor.freshness import Received
from hj_safety.monitor.geometry import SECOND, Rigid, rigid_of
from hj_safety.monitor.tracks import about, validated

_HISTORY = 200  # messages, to place what was measured from the car a moment ago
_SIDESLIP = 0.2  # sideways speed over forward speed; 1 m/s is always allowed
_CREEPING = 0.5  # m/s; the direction of a lower velocity is noise
_AT_ONCE = 0.025  # s; slip that settles so fast is better worked out than measured
_STEER_NOISE = 0.05  # rad by which a reading may pass the limit
_SLOPE_FROM, _SLOPE_TO = 0.09, 0.3  # s back to the speed that an acceleration is estimated from


class Car(NamedTuple):
    """The odometry's child frame."""

    pose: Rigid
    velocity: complex  # forward + i left
    yaw_rate: float


def _carried(odometry: Received, instant: int) -> Car:
    """To an instant, at its velocity and yaw rate."""
    pose, twist = rigid_of(odometry.message.pose.pose), odometry.message.twist.twist
    speed, yaw_rate = twist.linear.x, twist.angular.z
    validated(Ego, pose.level()._asdict() | {"speed": speed, "yaw_rate": yaw_rate})
    if not abs(twist.linear.y) <= max(1.0, _SIDESLIP * abs(speed)):
        raise InputError(
            f"the car slides sideways at {twist.linear.y:.1f} m/s, which is not modelled; "
            "is the twist in child_frame_id?"
        )
    velocity, dt = complex(speed, twist.linear.y), (instant - odometry.stamp) / SECOND
    half = yaw_rate * dt / 2
    chord = velocity * cmath.rect(dt * (math.sin(half) / half if half else 1.0), half)
    step = Rigid((chord.real, chord.imag, 0.0), (0.0, 0.0, math.sin(half), math.cos(half)))
    return Car(pose @ step, velocity, yaw_rate)


class Odometer:
    def __init__(self) -> None:
        self._history: deque[Received] = deque(maxlen=_HISTORY)

    def add(self, odometry: Received) -> None:
        if self._history and (
            self._history[-1].message.header.frame_id != odometry.message.header.frame_id
            or self._history[-1].stamp > odometry.stamp
        ):
            self._history.clear()
        self._history.append(odometry)

    def car_at(self, instant: int) -> Car:
        nearest = self._history[-1]
        for it in reversed(self._history):
            if abs(it.stamp - instant) < abs(nearest.stamp - instant):
                nearest = it
            if it.stamp <= instant:
                break
        with about("odometry"):
            return _carried(nearest, instant)

    def ego_at(
        self,
        instant: int,
        offset: float,
        vehicle: Vehicle,
        steering: Received | None,
        acceleration: Received | None,
    ) -> Ego:
        """The footprint's centre, which is `offset` ahead of the child frame."""
        pose, velocity, yaw_rate = self.car_at(instant)
        x, y, yaw = pose.from_above().to_parent(offset, 0.0)
        state = {"x": x, "y": y, "yaw": yaw, "speed": velocity.real, "yaw_rate": yaw_rate}
        measured = False
        if vehicle.model == "single_track":
            if velocity.real > _CREEPING:
                state["speed"], state["slip"] = cmath.polar(velocity + 1j * yaw_rate * offset)
            state["accel"] = self._accel(vehicle, acceleration)
            state["steer"] = steering and _steer(vehicle, steering)
            # Odometry that does not estimate the sideways speed sends exactly 0.
            slowest = _AT_ONCE * vehicle.cornering_stiffness * GRAVITY
            measured = velocity.imag != 0 and velocity.real > slowest
        with about("odometry"):
            ego = validated(Ego, state)
        return ego if measured else settled(ego, vehicle)

    def _accel(self, vehicle: Vehicle, acceleration: Received | None) -> float:
        if acceleration is not None:
            accel = acceleration.message.accel.accel.linear.x
            if not abs(accel) <= 100:
                raise InputError(f"acceleration: {accel:g} m/s^2 is not possible")
            return min(max(accel, -vehicle.max_brake), vehicle.max_accel)
        last = self._history[-1]
        for it in reversed(self._history):
            if (dt := (last.stamp - it.stamp) / SECOND) >= _SLOPE_FROM:
                gain = last.message.twist.twist.linear.x - it.message.twist.twist.linear.x
                # Far beyond the limits it is a jump in the odometry, and says nothing.
                if dt <= _SLOPE_TO and abs(gain / dt) <= 1.5 * max(vehicle.max_brake, 3.0):
                    return min(max(gain / dt, -vehicle.max_brake), vehicle.max_accel)
                break
        return 0.0


def settled(ego: Ego, vehicle: Vehicle) -> Ego:
    """With the slip at which the tyres' side force is just what its speed and yaw rate take.

    Any other guess is a force of c·g for each radian that it is off, and soon beyond the grip.
    With no steering angle, it gets that of a steady turn too. The point car has neither.
    """
    if vehicle.model == "point" or ego.speed <= _CREEPING:
        return ego
    front, rear, stiffness = vehicle.front_axle, vehicle.rear_axle, vehicle.cornering_stiffness
    curvature, steer = ego.yaw_rate / ego.speed, ego.steer
    if steer is None:
        steer = min(max((front + rear) * curvature, -vehicle.max_steer), vehicle.max_steer)
    on_front = (rear - ego.accel * vehicle.cg_height / GRAVITY) / (front + rear)
    rolling = on_front * (steer - front * curvature) + (1 - on_front) * rear * curvature
    slip = rolling - ego.speed * ego.yaw_rate / (stiffness * GRAVITY)
    return ego.model_copy(update={"steer": steer, "slip": min(max(slip, -1.0), 1.0)})


def _steer(vehicle: Vehicle, steering: Received) -> float:
    message, most = steering.message, vehicle.max_steer
    angle = float(message.angle if hasattr(message, "angle") else message.steering_tire_angle)
    if not abs(angle) <= most + _STEER_NOISE:
        raise InputError(
            f"steering: {angle:.3f} rad is past the limit of {most:.3f}, which min_turn_radius "
            "sets; is it the angle of the front wheels?"
        )
    return min(max(angle, -most), most)
