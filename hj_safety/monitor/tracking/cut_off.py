"""Marks the road users that an escape cuts in front of, since they had no distance to keep.

One scene cannot tell them from followers: both are behind the car, in its lane. Excused, they would
end the escape that was certified to clear them.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.io.maps import localised
from hj_safety.model.frame import Frame
from hj_safety.model.line import project
from hj_safety.model.scene import Scene
from hj_safety.model.world import ego_frame
from hj_safety.monitor.tracking.track import Track
from hj_safety.verify.assumptions import Duty
from hj_safety.verify.problem import prepare

_SETTLING = 2.0  # s after an escape, while the car may still drift sideways
_LONGEST = 10.0  # s after that, from which a mark ends with the object that is missing
_SWERVE = 0.5  # m from its lane, from which the car has really left it


class _Onset(NamedTuple):
    """How things stood when an escape began."""

    frame: Frame
    lane: np.ndarray
    offset: float  # of the car from that lane
    followers: frozenset[int]  # by their serial numbers


class CutOffs:
    """Whoever is behind a car that has swerved, and did not follow it before, is cut off.

    That lasts until the car has settled, and the road user no longer gains on it.
    """

    def __init__(self) -> None:
        self._onset: _Onset | None = None
        self._settled_at = -math.inf
        self._has_swerved = False
        self._marked: set[int] = set()

    def note_escape(self, t: float, scene: Scene, tracks: Sequence[Track]) -> None:
        """Call it at each step at which the action is to escape."""
        if scene.traffic == "yielding" and (self._onset is None or t >= self._settled_at):
            self._onset, self._has_swerved = _onset_of(scene, tracks), False
        self._settled_at = t + _SETTLING

    def marked(self, t: float, scene: Scene, tracks: Sequence[Track]) -> Scene:
        """`tracks` has an entry for each of the scene's obstacles."""
        onset, ego = self._onset, scene.ego
        if onset is None or (t >= self._settled_at and not self._marked):
            return scene
        is_settling = t < self._settled_at
        x, y, _ = onset.frame.to_local(ego.x, ego.y)
        self._has_swerved |= abs(project(onset.lane, x, y)[0] - onset.offset) > _SWERVE

        obstacles = list(scene.obstacles)
        forward = cmath.rect(1.0, -ego.yaw)
        for index, it in enumerate(tracks):
            is_behind = it.is_wholly_behind(t, scene)
            gains = (it.detection.velocity * forward).real > ego.speed + 1e-6
            if is_settling and self._has_swerved and is_behind and it.serial not in onset.followers:
                self._marked.add(it.serial)
            elif not (is_settling or gains):
                self._marked.discard(it.serial)
            if it.serial in self._marked:
                obstacles[index] = obstacles[index].model_copy(update={"cut_off": True})
        if t > self._settled_at + _LONGEST:
            self._marked &= {it.serial for it in tracks}
        return scene.model_copy(update={"obstacles": tuple(obstacles)})


def _onset_of(scene: Scene, tracks: Sequence[Track]) -> _Onset | None:
    try:
        problem = prepare(localised(scene))
    except InputError:  # The answer names the cause.
        return None
    owners = problem.world.hazards["owner"][problem.traffic.assumptions["duty"] == Duty.FOLLOWS]
    return _Onset(
        frame=ego_frame(scene),
        lane=problem.lane,
        offset=project(problem.lane, 0.0, 0.0)[0],
        followers=frozenset(tracks[int(it)].serial for it in owners),
    )
