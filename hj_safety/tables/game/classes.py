"""A game class: the bounds to sweep, the grid, and its solved table.

The game has its own units, in which it is the same for every vehicle and every straight road. The
unit of length is half the width that is open to the car's centre, and the unit of acceleration is
the most that the car can do sideways. `rules.py` states the game.
"""

import hashlib
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator, model_validator

from hj_safety.model.fields import Record
from hj_safety.tables.classes import MOST_BYTES
from hj_safety.tables.table import Axis

# Raise this when a change to the game's sweep or error measurement changes their results.
GAME_REVISION = 1

SEPARATION_UNIT = 0.001  # of the game's length, for each count of the int16 table
TOP_SIDE_SPEED = 1.5  # a dash from edge to edge peaks at √2
TOP_OTHER_SPEED = 0.75
FARTHEST_AIM = 2.0
REFINEMENT = 2  # the wait, the stop and the aim are solved this many times finer than stored

_Points = Annotated[
    tuple[Annotated[float, Field(strict=True, ge=0, le=10)], ...],
    Field(min_length=2, max_length=50),
]


class GameBounds(Record):
    """What the other road user may do, in the game's units."""

    swerve: _Points = Field(description="Its sideways acceleration, as a share of the car's")
    abreast: _Points = Field(description="For how long it may be abreast of the car")

    @field_validator("swerve", "abreast")
    @classmethod
    def _rises(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if any(later <= value for value, later in pairwise(values)):
            raise ValueError("must rise")
        return values


class GameGrid(Record):
    """The stored grid. A cell of the car's sideways speed is also the sweep's time step."""

    wait_cells: int = Field(16, ge=1, le=100)
    speed_cells: int = Field(12, ge=4, le=60, multiple_of=2)
    stop_cells: int = Field(12, ge=2, le=100)
    other_speed_cells: int = Field(3, ge=1, le=20)
    aim_cells: int = Field(32, ge=2, le=200)

    @property
    def time_step(self) -> float:
        return 2 * TOP_SIDE_SPEED / self.speed_cells


class GameClass(Record):
    """The contents of a class file with `kind: game`."""

    kind: Literal["game"]
    name: str = Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_-]{0,63}$")
    description: str = ""
    bounds: GameBounds
    yaw_lever: float = Field(
        0.15, gt=0, le=1, description="The most time that the car takes for half its length"
    )
    grid: GameGrid = GameGrid()
    error_samples: int = Field(1000, ge=10, le=100_000)

    @model_validator(mode="after")
    def _fits_in_memory(self) -> "GameClass":
        needed = 2 * np.prod(self.shape, dtype=float)
        if needed > MOST_BYTES:
            raise ValueError(
                f"this grid would need {needed / 2**30:,.1f} GiB; the limit is "
                f"{MOST_BYTES / 2**30:.0f} GiB a class"
            )
        return self

    def axes(self) -> tuple[Axis, ...]:
        """Two bounds and five states. Mirroring gives the negative `other_speed`."""
        grid = self.grid
        points = {
            "swerve": np.array(self.bounds.swerve),
            "abreast": np.array(self.bounds.abreast),
            "wait": np.arange(grid.wait_cells + 1) * REFINEMENT * grid.time_step,
            "speed": np.linspace(-TOP_SIDE_SPEED, TOP_SIDE_SPEED, grid.speed_cells + 1),
            "stop": np.linspace(-1, 1, grid.stop_cells + 1),
            "other_speed": np.linspace(0, TOP_OTHER_SPEED, grid.other_speed_cells + 1),
            "aim": np.linspace(-FARTHEST_AIM, FARTHEST_AIM, grid.aim_cells + 1),
        }
        return tuple(Axis(name, "1", it) for name, it in points.items())

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the value table."""
        return tuple(len(axis.points) for axis in self.axes())

    @property
    def time_shape(self) -> tuple[int, ...]:
        """Empty: the game is over after `wait` + `abreast`, so its minimal time needs no table."""
        return (*self.shape[:2], 0)

    def fingerprint(self) -> str:
        """Changes whenever the solved table would."""
        return hashlib.sha256(f"{GAME_REVISION} {self.model_dump_json()}".encode()).hexdigest()


@dataclass(frozen=True)
class GameTable:
    """`value` is the separation that the car can keep, in counts of SEPARATION_UNIT."""

    name: str
    definition: dict[str, Any]
    axes: tuple[Axis, ...]
    value: np.ndarray
    error_bound: float  # in the game's unit of length
