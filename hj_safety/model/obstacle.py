"""An obstacle: a rectangle, a disc or an outline, and how it is predicted to move."""

import math
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo, WrapSerializer, model_validator

from hj_safety.model.fields import (
    MAX_SPEED,
    MAX_WRITTEN_ANGLE,
    WRITTEN,
    Angle,
    Coordinate,
    Name,
    Number,
    Rate,
    Record,
    Size,
    Speed,
    UnwrappedAngle,
    degrees_error,
)

MAX_PATH_ROWS = 10_000
MAX_PATHS = 32
MAX_OUTLINE_POINTS = 1_000

Kind = Literal["unknown", "car", "truck", "motorcycle", "bicycle", "pedestrian", "static"]

# Times count from the scene's instant; the range keeps clock readings out.
PathTime = Annotated[float, Field(strict=True, ge=-1e4, le=1e4)]
PathRow = tuple[PathTime, Coordinate, Coordinate, UnwrappedAngle]


def _is_possible(path: tuple[PathRow, ...], info: ValidationInfo) -> tuple[PathRow, ...]:
    for (t, x, y, _), (next_t, next_x, next_y, _) in pairwise(path):
        if next_t - t < 1e-6:
            raise ValueError(f"the times of a path must rise, but {next_t:g} follows {t:g}")
        if (speed := math.hypot(next_x - x, next_y - y) / (next_t - t)) > MAX_SPEED:
            raise ValueError(
                f"moves at {speed:.0f} m/s after t = {t:g}, above the limit of {MAX_SPEED:g}; "
                "a row is t, x, y, yaw"
            )
    if info.context == WRITTEN:
        largest = max((row[3] for row in path), key=abs)
        # An unwrapped yaw may be large too, but then it points the way the obstacle moves.
        if abs(largest) > MAX_WRITTEN_ANGLE and _slip(path, math.pi / 180) <= _slip(path, 1):
            raise degrees_error(largest)
    return path


def _slip(path: tuple[PathRow, ...], unit: float) -> float:
    """The distance moved sideways, in m, if the yaws are in that many radians."""
    return sum(
        abs((next_x - x) * math.sin(yaw * unit) - (next_y - y) * math.cos(yaw * unit))
        for (_, x, y, start_yaw), (_, next_x, next_y, end_yaw) in pairwise(path)
        for yaw in (start_yaw, end_yaw)
    )


Path = Annotated[
    tuple[PathRow, ...],
    Field(min_length=2, max_length=MAX_PATH_ROWS, fail_fast=True),
    AfterValidator(_is_possible),
    WrapSerializer(lambda path, write: write(tuple(path))),  # The monitor's may be a `PathArray`.
]


def _is_simple(outline: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    import shapely  # Slow to import, and most scenes have no outline.

    if len(set(outline)) < 3:
        raise ValueError("needs three different points")
    if not shapely.LinearRing(outline).is_simple:
        raise ValueError("crosses or touches itself")
    return outline


Offset = Annotated[float, Field(strict=True, ge=-1e4, le=1e4)]
Contour = Annotated[
    tuple[tuple[Offset, Offset], ...],
    Field(min_length=3, max_length=MAX_OUTLINE_POINTS, fail_fast=True),
    AfterValidator(_is_simple),
]
Paths = Annotated[tuple[Path, ...], Field(min_length=1, max_length=MAX_PATHS, fail_fast=True)]


class Uncertainty(Record):
    """At time t the obstacle is within `position + velocity · min(t, until)` of its prediction."""

    position: Number = Field(0.0, ge=0, le=1e3, description="m")
    velocity: Number = Field(0.0, ge=0, le=MAX_SPEED, description="m/s")
    until: Number | None = Field(None, ge=0, le=1e4, description="s; left out: it grows for ever")


class Obstacle(Record):
    """Keeps its curvature, `yaw_rate / speed`; one that brakes stops and stays.

    A `path` of rows (t, x, y, yaw) replaces that motion. It is linear between its rows, waits at
    the first before it starts, and keeps its last velocity after it ends. `paths` are several
    such futures, any of which may come. An `outline` is in the obstacle's own frame.
    """

    id: Name | int | None = None
    x: Coordinate | None = None
    y: Coordinate | None = None
    yaw: Angle = 0.0
    length: Size | None = None
    width: Size | None = None
    radius: Size | None = None
    speed: Speed = 0.0
    accel: Rate = 0.0
    yaw_rate: Rate = 0.0
    path: Path | None = None
    outline: Contour | None = None
    paths: Paths | None = None
    uncertainty: Uncertainty | None = None
    cut_off: bool = Field(
        False, strict=True, description="The car cut in front of it, so it may fail to yield"
    )
    kind: Kind = Field("unknown", description="Shapes the monitor's prediction, and no verdict")

    @model_validator(mode="after")
    def _is_complete(self) -> "Obstacle":
        sized = self.length is not None or self.width is not None
        if self.outline is not None:
            if sized or self.radius is not None:
                raise ValueError("has an outline and also a size; give one shape")
        elif self.radius is None and (self.length is None or self.width is None):
            raise ValueError("needs length and width, or radius, or an outline")
        elif self.radius is not None and sized:
            raise ValueError("has a radius and also a length or width; give one shape")
        if self.path is not None and self.paths is not None:
            raise ValueError("has a path and also paths; give one of them")
        if not self.every_path and (self.x is None or self.y is None):
            raise ValueError("needs x and y, or a path")
        return self

    @property
    def every_path(self) -> tuple[tuple[PathRow, ...], ...]:
        return self.paths or ((self.path,) if self.path else ())

    def futures(self) -> tuple["Obstacle", ...]:
        """The obstacle once for each of its `paths`, or just itself."""
        if self.paths is None:
            return (self,)
        return tuple(self.model_copy(update={"path": it, "paths": None}) for it in self.paths)

    def label(self, index: int) -> str:
        """How a message names this obstacle, which is at `index` in its scene."""
        return f"obstacle {index if self.id is None else self.id}"
