"""The margin that the car's strategies keep against one road user, within that one's bounds.

Two boxes are at least a margin apart if they are that far apart along the road, or across it.
So a strategy keeps a margin if:

1. it stays that far from the road's edges,
2. and, from the first to the last time at which the other can be nearer than that along the road,
3. it is that far to one side of wherever the other can be, or wins the passing game by as much.

The greatest such margin is found by bisection.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.escape.strategies import (
    Start,
    Steering,
    Strategy,
    along_road,
    braking_time,
    speeds_after_delay,
)
from hj_safety.jit import kernel
from hj_safety.model.vehicles.car import Car
from hj_safety.tables.game.classes import TOP_SIDE_SPEED
from hj_safety.tables.game.lookup import LoadedGame, covers, game_control, game_value
from hj_safety.tables.game.motion import (
    Motion,
    after_lead_in,
    dash,
    least_lead,
    phase_at,
    ramp,
    span_short_of,
    stopping_point,
)
from hj_safety.tables.game.rules import Game

# Margins are whole numbers of this many m, for the default car. Ties between strategies are then
# exact, and a car that plans anew in each cycle does not lose a little each time.
MARGIN_STEP = 1 / 256
LOWEST_STEPS = -(2**16)


class Opponent(NamedTuple):
    """A road user on the straightened road, as a box along it, in SI units."""

    run: float
    offset: float
    half_length: float
    half_width: float
    speed: float  # along its heading; at least 0
    side_speed: float  # to the left of its heading
    cos: float  # of its heading, from the road's
    sin: float
    max_brake: float
    max_accel: float
    max_swerve: float


class Duel(NamedTuple):
    car: Car
    start: Start
    opponent: Opponent
    centre_only: bool  # whether only the car's centre must stay on the road


@kernel()
def _farthest(it: Opponent, position: float, ahead: float, left: float, side: float) -> Motion:
    """The bound on its reach towards one `side` of an axis.

    `ahead` and `left` are the axis's components in its own frame. It never reverses.
    """
    swerve = side * abs(left) * it.max_swerve
    speed = ahead * it.speed + left * it.side_speed
    if side * ahead > 0:
        return ramp(position, speed, swerve + ahead * it.max_accel, math.inf, 0.0)
    stops_at = it.speed / it.max_brake if it.max_brake > 0 else math.inf
    return ramp(position, speed, swerve - ahead * it.max_brake, stops_at, swerve)


@kernel()
def _time_abreast(
    duel: Duel, strategy: Strategy, slope: float, margin: float
) -> tuple[float, float]:
    """The first and last time of step 2, for a car whose |tan yaw| is at most `slope`."""
    car, start, it = duel.car, duel.start, duel.opponent
    lead = car.half_length + car.half_width * slope + car.radius + it.half_length + margin
    motion = along_road(start, strategy.accel)
    rearmost = _farthest(it, it.run, it.cos, -it.sin, -1.0)
    reaches, last_behind = span_short_of(motion, rearmost, -1.0, lead, start.horizon)
    if reaches > last_behind:
        return reaches, last_behind
    foremost = _farthest(it, it.run, it.cos, -it.sin, 1.0)
    is_reached, last_ahead = span_short_of(motion, foremost, 1.0, lead, start.horizon)
    return max(reaches, is_reached), min(last_behind, last_ahead)


@kernel()
def _edge_footprint(duel: Duel) -> tuple[float, float]:
    """The half length that yaw swings out, and the half width, that must stay on the road."""
    car = duel.car
    return (0.0, 0.0) if duel.centre_only else (car.half_length, car.half_width + car.radius)


@kernel()
def _across_road(duel: Duel, strategy: Strategy, margin: float) -> Motion:
    """The strategy's sideways motion. For one that reacts, it is that of straightening."""
    start = duel.start
    speed, side_speed = speeds_after_delay(start)
    offset = start.offset + (start.side_speed + side_speed) / 2 * start.delay
    if strategy.steering == Steering.NONE.value:
        slope = side_speed / speed if speed > 0 else 0.0
        then = ramp(0.0, 0.0, strategy.accel * slope, braking_time(start, strategy.accel), 0.0)
    else:
        goal = stopping_point(offset, side_speed, strategy.side_accel)
        half_length, half_width = _edge_footprint(duel)
        # As the car turns along the edge, its nose is still this much farther out.
        swing = strategy.side_accel * (half_length / strategy.slowest) ** 2 / 2
        inset = half_width + swing + margin + 1e-6
        if strategy.steering == Steering.LEFT.value:
            goal = max(goal, strategy.left - inset)
        elif strategy.steering == Steering.RIGHT.value:
            goal = min(goal, strategy.right + inset)
        top_speed = strategy.steepest * strategy.slowest
        then = dash(offset, side_speed, goal, strategy.side_accel, top_speed, strategy.steers_for)
    return after_lead_in(start.offset, start.side_speed, start.side_accel, start.delay, then)


@kernel()
def _yaw_bounds(start: Start, strategy: Strategy, across: Motion) -> tuple[float, float, float]:
    """A bound on |tan yaw| at all times, and one of the form constant + factor · |side speed|."""
    speed, side_speed = speeds_after_delay(start)
    if strategy.steering == Steering.NONE.value:
        slope = abs(start.side_speed) / max(start.speed, 1e-12)
        if speed > 0:
            slope = max(slope, abs(side_speed) / speed)
        return min(slope, 1.0), min(slope, 1.0), 0.0
    peak = abs(phase_at(across, across.ends[1])[1])
    return (
        max(abs(start.side_speed), abs(side_speed), peak) / strategy.slowest,
        0.0,
        1 / strategy.slowest,
    )


@kernel()
def _keeps(duel: Duel, table: LoadedGame, strategy: Strategy, margin: float) -> bool:
    """Whether a strategy keeps a margin in m, by the three steps above."""
    car, start, it = duel.car, duel.start, duel.opponent
    across = _across_road(duel, strategy, margin)
    slope, constant, factor = _yaw_bounds(start, strategy, across)

    half_length, half_width = _edge_footprint(duel)
    for side, offset in ((-1.0, strategy.left), (1.0, strategy.right)):
        edge = ramp(offset, 0.0, 0.0, math.inf, 0.0)
        lead = least_lead(across, edge, side, half_length * factor, 0.0, start.horizon)
        if lead < half_width + half_length * constant + margin:
            return False

    needed = car.half_width + car.radius + car.half_length * constant + it.half_width + margin
    if strategy.steering == Steering.REACT.value:
        return _separation_by_reacting(duel, table, strategy, margin) >= needed
    first, last = _time_abreast(duel, strategy, slope, margin)
    if first > last:
        return True
    for side in (1.0, -1.0):
        other = _farthest(it, it.offset, it.sin, it.cos, side)
        if least_lead(across, other, side, car.half_length * factor, first, last) >= needed:
            return True
    return False


@kernel()
def _passing_game(
    duel: Duel, table: LoadedGame, strategy: Strategy, margin: float
) -> tuple[Game, float, float]:
    """The game from the end of the delay, and its units of length in m and of time in s."""
    car, start, it = duel.car, duel.start, duel.opponent
    half_room = (strategy.left - strategy.right) / 2 - _edge_footprint(duel)[1] - margin
    length = max(half_room, 1e-9) / (1 + table.lever**2 / 2)  # The nose swings out by the rest.
    # A slow car steers gently enough for its yaw to stay within the strategy's and the table's.
    accel = min(
        strategy.side_accel, (strategy.steepest * strategy.slowest / TOP_SIDE_SPEED) ** 2 / length
    )
    accel = min(accel, length * (table.lever * strategy.slowest / car.half_length) ** 2)
    time = math.sqrt(length / accel)

    first, last = _time_abreast(duel, strategy, strategy.steepest, margin)
    side_speed = speeds_after_delay(start)[1]
    offset = start.offset + (start.side_speed + side_speed) / 2 * start.delay
    middle = (strategy.left + strategy.right) / 2
    swerve = abs(it.cos) * it.max_swerve + abs(it.sin) * max(it.max_brake, it.max_accel)
    crossing_speed = it.speed * it.sin + it.side_speed * it.cos
    game = Game(
        swerve / accel,
        (last - first) / time,
        (first - start.delay) / time,
        side_speed * time / length,
        (stopping_point(offset, side_speed, accel) - middle) / length,
        crossing_speed * time / length,
        (it.offset + crossing_speed * (first + last) / 2 - middle) / length,
    )
    return game, length, time


@kernel()
def _separation_by_reacting(
    duel: Duel, table: LoadedGame, strategy: Strategy, margin: float
) -> float:
    """In m, with the table's error bound taken off; minus infinity where it does not apply."""
    game, length, time = _passing_game(duel, table, strategy, margin)
    if not (game.abreast >= 0 and covers(table, game)):
        return -math.inf
    # What the other can add to its place by swerving unanswered, during the delay.
    delay = duel.start.delay / time
    head_start = game.swerve * delay * (delay / 2 + game.wait + game.abreast)
    return length * (game_value(table, game) - head_start - table.error_bound)


@kernel()
def best_strategy(
    duel: Duel, table: LoadedGame, strategies: np.ndarray, enough: int
) -> tuple[int, int]:
    """The greatest margin up to `enough`, in steps, and the first strategy that keeps it, or −1."""
    step = MARGIN_STEP * duel.start.size
    best, chosen = LOWEST_STEPS, -1
    for index, strategy in enumerate(strategies):
        if _keeps(duel, table, strategy, enough * step):
            return enough, index
    for index, strategy in enumerate(strategies):
        if not _keeps(duel, table, strategy, (best + 1) * step):
            continue
        best, chosen, too_much = best + 1, index, enough
        while too_much - best > 1:
            middle = (best + too_much) // 2
            if _keeps(duel, table, strategy, middle * step):
                best = middle
            else:
                too_much = middle
    return best, chosen


@kernel()
def strategy_control(
    duel: Duel, table: LoadedGame, strategy: Strategy, margin: float, period: float
) -> tuple[float, float]:
    """The acceleration, and the yaw rate from the road's own, for `period` after the delay."""
    start = duel.start
    speed, side_speed = speeds_after_delay(start)
    later = start.delay + period
    next_speed = max(phase_at(along_road(start, strategy.accel), later)[1], 0.0)
    next_side_speed = phase_at(_across_road(duel, strategy, margin), later)[1]
    if strategy.steering == Steering.REACT.value:
        game, length, time = _passing_game(duel, table, strategy, margin)
        change = game_control(table, game, period / time) * period / time
        next_side_speed = side_speed + change * length / time
    accel = (math.hypot(next_speed, next_side_speed) - math.hypot(speed, side_speed)) / period
    if strategy.steering == Steering.NONE.value or next_speed == 0:
        return accel, 0.0
    turn = math.atan2(next_side_speed, next_speed) - math.atan2(side_speed, speed)
    return accel, turn / period
