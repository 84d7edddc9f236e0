"""The plans that the guard chooses among. All end at rest.

The *sure* ones keep to the driver's own course: they stop on it, or drive on for a while first.
The rest are swerves, and are tried only when no sure one works.
"""

import math
from itertools import product

import numpy as np

from hj_safety.control.late_car import LateCar, speed_unit, steady_curvature
from hj_safety.control.rollout import PLAN, Plan
from hj_safety.jit import kernel
from hj_safety.model.line import project
from hj_safety.model.motion import ACCEL, SPEED, Point, T, clip

# The guard's lines: the route or the lane, the road's own line, the monitor's escape, and the line
# of a swerve that is under way.
COURSE, ROAD, OFFER, KEPT = range(4)

_HERE = math.nan  # as an offset
_GENTLY = 0.6  # the effort of a sure plan
_MOVING_OFF, _MOVED_OFF = 1.0, 6.0  # m/s² with which a slow car may drive on, up to so many m/s
_UNBRAKED = 0.4  # m of penalty for a swerve without brakes, which is worse if it fails
_NO_RESERVE = 1.0  # m for the monitor's escape as it is, which may be at the car's limits
_OTHER_SIDE = 0.8  # m for one against the side of the monitor's escape, which knows the lanes
_SIDESTEP = 0.5  # m, from which that escape has a side
_PEDALS = -1.0, -0.4, 0.0  # of a swerve
_OFFER_PHASES = 0.8, 1.7  # s


def _plan(
    line: int,
    offsets: tuple[float, float] = (_HERE, _HERE),
    pedals: tuple[float, float] = (-1.0, -1.0),
    durations: tuple[float, float] = (0.0, 0.0),
    effort: float = _GENTLY,
    swerve: bool = False,
    sharing: bool = False,
) -> tuple:
    """With the first two phases. The last keeps the second's offset, and brakes."""
    manoeuvre = (*offsets, offsets[1]), (*pedals, -1.0), durations, effort, sharing
    return *manoeuvre, line, 0.0, swerve, 0.0, 0.0


def _driving_on(line: int, offset: float, seconds: float) -> tuple:
    return _plan(line, (offset, offset), (0.0, 0.0), (seconds, 0.0))


def _swerves() -> list[tuple]:
    """From the mildest on. One that *dashes* first steers at its limit for so many seconds."""
    moves = (1.0, 0.0), (2.0, 0.0), (2.8, 0.0), (3.6, 0.0), (1.5, 0.4), (3.2, 0.6), (5.5, 1.0)
    plans = []
    for pedal in (*_PEDALS, 1.0):
        pedals = pedal, pedal
        if pedal not in (-1, 0):
            plans.append(_plan(COURSE, (0.0, 0.0), pedals, (0.0, 2.5), swerve=True))
        for (offset, dashes), side in product(moves, (1, -1)):
            offsets = side * (10.0 if dashes else offset), side * offset
            plans.append(_plan(COURSE, offsets, pedals, (dashes, 2.5 - dashes), 1.0, True))
    # To give up an overtake, the car drops back before it changes lane.
    for brakes_for, side in product((1.0, 1.8), (1, -1)):
        plans.append(_plan(COURSE, (0.0, 3.4 * side), (-0.8, 0.0), (brakes_for, 3.0), 0.8, True))
    return plans


# Lengths and times are for the default car. The first is the yardstick: braking in the lane.
_SURE = [
    _plan(COURSE, (0.0, 0.0)),
    _plan(COURSE),
    _plan(ROAD),
    _plan(COURSE, effort=0.0),
    *(_driving_on(COURSE, 0.0, seconds) for seconds in (1.2, 2.5, 4.5)),
    _driving_on(ROAD, _HERE, 2.5),
]
YARDSTICK, STOP_AS_STEERED, STOPS, SURE = 0, 3, 4, len(_SURE)
# Then come two stops with all grip on the brakes, and the committed plan with full brakes.
# After those is the monitor's escape: along its line with each of the pedals, and as it is.
_BRAKES_FIRST = [_plan(COURSE, (it, it), sharing=True) for it in (0.0, _HERE)]
BRAKED = SURE + len(_BRAKES_FIRST)
OFFERED = BRAKED + 1 + len(_PEDALS)
_FIRST_SWERVE = OFFERED + 1
_OFFERS = [_plan(OFFER, (0.0, 0.0), (it, it), _OFFER_PHASES, 1.0, True) for it in (*_PEDALS, 0.0)]
_MENU = np.array(
    [*_SURE, *_BRAKES_FIRST, _SURE[0], *_OFFERS, *_swerves(), _SURE[0]], PLAN
)  # The last is the committed plan.
_NUMBERS = _MENU.view(float).reshape(len(_MENU), -1)


def keeping_the_lane() -> Plan:
    """At a steady speed, for ever."""
    return np.array([_driving_on(COURSE, 0.0, math.inf)], PLAN)[0]


def menu_for(
    car: LateCar, course: np.ndarray, state: Point, offer: np.ndarray, replays: bool
) -> np.ndarray:
    """For a car in that state beside its course. `offer` is the monitor's escape, or empty.

    Unless the guard `replays` that, it follows only its line and its mean pedals, with reserves.
    """
    plans = _NUMBERS.copy().view(PLAN)[:, 0]
    side = 0.0
    if len(offer):
        _fit_pedals(car, offer, plans[OFFERED])
        plans[OFFERED]["replays"] = replays
        lefts = [project(course, x, y).left for x, y in offer[::5, 1:3].tolist()]
        sidestep = max(lefts) + min(lefts) - 2 * lefts[0]
        side = math.copysign(abs(sidestep) > _SIDESTEP * car["size"], sidestep)
    _scale(car, course, state, side, plans)
    return plans


def _fit_pedals(car: LateCar, offer: np.ndarray, plan: Plan) -> None:
    """The mean of an escape's pedal in each phase from when it begins to act, to rank it by."""
    acting = np.flatnonzero(offer[:, ACCEL] != offer[0, ACCEL])
    durations = np.array(_OFFER_PHASES) * car["tick"]
    times = offer[max(acting[0] - 1, 0) if len(acting) else 0, T] + np.r_[0, durations.cumsum()]
    accels = np.diff(np.interp(times, offer[:, T], offer[:, SPEED])) / durations
    limits = np.where(accels > 0, car["max_accel"], min(car["max_brake"], car["grip"]))
    plan["pedal"][:2] = np.clip(accels / (limits + 1e-9), -1, 1)


@kernel()
def _scale(car: LateCar, course: np.ndarray, state: Point, side: float, plans: np.ndarray) -> None:
    """To the car's size and place. `side` is that of the monitor's escape: 1 for left, or 0."""
    left = project(course, state.x, state.y).left
    for index, plan in enumerate(plans):
        for phase in range(2):
            plan.duration[phase] *= car.tick
        plan.penalty = plan.swerve * _UNBRAKED * car.size * (1 + plan.pedal[0])
        plan.penalty += plan.replays * _NO_RESERVE * car.size
        if _FIRST_SWERVE <= index < len(plans) - 1:
            plan.penalty += _OTHER_SIDE * car.size * (side * plan.offset[2] < 0)
            for phase in range(3):
                plan.offset[phase] = left + car.size * plan.offset[phase]


@kernel()
def adopt(car: LateCar, speed: float, accel: float, steer: float, plans: np.ndarray) -> None:
    """Make the sure plans the driver's own: their steering, and their throttle as they move off."""
    plans[STOP_AS_STEERED].curvature = steady_curvature(car, steer)
    throttle = clip(accel, 0.0, _MOVING_OFF * speed_unit(car) / car.tick)
    for plan in plans[STOPS:SURE]:
        seconds = plan.duration[0] + plan.duration[1]
        moving_off = (_MOVED_OFF * speed_unit(car) - speed) / throttle if throttle > 0 else 0.0
        plan.pedal[0] = throttle / (car.max_accel + 1e-9)
        plan.duration[0] = clip(moving_off, 0.0, seconds)
        plan.duration[1] = seconds - plan.duration[0]


@kernel()
def age(plan: Plan, elapsed: float) -> None:
    """Make a plan what is left of it so many seconds later."""
    for phase in range(2):
        spent = min(plan.duration[phase], elapsed)
        plan.duration[phase] -= spent
        elapsed -= spent


@kernel()
def brake_along(plan: Plan, braked: Plan) -> None:
    """Make `braked` steer as `plan` does, and brake in full from the start."""
    for phase in range(3):
        braked.offset[phase], braked.pedal[phase] = plan.offset[phase], -1.0
    for phase in range(2):
        braked.duration[phase] = plan.duration[phase] * plan.swerve
    braked.effort, braked.line, braked.curvature = plan.effort, plan.line, plan.curvature
    braked.swerve, braked.penalty, braked.replays = plan.swerve, 0.0, 0.0
