"""The line along which a site's table would stop the car."""

import math

import numpy as np

from hj_safety.control.late_car import LateCar, tightest_curvature
from hj_safety.jit import kernel
from hj_safety.tables.site.lookup import Site, value_at

STATIONS = 16

_CURVATURES = 3  # to each side
_CORNERING = 0.9  # of the grip; the rest is for the real car's slip, and for its feedback
_BRAKING = 0.75  # of the brakes, likewise
_STEADY = 0.01  # m of value for the default car that the hardest turn must gain


@kernel()
def descend(
    car: LateCar, site: Site, x: float, y: float, course: float, speed: float, line: np.ndarray
) -> None:
    """Fill in the stations of `line`. A point car brakes, and takes the best arc at each."""
    grip, brakes = _CORNERING * car.grip, _BRAKING * min(car.max_brake, car.grip)
    step = max(speed**2 / (brakes * len(line)), car.size)
    tightest = tightest_curvature(car)
    for index, station in enumerate(line):
        most = min(tightest, grip / (speed**2 + 1e-9))
        best, curvature, slower = -math.inf, 0.0, speed
        for arc in range(-_CURVATURES, _CURVATURES + 1):
            bend = most * arc / _CURVATURES
            braking = min(math.sqrt(max(grip**2 - (bend * speed**2) ** 2, 0.0)), brakes)
            then = math.sqrt(max(speed**2 - 2 * braking * step, 0.0))
            chord = course + bend * step / 2
            end_x, end_y = x + step * math.cos(chord), y + step * math.sin(chord)
            # At the table's speed, its own car needs the share of the grip that this one has.
            value = value_at(site, end_x, end_y, course + bend * step, then / _CORNERING**0.5)
            value -= _STEADY * car.size * abs(arc) / _CURVATURES
            if value > best:
                best, curvature, slower = value, bend, then
        station.x, station.y, station.heading, station.curvature = x, y, course, curvature
        station.cos, station.sin, station.run = math.cos(course), math.sin(course), index * step
        chord = course + curvature * step / 2
        x, y = x + step * math.cos(chord), y + step * math.sin(chord)
        course, speed = course + curvature * step, slower
