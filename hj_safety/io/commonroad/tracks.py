"""A road user over the time steps of a recording, and the obstacles that stand for it."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from hj_safety.io.recorded_car import way_through
from hj_safety.model.obstacle import Kind, Obstacle

_MOST_TILES = (16, 6)  # along and across one set-based prediction
_MEMORY = 1.0  # s of the past over which a tracker takes acceleration and yaw rate


@dataclass(frozen=True)
class RecordedTrack:
    """Row k is time step `first_step + k`. A disc's diameter stands as its length and width."""

    id: int | str
    first_step: int
    poses: np.ndarray  # (n, 3): x, y, yaw of the centre
    sizes: np.ndarray  # (n, 2): length, width, which grow if the prediction is a set
    speeds: np.ndarray  # (n,)
    is_disc: bool = False
    is_static: bool = False
    turn: float = 0.0  # of the shape's yaw from the heading in which it moves
    kind: Kind = "unknown"

    @property
    def last_step(self) -> int:
        return self.first_step + len(self.poses) - 1

    @property
    def is_rigid(self) -> bool:
        return bool(np.ptp(self.sizes, axis=0).max() < 1e-3)

    def shape(self) -> dict[str, float]:
        length, width = self.sizes.max(axis=0).round(4).tolist()
        return {"radius": length / 2} if self.is_disc else {"length": length, "width": width}

    def is_there(self, step: int) -> bool:
        return self.is_static or self.first_step <= step <= self.last_step

    def state(self, step: int, dt: float) -> dict[str, float]:
        """The keys of a present state, from nothing later than `step`.

        A rate is the median of its latest changes, since one jump in a recorded heading would
        else be predicted as a turn for the whole horizon. Before the recording, they were 0.
        """
        row, back = 0 if self.is_static else step - self.first_step, max(round(_MEMORY / dt), 1)
        past = np.arange(row - back, row + 1).clip(min=0)
        (x, y, yaw), speed = self.poses[row], self.speeds[row]
        state = {"x": x, "y": y, "yaw": math.remainder(yaw, math.tau), "speed": speed}
        state["accel"] = np.median(np.diff(self.speeds[past])) / dt
        state["yaw_rate"] = np.median(np.diff(np.unwrap(self.poses[past, 2]))) / dt
        return {key: round(float(value), 4) for key, value in state.items()}

    def present(self, step: int, dt: float) -> Obstacle:
        """What a tracker reports of it at a step at which it is there."""
        state = self.state(step, dt)
        length, width = self.sizes[0 if self.is_static else step - self.first_step].tolist()
        shape: dict = {"radius": length / 2} if self.is_disc else {"length": length, "width": width}
        if self.turn and not self.is_disc:
            corners = (
                np.array([1, -1, -1, 1]) * length / 2 + np.array([1, 1, -1, -1]) * width * 0.5j
            )
            shape = {"outline": [(it.real, it.imag) for it in corners * np.exp(1j * self.turn)]}
        state["yaw"] = math.remainder(state["yaw"] - self.turn, math.tau)
        return Obstacle.model_validate({"id": self.id, "kind": self.kind} | state | shape)

    def way(self) -> tuple[tuple[float, float], ...]:
        """The line that it drove along, or its heading if it hardly moved."""
        return way_through(self.poses[:, :2], self.poses[0, 2] - self.turn)

    def obstacles(self, step: int, steps_ahead: int, dt: float) -> list[Obstacle]:
        """What it is in the scene at `step`; nothing, once its recording is over."""
        if self.is_static:
            x, y, yaw = self.poses[0].tolist()
            return [Obstacle(id=self.id, x=x, y=y, yaw=yaw, **self.shape())]  # type: ignore[arg-type]
        if not self.first_step - steps_ahead <= step <= self.last_step:
            return []
        begin = max(step - self.first_step, 0)
        rows = np.arange(begin, min(step + steps_ahead, self.last_step) - self.first_step + 1)
        times, poses = (rows + self.first_step - step) * dt, self.poses[rows]
        sizes = self.sizes[rows]
        # It arrives, and leaves, at the speed and heading with which its recording does.
        if times[0] > 0:
            arrival = _moved(poses[0], -times[0] * self.speeds[begin], self.turn)
            times, poses, sizes = np.r_[0, times], np.r_[[arrival], poses], np.r_[sizes[:1], sizes]
        if rows[-1] == len(self.poses) - 1:
            onward = _moved(poses[-1], self.speeds[-1], self.turn)
            times = np.r_[times, times[-1] + 1]
            poses, sizes = np.r_[poses, [onward]], np.r_[sizes, sizes[-1:]]
        if self.is_rigid:
            return [_on_path(self.id, times, poses, self.shape())]
        return self._tiles(times, poses, sizes)

    def _tiles(self, times: np.ndarray, poses: np.ndarray, sizes: np.ndarray) -> list[Obstacle]:
        """A scene's obstacles cannot grow, so equal rectangles fan out to cover a growing one."""
        tile = np.maximum(sizes.min(axis=0), sizes.max(axis=0) / _MOST_TILES)
        along, across = np.ceil(sizes.max(axis=0) / tile - 1e-9).astype(int)
        room = np.maximum(sizes - tile, 0)
        turn, shape = np.exp(1j * poses[:, 2]), {"length": tile[0], "width": tile[1]}
        tiles = []
        for ahead in np.linspace(-0.5, 0.5, along):
            for left in np.linspace(-0.5, 0.5, across):
                shift = turn * (ahead * room[:, 0] + 1j * left * room[:, 1])
                moved = poses + np.column_stack([shift.real, shift.imag, np.zeros(len(poses))])
                tiles.append(_on_path(self.id, times, moved, shape))
        return tiles


def enclosing_box(area: shapely.Geometry, yaw: float) -> tuple[float, ...]:
    """(x, y, yaw, length, width) of the least rectangle around `area`, headed nearest to `yaw`."""
    points = shapely.get_coordinates(area) @ (1, 1j)
    side = np.diff(shapely.get_coordinates(shapely.oriented_envelope(area))[:2] @ (1, 1j))[0]
    yaw += math.remainder(np.angle(side) - yaw, math.pi / 2)
    local = points * np.exp(-1j * yaw)
    low, high = (complex(it(local.real), it(local.imag)) for it in (np.min, np.max))
    centre, size = (low + high) / 2 * np.exp(1j * yaw), high - low
    return centre.real, centre.imag, yaw, size.real, size.imag


def _moved(pose: np.ndarray, distance: float, turn: float) -> np.ndarray:
    return pose + distance * np.array([math.cos(pose[2] - turn), math.sin(pose[2] - turn), 0])


def _on_path(name: int | str, times: np.ndarray, poses: np.ndarray, shape: dict) -> Obstacle:
    path = np.column_stack([times, poses]).round(4)
    return Obstacle(id=name, path=path.tolist(), **shape)
