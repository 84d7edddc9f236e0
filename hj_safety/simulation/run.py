"""The settings of a simulated run, and its record."""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from pydantic import Field

from hj_safety.model.fields import MAX_SPEED, Number, Record
from hj_safety.model.motion import SPEED, T, X, Y
from hj_safety.model.result import Result
from hj_safety.model.scan import Scan
from hj_safety.model.scene import Scene
from hj_safety.monitor.action import Action
from hj_safety.tables.site.table import SiteTable

STEP = 0.05  # s between two replies
CREEPING, STUCK_AFTER = 0.2, 3.0  # A car is stuck once it is slower, in m/s, for so many seconds.

PlantName = Literal["auto", "single_track", "drift"]  # auto is drift for a single-track car
PLANTS = get_args(PlantName)


class Conditions(Record):
    duration: Number = Field(8.0, ge=0.1, le=60, description="Length of the run, in s")
    noise: Number = Field(
        0.0,
        ge=0,
        le=10,
        description="Standard deviation of each obstacle's x and y as seen, or of each range, in m",
    )
    latency: Number = Field(0.0, ge=0, le=5, description="Age of what is seen, in s")
    seed: int = Field(0, ge=0, le=2**31, description="Seed of the noise and the careless driver")
    plant: PlantName = "auto"
    tracker: bool = Field(
        False, description="See only the present state of what is in the line of sight"
    )
    careless: Number = Field(
        0.0, ge=0, le=MAX_SPEED, description="Top speed of a driver who steers at random, in m/s"
    )
    scan: bool = Field(False, description="See by a laser scanner, and get no list of obstacles")
    unmapped: bool = Field(False, description="Do not tell the monitor the road")


class Reply(NamedTuple):
    """What the monitor said at one time of a run, about the world as it was seen at another."""

    received_at: float
    seen_at: float
    result: Result
    action: Action
    changed_a_command: bool  # whether the gate did, before the next reply
    scan: Scan | None = None  # the one that it was given

    @property
    def overrides(self) -> bool:
        """Whether it takes the car off its lane or speed."""
        return self.changed_a_command or self.action in (Action.ESCAPE, Action.STOP)


@dataclass(frozen=True, eq=False)
class Run:
    """`trajectory` is the course driven, up to the duration or the step of a collision."""

    scene: Scene
    trajectory: np.ndarray
    answers: tuple[Reply, ...]
    least_clearance: float
    conditions: Conditions = Conditions()
    site: SiteTable | None = None  # that guided the car, if that is known

    @property
    def interventions(self) -> list[float]:
        """The times at which each began."""
        spells = groupby(self.answers, lambda it: it.overrides)
        return [next(spell).received_at for overrides, spell in spells if overrides]

    @property
    def intervened_at(self) -> float | None:
        return next(iter(self.interventions), None)

    @property
    def collided(self) -> bool:
        """Whether the car touched an obstacle or the road's edge."""
        return self.least_clearance <= 0

    @property
    def distance(self) -> float:
        """How far the car drove, in m."""
        return float(np.hypot(*np.diff(self.trajectory[:, [X, Y]], axis=0).T).sum())

    @property
    def stuck_at(self) -> float | None:
        """When the car came to its first long standstill, if it did."""
        for stands, rows in groupby(self.trajectory, lambda row: row[SPEED] < CREEPING):
            times = [float(row[T]) for row in rows]
            if stands and times[-1] - times[0] > STUCK_AFTER:
                return times[0]
        return None

    @property
    def overruled(self) -> float:
        """The share of the steps in which the gate changed a command."""
        return sum(it.changed_a_command for it in self.answers) / max(len(self.answers), 1)

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.scene.name,
            "first_verdict": self.answers[0].result.verdict.value if self.answers else None,
            "collided": self.collided,
            "least_clearance": (
                max(self.least_clearance, 0.0) if math.isfinite(self.least_clearance) else None
            ),
            "intervened_at": self.intervened_at,
            "final_speed": float(self.trajectory[-1, SPEED]),
            "interventions": len(self.interventions),
            "warned_at": next(
                (it.received_at for it in self.answers if it.action is Action.WARN), None
            ),
            "distance": self.distance,
            "stuck_at": self.stuck_at,
            "overruled": self.overruled,
        }

    def summary(self) -> str:
        t, speed = self.trajectory[-1, [0, SPEED]]
        outcome = f"COLLISION at {t:.2f} s and {speed:.1f} m/s" if self.collided else "no collision"
        if 0 < self.least_clearance < math.inf:
            outcome += f", least clearance {self.least_clearance:.2f} m"
        if self.conditions.careless or self.conditions.scan:
            stuck = "never stuck" if self.stuck_at is None else f"STUCK at {self.stuck_at:.2f} s"
            return (
                f"{outcome}, drove {self.distance:.1f} m, {stuck}, overruled {self.overruled:.1%}"
            )
        if self.intervened_at is None:
            return f"{outcome}, no intervention"
        return f"{outcome}, intervened at {self.intervened_at:.2f} s"


def faults(answer: Reply, last: Reply | None) -> list[str]:
    """The `news` of where a stop begins or ends. All else changes too often to be told."""
    stops, stopped = answer.action is Action.STOP, bool(last and last.action is Action.STOP)
    return news(answer, last)[:1] if stops != stopped else []


def news(answer: Reply, last: Reply | None) -> list[str]:
    """The lines that tell of a change in the verdict, the action, or who drives."""
    result, when = answer.result, f"{answer.received_at:5.2f} s  "
    lines = []
    if not last or (last.result.verdict, last.action) != (result.verdict, answer.action):
        left = result.time_to_react
        react = "" if left is None else f" ({left:.2f} s to react)"
        lines.append(f"{when}{result.verdict}{react}: {result.reason} Action: {answer.action}.")
    if answer.overrides != bool(last and last.overrides):
        lines.append(f"{when}the gate {'intervenes' if answer.overrides else 'has handed back'}")
    return lines
