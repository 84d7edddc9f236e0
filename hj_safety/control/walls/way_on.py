"""Whether a car that cannot reverse can drive on from where it has stopped.

At a crawl it follows any arc exactly, and it can turn its wheels before it moves. So a fan of arcs
is tried. A *way on* is an arc that is free for `room.gap`, and along which the site's table, if
there is one, promises twice the margin for ever. The arc sees what the map lacks, and the table
sees what lies beyond the arc.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.control.choice import NOBODY
from hj_safety.control.late_car import LateCar, tightest_curvature
from hj_safety.control.outcome import Room
from hj_safety.control.walls.gaps import rolled_on, surely_apart, swept
from hj_safety.jit import kernel
from hj_safety.model.motion import Point
from hj_safety.tables.site.lookup import Site, value_at

_ARCS = 4  # to each side
_KEPT = 2.0  # margins that a way on keeps in the end, since it leaves no steering in reserve
_PIECES = 6  # in which an arc is tested
_LOOKS_AHEAD = 2.0  # m for the default car, to where the table is read


class WayOn(NamedTuple):
    lack: float  # m; 0 if there is one
    curvature: float  # 1/m, of the pivot's best arc
    owner: int  # of what blocks the arc that was wished for; NOBODY if the table rules that out


@kernel()
def way_on(
    car: LateCar, site: Site, walls: np.ndarray, room: Room, stop: Point, wished: float
) -> WayOn:
    """Of arcs that are as good, it takes the one that is nearest to the `wished` curvature."""
    tightest = tightest_curvature(car)
    nearest = round(min(max(wished / tightest, -1.0), 1.0) * _ARCS)
    here = _outside(car, site, room, stop, 0.0, 0.0)
    best, owner = WayOn(math.inf, 0.0, NOBODY), NOBODY
    for turn in range(4 * _ARCS + 1):
        arc = nearest + (turn + 1) // 2 * (1 if turn % 2 else -1)
        if abs(arc) > _ARCS:
            continue
        curvature = tightest * arc / _ARCS
        lack = here + _outside(car, site, room, stop, curvature, _LOOKS_AHEAD * car.size)
        if lack < best.lack:
            share, blocker = _blocked(car, walls, room, stop, curvature)
            owner = blocker if turn == 0 and lack == 0 else owner
            lack += room.margin * share
        if lack < best.lack:
            best = WayOn(lack, curvature, owner)
        if lack == 0:
            break
    return best


@kernel()
def _outside(
    car: LateCar, site: Site, room: Room, stop: Point, curvature: float, run: float
) -> float:
    """By how many m the table's clearance is less than a way on needs, so far along an arc."""
    if not len(site.value):
        return 0.0
    x, y, cos, sin = rolled_on(car, stop, curvature, run)
    yaw = stop.yaw + curvature * run
    value = value_at(site, x - site.pivot * cos, y - site.pivot * sin, yaw, 0.0)
    return max(_KEPT * room.margin - value, 0.0)


@kernel()
def _blocked(
    car: LateCar, walls: np.ndarray, room: Room, stop: Point, curvature: float
) -> tuple[float, int]:
    """The share of an arc that lies beyond the first wall, and that wall's owner.

    The room that it needs grows along it, so that a car which misses the arc a little is not stuck.
    """
    step = room.gap / _PIECES
    for piece in range(1, _PIECES + 1 if room.gap > 0 else 0):
        at, depth, owner = rolled_on(car, stop, curvature, piece * step), 0.0, NOBODY
        needed = room.least + _KEPT * room.margin * piece / _PIECES
        for wall in walls:
            if surely_apart(car, wall, at[0], at[1]) < needed:
                missing = needed - swept(car, wall, at, at, needed)
                if missing > depth:
                    depth, owner = missing, int(wall.owner)
        if depth > 0:
            return (_PIECES - piece + min(depth / step, 1.0)) / _PIECES, owner
    return 0.0, NOBODY
