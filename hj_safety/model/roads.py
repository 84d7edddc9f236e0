"""The kinds of road. Each is described in its own frame, which `pose` places in the scene."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field, InstanceOf, model_validator

from hj_safety.model.fields import Angle, Coordinate, Number, Position, Record

MAX_POLYGON_POINTS = 20_000  # outline and holes together
MAX_LINE_POINTS = 20_000  # of a route, or of one lane
MAX_LANES = 10_000
MAX_LANE_POINTS = 200_000  # of all lanes together
MAX_LANE_LENGTH = 2e6  # m, likewise


class Pose(Record):
    x: Coordinate = 0.0
    y: Coordinate = 0.0
    yaw: Angle = 0.0


def _has_a_length(line: tuple[Position, ...]) -> tuple[Position, ...]:
    if all(math.dist(line[0], point) < 1e-3 for point in line):
        raise ValueError("needs two different points")
    return line


OpenLine = Annotated[
    tuple[Position, ...],
    Field(min_length=2, max_length=MAX_LINE_POINTS, fail_fast=True),
    AfterValidator(_has_a_length),
]


class Lane(Record):
    """It goes on in the lanes that start at or near its end."""

    line: OpenLine = Field(description="Its centre, in its direction of travel")
    width: Number = Field(gt=0, le=50, description="m")


def _within_limits(lanes: tuple[Lane, ...]) -> tuple[Lane, ...]:
    if sum(len(it.line) for it in lanes) > MAX_LANE_POINTS:
        raise ValueError(f"have more than the limit of {MAX_LANE_POINTS:,} points in all")
    if sum(math.dist(*leg) for it in lanes for leg in pairwise(it.line)) > MAX_LANE_LENGTH:
        raise ValueError(f"are longer than the limit of {MAX_LANE_LENGTH / 1e3:,.0f} km in all")
    return lanes


Lanes = Annotated[
    tuple[Lane, ...], Field(max_length=MAX_LANES, fail_fast=True), AfterValidator(_within_limits)
]


class _Road(Record):
    pose: Pose = Pose()
    applies_to: Literal["footprint", "center"] = "footprint"
    lanes: Lanes = Field((), description="For the monitor's prediction; they change no verdict")

    def _require_below(self, low: str, high: str) -> None:
        if not getattr(self, low) < getattr(self, high):
            raise ValueError(f"{low} must be less than {high}")


class StraightRoad(_Road):
    kind: Literal["straight"] = "straight"
    y_min: Coordinate
    y_max: Coordinate

    @model_validator(mode="after")
    def _has_width(self) -> "StraightRoad":
        self._require_below("y_min", "y_max")
        return self


class WideningRoad(_Road):
    """A straight road whose lower edge steps out, or in, at `x_change`."""

    kind: Literal["widening"] = "widening"
    y_min: Coordinate
    y_max: Coordinate
    x_change: Coordinate
    y_min_after: Coordinate

    @model_validator(mode="after")
    def _has_width(self) -> "WideningRoad":
        self._require_below("y_min", "y_max")
        self._require_below("y_min_after", "y_max")
        return self


class CurveRoad(_Road):
    """A ring around the origin. With angles, it ends there."""

    kind: Literal["curve"] = "curve"
    r_inner: Number = Field(ge=0, le=1e6)
    r_outer: Number = Field(gt=0, le=1e6)
    angle_min: Angle | None = None
    angle_max: Angle | None = None

    @model_validator(mode="after")
    def _has_width(self) -> "CurveRoad":
        self._require_below("r_inner", "r_outer")
        if self.angle_min is not None and self.angle_max is not None:
            self._require_below("angle_min", "angle_max")
        return self

    @property
    def ends(self) -> tuple[float, float] | None:
        """The angles of the two ends, or None for a whole ring. A missing one is at ±π."""
        low = -math.pi if self.angle_min is None else self.angle_min
        high = math.pi if self.angle_max is None else self.angle_max
        if high <= low:
            return (low, low + math.pi) if self.angle_max is None else (high - math.pi, high)
        return (low, high) if high - low < math.tau - 1e-9 else None


class CrossingRoad(_Road):
    """Two streets. Corners: upper right, upper left, lower left, lower right."""

    kind: Literal["crossing"] = "crossing"
    corners: tuple[Position, Position, Position, Position]

    @model_validator(mode="after")
    def _corners_in_order(self) -> "CrossingRoad":
        upper_right, upper_left, lower_left, lower_right = self.corners
        if not (
            upper_left[0] <= upper_right[0]
            and lower_left[0] <= lower_right[0]
            and lower_left[1] <= upper_left[1]
            and lower_right[1] <= upper_right[1]
        ):
            raise ValueError("corners must be upper right, upper left, lower left, lower right")
        return self


Ring = Annotated[
    tuple[Position, ...], Field(min_length=3, max_length=MAX_POLYGON_POINTS, fail_fast=True)
]


class PolygonRoad(_Road):
    kind: Literal["polygon"] = "polygon"
    outline: Ring
    holes: tuple[Ring, ...] = Field((), fail_fast=True)

    @model_validator(mode="after")
    def _has_an_inside(self) -> "PolygonRoad":
        import shapely  # Slow to import, and no other road needs it.

        if len(self.outline) + sum(map(len, self.holes)) > MAX_POLYGON_POINTS:
            raise ValueError(f"has more than the limit of {MAX_POLYGON_POINTS:,} points")
        if min(len(set(ring)) for ring in (self.outline, *self.holes)) < 3:
            raise ValueError("an outline or a hole needs three different points")
        reason = shapely.is_valid_reason(shapely.Polygon(self.outline, self.holes))
        if reason != "Valid Geometry":
            fault, _, point = reason.rstrip("]").partition("[")
            raise ValueError(
                f"is not a simple polygon: {fault.lower()} at ({point.replace(' ', ', ')})"
            )
        return self

    def edges(self) -> np.ndarray:
        """Rows (x0, y0, x1, y1) of the outline and the holes."""
        rings = [np.array(ring) for ring in (self.outline, *self.holes)]
        return np.vstack([np.hstack([ring, np.roll(ring, -1, axis=0)]) for ring in rings])


class Walls:
    """Closed rings of edges, as arrays. Each edge stands for a stretch of a real wall."""

    def __init__(self, rings: Sequence[np.ndarray], errors: np.ndarray) -> None:
        """A ring has rows (x, y). An edge and its wall are everywhere within its error, in m."""
        parts = [part for ring in rings for part in (ring, ring[:1], [(math.nan, math.nan)])]
        self.rings = np.concatenate(parts)  # each closed, and followed by a row of NaN
        points = self.rings[:, 0] + 1j * self.rings[:, 1]
        steps = np.diff(points)
        is_edge = ~np.isnan(steps)
        middles, steps = (points[:-1] + steps / 2)[is_edge], steps[is_edge]
        rows = np.column_stack([abs(steps) / 2, middles.real, middles.imag, np.angle(steps)])
        self.edges = rows[steps != 0]  # half length, x, y, yaw
        self.errors = errors[steps != 0]


class WalledRoad(PolygonRoad):
    """A cut of an occupancy map. Its edges are walls, which no verge or tolerance moves.

    Its rings may touch and cross: a point is on it if it is inside an odd number of them.
    """

    walls: InstanceOf[Walls] = Field(exclude=True)


Latitude = Annotated[float, Field(strict=True, ge=-90, le=90)]
Longitude = Annotated[float, Field(strict=True, ge=-180, le=180)]


class MapRoad(_Road):
    """What a Lanelet2, CommonRoad or OpenDRIVE map opens to cars, or a grid map's free cells."""

    kind: Literal["map"] = "map"
    file: str = Field(
        max_length=4096,
        description=(
            "A .osm, a folder of .osm tiles, a .xml, a .xodr or a map_server .yaml, "
            "relative to the scene file"
        ),
    )
    origin: tuple[Latitude, Longitude] | None = Field(
        None, description="Latitude and longitude in degrees, for a .osm with no other coordinates"
    )

    @model_validator(mode="after")
    def _is_a_map(self) -> "MapRoad":
        if not self.file.strip() or "\0" in self.file:
            raise ValueError(
                "file must name a Lanelet2 .osm, a folder of them, or a CommonRoad .xml, "
                "or else a map_server .yaml or an OpenDRIVE .xodr"
            )
        if self.origin is not None and self.file.lower().endswith(".xml"):
            raise ValueError("origin is for a Lanelet2 .osm; a CommonRoad map is in metres")
        if self.origin is not None and self.file.lower().endswith(".xodr"):
            raise ValueError("origin is for a Lanelet2 .osm; an OpenDRIVE map is in metres")
        if self.origin is not None and self.is_occupancy_map:
            raise ValueError("origin is for a Lanelet2 .osm; a map_server .yaml has its own")
        return self

    @property
    def is_occupancy_map(self) -> bool:
        return self.file.lower().endswith((".yaml", ".yml"))


Road = Annotated[
    StraightRoad | WideningRoad | CurveRoad | CrossingRoad | PolygonRoad | MapRoad,
    Field(discriminator="kind"),
]
