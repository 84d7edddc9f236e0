"""A scene: everything that one question is about."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from hj_safety.model.fields import MAX_SPEED, Angle, Coordinate, Name, Number, Record
from hj_safety.model.obstacle import Obstacle, PathTime
from hj_safety.model.roads import MAX_LINE_POINTS, OpenLine, Road
from hj_safety.model.scan import Scan
from hj_safety.model.vehicle import Ego, Vehicle

MAX_OBSTACLES = 2_000
MAX_SCENE_PATH_ROWS = 100_000
MAX_SCENE_OUTLINE_POINTS = 20_000
MAX_ROUTE_POINTS = MAX_LINE_POINTS
MAX_PLAN_ROWS = 1_000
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


def _times_rise(plan: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if any(later[0] - earlier[0] < 1e-6 for earlier, later in pairwise(plan)):
        raise ValueError("its times must rise; a row is t, speed")
    return plan


PlannedSpeed = Annotated[float, Field(strict=True, ge=0, le=MAX_SPEED)]
SpeedPlan = Annotated[
    tuple[tuple[PathTime, PlannedSpeed], ...],
    Field(min_length=1, max_length=MAX_PLAN_ROWS, fail_fast=True),
    AfterValidator(_times_rise),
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


class Others(Record):
    """What other road users may do instead of what is predicted. It changes no verdict."""

    max_brake: Number = Field(0.0, ge=0, le=100, description="m/s², as a positive number")
    max_accel: Number = Field(0.0, ge=0, le=100, description="m/s²")
    max_swerve: Number = Field(0.0, ge=0, le=100, description="m/s², to either side")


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
    route: OpenLine | None = Field(
        None, description="The line that the car's centre means to follow"
    )
    traffic: Literal["as_predicted", "yielding"] = Field(
        "as_predicted", description="With yielding, road users behind the car keep their distance"
    )
    tolerance: Number = Field(
        0.0, ge=0, le=10, description="Metres that a car may start, and stay, over the road's edge"
    )
    verge: Number = Field(
        0.0, ge=0, le=10, description="Metres beyond the road's edge that count as road"
    )
    speed_plan: SpeedPlan | None = Field(
        None, description="Rows t, speed that the car means to keep; left out: its present speed"
    )
    scan: Scan | None = Field(None, description="A laser scan; what it hits stands still")
    others: Others | None = Field(
        None, description="What other road users may do instead; it gives worst_case_margin"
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
