"""A uniform grid over the four states of the car."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hj_safety.model.frame import Frame

STATES = ("x", "y", "yaw", "speed")
SCENE_FRAME = Frame(0.0, 0.0, 0.0)


class Line(NamedTuple):
    """Evenly spaced points from `low` to `high`. On a periodic line `high` is `low` again."""

    low: float
    high: float
    size: int
    periodic: bool = False

    @property
    def step(self) -> float:
        return (self.high - self.low) / (self.size if self.periodic else self.size - 1)

    @property
    def points(self) -> np.ndarray:
        return self.low + self.step * np.arange(self.size)

    def coarsened(self) -> "Line":
        """The same range with about twice the step."""
        return self._replace(size=max((self.size + 1) // 2, 2))


def yaw_line(low: float, high: float, size: int) -> Line:
    """Periodic if it covers the whole turn, also when π was written as 3.14."""
    if high - low > math.tau - 0.01:
        return Line(low, low + math.tau, size, periodic=True)
    return Line(low, high, size)


@dataclass(frozen=True)
class Grid:
    """Arrays over the grid are indexed [speed, yaw, y, x]. `frame` places it in the scene."""

    x: Line
    y: Line
    yaw: Line
    speed: Line
    frame: Frame = SCENE_FRAME

    @property
    def lines(self) -> tuple[Line, Line, Line, Line]:
        return self.x, self.y, self.yaw, self.speed

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return self.speed.size, self.yaw.size, self.y.size, self.x.size

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    def positions(self) -> tuple[np.ndarray, np.ndarray]:
        """The scene's x and y at every (y, x) of the grid."""
        return self.frame.to_parent(*np.meshgrid(self.x.points, self.y.points))[:2]

    def coarsened(self) -> "Grid":
        x, y, yaw, speed = (line.coarsened() for line in self.lines)
        return replace(self, x=x, y=y, yaw=yaw, speed=speed)

    def locate(self, states: np.ndarray) -> np.ndarray:
        """Fractional indices, in the order of STATES, of rows (x, y, yaw, speed) in the scene."""
        x, y, yaw, speed = np.moveaxis(np.asarray(states, float), -1, 0)
        local = np.stack([*self.frame.to_local(x, y, yaw), speed], -1)
        start = (self.yaw.low + self.yaw.high) / 2 - math.pi
        local[..., 2] = start + (local[..., 2] - start) % math.tau
        return (local - [line.low for line in self.lines]) / [line.step for line in self.lines]

    def beyond(self, states: np.ndarray) -> np.ndarray:
        """For each coordinate of each state, whether it is off the grid."""
        last = [math.inf if line.periodic else line.size - 1 for line in self.lines]
        indices = self.locate(states)
        return (indices < -1e-6) | (indices > np.add(last, 1e-6))

    def outside(self, state: np.ndarray) -> str | None:
        """Name the first coordinate of a state that is off the grid, if any."""
        for axis in np.flatnonzero(self.beyond(state)):
            line = self.lines[axis]
            value = line.low + self.locate(state)[axis] * line.step
            return f"{STATES[axis]} = {value:g} is outside {line.low:g} to {line.high:g}"
        return None

    def __str__(self) -> str:
        return "×".join(str(line.size) for line in self.lines)
