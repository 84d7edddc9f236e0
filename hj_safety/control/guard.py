"""Decides, at the controller's rate, which command reaches the car.

1. With no guidance that can be trusted, or no state of the car, it brakes in the lane.
2. If an escape is due, it follows that.
3. With no usable command from the driver, it brakes in the lane.
4. Otherwise the driver's command goes through, within the car's limits and the guidance's.

It asks no checker, so it can run in a process of its own, and outlive the monitor.
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from hj_safety.control.controller import CYCLE, Command, follow
from hj_safety.control.course import INSTANT, STEER, line_of, row_of
from hj_safety.control.guidance import Guidance, Limits
from hj_safety.control.line import Line
from hj_safety.control.reckoning import LONGEST_CYCLE, Jumps, reckoned
from hj_safety.control.replacing import replaces
from hj_safety.control.steering import CREEPING, curvature_for, most_steer
from hj_safety.model.motion import ACCEL, SPEED, YAW_RATE, T
from hj_safety.model.vehicle import Ego, Vehicle

_SHORTEST_CYCLE = 0.005  # s
_WHEELS_LAG = 0.15  # s, the most by which the wheels are taken to be behind their command
_BLEND = 0.5  # s in which a command changes from the guard's to the driver's
_PROBATION = 1.0  # s for which a trusted driver must keep the limits after a takeover
_STEERS_ALIKE = 1.0  # m/s² sideways
_DOUBTED_FOR = 0.1  # s for which only fallbacks are offered before an escape is given up for one


class Mode(str, Enum):
    """Whose command reaches the car."""

    PASSING = "passing"  # the driver's, untouched
    LIMITING = "limiting"  # the driver's, changed
    ESCAPING = "escaping"
    STOPPING = "stopping"


class Ruling(NamedTuple):
    command: Command
    mode: Mode
    reason: str = ""
    is_fault: bool = False  # whether an input was at fault, and not the traffic


class _Own(NamedTuple):
    """The last value that the guard set in the driver's place, and when."""

    t: float
    value: float

    def blended(self, t: float, wanted: float) -> float:
        """On the way from this value to the driver's."""
        share = 1 - (t - self.t) / _BLEND
        return wanted + share * (self.value - wanted) if share > INSTANT else wanted


_NEVER = _Own(-math.inf, 0.0)


class Guard:
    """Give it the guidance and the commands of one drive, in their order."""

    def __init__(self, vehicle: Vehicle) -> None:
        """`vehicle` serves until the first guidance."""
        self._guidance = Guidance(-math.inf, -math.inf, vehicle)
        self._is_new = False
        self._doubted_since = math.inf  # of the first in a row of fallbacks
        self._lane: np.ndarray | None = None  # the last that was given
        self._escape: Guidance | None = None  # the one whose escape is being followed
        self._lead = 0.0  # s of the reaction time that were left when it began: the brakes' delay
        self._stop_line: Line | None = None
        self._car: np.ndarray | None = None  # its last row, measured or reckoned
        self._jumps = Jumps()
        self._last_at, self._cycle = -math.inf, CYCLE
        self._last: Command | None = None
        self._own_accel = self._own_steer = _NEVER
        self._limited_until = -math.inf

    def take(self, guidance: Guidance) -> None:
        self._guidance, self._is_new = guidance, True
        is_fallback = len(guidance.escape) and not guidance.is_certified
        self._doubted_since = min(self._doubted_since, guidance.t) if is_fallback else math.inf
        if len(guidance.lane):
            self._lane = guidance.lane

    def rule(self, t: float, ego: Ego | str, wanted: Command | str) -> Ruling:
        """In place of the car's state or the driver's command, a text says why there is none."""
        self._keep_time(t)
        car = self._row_of(t, ego)
        if not isinstance(wanted, str) and not all(map(math.isfinite, wanted)):
            wanted = "the driver's command is not finite"
        if fault := self._monitor_fault(t) or (ego if isinstance(ego, str) else ""):
            ruling = self._stop(car, fault, wanted)
        elif len(self._guidance.escape):
            assert car is not None
            ruling = self._follow_escape(car, wanted)
        elif isinstance(wanted, str):
            ruling = self._stop(car, wanted, wanted)
        else:
            assert car is not None
            ruling = self._let_through(car, wanted)
        if not all(map(math.isfinite, ruling.command)):
            ruling = self._stop(None, "the shield's own command is not finite", wanted)
        if ruling.mode in (Mode.ESCAPING, Mode.STOPPING) and car is not None:
            self._own_accel, self._own_steer = (_Own(t, it) for it in ruling.command)
            self._limited_until = t + _PROBATION
        self._last = ruling.command
        return ruling

    def _keep_time(self, t: float) -> None:
        elapsed, self._last_at = t - self._last_at, t
        if elapsed < 0:  # The clock jumped back.
            self._own_accel = self._own_steer = _NEVER
            self._escape = self._stop_line = self._car = self._last = None
            self._limited_until, self._jumps = -math.inf, Jumps()
        elif INSTANT < elapsed <= LONGEST_CYCLE + INSTANT:
            self._cycle = max(elapsed, _SHORTEST_CYCLE)

    def _row_of(self, t: float, ego: Ego | str) -> np.ndarray | None:
        """With no measured state, the last one is carried on by the commands that were given."""
        vehicle, last = self._guidance.vehicle, self._last
        if isinstance(ego, str):
            if self._car is not None and last is not None:
                self._car = reckoned(vehicle, self._car, last, t)
            return self._car
        car = self._car = self._in_the_guidances_frame(row_of(t, ego, vehicle))
        if last is not None:
            # To steer from the measured angle would lose what the wheels have yet to follow.
            behind = vehicle.max_steer_rate * _WHEELS_LAG
            car[STEER] = min(max(last.steer, car[STEER] - behind), car[STEER] + behind)
        return car

    def _in_the_guidances_frame(self, measured: np.ndarray) -> np.ndarray:
        """A pose that jumped counts only once the monitor has accepted it."""
        car, guidance = self._jumps.undone(measured), self._guidance
        jumped_at = self._jumps.first_at
        if jumped_at is None or guidance.refusal or guidance.t < jumped_at - INSTANT:
            return car
        self._jumps, self._escape, self._stop_line = Jumps(), None, None
        return self._jumps.undone(measured)

    def _monitor_fault(self, t: float) -> str:
        guidance = self._guidance
        if guidance.t == -math.inf:
            return "nothing has come from the monitor yet"
        if t > guidance.expires + INSTANT:
            return "the monitor has fallen silent"
        if guidance.t - t > guidance.expires - guidance.t:
            return "the monitor's time is ahead of the controller's"
        return guidance.refusal and f"the monitor says stop: {guidance.refusal}"

    def _stop(self, car: np.ndarray | None, reason: str, wanted: Command | str) -> Ruling:
        """Along an escape that is under way: to turn back into the lane would undo it."""
        vehicle = self._guidance.vehicle
        if self._stop_line is None:
            rows = self._lane if self._escape is None else line_of(self._escape.escape)
            self._stop_line = None if rows is None else Line(rows)
        self._escape = None
        if car is not None and self._stop_line is not None:
            braking = self._stop_line.braking(vehicle, car, self._cycle)
            accel, steer = follow(vehicle, braking, car, self._cycle)
            # Before the line's start the car lags its course, which is no reason to brake less.
            command = Command(min(accel, float(braking[0, ACCEL])), steer)
        else:  # No lane is known, so only the driver can keep to it.
            held = self._last or Command(0.0, 0.0 if car is None else float(car[STEER]))
            steer = held.steer if isinstance(wanted, str) else wanted.steer
            most = vehicle.max_steer if car is None else most_steer(vehicle, car[SPEED])
            command = Command(-vehicle.max_brake, min(max(steer, -most), most))
        return Ruling(command, Mode.STOPPING, reason, is_fault=True)

    def _follow_escape(self, car: np.ndarray, wanted: Command | str) -> Ruling:
        offered, vehicle = self._guidance, self._guidance.vehicle
        is_lost = offered.t - self._doubted_since >= _DOUBTED_FOR - INSTANT
        if self._escape is None or (self._is_new and replaces(offered, self._escape, car, is_lost)):
            self._escape = offered
            self._lead = max(offered.t + vehicle.reaction_time - car[T], 0.0)
        self._is_new, self._stop_line = False, None
        course = self._escape.escape
        command = follow(vehicle, course, car, self._cycle, self._lead)
        command = _within(command, offered.limits, vehicle)
        if isinstance(wanted, str):
            return Ruling(command, Mode.ESCAPING, wanted, is_fault=True)
        if _stops_sooner(vehicle, wanted, command, course, car):
            return Ruling(wanted, Mode.PASSING)
        what = "an escape" if self._escape.is_certified else "the least harmful manoeuvre"
        return Ruling(command, Mode.ESCAPING, f"following {what}")

    def _let_through(self, car: np.ndarray, wanted: Command) -> Ruling:
        guidance, t = self._guidance, car[T]
        self._escape = self._stop_line = None
        vehicle, most = guidance.vehicle, most_steer(guidance.vehicle, car[SPEED])
        possible = _within(wanted, Limits(vehicle.max_accel, -most, most), vehicle)

        # A driver who brakes harder than the guard did does so at once.
        accel = min(self._own_accel.blended(t, possible.accel), possible.accel)
        command = Command(accel, self._own_steer.blended(t, possible.steer))
        reason = "handing the car back"
        if not guidance.trusts_driver or t < self._limited_until:
            if _within(possible, guidance.limits, vehicle) != possible:
                self._limited_until, reason = t + _PROBATION, "the driver's command is not safe"
            command = _within(command, guidance.limits, vehicle)
            if command.accel < accel:
                self._own_accel = _Own(t, command.accel)
        if possible != wanted:
            reason = "the driver's command is beyond the car's limits"
        if command == wanted:
            return Ruling(wanted, Mode.PASSING)
        return Ruling(command, Mode.LIMITING, reason, is_fault=possible != wanted)


def warm_up() -> None:
    """Load the kernels and libraries that a takeover needs, so that its first cycle is quick."""
    for vehicle in (Vehicle(), Vehicle(model="single_track")):
        guard = Guard(vehicle)
        guard.take(Guidance(0.0, 1.0, vehicle, lane=np.zeros((1, 3))))
        guard.rule(0.0, Ego(x=0, y=0, speed=10), "no command")


def _within(command: Command, limits: Limits, vehicle: Vehicle) -> Command:
    return Command(
        max(min(command.accel, limits.max_accel), -vehicle.max_brake),
        min(max(command.steer, limits.min_steer), limits.max_steer),
    )


def _stops_sooner(
    vehicle: Vehicle, wanted: Command, own: Command, course: np.ndarray, car: np.ndarray
) -> bool:
    """Whether the driver does what an escape by braking does, only harder."""
    if course[-1, SPEED] > 0 or not -vehicle.max_brake <= wanted.accel <= own.accel < 0:
        return False
    cornering = abs(course[:, SPEED] * course[:, YAW_RATE]).max()
    apart = curvature_for(vehicle, wanted.steer) - curvature_for(vehicle, own.steer)
    return (
        math.hypot(wanted.accel, cornering) <= (vehicle.grip or math.inf)
        and abs(wanted.steer) <= vehicle.max_steer
        and abs(apart) * max(car[SPEED], CREEPING) ** 2 <= _STEERS_ALIKE
    )
