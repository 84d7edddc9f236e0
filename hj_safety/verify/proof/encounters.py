"""Where each body is at each instant at which the car may touch it, in the start frame.

Leaving an encounter out only makes the problem easier. So neither the test of what is within reach
nor the limit on their number can make a false proof.
"""

import math
from typing import Any

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import BODY, BOX, Body
from hj_safety.model.body_motion import Placement, placement_at
from hj_safety.model.budget import GAP, spend
from hj_safety.model.distance import side_gap
from hj_safety.model.motion import Point
from hj_safety.model.world import World
from hj_safety.verify.proof.cases import inscribed_radius

# `body` is a copy whose x, y, cos and sin are those at the instant, in the start frame.
ENCOUNTER = np.dtype([("instant", np.int64), ("body", BODY)])
Encounter = Any  # one record of the type ENCOUNTER

# Placements are rounded, so that a scene gets the same cases wherever it lies on the map. That
# moves a body by far less than the slack by which `branching.py` draws in each keep-out polygon.
_POSITION_STEP = 1e-4  # of the car's inscribed radius
_HEADING_STEP = 2.0**-44  # of a cosine or sine; under 0.1 µm at 1000 km from a body's centre


@kernel()
def in_start_frame(start: Point, body: Body, paths: np.ndarray, t: float) -> Placement:
    """Where a body is at time t, seen from the car's centre at `start` along its course."""
    x, y, body_cos, body_sin = placement_at(body, paths, t)
    course = start.yaw + start.slip
    cos, sin = math.cos(course), math.sin(course)
    dx, dy = x - start.x, y - start.y
    return (
        dx * cos + dy * sin,
        dy * cos - dx * sin,
        body_cos * cos + body_sin * sin,
        body_sin * cos - body_cos * sin,
    )


@kernel()
def fill_encounters(
    world: World,
    start: Point,
    counted: np.ndarray,
    times: np.ndarray,
    strides: np.ndarray,
    encounters: np.ndarray,
) -> int:
    """Fill in those of the hazards marked in `counted`, instant by instant. Returns how many."""
    position_step = _POSITION_STEP * inscribed_radius(world.car)
    count = 0
    for instant in range(1, len(times)):
        t = times[instant]
        coasted_x = start.speed * (t - start.t)
        footprint_reach = strides[instant].from_coasting + world.car.reach + world.car.radius
        for body in world.bodies:
            if body.earliest > t or count == len(encounters):
                break
            if not counted[int(body.hazard)]:
                continue
            spend(world.budget, GAP)
            # The next free record is filled in, and is kept only if the body is within reach.
            encounter = encounters[count]
            encounter.instant = instant
            encounter.body = body
            placed = encounter.body
            x, y, cos, sin = in_start_frame(start, body, world.paths, t)
            placed.x = _rounded(x, position_step)
            placed.y = _rounded(y, position_step)
            placed.cos = _rounded(cos, _HEADING_STEP)
            placed.sin = _rounded(sin, _HEADING_STEP)
            if distance_to(placed, coasted_x, 0.0) < footprint_reach:
                count += 1
    return count


@kernel()
def _rounded(value: float, step: float) -> float:
    """The nearest multiple of `step`."""
    return np.rint(value / step) * step


@kernel(forceinline=True)
def distance_to(body: Body, x: float, y: float) -> float:
    """From a point to an encounter's body, in m. It is at most 0 inside."""
    if body.shape != BOX:
        return side_gap((0.0, 0.0, 0.0), (x, y, 1.0, 0.0), body)
    dx, dy = x - body.x, y - body.y
    along = max(abs(dx * body.cos + dy * body.sin) - body.half_length, 0.0)
    across = max(abs(dy * body.cos - dx * body.sin) - body.half_width, 0.0)
    return math.sqrt(along * along + across * across) - body.radius
