"""Proves that a collision is unavoidable, by branch and bound over an easier car.

A case is a set of cuts on the point mass of `relaxation.py`, and of ranges for the yaw. Either
weights refute the cuts, or a motion keeps them. That motion then shows what to add:

- It breaks a limit of the real car, or crosses the barrier: add a cut that every real motion keeps.
- It is inside a keep-out polygon: make a case of each side, since a clear car is beyond one.
- It collides only at a yaw near its course: halve the range of yaws, so that the core grows.

The cases always cover every real motion that touches nothing. If all are refuted, there is none.
Which case is made next, and at which instants, decides only how soon that is seen.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import BODY, BOX, Body
from hj_safety.model.distance import footprint, side_gap, unit
from hj_safety.model.motion import Point, clip, columns, record_type, wrap
from hj_safety.model.vehicles import fill_envelope
from hj_safety.model.vehicles.car import ENVELOPE
from hj_safety.model.world import World
from hj_safety.verify.barrier import fill_barrier, seen_from
from hj_safety.verify.fence import fence_of
from hj_safety.verify.keep_out import MOST_SIDES, core_of, fill_sides, overlap
from hj_safety.verify.relaxation import CUT, SLICES, STATE, STRIDE, fill_strides
from hj_safety.verify.weights import MOST_CUTS, Game, new_game, refuted

_STRIDES = 44
_INSTANTS = np.linspace(0, 1, _STRIDES + 1) ** 1.15  # shares of the time that is examined
_SLICED = np.interp(np.arange(_STRIDES * SLICES + 1) / SLICES, range(_STRIDES + 1), _INSTANTS)
_MOST_MEETINGS, _MOST_SPLITS = 1024, 40
# In shares of the car's least half width:
_SLACK = 0.003  # by which every keep-out polygon is drawn in, for rounding
_NEAR = 0.01  # by which a motion may miss a cut and still count as keeping it
_DEEP = 0.2  # of a collision that is dealt with before an earlier, slighter one
_NARROWEST = 0.02  # rad; a range of yaws that is not halved again

_SPLIT = record_type("k low high")  # the yaw at the instant k
# A case that is yet to be examined: so many of the present cuts and splits, and some more.
_CASE = np.dtype(
    [(name, np.int64) for name in ("old_cuts", "old_splits", "new_cuts", "new_splits")]
    + [("cut", CUT), ("second_cut", CUT), ("split", _SPLIT)]
)


class _Work(NamedTuple):
    world: World
    start: Point
    envelope: np.ndarray
    strides: np.ndarray
    meetings: np.ndarray  # each body at each instant, `earliest`, at which the car may touch it
    yaws: np.ndarray  # the range at each instant, in the present case
    cuts: np.ndarray
    splits: np.ndarray
    sides: np.ndarray
    motion: np.ndarray
    cases: np.ndarray
    barrier: np.ndarray  # the most x at each instant


def prove(
    world: World, start: Point, until: float, counted: np.ndarray, effort: float
) -> list[int] | None:
    """The things, first met first, of which every motion from `start` touches one by `until`.

    None if that could not be shown with the `effort`, of which a unit is about one motion.
    Only the things that are marked in `counted` are considered.
    """
    count = len(_INSTANTS)
    envelope = np.zeros(len(_SLICED), ENVELOPE)
    envelope["t"] = start["t"] + (until - start["t"]) * _SLICED
    if not fill_envelope(world.car, start, envelope):
        return None
    fill_strides(envelope, strides := np.zeros(count, STRIDE))
    if counted[-1] and len(walls := fence_of(world, start, envelope["t"][::SLICES], strides)):
        bodies = np.concatenate([columns(walls), columns(world.bodies)])
        world = world._replace(bodies=bodies.view(BODY)[:, 0])
    work = _Work(
        world,
        start,
        envelope[::SLICES],
        strides,
        np.empty(_MOST_MEETINGS, BODY),
        np.empty(count, _SPLIT),
        np.empty(MOST_CUTS, CUT),
        np.empty(_MOST_SPLITS, _SPLIT),
        np.zeros(MOST_SIDES, CUT),
        np.empty(count, STATE),
        np.zeros(MOST_SIDES * MOST_CUTS + 2 * _MOST_SPLITS, _CASE),
        np.empty(count),
    )
    first_used = np.full(len(counted), math.inf)
    barred = fill_barrier(world, start, counted, work.envelope["t"], work.strides, work.barrier)
    if not _refute_all(work, new_game(count), counted, float(effort), first_used):
        return None
    if barred >= 0:
        first_used[barred] = -1
    return [int(it) for it in first_used.argsort(kind="stable") if first_used[it] < math.inf]


@kernel()
def _refute_all(
    work: _Work, game: Game, counted: np.ndarray, effort: float, first_used: np.ndarray
) -> bool:
    car, speed = work.world.car, work.start.speed
    size = min(car.half_length, car.half_width) + car.radius
    meetings = work.meetings[: _gather(work, counted, size)]
    waiting, known, cuts, splits, spent = 0, 0, 0, 0, 0.0
    while spent < effort:
        closed, rounds = refuted(
            game, work.strides, speed, work.cuts[:cuts], known, _NEAR * size, work.motion
        )
        spent += (rounds + 1) * (1 + (cuts / 14) ** 2) + (not closed) * len(meetings) / 60
        if not closed:
            if cuts + 2 > MOST_CUTS or splits == _MOST_SPLITS:
                return False
            _narrow_yaws(work, work.splits[:splits])
            children = work.cases[waiting:]
            count, thing = _divide(
                work, meetings, size, work.cuts[cuts - 1].k if cuts else 0.0, children
            )
            if count < 0:
                return False
            for child in children[:count]:
                child.old_cuts, child.old_splits = cuts, splits
            if thing >= 0:
                first_used[thing] = min(first_used[thing], spent)
            waiting += count
        if waiting == 0:
            return True
        waiting -= 1
        case = work.cases[waiting]
        cuts, splits = case.old_cuts, case.old_splits
        work.cuts[cuts], work.cuts[cuts + 1] = case.cut, case.second_cut
        work.splits[splits] = case.split
        known, cuts, splits = cuts, cuts + case.new_cuts, splits + case.new_splits
    return False


@kernel()
def _gather(work: _Work, counted: np.ndarray, size: float) -> int:
    """Fill the meetings, in the frame of the start. Leaving one out only makes a problem easier."""
    world, start, count = work.world, work.start, 0
    for k in range(1, len(work.envelope)):
        t = work.envelope[k].t
        around = work.strides[k].reach + world.car.reach + world.car.radius
        for body in world.bodies:
            if body.earliest > t or count == len(work.meetings):
                break
            if not counted[int(body.thing)]:
                continue
            work.meetings[count], (x, y, cos, sin) = body, seen_from(start, body, world.paths, t)
            seen, step = work.meetings[count], 1e-4 * size
            # Rounded far within the slack, so that a scene gets the same cases wherever it lies.
            seen.x, seen.y, seen.earliest = _rounded(x, step), _rounded(y, step), k
            seen.cos, seen.sin = _rounded(cos, 2.0**-44), _rounded(sin, 2.0**-44)
            count += _distance(start.speed * (t - start.t), 0.0, seen) < around
    return count


@kernel()
def _rounded(value: float, step: float) -> float:
    return np.rint(value / step) * step


@kernel()
def _distance(x: float, y: float, body: Body) -> float:
    """From a point to a body, or less."""
    if body.shape != BOX:
        return side_gap((0.0, 0.0, 0.0), (x, y, 1.0, 0.0), body)
    dx, dy = x - body.x, y - body.y
    along = max(abs(dx * body.cos + dy * body.sin) - body.half_length, 0.0)
    across = max(abs(dy * body.cos - dx * body.sin) - body.half_width, 0.0)
    return math.sqrt(along * along + across * across) - body.radius


@kernel()
def _narrow_yaws(work: _Work, splits: np.ndarray) -> None:
    """A split bounds the yaw at other instants too, since it turns only so fast."""
    for k, limits in enumerate(work.envelope):
        low = max(-work.start.slip - limits.yaw, -limits.course - limits.slip)
        high = min(-work.start.slip + limits.yaw, limits.course + limits.slip)
        for split in splits:
            turn = abs(limits.yaw - work.envelope[int(split.k)].yaw)
            low, high = max(low, split.low - turn), min(high, split.high + turn)
        work.yaws[k].low, work.yaws[k].high = low, max(high, low)


@kernel()
def _divide(
    work: _Work, meetings: np.ndarray, size: float, recent: float, children: np.ndarray
) -> tuple[int, int]:
    """Fill in cases that cover the present one, but not its motion.

    Returns how many, or -1 if there is nothing wrong with the motion; and the thing used, or -1.
    """
    children[0].new_cuts, children[0].new_splits, worst = 1, 0, 3 * _NEAR * size
    for k, most in enumerate(work.barrier):
        worst = _offer(children[0].cut, worst, (k, False, -1.0, 0.0, -most), work.motion[k])
    if worst > 3 * _NEAR * size:
        return 1, -1
    # What the last cut led into at its own instant is the quickest to refute.
    first = last = 0
    for index, body in enumerate(meetings):
        first, last = (
            index + 1 if body.earliest < recent else first,
            index + 1 if body.earliest <= recent else last,
        )
    index, depth = _first_collision(work, meetings[first:last], _DEEP * size)
    index += first * (index >= 0)
    if index < 0:
        index, depth = _first_collision(work, meetings, _DEEP * size)
    if index < 0:
        index, depth = _first_collision(work, meetings, 3 * _NEAR * size)
    k = int(meetings[index].earliest) if index >= 0 else len(work.motion) - 1
    if _broken_limit(work, k, max(0.5 * depth, 6 * _NEAR * size), children[0].cut):
        return 1, -1
    if index < 0:
        return -1, -1
    body, state, (low, high) = meetings[index], work.motion[k], _range(work, k)
    count = fill_sides(
        core_of(footprint(work.world.car, body), low, high), state.x, state.y, body, work.sides
    )
    inside = math.inf if count else 0.0
    for side in work.sides[:count]:
        side.k, side.bound = k, side.bound - _SLACK * size - body.blur
        inside = min(inside, side.bound - side.nx * state.x - side.ny * state.y)
    if inside > 2 * _NEAR * size:
        return _beyond_sides(work, work.sides[:count], children), int(body.thing)
    if high - low <= _NARROWEST:
        return -1, -1
    middle = 0.5 * (low + high)
    for child, end in ((children[0], low), (children[1], high)):
        child.split.k, child.split.low, child.split.high = k, min(middle, end), max(middle, end)
        slip = math.copysign(work.envelope[k].slip, end - middle)
        child.new_splits = 1
        child.new_cuts = abs(end - middle + 2 * slip) < math.pi
        cut = child.cut
        scale = math.copysign(0.3 * (work.envelope[k].t - work.start.t), end - middle)
        cut.k, cut.on_velocity, cut.bound = k, True, 0.0
        cut.nx, cut.ny = -scale * math.sin(middle - slip), scale * math.cos(middle - slip)
    return 2, -1


@kernel()
def _range(work: _Work, k: int) -> tuple[float, float]:
    return work.yaws[k].low, work.yaws[k].high


@kernel()
def _beyond_sides(work: _Work, sides: np.ndarray, children: np.ndarray) -> int:
    """A case for each side that is within reach."""
    count = 0
    for side in sides:
        k = int(side.k)
        coasted = work.start.speed * (work.envelope[k].t - work.start.t)
        if side.nx * coasted + work.strides[k].reach >= side.bound:
            child = children[count]
            child.new_cuts, child.new_splits, child.cut = 1, 0, side
            if count > 0:
                child.new_cuts, child.second_cut = 2, children[count - 1].cut
                other = child.second_cut
                other.nx, other.ny, other.bound = -other.nx, -other.ny, -other.bound
            count += 1
    return count


@kernel()
def _first_collision(work: _Work, meetings: np.ndarray, least: float) -> tuple[int, float]:
    """The deepest meeting in the motion's first run of collisions or -1, and its depth."""
    car, found, deepest, last = work.world.car, -1, least, math.inf
    for index in range(len(meetings)):
        body = meetings[index]
        if body.earliest > last + 1:
            break
        state = work.motion[int(body.earliest)]
        if _distance(state.x, state.y, body) > car.reach + car.radius - least:
            continue
        low, high = _range(work, int(body.earliest))
        middle = 0.5 * (low + high)
        course = middle + wrap(math.atan2(state.vy, state.vx) - middle)
        at, slip = (body.x, body.y, body.cos, body.sin), work.envelope[int(body.earliest)].slip
        depth = math.inf
        for askew in (0.0, slip, -slip):
            yaw = clip(course + askew, low, high)
            core = core_of(footprint(car, body), yaw, yaw)
            depth = min(depth, overlap(core, state.x, state.y, body, at) - body.blur)
            if slip == 0 or depth <= least:
                break
        last = body.earliest if depth > least else last
        if depth > deepest:
            found, deepest = index, depth
    return found, deepest if found >= 0 else 0.0


@kernel()
def _broken_limit(work: _Work, until: int, least: float, cut: Any) -> bool:
    """Set the cut of the real car that the motion breaks most by an instant, if by `least`."""
    worst = least
    for k in range(1, until + 1):
        state, limits, (low, high) = work.motion[k], work.envelope[k], _range(work, k)
        # The time over which a velocity is weighed against a position.
        scale = 0.3 * (limits.t - work.start.t)
        nx, ny = unit(state.x, state.y)
        worst = _offer(cut, worst, (k, False, -nx, -ny, -work.strides[k].run), state)
        nx, ny = unit(state.vx, state.vy)
        worst = _offer(
            cut, worst, (k, True, -nx * scale, -ny * scale, -limits.fastest * scale), state
        )
        low, high = max(low - limits.slip, -limits.course), min(high + limits.slip, limits.course)
        if 0 <= high - low < math.pi:
            cos, sin = scale * math.cos(low), scale * math.sin(low)
            worst = _offer(cut, worst, (k, True, -sin, cos, 0.0), state)
            cos, sin = scale * math.cos(high), scale * math.sin(high)
            worst = _offer(cut, worst, (k, True, sin, -cos, 0.0), state)
            cos, sin = scale * math.cos(0.5 * (low + high)), scale * math.sin(0.5 * (low + high))
            along = scale * limits.slowest * math.cos(0.5 * (high - low))
            worst = _offer(cut, worst, (k, True, cos, sin, along), state)
    return worst > least


@kernel()
def _offer(
    cut: Any, worst: float, offer: tuple[int, bool, float, float, float], state: Any
) -> float:
    """Make the offer the cut if the state falls short of it by more than `worst`."""
    k, on_velocity, nx, ny, bound = offer
    short = bound - (nx * state.vx + ny * state.vy if on_velocity else nx * state.x + ny * state.y)
    if short > worst:
        cut.k, cut.on_velocity, cut.nx, cut.ny, cut.bound = k, on_velocity, nx, ny, bound
    return max(short, worst)
