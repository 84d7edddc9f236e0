"""What was sent to the car, and how late the car follows it.

Users seldom know their delays well, so they are estimated. Each *guess* is a delay and a lag, and
is driven by the commands that were sent. The one whose changes best match the measured changes
takes the place of the declared figures, but only once it is better beyond doubt.
"""

import math
from itertools import product
from typing import Any

import numpy as np

from hj_safety.control.command import Command
from hj_safety.control.late_car import LateCar, followed, speed_unit, tyre_lag
from hj_safety.control.reckoning import LONGEST_CYCLE
from hj_safety.jit import kernel
from hj_safety.model.motion import SPEED, Point, record_type
from hj_safety.model.vehicle import LATEST, Vehicle

SHORTEST_CYCLE = 0.005  # s; of two commands that are nearer, only the second is kept
SENT_AT, PEDAL, WHEEL = range(3)  # the columns of what was sent; the newest row is the first

_GUESS = record_type(
    "delay lag"
    " value"  # of the actuator, if this guess is right
    " shown"  # that value as it would be measured
    " change"  # of that, in the last cycle
    " error"  # of its changes, smoothed
    " misfit"  # the fading sum of the squares of that
)
_FIT = record_type(
    "measured"  # the last measurement
    " error motion"  # the error and the misfit of an actuator that never moves
    " count"  # the fading number of measurements
)
_Fit = Any  # one record of the type _FIT
_DELAYS = (*np.arange(0.0, 0.29, 0.025).tolist(), 0.3, 0.35, 0.4, 0.5)  # s
_LAGS = (0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.6)  # s
_DECLARED = 0  # the index of the guess that holds the user's figures
_GUESSES = np.array([(*it, 0, 0, 0, 0, 0) for it in [(0, 0), *product(_DELAYS, _LAGS)]], _GUESS)

_MEMORY = 30.0  # s in which a measurement fades by 1 / e
_SMOOTHING = 0.1  # s; without it, a delay that is off by part of a cycle would seem to be a lag
_BEYOND_DOUBT = 50.0  # variances of the noise
_WORTH_A_CHANGE = 0.02  # of the motion, which a guess must explain beyond the declared one
_LEAST_PEDAL_NOISE, _LEAST_WHEEL_NOISE = 0.02, 5e-5  # m/s² and rad in a cycle
_MOVING = 1.0  # m/s for the default car, below which motion says little of the actuators


class Actuators:
    """At each cycle, first `observe` the car, and then tell what was `sent`."""

    def __init__(self) -> None:
        self.history = new_history()
        self._guesses, self._fits = np.tile(_GUESSES, (2, 1)), np.zeros(2, _FIT)
        self._t, self._speed = -math.inf, 0.0

    def declare(self, vehicle: Vehicle, unexplained: float) -> None:
        """`unexplained` is the part of the reaction time, in s, that is not the age of the input.

        It stands for a delay that is left out.
        """
        rest = min(max(unexplained, 0.0), LATEST)
        delays = [rest if it is None else it for it in (vehicle.pedal_delay, vehicle.steer_delay)]
        self._guesses["delay"][:, _DECLARED] = delays
        self._guesses["lag"][:, _DECLARED] = vehicle.pedal_lag or 0.0, vehicle.steer_lag or 0.0

    def observe(self, car: LateCar, state: Point, has_accel: bool, has_steer: bool) -> None:
        """Fill in the car's delays and lags, and what was not measured of its `state`.

        With no measured steering angle, `state` has the one that gives its yaw rate.
        """
        numbers = state.item()
        t, elapsed = numbers[0], numbers[0] - self._t
        if not 0 <= elapsed <= LONGEST_CYCLE + SHORTEST_CYCLE:
            elapsed = math.inf
        elif not has_accel and elapsed >= SHORTEST_CYCLE:
            state["accel"] = (numbers[SPEED] - self._speed) / elapsed
        self._t, self._speed = t, numbers[SPEED]
        _observe(car, state, self.history, self._guesses, self._fits, elapsed, has_accel, has_steer)

    def sent(self, t: float, command: Command) -> None:
        note(self.history, t, float(command.accel), float(command.steer))


def new_history() -> np.ndarray:
    """With room for all commands that may have yet to act."""
    return np.zeros((round(LATEST / SHORTEST_CYCLE) + 2, 3))


@kernel()
def note(history: np.ndarray, t: float, accel: float, steer: float) -> None:
    """Add a command that was sent."""
    if t - history[0, SENT_AT] >= SHORTEST_CYCLE - 1e-9:
        for row in range(len(history) - 1, 0, -1):
            for column in range(3):
                history[row, column] = history[row - 1, column]
        history[0, SENT_AT] = t
    history[0, PEDAL], history[0, WHEEL] = accel, steer


@kernel()
def mean_sent(history: np.ndarray, column: int, start: float, end: float) -> float:
    """The mean of the commands between two times. Each holds until the next."""
    total, until = 0.0, end
    for row in range(len(history)):
        since = start if row == len(history) - 1 else max(history[row, SENT_AT], start)
        if since < until:
            total += history[row, column] * (until - since)
            until = since
        if until <= start:
            break
    return total / (end - start) if end > start else history[0, column]


@kernel()
def _observe(
    car: LateCar,
    state: Point,
    history: np.ndarray,
    guesses: np.ndarray,
    fits: np.ndarray,
    elapsed: float,
    has_accel: bool,
    has_steer: bool,
) -> None:
    """After a break, `elapsed` is infinite, and the car is taken to do what it was told."""
    pedals, wheels = guesses[0], guesses[1]
    if elapsed == math.inf:
        for row in history:
            row[SENT_AT], row[PEDAL], row[WHEEL] = -math.inf, state.accel, state.steer
        _restart(pedals, fits[0], state.accel)
        _restart(wheels, fits[1], state.steer)
    elif elapsed > 0:
        span = state.t - elapsed, state.t
        is_moving = state.speed > _MOVING * speed_unit(car)
        unseen_for = 0.0 if has_steer else tyre_lag(car, state.speed)
        _drive(pedals, history, PEDAL, span, car.max_jerk, 0.0)
        _drive(wheels, history, WHEEL, span, car.max_steer_rate, unseen_for)
        _compare(pedals, fits[0], state.accel, elapsed, is_moving)
        _compare(wheels, fits[1], state.steer, elapsed, is_moving or has_steer)

    pedal = pedals[_likeliest(pedals, fits[0], _LEAST_PEDAL_NOISE)]
    wheel = wheels[_likeliest(wheels, fits[1], _LEAST_WHEEL_NOISE)]
    car.pedal_delay, car.pedal_lag = pedal.delay, pedal.lag
    car.steer_delay, car.steer_lag = wheel.delay, wheel.lag
    if not has_accel:  # The difference of two speeds is too noisy to plan from.
        state.accel = pedal.value if state.speed > 0 else max(pedal.value, 0.0)
    if not has_steer:
        is_shown = state.speed > _MOVING * speed_unit(car)
        state.steer = wheel.value + (state.steer - wheel.shown) * is_shown


@kernel()
def _restart(guesses: np.ndarray, fit: _Fit, measured: float) -> None:
    fit.measured = measured
    for it in guesses:
        it.value = it.shown = measured
        it.change = 0.0


@kernel()
def _drive(
    guesses: np.ndarray,
    history: np.ndarray,
    column: int,
    span: tuple[float, float],
    rate: float,
    unseen_for: float,
) -> None:
    """Through the time `span`. The measurement trails the actuator by the lag `unseen_for`."""
    start, end = span
    delay = command = math.nan
    for it in guesses:
        if it.delay != delay:
            delay = it.delay
            command = mean_sent(history, column, start - delay, end - delay)
        it.value = followed(it.value, command, it.lag, rate, end - start)
        it.change = followed(it.shown, it.value, unseen_for, math.inf, end - start) - it.shown
        it.shown += it.change


@kernel()
def _compare(
    guesses: np.ndarray, fit: _Fit, measured: float, elapsed: float, is_telling: bool
) -> None:
    """Changes are compared, so that a slope or a wheel that is off centre does not count."""
    change = measured - fit.measured
    fit.measured = measured
    if not is_telling:
        return
    kept = math.exp(-elapsed / _MEMORY)
    fresh = 1 - math.exp(-elapsed / _SMOOTHING)
    fit.error += fresh * (change - fit.error)
    fit.motion = kept * fit.motion + fit.error**2
    fit.count = kept * fit.count + 1
    for it in guesses:
        it.error += fresh * (change - it.change - it.error)
        it.misfit = kept * it.misfit + it.error**2


@kernel()
def _likeliest(guesses: np.ndarray, fit: _Fit, least_noise: float) -> int:
    """The best guess, if it beats both the declared one and a car that ignores its commands."""
    declared = guesses[_DECLARED]
    best, least = _DECLARED, math.inf
    for index, it in enumerate(guesses):
        # Of two that fit alike, the one nearer to the declared figures is taken.
        apart = abs(it.delay - declared.delay) + abs(it.lag - declared.lag)
        if it.misfit + apart * least_noise**2 < least:
            best, least = index, it.misfit + apart * least_noise**2
    variance = max(least / max(fit.count, 1.0), least_noise**2)
    doubt = _BEYOND_DOUBT * variance + _WORTH_A_CHANGE * fit.motion
    is_sure = min(declared.misfit, fit.motion) - least > doubt
    return best if is_sure else _DECLARED
