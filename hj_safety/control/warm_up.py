"""Compiles or loads all the kernels that a takeover needs, so that its first cycle is quick."""

from functools import cache

import numpy as np

from hj_safety.control.command import Command
from hj_safety.control.course import point_at
from hj_safety.control.guard import Guard
from hj_safety.control.guidance import ROAD, Guidance
from hj_safety.control.planner import limits_of
from hj_safety.control.plans import age
from hj_safety.control.rollout import PLAN
from hj_safety.control.surroundings import FUTURE, SHAPE, TRACK_ROWS, Surroundings
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.startup.compiling import compile_ahead
from hj_safety.startup.features import GUARD


@cache
def warm_up() -> None:
    compile_ahead(GUARD)
    vehicle, ego = Vehicle(), Ego(x=0, y=0, speed=10)
    escape = np.array([[0.0, 0, 0, 0, 10, 0, 0], [0.1, 1, 0, 0, 10, 0, 0]])
    empty = Surroundings(np.zeros(1, FUTURE), np.zeros(0, SHAPE), np.zeros((1, TRACK_ROWS, 4)))
    told = Guidance(0.0, 1.0, vehicle, escape=escape)
    tested = told._replace(surroundings=empty, names=(ROAD,))
    guard, driving = Guard(vehicle), Command(0.0, 0.0)
    for guidance in (told, tested):
        guard.take(guidance)
        guard.rule(0.0, ego, "no command")
        guard.rule(0.1, "no state", driving)
        guard.rule(0.2, ego, driving)
    guard.take(tested._replace(reverse_speed=1.0))
    guard.rule(0.3, Ego(x=0, y=0, speed=0), Command(1.0, 0.0, reverse=True))
    guard.rule(0.4, ego, "no command")
    limits_of(tested, ego)

    # The firm stop after a silent monitor, a swerve's ageing, and an escape between its rows
    guard = Guard(vehicle)
    guard.take(tested)
    guard.rule(tested.expires + 0.1, ego, driving)
    age(np.zeros(1, PLAN)[0], 0.0)
    point_at(escape, 0.05)
