"""Decides, at the controller's rate, which command reaches the car.

1. With no guidance that can be trusted, or no state of the car, it stops the car.
2. With no usable command from the driver, it follows an escape that is due, or else stops the car.
3. Backing away, and the twists of a slow robot, are put to the test of `crawl.py`, whoever drives.
4. A trusted driver's command goes through, unless an escape is due or has just been.
5. Any other command is put to the test of `choice.py`, or among walls to that of `walls/choice.py`.

It asks no checker, so it can run in a process of its own, and outlive the monitor.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.control.actuators import SHORTEST_CYCLE
from hj_safety.control.choice import NOBODY, Choice
from hj_safety.control.command import CYCLE, SPEED_LOOP, WALKING_PACE, Command, possible_accel
from hj_safety.control.course import INSTANT, STEER, row_of
from hj_safety.control.crawling import Crawler, is_a_crawl
from hj_safety.control.guidance import INPUT, ROAD, Guidance, Limits
from hj_safety.control.patience import Patience
from hj_safety.control.planner import Planner
from hj_safety.control.reckoning import LONGEST_CYCLE
from hj_safety.control.ruling import (
    BEYOND_THE_LIMITS,
    KEEPING_A_WAY_ON,
    WOULD_SKID,
    Hold,
    Mode,
    Ruling,
    holding_back_from,
    in_words,
)
from hj_safety.control.steady_pose import SteadyPose
from hj_safety.control.steering import most_steer, within
from hj_safety.control.walls.planner import WallPlanner
from hj_safety.control.walls.stops import SKID
from hj_safety.model.motion import SPEED
from hj_safety.model.start import STANDSTILL
from hj_safety.model.vehicle import Ego, Vehicle

_BLEND = 0.5  # s in which a command changes from the guard's to the driver's
_PROBATION = 1.0  # s for which a trusted driver's commands must pass after a takeover
_MUST_STAND = Hold(INPUT, "the car must stand before it reverses", is_wanted=True)


class _Own(NamedTuple):
    """The last acceleration that the guard set in the driver's place: when, and for what."""

    t: float = -math.inf
    accel: float = 0.0
    cause: str = ""

    def blended(self, t: float, wanted: float) -> float:
        """On the way from this value to the driver's. Harder braking goes through at once."""
        share = 1 - (t - self.t) / _BLEND
        return min(wanted + share * (self.accel - wanted), wanted) if share > INSTANT else wanted


class Guard:
    """Give it the guidance and the commands of one drive, in their order."""

    def __init__(self, vehicle: Vehicle, speed_loop: float = SPEED_LOOP) -> None:
        """`vehicle` serves until the first guidance. It reaches a speed in `speed_loop` seconds."""
        self._speed_loop = speed_loop
        self._guidance = self._trusted = Guidance(-math.inf, -math.inf, vehicle)
        self._last_at, self._cycle = -math.inf, CYCLE
        self._start_anew()

    def _start_anew(self) -> None:
        self._planner, self._pose = Planner(self._trusted), SteadyPose()
        self._among_walls = WallPlanner(self._planner, self._trusted)
        self._crawler = Crawler(self._speed_loop)
        self._car: np.ndarray | None = None  # its last row, measured or reckoned
        self._last: Command | None = None
        self._own, self._tested_until = _Own(), -math.inf
        self._patience = Patience()

    def take(self, guidance: Guidance) -> None:
        """After a refusal, the car is stopped among the last surroundings that were given."""
        self._guidance = guidance
        if not guidance.refusal:
            self._trusted = guidance
        elif guidance.vehicle != self._trusted.vehicle:
            self._trusted = self._trusted._replace(vehicle=guidance.vehicle)
        else:
            return
        self._planner.take(self._trusted)
        self._among_walls.take(self._trusted)

    @property
    def _plans(self) -> Planner | WallPlanner:
        return self._among_walls if self._trusted.among_walls else self._planner

    def rule(
        self, t: float, ego: Ego | str, wanted: Command | Hold | str, hastiest: float = -math.inf
    ) -> Ruling:
        """In place of the car's state or the driver's command, a text says why there is none.

        `hastiest` is the most acceleration that some vehicle would read in the driver's message.
        """
        self._keep_time(t)
        self._observe(t, ego)
        wanted = self._usable(wanted)
        if fault := self._monitor_fault(t) or (ego if isinstance(ego, str) else ""):
            ruling = self._stop(fault, wanted, is_measured=not isinstance(ego, str))
        elif isinstance(wanted, Hold):
            ruling = self._held(wanted)
        else:
            ruling = self._crawling(wanted, hastiest) or self._driving(t, wanted, hastiest)
        if not _is_finite(ruling.command):
            self._car = None
            ruling = self._stop("the shield's own command is not finite", wanted)
        if ruling.mode in (Mode.ESCAPING, Mode.STOPPING) and self._car is not None:
            self._own = _Own(t, ruling.command.accel, ruling.cause)
            self._tested_until = t + _PROBATION
        if ruling.mode is not Mode.PASSING:
            self._patience = Patience()
            is_hard = ruling.command.accel <= -self._planner.hard_braking
            if is_hard and not self._plans.is_swerving:
                ruling = ruling._replace(means_to_stop=True)
        self.note_sent(ruling.command)
        return ruling

    def note_sent(self, command: Command) -> None:
        """Say so if the car got another command than the last ruling's."""
        self._last = command
        self._planner.actuators.sent(self._last_at, command)
        self._crawler.note_sent(self._last_at, command, self._speed, self._guidance.vehicle)

    def _keep_time(self, t: float) -> None:
        elapsed, self._last_at = t - self._last_at, t
        if elapsed < 0:  # The clock jumped back.
            self._start_anew()
        elif INSTANT < elapsed <= LONGEST_CYCLE + INSTANT:
            self._cycle = max(elapsed, SHORTEST_CYCLE)

    def _observe(self, t: float, ego: Ego | str) -> None:
        """With no measured state, the last one is carried on by the commands that were given."""
        vehicle = self._guidance.vehicle
        if not isinstance(ego, str):
            self._car = self._in_the_guidances_frame(row_of(t, ego, vehicle))
            has_accel = "accel" in vehicle.dynamics.extra_states and "accel" in ego.model_fields_set
            self._planner.observe(self._car, self._cycle, has_accel, ego.steer is not None)
        elif self._car is not None and self._last is not None:
            self._car = self._planner.reckoned(t)
            self._planner.observe(self._car, self._cycle, True, True)

    def _in_the_guidances_frame(self, measured: np.ndarray) -> np.ndarray:
        """A pose that jumped counts only once the monitor has accepted it."""
        guidance = self._guidance
        car = self._pose.undone(measured, self._planner.size)
        jumped_at = self._pose.jumped_at
        if jumped_at is None or guidance.refusal or guidance.t < jumped_at - INSTANT:
            return car
        self._pose = SteadyPose()
        self._plans.give_up()
        return self._pose.undone(measured, self._planner.size)

    def _monitor_fault(self, t: float) -> str:
        guidance = self._guidance
        if guidance.t == -math.inf:
            return "nothing has come from the monitor yet"
        if t > guidance.expires + INSTANT:
            return "the monitor has fallen silent"
        if guidance.t - t > guidance.expires - guidance.t:
            return "the monitor's time is ahead of the controller's"
        return guidance.refusal and f"the monitor says stop: {guidance.refusal}"

    def _usable(self, wanted: Command | Hold | str) -> Command | Hold:
        """The driver's command, or what takes the place of one that cannot be followed."""
        if isinstance(wanted, Command) and not _is_finite(wanted):
            wanted = "the driver's command is not finite"
        if isinstance(wanted, str):
            return Hold(INPUT, wanted, is_fault=True)
        if isinstance(wanted, Hold) or not wanted.reverse:
            return wanted
        # A speed that is backwards asks for as much braking as one of 0 does.
        braking = min(wanted.accel, 0.0) if wanted.speed is None else -math.inf
        if not self._trusted.reverse_speed:
            reason = "the driver's command asks to reverse, and shield.reverse_speed is 0"
            return Hold(INPUT, reason, braking, is_fault=True)
        turns_back_at = STANDSTILL if wanted.yaw_rate is None else WALKING_PACE
        return _MUST_STAND._replace(accel=braking) if self._speed > turns_back_at else wanted

    @property
    def _speed(self) -> float:
        """In m/s, and negative backwards."""
        return 0.0 if self._car is None else float(self._car[SPEED])

    def _stop(self, reason: str, wanted: Command | Hold, is_measured: bool = True) -> Ruling:
        """With no lane, the driver keeps the wheel. With no driver either, it stays as it is.

        A car whose state is not measured drifts from its lane with the square of the distance that
        it still covers, so its stop is the hardest. So is that of a car that stands or backs.
        """
        vehicle, car = self._guidance.vehicle, self._car
        held = self._last or Command(0.0, 0.0 if car is None else float(car[STEER]))
        steer = wanted.steer if isinstance(wanted, Command) else None
        if car is not None:
            command = self._plans.stop(steer, is_measured and self._speed > STANDSTILL)
        else:
            steer = within(held.steer if steer is None else steer, vehicle.max_steer)
            command = Command(-vehicle.max_brake, steer)
        # The driver may see what a firm stop is too gentle for.
        accel = min(command.accel, possible_accel(vehicle, wanted.accel))
        command = Command(accel, command.steer, held.reverse and self._speed <= STANDSTILL)
        return Ruling(command, Mode.STOPPING, INPUT, reason, True, means_to_stop=True)

    def _held(self, hold: Hold) -> Ruling:
        """An escape that is due is followed, but a car that is held at rest is not driven off."""
        slowest = -STANDSTILL if hold.is_fault else STANDSTILL
        if len(self._guidance.escape) and self._speed >= slowest:
            ruling = Ruling(self._plans.escape(), Mode.ESCAPING, reason=hold.reason)
        else:
            ruling = self._stop(hold.reason, hold)
            if hold.is_wanted:
                ruling = ruling._replace(mode=Mode.LIMITING)
        return ruling._replace(cause=hold.cause, is_fault=hold.is_fault)

    def _crawling(self, wanted: Command, hastiest: float) -> Ruling | None:
        """None for a command that the plans rule on."""
        guidance, speed = self._guidance, self._speed
        is_swerving = self._plans.is_swerving and not wanted.reverse and speed > STANDSTILL
        if is_swerving or not is_a_crawl(wanted, speed, guidance):
            return None
        if not len(guidance.surroundings.futures):
            return self._stop("the guidance has no surroundings to test this command in", wanted)
        return self._crawler.rule(self._planner, guidance, speed, wanted, hastiest)

    def _driving(self, t: float, wanted: Command, hastiest: float) -> Ruling:
        if wanted.reverse:  # Only a robot that needs an escape comes here with that.
            return self._held(_MUST_STAND._replace(accel=-math.inf))
        ruling = self._with_a_driver(t, wanted)
        if ruling.mode is not Mode.PASSING:
            return ruling
        return self._however_it_is_read(t, wanted, hastiest)

    def _however_it_is_read(self, t: float, wanted: Command, hastiest: float) -> Ruling:
        """For a command that passes. Its message is made plain if a hastier reading would not."""
        guidance = self._guidance
        hasty = wanted._replace(accel=min(hastiest, guidance.vehicle.max_accel))
        if hasty.accel <= wanted.accel or not self._is_testing(t):
            return Ruling(wanted, Mode.PASSING)
        if len(guidance.surroundings.futures):
            ruling = self._ruling_of(self._plans.would_choose(hasty))
        else:
            ruling = self._as_told(hasty)
        if ruling.mode is Mode.PASSING:
            return Ruling(wanted, Mode.PASSING)
        reason = f"the message could be read as more throttle than {in_words(ruling.cause)} allows"
        return Ruling(Command(wanted.accel, wanted.steer), Mode.LIMITING, ruling.cause, reason)

    def _is_testing(self, t: float) -> bool:
        """The monitor only warns a car that all but stands, so it is tested on a warning."""
        guidance = self._guidance
        is_due = len(guidance.escape) > 0 or (bool(guidance.cause) and self._speed <= STANDSTILL)
        return is_due or not guidance.trusts_driver or t < self._tested_until

    def _with_a_driver(self, t: float, wanted: Command) -> Ruling:
        assert self._car is not None
        guidance, vehicle = self._guidance, self._guidance.vehicle
        is_testing = self._is_testing(t)
        # Among walls the rollout judges the grip, since a car at its limit needs the slip's angle.
        speed = 0.0 if guidance.among_walls and is_testing else self._car[SPEED]
        possible = Command(
            possible_accel(vehicle, wanted.accel), within(wanted.steer, most_steer(vehicle, speed))
        )
        if not is_testing:
            self._plans.give_up()
            ruling = Ruling(possible, Mode.PASSING)
        elif not len(guidance.surroundings.futures):
            ruling = self._as_told(possible)
        else:
            ruling = self._ruling_of(self._tested(t, possible))

        accel = possible.accel if guidance.among_walls else self._own.blended(t, possible.accel)
        if ruling.mode is not Mode.PASSING:
            self._tested_until = t + _PROBATION
        if accel >= ruling.command.accel:
            if ruling.command.accel < possible.accel:
                self._own = _Own(t, ruling.command.accel, ruling.cause)
        elif not self._planner.is_swerving:
            eased, cause = Command(accel, ruling.command.steer), ruling.cause or self._own.cause
            if self._planner.still_works_after(eased):
                reason = ruling.reason or f"handing the car back after {in_words(cause)}"
                ruling = Ruling(eased, Mode.LIMITING, cause, reason)
        is_cut = (possible.accel, possible.steer) != (wanted.accel, wanted.steer)
        is_alone = ruling.mode is Mode.PASSING or ruling.cause == INPUT
        if is_cut and is_alone and ruling.mode is not Mode.ESCAPING:
            return Ruling(ruling.command, Mode.LIMITING, INPUT, BEYOND_THE_LIMITS, True)
        return ruling

    def _tested(self, t: float, wanted: Command) -> Choice:
        """There is no patience once an escape is due."""
        guidance = self._guidance
        patience = self._patience.left(t, guidance.held_for, self._cycle)
        chosen = self._plans.choose(wanted, 0.0 if len(guidance.escape) else patience)
        self._patience.note(t, not (chosen.is_changed or chosen.is_put_off))
        return chosen

    def _ruling_of(self, chosen: Choice) -> Ruling:
        command, guidance = Command(chosen.accel, chosen.steer), self._guidance
        if not chosen.is_changed:
            return Ruling(command, Mode.PASSING)
        cause = guidance.cause or self._own.cause or ROAD
        if chosen.owner >= 0:
            cause = guidance.names[chosen.owner]
        what = in_words(cause)
        if not chosen.works:
            reason = f"no plan keeps clear of {what}, so it follows the least harmful"
        elif chosen.owner == SKID:
            cause, reason = INPUT, WOULD_SKID
        elif guidance.among_walls and chosen.owner == NOBODY:
            cause, reason = ROAD, KEEPING_A_WAY_ON
        elif chosen.is_swerving:
            reason = f"swerving to keep clear of {what}"
        else:
            reason = holding_back_from(cause)
        is_escaping = chosen.is_swerving or len(guidance.escape)
        return Ruling(command, Mode.ESCAPING if is_escaping else Mode.LIMITING, cause, reason)

    def _as_told(self, wanted: Command) -> Ruling:
        """For a guidance with no surroundings, which has only an escape and limits to go by."""
        guidance = self._guidance
        cause, is_due = guidance.cause or "unnamed", len(guidance.escape) > 0
        command = self._planner.follow_the_escape() if is_due else wanted
        command = _within_limits(command, guidance.limits, guidance.vehicle)
        if is_due:
            return Ruling(command, Mode.ESCAPING, cause, "following the monitor's escape")
        if command == wanted:
            return Ruling(wanted, Mode.PASSING)
        return Ruling(command, Mode.LIMITING, cause, "keeping to the monitor's limits")


def _is_finite(command: Command) -> bool:
    return all(map(math.isfinite, (command.accel, command.steer, command.yaw_rate or 0.0)))


def _within_limits(command: Command, limits: Limits, vehicle: Vehicle) -> Command:
    return Command(
        min(command.accel, max(limits.max_accel, -vehicle.max_brake)),
        min(max(command.steer, limits.min_steer), limits.max_steer),
    )
