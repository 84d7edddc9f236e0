"""From what a tracker reports, in any message type, to an obstacle of the model."""

import cmath
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from hj_safety.errors import InputError
from hj_safety.model.bodies import obstacle_poses
from hj_safety.model.frame import Frame
from hj_safety.model.obstacle import MAX_PATH_ROWS, Obstacle
from hj_safety.model.scene import MAX_OBSTACLES, MAX_SCENE_PATH_ROWS
from hj_safety.reading.messages import explain
from hj_safety.reading.records import refusal

Model = TypeVar("Model", bound=BaseModel)
Row = tuple[float, float, float, float]

_AT_REST = 0.1  # m/s; the direction of a lower velocity is noise
_ALIGNED = 1e-3  # m by which a corner may move when a rectangle is turned along its velocity


class Track(NamedTuple):
    """Vectors are complex numbers x + iy, over ground and along the axes of the pose's parent."""

    pose: Frame
    velocity: complex
    acceleration: complex
    yaw_rate: float
    shape: dict[str, float]  # length and width, or radius
    path: Sequence[Row] = ()

    def placed(self, frame: Frame) -> "Track":
        """The track in the parent of `frame`, which it was measured in."""
        turn = cmath.rect(1.0, frame.yaw)
        return self._replace(
            pose=Frame(*frame.to_parent(*self.pose)),
            velocity=self.velocity * turn,
            acceleration=self.acceleration * turn,
            path=[(t, *frame.to_parent(x, y, yaw)) for t, x, y, yaw in self.path],
        )


def validated(model: type[Model], data: dict[str, Any]) -> Model:
    """Raises InputError with the field and the cause."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise refusal(explain(error, data)) from None


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Name the input in any refusal from inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


def require_short_path(length: int) -> None:
    if length > MAX_PATH_ROWS:
        raise InputError(f"its path has more than the limit of {MAX_PATH_ROWS:,} points")


def read_obstacles(
    entries: Sequence[Any],
    name_of: Callable[[Any], str],
    track_of: Callable[[Any], Track | None],
    horizon: float,
) -> tuple[Obstacle, ...]:
    """The obstacles for a message's entries. One that cannot be used refuses them all, by name."""
    if len(entries) > MAX_OBSTACLES:
        raise InputError(f"{len(entries):,} obstacles are more than the limit of {MAX_OBSTACLES:,}")
    obstacles, rows = [], 0
    for index, entry in enumerate(entries):
        name = name_of(entry)[:100] or str(index)
        with about(f"obstacle {name}"):
            if (track := track_of(entry)) is not None:
                obstacles.append(_obstacle(name, track, horizon))
                rows += len(track.path)
        if rows > MAX_SCENE_PATH_ROWS:
            raise InputError(f"the paths have more than {MAX_SCENE_PATH_ROWS:,} points in all")
    return tuple(obstacles)


def _obstacle(name: str, track: Track, horizon: float) -> Obstacle:
    (x, y, yaw), velocity, acceleration, yaw_rate, shape, path = track
    for what, numbers in (
        ("position", (x, y)),
        ("twist", (velocity.real, velocity.imag, yaw_rate)),
        ("acceleration", (acceleration.real, acceleration.imag)),
    ):
        if not math.hypot(*numbers) < 1e300:
            raise InputError(f"its {what} is not finite")
    if path:
        rows = [(0.0, x, y, yaw), *path] if path[0][0] > 0 else path
        return validated(Obstacle, {"id": name, "path": rows, **shape})

    speed, course = cmath.polar(velocity)
    if speed < _AT_REST:
        facing = cmath.rect(1.0, -yaw)
        yaw_rate = 0.0
        # Else a braking car whose speed reads -0.01 m/s would be predicted to race backwards.
        if speed == 0 or abs((acceleration * facing).real) > _AT_REST:
            speed, course = max((velocity * facing).real, 0.0), yaw
    accel = (acceleration * cmath.rect(1.0, -course)).real
    motion = {"x": x, "y": y, "yaw": course, "speed": speed, "accel": accel, "yaw_rate": yaw_rate}
    obstacle = validated(Obstacle, {"id": name, **motion, **shape})
    slip = math.remainder(yaw - course, math.pi)
    if "radius" in shape or abs(slip) * math.hypot(*shape.values()) / 2 <= _ALIGNED:
        return obstacle
    return _slipping(obstacle, slip, horizon)


def _slipping(obstacle: Obstacle, slip: float, horizon: float) -> Obstacle:
    """A rectangle that moves as `obstacle` does, at an angle to its course. That takes a path."""
    times = np.array([0.0, 1.0])
    if obstacle.accel or obstacle.yaw_rate:
        # The coarse rows are for the room to stop, after the horizon.
        times = np.r_[np.arange(0, horizon + 0.95, 0.1), horizon + np.arange(1, 11)]
    rows = np.column_stack([times, obstacle_poses(obstacle, times) + (0.0, 0.0, slip)])
    return obstacle.model_copy(update={"path": tuple(map(tuple, rows.tolist()))})
