"""The future of one vehicle: along its lane if it follows one, and else as it moves.

A measured rate says little about the seconds ahead, so it fades. Only hard braking goes on.
"""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.line import beside, place_at
from hj_safety.model.motion import clip, record_type, wrap
from hj_safety.monitor.prediction.lanes import SPACING, LaneGraph
from hj_safety.verify.assumptions import ORDINARY_BRAKE, REACTION_TIME

# `course` is the direction of its velocity. `turn_lasts` is the time in s in which its yaw rate
# fades by 1 / e, or infinity.
MOVER = record_type("x y yaw course speed accel yaw_rate turn_lasts")
Mover = Any  # one record of the type MOVER

# Whoever has not begun to give way must first notice the car, which takes REACTION_TIME.
HAS_BEGUN = 0.5  # m/s² of braking or of steering back. A car that only rolls slows by less.
GOING_ON = 0.3  # s that one who has begun needs to do so in earnest

THROTTLE_LASTS = 1.0  # s
_LIGHT_BRAKING_LASTS = 2.5  # s
_HARD_BRAKING = 3.0  # m/s², from which a vehicle brakes until it stands

# A vehicle is on a lane if it is over it, give or take, and heads along it.
_BESIDE_LANE = 0.6  # m
_ASKEW = 0.6  # rad
# The differences that count alike when it is on several lanes.
_OFFSET_SCALE, _HEADING_SCALE, _YAW_RATE_SCALE = 1.2, 0.2, 0.25  # m, rad, rad/s
_LOOK_INTO_FORK = 12.0  # m
_TURN_LASTS_AT_FORK = 1.5  # s for which the present curvature says which branch it takes

_DRIFT_LASTS = 1.0  # s in which a sideways speed fades by 1 / e, if it begins at the lane's centre
_LONGEST_DRIFT = 3.0  # s, the same at most, for one that has lasted since it left that centre
_STRAIGHT_RADIUS = 150.0  # m, from which nobody cuts a bend
_STEERING_LASTS = 1.0  # s, the same for steering that quickens a drift
_CHANGING_LANE = 0.7  # m/s sideways
_NEXT_LANE = 2.0, 5.0  # m between the centres of two lanes side by side
_MOST_CORNERING = 5.0  # m/s², beyond which it cannot follow its lane
_HARDER_CORNERING = 1.3  # times its present cornering, which it can do even if that is more
_TURNS_WITH_LANE = 0.12  # rad from the heading of a lane that bends
_ORDINARY_TURN_IN = 4.0  # m/s² on top of its present turning, the most that is counted on
_TURNS_IN_WITHIN = 1.0  # s, in which it has no time to slow down for that
_DRAWING_ERROR = 0.2  # m of a lane's line
_EASY_STEERING = 1.5  # m/s² with which it can end a drift,
_EASY_RETURN = 0.5  # m by which it can then move back towards its lane's centre,
_RETURN_SPEED = 0.6  # at so many m/s


class Way(IntEnum):
    AS_IT_MOVES = 0
    ALONG_ITS_LANE = 1


class _OnLane(NamedTuple):
    point: int  # of the lane graph, or -1 if it is on no lane
    offset: float  # m to the left of the lane's centre
    askew: float  # rad, its course less the lane's heading


class _Drift(NamedTuple):
    """A move across a lane, to the left."""

    shift: float  # m in all
    gain: float = 0.0  # m/s that its present steering adds to its speed that way, in the end
    delay: float = 0.0  # s for which it keeps its angle
    back: float = 0.0  # m by which it then returns


@kernel()
def predict_all(
    graph: LaneGraph,
    movers: np.ndarray,
    near: np.ndarray,
    times: np.ndarray,
    way: np.ndarray,
    paths: np.ndarray,
    ways: np.ndarray,
) -> None:
    """Fill `paths[mover, 0]` with rows (t, x, y, yaw), and `ways` with how each was predicted.

    For one that follows its lane, `paths[mover, 1]` is the same if it stops drifting sideways,
    and `paths[mover, 2]` if it goes on as it moves.
    `near` has a row of the lane points near each. `way` is room for the line that one follows.
    """
    for index, mover in enumerate(movers):
        if _along_its_lane(graph, mover, near[index], times, way, paths[index]):
            ways[index] = Way.ALONG_ITS_LANE.value
        else:
            _as_it_moves(mover, times, paths[index, 0])
            ways[index] = Way.AS_IT_MOVES.value


@kernel()
def distance_driven(mover: Mover, t: float) -> float:
    speed, accel = mover.speed, mover.accel
    if accel <= -_HARD_BRAKING:
        t = min(t, speed / -accel)
        return (speed + 0.5 * accel * t) * t
    lasts = THROTTLE_LASTS if accel > 0 else _LIGHT_BRAKING_LASTS
    change = accel * lasts  # of the speed, in the end
    if speed + change < 0:
        t = min(t, -lasts * math.log(1 + speed / change))
    return (speed + change) * t - change * lasts * (1 - math.exp(-t / lasts))


@kernel()
def _as_it_moves(mover: Mover, times: np.ndarray, path: np.ndarray) -> None:
    """Along an arc whose curvature fades."""
    curvature = mover.yaw_rate / mover.speed if mover.speed > 0 else 0.0
    x, y, turned, driven = mover.x, mover.y, 0.0, 0.0
    for k, t in enumerate(times):
        step = distance_driven(mover, t) - driven
        turn = curvature * step * math.exp(-0.5 * (t + times[max(k - 1, 0)]) / mover.turn_lasts)
        chord = step * math.sin(turn / 2) / (turn / 2) if abs(turn) > 1e-9 else step
        x += chord * math.cos(mover.course + turned + turn / 2)
        y += chord * math.sin(mover.course + turned + turn / 2)
        driven += step
        turned += turn
        path[k, 0], path[k, 1], path[k, 2], path[k, 3] = t, x, y, mover.yaw + turned


@kernel()
def _along_its_lane(
    graph: LaneGraph,
    mover: Mover,
    near: np.ndarray,
    times: np.ndarray,
    way: np.ndarray,
    paths: np.ndarray,
) -> bool:
    """False if it is on no lane, leaves the lanes, or is too fast to turn with its lane."""
    on_lane = _lane_of(graph, mover, near)
    if on_lane.point < 0:
        return False
    if mover.yaw_rate == 0 and abs(on_lane.askew) < _TURNS_WITH_LANE:
        # Many trackers report none. Had it gone straight on, it would be askew by now.
        mover.yaw_rate = mover.speed * graph.points[on_lane.point].curvature
    sideways = mover.speed * math.sin(on_lane.askew)
    turning = mover.speed * (mover.yaw_rate - mover.speed * graph.points[on_lane.point].curvature)
    outwards = turning * math.copysign(1.0, sideways)
    gain = min(outwards, _EASY_STEERING) * _STEERING_LASTS if outwards > HAS_BEGUN else 0.0
    shift = _shift_to_come(graph, near, on_lane, sideways + math.copysign(gain, sideways))
    if math.isnan(shift):  # Steering alone does not show that it leaves the lanes.
        gain, shift = 0.0, _shift_to_come(graph, near, on_lane, sideways)
    if math.isnan(shift):
        return False
    way = way[: _fill_way(graph, mover, on_lane.point, distance_driven(mover, times[-1]), way)]
    if not _can_follow(way, mover):
        return False

    _fill_path(mover, way, on_lane, _Drift(shift, gain, 0.0, 0.0), times, paths[0])
    _as_it_moves(mover, times, paths[2])
    if _takes_a_swerve(paths[0], paths[2]) and not _can_end_lane_change(way, mover, on_lane, shift):
        return False

    delay = GOING_ON if outwards < -HAS_BEGUN else REACTION_TIME
    least_shift = abs(sideways) * (delay + abs(sideways) / (2 * _EASY_STEERING))
    least_shift = math.copysign(min(least_shift, abs(shift)), sideways)
    back = -clip(on_lane.offset + least_shift, -_EASY_RETURN, _EASY_RETURN)
    _fill_path(mover, way, on_lane, _Drift(least_shift, 0.0, delay, back), times, paths[1])
    return True


@kernel()
def _lane_of(graph: LaneGraph, mover: Mover, near: np.ndarray) -> _OnLane:
    """The lane that best fits its place, its course and its yaw rate."""
    best, least = _OnLane(-1, 0.0, 0.0), math.inf
    for index in near:
        if index >= len(graph.points):
            break
        point = graph.points[index]
        along, offset = beside(point, mover.x, mover.y)
        askew = wrap(mover.course - point.heading - along * point.curvature)
        half_width = graph.lanes[int(point.lane)].width / 2
        is_beside = abs(along) <= 0.6 * SPACING and abs(offset) <= half_width + _BESIDE_LANE
        if not is_beside or abs(askew) > _ASKEW:
            continue
        misfit = (offset / _OFFSET_SCALE) ** 2 + (askew / _HEADING_SCALE) ** 2
        by_turning = ((mover.yaw_rate - mover.speed * point.curvature) / _YAW_RATE_SCALE) ** 2
        # A yaw rate of 0 may only mean that none is reported, so it just breaks a tie.
        misfit += by_turning if mover.yaw_rate != 0 else min(by_turning, 1.0)
        misfit += 0.01 * abs(along)
        if misfit < least:
            best, least = _OnLane(index, offset, askew), misfit
    return best


@kernel()
def _shift_to_come(graph: LaneGraph, near: np.ndarray, on_lane: _OnLane, sideways: float) -> float:
    """How far to the left it will still move across its lane; NaN if it is leaving the lanes."""
    drift = sideways * _DRIFT_LASTS
    if on_lane.offset * sideways < 0 and abs(on_lane.offset) > 0.5:  # towards the lane's centre
        if abs(sideways) >= _CHANGING_LANE or abs(drift) > abs(on_lane.offset):
            return -on_lane.offset
        return drift
    own = graph.points[on_lane.point]
    half_width = graph.lanes[int(own.lane)].width / 2
    if abs(sideways) < _CHANGING_LANE or abs(on_lane.offset + drift) < half_width - 0.4:
        # In a bend, an offset shows a corner that is being cut, and not how long a drift is.
        is_straight = abs(own.curvature) < 1 / _STRAIGHT_RADIUS
        has_lasted = max(on_lane.offset / sideways, 0.0) if sideways and is_straight else 0.0
        return sideways * min(_DRIFT_LASTS + has_lasted, _LONGEST_DRIFT)

    next_centre = math.inf
    for index in near:
        if index >= len(graph.points):
            break
        other = graph.points[index]
        left = beside(own, other.x, other.y)[1]
        towards = left * math.copysign(1.0, sideways)
        is_parallel = abs(math.sin(other.heading - own.heading)) < 0.3
        if is_parallel and _NEXT_LANE[0] <= towards <= _NEXT_LANE[1]:
            next_centre = min(next_centre, towards)
    if next_centre == math.inf:
        return math.nan
    return math.copysign(next_centre, sideways) - on_lane.offset


@kernel()
def _fill_way(graph: LaneGraph, mover: Mover, index: int, length: float, way: np.ndarray) -> int:
    """The centre line from abreast of it on, through forks. Returns the number of its points."""
    point = graph.points[index]
    cos, sin = point.cos, point.sin
    along = beside(point, mover.x, mover.y)[0]
    way[0].x, way[0].y, way[0].run = point.x + along * cos, point.y + along * sin, 0.0
    count = 1
    while count < len(way) - 1 and way[count - 1].run < length + 2 * SPACING:
        lane = graph.lanes[int(graph.points[index].lane)]
        following = index + 1
        if index == lane.last:
            following = _successor(graph, lane, mover, way[count - 1].run)
            if following < 0:
                break
        index = following
        point, before = graph.points[index], way[count - 1]
        cos, sin = point.cos, point.sin
        # Lanes overlap at their joints, so a point may be behind the one before.
        way[count].x, way[count].y = point.x, point.y
        way[count].run = before.run + math.hypot(point.x - before.x, point.y - before.y)
        if (point.x - before.x) * cos + (point.y - before.y) * sin > 0.4 * SPACING:
            count += 1
        else:
            length -= 0.01  # A loop of tiny lanes must not hold the walk for ever.
    before = way[count - 1]  # Past the lanes' end it runs straight on.
    way[count].x, way[count].y = before.x + SPACING * cos, before.y + SPACING * sin
    way[count].run = before.run + SPACING
    return count + 1


@kernel()
def _successor(graph: LaneGraph, lane: Any, mover: Mover, distance: float) -> int:
    """The first point of the branch that bends most as the vehicle does, or else least; or -1."""
    speed = max(mover.speed, 1.0)
    expected = mover.yaw_rate / speed * math.exp(-distance / (speed * _TURN_LASTS_AT_FORK))
    heading = graph.points[lane.last].heading
    best, least = -1, math.inf
    for successor in graph.successors[lane.first_successor : lane.end_of_successors]:
        branch = graph.lanes[successor]
        probe = graph.points[min(branch.first + int(_LOOK_INTO_FORK / SPACING), branch.last)]
        misfit = abs(wrap(probe.heading - heading) / max(probe.run, SPACING) - expected)
        if misfit < least:
            best, least = branch.first, misfit
    return best


@kernel()
def _heading_on_way(way: np.ndarray, run: float) -> float:
    x0, y0 = place_at(way, run - SPACING)
    x1, y1 = place_at(way, run + SPACING)
    return math.atan2(y1 - y0, x1 - x0)


@kernel()
def _can_follow(way: np.ndarray, mover: Mover) -> bool:
    """Whether easy braking makes it slow enough for each bend."""
    window = max(3 * SPACING, 0.7 * mover.speed)  # A driver rounds a corner of the drawing off.
    most = max(_MOST_CORNERING, _HARDER_CORNERING * mover.speed * abs(mover.yaw_rate))
    run = 0.0
    while 2 * ORDINARY_BRAKE * (run + window / 2) < mover.speed**2:
        squared_speed = mover.speed**2 - 2 * ORDINARY_BRAKE * (run + window / 2)
        turn = wrap(_heading_on_way(way, run + window) - _heading_on_way(way, run))
        if squared_speed * abs(turn) / window > most:
            return False
        run += window / 2
    return True


@kernel()
def _takes_a_swerve(path: np.ndarray, as_it_moves: np.ndarray) -> bool:
    """Whether the path parts from its present motion sooner than ordinary steering would."""
    for k in range(len(path)):
        t = path[k, 0]
        apart = math.hypot(path[k, 1] - as_it_moves[k, 1], path[k, 2] - as_it_moves[k, 2])
        if t <= _TURNS_IN_WITHIN and apart > _ORDINARY_TURN_IN * t**2 / 2 + _DRAWING_ERROR:
            return True
    return False


@kernel()
def _can_end_lane_change(way: np.ndarray, mover: Mover, on_lane: _OnLane, shift: float) -> bool:
    """Whether one that is bound for another lane's centre can straighten before it.

    Its velocity swings first as it steers, and its body follows. The smaller angle counts.
    A bend away from that lane takes some of its cornering, unless it turns with the bend already.
    """
    by_yaw = wrap(on_lane.askew + mover.yaw - mover.course)
    sideways = mover.speed * math.sin(min(abs(on_lane.askew), abs(by_yaw)))
    is_changing = abs(shift) > _NEXT_LANE[0] / 2 and sideways >= _CHANGING_LANE
    back = -math.copysign(1.0, shift)
    bend = wrap(_heading_on_way(way, mover.speed * _TURNS_IN_WITHIN) - _heading_on_way(way, 0.0))
    yaw_rate_to_add = back * bend / _TURNS_IN_WITHIN - max(back * mover.yaw_rate, 0.0)
    cornering_left = _MOST_CORNERING - mover.speed * max(yaw_rate_to_add, 0.0)
    return is_changing and sideways**2 <= 2 * cornering_left * abs(shift)


@kernel()
def _fill_path(
    mover: Mover,
    way: np.ndarray,
    on_lane: _OnLane,
    drift: _Drift,
    times: np.ndarray,
    path: np.ndarray,
) -> None:
    """Along the way, and across it from its present angle on."""
    shift, gain, delay, back = drift
    slope = math.tan(on_lane.askew)
    unchanged = min(distance_driven(mover, delay), abs(shift) / max(abs(slope), 1e-9))
    rest = shift - math.copysign(slope * unchanged, shift)
    turned_at = delay + abs(slope) * mover.speed / _EASY_STEERING
    for k, t in enumerate(times):
        driven = distance_driven(mover, t)
        # u / √(1 + u²) starts with the slope 1, and ends at 1.
        moving = driven / max(mover.speed, 1.0)  # s, unless it slows
        gained = gain * (moving - _STEERING_LASTS * (1 - math.exp(-moving / _STEERING_LASTS)))
        u = (abs(slope) * max(driven - unchanged, 0.0) + gained) / max(abs(rest), 1e-9)
        offset = on_lane.offset + math.copysign(slope * min(driven, unchanged), shift)
        offset += rest * u / math.sqrt(1 + u * u)
        returning = _RETURN_SPEED * max(moving - turned_at, 0.0)
        offset += math.copysign(min(returning, abs(back)), back)
        askew = math.atan(slope / (1 + u * u) ** 1.5)
        x, y = place_at(way, driven)
        heading = _heading_on_way(way, driven)
        path[k, 0] = t
        path[k, 1] = x - offset * math.sin(heading)
        path[k, 2] = y + offset * math.cos(heading)
        path[k, 3] = heading + askew
    # The line's own first heading and place differ a little from those of the lane's point.
    dx, dy = mover.x - path[0, 1], mover.y - path[0, 2]
    turn = mover.yaw - path[0, 3]
    slip = wrap(mover.yaw - mover.course)
    for k in range(len(times)):
        path[k, 1] += dx
        path[k, 2] += dy
        fading = math.exp(-distance_driven(mover, times[k]) / (2 * SPACING))
        path[k, 3] += slip + wrap(turn - slip) * fading
