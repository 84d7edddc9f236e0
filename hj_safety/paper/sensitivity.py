"""How a scene's safe region shrinks as the motion of its obstacles becomes less certain."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.escape.worst_case import not_covered, worst_case_margins
from hj_safety.model.scene import Others, Scene
from hj_safety.tables.game.lookup import Games

BOUNDS = (0.0, 2.0, 4.0, 6.0, 8.0, 10.0)  # m/s²


class Region(NamedTuple):
    """The starts from which the car stays clear, at the scene's yaw and speed."""

    bound: float  # m/s², on the obstacles' braking, acceleration and swerving alike
    margin: np.ndarray  # m, over [y, x]; NaN off the road
    area: float  # m²
    own_margin: float  # m, at the scene's own start


def shrinking_regions(
    scene: Scene, games: Games, x: np.ndarray, y: np.ndarray, bounds: Sequence[float] = BOUNDS
) -> list[Region]:
    """On the mesh of these evenly spaced x and y. Raises InputError if a bound is not covered."""
    ego, regions = scene.ego, []
    states = np.stack(np.broadcast_arrays(x, y[:, None], ego.yaw, ego.speed), -1)
    for bound in bounds:
        others = Others(max_brake=bound, max_accel=bound, max_swerve=bound)
        uncertain = scene.model_copy(update={"others": others})
        if cause := not_covered(uncertain, games):
            raise InputError(f"no sensitivity study: {cause}")
        margins = worst_case_margins(uncertain, games, states).reshape(len(y), len(x))
        area = float((margins > 0).sum() * (x[1] - x[0]) * (y[1] - y[0]))
        own_state = np.array([[ego.x, ego.y, ego.yaw, ego.speed]])
        own_margin = float(worst_case_margins(uncertain, games, own_state)[0])
        regions.append(Region(bound, margins, area, own_margin))
    return regions
