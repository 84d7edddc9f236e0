"""The safe region: the tables' margin over many positions of the car."""

import math

import numpy as np

from hj_safety.escape.driving import Task
from hj_safety.escape.escapes import Escapes
from hj_safety.escape.gates import State, corridor_value, state_of
from hj_safety.escape.lane import lane_position
from hj_safety.jit import kernel
from hj_safety.model.distance import swept_gap
from hj_safety.model.motion import Point
from hj_safety.model.world import FARTHEST
from hj_safety.tables.lookup import Library


def margins(escapes: Escapes, places: np.ndarray) -> np.ndarray:
    """At rows (x, y) in the car's frame; its yaw keeps its angle to the lane."""
    if escapes.estimates()[0] is None:
        return np.full(len(places), math.nan)
    best, start = np.full(len(places), -math.inf), escapes.held[escapes.problem.free]
    length = escapes.units.length
    for corridor in escapes.corridors:
        _raise(escapes.task, escapes.library, corridor.gates, start, places / length, best)
    return best * length


@kernel()
def _raise(
    task: Task,
    library: Library,
    gates: np.ndarray,
    start: Point,
    places: np.ndarray,
    best: np.ndarray,
) -> None:
    world = task.problem.world
    t, (ahead, aside, _, _), speed = state_of(world.car, start)
    here = lane_position(task.lane, 0.0, 0.0)[1]
    for k in range(len(places)):
        x, y = places[k, 0], places[k, 1]
        yaw = lane_position(task.lane, x, y)[1] - here
        cos, sin, value = math.cos(yaw), math.sin(yaw), FARTHEST
        now = x, y, cos, sin
        for body in world.bodies:
            value = min(
                value, swept_gap(world.car, (now, now), body, world.paths, (0.0, 0.0), value)
            )
        state = State(
            t, (x + ahead * cos - aside * sin, y + ahead * sin + aside * cos, cos, sin), speed
        )
        best[k] = max(
            best[k], min(value, corridor_value(world.car, library, gates, state, False)[0])
        )
