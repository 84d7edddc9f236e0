"""What is asked of each predicted path, with no Python object for each row.

These kernels keep the interpreter's lock: they are too short to be worth waiting for it again.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.fields import MAX_SPEED
from hj_safety.model.obstacle import MAX_PATH_ROWS

# Each is within the limit that `Obstacle` sets.
_LATEST, _FARTHEST, _MOST_YAW = 1e4, 1e8, 1e6
_SHORTEST_STEP = 1e-6
_SURELY_SLOW_ENOUGH = 0.999 * MAX_SPEED


@kernel(nogil=False)
def fill_from_poses(poses: np.ndarray, step: float, rows: np.ndarray) -> int:
    """A row (t, x, y, yaw) for each pose (x, y, z, qx, qy, qz, qw), `step` seconds apart.

    Returns the index of the first pose whose quaternion is far from length 1, or -1.
    """
    for k in range(len(poses)):
        x, y, z, w = poses[k, 3], poses[k, 4], poses[k, 5], poses[k, 6]
        if not 0.9**2 < x * x + y * y + z * z + w * w < 1.1**2:
            return k
        rows[k, 0], rows[k, 1], rows[k, 2] = k * step, poses[k, 0], poses[k, 1]
        rows[k, 3] = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return -1


@kernel(nogil=False)
def is_surely_valid(rows: np.ndarray) -> bool:
    """Whether `Obstacle` would take these as a path. If not, it must be asked, and says why."""
    for k in range(len(rows)):
        t, x, y, yaw = rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3]
        is_on_the_ground = abs(x) <= _FARTHEST and abs(y) <= _FARTHEST
        if not (abs(t) <= _LATEST and is_on_the_ground and abs(yaw) <= _MOST_YAW):
            return False
        if k > 0:
            dt, dx, dy = t - rows[k - 1, 0], x - rows[k - 1, 1], y - rows[k - 1, 2]
            if dt < _SHORTEST_STEP or dx * dx + dy * dy > (_SURELY_SLOW_ENOUGH * dt) ** 2:
                return False
    return 2 <= len(rows) <= MAX_PATH_ROWS


@kernel(nogil=False)
def stays_within(rows: np.ndarray, distance: float) -> bool:
    """Of its first row, in m."""
    for k in range(len(rows)):
        if not math.hypot(rows[k, 1] - rows[0, 1], rows[k, 2] - rows[0, 2]) <= distance:
            return False
    return True


@kernel(nogil=False)
def top_speed(rows: np.ndarray) -> float:
    """Over the legs whose time rises, in m/s; infinite if there is none."""
    fastest = -math.inf
    for k in range(1, len(rows)):
        dt = rows[k, 0] - rows[k - 1, 0]
        if dt > 0:
            length = math.hypot(rows[k, 1] - rows[k - 1, 1], rows[k, 2] - rows[k - 1, 2])
            if not length <= fastest * dt:
                fastest = length / dt if length < math.inf else math.inf
    return fastest if fastest >= 0 else math.inf


def compile_kernels() -> None:
    rows = np.zeros((0, 4))
    fill_from_poses(np.zeros((0, 7)), 0.0, rows)
    is_surely_valid(rows)
    stays_within(rows, 0.0)
    top_speed(rows)
