"""Seeded logs that end in a collision, and a slow twin of `last_brake`.

The twin shares no code with the product. It brakes along the recorded way, and asks Shapely.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from hj_safety.io.logs.log import Log, LoggedTrack
from hj_safety.model.roads import CurveRoad, Road, StraightRoad

BRAKE, JERK = 8.0, 30.0  # of the default car, in m/s² and m/s³
TWO_LANES = StraightRoad(y_min=-1.75, y_max=5.25)
_IMPACT = 6.0  # s, about
_TICK = 0.01  # s
_TIMES = np.arange(0, _IMPACT + 20, _TICK)

Motion = Callable[[np.ndarray], np.ndarray]  # from times to places x + iy


class Body(NamedTuple):
    motion: Motion
    length: float = 4.5
    width: float = 1.8
    yaw: float | None = None  # else along its motion
    kind: str = "car"


def track_of(name: str, body: Body, times: np.ndarray) -> LoggedTrack:
    places = body.motion(times)
    velocities = (body.motion(times + 1e-4) - body.motion(times - 1e-4)) / 2e-4
    yaws = np.unwrap(np.angle(velocities)) if body.yaw is None else np.full(len(times), body.yaw)
    return LoggedTrack(
        name,
        times,
        np.column_stack([places.real, places.imag, yaws]),
        np.column_stack([velocities.real, velocities.imag]),
        body.length,
        body.width,
        body.kind,  # type: ignore[arg-type]
    )


def log_of(
    car: Body, *others: Body, until: float, step: float = 0.1, road: Road | None = None
) -> Log:
    """The others are named "0", "1" and so on."""
    times = np.arange(round(until / step) + 1) * step
    tracks = tuple(track_of(str(k), it, times) for k, it in enumerate(others))
    return Log(track_of("car", car, times), tracks, ((0.0, road),))


def steady(start: complex, velocity: complex) -> Motion:
    return lambda t: start + velocity * t + 0j


def braking(start: complex, speed: float, at: float, rate: float) -> Motion:
    """Along x, from the time `at` until it stands."""

    def motion(t: np.ndarray) -> np.ndarray:
        since = np.clip(t - at, 0, speed / rate)
        return start + speed * (np.minimum(t, at) + since) - rate * since**2 / 2 + 0j

    return motion


class Case(NamedTuple):
    car: Body
    other: Body
    road: Road | None


def stationary(random: np.random.Generator) -> Case:
    speed = random.uniform(3, 40)
    target = steady(speed * _IMPACT + 4.5 + 1j * random.uniform(-0.8, 0.8), 0)
    size = random.choice([[4.5, 1.8], [3.6, 1.6], [12.0, 2.5]])
    return Case(Body(steady(0, speed), *size), Body(target, yaw=0.0), TWO_LANES)


def slower(random: np.random.Generator) -> Case:
    speed, closing = random.uniform(16, 36), random.uniform(2, 14)
    lead = steady(closing * _IMPACT + 4.5, speed - closing)
    return Case(Body(steady(0, speed)), Body(lead), TWO_LANES)


def braking_lead(random: np.random.Generator) -> Case:
    speed, gap, rate = random.uniform(12, 30), random.uniform(8, 30), random.uniform(3, 9)
    lead = braking(gap + 4.5, speed, 4.0, rate)
    return Case(Body(steady(0, speed)), Body(lead, yaw=0.0), TWO_LANES)


def braking_too_little(random: np.random.Generator) -> Case:
    speed, rate = random.uniform(14, 30), random.uniform(2, 5)
    car = braking(0, speed, _IMPACT - 1.5, rate)
    target = steady(car(np.array(_IMPACT)) + 4.5, 0)
    return Case(Body(car, yaw=0.0), Body(target, yaw=0.0), TWO_LANES)


def pedestrian(random: np.random.Generator) -> Case:
    speed, pace = random.uniform(5, 20), random.uniform(1, 3)
    start = speed * _IMPACT + 2.5 + 1j * (random.uniform(-0.6, 0.6) - pace * _IMPACT)
    walker = Body(steady(start, 1j * pace), 0.6, 0.5, kind="pedestrian")
    return Case(Body(steady(0, speed)), walker, TWO_LANES)


def crossing(random: np.random.Generator) -> Case:
    speed, other = random.uniform(6, 20, 2)
    start = speed * _IMPACT + random.uniform(0, 3) - 1j * other * _IMPACT
    return Case(Body(steady(0, speed)), Body(steady(start, 1j * other)), None)


def cut_in(random: np.random.Generator) -> Case:
    speed, closing, lasts = random.uniform(15, 30), random.uniform(3, 9), random.uniform(2, 3.5)
    begins = _IMPACT - lasts * random.uniform(0.6, 1.2)

    def motion(t: np.ndarray) -> np.ndarray:
        across = 1.75 * (1 + np.cos(math.pi * np.clip((t - begins) / lasts, 0, 1)))
        return closing * _IMPACT + 4.5 + (speed - closing) * t + 1j * across

    return Case(Body(steady(0, speed)), Body(motion), TWO_LANES)


def head_on(random: np.random.Generator) -> Case:
    speed, other = random.uniform(8, 25, 2)
    oncoming = steady((speed + other) * _IMPACT + 4.5, -other)
    return Case(Body(steady(0, speed)), Body(oncoming), TWO_LANES)


def in_a_bend(random: np.random.Generator) -> Case:
    speed = random.uniform(8, 25)
    radius = speed**2 / random.uniform(1, 3)
    angle = (speed * _IMPACT + 4.5) / radius
    car = Body(lambda t: radius * np.exp(1j * speed * t / radius))
    target = Body(steady(radius * np.exp(1j * angle), 0), yaw=angle + math.pi / 2)
    return Case(car, target, CurveRoad(r_inner=radius - 5.25, r_outer=radius + 1.75))


FAMILIES = (
    stationary,
    slower,
    braking_lead,
    braking_too_little,
    pedestrian,
    crossing,
    cut_in,
    head_on,
    in_a_bend,
)


class Collision(NamedTuple):
    case: Case
    log: Log
    time: float  # of the first contact, by the twin


def collision_of(family: Callable[[np.random.Generator], Case], seed: int) -> Collision:
    """Logs differ in their rates, and in how long they go on after the contact."""
    random = np.random.default_rng([seed, FAMILIES.index(family)])
    case = family(random)
    touches = _touches(case, _poses_of(case.car), _TIMES)
    assert touches.any()
    time = float(_TIMES[touches.argmax()])
    step, after = random.choice([0.01, 0.05, 0.1]), random.choice([0.1, 1.0, 8.0])
    log = log_of(case.car, case.other, until=time + after, step=step, road=case.road)
    return Collision(case, log, time)


def last_brake_of(collision: Collision) -> float | None:
    """In s before the contact, to within a tick. None if braking 5 s before is no help either."""
    too_late, early = round(collision.time / _TICK), round((collision.time - 5) / _TICK)
    if not _stops_clear(collision.case, early):
        return None
    while too_late - early > 1:
        middle = (early + too_late) // 2
        early, too_late = (
            (middle, too_late) if _stops_clear(collision.case, middle) else (early, middle)
        )
    return collision.time - early * _TICK


def _stops_clear(case: Case, tick: int) -> bool:
    poses = _poses_of(case.car)
    runs = np.r_[0, np.cumsum(np.hypot(*np.diff(poses[:, :2], axis=0).T))]
    speeds = np.gradient(runs, _TICK)
    since = _TIMES[tick:] - _TIMES[tick]
    accels = np.maximum(np.gradient(speeds, _TICK)[tick] - JERK * (since + _TICK / 2), -BRAKE)
    speeds = np.maximum(speeds[tick] + np.r_[0, np.cumsum(accels[:-1])] * _TICK, 0)
    braked = runs[tick] + np.r_[0, np.cumsum(speeds[:-1] + speeds[1:])] * _TICK / 2
    poses = np.column_stack([np.interp(braked, runs, it) for it in poses.T])
    return not _touches(case, poses, _TIMES[tick:]).any()


def _poses_of(body: Body, times: np.ndarray = _TIMES) -> np.ndarray:
    return track_of("", body, times).poses


def _touches(case: Case, poses: np.ndarray, times: np.ndarray) -> np.ndarray:
    others = _poses_of(case.other, times)
    near = np.hypot(*(poses - others)[:, :2].T) < case.car.length + case.other.length
    boxes = boxes_of(case.car, poses[near]), boxes_of(case.other, others[near])
    near[near] = shapely.intersects(*boxes)
    return near


def boxes_of(body: Body, poses: np.ndarray) -> np.ndarray:
    corners = (
        np.array([1, -1, -1, 1]) * body.length + np.array([1, 1, -1, -1]) * body.width * 1j
    ) / 2
    rings = poses[:, :1] + 1j * poses[:, 1:2] + np.exp(1j * poses[:, 2:]) * corners
    return shapely.polygons(np.stack([rings.real, rings.imag], axis=-1))
