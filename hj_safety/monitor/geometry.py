"""Stamps, poses and frames of ROS messages, as plain numbers in the plane."""

import math
from typing import Any

from hj_safety.errors import InputError
from hj_safety.model.frame import Frame

SECOND = 1_000_000_000  # Instants are whole nanoseconds: a float cannot hold a wall-clock stamp.
_STEEPEST = 0.5  # rad of roll or pitch; beyond any road


def nanoseconds(stamp: Any) -> int:
    return stamp.sec * SECOND + stamp.nanosec


def yaw_of(rotation: Any) -> float:
    """The heading of a quaternion's x axis."""
    x, y, z, w = rotation.x, rotation.y, rotation.z, rotation.w
    norm = math.hypot(x, y, z, w)
    if not abs(norm - 1) < 0.1:
        raise InputError(f"the orientation is no rotation: its quaternion has length {norm:g}")
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def placement_of(pose: Any) -> Frame:
    """A pose seen from above."""
    return Frame(pose.position.x, pose.position.y, yaw_of(pose.orientation))


def level_frame(origin: Any, rotation: Any) -> Frame:
    """A frame that others are measured in, and whose x and y must therefore lie on the ground."""
    frame = Frame(origin.x, origin.y, yaw_of(rotation))
    if not math.isfinite(frame.x + frame.y):
        raise InputError("the position is not finite")
    lean = math.atan2(math.hypot(rotation.x, rotation.y), math.hypot(rotation.z, rotation.w))
    if 2 * lean > _STEEPEST:
        raise InputError(f"the frame is tilted by {2 * lean:.2f} rad; its z axis must point up")
    return frame
