"""A scene: everything that one question is about."""

from typing import Any

from pydantic import Field

from hj_safety.model.fields import Record
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.roads import Road
from hj_safety.model.vehicle import Ego, Vehicle

Interval = tuple[float | None, float | None]
GridAxis = tuple[float, float, int]


class TargetBox(Record):
    """An interval for each state; None is an open end."""

    x: Interval = (None, None)
    y: Interval = (None, None)
    yaw: Interval = (None, None)
    speed: Interval = (None, None)


class GridSpec(Record):
    """(low, high, points) for each state; one that is left out is chosen automatically."""

    x: GridAxis | None = None
    y: GridAxis | None = None
    yaw: GridAxis | None = None
    speed: GridAxis | None = None


class Scene(Record):
    """The car, the road and the obstacles at t = 0. The keys are those of a scene file."""

    name: str | None = None
    ego: Ego
    vehicle: Vehicle = Vehicle()
    road: Road | None = None
    obstacles: tuple[Obstacle, ...] = ()
    horizon: float = Field(5.0, gt=0, le=60)
    safety_margin: float = Field(0.0, ge=0, le=100)
    target: tuple[TargetBox, ...] | None = None
    grid: GridSpec | None = None
    meta: Any = None
