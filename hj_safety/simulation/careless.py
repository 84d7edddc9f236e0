"""A driver who needs no route: it steers at random, at speed, and looks at nothing."""

import numpy as np

from hj_safety.control.command import Command
from hj_safety.model.motion import SPEED, T
from hj_safety.model.vehicle import Vehicle

_WHIM = 0.35  # s for which a steering angle and a speed are wanted
_SLOWEST = 0.25  # of the top speed
_SPEED_GAIN = 4.0  # 1/s


class CarelessDriver:
    """What it wants at each time depends on the seed alone, whatever the gate has done."""

    def __init__(self, vehicle: Vehicle, top_speed: float, seed: int) -> None:
        self._vehicle, self._top_speed, self._seed = vehicle, top_speed, seed
        tightest = vehicle.min_turn_radius or vehicle.length
        self._lock = min(vehicle.dynamics.steer_for(1 / tightest), vehicle.max_steer)

    def wants(self, car: np.ndarray) -> Command:
        whim = int(car[T] / _WHIM + 1e-6)
        steer, pace = np.random.default_rng([self._seed, whim]).uniform((-1, _SLOWEST), 1)
        accel = _SPEED_GAIN * (pace * self._top_speed - car[SPEED])
        accel = np.clip(accel, -self._vehicle.max_brake, self._vehicle.max_accel)
        return Command(float(accel), float(steer * self._lock))

    def sent(self, t: float, command: Command) -> None:
        """It does not notice what the car is sent."""

    def start_anew(self, car: np.ndarray) -> None:
        """Nor does it notice that it was overruled."""
