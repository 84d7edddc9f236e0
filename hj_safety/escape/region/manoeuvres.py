"""The manoeuvres that are tried from a state, in *fans* of sixteen that are driven at once.

A fan is a float32 array with a column for each manoeuvre, whose rows are the fields of
`model/manoeuvre.py`: an offset and a pedal position for each of three phases, the times at which
the first two phases end, and the share of the grip that steering may take.
Offsets are to the left of where the car can react. With 0, the car only turns along the road.

All numbers here are tuning. They decide whether an escape is found, and never how much it keeps.
"""

import math
from typing import Any

import numpy as np

from hj_safety.escape.region.wide import WIDTH
from hj_safety.jit import kernel
from hj_safety.model.motion import clip, record_type

OFFSET, PEDAL, ENDS_AT, EFFORT, ROWS = 0, 3, 6, 8, 9
WAITING, PASSING, ENDING = range(3)  # the phases

# A gap between the obstacles that threaten the car, or beside them.
WAY = record_type(
    "value"  # the tables' estimate of the best clearance through it
    " side"  # 1 if it passes the threat on the left, and -1 on the right
    " low high"  # the offsets to that side between which the car's centre fits
    " slack"  # about how long a swerve into it can wait
    " passed_at"  # the time by which the threat is behind
)
Way = Any  # one record of the type WAY


def _steady(offset: float, pedal: float, effort: float) -> list[float]:
    return [*[offset] * 3, *[pedal] * 3, 0.0, 0.0, effort]


# These stop, keep to the road, and make room for whoever comes from behind or beside.
HOLD = 0
PLAIN = np.array(
    [
        _steady(0.0, 0.0, 1.0),  # HOLD
        *(_steady(0.0, -1.0, effort) for effort in (1.0, 0.6, 0.0)),
        *(_steady(0.0, pedal, 1.0) for pedal in (1.0, -0.3)),
        *(_steady(offset, -1.0, 0.7) for offset in (1.5, -1.5, 8.0, -8.0)),
        *(_steady(offset, 0.0, 1.0) for offset in (1.0, -1.0, 3.0, -3.0)),
        *(_steady(offset, -1.0, 0.3) for offset in (0.6, -0.6)),
    ],
    np.float32,
).T.copy()

_LEAST_KEPT = 0.1  # m from the sides of a way, at which a swerve aims
_LEAST_SLACK = 0.4  # s
_PUSHES = ((-1.0, 0.97), (-1.0, 0.8), (0.0, 1.0), (1.0, 0.95))  # pedal and effort
_WAITS = (0.22, 0.44, 0.66, 0.88)  # shares of a way's slack


@kernel()
def fill_swerves(way: Way, value: float, begins: float, fan: np.ndarray) -> None:
    """Into a way, to keep about `value`: three widths with each push, and four that wait first.

    A swerve eases off before its offset. So the wider ones aim beyond what they need, and are
    still at full lock when they meet the threat.
    """
    kept = max(value, _LEAST_KEPT)
    needed = way.low + kept
    beyond = needed + max(abs(needed), 1.0)
    narrow = min(needed, (way.low + way.high) / 2)
    wide, widest = min(beyond, way.high - kept), min(beyond + 2.0, way.high - 0.4 * kept)
    for column in range(WIDTH):
        group, variant = divmod(column, 4)
        waits = group == 3
        pedal, effort = _PUSHES[0 if waits else variant]
        offset = way.side * (narrow, wide, widest, wide)[group]
        fan[OFFSET + WAITING, column] = 0.0
        fan[OFFSET + PASSING, column] = fan[OFFSET + ENDING, column] = offset
        fan[PEDAL + WAITING, column] = fan[PEDAL + PASSING, column] = pedal
        fan[PEDAL + ENDING, column] = min(pedal, 0.0)
        wait = _WAITS[variant] * max(way.slack, _LEAST_SLACK) if waits else 0.0
        fan[ENDS_AT + WAITING, column] = begins + wait
        fan[ENDS_AT + PASSING, column] = way.passed_at
        fan[EFFORT, column] = effort


@kernel()
def _fill_copies(manoeuvre: np.ndarray, fan: np.ndarray) -> None:
    for row in range(ROWS):
        for column in range(WIDTH):
            fan[row, column] = manoeuvre[row]


# A change of offset, and a pedal position.
_ENDINGS = (
    *((0.0, pedal) for pedal in (-1.0, -0.3, 0.0, 1.0)),
    *((shift, 0.0) for shift in (1.0, -1.0, 3.0, -3.0)),
)


@kernel()
def fill_endings(manoeuvre: np.ndarray, begins: float, tightest_at: float, fan: np.ndarray) -> None:
    """Those that start as a manoeuvre does, and end otherwise from one of two times on."""
    passed_at = manoeuvre[ENDS_AT + PASSING]
    early = max(passed_at - 0.3 if passed_at > 0 else tightest_at - 2.0, begins + 0.3)
    late = max(early + 0.4, tightest_at - 1.3)
    _fill_copies(manoeuvre, fan)
    for column in range(WIDTH):
        is_late, ending = divmod(column, len(_ENDINGS))
        shift, pedal = _ENDINGS[ending]
        fan[OFFSET + ENDING, column] = manoeuvre[OFFSET + PASSING] + shift
        fan[PEDAL + ENDING, column] = pedal
        fan[ENDS_AT + PASSING, column] = late if is_late else early


# Changes of the offset, of the share of the grip that pushes forwards, and of the wait.
_NUDGES = (
    *((shift, 0.0, 0.0) for shift in (0.15, -0.15, 0.4, -0.4, 1.0, -1.0)),
    *((shift, push, 0.0) for shift in (0.0, 0.3, -0.3) for push in (0.25, -0.25)),
    *((0.0, 0.0, wait) for wait in (0.15, 0.3, 0.5, 0.7)),  # shares of the time that is left
)


@kernel()
def fill_neighbours(
    manoeuvre: np.ndarray, begins: float, tightest_at: float, fan: np.ndarray
) -> None:
    """Those that go a little wider or narrower than a manoeuvre, faster or slower, or later."""
    forwards = manoeuvre[PEDAL + PASSING] * math.sqrt(1 - manoeuvre[EFFORT] ** 2)
    steers_at = max(manoeuvre[ENDS_AT + WAITING], begins)
    _fill_copies(manoeuvre, fan)
    for column in range(WIDTH):
        shift, push, wait = _NUDGES[column]
        fan[OFFSET + PASSING, column] += shift
        fan[OFFSET + ENDING, column] += shift
        if push:
            share = clip(forwards + push, -0.98, 0.4)
            fan[EFFORT, column] = math.sqrt(1 - share**2)
            fan[PEDAL + WAITING, column] = fan[PEDAL + PASSING, column] = math.copysign(1.0, share)
        if wait:
            fan[OFFSET + WAITING, column] = 0.0
            fan[ENDS_AT + WAITING, column] = steers_at + wait * (tightest_at - begins)
