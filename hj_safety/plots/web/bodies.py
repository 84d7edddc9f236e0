"""The bodies in a player's picture: their shapes, and the rows that move them."""

import json
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from hj_safety.evaluation.playback import Escape, Playback
from hj_safety.io.logs.log import LoggedTrack
from hj_safety.plots.web.canvas import WIDTH, Canvas, path_through
from hj_safety.plots.words import KMH

_NAMED = 4  # of the other road users, the nearest; more names would cover each other
_BETWEEN_ROWS = 0.02  # s
_CREEP = 1.0  # km/h, below which a body is taken to stand


class Body(NamedTuple):
    role: str  # the style sheet's name for it
    name: str
    shape: str  # a path's data, in its own frame
    nose: str  # likewise, of the arrowhead that shows its heading
    reach: float  # from its centre to its top or bottom in the picture
    rows: np.ndarray  # time, x, y, degrees, km/h
    side: int = 0  # of a label that stands right beside it: -1 above, 1 below, and 0 for none

    @property
    def still(self) -> list[float]:
        """x, y, degrees and km/h at the moment."""
        return [float(np.interp(0.0, self.rows[:, 0], it)) for it in self.rows.T[1:]]

    @property
    def moves(self) -> bool:
        return bool(self.rows[:, 4].max() >= _CREEP)

    @property
    def data(self) -> str:
        return json.dumps(self.rows.tolist(), separators=(",", ":"))


def role_of(escape: Escape) -> str:
    return "brake" if escape.label == "last braking" else "swerve"


def bodies_of(playback: Playback, canvas: Canvas, seen: shapely.Polygon) -> Iterator[Body]:
    car, now = playback.car, playback.time

    def body(track: LoggedTrack, role: str, name: str, side: int = 0) -> Body:
        speeds = np.hypot(*track.velocities.T)
        rows = _rows(np.column_stack([track.times - now, track.poses, speeds]), canvas)
        return _body(track, role, name, rows, side, canvas.scale)

    def nearest(track: LoggedTrack) -> float:
        return float(np.hypot(*(track.poses - car.poses_at(track.times))[:, :2].T).min())

    others = [
        it
        for it in playback.others
        if len(it.times)
        and seen.distance(shapely.MultiPoint(it.poses[:, :2])) <= it.length + it.width
    ]
    about = [it for it in others if it.name == playback.other]
    rest = sorted((it for it in others if it.name != playback.other), key=nearest)
    named = list(dict.fromkeys(it.name for it in rest))[:_NAMED]
    for escape in playback.escapes:
        rows = _rows(escape.rows - (now, 0, 0, 0, 0), canvas)
        yield _body(car, role_of(escape), escape.label, rows, 0, canvas.scale)
    for it in reversed(rest):
        yield body(it, "other", it.name, _side_of(it, car, canvas) * (it.name in named))
    if playback.shielded is not None and len(playback.shielded.times):
        yield body(playback.shielded, "shield", "behind the shield")
    yield body(car, "car", "the car")
    for it in about:
        yield body(it, "about", it.name)


def _side_of(track: LoggedTrack, car: LoggedTrack, canvas: Canvas) -> int:
    """The side away from the car: -1 if it is mostly above the car in the picture, or else 1."""
    below = canvas.of(track.poses)[:, 1] - canvas.of(car.poses_at(track.times))[:, 1]
    return -1 if np.median(below) < -canvas.scale * car.width / 4 else 1


def _rows(rows: np.ndarray, canvas: Canvas) -> np.ndarray:
    """From rows of time, x, y, yaw and m/s. Those of a fast log are thinned."""
    _, firsts = np.unique(np.floor(rows[:, 0] / _BETWEEN_ROWS + 1e-3), return_index=True)
    rows = rows[np.union1d(firsts, [len(rows) - 1])]
    degrees = canvas.degrees(np.unwrap(rows[:, 3]))
    rest = np.column_stack([canvas.of(rows[:, 1:3]), degrees, KMH * abs(rows[:, 4])])
    return np.column_stack([rows[:, 0].round(3), rest.round(1)]) + 0.0  # without any -0.0


def _body(
    track: LoggedTrack, role: str, name: str, rows: np.ndarray, side: int, scale: float
) -> Body:
    """It has the shape of the `track`."""
    x, y = scale * track.length / 2, scale * track.width / 2
    if track.outline:
        corners = np.array(track.outline) * (scale, -scale)
    elif track.is_disc:
        angles = np.linspace(0, math.tau, 24, endpoint=False)
        corners = x * np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        corners = np.array([(x, y), (-x, y), (-x, -y), (x, -y)])
    # The arrowhead of a body that is too small to hold it stands in front, while that moves.
    size = min(0.7 * y, 0.7 * x, 9.0)
    if size >= 3 and not track.outline:
        nose = np.array([(-size, -size), (0, 0), (-size, size)]) + (x - size / 2, 0)
    elif rows[:, 4].max() >= _CREEP:
        nose = np.array([(0, -4), (4, 0), (0, 4)]) + (corners[:, 0].max() + 2, 0)
    else:
        nose = np.empty((0, 2))
    turn = math.radians(np.interp(0.0, rows[:, 0], rows[:, 3]))
    reach = float(abs(corners @ (math.sin(turn), math.cos(turn))).max())
    shape = f"{path_through(corners)}z"
    return Body(role, name, shape, path_through(nose), min(reach, WIDTH / 20), rows, side)
