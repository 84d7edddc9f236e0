"""The answer to a scene."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any, Literal

import numpy as np

TRAJECTORY_COLUMNS = ("t", "x", "y", "yaw", "speed", "accel", "yaw_rate")

Source = Literal["table", "solve", "search", "geometry"]


class Verdict(str, Enum):
    """Treat everything but AVOIDABLE as unsafe."""

    UNKNOWN = "unknown"
    AVOIDABLE = "avoidable"
    UNAVOIDABLE = "unavoidable"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A verdict with its reason, figures and trajectory, in SI units and the scene's frame.

    `trajectory` has a row (t, x, y, yaw, speed, accel, yaw_rate) for each point, whose controls
    hold until the next. It is an escape only if the verdict is AVOIDABLE. Otherwise it is the
    least harmful manoeuvre found, which makes contact at `impact_speed` if that is not None; for
    bad input it is empty. `obstacle` is the index in the scene of the obstacle that decided.

    For the single-track car, `steer` and `slip` have an angle for each point, and between points
    the steering angle and the acceleration are linear. `assumes` names those of the scene's
    `yielding`, `tolerance` and `verge` on which the answer rests, and a scan's `skin`.
    """

    name: str | None = None
    verdict: Verdict
    reason: str
    source: Source = "geometry"
    margin: float | None = None
    clearance: float | None = None
    min_time: float | None = None
    time_to_react: float | None = None
    obstacle: int | None = None
    impact_speed: float | None = None
    compute_ms: float = 0.0
    trajectory: np.ndarray = field(default_factory=lambda: np.empty((0, 7)), repr=False)
    solver: dict[str, float] | None = None
    steer: np.ndarray | None = field(default=None, repr=False)
    slip: np.ndarray | None = field(default=None, repr=False)
    assumes: tuple[str, ...] = ()
    time_to_collision: float | None = None
    time_to_brake: float | None = None
    worst_case_margin: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        plain = dict(vars(self))
        columns = dict(zip(TRAJECTORY_COLUMNS, self.trajectory.T.tolist(), strict=True))
        for key in ("steer", "slip"):
            if (angles := plain.pop(key)) is not None:
                columns[key] = angles.tolist()
        points = [dict(zip(columns, it, strict=True)) for it in zip(*columns.values(), strict=True)]
        plain |= {"verdict": self.verdict.value, "trajectory": points, "assumes": [*self.assumes]}
        if self.solver is None:
            del plain["solver"]
        return plain
