"""What a trajectory touches, when, and how hard."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import NOBODY, Body, doubt_at, pose_at
from hj_safety.model.clearance import WATCH, begin_watch
from hj_safety.model.distance import placement_of, swept_gap
from hj_safety.model.motion import POINT, Point, record_type
from hj_safety.model.vehicles import step
from hj_safety.model.world import World, time_to_close

# `time` is that of the first overlap at a sampled instant, which is therefore real, and `speed` the
# relative speed of the centres then. `grazed` is the first time at which one cannot be ruled out,
# with all doubt about the thing.
CONTACT = record_type("time speed grazed")
_INSTANTS = 10  # of a step


class Log(NamedTuple):
    contacts: np.ndarray  # for each thing
    watch: np.ndarray
    pair: np.ndarray  # two points within a step


def new_log(world: World) -> Log:
    contacts = np.empty(len(world.things), CONTACT)
    return Log(contacts, np.empty(len(world.bodies), WATCH), np.zeros(2, POINT))


def contacts_of(world: World, points: np.ndarray) -> np.ndarray:
    log = new_log(world)
    note_all(world, log, points)
    return log.contacts


@kernel()
def clear(world: World, log: Log) -> None:
    begin_watch(world, log.watch, NOBODY)
    for contact in log.contacts:
        contact.time, contact.speed, contact.grazed = math.inf, 0.0, math.inf


@kernel()
def note_all(world: World, log: Log, points: np.ndarray) -> None:
    clear(world, log)
    for k in range(len(points) - 1):
        note_step(world, log, points[k], points[k + 1])


@kernel()
def note_step(world: World, log: Log, point: Point, after: Point) -> bool:
    """Add one step to the log. Returns whether it came near enough to anything to change it."""
    ends, near = (placement_of(point), placement_of(after)), False
    stray = point.bend * (after.t - point.t) ** 2 / 8
    for index in range(len(world.bodies)):
        body, state = world.bodies[index], log.watch[index]
        if body.earliest > after.t:
            break
        if state.wake >= after.t or log.contacts[int(body.thing)].time <= point.t:
            continue
        times = min(point.t, state.frozen), min(after.t, state.frozen)
        less = stray + max(doubt_at(body, times[1]), 0.0)
        gap = swept_gap(world.car, ends, body, world.paths, times, less) - less
        if gap > 0:
            state.wake = after.t + time_to_close(world.car, after, body, gap)
        else:
            _look_closely(world, log, (point, after), body, state.frozen)
            near = True
    return near


@kernel()
def _look_closely(
    world: World, log: Log, ends: tuple[Point, Point], body: Body, frozen: float
) -> None:
    contact, dt = log.contacts[int(body.thing)], (ends[1].t - ends[0].t) / _INSTANTS
    log.pair[0] = log.pair[1] = ends[0]
    point, after = log.pair[0], log.pair[1]
    for _ in range(_INSTANTS + 1):
        here, t = placement_of(point), min(point.t, frozen)
        if swept_gap(world.car, (here, here), body, world.paths, (t, t), 0.0) < -1e-6 - body.blur:
            if point.t < contact.time:
                contact.time, contact.speed = point.t, _closing(world, point, body, frozen)
            contact.grazed = min(contact.grazed, point.t)
            return
        after.t = point.t + dt
        if after.t > ends[1].t + 1e-9:
            return
        step(world.car, point, after)
        swept, times = (here, placement_of(after)), (t, min(after.t, frozen))
        less = point.bend * dt * dt / 8 + max(doubt_at(body, times[1]), 0.0)
        if swept_gap(world.car, swept, body, world.paths, times, less) < less:
            contact.grazed = min(contact.grazed, point.t)
        point, after = after, point


@kernel()
def _closing(world: World, point: Point, body: Body, frozen: float) -> float:
    x0, y0, _ = pose_at(body, world.paths, min(point.t, frozen))
    x1, y1, _ = pose_at(body, world.paths, min(point.t + 1e-3, frozen))
    course = point.yaw + point.slip
    vx, vy = point.speed * math.cos(course), point.speed * math.sin(course)
    return math.hypot(vx - (x1 - x0) / 1e-3, vy - (y1 - y0) / 1e-3)
