"""Stamps, poses and frames of ROS messages, as plain numbers."""

import math
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.model.frame import Frame

SECOND = 1_000_000_000  # Instants are whole nanoseconds: a float cannot hold a wall-clock stamp.
STEEPEST = 0.5  # rad of roll or pitch; beyond any road

Vector = tuple[float, float, float]

_POSE_NUMBERS = attrgetter(
    *(f"position.{axis}" for axis in "xyz"), *(f"orientation.{axis}" for axis in "xyzw")
)


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec) * SECOND + int(stamp.nanosec)


def vector_of(message: Any) -> Vector:
    return message.x, message.y, message.z


def no_rotation(length: float) -> InputError:
    return InputError(f"the orientation is no rotation: its quaternion has length {length:g}")


class Rigid(NamedTuple):
    """A frame in its parent, in space: its origin, and its rotation as a unit quaternion."""

    origin: Vector = (0.0, 0.0, 0.0)
    rotation: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)  # x, y, z, w

    @classmethod
    def of(cls, origin: Any, rotation: Any) -> "Rigid":
        x, y, z, w = rotation.x, rotation.y, rotation.z, rotation.w
        norm = math.hypot(x, y, z, w)
        if not abs(norm - 1) < 0.1:
            raise no_rotation(norm)
        return cls(vector_of(origin), (x / norm, y / norm, z / norm, w / norm))

    @classmethod
    def from_angles(cls, origin: Vector, roll: float, pitch: float, yaw: float) -> "Rigid":
        """About the parent's fixed x, y and z, in that order, as in URDF."""
        placed = cls(origin, (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))
        pitched = cls(rotation=(0.0, math.sin(pitch / 2), 0.0, math.cos(pitch / 2)))
        return placed @ pitched @ cls(rotation=(math.sin(roll / 2), 0.0, 0.0, math.cos(roll / 2)))

    def turn(self, vector: Vector) -> Vector:
        (x, y, z, w), (a, b, c) = self.rotation, vector
        p, q, r = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
        return a + w * p + y * r - z * q, b + w * q + z * p - x * r, c + w * r + x * q - y * p

    def place(self, point: Vector) -> Vector:
        (x, y, z), (a, b, c) = self.origin, self.turn(point)
        return x + a, y + b, z + c

    def __matmul__(self, child: "Rigid") -> "Rigid":
        (x, y, z, w), (a, b, c, d) = self.rotation, child.rotation
        rotation = (
            w * a + x * d + y * c - z * b,
            w * b + y * d + z * a - x * c,
            w * c + z * d + x * b - y * a,
            w * d - x * a - y * b - z * c,
        )
        return Rigid(self.place(child.origin), rotation)

    def inverse(self) -> "Rigid":
        (a, b, c), (x, y, z, w) = self
        back = Rigid(rotation=(-x, -y, -z, w))
        return Rigid(back.turn((-a, -b, -c)), back.rotation)

    @property
    def tilt(self) -> float:
        """The angle from the parent's z axis to its own."""
        x, y, z, w = self.rotation
        return 2 * math.atan2(math.hypot(x, y), math.hypot(z, w))

    def from_above(self) -> Frame:
        """With the heading of its x axis."""
        x, y, z, w = self.rotation
        yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        return Frame(self.origin[0], self.origin[1], yaw)

    def level(self) -> Frame:
        """As a frame that plane figures are given in, whose x and y must lie on the ground."""
        if not math.isfinite(self.origin[0] + self.origin[1]):
            raise InputError("the position is not finite")
        if self.tilt > STEEPEST:
            raise InputError(
                f"the frame is tilted by {self.tilt:.2f} rad; its z axis must point up"
            )
        return self.from_above()


def rigid_of(pose: Any) -> Rigid:
    return Rigid.of(pose.position, pose.orientation)


def pose_rows(poses: Any) -> np.ndarray:
    """Rows (x, y, z, qx, qy, qz, qw). Poses that were read from their bytes are such already."""
    if isinstance(poses, np.ndarray):
        return poses
    return np.array([*map(_POSE_NUMBERS, poses)], float).reshape(-1, 7)


def points_of(polygon: Any) -> list[tuple[float, float]]:
    if len(polygon.x) != len(polygon.y):
        raise InputError("x and y of a polygon differ in length")
    return list(zip(map(float, polygon.x), map(float, polygon.y), strict=True))
