"""How the car moves: x' = v cos ψ, y' = v sin ψ, ψ' = yaw rate, v' = acceleration."""

import math
from typing import NamedTuple

from hj_safety.jit import kernel
from hj_safety.model.vehicle import Vehicle

# The columns of a trajectory.
T, X, Y, YAW, SPEED, ACCEL, YAW_RATE = range(7)

State = tuple[float, float, float, float]


class Limits(NamedTuple):
    """A vehicle's control limits for kernels. The paper's box has a grip that never binds."""

    max_brake: float
    max_accel: float
    grip: float
    max_yaw_rate: float
    min_turn_radius: float


def limits_of(vehicle: Vehicle) -> Limits:
    return Limits(
        vehicle.max_brake,
        vehicle.max_accel,
        1e6 if vehicle.grip is None else vehicle.grip,
        vehicle.max_yaw_rate,
        vehicle.min_turn_radius,
    )


@kernel()
def wrap(angle: float) -> float:
    """The same angle in [-π, π)."""
    return angle - math.tau * math.floor(angle / math.tau + 0.5)


@kernel()
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel()
def advance(
    x: float, y: float, yaw: float, speed: float, accel: float, yaw_rate: float, dt: float
) -> State:
    """The exact state after holding both controls for `dt`. The speed must not pass through 0."""
    half = 0.5 * yaw_rate * dt
    if abs(half) < 0.02:
        sinc = 1 - half * half / 6 * (1 - half * half / 20)
        skew = half / 6 * (1 - half * half / 10)
    else:
        sinc = math.sin(half) / half
        skew = (sinc - math.cos(half)) / (2 * half)
    along, across = (speed + 0.5 * accel * dt) * dt * sinc, accel * dt * dt * skew
    cos, sin = math.cos(yaw + half), math.sin(yaw + half)
    return (
        x + along * cos - across * sin,
        y + along * sin + across * cos,
        yaw + 2 * half,
        max(speed + accel * dt, 0.0),
    )


@kernel()
def yaw_rate_limit(limits: Limits, speed: float) -> float:
    """The largest yaw rate at this speed, with no braking or throttle."""
    limit = limits.max_yaw_rate
    if limit * speed > limits.grip:
        limit = limits.grip / speed
    if limit * limits.min_turn_radius > speed:
        limit = speed / limits.min_turn_radius
    return limit


@kernel()
def admissible(
    limits: Limits, speed: float, accel: float, yaw_rate: float, dt: float
) -> tuple[float, float]:
    """Cut the controls to ones that keep every limit throughout `dt`. Steering gets grip first."""
    turn = min(abs(yaw_rate), yaw_rate_limit(limits, speed))
    spare = math.sqrt(max(limits.grip**2 - (speed * turn) ** 2, 0.0))
    accel = clip(accel, -min(limits.max_brake, spare, speed / dt), min(limits.max_accel, spare))
    after = max(speed + accel * dt, 0.0)
    if accel > 0:
        turn = min(turn, math.sqrt(max(limits.grip**2 - accel**2, 0.0)) / after)
    elif turn * limits.min_turn_radius > after:
        turn = after / limits.min_turn_radius
    return accel, math.copysign(turn, yaw_rate)


@kernel()
def extreme_controls(
    limits: Limits, speed: float, along: float, across: float
) -> tuple[float, float]:
    """Controls from the unit square: -1 and 1 are the limits, and grip scales both alike."""
    accel = along * min(limits.max_accel if along > 0 else limits.max_brake, limits.grip)
    yaw_rate = across * yaw_rate_limit(limits, speed)
    demand = math.sqrt(accel**2 + (speed * yaw_rate) ** 2)
    scale = limits.grip / demand if demand > limits.grip else 1.0
    return accel * scale, yaw_rate * scale


@kernel()
def acceleration_bound(limits: Limits, speed: float) -> float:
    """No control accelerates the centre by more than this, in any direction, up to `speed`."""
    along = max(limits.max_brake, limits.max_accel)
    return min(limits.grip, math.hypot(along, speed * limits.max_yaw_rate))


@kernel()
def shortest_nose(
    limits: Limits, half_length: float, half_width: float, speed: float, yaw: float
) -> float:
    """How far the footprint counts as reaching ahead of a centre that brakes as hard as it can.

    A car that ends up across the road reaches less far. To get there it needs a sideways speed at
    which its steering can follow full braking, and building that up costs v² / 4A of distance.
    Where that does not pay, it can still turn some way in the slow last part of its stop.
    """
    if limits.max_yaw_rate == 0:
        return min(half_length, half_length * abs(math.cos(yaw)) + half_width * abs(math.sin(yaw)))
    bound = acceleration_bound(limits, speed)
    needed = max(math.sqrt(bound * limits.min_turn_radius), bound / limits.max_yaw_rate)
    cost = max(needed - speed * abs(math.sin(yaw)), 0.0) ** 2 / (4 * bound + 1e-9)
    if limits.min_turn_radius < 2 * half_length or cost < half_length - half_width:
        return min(half_length, half_width)
    slow = min(speed, needed) + 1e-9
    last_part = slow * slow / (2 * min(limits.max_brake, limits.grip) + 1e-9)
    turned = math.asin(min(speed * abs(math.sin(yaw)) / slow, 1.0))
    turned = min(max(turned, abs(yaw)) + last_part / limits.min_turn_radius, math.pi / 2)
    return min(half_length, half_length * math.cos(turned) + half_width * math.sin(turned))
