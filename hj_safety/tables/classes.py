"""A scenario class: the car, the obstacle velocities to sweep, and the grid.

Every class is the same problem. One point of an obstacle moves at a constant velocity, the car
has to pass on its left, and a straight road edge may limit the room there. Mirroring gives the
right-hand side. `chart.py` explains the coordinates.
"""

import hashlib
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import Field, field_validator, model_validator

from hj_safety.model.fields import Record, Speed
from hj_safety.model.vehicle import Vehicle
from hj_safety.tables.table import Axis

# Raise this when a change to the sweep or to the error measurement changes their results.
REVISION = 1

MOST_BYTES = 2**31
SPARE = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0)  # m, the last axis of the minimal time

Velocities = Annotated[tuple[Speed, ...], Field(min_length=1, max_length=200)]


class Sweep(Record):
    """The obstacle's velocity in m/s: along the road, and towards the side where the car passes."""

    along: Velocities = (0.0,)
    across: Velocities = (0.0,)

    @field_validator("along", "across")
    @classmethod
    def _rises(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if any(later <= value for value, later in pairwise(values)):
            raise ValueError("must rise")
        return values


class Offsets(Record):
    """The car's position in m, left of the middle of the gap between obstacle and road edge."""

    low: float = Field(-6.0, ge=-50, lt=0)
    high: float = Field(2.0, gt=0, le=50)
    cells: int = Field(40, ge=2, le=400)


class ClassGrid(Record):
    """The stored grid. It is solved `refinement` times finer in all states but the speed."""

    lookahead: float = Field(2.0, gt=0, le=5)
    cells_before: int = Field(16, ge=2, le=200)
    cells_beside: int = Field(4, ge=1, le=50)
    top_speed: float = Field(44.0, gt=0, le=200)
    speed_cells: int = Field(22, ge=2, le=200)
    top_lateral_speed: float = Field(12.0, gt=0, le=100)
    heading_cells: int = Field(32, ge=2, le=200, multiple_of=2)
    offsets: Offsets | None = Offsets()
    refinement: int = Field(2, ge=1, le=4)
    time_step: float = Field(0.2, ge=0.02, le=0.5)


class ScenarioClass(Record):
    """The contents of a class file. With `offsets: null` the class has no road edge."""

    name: str = Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_-]{0,63}$")
    description: str = ""
    vehicle: Vehicle = Vehicle()
    obstacle_velocity: Sweep = Sweep()
    grid: ClassGrid = ClassGrid()
    error_samples: int = Field(2000, ge=10, le=100_000)

    @model_validator(mode="after")
    def _can_be_solved(self) -> "ScenarioClass":
        if self.vehicle.radius is not None:
            raise ValueError("a class needs a rectangular vehicle, not a radius")
        if self.vehicle.max_brake == 0:
            raise ValueError("a class needs a vehicle that can brake")
        nodes = int(np.prod(self.shape[2:5], dtype=float)) * (self.shape[5] + len(SPARE))
        needed = nodes * max(2 * self.shape[0] * self.shape[1], 4 * self.grid.refinement**3)
        if needed > MOST_BYTES:
            raise ValueError(
                f"this grid would need {needed / 2**30:,.1f} GiB; the limit is "
                f"{MOST_BYTES / 2**30:.0f} GiB a class"
            )
        return self

    def axes(self) -> tuple[Axis, ...]:
        """The seven axes of a `ClassTable`. The first offset, -inf, stands for no road edge."""
        grid = self.grid
        beside = np.linspace(-1, 0, grid.cells_beside + 1)[:-1]
        offsets = np.empty(0)
        if grid.offsets:
            offsets = np.linspace(grid.offsets.low, grid.offsets.high, grid.offsets.cells + 1)
        return (
            Axis("obstacle_along", "m/s", np.array(self.obstacle_velocity.along)),
            Axis("obstacle_across", "m/s", np.array(self.obstacle_velocity.across)),
            Axis("approach", "1", np.r_[beside, np.linspace(0, 1, grid.cells_before + 1)]),
            Axis("speed", "m/s", np.linspace(0, grid.top_speed, grid.speed_cells + 1)),
            Axis("heading", "1", np.linspace(-1, 1, grid.heading_cells + 1)),
            Axis("offset", "m", np.r_[-np.inf, offsets]),
            Axis("spare", "m", np.array(SPARE)),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the value table."""
        return tuple(len(axis.points) for axis in self.axes()[:6])

    @property
    def time_shape(self) -> tuple[int, ...]:
        """Of the minimal-time table."""
        return (*self.shape[:5], len(SPARE))

    def fingerprint(self) -> str:
        """Changes whenever the solved tables would."""
        return hashlib.sha256(f"{REVISION} {self.model_dump_json()}".encode()).hexdigest()
