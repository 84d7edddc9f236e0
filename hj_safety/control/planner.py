"""Keeps the committed plan from one command to the next, and puts each question to the kernels."""

import math
from typing import Any

import numpy as np

from hj_safety.control import choice
from hj_safety.control.actuators import WHEEL, Actuators
from hj_safety.control.choice import Choice
from hj_safety.control.command import CYCLE, Command
from hj_safety.control.course import INSTANT, SLIP, STEER, line_of, row_of
from hj_safety.control.guidance import Guidance, Limits
from hj_safety.control.late_car import LateCar, late_car_of
from hj_safety.control.order import ACCOUNT, Board, rolled_out
from hj_safety.control.plans import COURSE, KEPT, OFFERED, STOP_AS_STEERED, YARDSTICK, age, menu_for
from hj_safety.control.reckoning import LONGEST_CYCLE
from hj_safety.control.rollout import MOST_POINTS, NO_ESCAPE, Trial, carry_on
from hj_safety.control.search import COMMITTED, Request
from hj_safety.control.steering import CREEPING, most_steer
from hj_safety.control.surroundings import TRACK_ROWS, TRACK_STEP, Surroundings
from hj_safety.model.line import NO_LINE, line_through, project
from hj_safety.model.motion import ACCEL, POINT, SPEED, YAW, YAW_RATE, T, X, Y, columns, copied
from hj_safety.model.vehicle import Ego, Vehicle

BRAKING = 0.85  # the share of the brakes that a plan counts on while the driver keeps the car


class Planner:
    """At each cycle, first `observe` the car, then ask, and then tell `actuators` what was sent."""

    def __init__(self, guidance: Guidance) -> None:
        self.actuators = Actuators()
        self._points = np.zeros(MOST_POINTS, POINT)
        self._state, self._row = self._points[0], columns(self._points)[0, : SLIP + 1]
        self._guidance, self._is_new = guidance, True
        self._car = late_car_of(guidance.vehicle)
        self._board: Board | None = None
        self._declared_for: Guidance | None = None
        self._as_last_seen: Surroundings | None = None
        self._aged_at, self._steer = -math.inf, 0.0
        self.is_swerving = self._is_stopping = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In a copy, views part from their array. An unpickled record even ignores assignments."""
        vars(self).update(state)
        self._state, self._row = self._points[0], columns(self._points)[0, : SLIP + 1]
        self._car = np.array([self._car])[0]
        if self._board is not None:
            self._board = self._board._replace(car=self._car)

    @property
    def size(self) -> float:
        return float(self._car["size"])

    @property
    def hard_braking(self) -> float:
        """What a plan counts on, in m/s²."""
        return BRAKING * float(min(self._car["max_brake"], self._car["grip"]))

    def take(self, guidance: Guidance) -> None:
        """The newest that is no refusal."""
        if guidance.vehicle != self._guidance.vehicle:
            self._car = late_car_of(guidance.vehicle)
        self._guidance, self._is_new, self._as_last_seen = guidance, True, None

    def observe(self, row: np.ndarray, cycle: float, has_accel: bool, has_steer: bool) -> None:
        """`row` is the car's state, with steer and slip."""
        guidance = self._guidance
        if self._declared_for is not guidance:
            self._declared_for = guidance
            age = max(row[T] - guidance.t, 0.0) if math.isfinite(guidance.t) else 0.0
            self.actuators.declare(guidance.vehicle, guidance.vehicle.reaction_time - age)
        self._row[:], self._car["cycle"] = row, cycle
        self._row[SPEED] = max(row[SPEED], 0.0)
        self.actuators.observe(self._car, self._state, has_accel, has_steer)

    def reckoned(self, t: float) -> np.ndarray:
        """The car's row at a later time, by the commands that it was sent."""
        until = min(t, float(self._row[T]) + LONGEST_CYCLE)
        carry_on(self._car, self.actuators.history, self._points, until)
        return np.r_[t, self._row[X:]]

    def give_up(self) -> None:
        """Forget the committed plan, while the driver has the car untested or after a jump."""
        self._board, self._is_new = None, True
        self.is_swerving = self._is_stopping = False

    def choose(self, wanted: Command, patience: float) -> Choice:
        """A change may be put off by `patience` seconds, if that costs only the reserve."""
        is_thorough = self._is_new or self._is_stopping
        board, self._is_stopping = self._current_board(), False
        chosen = choice.choose(board, self._request(wanted, is_thorough), patience)
        self.is_swerving = chosen.is_swerving
        if chosen.is_changed != board.is_held_back:
            self._board = board._replace(is_held_back=bool(chosen.is_changed))
        return chosen

    def would_choose(self, wanted: Command) -> Choice:
        """With no patience, and nothing is committed."""
        board = self._current_board()
        board = board._replace(plans=copied(board.plans))
        return choice.choose(board, self._request(wanted, False), 0.0)

    def now(self) -> tuple[LateCar, np.ndarray, np.ndarray]:
        """The car with its delays, the points whose first is its state, and what it was sent."""
        return self._car, self._points, self.actuators.history

    def still_works_after(self, command: Command) -> bool:
        return choice.still_works(self._current_board(), self._request(command, False))

    def stop(self, steer: float | None, may_be_firm: bool) -> Command:
        """Along a swerve that is under way, or in the lane.

        With no lane it keeps the driver's `steer`, or with none the curvature that it had.
        One that `may_be_firm` is not the hardest, while the last guidance shows a clear road.
        """
        board = self._current_board()
        if not (self._is_stopping or self.is_swerving):
            has_lane = len(self._guidance.lane) > 0
            plan = board.plans[YARDSTICK if has_lane else STOP_AS_STEERED].copy()
            if has_lane:
                plan["offset"] = project(board.lines[0], *self._row[X : Y + 1]).left
            board.plans[COMMITTED] = plan
        if steer is not None or not self._is_stopping:
            self._steer = self._last_steer if steer is None else steer
        self._is_stopping = True
        request, seen = self._request(Command(0.0, self._steer), False), board.surroundings
        outcome = choice.stop(board, request)
        is_known = abs(self._row[T] - self._guidance.t) <= (TRACK_ROWS - 1) * TRACK_STEP
        if may_be_firm and is_known and len(seen.futures):
            self._as_last_seen = self._as_last_seen or seen.as_last_seen()
            as_last_seen = board._replace(surroundings=self._as_last_seen)
            outcome = choice.firm_stop(board, as_last_seen, request, outcome)
        return Command(outcome.accel, outcome.steer)

    def escape(self) -> Command:
        """The best plan's, for a car with no driver."""
        if not len(self._guidance.surroundings.futures):
            return self.follow_the_escape()
        board, self._is_stopping = self._current_board(), False
        best = choice.follow_the_best(board, self._request(Command(0.0, self._last_steer), True))
        self.is_swerving = bool(board.plans[COMMITTED]["swerve"])
        return Command(best.accel, best.steer)

    @property
    def _last_steer(self) -> float:
        return float(self.actuators.history[0, WHEEL])

    def follow_the_escape(self) -> Command:
        """Unchecked, for a guidance that has no surroundings."""
        board = self._current_board()
        plan, trial = board.plans[OFFERED], Trial(0.0, 0.0, 1.0, 1.0, 1.0, math.inf, 1.0)
        return Command(*rolled_out(board, plan, trial, 0.0)[1:])

    def limits(self) -> Limits:
        """The most of each control that passes, for a gate that cannot test commands itself."""
        vehicle = self._guidance.vehicle
        most = most_steer(vehicle, float(self._state["speed"]))
        request = self._request(Command(vehicle.max_accel, 0.0), False)
        return Limits(*choice.limits(self._current_board(), request, most))

    def _request(self, wanted: Command, is_thorough: bool) -> Request:
        it = self._guidance
        is_due, accel, steer = len(it.escape) > 0, float(wanted.accel), float(wanted.steer)
        return Request(
            accel,
            steer,
            it.held_for,
            BRAKING,
            is_due,
            it.may_swerve,
            self.is_swerving,
            is_thorough,
        )

    def _current_board(self) -> Board:
        t = float(self._row[T])
        if self._is_new or self._board is None:
            self._board, self._is_new = self._new_board(self._board), False
        if self.is_swerving:
            age(self._board.plans[COMMITTED], max(t - self._aged_at, 0.0))
        self._aged_at = t
        return self._board

    def _new_board(self, last: Board | None) -> Board:
        """A swerve under way keeps its line. Any other plan moves to the new guidance's."""
        it, row = self._guidance, self._row
        course = it.lane
        if last is not None and self.is_swerving and last.plans[COMMITTED]["duration"].any():
            course = last.lines[COURSE]  # With no route, the new lane is wherever the car is.
        if not len(course):
            course = line_through(row[X : X + 1] + 1j * row[Y], row[YAW : YAW + 1] + row[SLIP])
        replays = it.is_certified or not len(it.surroundings.futures)
        plans, kept = menu_for(self._car, course, self._state, it.escape, replays), NO_LINE
        escapes = _with_angles(it.escape, it.vehicle), NO_ESCAPE
        if last is not None and (self.is_swerving or not last.plans[COMMITTED]["swerve"]):
            plans[COMMITTED] = last.plans[COMMITTED]
            if self.is_swerving or self._is_stopping:
                kept = last.lines[int(plans[COMMITTED]["line"])]
                escapes = escapes[0], last.escapes[int(plans[COMMITTED]["line"] == KEPT)]
                plans[COMMITTED]["line"] = KEPT
        lines = course, it.road_line, line_of(it.escape), kept
        accounts = np.zeros(len(it.names), ACCOUNT)
        seen_at = float(it.t) if math.isfinite(it.t) else 0.0
        history, points = self.actuators.history, self._points
        return Board(
            self._car,
            history,
            it.surroundings,
            lines,
            escapes,
            plans,
            points,
            accounts,
            it.room,
            seen_at,
            last is not None and last.is_held_back,
        )


def _with_angles(escape: np.ndarray, vehicle: Vehicle) -> np.ndarray:
    """With steer and slip, and a yaw that does not wrap.

    A point car's controls hold from row to row, so each row gets a twin just before the next.
    """
    if len(escape) < 2:
        return NO_ESCAPE
    rows = np.zeros((len(escape), SLIP + 1))
    rows[:, : escape.shape[1]] = escape
    rows[:, YAW] = np.unwrap(rows[:, YAW])
    if escape.shape[1] > SLIP:
        return rows
    curvatures = rows[:, YAW_RATE] / np.maximum(rows[:, SPEED], CREEPING)
    rows[:, STEER] = np.arctan((vehicle.front_axle + vehicle.rear_axle) * curvatures)
    rows = rows.repeat(2, axis=0)[1:]
    rows[1::2, T] -= INSTANT
    rows[1::2, ACCEL:] = rows[:-1:2, ACCEL:]
    return rows


def limits_of(guidance: Guidance, ego: Ego) -> Limits:
    """For a car in that state at the guidance's time, with no commands on their way."""
    planner = Planner(guidance)
    planner.observe(row_of(guidance.t, ego, guidance.vehicle), CYCLE, True, True)
    return planner.limits()
