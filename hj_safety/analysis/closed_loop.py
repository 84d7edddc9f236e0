"""Drives the seconds before a collision again, behind a shield that knows only the past.

1. The car drives as recorded, and the shield watches. It sees the present state of whoever is in
   the line of sight.
2. From the first command that it changes, the car is a plant, and its driver tries to go on as
   recorded. The others do as recorded.
3. The run lasts as long as an escape must stay clear, and on while the other is still a threat.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hj_safety.analysis.encounters import closing_speed, first_contact
from hj_safety.analysis.footprints import rings_of
from hj_safety.analysis.lead_up import LOOK_ON, LeadUp
from hj_safety.analysis.recorded_driver import RecordedDriver, command_of
from hj_safety.analysis.states import state_at
from hj_safety.control.command import CYCLE, Command
from hj_safety.control.ruling import BEYOND_THE_LIMITS
from hj_safety.errors import InputError
from hj_safety.evaluation.sightings import sightings_at
from hj_safety.io.logs.log import LoggedTrack
from hj_safety.model.line import SAME_WAY
from hj_safety.model.result import Result
from hj_safety.model.route import NEAR_ROUTE
from hj_safety.model.vehicle import Ego
from hj_safety.monitor.action import Action
from hj_safety.monitor.monitor import Monitor
from hj_safety.online.checker import Checker
from hj_safety.simulation.quick_car import QuickCar
from hj_safety.simulation.tracker import unhidden
from hj_safety.verify.problem import AFTERMATH

SIGHT = 200.0  # m
_PERIOD = 0.1  # s between two looks of the monitor
_COMMANDS = 2  # in each period, once the shield has stepped in
_SETTLING = 0.5  # s in which the tracker comes to trust what it sees
_RUN_UP = 1.5  # s for which the shield is on before the car must act at the latest
_CLOSING = 0.3  # m/s; a slower approach is over
_SENSED = ("x", "y", "yaw", "speed", "accel", "yaw_rate", "steer")


class Hit(NamedTuple):
    time: float  # s on the log's clock
    other: str
    speed: float  # m/s at which the two close


class Run(NamedTuple):
    acts_at: float | None = None  # s on the log's clock; None if it changed no command
    car: LoggedTrack | None = None  # from then on
    hit: Hit | None = None
    leaves_the_road: bool = False
    run_into_by: str | None = None  # a follower, whose recording cannot brake for the car
    acts_at_once: bool = False  # on being switched on, so that it might have done so sooner
    acts_for: str = ""  # the cause of its first change, as `control/ruling.py` names it

    @property
    def prevents(self) -> bool:
        return self.acts_at is not None and self.hit is None and not self.leaves_the_road


class ClosedLoop:
    def __init__(self, lead_up: LeadUp, checker: Checker, parameters: dict[str, Any]) -> None:
        """`parameters` are the node's, for the vehicle of `lead_up`."""
        self._lead_up, self._parameters = lead_up, parameters
        self._checker = checker._without_games()
        self._time, self._vehicle = lead_up.encounter.time, lead_up.question.vehicle

    def run(self, must_act_at: float) -> Run:
        """`must_act_at` is about the time at which the car would have had to, in s.

        The shield is switched on a little before that. If it steps in at once and still fails, it
        may have needed more time, and so is switched on as early as the lead-up allows.
        Raises InputError if the shield refuses its input, since it then stops the car blindly.
        """
        times = self._lead_up.times
        late = times[min(int((times > must_act_at - _RUN_UP).sum()), len(times) - 1)]
        run = self._run_from(float(late))
        if run.acts_at_once and not run.prevents and late > times[-1]:
            return self._run_from(float(times[-1]))
        return run

    def _run_from(self, start: float) -> Run:
        lead_up = self._lead_up
        monitor = Monitor(self._checker, self._parameters, {"rate": 1 / _PERIOD})
        recorded = self._others_from(math.inf)
        news = {"road": lead_up.road, "route": lead_up.way}
        for time in np.arange(start, self._time - 1e-6, _PERIOD).round(6).tolist():
            ego = state_at(lead_up.car, time, self._vehicle, known_until=time).ego
            _look(monitor, time, ego, recorded, news)
            command, news = _ruled(monitor, time, ego, command_of(ego)), {}
            if (first := monitor.intervention) and first.reason != BEYOND_THE_LIMITS:
                run = self._driven(monitor, time, QuickCar(ego, self._vehicle), command)
                return run._replace(acts_at_once=time <= start + _SETTLING, acts_for=first.cause)
        return Run()

    def _driven(self, monitor: Monitor, start: float, car: QuickCar, command: Command) -> Run:
        """`command` is the first that the shield has changed."""
        driver, rows = RecordedDriver(self._lead_up), [_row_of(start, car)]
        others = self._others_from(start)
        for count in range(1, math.ceil((self._time + LOOK_ON - start) * _COMMANDS / _PERIOD)):
            for _ in range(round(_PERIOD / _COMMANDS / CYCLE)):
                car.drive(command)
            time = round(start + count * _PERIOD / _COMMANDS, 6)
            rows.append(_row_of(time, car))
            if count % _COMMANDS == 0:
                answer = _look(monitor, time, car, others, {})
                if time >= self._time + AFTERMATH and _is_settled(others[0], time, car, answer):
                    break
            command = _ruled(monitor, time, car, driver.wants(time, car))
        return self._judged(np.array(rows), others, driver)

    def _others_from(self, time: float) -> list[LoggedTrack]:
        """Whoever is there at the end of its recording does not vanish before the shield's eyes.

        But one that comes back in another track is never there twice.
        """
        stays = float(self._lead_up.times[0]) - 2 * _PERIOD
        other, *rest = self._lead_up.futures_from(time)
        rest = [it for it in rest if it.track.name != other.track.name or it.start <= other.end]
        in_order = sorted([other, *rest], key=lambda it: it.start)
        last_start = {it.track.name: it.start for it in in_order}
        others = [other.onward]
        for it in rest:
            is_gone = it.end < max(stays, last_start[it.track.name])
            others.append(it.onward.between(it.start, it.end) if is_gone else it.onward)
        return others

    def _judged(self, rows: np.ndarray, others: list[LoggedTrack], driver: RecordedDriver) -> Run:
        """By Shapely, and not by the shield's own distances."""
        start, follower = float(rows[0, 0]), None
        rows[:, 3] = np.unwrap(rows[:, 3])
        car = replace(
            self._lead_up.car, times=rows[:, 0], poses=rows[:, 1:4], velocities=rows[:, 4:]
        )
        contacts = ((first_contact(car, it), k) for k, it in enumerate(others))
        for time, index in sorted((time, k) for time, k in contacts if time is not None):
            other = others[index]
            if index and _follows(other, car, time, driver):
                follower = follower or other.name
                continue
            hit = Hit(time, other.name, closing_speed(car, other, time))
            return Run(start, car.between(start, time + _PERIOD), hit, run_into_by=follower)
        asked = self._parameters
        leaves = not self._lead_up.ground.holds(car, asked["verge"] + asked["tolerance"])
        return Run(start, car, None, leaves, follower)


def _look(
    monitor: Monitor,
    time: float,
    car: Ego | QuickCar,
    others: list[LoggedTrack],
    news: dict[str, Any],
) -> Result:
    eye, at = complex(car.x, car.y), np.array([time])
    there = [it for it in others if it.times[0] - 1e-6 <= time <= it.times[-1] + 1e-6]
    rings = [rings_of(it, it.poses_at(at))[0] for it in there]
    near = [k for k, ring in enumerate(rings) if abs(ring - eye).min() <= SIGHT]
    seen = [there[near[k]] for k in unhidden([rings[k] for k in near], eye)]
    status = monitor.step(time, _sensed(car), sightings_at(seen, time), **news)
    if status.action is Action.STOP:
        raise InputError(f"at {time:.2f} s it refuses its input: {status.result.reason}")
    return status.result


def _is_settled(other: LoggedTrack, time: float, car: QuickCar, answer: Result) -> bool:
    """Whether the other comes no nearer, or only since the car does, which can still brake."""
    at = np.array([time])
    towards = other.poses_at(at)[0, :2] - (car.x, car.y)
    own, its = _row_of(time, car)[4:] @ towards, other.velocities_at(at)[0] @ towards
    can_brake = its >= 0 and answer.time_to_brake is not None
    return bool(can_brake or own - its <= _CLOSING * math.hypot(*towards))


def _ruled(monitor: Monitor, time: float, car: Ego | QuickCar, wanted: Command) -> Command:
    return Command(*monitor.control(time, _sensed(car), wanted.accel, wanted.steer))


def _follows(other: LoggedTrack, car: LoggedTrack, time: float, driver: RecordedDriver) -> bool:
    """Whether it runs into the back of a car that has kept to its way."""
    at = np.array([time])
    (x, y, yaw), (other_x, other_y, other_yaw) = car.poses_at(at)[0], other.poses_at(at)[0]
    ahead = (other_x - x) * math.cos(yaw) + (other_y - y) * math.sin(yaw)
    is_behind = ahead < -car.length / 2 and math.cos(other_yaw - yaw) > SAME_WAY
    return is_behind and driver.is_on_its_way(x, y, NEAR_ROUTE)


def _sensed(car: Ego | QuickCar) -> dict[str, float]:
    """No sensor tells the slip."""
    return {key: getattr(car, key) for key in _SENSED} | {"yaw": math.remainder(car.yaw, math.tau)}


def _row_of(time: float, car: QuickCar) -> np.ndarray:
    """t, x, y, yaw, and the velocity along x and y."""
    course = car.yaw + car.slip
    velocity = car.speed * math.cos(course), car.speed * math.sin(course)
    return np.array([time, car.x, car.y, car.yaw, *velocity])
