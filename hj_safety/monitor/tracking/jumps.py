"""Notices a pose that jumps, as no car can, when localisation corrects itself or fails."""

import cmath
import math

from hj_safety.model.vehicle import Ego

DISTRUSTED_FOR = 0.5  # s after a jump. A pose that then stays is taken as the correction.
_LONGEST_PAUSE = 1.0  # s between two poses that can be compared
_ALONG_THE_WAY = 2.0  # times the limit; a late stamp moves a car along its way too
_SHARE = 0.1  # of the distance driven, for slip and for a speed that errs
# A jump in yaw is measured this far from the centre, in m, or where the car is in so many s.
_LEVER, _LEVER_TIME = 2.0, 0.3


class JumpWatch:
    """Give it the car's states of one drive, in their order."""

    def __init__(self) -> None:
        self._last: tuple[float, Ego] | None = None
        self._jumped_at = -math.inf
        self._size = 0.0

    def add(self, t: float, ego: Ego, limit: float) -> None:
        """`limit` is the largest jump in m that is noise; 0 for any."""
        last = self._last
        if last is not None and (last[1].x, last[1].y, last[1].yaw) == (ego.x, ego.y, ego.yaw):
            return  # A receiver may renew its fix less often than its speed.
        self._last = t, ego
        if not limit or last is None or not 0 < t - last[0] <= _LONGEST_PAUSE:
            return
        dt, before = t - last[0], last[1]
        turned = dt * (before.yaw_rate + ego.yaw_rate) / 2
        driven = dt * (before.speed + ego.speed) / 2
        moved = complex(ego.x - before.x, ego.y - before.y)
        moved *= cmath.rect(1.0, -(before.yaw + before.slip + turned / 2))
        # A pose that lags its speed is not a jump, unless it goes back.
        along = max(moved.real - driven, -moved.real) / _ALONG_THE_WAY
        lever = max(_LEVER, _LEVER_TIME * ego.speed)
        twisted = lever * abs(math.remainder(ego.yaw - before.yaw - turned, math.tau))
        if max(along, abs(moved.imag), twisted) > limit + _SHARE * abs(driven):
            self._jumped_at = t
            self._size = max(abs(moved - driven), twisted)

    def complaint(self, t: float) -> str | None:
        """While the pose is distrusted."""
        if 0 <= t - self._jumped_at < DISTRUSTED_FOR:
            return f"odometry: the pose has jumped by {self._size:.1f} m, which no car can do"
        return None
