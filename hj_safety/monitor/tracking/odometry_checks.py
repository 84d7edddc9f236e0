"""Whether odometry agrees with itself, and vouches for itself. All on plain numbers."""

import cmath
import math
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from hj_safety.errors import InputError

_MOST_YAW_DEVIATION = 0.5  # rad; with more, the car may be heading for any lane
_MOST_SPEED_DEVIATION = 3.0  # m/s

_SLOPE_FROM, _SLOPE_TO = 0.09, 0.3  # s back to the speed that an acceleration is estimated from
_INTERVALS = 4  # in a row that must disagree the same way. A jump spoils one, and noise alternates.
_LONGEST_PAUSE = 1.5  # s without a new pose, after which the earlier ones show nothing
_CRAWL = 1.0  # m/s; a speed that is derived from noisy positions reads this much at rest
# Of the reported motion: a wheel's radius errs by a few percent, and a car may slip by 0.2 rad.
_SPEED_SHARE, _SIDEWAYS_SHARE, _YAW_RATE_SHARE = 0.15, 0.35, 0.5


class _Scale(NamedTuple):
    """Intervals of one length, and the errors that noise or a localiser's correction explain."""

    seconds: float
    speed: float  # m/s
    yaw_rate: float  # rad/s


# The first sees a gross fault within half a second, and the second a slight one within two.
_SCALES = (_Scale(0.095, 2.0, 0.3), _Scale(0.475, 0.4, 0.1))


class Motion(NamedTuple):
    """What one odometry message says."""

    t: float  # s
    position: complex  # x + iy, in m
    yaw: float  # rad
    velocity: complex  # forward + i left, in m/s
    yaw_rate: float  # rad/s


class _Sample(NamedTuple):
    """A new pose, and the sums of the twists up to it."""

    motion: Motion
    travel: complex  # m, in the pose's frame
    turn: float  # rad
    repeats: int  # messages that had the pose of the one before


class _Interval(NamedTuple):
    """Mean rates between two samples, by the poses and by the twists, along the car's axes."""

    seen_velocity: complex
    told_velocity: complex
    seen_yaw_rate: float
    told_yaw_rate: float
    has_repeats: bool


class MotionCheck:
    """Compares how the pose moves with how the twist says that it does.

    A pose that is repeated is not held against the twist: test clients send one that never moves,
    and a receiver may renew its fix less often than its speed.
    """

    def __init__(self) -> None:
        self._latest: _Sample | None = None
        self._samples: deque[_Sample] = deque()

    def add(self, motion: Motion) -> None:
        """Take in a message whose numbers are finite. One that goes back in time starts afresh."""
        last = self._latest
        if last is not None and motion.t == last.motion.t:
            return
        if last is None or not 0 < motion.t - last.motion.t <= _LONGEST_PAUSE:
            self._latest = _Sample(motion, 0j, 0.0, 0)
            self._samples = deque([self._latest])
            return
        before, dt = last.motion, motion.t - last.motion.t
        is_repeat = (motion.position, motion.yaw) == (before.position, before.yaw)
        self._latest = _Sample(
            motion,
            travel=last.travel + dt * (_over_ground(before) + _over_ground(motion)) / 2,
            turn=last.turn + dt * (before.yaw_rate + motion.yaw_rate) / 2,
            repeats=last.repeats + is_repeat,
        )
        if self._samples and motion.t - self._samples[-1].motion.t > _LONGEST_PAUSE:
            self._samples.clear()
        if not is_repeat:
            self._samples.append(self._latest)
            while motion.t - self._samples[0].motion.t > _INTERVALS * _LONGEST_PAUSE:
                self._samples.popleft()

    def require_agreement(self) -> None:
        """Raises InputError, with both figures, if the latest poses contradict the twists."""
        for scale in _SCALES:
            intervals = self._latest_intervals(scale.seconds)
            if len(intervals) < _INTERVALS:
                continue
            seen, told, seen_yaw_rate, told_yaw_rate, _ = intervals[0]
            if _all_agree([_speed_error(it, scale) for it in intervals]):
                raise InputError(
                    f"its pose moves forward at {seen.real:.1f} m/s, "
                    f"but its twist says {told.real:.1f} m/s"
                )
            if _all_agree([_sideways_error(it, scale) for it in intervals]):
                raise InputError(
                    f"its pose moves sideways at {seen.imag:.1f} m/s, "
                    f"but its twist says {told.imag:.1f} m/s; is its orientation right?"
                )
            if _all_agree([_yaw_rate_error(it, scale) for it in intervals]):
                raise InputError(
                    f"its pose turns at {seen_yaw_rate:.2f} rad/s, "
                    f"but its twist says {told_yaw_rate:.2f} rad/s"
                )

    def _latest_intervals(self, seconds: float) -> list[_Interval]:
        """Newest first, each at least that long."""
        ends: list[_Sample] = []
        for sample in reversed(self._samples):
            if not ends or ends[-1].motion.t - sample.motion.t >= seconds:
                ends.append(sample)
                if len(ends) > _INTERVALS:
                    break
        return [_between(start, end) for end, start in pairwise(ends)]


def _over_ground(motion: Motion) -> complex:
    return motion.velocity * cmath.rect(1.0, motion.yaw)


def _between(start: _Sample, end: _Sample) -> _Interval:
    dt = end.motion.t - start.motion.t
    turned = math.remainder(end.motion.yaw - start.motion.yaw, math.tau)
    to_car = cmath.rect(1.0, -(start.motion.yaw + turned / 2))
    return _Interval(
        seen_velocity=(end.motion.position - start.motion.position) * to_car / dt,
        told_velocity=(end.travel - start.travel) * to_car / dt,
        seen_yaw_rate=turned / dt,
        told_yaw_rate=(end.turn - start.turn) / dt,
        has_repeats=end.repeats > start.repeats,
    )


def _speed_error(interval: _Interval, scale: _Scale) -> int:
    seen, told = interval.seen_velocity.real, interval.told_velocity.real
    allowed = scale.speed + _SPEED_SHARE * abs(told)
    return _sign_of_error(seen, told, allowed, interval.has_repeats or abs(told) < _CRAWL)


def _sideways_error(interval: _Interval, scale: _Scale) -> int:
    seen, told = interval.seen_velocity.imag, interval.told_velocity.imag
    allowed = scale.speed + _SIDEWAYS_SHARE * abs(interval.told_velocity)
    return _sign_of_error(seen, told, allowed, interval.has_repeats)


def _yaw_rate_error(interval: _Interval, scale: _Scale) -> int:
    seen, told = interval.seen_yaw_rate, interval.told_yaw_rate
    allowed = scale.yaw_rate + _YAW_RATE_SHARE * abs(told)
    return _sign_of_error(seen, told, allowed, interval.has_repeats)


def _sign_of_error(seen: float, told: float, allowed: float, may_lag: bool) -> int:
    """1 or -1 if `seen` is above or below `told` by more than is allowed, and else 0.

    A pose that `may_lag` is in error only if it moves faster than the twist says.
    """
    if abs(seen - told) <= allowed or (may_lag and abs(seen) < abs(told)):
        return 0
    return 1 if seen > told else -1


def _all_agree(signs: Sequence[int]) -> bool:
    return abs(sum(signs)) == len(signs)


def accel_from_speeds(newest_first: Iterable[tuple[float, float]], max_brake: float) -> float:
    """From pairs (t, speed), in m/s²; 0 if none is of the right age."""
    pairs = iter(newest_first)
    now, speed = next(pairs)
    for t, earlier in pairs:
        if now - t >= _SLOPE_FROM:
            accel = (speed - earlier) / (now - t)
            # Far beyond the limits it is a jump in the odometry, and says nothing.
            is_credible = now - t <= _SLOPE_TO and abs(accel) <= 1.5 * max(max_brake, 3.0)
            return accel if is_credible else 0.0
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
