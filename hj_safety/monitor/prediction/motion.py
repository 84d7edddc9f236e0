"""The future of one vehicle: along its lane if it follows one, and else as it moves."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.line import beside, place_at
from hj_safety.model.motion import clip, wrap
from hj_safety.monitor.prediction.lane_way import OnLane, fill_way, heading_on_way, lane_of
from hj_safety.monitor.prediction.lanes import SPACING, LaneGraph
from hj_safety.monitor.prediction.mover import Mover, distance_driven, fill_as_it_moves
from hj_safety.verify.assumptions import ORDINARY_BRAKE, REACTION_TIME

# Whoever has not begun to give way must first notice the car, which takes REACTION_TIME.
HAS_BEGUN = 0.5  # m/s² of braking or of steering back. A car that only rolls slows by less.
GOING_ON = 0.3  # s that one who has begun needs to do so in earnest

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
            fill_as_it_moves(mover, times, paths[index, 0])
            ways[index] = Way.AS_IT_MOVES.value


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
    on_lane = lane_of(graph, mover, near)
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
    way = way[: fill_way(graph, mover, on_lane.point, distance_driven(mover, times[-1]), way)]
    if not _can_follow(way, mover):
        return False

    _fill_path(mover, way, on_lane, _Drift(shift, gain, 0.0, 0.0), times, paths[0])
    fill_as_it_moves(mover, times, paths[2])
    if _takes_a_swerve(paths[0], paths[2]) and not _can_end_lane_change(way, mover, on_lane, shift):
        return False

    delay = GOING_ON if outwards < -HAS_BEGUN else REACTION_TIME
    least_shift = abs(sideways) * (delay + abs(sideways) / (2 * _EASY_STEERING))
    least_shift = math.copysign(min(least_shift, abs(shift)), sideways)
    back = -clip(on_lane.offset + least_shift, -_EASY_RETURN, _EASY_RETURN)
    _fill_path(mover, way, on_lane, _Drift(least_shift, 0.0, delay, back), times, paths[1])
    return True


@kernel()
def _shift_to_come(graph: LaneGraph, near: np.ndarray, on_lane: OnLane, sideways: float) -> float:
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
def _can_follow(way: np.ndarray, mover: Mover) -> bool:
    """Whether easy braking makes it slow enough for each bend."""
    window = max(3 * SPACING, 0.7 * mover.speed)  # A driver rounds a corner of the drawing off.
    most = max(_MOST_CORNERING, _HARDER_CORNERING * mover.speed * abs(mover.yaw_rate))
    run = 0.0
    while 2 * ORDINARY_BRAKE * (run + window / 2) < mover.speed**2:
        squared_speed = mover.speed**2 - 2 * ORDINARY_BRAKE * (run + window / 2)
        turn = wrap(heading_on_way(way, run + window) - heading_on_way(way, run))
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
def _can_end_lane_change(way: np.ndarray, mover: Mover, on_lane: OnLane, shift: float) -> bool:
    """Whether one that is bound for another lane's centre can straighten before it.

    Its velocity swings first as it steers, and its body follows. The smaller angle counts.
    A bend away from that lane takes some of its cornering, unless it turns with the bend already.
    """
    by_yaw = wrap(on_lane.askew + mover.yaw - mover.course)
    sideways = mover.speed * math.sin(min(abs(on_lane.askew), abs(by_yaw)))
    is_changing = abs(shift) > _NEXT_LANE[0] / 2 and sideways >= _CHANGING_LANE
    back = -math.copysign(1.0, shift)
    bend = wrap(heading_on_way(way, mover.speed * _TURNS_IN_WITHIN) - heading_on_way(way, 0.0))
    yaw_rate_to_add = back * bend / _TURNS_IN_WITHIN - max(back * mover.yaw_rate, 0.0)
    cornering_left = _MOST_CORNERING - mover.speed * max(yaw_rate_to_add, 0.0)
    return is_changing and sideways**2 <= 2 * cornering_left * abs(shift)


@kernel()
def _fill_path(
    mover: Mover,
    way: np.ndarray,
    on_lane: OnLane,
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
        heading = heading_on_way(way, driven)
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
