"""A driver behind `Monitor.control`, in a 1:10 car among walls, with a laser scanner.

The car and the measure of contact share no code with the product. Places are x + iy.
"""

import cmath
import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from hj_safety import Monitor
from hj_safety.model.roads import PolygonRoad
from hj_safety.simulation.scanner import ANGLE_INCREMENT, BEAMS, Scanner

Data = dict[str, Any]
Command = tuple[float, float]
Driver = Callable[[float, "SmallCar"], Command]

CYCLE, CYCLES_A_SCAN, _STEP = 0.025, 2, 0.0025
# These are the figures of small_car.yaml.
LENGTH, WIDTH, FRONT, REAR, LOCK = 0.58, 0.31, 0.16, 0.17, 0.414
BRAKE, ACCEL, GRIP = 5.0, 4.0, 6.0
_HEIGHT, _GYRATION, _JERK, _STEER_RATE, _GRAVITY = 0.07, 0.11, 100.0, 3.2, 9.81
_ROLLS_BELOW = 0.6  # m/s
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
_CORNERS = (LENGTH * _CORNERS.real + 1j * WIDTH * _CORNERS.imag) / 2


class Build(NamedTuple):
    """How the real car differs from its parameters."""

    delay: float = 0.05  # s, of the steering and of the pedals
    front_stiffness: float = 5.0
    rear_stiffness: float = 5.0
    friction: float = GRIP / 0.8  # m/s², at which the tyres slide


class SmallCar:
    def __init__(self, place: complex, yaw: float, speed: float = 0.0, build: Build | None = None):
        self.place, self.yaw, self.speed, self.build = place, yaw, speed, build or Build()
        self.accel = self.steer = self.yaw_rate = self.slip = 0.0
        self._sent = deque([(0.0, 0.0)] * round(self.build.delay / _STEP))

    def measured(self) -> Data:
        keys = {"x": self.place.real, "y": self.place.imag, "yaw": self.yaw, "speed": self.speed}
        keys |= {"accel": self.accel if self.speed else 0.0, "steer": self.steer}
        return keys | {"yaw_rate": self.yaw_rate, "slip": self.slip}

    def footprint(self) -> shapely.Polygon:
        corners = self.place + cmath.rect(1, self.yaw) * _CORNERS
        return shapely.Polygon(np.column_stack([corners.real, corners.imag]))

    def drive(self, accel: float, steer: float) -> None:
        for _ in range(round(CYCLE / _STEP)):
            self._sent.append((min(max(accel, -BRAKE), ACCEL), _within(steer, LOCK)))
            pedal, wheel = self._sent.popleft()
            self.accel += _within(pedal - self.accel, _JERK * _STEP)
            self.steer += _within(wheel - self.steer, _STEER_RATE * _STEP)
            self._turn()
            self.place += cmath.rect(self.speed * _STEP, self.yaw + self.slip)
            self.yaw += self.yaw_rate * _STEP
            self.speed = max(self.speed + self.accel * _STEP, 0.0)
            self.accel = self.accel if self.speed else max(self.accel, 0.0)

    def _turn(self) -> None:
        if self.speed < _ROLLS_BELOW:
            self.slip = math.atan(REAR * math.tan(self.steer) / (FRONT + REAR))
            self.yaw_rate = self.speed * math.sin(self.slip) / REAR
            return
        shift, turning = self.accel * _HEIGHT / _GRAVITY, self.yaw_rate / self.speed
        front_slip = self.steer - self.slip - FRONT * turning
        front = self._side_force(REAR - shift, self.build.front_stiffness * front_slip)
        rear = self._side_force(
            FRONT + shift, self.build.rear_stiffness * (REAR * turning - self.slip)
        )
        self.slip += _STEP * ((front + rear) / self.speed - self.yaw_rate)
        self.yaw_rate += _STEP * (FRONT * front - REAR * rear) / _GYRATION**2

    def _side_force(self, lever: float, linear: float) -> float:
        """Of one axle, in m/s². `linear` is what tyres that never slide would give, in g."""
        most = math.sqrt(self.build.friction**2 - self.accel**2)
        return lever / (FRONT + REAR) * most * math.tanh(_GRAVITY * linear / most)


def _within(value: float, most: float) -> float:
    return min(max(value, -most), most)


def holding(speed: float, steer: float = 0.0) -> Driver:
    return lambda t, car: (min(max(4 * (speed - car.speed), -BRAKE), ACCEL), steer)


def taking_turns(drivers: Sequence[Driver], seconds: float) -> Driver:
    return lambda t, car: drivers[int(t / seconds) % len(drivers)](t, car)


def road_of(floor: shapely.Polygon) -> Data:
    outline, *holes = (list(it.coords[:-1]) for it in (floor.exterior, *floor.interiors))
    return {"kind": "polygon", "outline": outline, "holes": holes}


class Moment(NamedTuple):
    t: float
    place: complex
    speed: float
    gap: float  # m from the walls; 0 ends the drive
    wanted: Command
    given: Command
    cause: str | None
    reason: str


def drive_among_walls(
    car: SmallCar,
    driver: Driver,
    floor: shapely.Polygon,
    seconds: float,
    monitor: Monitor,
    *,
    road: Data | None = None,
    field_of_view: float = math.radians(270),
    noise: float = 0.01,
    scans_until: float = math.inf,
    others_at: Callable[[float], list[Data]] = lambda t: [],
) -> list[Moment]:
    """`floor` is the true ground, which the scanner sees. `road` is what the monitor is given."""
    scanner = Scanner(PolygonRoad(**road_of(floor)), noise=noise, mount=0.1)
    left_out = max(round((BEAMS - 1 - field_of_view / ANGLE_INCREMENT) / 2), 0)
    walls, moments = floor.boundary, []
    for count in range(round(seconds / CYCLE)):
        t, ego = count * CYCLE, car.measured()
        if count % CYCLES_A_SCAN == 0:
            scan = scanner.scan(t, ego["x"], ego["y"], ego["yaw"])
            scan["angle_min"] += left_out * ANGLE_INCREMENT
            scan["ranges"] = scan["ranges"][left_out : BEAMS - left_out]
            monitor.step(t, ego, others_at(t), road=road, scan=scan if t < scans_until else None)
        wanted = driver(t, car)
        given, why = monitor.control(t, ego, *wanted), monitor.intervention or (None, "")
        gap = walls.distance(car.footprint())
        moments.append(Moment(t, car.place, car.speed, gap, wanted, given, *why))
        if gap == 0:
            break
        car.drive(*given)
    return moments


def driven(moments: Sequence[Moment]) -> float:
    """In m."""
    return CYCLE * sum(it.speed for it in moments)
