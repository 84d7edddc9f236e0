"""An obstacle: a rectangle or a disc, and how it is predicted to move."""

from itertools import pairwise
from typing import Annotated

from pydantic import Field, model_validator

from hj_safety.model.fields import Angle, Coordinate, Rate, Record, Size, Speed

PathRow = tuple[float, Coordinate, Coordinate, Angle]


class Obstacle(Record):
    """Keeps its curvature, `yaw_rate / speed`; one that brakes stops and stays.

    A `path` of rows (t, x, y, yaw) replaces that motion. It is linear between its rows, waits at
    the first before it starts, and keeps its last velocity after it ends.
    """

    id: str | int | None = None
    x: Coordinate | None = None
    y: Coordinate | None = None
    yaw: Angle = 0.0
    length: Size | None = None
    width: Size | None = None
    radius: Size | None = None
    speed: Speed = 0.0
    accel: Rate = 0.0
    yaw_rate: Rate = 0.0
    path: Annotated[tuple[PathRow, ...], Field(min_length=2)] | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> "Obstacle":
        if self.radius is None and (self.length is None or self.width is None):
            raise ValueError("needs length and width, or radius")
        if self.radius is not None and (self.length is not None or self.width is not None):
            raise ValueError("has a radius and also a length or width; give one shape")
        if self.path is None and (self.x is None or self.y is None):
            raise ValueError("needs x and y, or a path")
        if self.path and any(later[0] - row[0] < 1e-6 for row, later in pairwise(self.path)):
            raise ValueError("the times of its path must rise")
        return self

    def label(self, index: int) -> str:
        """How a message names this obstacle, which is at `index` in its scene."""
        return f"obstacle {index if self.id is None else self.id}"
