"""A planar frame of reference."""

import math
from typing import Any, NamedTuple


class Frame(NamedTuple):
    """A frame's origin and heading in its parent. Its methods take numbers or arrays."""

    x: float
    y: float
    yaw: float

    def to_local(self, x: Any, y: Any, yaw: Any = 0.0) -> tuple[Any, Any, Any]:
        """A pose (x, y, yaw) that is given in the parent, as seen from this frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        dx, dy = x - self.x, y - self.y
        return cos * dx + sin * dy, cos * dy - sin * dx, yaw - self.yaw

    def to_parent(self, x: Any, y: Any, yaw: Any = 0.0) -> tuple[Any, Any, Any]:
        """A pose (x, y, yaw) that is given in this frame, as seen from the parent."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return self.x + (cos * x - sin * y), self.y + (sin * x + cos * y), yaw + self.yaw
