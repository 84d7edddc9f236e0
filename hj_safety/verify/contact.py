"""What a trajectory touches, when, and how hard."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import BOX, Body
from hj_safety.model.body_motion import gap_work, pose_at, uncertainty_at
from hj_safety.model.budget import GAP, GLANCE, STEP, spend
from hj_safety.model.clearance import WATCH, begin_watch
from hj_safety.model.distance import placement_of, swept_gap
from hj_safety.model.motion import (
    POINT,
    SAME_TIME,
    Point,
    deviation_from_chord,
    record_type,
    step_deviation,
)
from hj_safety.model.vehicles.dispatch import step
from hj_safety.model.world import World, time_to_close

# What a trajectory does to one hazard. A time is in s, and infinite if there is none.
CONTACT = record_type(
    "time"  # of the first overlap at a sampled instant, which is therefore real
    " speed"  # m/s, of the two centres relative to each other then
    " grazed"  # the first time at which an overlap cannot be ruled out, with all uncertainty
)
_INSTANTS = 10  # at which a step is sampled, after its start; tuning
_OVERLAP = -1e-6  # m; a gap below this is no rounding error
_VELOCITY_STEP = 1e-3  # s, over which a body's velocity is measured


class Log(NamedTuple):
    """The contacts of a trajectory so far, with the memory that it takes to find them."""

    contacts: np.ndarray  # CONTACT, for each hazard
    watch: np.ndarray  # WATCH, for each body
    pair: np.ndarray  # two points within a step


def new_log(world: World) -> Log:
    """The memory for one world. `clear` must come before its first step."""
    contacts = np.empty(len(world.hazards), CONTACT)
    return Log(contacts, np.empty(len(world.bodies), WATCH), np.zeros(2, POINT))


def contacts_of(world: World, points: np.ndarray) -> np.ndarray:
    """A CONTACT for each hazard, of a trajectory from the car's start."""
    log = new_log(world)
    note_all(world, log, points)
    return log.contacts


@kernel()
def clear(world: World, log: Log) -> None:
    """Begin a new trajectory. Every body is watched, whether or not it has a duty to yield."""
    begin_watch(world, log.watch, True)
    for contact in log.contacts:
        contact.time = contact.grazed = math.inf
        contact.speed = 0.0


@kernel()
def note_all(world: World, log: Log, points: np.ndarray) -> None:
    """Make the log that of a whole trajectory."""
    clear(world, log)
    for k in range(len(points) - 1):
        note_step(world, log, points[k], points[k + 1])


@kernel()
def note_step(world: World, log: Log, point: Point, after: Point) -> bool:
    """Add one step to the log. Returns whether it came near enough to anything to change it.

    The step is sampled only against the bodies that its swept gap does not show it to clear.
    """
    ends = placement_of(point), placement_of(after)
    car_deviation = step_deviation(point, after)
    came_near = False
    work = STEP
    for index in range(len(world.bodies)):
        body = world.bodies[index]
        state = log.watch[index]
        if body.earliest > after.t:
            break  # The bodies are in that order.
        work += GLANCE
        if state.wake >= after.t or log.contacts[int(body.hazard)].time <= point.t:
            continue  # It is too far, or has been hit already.
        last_time = min(after.t, state.frozen)
        times = min(point.t, state.frozen), last_time
        allowance = car_deviation + max(uncertainty_at(body, last_time), 0.0)
        gap = swept_gap(world.car, ends, body, world.paths, times, allowance) - allowance
        of_a_gap = gap_work(body, world.paths, times[0], last_time)
        work += of_a_gap
        if gap > 0:
            state.wake = after.t + time_to_close(world.car, after, body, gap)
        else:
            spend(world.budget, _INSTANTS * (STEP + GAP) + of_a_gap)
            _sample_step(world, log, point, after.t, body, state.frozen)
            came_near = True
    spend(world.budget, work)
    return came_near


@kernel()
def _sample_step(
    world: World, log: Log, start: Point, end_time: float, body: Body, frozen: float
) -> None:
    """Drive a step again in parts, and log its first contact with one body.

    The body stands still from the time `frozen` on.
    """
    contact = log.contacts[int(body.hazard)]
    dt = (end_time - start.t) / _INSTANTS
    log.pair[0] = log.pair[1] = start
    point, after = log.pair[0], log.pair[1]
    for _ in range(_INSTANTS + 1):
        if _surely_overlaps(world, point, body, frozen):
            if point.t < contact.time:
                contact.time = point.t
                contact.speed = _impact_speed(world, point, body, frozen)
            contact.grazed = min(contact.grazed, point.t)
            return
        after.t = point.t + dt
        if after.t > end_time + SAME_TIME:
            return
        step(world.car, point, after)
        if _centre_crosses(body, point, after):
            if after.t < contact.time:
                contact.time = after.t
                contact.speed = _impact_speed(world, after, body, frozen)
            contact.grazed = min(contact.grazed, point.t)
            return
        if _may_touch(world, point, after, dt, body, frozen):
            contact.grazed = min(contact.grazed, point.t)
        point, after = after, point


@kernel(forceinline=True)
def _surely_overlaps(world: World, point: Point, body: Body, frozen: float) -> bool:
    """Whether the car is deeper in the body's prediction than its shape error could explain.

    At one instant the axes of both rectangles are tried, and one of them parts any two rectangles
    that do not overlap. For a disc, the axis between the nearest points does.
    """
    here = placement_of(point)
    t = min(point.t, frozen)
    gap = swept_gap(world.car, (here, here), body, world.paths, (t, t), 0.0)
    return gap < _OVERLAP - body.shape_error


@kernel(forceinline=True)
def _may_touch(
    world: World, point: Point, after: Point, dt: float, body: Body, frozen: float
) -> bool:
    """Whether the bound on the clearance over a part of a step, `dt` long, is below 0."""
    ends = placement_of(point), placement_of(after)
    last_time = min(after.t, frozen)
    times = min(point.t, frozen), last_time
    uncertainty = max(uncertainty_at(body, last_time), 0.0)
    allowance = deviation_from_chord(point.corner_accel, dt) + uncertainty
    return swept_gap(world.car, ends, body, world.paths, times, allowance) < allowance


@kernel()
def _centre_crosses(edge: Body, point: Point, after: Point) -> bool:
    """Whether the centre's chord crosses an edge of a road that applies to the centre.

    A point never overlaps an edge with no thickness, so no sampled instant would show it.
    """
    is_line = edge.shape == BOX and edge.half_width + edge.radius == 0
    if not (edge.centre_only and is_line):
        return False
    aside_before = (point.y - edge.y) * edge.cos - (point.x - edge.x) * edge.sin
    aside_after = (after.y - edge.y) * edge.cos - (after.x - edge.x) * edge.sin
    if aside_before * aside_after > 0 or aside_after == 0:
        return False
    share = aside_before / (aside_before - aside_after)
    x = point.x + share * (after.x - point.x)
    y = point.y + share * (after.y - point.y)
    return abs((x - edge.x) * edge.cos + (y - edge.y) * edge.sin) <= edge.half_length


@kernel()
def _impact_speed(world: World, point: Point, body: Body, frozen: float) -> float:
    """The speed of the car's centre relative to the body's origin, in m/s."""
    x0, y0, _ = pose_at(body, world.paths, min(point.t, frozen))
    x1, y1, _ = pose_at(body, world.paths, min(point.t + _VELOCITY_STEP, frozen))
    course = point.yaw + point.slip
    return math.hypot(
        point.speed * math.cos(course) - (x1 - x0) / _VELOCITY_STEP,
        point.speed * math.sin(course) - (y1 - y0) / _VELOCITY_STEP,
    )
