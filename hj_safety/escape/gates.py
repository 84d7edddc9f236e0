"""Matches obstacles to classes, to guide an escape.

A *gate* is one corner of an obstacle with the side to pass it on and the room there: one instance
of a class's problem. Gates only guide, so they round freely, and mostly to the harder side.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.body_motion import Placement
from hj_safety.model.distance import extent, outline
from hj_safety.model.motion import Point
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.point import acceleration_bound, advance, yaw_rate_limit
from hj_safety.tables.chart import approach_of, approach_scales
from hj_safety.tables.lookup import BLEND, Blend, Library, locate, set_blend, time_at, value_at

# Its *tip* is the corner. All is in the gate's view, in which the car passes on the side of +y.
GATE = np.dtype(
    [
        ("blend", BLEND),  # the class, and the tip's velocity
        ("cos", float),  # the view
        ("sin", float),
        ("side", float),
        ("x", float),  # the tip, taken back to t = 0 at that velocity
        ("y", float),
        ("edge", float),  # the y of what bounds the room beside the tip
        ("curvature", float),  # of that edge
        ("rest", float),  # the x that a slowing tip does not get past
    ]
)
Gate = Any  # one record of the type GATE

# All of these are tuning.
_ALIKE = 1.03  # times the car's limits, which a class's car may have and still be made for it
_WORST_MISFIT = 5.0  # of a class that is still used; 1 m/s of the tip's velocity counts as 1
_NO_FRICTION_CIRCLE = 1e3  # m/s²; a greater grip never binds
_ONCOMING = -0.01  # m/s; it is no use to stop short of a tip that comes nearer faster than this

# The world as a class sees it: cos and sin of the heading taken as x, and the side taken as +y.
View = tuple[float, float, float]


class State(NamedTuple):
    """Of the point car that the tables are about."""

    t: float
    at: Placement
    speed: float


class GateValue(NamedTuple):
    """What the tables say of a state."""

    clearance: float  # m; the best that can be kept
    time: float  # s; the least until it is out of danger, and 0 if it is already


@kernel()
def seen(view: View, at: Placement) -> Placement:
    """A placement in the world, as it is in a view."""
    view_cos, view_sin, side = view
    x, y, cos, sin = at
    return (
        x * view_cos + y * view_sin,
        side * (y * view_cos - x * view_sin),
        cos * view_cos + sin * view_sin,
        side * (sin * view_cos - cos * view_sin),
    )


@kernel(forceinline=True)
def _car_misfit(car: Car, chart: Any) -> float:
    """From 0 to 1: how unlike a class's car is in length, braking and kind of grip."""
    difference = abs(chart.half_length - car.half_length - car.radius)
    difference += abs(min(chart.max_brake, chart.grip) - min(car.max_brake, car.grip))
    other_grip = (chart.grip > _NO_FRICTION_CIRCLE) != (car.grip > _NO_FRICTION_CIRCLE)
    return min(0.2 * difference + (0.5 if other_grip else 0.0), 1.0)


@kernel(forceinline=True)
def _coarseness(chart: Any) -> float:
    """The widths of a cell of a class's grid in approach, speed and heading, added up.

    It decides between classes that both cover a gate. Their measured errors do not, since an
    answer must be the same before and after those are measured.
    """
    return chart.lookahead / chart.before + 1 / (chart.speeds - 1) + 1 / (chart.headings - 1)


@kernel()
def nearest_class(car: Car, library: Library, along: float, across: float, blend: Blend) -> bool:
    """Set the blend to the class that best covers a car and a velocity. False if none is near."""
    best = -1
    least_misfit = _WORST_MISFIT
    for table in range(len(library.entries)):
        set_blend(library, table, along, across, blend)
        chart = library.charts[table]
        misfit = 0.1 * min(_coarseness(chart), 1.0)
        misfit += abs(blend.along - along) + abs(blend.across - across)
        misfit += 0.0 if chart.offsets > 1 else 0.5
        misfit += _car_misfit(car, chart)
        if misfit < least_misfit:
            best = table
            least_misfit = misfit
    if best >= 0:
        set_blend(library, best, along, across, blend)
    return best >= 0


@kernel()
def gate_value(car: Car, library: Library, gate: Gate, state: State, timed: bool) -> GateValue:
    """The best clearance left at a gate, by passing or by stopping short, and the minimal time.

    The time is 0 once the gate is no danger. Unless `timed`, it only tells that apart, as 0 or 1.

    1. Find the clearance from the edge, once the car has stopped drifting towards it.
    2. If the tip is still a danger, read the clearance of passing it from the tables.
    3. Take that of stopping short of it, if that is more.
    """
    blend = gate.blend
    chart = library.charts[blend.table]
    t, at, speed = state
    x, y, cos, sin = seen((gate.cos, gate.sin, gate.side), at)
    # The differences to the class's car move the tip and the edge instead.
    longer = car.half_length + car.radius - chart.half_length
    wider = car.half_width + car.radius - chart.half_width
    ahead = gate.x + blend.along * t - x - longer
    closing_speed = speed * cos - blend.along
    room = gate.edge + 0.5 * gate.curvature * ahead * ahead - y - wider

    drift = max(speed * sin, 0.0) ** 2 / (2 * acceleration_bound(car, speed) + 1e-9)
    at_edge = room + wider - extent(outline(car), (x, y, cos, sin), 0.0, 1.0) - drift

    scales = approach_scales(chart, blend.along, speed, max(cos, 0.0), sin)
    approach = approach_of(ahead, scales)
    has_passed = approach < -1
    falls_back = approach > 0 and closing_speed <= 0
    if has_passed or falls_back:
        return GateValue(clearance=at_edge, time=0.0)
    to_nose, _, table_length = scales
    node = locate(chart, approach, speed, math.atan2(sin, cos))
    aside = y - gate.y - blend.across * t - wider
    passing = min(value_at(library, blend, node, aside, room), at_edge)
    time = 1.0
    if timed:
        until_in_table = max(ahead - to_nose - table_length, 0.0) / max(closing_speed, 1e-3)
        time = max(time_at(library, blend, node, passing) + until_in_table, 1e-3)
    if not (blend.along > _ONCOMING and approach > 0):
        return GateValue(clearance=passing, time=time)

    brake = max(min(car.max_brake, car.grip), 1e-9)
    behind_tip = ahead - to_nose - closing_speed * closing_speed / (2 * brake)
    behind_rest = gate.rest - x - longer - to_nose - (speed * cos) ** 2 / (2 * brake)
    stopping = min(behind_tip, at_edge, behind_rest)
    if timed and stopping > 0:
        braking_time = closing_speed / brake
        time = braking_time if passing < 0 else min(time, braking_time)
    return GateValue(clearance=max(passing, stopping), time=time)


@kernel()
def corridor_value(
    car: Car, library: Library, gates: np.ndarray, state: State, timed: bool
) -> GateValue:
    """The least clearance and the longest minimal time over the gates."""
    clearance = math.inf
    time = 0.0
    for gate in gates:
        value = gate_value(car, library, gate, state, timed)
        clearance = min(clearance, value.clearance)
        time = max(time, value.time)
    return GateValue(clearance=clearance, time=time)


@kernel()
def state_of(car: Car, point: Point) -> State:
    """Where the car will be once its actuators have caught up."""
    if not car.lag:
        return State(point.t, (point.x, point.y, point.cos, point.sin), point.speed)
    accel = max(point.accel, -point.speed / car.lag)
    course = point.yaw + point.slip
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
