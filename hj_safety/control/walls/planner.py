"""Keeps the committed stop from one command to the next, and puts each question to the kernels."""

import math

import numpy as np

from hj_safety.control.choice import Choice
from hj_safety.control.command import Command
from hj_safety.control.guidance import Guidance
from hj_safety.control.late_car import LateCar
from hj_safety.control.planner import BRAKING, Planner
from hj_safety.control.rollout import MOST_POINTS, NO_ESCAPE, PLAN
from hj_safety.control.walls import choice
from hj_safety.control.walls.choice import Request
from hj_safety.control.walls.descent import STATIONS
from hj_safety.control.walls.gaps import WALL, gather
from hj_safety.control.walls.stops import Ground, Stop
from hj_safety.model.line import STATION

# While the driver keeps the car, a stop counts on this share of the grip, and on front tyres that
# are as much softer than declared. Most real cars understeer, and the vehicle's model does not.
_CAREFUL = 0.8
_KEEN = 0.6  # more grip than was declared, which real tyres may have


class WallPlanner:
    """It answers the guard as a `Planner` does, and reads the car's state and history from one."""

    is_swerving = False

    def __init__(self, planner: Planner, guidance: Guidance) -> None:
        self._planner = planner
        self._runs, self._line = np.zeros(MOST_POINTS), np.zeros(STATIONS, STATION)
        self._plan = np.zeros(1, PLAN)
        self._committed: Stop | None = None
        self._walls = np.zeros(0, WALL)
        self.take(guidance)

    def take(self, guidance: Guidance) -> None:
        """The newest that is no refusal."""
        self._guidance = guidance
        if guidance.among_walls:  # Several futures may have the same shapes.
            futures = guidance.surroundings.futures
            counts = futures["end_shape"].astype(int) - futures["first_shape"].astype(int)
            self._walls = np.zeros(counts.clip(min=0).sum(), WALL)
        if (
            self._committed is not None
            and self._committed.descends
            and not len(guidance.site.value)
        ):
            self.give_up()

    def give_up(self) -> None:
        """Forget the committed stop, while the driver has the car untested or after a jump."""
        self._committed = None

    def choose(self, wanted: Command, patience: float) -> Choice:
        """Walls spring no surprise that a driver could yet answer, so there is no patience."""
        chosen, self._committed = choice.choose(*self._question(wanted))
        return chosen

    def would_choose(self, wanted: Command) -> Choice:
        """Nothing is committed."""
        return choice.choose(*self._question(wanted)).choice

    def stop(self, steer: float | None, may_be_firm: bool) -> Command:
        """It brakes at once, and steers by its own line: any other may end in a wall."""
        if self._committed is not None:
            self._committed = self._committed._replace(brakes_at=-math.inf)
        return self._best(may_drive_on=False)

    def escape(self) -> Command:
        """The best stop's, for a car with no driver."""
        return self._best(may_drive_on=True)

    def _best(self, may_drive_on: bool) -> Command:
        question = self._question(Command(0.0, 0.0), may_drive_on)
        chosen, self._committed = choice.follow_the_best(*question)
        return Command(chosen.accel, chosen.steer)

    def _question(self, wanted: Command, may_drive_on: bool = True) -> tuple[Ground, Request, Stop]:
        it, (car, points, history) = self._guidance, self._planner.now()
        here = points[0]
        walls = self._walls[: gather(car, it.surroundings, it.room, here, self._walls)]
        declared, careful, keen = _cars_of(car)
        ground = Ground(
            car=declared,
            careful=careful,
            keen=keen,
            history=history,
            surroundings=it.surroundings,
            walls=walls,
            site=it.site,
            room=it.room,
            seen_at=float(it.t),
            points=points,
            runs=self._runs,
            line=self._line,
            plan=self._plan,
            no_escape=NO_ESCAPE,
            may_drive_on=may_drive_on,
        )
        lasts = max(float(it.held_for), float(car["cycle"]))
        request = Request(float(wanted.accel), float(wanted.steer), lasts, BRAKING)
        if (committed := self._committed) is None:
            x, y, course = float(here["x"]), float(here["y"]), float(here["yaw"] + here["slip"])
            committed = Stop(x, y, course, 0.0, 0.0, False, -math.inf, 0.0)
        return ground, request, committed


def _cars_of(car: LateCar) -> tuple[LateCar, LateCar, LateCar]:
    """The three cars of a `Ground`."""
    declared = car.copy()
    declared["yaw_gain"] = 1.0
    careful, keen = declared.copy(), declared.copy()
    careful["grip"] *= _CAREFUL
    careful["front_loss"] = 1 - _CAREFUL
    keen["extra_grip"] = _KEEN
    return declared, careful, keen
