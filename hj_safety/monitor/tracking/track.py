"""A track: what is believed of one object, and how sure it is that the object exists."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hj_safety.model.fields import MAX_SPEED
from hj_safety.model.frame import Frame
from hj_safety.model.path_array import PathArray, Row
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import half_length_of
from hj_safety.monitor.tracking.belief import Mode
from hj_safety.monitor.tracking.blind_zone import BlindZone
from hj_safety.monitor.tracking.detections import AT_REST, Detection
from hj_safety.monitor.tracking.path_rows import top_speed
from hj_safety.verify.assumptions import CREEPING

NEW = -0.1  # the score of an object that is in its first list, and the least that there is
_OUT_OF_HIDING = 4.0  # m from where it was lost, across a blind zone
_LEAST_PLACE = 1.5  # m across, of the place that a small object takes
_FRAGMENT = 1 / 3  # of a box's area; half of a box that is split is more
_MOST_RATE = 100.0  # m/s² or rad/s, the limit of an obstacle
_ROUNDING = 1e-5  # of a score, so that the last bits of a stamp decide nothing
_SURE_ENOUGH = 0.5  # the score of a track that can be relied on while it is missing


class Track(NamedTuple):
    """Its `score` rises with each list that has it, up to 1. Above 0 the object exists."""

    serial: int
    parent: int | None  # the serial of a missing track in whose place it began, for a while
    first_seen: float  # s
    last_seen: float
    score: float
    best_score: float  # as it was at `last_seen`
    detection: Detection  # its last, as the filter believes it
    place_doubt: float = 0.0  # the filter's standard deviations, in m and m/s
    velocity_doubt: float = 0.0
    lists_missed: int = 0
    is_hidden: bool = False  # It is missing, in the blind zone.

    @property
    def exists(self) -> bool:
        return self.score > 0

    @property
    def is_established(self) -> bool:
        return self.best_score >= _SURE_ENOUGH

    @property
    def may_start_an_escape(self) -> bool:
        moves_unseen = self.lists_missed and abs(self.detection.velocity) >= AT_REST
        return self.score > (_SURE_ENOUGH + 2 * _ROUNDING if moves_unseen else 0)

    def place_at(self, t: float) -> complex:
        pose = self.detection.pose
        return complex(pose.x, pose.y) + self.detection.velocity * (t - self.last_seen)

    def is_wholly_behind(self, t: float, scene: Scene) -> bool:
        """Of the scene's car. Whoever is alongside it by any part is not."""
        place, ego, vehicle = self.place_at(t), scene.ego, scene.vehicle
        car = Frame(ego.x, ego.y, ego.yaw)
        seen = Frame(*car.to_local(place.real, place.imag, self.detection.pose.yaw))
        nose = max(seen.to_parent(*it)[0] for it in self.detection.corners())
        return bool(nose < -half_length_of(vehicle))

    def missed_at(self, t: float, memory: float, blind_zone: BlindZone | None) -> "Track":
        """A score of 1 runs out in `memory` seconds, unless the object cannot be seen."""
        missed = self._replace(lists_missed=self.lists_missed + 1, is_hidden=False)
        if memory and blind_zone and self.is_established and self.exists:
            # The filter cannot tell a creep from rest, and a creep would lead out of the zone.
            if abs(self.detection.velocity) < CREEPING:
                still = missed._replace(detection=_at_rest(self.detection))
            else:
                still = missed
            if blind_zone.hides(still.detection, still.place_at(t)):
                return still._replace(is_hidden=True)
        spent = (t - self.last_seen) / memory - _ROUNDING if memory else math.inf
        return missed._replace(score=max(self.best_score - spent, NEW))

    def may_have_become(self, other: Detection, t: float) -> bool:
        """If one has the other's centre in it, or if one of its kind comes out of hiding.

        A fragment does not stand for an established whole.
        """
        apart = complex(other.pose.x, other.pose.y) - self.place_at(t)
        if self.is_hidden and other.report.kind == self.detection.report.kind:
            return abs(apart) < _OUT_OF_HIDING and not other.is_vehicle
        if self.is_established and math.prod(other.extent) < _FRAGMENT * math.prod(
            self.detection.extent
        ):
            return False
        return _covers(self.detection, apart) or _covers(other, apart)

    def is_succeeded_by(self, child: "Track") -> bool:
        """By a track that began in its place. What was hidden must be seen there, or to leave."""
        if not self.is_hidden:
            return child.exists
        apart = child.place_at(child.last_seen) - self.place_at(child.last_seen)
        leaves = (child.detection.velocity * apart.conjugate()).real > CREEPING * abs(apart)
        return child.is_established and (leaves or abs(apart) < max(self.detection.extent))


def believed(detection: Detection, estimate: tuple) -> tuple[Detection, float, float]:
    """With the filter's estimate, a row of ESTIMATE, in place of what it reports; and its doubts.

    Paths that are no faster than a velocity that is not believed were drawn from it, and go too.
    A faster path shows an intent.
    """
    place, velocity, acceleration, size, yaw, place_doubt, velocity_doubt, mode = estimate
    name, pose, said, change, yaw_rate, shape, paths, z, report = detection
    if abs(said) > MAX_SPEED or max(abs(change), abs(yaw_rate)) > _MOST_RATE:
        return detection, 0.0, 0.0  # It is broken, and its obstacle will be refused by name.
    is_a_box = "length" in shape
    pose = Frame(place.real, place.imag, yaw if is_a_box else pose.yaw)
    shape = {"length": size.real, "width": size.imag} if is_a_box else shape
    if paths and mode in (Mode.STANDS, Mode.MISREPORTS):
        fastest = abs(said) + AT_REST
        paths = () if all(_top_speed(it) <= fastest for it in paths) else paths
    yaw_rate = 0.0 if mode == Mode.STANDS else yaw_rate
    detection = Detection(name, pose, velocity, acceleration, yaw_rate, shape, paths, z, report)
    return detection, place_doubt, velocity_doubt


def _at_rest(detection: Detection) -> Detection:
    return detection._replace(velocity=0j, acceleration=0j, yaw_rate=0.0, paths=())


def _covers(detection: Detection, offset: complex) -> bool:
    along, across, _ = Frame(0.0, 0.0, detection.pose.yaw).to_local(offset.real, offset.imag)
    length, width = (max(it, _LEAST_PLACE) for it in detection.extent)
    return bool(abs(along) <= length / 2 and abs(across) <= width / 2)


def _top_speed(path: Sequence[Row]) -> float:
    return top_speed(path.rows if isinstance(path, PathArray) else np.array(path, float))
