"""Marks the road users that an escape cuts in front of, since they had no distance to keep.

One scene cannot tell them from followers: both are behind the car, in its track. Left out, they
would end the escape that was certified to clear them.
"""

import math
from typing import NamedTuple

from hj_safety.model.bodies import ALWAYS, pose_at
from hj_safety.model.scene import Scene
from hj_safety.model.world import build_world, ego_frame
from hj_safety.monitor.geometry import SECOND

_SAME_OBJECT = 2.0  # m from where it was expected; less than from one lane to the next
_MEMORY = SECOND  # for one that the lists have missed
_SETTLING = 2 * SECOND  # after an escape, while the car may still drift sideways
_GLANCE = 0.1  # s over which a velocity is taken


class _Seen(NamedTuple):
    stamp: int
    place: complex
    velocity: complex
    follows: bool
    gains: bool  # on the car
    cut_off: bool

    def may_be(self, later: "_Seen") -> bool:
        expected = self.place + self.velocity * (later.stamp - self.stamp) / SECOND
        return abs(later.place - expected) < _SAME_OBJECT


class Followers:
    """Give it the scenes of one drive, in one frame and in their order.

    Whoever becomes a follower during an escape or just after is cut off, until that is over and it
    no longer gains on the car. Objects are known by their place, since not every tracker keeps ids.
    """

    def __init__(self) -> None:
        self._known: list[_Seen] = []
        self._settled_at = -math.inf
        self._unread: tuple[Scene, int] | None = None  # Ordinary driving pays for none of this.

    def marked(self, scene: Scene, stamp: int, escaping: bool) -> Scene:
        """`escaping` is whether the car was told to escape before this scene."""
        if escaping:
            self._settled_at = stamp + _SETTLING
        swerving = stamp < self._settled_at
        if scene.traffic != "yielding" or not (swerving or any(it.cut_off for it in self._known)):
            self._known, self._unread = [], (scene, stamp)
            return scene
        if self._unread is not None:
            self._known = [it for it in _seen_in(*self._unread) if it.follows or it.cut_off]
            self._unread = None
        known = [it for it in self._known if stamp - it.stamp <= _MEMORY]
        seen = [_judged(it, known, swerving) for it in _seen_in(scene, stamp)]
        missed = [it for it in known if not any(map(it.may_be, seen))]
        self._known = [it for it in seen if it.follows or it.cut_off] + missed
        obstacles = tuple(
            obstacle.model_copy(update={"cut_off": True}) if it.cut_off else obstacle
            for obstacle, it in zip(scene.obstacles, seen, strict=True)
        )
        return scene.model_copy(update={"obstacles": obstacles})


def _judged(now: _Seen, known: list[_Seen], swerving: bool) -> _Seen:
    before = [it for it in known if it.may_be(now)]
    still = any(it.cut_off for it in before) and (swerving or now.gains)
    newly = swerving and now.follows and not before
    return now._replace(cut_off=now.cut_off or still or newly)


def _seen_in(scene: Scene, stamp: int) -> list[_Seen]:
    """Each obstacle, by its first future."""
    world = build_world(scene.model_copy(update={"road": None, "route": None}))
    frame, seen = ego_frame(scene), []
    firsts = world.things["owner"].searchsorted(range(len(scene.obstacles)))
    for obstacle, thing in zip(scene.obstacles, firsts, strict=True):
        here, next_ = (pose_at(world.obstacles[thing], world.paths, t) for t in (0.0, _GLANCE))
        place, ahead = (complex(*frame.to_parent(*it)[:2]) for it in (here, next_))
        follows = bool(world.things["yields"][thing] == ALWAYS)
        gains = (next_[0] - here[0]) / _GLANCE > scene.ego.speed * math.cos(scene.ego.slip) + 1e-6
        seen.append(
            _Seen(stamp, place, (ahead - place) / _GLANCE, follows, gains, obstacle.cut_off)
        )
    return seen
