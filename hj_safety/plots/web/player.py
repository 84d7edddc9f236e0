"""Lays a playback out for `player.html`: a still of its moment, and the rows that move it.

Times are in s from the moment. Places are those of the `Canvas`.
"""

import json
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from hj_safety.errors import InputError
from hj_safety.evaluation.playback import Escape, Playback
from hj_safety.io.logs.log import LoggedTrack
from hj_safety.io.maps import is_walled
from hj_safety.model.frame import Frame
from hj_safety.plots.view import View, boxed
from hj_safety.plots.web.canvas import WIDTH, Canvas, Ground, ground_of, path_through
from hj_safety.plots.web.timeline import Band
from hj_safety.plots.words import KMH

_LEAD_IN, _LEAD_OUT = 2.0, 1.0  # s before and after the moment, that the still picture holds
_ASPECTS = 2.4, 3.4  # of the picture, at the least and at the most
_NARROWEST = 10.0  # lengths of the car across the picture; twice that among walls, to show the room
_FARTHEST = 10.0  # widths of the picture, up to which the road is drawn as it follows the car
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


class Line(NamedTuple):
    role: str
    path: str
    start: float | None = None  # None if it is always shown
    end: float | None = None


class Player(NamedTuple):
    moment: str  # what happens at the time 0, such as "collision"
    start: float
    end: float
    height: int
    ground: Ground
    fault: str | None  # why the road is not drawn
    lines: list[Line]
    bodies: list[Body]  # the later is drawn over the earlier
    ruler: tuple[float, float]  # a round length, in m and in the picture
    bands: list[Band]

    def percent(self, time: float) -> float:
        """Of the timeline's width."""
        return round(100 * (time - self.start) / max(self.end - self.start, 1e-9), 2)

    @property
    def ticks(self) -> range:
        step = math.ceil((self.end - self.start + 1e-9) / 10)
        return range(step * math.ceil(self.start / step), math.floor(self.end) + 1, step)


def player_of(playback: Playback, bands: Sequence[Band], moment: str) -> Player:
    view = _view_of(playback)
    canvas, seen = Canvas(view), _seen_from(view, playback.car)
    try:
        ground, fault = ground_of(playback.road, seen, canvas), None
    except InputError as error:  # Its map may be gone, or be only on a cluster's workers.
        ground, fault = Ground(), str(error)
    start, end = np.round(playback.car.times[[0, -1]] - playback.time, 3).tolist()
    start, end = min(start, 0.0), max(end, 0.0)
    metres = _round_length(view.width / 8)
    return Player(
        moment=moment,
        start=start,
        end=end,
        height=canvas.height,
        ground=ground,
        fault=fault,
        lines=list(_lines(playback, canvas)),
        bodies=list(_bodies(playback, canvas, seen)),
        ruler=(metres, metres * canvas.scale),
        bands=[it.within(start, end) for it in bands],
    )


def _view_of(playback: Playback) -> View:
    """The car drives to the right. It holds the approach, and the escapes up to the moment."""
    car, now = playback.car, playback.time
    first = min([now - _LEAD_IN, *(it.rows[0, 0] for it in playback.escapes)])
    poses = car.poses_at(np.linspace(first, now + _LEAD_OUT / 2, 9))
    points = [poses[:, :2]]
    points += [it.rows[it.rows[:, 0] <= now + _LEAD_OUT, 1:3] for it in playback.escapes]
    plans = (it for it in playback.sketches if it.kind in ("escape", "fallback"))
    points += [line for it in plans if it.start <= now < it.end for line in it.lines]
    about = [it for it in playback.others if it.name == playback.other]
    for track in filter(None, [playback.shielded, *about]):
        # The centre of a wall may be far from where the car meets it.
        if _is_there(track, now) and track.length < _NARROWEST * car.length:
            points.append(track.poses_at(np.array([now - _LEAD_IN / 2, now]))[:, :2])
    x, y, yaw = car.poses_at(np.array([now]))[0]
    way = complex(*(poses[-1, :2] - poses[0, :2]))
    heading = float(np.angle(way)) if abs(way) > car.length else yaw
    view = boxed(np.vstack(points), Frame(x, y, heading), 1.5 * car.length)
    is_among_walls = is_walled(playback.road) or any(it.kind == "scan" for it in playback.sketches)
    least = _NARROWEST * car.length * (2 if is_among_walls else 1)
    return view.grown(least / view.height, math.inf).grown(*_ASPECTS)


def _seen_from(view: View, car: LoggedTrack) -> shapely.Polygon:
    """All that the picture can show while it follows the car."""
    way = shapely.MultiPoint(car.poses[:, :2]) & view.ground.buffer(_FARTHEST * view.width)
    return (way | view.ground).envelope.buffer(view.width, join_style="mitre")


def _is_there(track: LoggedTrack, time: float) -> bool:
    return bool(len(track.times) and track.times[0] - 1e-6 <= time <= track.times[-1] + 1e-6)


def _round_length(most: float) -> float:
    power = 10.0 ** math.floor(math.log10(most))
    return max(it * power for it in (1, 2, 5) if it * power <= most * (1 + 1e-9))


def _lines(playback: Playback, canvas: Canvas) -> Iterator[Line]:
    yield Line("trail", canvas.lines([playback.car.poses[:, :2]]))
    about = (it.poses[:, :2] for it in playback.others if it.name == playback.other)
    yield Line("trail about", canvas.lines(about))
    if playback.shielded is not None:
        yield Line("trail shield", canvas.lines([playback.shielded.poses[:, :2]]))
    for escape in playback.escapes:
        yield Line(_role_of(escape), canvas.lines([escape.rows[:, 1:3]]))
    for it in playback.sketches:
        path = canvas.dots(np.vstack(it.lines)) if it.kind == "scan" else canvas.lines(it.lines)
        if path:
            yield Line(it.kind, path, *(round(t - playback.time, 3) for t in (it.start, it.end)))


def _role_of(escape: Escape) -> str:
    return "brake" if escape.label == "last braking" else "swerve"


def _bodies(playback: Playback, canvas: Canvas, seen: shapely.Polygon) -> Iterator[Body]:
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
        yield _body(car, _role_of(escape), escape.label, rows, 0, canvas.scale)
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
