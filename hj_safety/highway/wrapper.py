"""Puts `Monitor.control` between an agent's command and the car, at every simulated frame."""

import copy
import math
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import gymnasium

from hj_safety.control.steering import most_steer
from hj_safety.errors import InputError
from hj_safety.highway import world
from hj_safety.highway.unattended import Unattended
from hj_safety.model.vehicle import Vehicle
from hj_safety.monitor.action import Action
from hj_safety.monitor.monitor import Intervention, Monitor
from hj_safety.online.checker import Checker, shared_checker
from hj_safety.startup.default_tables import ensure_default_tables
from hj_safety.startup.features import EVERYTHING

# highway-env's car is a kinematic bicycle with no limits. This is the nearest single-track car:
# stiff tyres, quick actuators, and the brakes that the traffic around it has.
_CAR = Vehicle(
    model="single_track",
    length=5.0,
    width=2.0,
    front_axle=2.5,
    rear_axle=2.5,
    cg_height=0.0,
    cornering_stiffness=100.0,
    max_brake=6.0,
    max_accel=6.0,
    grip=12.0,
    max_yaw_rate=1.5,
    max_steer_rate=3.0,
    max_jerk=100.0,
    max_power=240.0,
)
_SIGHT = 150.0  # m
_NEW_ROUTE_AFTER = 100.0  # m


@cache
def _default_checker() -> Checker:
    return Checker(ensure_default_tables(*EVERYTHING))


class Shield(gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """Changes the acceleration and steering of highway-env's car when they are not safe.

    Actions, observations and rewards stay the environment's own. Each step's `info["shield"]` has
    `intervened`, and the monitor's `action` at the step's last frame. Its `cause` and `reason` are
    those of the last command that was changed, or else None and the monitor's reason.

    A copy or a pickle has its own episode, and drives on as the original would.
    """

    def __init__(
        self,
        env: gymnasium.Env,
        parameters: str | Path | Mapping[str, Any] | None = None,
        checker: Checker | str | Path | None = None,
    ) -> None:
        """`parameters` override `shield.yaml`. `checker` may be the path of its tables. With none,
        the default tables serve.

        Raises InputError if `env` is not one of highway-env's.
        """
        if isinstance(checker, str | Path):
            checker = shared_checker(checker)
        # `env.spec` makes the wrapper again from these, and may be written as JSON.
        gymnasium.utils.RecordConstructorArgs.__init__(
            self,
            parameters=str(parameters) if isinstance(parameters, Path) else parameters,
            checker=checker and str(checker.tables),
        )
        gymnasium.Wrapper.__init__(self, env)
        if not hasattr(env.unwrapped, "controlled_vehicles"):
            raise InputError("the shield wraps only the environments of highway-env")
        self._parameters, self._checker = parameters or {}, checker or _default_checker()
        self._drive: _Drive | None = None

    def __copy__(self) -> "Shield":
        """Two wrappers of one environment would drive one car."""
        return copy.deepcopy(self)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Raises InputError if the environment has several agents, or no lane under the car."""
        result = self.env.reset(seed=seed, options=options)
        self._drive = _Drive(self.env.unwrapped, self._checker, self._parameters)
        return result

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        if (drive := self._drive) is None:
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        env: Any = self.env.unwrapped
        if drive.car is not env.vehicle:  # It was reset from further in.
            drive = self._drive = _Drive(env, self._checker, self._parameters)
        drive.road.step, drive.intervention = _Hook(drive), None
        try:
            observation, reward, terminated, truncated, info = self.env.step(action)
        finally:
            del drive.road.step
        cause, reason = drive.intervention or (None, drive.reason)
        told = {
            "intervened": cause is not None,
            "action": drive.action,
            "cause": cause,
            "reason": reason,
        }
        return observation, reward, terminated, truncated, info | {"shield": told}


class _Hook:
    """Stands in for the road's own `step` during one step of the environment."""

    def __init__(self, drive: "_Drive") -> None:
        self._drive = drive

    def __call__(self, dt: float) -> None:
        self._drive.frame(dt)

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        """highway-env copies its road to predict traffic. That copy needs no monitor."""
        road = copy.deepcopy(self._drive.road, memo)
        return partial(type(road).step, road)


class _Drive:
    """One episode."""

    def __init__(self, env: Any, checker: Checker, parameters: Any) -> None:
        if len(env.controlled_vehicles) != 1:
            raise InputError("the shield guards one car, and this environment has several agents")
        self.road, self.car = env.road, env.vehicle
        road = world.road_of(self.road.network, self.car.position)
        rate = float(env.config["simulation_frequency"])
        own: dict[str, Any] = {
            f"vehicle.{key}": getattr(_CAR, key) for key in _CAR.model_fields_set
        }
        own |= {"rate": rate, "shield.response_time": 0.2 + 1.5 / rate}
        self._monitor = Monitor(checker, "shield.yaml", own, parameters)
        self._unsent: dict[str, Any] = {"road": road}
        # An agent that steers by itself on a straight road has no route to be held to.
        self._has_route = hasattr(self.car, "target_lane_index") or road["kind"] != "straight"
        self._route_from: tuple[Any, Any] | None = None  # the lane and the place
        self._unattended = Unattended(env.action_type)
        self._t, self._driven = 0.0, (0.0, 0.0)
        self.action, self.reason = Action.NONE.value, ""
        self.intervention: Intervention | None = None

    def frame(self, dt: float) -> None:
        car, asked = self.car, self.car.action
        if car.crashed:
            type(self.road).step(self.road, dt)
            return
        wanted = self._unattended.completed(car, asked["acceleration"], asked["steering"])
        accel, steer = self._command(*wanted, dt)
        self._t, self._driven = self._t + dt, (accel, steer)
        car.action = {"acceleration": accel, "steering": steer}
        heading = car.heading
        type(self.road).step(self.road, dt)
        self._unattended.note(accel * dt, car.heading - heading)
        car.action = asked  # A continuous action holds for several frames.

    def _command(self, accel: float, steer: float, dt: float) -> tuple[float, float]:
        car = self.car
        ego = world.ego_of(car, *self._driven)
        others = [
            world.obstacle_of(it)
            for it in (*self.road.vehicles, *self.road.objects)
            if it is not car and it.solid and math.dist(it.position, car.position) < _SIGHT
        ]
        self._update_route()
        status = self._monitor.step(self._t, ego, others, **self._unsent)
        self._unsent, self.action, self.reason = {}, status.action.value, status.result.reason

        # To keep the environment's own controller within a car's limits is no intervention.
        vehicle = status.scene.vehicle if status.scene else _CAR
        most = most_steer(vehicle, car.speed)
        wanted = (
            min(max(float(accel), -vehicle.max_brake), vehicle.max_accel),
            min(max(float(steer), -most), most),
        )
        accel, steer = self._monitor.control(self._t, ego, *wanted)
        self.intervention = self._monitor.intervention or self.intervention
        return max(accel, -max(float(car.speed), 0.0) / dt), steer  # Brakes do not reverse a car.

    def _update_route(self) -> None:
        car, last = self.car, self._route_from
        lane = world.lane_meant_by(car)
        if self._has_route and (
            last is None or last[0] != lane or math.dist(last[1], car.position) > _NEW_ROUTE_AFTER
        ):
            self._unsent["route"] = world.route_of(self.road.network, car)
            self._route_from = lane, car.position.copy()
