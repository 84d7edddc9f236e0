"""A scene: everything that one question is about."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from hj_safety.model.fields import Angle, Coordinate, Name, Number, Point, Record
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.roads import Road
from hj_safety.model.vehicle import Ego, Vehicle

MAX_OBSTACLES = 2_000
MAX_SCENE_PATH_ROWS = 100_000
MAX_SCENE_OUTLINE_POINTS = 20_000
MAX_ROUTE_POINTS = 20_000
MAX_TARGET_BOXES = 100


def _is_not_empty(interval: tuple) -> tuple:
    low, high = interval
    if low is not None and high is not None and low > high:
        raise ValueError(f"is empty: {low:g} is above {high:g}")
    return interval


def _rises(axis: tuple) -> tuple:
    if axis[0] >= axis[1]:
        raise ValueError("must be [low, high, points], with low less than high")
    return axis


def _leads_somewhere(route: tuple[Point, ...]) -> tuple[Point, ...]:
    if all(math.dist(route[0], point) < 1e-3 for point in route):
        raise ValueError("needs two different points")
    return route


Route = Annotated[
    tuple[Point, ...],
    Field(min_length=2, max_length=MAX_ROUTE_POINTS, fail_fast=True),
    AfterValidator(_leads_somewhere),
]
Interval = Annotated[tuple[Coordinate | None, Coordinate | None], AfterValidator(_is_not_empty)]
YawInterval = Annotated[tuple[Angle | None, Angle | None], AfterValidator(_is_not_empty)]
GridPoints = Annotated[int, Field(ge=2, le=1_000_000)]
GridAxis = Annotated[tuple[Coordinate, Coordinate, GridPoints], AfterValidator(_rises)]
YawAxis = Annotated[tuple[Angle, Angle, GridPoints], AfterValidator(_rises)]


class TargetBox(Record):
    """An interval for each state; None is an open end."""

    x: Interval = (None, None)
    y: Interval = (None, None)
    yaw: YawInterval = (None, None)
    speed: Interval = (None, None)


class GridSpec(Record):
    """(low, high, points) for each state; one that is left out is chosen automatically."""

    x: GridAxis | None = None
    y: GridAxis | None = None
    yaw: YawAxis | None = None
    speed: GridAxis | None = None


class Scene(Record):
    """The car, the road and the obstacles at t = 0. The keys are those of a scene file."""

    name: Name | None = None
    ego: Ego
    vehicle: Vehicle = Vehicle()
    road: Road | None = Field(None, description="Left out: open ground")
    obstacles: tuple[Obstacle, ...] = Field((), max_length=MAX_OBSTACLES, fail_fast=True)
    horizon: Number = Field(5.0, gt=0, le=60, description="Seconds to look ahead")
    safety_margin: Number = Field(
        0.0, ge=0, le=100, description="Metres that an escape keeps from everything"
    )
    route: Route | None = Field(None, description="The line that the car's centre means to follow")
    traffic: Literal["as_predicted", "yielding"] = Field(
        "as_predicted", description="With yielding, road users behind the car keep their distance"
    )
    tolerance: Number = Field(
        0.0, ge=0, le=10, description="Metres that a car may start, and stay, over the road's edge"
    )
    target: (
        Annotated[tuple[TargetBox, ...], Field(max_length=MAX_TARGET_BOXES, fail_fast=True)] | None
    ) = None
    grid: GridSpec | None = None
    meta: Any = Field(None, description="Anything; ignored")

    @model_validator(mode="after")
    def _is_answerable(self) -> "Scene":
        if self.target == ():
            raise ValueError("the target is empty; give it a box, or leave it out")
        self.ego.require_fit(self.vehicle)
        if sum(len(path) for it in self.obstacles for path in it.every_path) > MAX_SCENE_PATH_ROWS:
            raise ValueError(f"has more than the limit of {MAX_SCENE_PATH_ROWS:,} path rows in all")
        points = sum(len(it.outline or ()) * len(it.paths or [0]) for it in self.obstacles)
        if points > MAX_SCENE_OUTLINE_POINTS:
            raise ValueError(
                f"has more than the limit of {MAX_SCENE_OUTLINE_POINTS:,} outline points in all, "
                "counted once for each of an obstacle's paths"
            )
        return self
