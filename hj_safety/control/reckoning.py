"""The one estimate of the car's own motion: dead reckoning, held against each pose that comes.

The twists are summed from pose to pose. What that misses shows a pose that jumps, and odometry that
contradicts itself. After a jump, the sum says where the car is.
"""

import cmath
import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

from hj_safety.model.frame import Frame

LONGEST_CYCLE = 0.2  # s between two states that still follow from each other
SPEED_AT_REST = 1.0  # m/s that a speed may read at rest, if it is derived from noisy positions
_LONGEST_PAUSE = 1.5  # s without a new pose, after which the earlier ones show nothing
_KEPT_FOR = 4 * _LONGEST_PAUSE  # s
_AT_ONCE = 0.045  # s, within which a pose that moves has jumped, however many messages that took
_SLOPE_FROM, _SLOPE_TO = 0.09, 0.3  # s back to the speed that an acceleration is estimated from
_MOST_SPEEDS = 200


class Motion(NamedTuple):
    """What the car's sensors say at one time."""

    t: float  # s
    position: complex  # x + iy, in m
    yaw: float  # rad
    velocity: complex  # forward + i left, in m/s
    yaw_rate: float  # rad/s


class Leg(NamedTuple):
    """From one pose to a later one, along the car's axes: by the poses, and by the twists."""

    end: float  # s
    seconds: float
    seen: complex  # m
    told: complex
    seen_turn: float  # rad
    told_turn: float
    has_repeats: bool  # whether a pose was sent twice on the way

    @property
    def twist(self) -> float:
        """The angle in rad by which the two disagree."""
        return abs(math.remainder(self.seen_turn - self.told_turn, math.tau))


class _Sum(NamedTuple):
    """Of the twists up to a motion."""

    motion: Motion
    travel: complex  # m, in the poses' frame
    turn: float  # rad
    repeats: int  # motions that had the pose of the one before


class Reckoning:
    """Give it the motions of one drive, in one frame. One that goes back in time starts afresh.

    A pose that is repeated is no new pose: test clients send one that never moves, and a receiver
    may renew its fix less often than its speed.
    """

    def __init__(self) -> None:
        self._latest: _Sum | None = None
        self._poses: deque[_Sum] = deque()
        self._speeds: deque[tuple[float, float]] = deque(maxlen=_MOST_SPEEDS)
        self._short_legs: deque[Leg] = deque()

    def add(self, motion: Motion) -> None:
        """Its numbers are finite."""
        last = self._latest
        if last is not None and motion.t == last.motion.t:
            return
        if last is None or not 0 < motion.t - last.motion.t <= _LONGEST_PAUSE:
            self._speeds.clear()
            self._short_legs.clear()
            self._poses.clear()
            last, self._latest = None, _Sum(motion, 0j, 0.0, 0)
        else:
            self._latest = _summed(last, motion)
        self._speeds.append((motion.t, motion.velocity.real))
        if self._poses and motion.t - self._poses[-1].motion.t > _LONGEST_PAUSE:
            self._poses.clear()
        if last is not None and self._latest.repeats > last.repeats:
            return
        self._poses.append(self._latest)
        self._short_legs += self.latest_legs(_AT_ONCE, 1) or self.latest_legs(0.0, 1)
        while motion.t - self._poses[0].motion.t > _KEPT_FOR:
            self._poses.popleft()
        while self._short_legs and motion.t - self._short_legs[0].end > _LONGEST_PAUSE:
            self._short_legs.popleft()

    @property
    def pose_is_frozen(self) -> bool:
        """Whether it stays though the car drives, as on a test bench or in the car's own frame."""
        if self._latest is None or (self._poses and self._poses[-1] is self._latest):
            return False
        now = self._latest.motion
        is_due = len(self._poses) < 2 or now.t - self._poses[-1].motion.t > LONGEST_CYCLE
        return is_due and abs(now.velocity) >= SPEED_AT_REST

    def latest_legs(self, seconds: float, count: int) -> list[Leg]:
        """Up to so many in a row, newest first. Each is at least that long."""
        ends: list[_Sum] = []
        for it in reversed(self._poses):
            if not ends or ends[-1].motion.t - it.motion.t >= seconds:
                ends.append(it)
                if len(ends) > count:
                    break
        return [_leg(start, end) for end, start in pairwise(ends)]

    def short_legs_after(self, t: float) -> list[Leg]:
        """One to each pose that is later than t, newest first. A jump shows in these."""
        legs = []
        for leg in reversed(self._short_legs):
            if leg.end <= t:
                break
            legs.append(leg)
        return legs

    def shift_since(self, t: float) -> Frame:
        """The poses' frame as it was at the time t, in their frame now. Only jumps part the two."""
        then = next((it for it in reversed(self._poses) if it.motion.t <= t), None)
        if then is None or self._latest is None:
            return Frame(0.0, 0.0, 0.0)
        now = self._latest
        twist = now.motion.yaw - then.motion.yaw - (now.turn - then.turn)
        due = then.motion.position + now.travel - then.travel
        origin = now.motion.position - due * cmath.rect(1.0, twist)
        return Frame(origin.real, origin.imag, twist)

    def accel(self, max_brake: float) -> float:
        """From the speeds, in m/s²; 0 if none is of the right age."""
        for t, earlier in reversed(self._speeds):
            now, speed = self._speeds[-1]
            if now - t >= _SLOPE_FROM:
                accel = (speed - earlier) / (now - t)
                # Far beyond the limits it is a jump in the odometry, and says nothing.
                is_credible = now - t <= _SLOPE_TO and abs(accel) <= 1.5 * max(max_brake, 3.0)
                return accel if is_credible else 0.0
        return 0.0


def reckoned(before: Motion, now: Motion) -> Motion:
    """`now`, at the pose that the two twists lead to from that of `before`."""
    seconds = now.t - before.t
    turn = seconds * (before.yaw_rate + now.yaw_rate) / 2
    step = seconds * (before.velocity + now.velocity) / 2 * cmath.rect(1.0, before.yaw + turn / 2)
    return now._replace(position=before.position + step, yaw=before.yaw + turn)


def _summed(last: _Sum, motion: Motion) -> _Sum:
    before, due = last.motion, reckoned(last.motion, motion)
    is_repeat = (motion.position, motion.yaw) == (before.position, before.yaw)
    travel, turn = due.position - before.position, due.yaw - before.yaw
    return _Sum(motion, last.travel + travel, last.turn + turn, last.repeats + is_repeat)


def _leg(start: _Sum, end: _Sum) -> Leg:
    turned = math.remainder(end.motion.yaw - start.motion.yaw, math.tau)
    told_turn = end.turn - start.turn
    to_car = cmath.rect(1.0, -(start.motion.yaw + told_turn / 2))
    return Leg(
        end=end.motion.t,
        seconds=end.motion.t - start.motion.t,
        seen=(end.motion.position - start.motion.position) * to_car,
        told=(end.travel - start.travel) * to_car,
        seen_turn=turned,
        told_turn=told_turn,
        has_repeats=end.repeats > start.repeats,
    )
