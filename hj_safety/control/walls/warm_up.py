"""Compiles or loads the kernels that only a car among walls needs."""

from functools import cache

import numpy as np

from hj_safety.control.command import Command
from hj_safety.control.guard import Guard
from hj_safety.control.guidance import ROAD, Guidance
from hj_safety.control.surroundings import FUTURE, SHAPE, TRACK_ROWS, Surroundings
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.startup.compiling import compile_ahead
from hj_safety.startup.features import WALLS


@cache
def warm_up_walls() -> None:
    compile_ahead(WALLS)
    vehicle, ego = Vehicle(), Ego(x=0, y=0, speed=10)
    empty = Surroundings(np.zeros(1, FUTURE), np.zeros(0, SHAPE), np.zeros((1, TRACK_ROWS, 4)))
    guidance = Guidance(0.0, 1.0, vehicle, surroundings=empty, names=(ROAD,), among_walls=True)
    guard = Guard(vehicle)
    guard.take(guidance._replace(trusts_driver=False))
    guard.rule(0.0, ego, Command(0.0, 0.0))
    guard.rule(0.1, ego, "no command")
