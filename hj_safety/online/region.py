"""The safe region: the tables' margin over many positions of the car."""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.clearance import swept_gap
from hj_safety.model.motion import SPEED, T, X, Y
from hj_safety.online.certificate import FARTHEST
from hj_safety.online.escapes import Escapes
from hj_safety.online.gates import gate_value
from hj_safety.online.lane import lane_position
from hj_safety.online.problem import Problem
from hj_safety.tables.lookup import Library


def margins(escapes: Escapes, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """At positions in the car's frame; its yaw keeps its angle to the lane."""
    best = np.full(len(x), -math.inf if escapes.corridors else math.nan)
    start = escapes.held[escapes.problem.free]
    for corridor in escapes.corridors:
        _raise(escapes.problem, escapes.library, corridor.gates, start, x, y, best)
    return best


@kernel()
def _raise(
    problem: Problem,
    library: Library,
    gates: np.ndarray,
    start: np.ndarray,
    xs: np.ndarray,
    ys: np.ndarray,
    best: np.ndarray,
) -> None:
    t, speed = start[T], start[SPEED]
    for k in range(len(xs)):
        yaw = lane_position(problem.lane, xs[k], ys[k])[1] - problem.lane[0, 2]
        cos, sin, value = math.cos(yaw), math.sin(yaw), FARTHEST
        now = (xs[k], ys[k], cos, sin)
        for index in range(len(problem.world.bodies)):
            value = min(value, swept_gap(problem.world, index, (now, now), 0.0, 0.0, value))
        x, y = xs[k] + start[X] * cos - start[Y] * sin, ys[k] + start[X] * sin + start[Y] * cos
        for index in range(len(gates)):
            at_gate = gate_value(problem, library, gates[index], t, (x, y, cos, sin), speed, False)
            value = min(value, at_gate[0])
        best[k] = max(best[k], value)
