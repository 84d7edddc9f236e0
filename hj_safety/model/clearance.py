"""The clearance of a trajectory from all the bodies of a world, at every instant."""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import doubt_at
from hj_safety.model.distance import placement_of, swept_gap
from hj_safety.model.motion import Point, record_type
from hj_safety.model.scene import Scene
from hj_safety.model.world import World, build_world, time_to_close

# For each body during one trajectory: the time before which it is too far to matter, and the time
# from which it counts as standing where it then is.
WATCH = record_type("wake frozen")


@kernel()
def begin_watch(world: World, watch: np.ndarray, excused: int) -> None:
    """Bodies whose `yields` is at least `excused` never wake."""
    for index, it in enumerate(watch):
        it.wake = math.inf if world.bodies[index].yields >= excused else -math.inf
        it.frozen = math.inf


@kernel()
def step_clearance(
    world: World, watch: np.ndarray, point: Point, after: Point, ceiling: float
) -> tuple[float, int]:
    """A lower bound, at most `ceiling`, on the clearance during a step, and its body or -1.

    A body that is farther than the ceiling sleeps until the car, within its limits, could bring it
    that near. So the ceiling must not rise from step to step, and is at most the world's `sight`.
    """
    ends = placement_of(point), placement_of(after)
    stray = point.bend * (after.t - point.t) ** 2 / 8
    least, nearest = ceiling, -1
    for index in range(len(world.bodies)):
        body, state = world.bodies[index], watch[index]
        if body.earliest > after.t:
            break
        if state.wake >= after.t:
            continue
        times = min(point.t, state.frozen), min(after.t, state.frozen)
        less = stray + doubt_at(body, times[1])
        gap = swept_gap(world.car, ends, body, world.paths, times, ceiling + less) - less
        if gap > ceiling:
            state.wake = after.t + time_to_close(world.car, after, body, gap - ceiling)
        elif not gap >= least:
            least, nearest = (gap if gap == gap else -math.inf), index
    return least, nearest


@kernel()
def path_clearance(
    world: World, watch: np.ndarray, points: np.ndarray, ceiling: float, give_up: float
) -> tuple[float, int, int]:
    """The same for a trajectory, with the step that set it. It stops once it falls to `give_up`."""
    least, nearest, when = ceiling, -1, -1
    for k in range(len(points) - 1):
        least, body = step_clearance(world, watch, points[k], points[k + 1], least)
        if body >= 0:
            nearest, when = body, k
        if least <= give_up:
            break
    return least, nearest, when


def clearance_now(scene: Scene) -> float:
    """The distance from the car to the nearest obstacle or road edge; negative in an overlap."""
    return float(build_world(scene).things["gap"].min())
