"""Lays a playback out for `player.html`: a still of its moment, and the rows that move it.

Times are in s from the moment. Places are those of the `Canvas`.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from hj_safety.errors import InputError
from hj_safety.evaluation.playback import Playback
from hj_safety.io.logs.log import LoggedTrack
from hj_safety.io.maps import is_walled
from hj_safety.model.frame import Frame
from hj_safety.plots.view import View, boxed
from hj_safety.plots.web.bodies import Body, bodies_of, role_of
from hj_safety.plots.web.canvas import Canvas, Ground, ground_of
from hj_safety.plots.web.timeline import Band

_LEAD_IN, _LEAD_OUT = 2.0, 1.0  # s before and after the moment, that the still picture holds
_ASPECTS = 2.4, 3.4  # of the picture, at the least and at the most
_NARROWEST = 10.0  # lengths of the car across the picture; twice that among walls, to show the room
_FARTHEST = 10.0  # widths of the picture, up to which the road is drawn as it follows the car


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
        bodies=list(bodies_of(playback, canvas, seen)),
        ruler=(metres, metres * canvas.scale),
        bands=[it.within(start, end) for it in bands],
    )


def _view_of(playback: Playback) -> View:
    """The car drives to the right. It holds the approach, the moment, and where the escapes go."""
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
        yield Line(role_of(escape), canvas.lines([escape.rows[:, 1:3]]))
    for it in playback.sketches:
        path = canvas.dots(np.vstack(it.lines)) if it.kind == "scan" else canvas.lines(it.lines)
        if path:
            yield Line(it.kind, path, *(round(t - playback.time, 3) for t in (it.start, it.end)))
