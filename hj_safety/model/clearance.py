"""The clearance of a trajectory from all the bodies of a world, at every instant."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.body_motion import gap_work, uncertainty_at
from hj_safety.model.budget import GLANCE, STEP, spend
from hj_safety.model.distance import placement_of, swept_gap
from hj_safety.model.motion import Point, record_type, step_deviation
from hj_safety.model.scene import Scene
from hj_safety.model.world import World, build_world, time_to_close

# What is remembered of each body during one trajectory.
WATCH = record_type(
    "wake"  # the time until which it is too far to matter, and *sleeps*
    " frozen"  # the time from which it counts as standing where it then is
)
_NONE = -1  # in place of the index of a body or of a step


class StepClearance(NamedTuple):
    """The outcome of `step_clearance`."""

    clearance: float  # m
    body: int  # the index of the nearest, or -1 if none is nearer than the ceiling


class PathClearance(NamedTuple):
    """The outcome of `path_clearance`."""

    clearance: float  # m
    body: int  # the index of the nearest, or -1 if none is nearer than the ceiling
    step: int  # in which that body is nearest, or -1


@kernel()
def begin_watch(world: World, watch: np.ndarray, with_duties: bool) -> None:
    """Bodies that have a duty to yield never wake, unless they are watched `with_duties` too."""
    spend(world.budget, GLANCE * len(watch))
    for index, state in enumerate(watch):
        is_watched = with_duties or not world.bodies[index].duty
        state.wake = -math.inf if is_watched else math.inf
        state.frozen = math.inf


@kernel()
def step_clearance(
    world: World, watch: np.ndarray, point: Point, after: Point, ceiling: float
) -> StepClearance:
    """A lower bound, at most `ceiling`, on the clearance from all bodies throughout a step.

    It is the swept gap, less the car's deviation from its chords and the body's uncertainty.

    A body that is farther than the ceiling sleeps until the car, within its limits, could bring it
    that near. So the ceiling must not rise from step to step, and is at most the world's `sight`.
    """
    ends = placement_of(point), placement_of(after)
    car_deviation = step_deviation(point, after)
    least = ceiling
    nearest = _NONE
    work = STEP
    for index in range(len(world.bodies)):
        body = world.bodies[index]
        state = watch[index]
        if body.earliest > after.t:
            break  # The bodies are in that order.
        work += GLANCE
        if state.wake >= after.t:
            continue
        first_time = min(point.t, state.frozen)
        last_time = min(after.t, state.frozen)
        allowance = car_deviation + uncertainty_at(body, last_time)
        times = first_time, last_time
        work += gap_work(body, world.paths, first_time, last_time)
        gap = swept_gap(world.car, ends, body, world.paths, times, ceiling + allowance) - allowance
        if gap > ceiling:
            state.wake = after.t + time_to_close(world.car, after, body, gap - ceiling)
        elif not gap >= least:  # So written that a NaN counts as a collision.
            least = -math.inf if math.isnan(gap) else gap
            nearest = index
    spend(world.budget, work)
    return StepClearance(clearance=least, body=nearest)


@kernel()
def path_clearance(
    world: World, watch: np.ndarray, points: np.ndarray, ceiling: float, give_up: float
) -> PathClearance:
    """The same for a whole trajectory. It stops early once the clearance falls to `give_up`."""
    least = ceiling
    nearest = nearest_step = _NONE
    for k in range(len(points) - 1):
        least, body = step_clearance(world, watch, points[k], points[k + 1], least)
        if body != _NONE:
            nearest = body
            nearest_step = k
        if least <= give_up:
            break
    return PathClearance(clearance=least, body=nearest, step=nearest_step)


def clearance_now(scene: Scene) -> float:
    """The distance from the car to the nearest obstacle or road edge; negative in an overlap."""
    return float(build_world(scene).hazards["gap"].min())
