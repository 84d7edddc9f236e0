"""Matches obstacles to classes, to guide an escape.

A *gate* is one corner of an obstacle with the side to pass it on and the room there: one instance
of a class's problem. Gates only guide, so they round freely, and mostly to the harder side.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import Placement
from hj_safety.model.distance import extent, outline
from hj_safety.model.motion import Point
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.point import acceleration_bound, advance, yaw_rate_limit
from hj_safety.tables.chart import approach_of, approach_scales
from hj_safety.tables.lookup import BLEND, Blend, Library, locate, set_blend, time_at, value_at

Gate = Any  # one record of the type GATE; `rest` is the x that a slowing tip does not get past
GATE = np.dtype(
    [("blend", BLEND)]
    + [(name, float) for name in ("cos", "sin", "side", "x", "y", "edge", "bend", "rest")]
)
_ALIKE = 1.03

# The world as a class sees it: cos and sin of the heading taken as x, and the side taken as +y.
View = tuple[float, float, float]


class State(NamedTuple):
    """Of the point car that the tables are about."""

    t: float
    at: Placement
    speed: float


@kernel()
def seen(view: View, at: Placement) -> Placement:
    (cos, sin, side), (x, y, c, s) = view, at
    return (
        x * cos + y * sin,
        side * (y * cos - x * sin),
        c * cos + s * sin,
        side * (s * cos - c * sin),
    )


@kernel()
def nearest_class(car: Car, library: Library, along: float, across: float, blend: Blend) -> bool:
    """Set the blend to the class that best covers a car and a velocity. False if none is near."""
    best, least = -1, 5.0
    for table in range(len(library.entries)):
        set_blend(library, table, along, across, blend)
        misfit = 0.1 * min(library.entries[table].error_bound, 1.0)
        misfit += abs(blend.along - along) + abs(blend.across - across)
        chart = library.charts[table]
        misfit += 0.0 if chart.offsets > 1 else 0.5
        unlike = abs(chart.half_length - car.half_length - car.radius)
        unlike += abs(min(chart.max_brake, chart.grip) - min(car.max_brake, car.grip))
        misfit += min(0.2 * unlike + 0.5 * ((chart.grip > 1e3) != (car.grip > 1e3)), 1.0)
        if misfit < least:
            best, least = table, misfit
    if best >= 0:
        set_blend(library, best, along, across, blend)
    return best >= 0


@kernel()
def gate_value(
    car: Car, library: Library, gate: Gate, state: State, timed: bool
) -> tuple[float, float]:
    """The best clearance left at a gate, by passing or by stopping short, and the minimal time.

    The time is 0 once the gate is no danger. Unless `timed`, it only tells that apart, as 0 or 1.
    """
    blend, (t, at, speed) = gate.blend, state
    chart = library.charts[blend.table]
    x, y, cos, sin = seen((gate.cos, gate.sin, gate.side), at)
    # The differences to the class's car move the tip and the edge instead.
    longer = car.half_length + car.radius - chart.half_length
    wider = car.half_width + car.radius - chart.half_width
    ahead, closing = gate.x + blend.along * t - x - longer, speed * cos - blend.along
    room = gate.edge + 0.5 * gate.bend * ahead * ahead - y - wider
    braking = acceleration_bound(car, speed)
    drift = max(speed * sin, 0.0) ** 2 / (2 * braking + 1e-9)
    at_edge = room + wider - extent(outline(car), (x, y, cos, sin), 0.0, 1.0) - drift
    scales = approach_scales(chart, blend.along, speed, max(cos, 0.0), sin)
    approach = approach_of(ahead, scales)
    if approach < -1 or (approach > 0 and closing <= 0):
        return at_edge, 0.0
    node = locate(chart, approach, speed, math.atan2(sin, cos))
    aside = y - gate.y - blend.across * t - wider
    value = min(value_at(library, blend, node, aside, room), at_edge)
    time = 1.0
    if timed:
        beyond = max(ahead - scales[0] - scales[2], 0.0) / max(closing, 1e-3)
        time = max(time_at(library, blend, node, value) + beyond, 1e-3)
    if blend.along > -0.01 and approach > 0:
        slowing = max(min(car.max_brake, car.grip), 1e-9)
        short = min(ahead - scales[0] - closing * closing / (2 * slowing), at_edge)
        short = min(short, gate.rest - x - longer - scales[0] - (speed * cos) ** 2 / (2 * slowing))
        if timed and short > 0:
            time = closing / slowing if value < 0 else min(time, closing / slowing)
        value = max(value, short)
    return value, time


@kernel()
def corridor_value(
    car: Car, library: Library, gates: np.ndarray, state: State, timed: bool
) -> tuple[float, float]:
    """The least value and the longest minimal time over the gates."""
    value, time = math.inf, 0.0
    for gate in gates:
        here = gate_value(car, library, gate, state, timed)
        value, time = min(value, here[0]), max(time, here[1])
    return value, time


@kernel()
def state_of(car: Car, point: Point) -> State:
    """Where the car will be once its actuators have caught up."""
    if not car.lag:
        return State(point.t, (point.x, point.y, point.cos, point.sin), point.speed)
    accel, course = max(point.accel, -point.speed / car.lag), point.yaw + point.slip
    x, y, yaw, speed = advance(point.x, point.y, course, point.speed, accel, point.turn, car.lag)
    return State(point.t + car.lag, (x, y, math.cos(yaw), math.sin(yaw)), speed)


@kernel()
def is_made_for(car: Car, speed: float, library: Library, gates: np.ndarray) -> bool:
    """Whether the gates' classes cover this speed, with a car that can do no more than this one."""
    for gate in gates:
        chart = library.charts[gate.blend.table]
        if speed > chart.speed_step * (chart.speeds - 1) or not (
            min(chart.max_brake, chart.grip) <= _ALIKE * min(car.max_brake, car.grip)
            and min(chart.max_accel, chart.grip) <= _ALIKE * min(car.max_accel, car.grip)
            and acceleration_bound(chart, speed) <= _ALIKE * acceleration_bound(car, speed)
            and yaw_rate_limit(chart, speed) <= _ALIKE * yaw_rate_limit(car, speed)
        ):
            return False
    return True
