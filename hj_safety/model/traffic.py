"""Which road users keep their distance, in a scene with `traffic: yielding`.

Whether something is behind the car, heads its way and is a road user at all can be read more than
one way. An escape may leave out only what yields on every reading, and a proof may count only what
yields on none.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import ALWAYS, NEVER, ON_ROUTE, placement_at, pose_at, stands
from hj_safety.model.distance import extent, outline
from hj_safety.model.vehicles.car import Car

_COS_45 = math.sqrt(0.5)


@kernel()
def assign_duties(
    car: Car, obstacles: np.ndarray, paths: np.ndarray, has_route: bool, things: np.ndarray
) -> None:
    """Set `yields` and `certain` of the things. All futures of an obstacle get the same."""
    half = car.half_width + car.radius
    for index, body in enumerate(obstacles):
        x, y, yaw = pose_at(body, paths, 0.0)
        later, at = pose_at(body, paths, 0.1), placement_at(body, paths, 0.0)
        dx, dy = later[0] - x, later[1] - y
        faces, moves = math.cos(yaw) > _COS_45, dx > abs(dy)
        own = 0.0 if body.is_hull else body.half_width + body.radius
        across = extent(outline(body), at, 0.0, 1.0)
        follows = max(abs(y), abs(at[1])) < half + min(own, across)
        if stands(body):
            # It may be a wall or a parked lorry, which keeps no distance from anything.
            surely = follows and at[0] + extent(outline(body), at, 1.0, 0.0) < 0
        else:
            surely = moves or dx == dy == 0
        if surely and faces and max(x, at[0]) < 0:
            things[index].yields = ALWAYS if follows else ON_ROUTE if has_route else NEVER
        near = has_route or min(abs(y), abs(at[1])) <= half + max(own, across)
        things[index].certain = not (near and (faces or moves) and min(x, at[0]) < 0)
    for way in (1, -1):
        for index in range(len(obstacles) - 1):
            first = index if way > 0 else len(obstacles) - 1 - index
            one, other = things[first], things[first + way]
            if one.owner == other.owner:
                other.yields = min(one.yields, other.yields)
                other.certain = min(one.certain, other.certain)
