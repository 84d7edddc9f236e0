"""A driver behind `Monitor.control`, in a car with late actuators and tyres that saturate.

The car, the driver and the measure of contact share no code with the product.
Places are complex numbers, x + iy.
"""

import cmath
import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from hj_safety import Monitor

Data = dict[str, Any]
Command = tuple[float, float]
Driver = Callable[[float, "Car"], Command]

CYCLE, CYCLES_A_LIST, _PARTS = 0.025, 4, 5
LENGTH, WIDTH, FRONT, REAR = 4.5, 1.8, 1.156, 1.423
WHEELBASE, LOCK = FRONT + REAR, 0.47
_HEIGHT, _GYRATION, _STIFFNESS, _GRAVITY = 0.614, 1.28, 21.9, 9.81
_FRICTION, _JERK, _STEER_RATE = 9.5, 30.0, 0.4  # m/s², m/s³, rad/s
_ROLLS_BELOW = 2.5  # m/s


class Lateness(NamedTuple):
    steer_delay: float = 0.0
    steer_lag: float = 0.0
    pedal_delay: float = 0.0
    pedal_lag: float = 0.0

    def declared(self, factor: float = 1.0) -> Data:
        return {f"vehicle.{key}": factor * it for key, it in self._asdict().items()}


AUTOWARE = Lateness(0.24, 0.27, 0.1, 0.1)


class Car:
    """`slope` is the acceleration in m/s² with which a hill pulls it back."""

    def __init__(
        self, place: complex, speed: float, late: Lateness, curvature: float = 0, slope: float = 0
    ) -> None:
        self.place, self.speed, self.late, self.slope = place, speed, late, slope
        self.steer, self.yaw_rate, self.pedal = WHEELBASE * curvature, speed * curvature, 0.0
        self.slip = curvature * (REAR - speed**2 / (_STIFFNESS * _GRAVITY))
        self.yaw, self.accel, step = -self.slip, 0.0, CYCLE / _PARTS
        self._steers = deque([self.steer] * round(late.steer_delay / step))
        self._pedals = deque([0.0] * round(late.pedal_delay / step))

    @property
    def velocity(self) -> complex:
        return cmath.rect(self.speed, self.yaw + self.slip)

    def measured(self) -> Data:
        keys = {"x": self.place.real, "y": self.place.imag, "yaw": self.yaw, "speed": self.speed}
        return keys | {"yaw_rate": self.yaw_rate, "steer": self.steer, "accel": self.accel}

    def drive(self, accel: float, steer: float) -> None:
        dt = CYCLE / _PARTS
        for _ in range(_PARTS):
            self._pedals.append(accel)
            self._steers.append(_within(steer, LOCK))
            pedal, wheel = self._pedals.popleft() - self.pedal, self._steers.popleft() - self.steer
            self.pedal += dt * _within(pedal / max(self.late.pedal_lag, dt), _JERK)
            self.steer += dt * _within(wheel / max(self.late.steer_lag, dt), _STEER_RATE)
            self._move(dt)

    def _move(self, dt: float) -> None:
        brakes, pull = max(-self.pedal, 0.0), max(self.pedal, 0.0) - self.slope
        self.accel = pull - _within(self.speed / dt + pull, brakes)
        if self.speed < _ROLLS_BELOW:
            self.slip = math.atan(REAR * math.tan(self.steer) / WHEELBASE)
            self.yaw_rate = self.speed * math.sin(self.slip) / REAR
        else:
            shift = self.accel * _HEIGHT / _GRAVITY
            turning = self.yaw_rate / self.speed
            front = self._side_force(REAR - shift, self.steer - self.slip - FRONT * turning)
            rear = self._side_force(FRONT + shift, REAR * turning - self.slip)
            self.slip += dt * ((front + rear) / self.speed - self.yaw_rate)
            self.yaw_rate += dt * (FRONT * front - REAR * rear) / _GYRATION**2
        self.place += dt * self.velocity
        self.yaw += dt * self.yaw_rate
        self.speed += dt * self.accel

    def _side_force(self, lever: float, tyre_slip: float) -> float:
        """Of one axle, in m/s². Each brakes in proportion to its load, as with ABS."""
        most = math.sqrt(max(_FRICTION**2 - self.accel**2, 1.0))
        return lever / WHEELBASE * most * math.tanh(_STIFFNESS * _GRAVITY * tyre_slip / most)


def _within(value: float, most: float) -> float:
    return min(max(value, -most), most)


def following(path: Sequence[complex], speed: float, accel: float | None = None) -> Driver:
    """Pure pursuit of a path, at a speed or with a fixed acceleration. It looks at nothing else."""
    line = shapely.LineString([(it.real, it.imag) for it in path])

    def command(t: float, car: Car) -> Command:
        rear = car.place - cmath.rect(REAR, car.yaw)
        lead = car.speed * (0.8 + 2 * (car.late.steer_delay + car.late.steer_lag))
        aim = line.interpolate(line.project(shapely.Point(rear.real, rear.imag)) + max(3.5, lead))
        seen = (complex(aim.x, aim.y) - rear) * cmath.rect(1, -car.yaw)
        steer = _within(math.atan(2 * WHEELBASE * seen.imag / abs(seen) ** 2), LOCK)
        return (_within(speed - car.speed, 2.0) if accel is None else accel), steer

    return command


class Other(NamedTuple):
    """A road user at a steady velocity."""

    name: str
    place: complex
    velocity: complex = 0j
    length: float = LENGTH
    width: float = WIDTH
    seen_from: float = 0.0

    @property
    def yaw(self) -> float:
        return cmath.phase(self.velocity)

    def reported(self, t: float, error: np.ndarray) -> Data:
        place = self.place + t * self.velocity + complex(*error[:2])
        velocity = self.velocity + complex(*error[2:])
        keys = {"id": self.name, "kind": "car" if self.length > 2 else "pedestrian"}
        keys |= {"x": place.real, "y": place.imag, "yaw": self.yaw, "length": self.length}
        return keys | {"width": self.width, "velocity": [velocity.real, velocity.imag]}


class Moment(NamedTuple):
    t: float
    place: complex
    speed: float
    wanted: Command
    given: Command
    action: str
    cause: str | None
    reason: str


@dataclass
class Drive:
    moments: list[Moment] = field(default_factory=list)
    clearance: float = math.inf  # m, the least from any road user
    impact: float = 0.0  # m/s, the closing speed of a contact
    off_the_road: float = -math.inf  # m, the most by which a corner is over the edge


def drive(
    car: Car,
    driver: Driver,
    others: Sequence[Other],
    seconds: float,
    monitor: Monitor | None,
    *,
    road: Data | None = None,
    route: Sequence[complex] | None = None,
    noise: float = 0.0,
    seed: int = 0,
    blind_from: float = math.inf,
) -> Drive:
    """Until a contact. `noise` is in m, and twice that in m/s. No list comes after `blind_from`."""
    record, random, action = Drive(), np.random.default_rng(seed), "none"
    news = {"road": road, "route": route and [(it.real, it.imag) for it in route]}
    errors = random.normal(size=(len(others), 4))
    for count in range(round(seconds / CYCLE)):
        t = count * CYCLE
        given = wanted = driver(t, car)
        cause, reason = None, ""
        if monitor:
            if count % CYCLES_A_LIST == 0 and t < blind_from:
                errors = 0.6 * errors + 0.8 * random.normal(size=errors.shape)
                scaled = zip(others, errors * noise * (1, 1, 2, 2), strict=True)
                seen = [it.reported(t, error) for it, error in scaled if t >= it.seen_from]
                action, news = monitor.step(t, car.measured(), seen, **news).action.value, {}
            given = monitor.control(t, car.measured(), *wanted)
            cause, reason = monitor.intervention or (None, "")
        record.moments.append(Moment(t, car.place, car.speed, wanted, given, action, cause, reason))
        car.drive(*given)
        if _measure(record, car, others, t + CYCLE, road):
            break
    return record


def corners_of(place: complex, yaw: float, length: float, width: float) -> np.ndarray:
    corners = np.array([1, -1, -1, 1]) * length / 2 + 1j * np.array([1, 1, -1, -1]) * width / 2
    return place + cmath.rect(1, yaw) * corners


def _measure(record: Drive, car: Car, others: Sequence[Other], t: float, road: Data | None) -> bool:
    """Returns whether the car touches someone."""
    own = corners_of(car.place, car.yaw, LENGTH, WIDTH)
    if road and road["kind"] in ("straight", "curve"):
        across, keys = (
            (own.imag, "y_min y_max") if "y_min" in road else (abs(own), "r_inner r_outer")
        )
        low, high = (road[it] for it in keys.split())
        record.off_the_road = max(record.off_the_road, low - across.min(), across.max() - high)
    for it in others:
        place = it.place + t * it.velocity
        if abs(place - car.place) < it.length + LENGTH + 2:
            bodies = own, corners_of(place, it.yaw, it.length, it.width)
            gap = shapely.distance(*(shapely.Polygon(np.c_[z.real, z.imag]) for z in bodies))
            record.clearance = min(record.clearance, gap)
            if gap == 0:
                record.impact = abs(car.velocity - it.velocity)
                return True
    return False
