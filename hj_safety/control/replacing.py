"""Whether a new escape takes the place of the one that the car is following."""

import math

import numpy as np

from hj_safety.control.controller import CYCLE
from hj_safety.control.course import INSTANT, STEER, offset_between, point_at
from hj_safety.control.guidance import Guidance
from hj_safety.model.motion import ACCEL, SPEED, YAW, T, X, Y

_SAME_STATE = {X: 0.02, Y: 0.02, YAW: 0.002, SPEED: 0.05}  # m, m, rad, m/s
_SAME_STEER, _SAME_ACCEL = 0.002, 0.5  # rad, m/s²
_SAME_PEDAL_TIME = 0.02  # s; slow brakes may differ by only what they build up in this time
_ANOTHER_ESCAPE = 1.0  # m by which two courses part,
_PARTS_WITHIN = 3.0  # within so many s


def replaces(offered: Guidance, followed: Guidance, car: np.ndarray, is_lost: bool) -> bool:
    """A certified escape is not given up for itself with a worse start, or for a passing doubt.

    `is_lost` says that the doubt has lasted, as it does when something new blocks the escape.
    """
    if followed.escape[-1, T] < car[T] + 2 * CYCLE - INSTANT:
        return True
    course = followed.escape
    if followed.is_certified and not offered.is_certified:
        return is_lost and _leads_to(offered, course, car) and _parts_from(offered, course, car)
    if offered.is_certified and not followed.is_certified:
        return True
    # Each offer begins with the reaction time. To take one during another's would put it off again.
    has_reacted = car[T] > followed.t + followed.vehicle.reaction_time - INSTANT
    return (has_reacted and _leads_to(offered, course, car)) or _parts_from(offered, course, car)


def _leads_to(offered: Guidance, course: np.ndarray, car: np.ndarray) -> bool:
    """Whether the car will be on the offered escape by the time that it is free to act on it.

    An answer assumes that the car holds its controls while it is late, and for the reaction time.
    In the middle of an escape the car does not, and the answer is for one elsewhere.
    """
    free_at = max(car[T], offered.t + offered.vehicle.reaction_time)
    if free_at <= offered.t + INSTANT:
        return True
    columns = course.shape[1]
    expected = car[:columns] + point_at(course, free_at) - point_at(course, car[T])
    apart = offset_between(expected, point_at(offered.escape, free_at))
    pedal = min(_SAME_ACCEL, offered.vehicle.max_jerk * _SAME_PEDAL_TIME)
    limits = _SAME_STATE | ({ACCEL: pedal, STEER: _SAME_STEER} if columns > STEER else {})
    return all(abs(apart[column]) <= limit for column, limit in limits.items())


def _parts_from(offered: Guidance, course: np.ndarray, car: np.ndarray) -> bool:
    """Whether the monitor has changed its mind, as it does for a new obstacle.

    One that only puts the braking off by its reaction time has not.
    """
    t = min(car[T] + _PARTS_WITHIN, course[-1, T], offered.escape[-1, T])
    apart = offset_between(point_at(offered.escape, t), point_at(course, t))
    put_off = 2 * offered.vehicle.reaction_time * max(car[SPEED], 0.0)
    ahead = apart[X] - min(max(apart[X], 0.0), put_off)
    return math.hypot(ahead, apart[Y]) > _ANOTHER_ESCAPE
