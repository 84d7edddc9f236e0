"""The plant of a single-track car: a model of commonroad-vehicle-models.

None of the checker's dynamics are used here, so a run can show that they are wrong.
"""

import copy
import math
from functools import cache
from typing import Any

import numpy as np
from scipy.integrate import odeint
from vehiclemodels.init_std import init_std
from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st
from vehiclemodels.vehicle_dynamics_std import vehicle_dynamics_std

from hj_safety.control.command import CYCLE, Command
from hj_safety.model.motion import T
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Vehicle
from hj_safety.simulation.lateness import LateActuator

_X, _Y, _STEER, _SPEED, _YAW, _YAW_RATE, _SLIP, _WHEELS = range(8)  # the package's states
_STANDING = 1e-3  # m/s
_HALTING = 1e-3  # s in which the car, or a wheel, loses the last of its speed

_bmw = cache(parameters_vehicle2)


def scaled_parameters(vehicle: Vehicle) -> Any:
    """The package's BMW 320i, with the vehicle's geometry, stiffness and actuators.

    The mass cancels. The tyres' friction stays that of a dry road, whatever `grip` assumes of it.
    """
    bmw, base = _bmw(), vehicle.front_axle + vehicle.rear_axle
    it = copy.deepcopy(bmw)
    it.a, it.b, it.h_s = vehicle.front_axle, vehicle.rear_axle, vehicle.cg_height
    it.I_z, it.tire.p_ky1 = it.m * vehicle.gyration_radius**2, -vehicle.cornering_stiffness
    it.steering.min, it.steering.max = -math.pi, math.pi  # `_cycle` keeps the lock, with no switch
    it.steering.v_min, it.steering.v_max = -vehicle.max_steer_rate, vehicle.max_steer_rate
    pedals = it.longitudinal
    pedals.a_max = max(vehicle.max_brake, vehicle.max_accel, 1.0)
    pedals.v_switch, pedals.v_min, pedals.v_max = vehicle.max_power / pedals.a_max, -1.0, math.inf
    # The brakes are split as the load is, at the deceleration at which the BMW's are.
    balanced = (bmw.T_sb * (bmw.a + bmw.b) - bmw.b) / bmw.h_s
    it.T_sb = min((it.b + balanced * it.h_s) / base, 1.0)
    return it


class SingleTrackCar:
    """With `drift` its tyres saturate and its wheels can lock. `driven` is its course so far."""

    def __init__(self, scene: Scene, drift: bool = False) -> None:
        ego, vehicle = scene.vehicle.dynamics.completed(scene.ego), scene.vehicle
        self._vehicle, self._parameters = vehicle, scaled_parameters(vehicle)
        self._dynamics = vehicle_dynamics_std if drift else vehicle_dynamics_st
        speed, steer, most = max(ego.speed, 0.0), ego.steer or 0.0, vehicle.max_steer
        # From the start, so that the integrator's tolerance does not grow with map coordinates.
        self._origin, self._pedal = (ego.x, ego.y), ego.accel
        state = [0.0, 0.0, min(max(steer, -most), most), speed, ego.yaw, ego.yaw_rate, ego.slip]
        self._state = init_std(state, self._parameters) if drift else state
        self._pedals = LateActuator(vehicle.pedal_delay, vehicle.pedal_lag, ego.accel)
        self._wheel = LateActuator(vehicle.steer_delay, vehicle.steer_lag, state[_STEER])
        self.driven = np.array([self._row(0.0, ego.accel)])

    def drive(self, command: Command) -> None:
        """For one cycle. Both actuators are late, and of limited rate."""
        accel = self._cycle(command.accel, command.steer)
        self.driven = np.vstack([self.driven, self._row(self.driven[-1, T] + CYCLE, accel)])

    def _cycle(self, wish: float, steer: float) -> float:
        """Returns the acceleration at its end. The package limits the steering rate and power."""
        vehicle, first = self._vehicle, self._pedal
        steer = min(max(steer, -vehicle.max_steer), vehicle.max_steer)
        steering_rate = (self._wheel.aim(steer, self._state[_STEER]) - self._state[_STEER]) / CYCLE
        wish = self._pedals.aim(min(max(wish, -vehicle.max_brake), vehicle.max_accel), first)
        jerk = min(max((wish - first) / CYCLE, -vehicle.max_jerk), vehicle.max_jerk)

        def rates(state: np.ndarray, t: float) -> list[float]:
            # The package stops the car and its wheels by switches, on which LSODA would chatter.
            values = state.tolist()
            controls = [steering_rate, max(first + jerk * t, -values[_SPEED] / _HALTING)]
            wheels = values[_WHEELS:] = [max(it, 0.0) for it in values[_WHEELS:]]
            found = self._dynamics(values, controls, self._parameters)
            for index, spin in enumerate(wheels, _WHEELS):
                found[index] = max(found[index], -spin / _HALTING)
            return found

        # The tyres are stiff at low speed, and LSODA turns implicit there.
        state = odeint(rates, self._state, (0, CYCLE), rtol=1e-6, atol=1e-6, mxstep=50_000)[-1]
        self._pedal = first + jerk * CYCLE
        if state[_SPEED] < _STANDING and self._pedal <= 0:
            state[_SPEED] = state[_YAW_RATE] = self._pedal = 0.0
        self._state = state.tolist()
        return rates(state, CYCLE)[_SPEED] if state[_SPEED] else 0.0

    def _row(self, t: float, accel: float) -> np.ndarray:
        x, y, steer, speed, yaw, yaw_rate, slip = self._state[:_WHEELS]
        x, y = x + self._origin[0], y + self._origin[1]
        return np.array([t, x, y, yaw, speed, accel, yaw_rate, steer, slip])
