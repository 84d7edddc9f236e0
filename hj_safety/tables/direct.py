"""A class's problem solved for one state, by differential evolution over the controls."""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.tables.chart import Chart

_PIECES = 5  # each has a duration, a pedal position and a steering position
_POPULATION, _GENERATIONS = 32, 90
_STEP, _LONGEST = 0.02, 6.0  # s

State = tuple[float, float, float, float, float]  # ahead, aside, room, speed, yaw


def best_clearance(
    chart: Chart, velocity: tuple[float, float], state: State, random: np.random.Generator
) -> float:
    """The greatest sideways clearance found for passing the tip, as `chart.py` defines it."""
    plans = random.uniform(-1.2, 1.2, (_POPULATION, _PIECES * 3))
    # Half of them start as a swerve to the left and back, which is usually near the best.
    plans[::2, 2::3] = np.where(np.arange(_PIECES) < 2, 1.2, -1.2)
    dice = random.random((_GENERATIONS, _POPULATION, _PIECES * 3 + 3))
    return _evolve(chart, velocity, state, plans, dice, np.empty(_POPULATION), plans[0].copy())


@kernel()
def _evolve(
    chart: Chart,
    velocity: tuple[float, float],
    state: State,
    plans: np.ndarray,
    dice: np.ndarray,
    scores: np.ndarray,
    trial: np.ndarray,
) -> float:
    best = 0
    for i in range(len(plans)):
        scores[i] = clearance_of_plan(chart, velocity, state, plans[i], -math.inf)
        best = i if scores[i] > scores[best] else best
    for generation, i in np.ndindex(dice.shape[:2]):
        roll = dice[generation, i]
        a, b = plans[int(roll[-1] * len(plans))], plans[int(roll[-2] * len(plans))]
        stride = 0.4 + 0.5 * roll[-3]
        for k in range(len(trial)):
            moved = plans[i, k] + stride * (plans[best, k] - plans[i, k] + a[k] - b[k])
            trial[k] = min(max(moved, -1.2), 1.2) if roll[k] < 0.8 else plans[i, k]
        score = clearance_of_plan(chart, velocity, state, trial, scores[i])
        if score >= scores[i]:
            scores[i] = score
            for k in range(len(trial)):
                plans[i, k] = trial[k]
            best = i if score > scores[best] else best
    return scores[best]


@kernel()
def _controls(chart: Chart, speed: float, pedal: float, wheel: float) -> tuple[float, float]:
    accel = min(max(pedal, -1.0), 1.0) * (chart.max_accel if pedal > 0 else chart.max_brake)
    most = min(chart.max_yaw_rate, chart.grip / max(speed, 1e-9))
    if chart.min_turn_radius > 0:
        most = min(most, speed / chart.min_turn_radius)
    turn = min(max(wheel, -1.0), 1.0) * most
    excess = max(math.sqrt(accel * accel + (speed * turn) ** 2) / chart.grip, 1.0)
    return max(accel / excess, -speed / _STEP), turn / excess


@kernel()
def clearance_of_plan(
    chart: Chart, velocity: tuple[float, float], state: State, plan: np.ndarray, give_up: float
) -> float:
    """Drive a plan by the midpoint rule until the danger is over, or its score is `give_up`.

    A plan that does not get there in time scores minus infinity. Positions are complex numbers.
    """
    ahead, aside, room, speed, yaw = state
    centre, heading, tip = 0j, complex(math.cos(yaw), math.sin(yaw)), complex(ahead, -aside)
    half = complex(chart.half_length, chart.half_width)
    drift = complex(velocity[0], velocity[1]) * _STEP
    least, piece, ends, t = math.inf, 0, 0.36 * (plan[0] + 1.2), 0.0
    before, passed = (0j, 0j, 0j, 0j), False
    while t < _LONGEST and least >= give_up:
        a, b, at = heading * half, heading * half.conjugate(), centre - tip
        now = (at + a, at + b, at - a, at - b)
        for k in range(0 if passed else 4):
            for other in (now[(k + 1) % 4], before[k] if t > 0 else now[k]):
                if (now[k].real < 0) != (other.real < 0):
                    part = now[k].real / (now[k].real - other.real)
                    least = min(least, now[k].imag + part * (other.imag - now[k].imag))
        least = min(least, room - centre.imag - max(abs(a.imag), abs(b.imag)))
        length = max(abs(a.real), abs(b.real))
        fell_back = at.real < -length and speed * heading.real <= velocity[0]
        passed = passed or at.real > length or fell_back
        if passed and (room == math.inf or speed * heading.imag <= 0):
            return least
        while piece < _PIECES - 1 and t >= ends:
            piece += 1
            ends += 0.36 * (plan[3 * piece] + 1.2)
        accel, turn = _controls(chart, speed, plan[3 * piece + 1], plan[3 * piece + 2])
        angle = 0.5 * turn * _STEP
        rotation = complex(1 - angle * angle / 2, angle - angle**3 / 6)
        centre += (speed + 0.5 * accel * _STEP) * _STEP * heading * rotation
        heading, speed = heading * rotation * rotation, speed + accel * _STEP
        before, tip, t = now, tip + drift, t + _STEP
    return -math.inf
