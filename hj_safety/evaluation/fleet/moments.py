"""The moments of a drive that are worth a look, and those that other parameters do not have."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hj_safety.evaluation.drive import VERDICTS, Step
from hj_safety.evaluation.playback import Playback
from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.scene import Scene
from hj_safety.monitor.supervisor import name_of

LISTED = 100  # moments in a summary
DRAWN = 10  # of them in a report

_STRENGTHS = ("none", "warn", "escape")
_OTHER_THREATS = {"road": "road's edge", "scan": "scanned obstacle", "unseen": "unseen ground"}
_SAME_EVENT = 1.0  # s between two alarms, up to which they are taken for the same one
_STANDING = 0.5  # m/s
_GLANCE = 0.1  # s over which an obstacle's velocity is taken


class Moment(NamedTuple):
    """A warning or an intervention from its start to its end, told by its most critical step.

    One whose action is "none" is a close call that raised no alarm.
    """

    step: Step  # in a summary, without its scene and trajectory
    action: str  # the strongest from start to end
    threat: str  # such as "crossing pedestrian"
    start: float  # s from the drive's first step
    end: float
    otherwise: str | None = None  # the action with the other parameters, where it is weaker
    playback: Playback | None = None  # if a report may show it

    @classmethod
    def of(cls, step: Step) -> "Moment":
        return cls(step, step.action, threat_of(step), step.time, step.time)

    def with_step(self, step: Step) -> "Moment":
        """Of steps that are as critical, the first is kept: it shows how the danger came about."""
        action = max(self.action, step.action, key=_STRENGTHS.index)
        if _urgency(step, step.action) > _urgency(self.step, self.step.action):
            return Moment(step, action, threat_of(step), self.start, step.time)
        return self._replace(action=action, end=step.time)

    def rank(self) -> tuple[float, ...]:
        """Greater is more critical."""
        result = self.step.result
        to_collision = math.inf if result.time_to_collision is None else result.time_to_collision
        return *_urgency(self.step, self.action), result.impact_speed or 0.0, -to_collision

    def meets(self, other: "Moment") -> bool:
        gap = max(self.start, other.start) - min(self.end, other.end)
        return self.step.driver == other.step.driver and gap <= _SAME_EVENT

    def without_scene(self) -> "Moment":
        result = replace(self.step.result, trajectory=np.empty((0, 7)), steer=None, slip=None)
        return self._replace(step=self.step._replace(scene=None, result=result))


def _urgency(step: Step, action: str) -> tuple[float, ...]:
    result = step.result
    return _STRENGTHS.index(action), VERDICTS.index(result.verdict), -(result.time_to_react or 0.0)


def most_critical(moments: Iterable[Moment]) -> list[Moment]:
    """As many as a summary lists, the most critical first. Those that tie keep their order."""
    return sorted(moments, key=Moment.rank, reverse=True)[:LISTED]


def weaker_in(others: list[Moment], alarms: list[Moment]) -> list[Moment]:
    """Those of the `alarms` at which the `others` have no alarm, or only a weaker one."""
    found = []
    for alarm in alarms:
        actions = (it.action for it in others if it.meets(alarm))
        otherwise = max(actions, key=_STRENGTHS.index, default="none")
        if _STRENGTHS.index(otherwise) < _STRENGTHS.index(alarm.action):
            found.append(alarm._replace(otherwise=otherwise))
    return found


def threat_of(step: Step) -> str:
    """What the action is for, in words that mean the same in every drive, as an id does not."""
    assert step.scene is not None
    if (index := threat_index(step)) is not None:
        return _described(step.scene.obstacles[index], step.scene)
    return _OTHER_THREATS.get(step.cause or "road", "obstacle no longer seen")


def threat_index(step: Step) -> int | None:
    """Of the obstacle that the action is for, in the step's scene."""
    scene = step.scene
    assert scene is not None
    index = step.result.obstacle
    if step.cause is not None and (index is None or name_of(scene, index) != step.cause):
        named = (k for k in range(len(scene.obstacles)) if name_of(scene, k) == step.cause)
        index = next(named, None)
    return index


def _described(obstacle: Obstacle, scene: Scene) -> str:
    ego = scene.ego
    kind = "obstacle" if obstacle.kind in ("unknown", "static") else obstacle.kind
    poses = obstacle_poses(obstacle, np.array([0.0, _GLANCE]))
    now, soon = (complex(x - ego.x, y - ego.y) / cmath.rect(1, ego.yaw) for x, y, _ in poses)
    if abs(soon - now) < _STANDING * _GLANCE:
        return f"standing {kind}"
    course = abs(cmath.phase(soon - now))  # rad from the car's heading
    if course > 0.75 * math.pi:
        return f"oncoming {kind}"
    if course > 0.25 * math.pi:
        return f"crossing {kind}"
    if abs(now.real) < scene.vehicle.length and abs(now.imag) > scene.vehicle.width / 2:
        return f"{kind} alongside"
    return f"{kind} ahead" if now.real > 0 else f"{kind} from behind"
