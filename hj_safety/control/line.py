"""A line on the road, for a car that brakes along it."""

import math

import numpy as np

from hj_safety.control.course import in_steady_turns
from hj_safety.model.line import line_through, nearest_on_leg
from hj_safety.model.motion import SPEED, T, X, Y
from hj_safety.model.vehicle import Vehicle

_APART = 0.01  # m; nearer points of a course are one
_LOOK_AHEAD = 0.5  # s for which a bend ahead already takes its share of the grip
_MOST_CORNERING = 0.9  # of the grip; the rest is always left to the brakes


class Line:
    """It runs straight on past its end."""

    def __init__(self, rows: np.ndarray) -> None:
        """From rows (x, y, heading)."""
        places, headings = rows[:, 0] + 1j * rows[:, 1], np.unwrap(rows[:, 2])
        kept = np.r_[True, abs(np.diff(places)) >= _APART]
        places, headings = places[kept], headings[kept]
        self._places = np.r_[places, places[-1] + 1e4 * np.exp(1j * headings[-1])]
        self._polyline = line_through(self._places)
        line = line_through(self._places, np.r_[headings, headings[-1]])
        self._headings, self._runs = line["heading"], line["run"]
        self._curvatures = line["curvature"][:-1]  # of each leg

    def braking(self, vehicle: Vehicle, car: np.ndarray, cycle: float) -> np.ndarray:
        """A course of one cycle from abreast of the row `car`, with the grip that is left."""
        run, speed = self.locate(complex(car[X], car[Y]))[0], max(car[SPEED], 0.0)
        first, last = self._legs_at(np.array([run, run + speed * _LOOK_AHEAD]))
        grip = vehicle.grip or math.inf
        cornering = speed**2 * abs(self._curvatures[first : last + 1]).max()
        left = math.sqrt(grip**2 - min(cornering, _MOST_CORNERING * grip) ** 2)
        brake = min(vehicle.max_brake, left)

        times = np.array([0.0, cycle])
        speeds = np.maximum(speed - brake * times, 0.0)
        runs = run + times * (speed + speeds) / 2
        places = np.interp(runs, self._runs, self._places)
        headings = np.interp(runs, self._runs, self._headings)
        yaw_rates = speeds * self._curvatures[self._legs_at(runs)]
        columns = car[T] + times, places.real, places.imag, headings, speeds, [-brake] * 2
        course = np.column_stack([*columns, yaw_rates])
        return course if vehicle.model == "point" else in_steady_turns(course, vehicle)

    def locate(self, place: complex) -> tuple[float, float]:
        """The run along the line to abreast of a place x + iy, and the distance from the line."""
        legs = range(len(self._curvatures))
        nearest = min(
            nearest_on_leg(self._polyline, it, place.real, place.imag, False) for it in legs
        )
        return nearest.run, nearest.distance

    def _legs_at(self, runs: np.ndarray) -> np.ndarray:
        return np.clip(self._runs.searchsorted(runs, "right") - 1, 0, len(self._curvatures) - 1)
