"""Which obstacles can matter to no answer about a car, so that a scene may do without them.

1. No answer examines anything after the time T of `longest_look`.
2. Until T, all of the car stays in a disc around its start, even at full throttle.
3. A clearance counts only up to FARTHEST beyond the safety margin.

So an obstacle is out of reach if each of its futures stays that far outside the disc until T, with
all its uncertainty. An escape from the other obstacles then clears it too. A proof without it holds
with it, since more obstacles only make a scene harder.

This says nothing of another state of the car, or of a road user who leaves its prediction.
"""

import math
from collections.abc import Sequence

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import Body, future_counts, obstacle_bodies
from hj_safety.model.body_motion import pose_at, uncertainty_at
from hj_safety.model.motion import clip
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.scene import Scene
from hj_safety.model.world import ego_frame
from hj_safety.verify.problem import longest_look
from hj_safety.verify.tolerance import sight_by


def range_of(scene: Scene) -> float:
    """From the car's centre to beyond all that can matter, in m. It may be infinite."""
    until = longest_look(scene)
    return sight_by(scene, until) if until < math.inf else math.inf


def out_of_reach(
    scene: Scene, obstacles: Sequence[Obstacle], age: float = 0.0, spare: float = 0.0
) -> np.ndarray:
    """Marks those that are out of the reach of the scene's car, by `spare` metres more.

    The obstacles are described as they were `age` ≥ 0 seconds before the scene.
    """
    distance = range_of(scene) + spare
    if distance == math.inf or not obstacles:
        return np.zeros(len(obstacles), bool)
    bodies, paths = obstacle_bodies(obstacles, ego_frame(scene))
    nearest = np.empty(len(bodies))
    _fill_nearest(bodies, paths, age + longest_look(scene), nearest)
    first_futures = np.cumsum([0, *future_counts(obstacles)[:-1]])
    return np.minimum.reduceat(nearest, first_futures) > distance


@kernel()
def _fill_nearest(bodies: np.ndarray, paths: np.ndarray, until: float, nearest: np.ndarray) -> None:
    """For each body, a lower bound in m on its distance from the origin, from t = 0 until then."""
    for index, body in enumerate(bodies):
        if body.path_end > 0:
            of_its_centre = _nearest_on_path(body, paths, until)
        else:
            travel = (abs(body.speed) + abs(body.accel) * until / 2) * until
            of_its_centre = math.hypot(body.x, body.y) - travel
        nearest[index] = of_its_centre - body.reach - body.radius - uncertainty_at(body, until)


@kernel()
def _nearest_on_path(body: Body, paths: np.ndarray, until: float) -> float:
    """The body moves in straight legs, from where it is at t = 0 through its rows."""
    x, y, _ = pose_at(body, paths, 0.0)
    least = math.inf
    for row in paths[int(body.path_begin) : int(body.path_end)]:
        if 0 < row.t < until:
            least = min(least, _squared_to_leg(x, y, row.x, row.y))
            x, y = row.x, row.y
    last_x, last_y, _ = pose_at(body, paths, until)
    return math.sqrt(min(least, _squared_to_leg(x, y, last_x, last_y)))


@kernel(forceinline=True)
def _squared_to_leg(x: float, y: float, next_x: float, next_y: float) -> float:
    """The square of the distance from the origin to a line segment."""
    dx, dy = next_x - x, next_y - y
    share = clip(-(x * dx + y * dy) / max(dx * dx + dy * dy, 1e-18), 0.0, 1.0)
    return (x + share * dx) ** 2 + (y + share * dy) ** 2
