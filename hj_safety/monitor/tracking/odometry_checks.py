"""Whether odometry agrees with its own dead reckoning, and vouches for itself."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from hj_safety.control.reckoning import SPEED_AT_REST, Leg, Reckoning
from hj_safety.errors import InputError

_MOST_YAW_DEVIATION = 0.5  # rad; with more, the car may be heading for any lane
_MOST_SPEED_DEVIATION = 3.0  # m/s

_DISTRUSTED_FOR = 0.5  # s after a jump. A pose that then stays is taken as the correction.
_ALONG_THE_WAY = 2.0  # times a jump's limit; a late stamp moves a car along its way too
_SLIP_SHARE = 0.1  # of the distance driven, which is no jump
# A jump in yaw is measured this far from the centre, in m, or where the car is in so many s.
_LEVER, _LEVER_TIME = 2.0, 0.3

_LEGS = 4  # in a row that must disagree the same way. A jump spoils one, and noise alternates.
# Of the reported motion: a wheel's radius errs by a few percent, and a car may slip by 0.2 rad.
_SPEED_SHARE, _SIDEWAYS_SHARE, _YAW_RATE_SHARE = 0.15, 0.35, 0.5


class _Scale(NamedTuple):
    """Legs of one length, and the errors that noise or a localiser's correction explain."""

    seconds: float
    speed: float  # m/s
    yaw_rate: float  # rad/s


# The first sees a gross fault within half a second, and the second a slight one within two.
_SCALES = (_Scale(0.095, 2.0, 0.3), _Scale(0.475, 0.4, 0.1))


class _Rate(NamedTuple):
    """By the poses and by the twists, and by how much they may differ."""

    seen: float
    told: float
    allowed: float
    may_lag: bool  # The pose is then in error only if it moves faster than the twist says.

    def sign_of_error(self) -> int:
        lags = self.may_lag and abs(self.seen) < abs(self.told)
        if abs(self.seen - self.told) <= self.allowed or lags:
            return 0
        return 1 if self.seen > self.told else -1


def _forward(leg: Leg, scale: _Scale) -> _Rate:
    seen, told = leg.seen.real / leg.seconds, leg.told.real / leg.seconds
    may_lag = leg.has_repeats or abs(told) < SPEED_AT_REST
    return _Rate(seen, told, scale.speed + _SPEED_SHARE * abs(told), may_lag)


def _sideways(leg: Leg, scale: _Scale) -> _Rate:
    seen, told = leg.seen / leg.seconds, leg.told / leg.seconds
    return _Rate(seen.imag, told.imag, scale.speed + _SIDEWAYS_SHARE * abs(told), leg.has_repeats)


def _turning(leg: Leg, scale: _Scale) -> _Rate:
    seen, told = leg.seen_turn / leg.seconds, leg.told_turn / leg.seconds
    return _Rate(seen, told, scale.yaw_rate + _YAW_RATE_SHARE * abs(told), leg.has_repeats)


_COMPLAINTS: dict[Callable[[Leg, _Scale], _Rate], str] = {
    _forward: "its pose moves forward at {:.1f} m/s, but its twist says {:.1f} m/s",
    _sideways: "its pose moves sideways at {:.1f} m/s, but its twist says {:.1f} m/s; "
    "is its orientation right?",
    _turning: "its pose turns at {:.2f} rad/s, but its twist says {:.2f} rad/s",
}


def require_agreement(reckoning: Reckoning) -> None:
    """Raises InputError, with both figures, if the latest poses contradict the twists."""
    for scale in _SCALES:
        legs = reckoning.latest_legs(scale.seconds, _LEGS)
        for rate_of, complaint in _COMPLAINTS.items():
            rates = [rate_of(it, scale) for it in legs]
            if abs(sum(it.sign_of_error() for it in rates)) == _LEGS:
                raise InputError(complaint.format(rates[0].seen, rates[0].told))


def recent_jump(reckoning: Reckoning, t: float, limit: float) -> float:
    """By how many metres the pose has jumped, if it is still distrusted at time t; else 0.

    `limit` is the largest jump that is noise, or 0 for any.
    """
    for leg in reckoning.short_legs_after(t - _DISTRUSTED_FOR) if limit else ():
        driven, miss = abs(leg.told), leg.seen - leg.told
        # A pose that lags its speed has not jumped, unless it goes back.
        along = max(miss.real, min(leg.told.real, 0.0) - leg.seen.real) / _ALONG_THE_WAY
        twisted = leg.twist * max(_LEVER, _LEVER_TIME * driven / leg.seconds)
        if max(along, abs(miss.imag), twisted) > limit + _SLIP_SHARE * driven:
            return max(abs(miss), twisted)
    return 0.0


def require_certain(
    pose_covariance: Sequence[float], twist_covariance: Sequence[float], most_deviation: float
) -> None:
    """Raises InputError if the odometry itself says that it may be far off.

    Each covariance has 6 × 6 numbers, row by row, for x, y, z, roll, pitch and yaw. Zeros and
    negative variances mean that it is not known. `most_deviation` is the position's largest
    standard deviation, in m; infinity accepts any covariance.
    """
    if most_deviation == math.inf:
        return
    for what, variance, limit, unit in (
        ("x", pose_covariance[0], most_deviation, "m"),
        ("y", pose_covariance[7], most_deviation, "m"),
        ("yaw", pose_covariance[35], _MOST_YAW_DEVIATION, "rad"),
        ("speed", twist_covariance[0], _MOST_SPEED_DEVIATION, "m/s"),
    ):
        if not variance <= limit**2:
            raise InputError(
                f"its covariance gives {what} a standard deviation of {math.sqrt(variance):.3g} "
                f"{unit}, above the limit of {limit:g}; see the parameter max_pose_deviation"
            )
