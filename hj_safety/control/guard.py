"""Decides, at the controller's rate, which command reaches the car.

1. With no guidance that can be trusted, or no state of the car, it brakes in the lane.
2. If an escape is due, it follows that.
3. With no usable command from the driver, it brakes in the lane.
4. Otherwise the driver's command goes through, within the car's limits and the guidance's.

It asks no checker, so it can run in a process of its own, and outlive the monitor.
"""

import cmath
import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from hj_safety.control.controller import CYCLE, Command, follow
from hj_safety.control.course import INSTANT, SLIP, STEER, line_of, offset_between, point_at, row_of
from hj_safety.control.guidance import Guidance, Limits
from hj_safety.control.line import Line
from hj_safety.control.steering import CREEPING, curvature_for, most_steer
from hj_safety.model.motion import ACCEL, SPEED, YAW, YAW_RATE, T, X, Y
from hj_safety.model.vehicle import Ego, Vehicle

_SHORTEST_CYCLE, _LONGEST_CYCLE = 0.005, 0.2  # s
_WHEELS_LAG = 0.15  # s, the most by which the wheels are taken to be behind their command
_BLEND = 0.5  # s in which a command changes from the guard's to the driver's
_PROBATION = 1.0  # s for which a trusted driver must keep the limits after a takeover
_STEERS_ALIKE = 1.0  # m/s² sideways
_JUMP, _YAW_JUMP = 2.0, 0.1  # m and rad from where the last state leads

_SAME_STATE = {X: 0.02, Y: 0.02, YAW: 0.002, SPEED: 0.05}  # m, m, rad, m/s
_SAME_STEER, _SAME_ACCEL = 0.002, 0.5  # rad, m/s²
_SAME_PEDAL_TIME = 0.02  # s; slow brakes may differ by only what they build up in this time
_ANOTHER_ESCAPE = 1.0  # m by which two courses part,
_PARTS_WITHIN = 3.0  # within so many s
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


class _Jumps:
    """Once the pose has jumped, it is reckoned from the speed and the yaw rate instead."""

    def __init__(self) -> None:
        self.first_at: float | None = None
        self._before: np.ndarray | None = None

    def undone(self, measured: np.ndarray) -> np.ndarray:
        car, before = measured.copy(), self._before
        self._before = car
        if before is None:
            return car
        elapsed, mean = car[T] - before[T], (before + car) / 2
        turn = mean[YAW_RATE] * elapsed
        step = cmath.rect(mean[SPEED] * elapsed, before[YAW] + mean[SLIP] + turn / 2)
        due = before[X] + step.real, before[Y] + step.imag, before[YAW] + turn
        if self.first_at is None:
            twist = abs(math.remainder(car[YAW] - due[2], math.tau))
            is_off = math.dist(car[X:YAW], due[:2]) > _JUMP or twist > _YAW_JUMP
            if not is_off or elapsed > _LONGEST_CYCLE + INSTANT:
                return car
            self.first_at = car[T]
        car[X:SPEED] = due
        return car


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
        self._jumps = _Jumps()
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
            self._limited_until, self._jumps = -math.inf, _Jumps()
        elif INSTANT < elapsed <= _LONGEST_CYCLE + INSTANT:
            self._cycle = max(elapsed, _SHORTEST_CYCLE)

    def _row_of(self, t: float, ego: Ego | str) -> np.ndarray | None:
        """With no measured state, the last one is carried on by the commands that were given."""
        vehicle, last = self._guidance.vehicle, self._last
        if isinstance(ego, str):
            if self._car is not None and last is not None:
                self._car = _reckoned(vehicle, self._car, last, t)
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
        self._jumps, self._escape, self._stop_line = _Jumps(), None, None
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
        if self._escape is None or (
            self._is_new and _replaces(offered, self._escape, car, is_lost)
        ):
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


def _reckoned(vehicle: Vehicle, car: np.ndarray, command: Command, t: float) -> np.ndarray:
    elapsed = min(max(t - car[T], 0.0), _LONGEST_CYCLE)
    yaw_rate = car[SPEED] * curvature_for(vehicle, command.steer)
    point_car = np.array([[t - elapsed, *car[X:ACCEL], command.accel, yaw_rate]])
    point_car[0, YAW] += car[SLIP]
    row = np.r_[point_at(point_car, t), command.steer, car[SLIP]]
    row[YAW] -= car[SLIP]
    return row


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


def _replaces(offered: Guidance, followed: Guidance, car: np.ndarray, is_lost: bool) -> bool:
    """A certified escape is not given up for itself with a worse start, or for a passing doubt.

    `is_lost` says that the doubt has lasted, as it does when something new blocks the escape.
    """
    if followed.escape[-1, T] < car[T] + 2 * CYCLE - INSTANT:
        return True
    course = followed.escape
    if followed.is_certified and not offered.is_certified:
        return is_lost and _leads_to(offered, course, car) and _parts_from(offered, course, car)
    if offered.is_certified and not followed.is_certified:
        return True
    # Each offer begins with the reaction time. To take one during another's would put it off again.
    has_reacted = car[T] > followed.t + followed.vehicle.reaction_time - INSTANT
    return (has_reacted and _leads_to(offered, course, car)) or _parts_from(offered, course, car)


def _leads_to(offered: Guidance, course: np.ndarray, car: np.ndarray) -> bool:
    """Whether the car will be on the offered escape by the time that it is free to act on it.

    An answer assumes that the car holds its controls while it is late, and for the reaction time.
    In the middle of an escape the car does not, and the answer is for one elsewhere.
    """
    free_at = max(car[T], offered.t + offered.vehicle.reaction_time)
    if free_at <= offered.t + INSTANT:
        return True
    columns = course.shape[1]
    expected = car[:columns] + point_at(course, free_at) - point_at(course, car[T])
    apart = offset_between(expected, point_at(offered.escape, free_at))
    pedal = min(_SAME_ACCEL, offered.vehicle.max_jerk * _SAME_PEDAL_TIME)
    limits = _SAME_STATE | ({ACCEL: pedal, STEER: _SAME_STEER} if columns > STEER else {})
    return all(abs(apart[column]) <= limit for column, limit in limits.items())


def _parts_from(offered: Guidance, course: np.ndarray, car: np.ndarray) -> bool:
    """Whether the monitor has changed its mind, as it does for a new obstacle.

    One that only puts the braking off by its reaction time has not.
    """
    t = min(car[T] + _PARTS_WITHIN, course[-1, T], offered.escape[-1, T])
    apart = offset_between(point_at(offered.escape, t), point_at(course, t))
    put_off = 2 * offered.vehicle.reaction_time * max(car[SPEED], 0.0)
    ahead = apart[X] - min(max(apart[X], 0.0), put_off)
    return math.hypot(ahead, apart[Y]) > _ANOTHER_ESCAPE
