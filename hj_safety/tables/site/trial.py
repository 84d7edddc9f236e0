"""A point car that is steered by a site's value alone, to measure that value's error."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.tables.site.lookup import Site, value_at

_State = tuple[float, float, float, float]  # x, y, course and speed of the pivot

# As shares of the tightest curvature. Of equals the first wins, since it also brakes hardest.
_STEERINGS = (0.0, *(side * it for it in (0.03, 0.1, 0.25, 0.5, 0.75, 1.0) for side in (1, -1)))
_LOOKS = (1, 2, 4)  # strides ahead, at which a control is judged


class Limits(NamedTuple):
    braking: float  # m/s²
    grip: float  # m/s²
    yaw_rate: float  # rad/s
    radius: float  # m, above 0


@kernel()
def values_at(site: Site, states: np.ndarray, values: np.ndarray) -> None:
    for row in range(len(states)):
        values[row] = value_at(site, states[row, 0], states[row, 1], states[row, 2], states[row, 3])


@kernel()
def drive(site: Site, limits: Limits, stride: float, paths: np.ndarray) -> None:
    """Fill in `paths` (drives, states, 4) from the first state of each, `stride` m at a time."""
    for path in paths:
        state = path[0, 0], path[0, 1], path[0, 2], path[0, 3]
        for step in range(1, len(path)):
            best, chosen = -math.inf, 0.0
            for share in _STEERINGS:
                ahead, done, score = state, 0, 0.0
                for look in _LOOKS:
                    ahead, done = _moved(limits, ahead, share, (look - done) * stride), look
                    score += value_at(site, ahead[0], ahead[1], ahead[2], ahead[3])
                if score > best + 1e-9:
                    best, chosen = score, share
            state = _moved(limits, state, chosen, stride)
            for column in range(4):
                path[step, column] = state[column]


@kernel()
def _moved(limits: Limits, state: _State, share: float, way: float) -> _State:
    """Along an arc with that share of the tightest curvature, braking with the rest of the grip."""
    x, y, course, speed = state
    slow = max(speed, 1e-6)
    tightest = min(limits.grip / slow**2, limits.yaw_rate / slow, 1 / limits.radius)
    curvature = share * tightest
    braking = min(limits.braking, math.sqrt(max(limits.grip**2 - (curvature * speed**2) ** 2, 0.0)))
    half = curvature * way / 2
    chord = way * math.sin(half) / half if half else way
    x, y = x + chord * math.cos(course + half), y + chord * math.sin(course + half)
    return x, y, course + 2 * half, math.sqrt(max(speed**2 - 2 * braking * way, 0.0))
