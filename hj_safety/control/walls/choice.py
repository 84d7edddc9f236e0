"""What the guard asks of the stops. For a driver's command:

1. It passes if some stop after it is flawless: that keeps its room, and has a way on.
2. Otherwise find the best stop that the car could begin now.
3. The command still passes if the best stop after it touches nothing, and is no worse than that.
4. If even that touches something, follow it with all reserves.
5. Otherwise send the nearest command after which a stop is no worse.
6. If that would hold a slow car, steer it along its best way on, as far as a stop stays as safe.
"""

import math
from typing import NamedTuple

from hj_safety.control.choice import NOBODY, Choice
from hj_safety.control.late_car import speed_unit, steady_curvature, wheelbase
from hj_safety.control.rollout import Trial
from hj_safety.control.walls.search import Found, best_stop
from hj_safety.control.walls.stops import (
    Fare,
    Ground,
    Stop,
    fare_of,
    flawless,
    is_as_safe,
    is_no_worse,
    rolled_out,
    worst,
)
from hj_safety.control.walls.way_on import way_on
from hj_safety.jit import kernel

_HALVINGS = 5
_WHEEL = 0.5  # what a change of cornering counts for, beside one of the pedal
_LED_AT = 2.5  # m/s for the default car, up to which it is led along its way on
_SPEED_LOOP = 0.3  # s for the default car, in which it nears that speed


class Request(NamedTuple):
    accel: float  # the driver's command
    steer: float
    lasts: float  # s for which it is taken to be held
    braking: float  # the share of the brakes that a stop counts on after that


class Chosen(NamedTuple):
    choice: Choice
    stop: Stop  # that it rests on


@kernel()
def choose(ground: Ground, request: Request, committed: Stop) -> Chosen:
    """The steps above."""
    after = best_stop(ground, _blended(request, 0.0, 0.0), committed, flawless())
    if is_no_worse(after.fare, flawless()):
        return _chosen(after, False, NOBODY)
    best = _best_now(ground, request, after.stop, committed)
    if is_no_worse(after.fare, best.fare) and after.fare.harm == 0:
        return _chosen(after, False, NOBODY)
    if best.fare.harm > 0:
        least_harm = best_stop(ground, _own(request), best.stop, flawless())
        return _chosen(least_harm, True, least_harm.fare.owner)

    nearest = _nearest(ground, request, best)
    if nearest.fare.accel < request.accel:  # Another stop may need only the wheel.
        steered = best_stop(ground, _blended(request, 0.0, 1.0), best.stop, best.fare)
        if is_no_worse(steered.fare, best.fare):
            steered = _nearest(ground, request, steered)
            if _change(ground, request, steered.fare) < _change(ground, request, nearest.fare):
                nearest = steered
    led = _led_on(ground, request, nearest)
    if led.fare.accel > nearest.fare.accel:
        nearest = led
    if ground.points[0].speed == 0 and nearest.fare.accel < min(request.accel, 0.0):
        nearest = Found(nearest.stop, _on_the_brakes(ground, nearest.fare))
    is_changed = (nearest.fare.accel, nearest.fare.steer) != (request.accel, request.steer)
    return _chosen(nearest, is_changed, after.fare.owner)


@kernel()
def follow_the_best(ground: Ground, request: Request, committed: Stop) -> Chosen:
    """With no driver."""
    best = best_stop(ground, _own(request), committed, flawless())
    return _chosen(best, True, best.fare.owner)


@kernel(forceinline=True)
def _chosen(found: Found, is_changed: bool, owner: int) -> Chosen:
    it = found.fare
    choice = Choice(it.accel, it.steer, is_changed, False, it.harm == 0, owner, False)
    return Chosen(choice, found.stop)


@kernel(forceinline=True)
def _on_the_brakes(ground: Ground, it: Fare) -> Fare:
    """For a car that is held at rest. With no brakes on, it would roll on a slope."""
    return Fare(it.harm, it.shortfall, it.lack, it.owner, -ground.car.max_brake, it.steer)


@kernel(forceinline=True)
def _blended(request: Request, pedal_share: float, wheel_share: float) -> Trial:
    """The driver's command, with so much of the stop's own. That never adds throttle."""
    accel, steer, lasts, braking = request
    return Trial(accel, steer, pedal_share, wheel_share, lasts, accel, braking)


@kernel(forceinline=True)
def _own(request: Request) -> Trial:
    """A stop that begins now, with all of the brakes."""
    return Trial(request.accel, request.steer, 1.0, 1.0, request.lasts, request.accel, 1.0)


@kernel()
def _best_now(ground: Ground, request: Request, likeliest: Stop, committed: Stop) -> Found:
    """The stop that did best after the driver's command comes first, as it asks for least.

    The reserves are used only if they make a stop better.
    """
    careful = _blended(request, 1.0, 1.0)
    best = Found(likeliest, fare_of(ground, likeliest, careful, worst()))
    for trial in (careful, _own(request)):
        if not is_no_worse(best.fare, flawless()):
            other = best_stop(ground, trial, committed, flawless())
            best = best if is_no_worse(best.fare, other.fare) else other
            committed = best.stop
    return best


@kernel()
def _nearest(ground: Ground, request: Request, best: Found) -> Found:
    """The least change of the wheel, of the pedal or of both, after which that stop is as good."""
    nearest = best.fare
    least = _change(ground, request, nearest)
    # Each is a way through the shares of the stop's own pedal and wheel: from, and to.
    ways = (0.0, 0.0, 0.0, 1.0), (0.0, 0.0, 1.0, 0.0), (0.0, 0.0, 1.0, 1.0), (0.0, 1.0, 1.0, 1.0)
    for first_pedal, first_wheel, last_pedal, last_wheel in ways:
        low, high, share = 0.0, 1.0, 1.0
        for _ in range(_HALVINGS + 1):
            pedal = first_pedal + share * (last_pedal - first_pedal)
            wheel = first_wheel + share * (last_wheel - first_wheel)
            fare = fare_of(ground, best.stop, _blended(request, pedal, wheel), best.fare)
            if is_no_worse(fare, best.fare):
                high, change = share, _change(ground, request, fare)
                if change < least:
                    nearest, least = fare, change
            elif share == 1:
                break
            else:
                low = share
            share = (low + high) / 2
    return Found(best.stop, nearest)


@kernel(forceinline=True)
def _change(ground: Ground, request: Request, fare: Fare) -> float:
    """How far a command is from the driver's, as an acceleration in m/s²."""
    car, speed = ground.car, ground.points[0].speed
    turn = steady_curvature(car, fare.steer) - steady_curvature(car, request.steer)
    turning = min(
        abs(turn) * speed * speed, car.grip * abs(fare.steer - request.steer) / car.max_steer
    )
    return math.hypot(fare.accel - request.accel, _WHEEL * turning)


@kernel()
def _led_on(ground: Ground, request: Request, nearest: Found) -> Found:
    """At the edge of the region, to stand still is always the least change, and leads nowhere.

    Returns `nearest` if the car is too fast, or if no stop after this command is as safe.
    """
    car, now = ground.car, ground.points[0]
    if now.speed > _LED_AT * speed_unit(car):
        return nearest
    point = ground.points[rolled_out(ground, car, nearest.stop, _own(request), 0.0).length - 1]
    wished = steady_curvature(car, request.steer)
    curvature = way_on(car, ground.site, ground.walls, ground.room, point, wished).curvature
    steer = math.atan(wheelbase(car) * curvature)
    speed = min(_LED_AT * speed_unit(car), _while_the_wheels_turn(ground, abs(steer - now.steer)))
    if now.speed > speed:
        return nearest
    accel = min((speed - now.speed) / (_SPEED_LOOP * car.tick), car.max_accel, request.accel)
    led = Request(accel, steer, request.lasts, request.braking)
    safe = Fare(nearest.fare.harm, nearest.fare.shortfall, math.inf, NOBODY, 0.0, 0.0)
    found = best_stop(ground, _blended(led, 0.0, 0.0), nearest.stop, safe)
    return found if is_as_safe(found.fare, safe) else nearest


@kernel(forceinline=True)
def _while_the_wheels_turn(ground: Ground, angle: float) -> float:
    """The speed in m/s at which the car loses half a margin, if they have so many rad yet to go.

    Driving a distance d with the wheels off by the whole lock moves the tightest circle by d.
    """
    car = ground.car
    seconds = angle / car.max_steer_rate + car.steer_lag + car.cycle
    return ground.room.margin * car.max_steer / (2 * angle * seconds + 1e-9)
