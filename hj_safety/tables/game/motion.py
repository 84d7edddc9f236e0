"""Motion along one axis in phases of constant acceleration, and exact gaps between two of them.

Any consistent units serve. Time starts at 0.
"""

import math
from typing import NamedTuple

from hj_safety.jit import kernel

_Phases = tuple[float, float, float, float, float]


class Motion(NamedTuple):
    """Each acceleration holds until its end. The ends never fall, and the last is infinite."""

    position: float
    speed: float
    accels: _Phases
    ends: _Phases


@kernel()
def ramp(position: float, speed: float, accel: float, until: float, later_accel: float) -> Motion:
    """One acceleration until a time, which may be infinite, and another after it."""
    accels = accel, later_accel, 0.0, 0.0, 0.0
    return Motion(position, speed, accels, (until, math.inf, math.inf, math.inf, math.inf))


@kernel()
def phase_at(motion: Motion, t: float) -> tuple[float, float, float, float]:
    """The position, speed and acceleration at time t, and when that acceleration ends."""
    position, speed = motion.position, motion.speed
    began = accel = end = 0.0
    for phase in range(len(motion.ends)):
        accel, end = motion.accels[phase], motion.ends[phase]
        elapsed = min(t, end) - began
        position += (speed + 0.5 * accel * elapsed) * elapsed
        speed += accel * elapsed
        if t < end:
            break
        began = end
    return position, speed, accel, end


@kernel()
def after_lead_in(
    position: float, speed: float, accel: float, delay: float, then: Motion
) -> Motion:
    """A phase of length `delay`, and then the accelerations of a motion of up to four phases."""
    accels, ends = then.accels, then.ends
    return Motion(
        position,
        speed,
        (accel, accels[0], accels[1], accels[2], accels[3]),
        (delay, delay + ends[0], delay + ends[1], delay + ends[2], math.inf),
    )


@kernel()
def stopping_point(position: float, speed: float, accel: float) -> float:
    return position + speed * abs(speed) / (2 * accel)


@kernel()
def dash(
    position: float, speed: float, goal: float, accel: float, top_speed: float, duration: float
) -> Motion:
    """As far and as early towards `goal` as can be, at rest again within `duration`.

    It speeds up, cruises and slows down. `duration` must be enough to stop from `speed`.
    """
    side = 1.0 if goal >= stopping_point(position, speed, accel) else -1.0
    distance = side * (goal - position)
    towards = side * speed
    # Speeding up to a peak and stopping covers (2 peak² − towards²) / (2 accel).
    peak = math.sqrt(max(accel * distance + towards * towards / 2, 0.0))
    peak = min(peak, top_speed, (accel * duration + towards) / 2)
    peak = max(peak, towards, 0.0)
    speeding_up = (peak - towards) / accel
    slowing = peak / accel
    cruising = 0.0
    if peak > 0:
        left_over = distance - (2 * peak * peak - towards * towards) / (2 * accel)
        cruising = max(min(left_over / peak, duration - speeding_up - slowing), 0.0)
    slows_at = speeding_up + cruising
    ends = speeding_up, slows_at, slows_at + slowing, math.inf, math.inf
    return Motion(position, speed, (side * accel, 0.0, -side * accel, 0.0, 0.0), ends)


@kernel()
def _lowest(value: float, slope: float, curvature: float, length: float) -> float:
    """Of value + slope h + curvature h² / 2, for h from 0 to `length`."""
    if slope < 0 < slope + curvature * length:
        return value - slope * slope / (2 * curvature)
    return min(value, value + (slope + 0.5 * curvature * length) * length)


@kernel()
def least_lead(
    car: Motion, other: Motion, side: float, lever: float, start: float, end: float
) -> float:
    """The least of side · (car − other) − lever · |the car's speed|, from `start` to `end`.

    Across the road, the last term is how far the yaw swings a corner of the car out.
    """
    least, t = math.inf, start
    while True:
        position, speed, accel, car_ends = phase_at(car, t)
        other_position, other_speed, other_accel, other_ends = phase_at(other, t)
        until = min(car_ends, other_ends, end)
        for swing in (lever, -lever):
            lead = side * (position - other_position) + swing * speed
            slope = side * (speed - other_speed) + swing * accel
            least = min(least, _lowest(lead, slope, side * (accel - other_accel), until - t))
        if not until < end:
            return least
        t = until


@kernel()
def span_short_of(
    car: Motion, other: Motion, side: float, lead: float, end: float
) -> tuple[float, float]:
    """The first and last time up to `end` at which side · (car − other) is less than `lead`.

    If there is none, the first is infinite and the last minus infinite.
    """
    first, last, t = math.inf, -math.inf, 0.0
    while True:
        position, speed, accel, car_ends = phase_at(car, t)
        other_position, other_speed, other_accel, other_ends = phase_at(other, t)
        until = min(car_ends, other_ends, end)
        length = until - t
        value = side * (position - other_position) - lead
        slope = side * (speed - other_speed)
        curvature = side * (accel - other_accel)
        if value < 0:
            first, last = min(first, t), t
        discriminant = slope * slope - 2 * curvature * value
        if discriminant > 0:
            # This form of the roots keeps its digits as the curvature goes to 0.
            pivot = -(slope + math.copysign(math.sqrt(discriminant), slope))
            for root in (2 * value / pivot, pivot / curvature):
                if 0 <= root <= length:
                    first, last = min(first, t + root), max(last, t + root)
        if value + (slope + 0.5 * curvature * length) * length < 0:
            first, last = min(first, until), until
        if not until < end:
            return first, last
        t = until
