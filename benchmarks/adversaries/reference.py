"""Both cars, from their equations, in explicit Runge-Kutta steps that are far shorter than needed.

A driver's wishes, from -1 to 1 along and across, are turned into controls that ride the limits.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.model.vehicles.dynamics import GRAVITY

ROLLING = 0.02  # m/s, below which the tyres do not slip
_X, _Y, _YAW, _SPEED, _ACCEL, _RATE, _STEER, _SLIP = range(8)


class Figures(NamedTuple):
    """Those of a `Vehicle`, with a grip of 1000 for none."""

    max_brake: float
    max_accel: float
    grip: float
    max_yaw_rate: float
    min_turn_radius: float
    reaction_time: float
    front_axle: float
    rear_axle: float
    cg_height: float
    gyration_radius: float
    cornering_stiffness: float
    max_steer_rate: float
    max_jerk: float
    max_power: float
    max_steer: float


class Motion(NamedTuple):
    """Samples in the scene's frame. The controls hold until the next; `excess` is a share."""

    t: np.ndarray
    place: np.ndarray  # x + i y
    yaw: np.ndarray
    speed: np.ndarray
    accel: np.ndarray
    yaw_rate: np.ndarray
    steer: np.ndarray
    slip: np.ndarray
    side: np.ndarray
    long_control: np.ndarray
    lat_control: np.ndarray
    excess: np.ndarray  # over the limits on the state

    def at(self, index: slice | np.ndarray) -> "Motion":
        return Motion(*(column[index] for column in self))

    def within_limits(self, grace: float = 0.0) -> "Motion":
        """Until a limit is first broken, from the time `grace` on."""
        broken = np.flatnonzero((self.excess > 1e-9) & (self.t >= grace))
        return self.at(slice(broken[0])) if len(broken) else self


def figures_of(vehicle: Vehicle) -> Figures:
    values = (getattr(vehicle, key) for key in Figures._fields)
    return Figures(*(1e3 if value is None else float(value) for value in values))


def drive(
    vehicle: Vehicle, ego: Ego, times: np.ndarray, wishes: np.ndarray, parts: int = 1
) -> Motion:
    """A step between each two times, with its wish `along + i across`, and `parts` samples."""
    state = [ego.x, ego.y, ego.yaw, ego.speed, ego.accel, ego.yaw_rate, ego.steer or 0.0, ego.slip]
    rows, slips = np.zeros((parts * (len(times) - 1) + 1, 13)), vehicle.model == "single_track"
    _drive(figures_of(vehicle), slips, np.array(state), np.array(times), wishes, parts, rows)
    return Motion(rows[:, 0], rows[:, 1] + 1j * rows[:, 2], *rows.T[3:])


@njit(cache=True)
def _axles(car: Figures, s: np.ndarray) -> tuple[float, float, float]:
    """The side force of each axle, and the stiffness of the front one."""
    unit = car.cornering_stiffness / (car.front_axle + car.rear_axle)
    front = unit * (GRAVITY * car.rear_axle - s[_ACCEL] * car.cg_height)
    rear = unit * (GRAVITY * car.front_axle + s[_ACCEL] * car.cg_height)
    if s[_SPEED] < ROLLING / 2:
        return 0.0, 0.0, front
    ahead = s[_STEER] - s[_SLIP] - car.front_axle * s[_RATE] / s[_SPEED]
    return front * ahead, rear * (car.rear_axle * s[_RATE] / s[_SPEED] - s[_SLIP]), front


@njit(cache=True)
def _advance(
    car: Figures, slips: bool, s: np.ndarray, jerk: float, rate: float, dt: float, work: np.ndarray
) -> None:
    base, lever = car.front_axle + car.rear_axle, max(car.front_axle, car.rear_axle)
    stiffness = car.cornering_stiffness * GRAVITY * (1 + (lever / car.gyration_radius) ** 2)
    trial, slope, total = work[0], work[1], work[2]
    while dt > 1e-15:
        h, rolls = min(dt, 2e-3), slips and s[_SPEED] < ROLLING
        if slips:
            h = min(h, 2e-4 if rolls else s[_SPEED] / stiffness)
        slope[:], total[:] = 0.0, 0.0
        for lead, weight in ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6)):
            for k in range(8):
                trial[k] = s[k] + lead * h * slope[k]
            speed, course = max(trial[_SPEED], 0.0), trial[_YAW] + trial[_SLIP]
            slope[_X], slope[_Y] = speed * math.cos(course), speed * math.sin(course)
            slope[_YAW] = speed * trial[_STEER] / base if rolls else trial[_RATE]
            slope[_SPEED], slope[_ACCEL], slope[_STEER] = trial[_ACCEL], jerk, rate
            if slips and not rolls:
                front, rear, _ = _axles(car, trial)
                twist = car.front_axle * front - car.rear_axle * rear
                slope[_RATE] = twist / car.gyration_radius**2
                slope[_SLIP] = (front + rear) / speed - trial[_RATE]
            for k in range(8):
                total[k] += weight * slope[k]
        for k in range(8):
            s[k] += h * total[k]
        s[_SPEED], dt = max(s[_SPEED], 0.0), dt - h
        if rolls:
            s[_RATE], s[_SLIP] = s[_SPEED] * s[_STEER] / base, car.rear_axle * s[_STEER] / base


@njit(cache=True)
def _within(value: float, most: float) -> float:
    return min(max(value, -most), most)


@njit(cache=True)
def _wished_accel(car: Figures, wish: complex) -> float:
    return wish.real * min(car.max_accel if wish.real > 0 else car.max_brake, car.grip)


@njit(cache=True)
def _point_controls(car: Figures, speed: float, wish: complex, dt: float) -> tuple[float, float]:
    accel = max(_wished_accel(car, wish), -speed / dt)
    slow, fast = min(speed, speed + accel * dt), max(speed, speed + accel * dt, 1e-12)
    most = min(car.max_yaw_rate, math.sqrt(max(car.grip**2 - accel**2, 0.0)) / fast)
    if car.min_turn_radius > 0:
        most = min(most, max(slow, 0.0) / car.min_turn_radius)
    return accel, wish.imag * most


@njit(cache=True)
def _actuators(car: Figures, s: np.ndarray, wish: complex, dt: float) -> tuple[float, float]:
    front, rear, stiffness = _axles(car, s)
    grip, wished = 0.998 * car.grip, _wished_accel(car, wish)
    accel = _within(wished, math.sqrt(max(grip**2 - (front + rear) ** 2, 0.0)))
    accel = min(accel, 0.995 * car.max_power / (s[_SPEED] + car.max_accel * dt + 1e-9))
    side = wish.imag * min(math.sqrt(max(grip**2 - wished**2, 0.0)), 30.0)
    # The yaw rate may close in on its limit only so fast.
    twist, gain = car.front_axle * (side - rear) - car.rear_axle * rear, min(20.0, 0.5 / dt)
    gain *= car.gyration_radius**2
    twist = _within(twist + gain * s[_RATE], gain * 0.99 * car.max_yaw_rate) - gain * s[_RATE]
    steer = s[_STEER] + ((twist + car.rear_axle * rear) / car.front_axle - front) / stiffness
    rate = _within((_within(steer, car.max_steer) - s[_STEER]) / dt, car.max_steer_rate)
    return _within((accel - s[_ACCEL]) / dt, car.max_jerk), rate


@njit(cache=True)
def _note(car: Figures, slips: bool, s: np.ndarray, t: float, row: np.ndarray) -> None:
    front, rear, _ = _axles(car, s)
    side = front + rear if slips else s[_SPEED] * s[_RATE]
    row[0], row[9] = t, side
    for k in range(8):
        row[k + 1] = s[k]
    accel = s[_ACCEL] if s[_SPEED] > 0 else 0.0
    shares = max(
        math.hypot(accel, side) / car.grip,
        abs(s[_RATE]) / car.max_yaw_rate,
        -accel / car.max_brake,
        accel / car.max_accel,
        accel * s[_SPEED] / car.max_power if slips else 0.0,
    )
    row[12] = shares - 1


@njit(cache=True)
def _drive(
    car: Figures,
    slips: bool,
    s: np.ndarray,
    times: np.ndarray,
    wishes: np.ndarray,
    parts: int,
    rows: np.ndarray,
) -> None:
    work = np.empty((3, 8))
    for k in range(len(times) - 1):
        dt, reacts = times[k + 1] - times[k], times[k] >= car.reaction_time - 1e-9
        jerk = rate = 0.0
        if reacts and slips:
            jerk, rate = _actuators(car, s, wishes[k], dt)
        elif reacts:
            s[_ACCEL], s[_RATE] = _point_controls(car, s[_SPEED], wishes[k], dt)
        for part in range(parts):
            row = rows[k * parts + part]
            _note(car, slips, s, times[k] + dt * part / parts, row)
            row[10], row[11] = (jerk, rate) if slips else (s[_ACCEL], s[_RATE])
            _advance(car, slips, s, jerk, rate, dt / parts, work)
    _note(car, slips, s, times[-1], rows[-1])
