"""The car's state at any recent instant, from its odometry, steering and acceleration."""

import cmath
import math
from collections import deque
from contextlib import suppress
from typing import NamedTuple

from hj_safety.control.reckoning import Motion, Reckoning
from hj_safety.errors import InputError
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.model.vehicles.dynamics import GRAVITY
from hj_safety.monitor.messages.freshness import Received
from hj_safety.monitor.messages.geometry import SECOND, Rigid, rigid_of
from hj_safety.monitor.tracking.odometry_checks import (
    recent_jump,
    require_agreement,
    require_certain,
)
from hj_safety.monitor.vetting import about, validated

_HISTORY = 200  # messages, to place what was measured from the car a moment ago
_SIDESLIP = 0.2  # sideways speed over forward speed; 1 m/s is always allowed
_AHEAD_OF_THE_AXLE = (
    3.0  # m by which the child frame may be ahead of the rear axle, as a bus's centre is
)
_CREEPING = 0.5  # m/s; the direction of a lower velocity is noise
_AT_ONCE = 0.025  # s; slip that settles so fast is better worked out than measured
_STEER_NOISE = 0.05  # rad by which a reading may pass the limit
_NO_COVARIANCE = (0.0,) * 36
_STATE_OF_INPUT = {"steering": "steer", "acceleration": "accel"}


class BaseLink(NamedTuple):
    """The odometry's child frame."""

    pose: Rigid
    velocity: complex  # forward + i left
    yaw_rate: float


def unused_inputs(vehicle: Vehicle) -> list[str]:
    """The names of those that measure a state which its model does not have."""
    extra_states = vehicle.dynamics.extra_states
    return [name for name, state in _STATE_OF_INPUT.items() if state not in extra_states]


def _carried(odometry: Received, instant: int) -> BaseLink:
    """To an instant, at its velocity and yaw rate."""
    pose, twist = rigid_of(odometry.message.pose.pose), odometry.message.twist.twist
    speed, yaw_rate = twist.linear.x, twist.angular.z
    validated(Ego, pose.level()._asdict() | {"speed": speed, "yaw_rate": yaw_rate})
    # In a tight turn, what is ahead of the rear axle moves sideways with no sliding.
    low, high = sorted((0.0, _AHEAD_OF_THE_AXLE * yaw_rate))
    sliding = max(1.0, _SIDESLIP * abs(speed))
    if not low - sliding <= twist.linear.y <= high + sliding:
        raise InputError(
            f"the car slides sideways at {twist.linear.y:.1f} m/s, which is not modelled; "
            "is the twist in child_frame_id?"
        )
    velocity, dt = complex(speed, twist.linear.y), (instant - odometry.stamp) / SECOND
    half = yaw_rate * dt / 2
    chord = velocity * cmath.rect(dt * (math.sin(half) / half if half else 1.0), half)
    step = Rigid((chord.real, chord.imag, 0.0), (0.0, 0.0, math.sin(half), math.cos(half)))
    return BaseLink(pose @ step, velocity, yaw_rate)


def _motion_of(odometry: Received) -> Motion:
    """Raises InputError if it is not finite."""
    x, y, yaw = rigid_of(odometry.message.pose.pose).from_above()
    twist = odometry.message.twist.twist
    motion = Motion(
        t=odometry.stamp / SECOND,
        position=complex(x, y),
        yaw=yaw,
        velocity=complex(twist.linear.x, twist.linear.y),
        yaw_rate=twist.angular.z,
    )
    if not math.hypot(x, y, twist.linear.x, twist.linear.y, twist.angular.z) < 1e100:
        raise InputError("it is not finite")
    return motion


class Odometer:
    def __init__(self) -> None:
        self._history: deque[Received] = deque(maxlen=_HISTORY)
        self.reckoning = Reckoning()

    def add(self, odometry: Received) -> None:
        if self._history and (
            self._history[-1].message.header.frame_id != odometry.message.header.frame_id
            or self._history[-1].stamp > odometry.stamp
        ):
            self._history.clear()
            self.reckoning = Reckoning()
        self._history.append(odometry)
        with suppress(InputError):  # A broken message is refused when it is asked about.
            self.reckoning.add(_motion_of(odometry))

    def require_credible(self, most_deviation: float) -> None:
        """Raises InputError if it contradicts itself, or may be off by over `most_deviation` m."""
        message = self._history[-1].message
        pose_covariance = getattr(message.pose, "covariance", _NO_COVARIANCE)
        twist_covariance = getattr(message.twist, "covariance", _NO_COVARIANCE)
        with about("odometry"):
            require_certain(pose_covariance, twist_covariance, most_deviation)
            require_agreement(self.reckoning)

    def jump(self, instant: int, limit: float) -> float:
        """In m, while a pose that jumped by over `limit` is distrusted; else 0."""
        return recent_jump(self.reckoning, instant / SECOND, limit)

    @property
    def pose_is_frozen(self) -> bool:
        return self.reckoning.pose_is_frozen

    def car_at(self, instant: int) -> BaseLink:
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
        """The footprint's centre, which is `offset` ahead of the child frame.

        A steering angle or a slip that was not measured is left out, as in a scene.
        """
        pose, velocity, yaw_rate = self.car_at(instant)
        x, y, yaw = pose.from_above().to_parent(offset, 0.0)
        state = {"x": x, "y": y, "yaw": yaw, "speed": velocity.real, "yaw_rate": yaw_rate}
        extra_states = vehicle.dynamics.extra_states
        if "accel" in extra_states:
            state["accel"] = self.accel(vehicle, acceleration)
        if "steer" in extra_states:
            state["steer"] = steering and _steer(vehicle, steering)
        if "slip" in extra_states:
            at_the_centre = velocity + 1j * yaw_rate * offset
            if velocity.real > _CREEPING:
                state["speed"] = abs(at_the_centre)
            # Odometry that does not estimate the sideways speed sends exactly 0.
            slowest = max(_AT_ONCE * vehicle.cornering_stiffness * GRAVITY, _CREEPING)
            if velocity.imag != 0 and velocity.real > slowest:
                state["slip"] = cmath.phase(at_the_centre)
        with about("odometry"):
            return validated(Ego, state)

    def accel(self, vehicle: Vehicle, acceleration: Received | None) -> float:
        """In m/s²: as it was measured, or else from the odometry's speeds."""
        if acceleration is not None:
            accel = acceleration.message.accel.accel.linear.x
            if not abs(accel) <= 100:
                raise InputError(f"acceleration: {accel:g} m/s^2 is not possible")
            return float(accel)
        return self.reckoning.accel(vehicle.max_brake)

    def pitch_at(self, instant: int) -> float:
        """In rad, positive nose down."""
        return -math.asin(min(max(self.car_at(instant).pose.turn((1, 0, 0))[2], -1.0), 1.0))


def _steer(vehicle: Vehicle, steering: Received) -> float:
    message, most = steering.message, vehicle.max_steer
    angle = float(message.angle if hasattr(message, "angle") else message.steering_tire_angle)
    if not abs(angle) <= most + _STEER_NOISE:
        raise InputError(
            f"steering: {angle:.3f} rad is past the limit of {most:.3f}, which min_turn_radius "
            "sets; is it the angle of the front wheels?"
        )
    return min(max(angle, -most), most)
