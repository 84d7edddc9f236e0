"""The car that a site's sweeps drive, and the length of its steps.

The car is a point car at its pivot. It keeps to its turning radius, its yaw rate and its friction
circle, and its controls change at once. Delays, tyre slip and the steering's rate are left to
whoever reads the table, who looks it up at the state that the car will have after them.

A step has a fixed length, and not a fixed duration. So standing still is no way to drive on, and
an arc ends at the same place whatever the speed. The speeds' squares are evenly spaced, so an
acceleration shifts all of them alike. Where it can be, the step is just so long that full braking
shifts them by whole nodes, and no interpolation blurs the braking distance.

The lowest speed above 0 is about a quarter of the top speed. A site should therefore have the top
speed that is really driven there.
"""

import math
from dataclasses import dataclass

import numpy as np

from hj_safety.model.vehicle import Vehicle
from hj_safety.tables.site.speed_vector import SPEEDS
from hj_safety.tables.site.window import TILE

# Lengths in cells. A longer step is interpolated less often, and a shorter one steers more finely.
_SHORTEST_STEP, _USUAL_STEP, _LONGEST_STEP = 2.0, 3.0, 5.0
_LONGEST_CRAWLS = 4.0, 10.0  # for the nimblest car and for the clumsiest


@dataclass(frozen=True)
class Driving:
    """One car on one grid."""

    vehicle: Vehicle
    top_speed: float  # m/s
    cell: float  # m
    courses: int
    breadth: float  # m, the shorter side of the footprint

    # The grid

    @property
    def speeds(self) -> np.ndarray:
        """In m/s."""
        return self.top_speed * np.sqrt(np.linspace(0, 1, SPEEDS))

    @property
    def speed_cell(self) -> float:
        """From the square of one speed to that of the next."""
        return self.top_speed**2 / (SPEEDS - 1)

    @property
    def course_cell(self) -> float:
        return math.tau / self.courses

    # The car's limits

    @property
    def braking(self) -> float:
        """In m/s²."""
        return min(self.vehicle.max_brake, self.vehicle.grip or math.inf)

    @property
    def throttle(self) -> float:
        """In m/s²."""
        return min(self.vehicle.max_accel, self.vehicle.grip or math.inf)

    @property
    def power(self) -> float:
        """In W/kg. A model with no such limit overrides the vehicle's default."""
        return self.vehicle.dynamics.record_fields().get("max_power", self.vehicle.max_power)

    def curvature(self, speed: np.ndarray, accel: float) -> np.ndarray:
        """The tightest that the car can hold, in 1/m."""
        car, speed = self.vehicle, np.maximum(speed, 1e-9)
        sideways = math.sqrt(max(car.grip**2 - accel**2, 0.0)) if car.grip else math.inf
        steering = 1 / car.min_turn_radius if car.min_turn_radius else math.inf
        return np.minimum(np.minimum(sideways / speed**2, car.max_yaw_rate / speed), steering)

    @property
    def circle(self) -> float:
        """The radius of the tightest, in m. It is infinite if that is wider than a tile."""
        radius = self.vehicle.min_turn_radius
        return radius if self.vehicle.max_yaw_rate and radius < TILE * self.cell else math.inf

    @property
    def spins(self) -> bool:
        return self.vehicle.dynamics.turns_on_the_spot and self.vehicle.max_yaw_rate > 0

    def most_turn(self, length: float) -> float:
        """In courses, slowly along so many m. No move turns by more than a right angle."""
        tightest = float(self.curvature(np.zeros(1), 0.0)[0])
        return min(tightest * length / self.course_cell, self.courses // 4)

    def from_rest_to_rest(self, length: np.ndarray | float) -> np.ndarray | float:
        """In s, at a speed at which the car can still turn as tightly as the moves do."""
        car = self.vehicle
        radius = max(car.min_turn_radius, self.cell)
        cornering = min(
            car.max_yaw_rate * radius or math.inf, math.sqrt((car.grip or 1e9) * radius)
        )
        lag = (1 / self.braking + 1 / (self.throttle or self.braking)) / 2  # s for each m/s
        speed = np.minimum(min(self.top_speed, cornering), np.sqrt(length / lag))
        return length / speed + speed * lag

    # The moves

    @property
    def step(self) -> float:
        """In m."""
        sixth_of_a_turn = self.vehicle.min_turn_radius * math.pi / 3
        wanted = min(max(sixth_of_a_turn, _SHORTEST_STEP * self.cell), _USUAL_STEP * self.cell)
        one_node = self.speed_cell / (2 * self.braking)  # m of braking
        if one_node > _LONGEST_STEP * self.cell:
            return one_node / math.ceil(one_node / (_LONGEST_STEP * self.cell))
        return one_node * math.ceil(0.8 * wanted / one_node)

    @property
    def longest_crawl(self) -> float:
        """In cells. It takes about a turning radius to change to the next row of nodes."""
        return float(np.clip(1.1 * self.vehicle.min_turn_radius / self.cell, *_LONGEST_CRAWLS))

    @property
    def rim(self) -> int:
        """The cells that the longest move reaches."""
        return math.ceil(max(self.step / self.cell, self.longest_crawl)) + 1

    def checks(self, length: float) -> np.ndarray:
        """The shares of a move of so many m at which its clearance is checked, without its ends.

        They are less than the car's breadth apart, so that it cannot step over a thin wall.
        Where the road applies to the centre alone, a hole thinner than that may be missed.
        """
        parts = max(math.ceil(length / min(1.5 * self.cell, 0.6 * self.breadth)), 2)
        return np.arange(1, parts) / parts

    def offsets(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """In places of a window."""
        return (rows * (TILE + 2 * self.rim) + columns).astype(np.int32)

    def poses(self, points: np.ndarray, courses: np.ndarray) -> np.ndarray:
        """Rows (x, y, course) for the kernels, from complex points in cells."""
        courses = np.round(np.broadcast_to(courses, points.shape), 3) % self.courses
        return np.stack([points.real, points.imag, courses], axis=-1).astype(np.float32)
