"""From each list of objects to the obstacles of a scene: tracked, and then predicted."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from hj_safety.model.obstacle import Obstacle
from hj_safety.model.roads import Road
from hj_safety.monitor.prediction.ageing import aged
from hj_safety.monitor.prediction.as_reported import obstacles_of
from hj_safety.monitor.prediction.bends import Bends
from hj_safety.monitor.prediction.lanes import LaneIndexes
from hj_safety.monitor.prediction.predictor import Prediction, predict, with_paths
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.tracking import parked, path_rows
from hj_safety.monitor.tracking.detections import AT_REST, Detection
from hj_safety.monitor.tracking.tracker import Known, Tracker

_TRUSTED_SHARE = 0.5  # of the memory, for which a missing object that moves may start an escape


class Outlook(NamedTuple):
    """The objects of one list and those that are remembered, `age` seconds after that list."""

    predictions: tuple[Prediction, ...] = ()
    known: tuple[Known, ...] = ()  # for each of those
    unconfirmed: frozenset[int] = frozenset()  # indices of those that may start no escape
    newcomers: tuple[Obstacle, ...] = ()  # taken to stand with no evidence yet, as they report
    age: float = 0.0

    @property
    def obstacles(self) -> tuple[Obstacle, ...]:
        return tuple(aged(it.obstacle, self.age) for it in self.predictions)

    def able_to_give_way(self) -> dict[int, Obstacle | None]:
        """By its index, each one that follows a lane, as it would be without drifting across it."""
        return {
            index: None
            if it.without_drift is None
            else aged(with_paths(it.obstacle, [it.without_drift]), self.age)
            for index, it in enumerate(self.predictions)
            if it.follows_a_lane
        }


class Observer:
    """Give it the lists of one drive, in one frame and in their order."""

    def __init__(self, settings: Settings) -> None:
        """Compiles, and indexes the settings' road. Raises InputError if its map cannot be read."""
        self.lanes = LaneIndexes()
        self._tracker, self._bends = Tracker(), Bends()
        road = settings.scene.road
        path_rows.compile_kernels()
        if settings.filters.jitter:
            parked.compile_kernels()
        if settings.predict_by_kind:
            predict([], road, self.lanes.of(road), settings.scene.horizon)
        if settings.predict_along_road:
            self._bends.prepare(None if self._has_lanes(road, settings) else road)

    def forget(self) -> None:
        """For a new drive, or another frame."""
        self._tracker = Tracker()

    def take(
        self,
        t: float,
        detections: Sequence[Detection],
        road: Road | None,
        settings: Settings,
        counts: Counter[str],
        left_out: Sequence[Detection] = (),
    ) -> Outlook:
        """Adds what it changes to `counts`. Raises InputError, naming the object."""
        horizon, jitter = settings.scene.horizon, settings.filters.jitter
        listed, remembered = self._tracker.update(t, detections, left_out, settings.tracker, jitter)
        believed = [_standing(it.detection) if it.stands else it.detection for it in listed]
        if settings.predict_along_road and not self._has_lanes(road, settings):
            straight, believed = (
                believed,
                [self._bends.followed(it, road, horizon) for it in believed],
            )
            counts["along_road"] = sum(a is not b for a, b in zip(straight, believed, strict=True))
        if settings.predict_by_kind:
            predictions = predict(believed, road, self.lanes.of(road), horizon)
        else:
            predictions = [Prediction(it) for it in obstacles_of(believed, horizon)]

        for it, prediction in zip(listed, predictions, strict=True):
            it.prediction = prediction
        predictions += [it.prediction.later(t - it.last_seen) for it in remembered]
        known = (*listed, *remembered)
        unconfirmed = frozenset(
            index for index, it in enumerate(known) if not _may_start_an_escape(it, t, settings)
        )
        counts["standing"] = sum(it.stands for it in listed)
        counts["along_lane"] = sum(it.follows_a_lane for it in predictions)
        counts["remembered"], counts["unconfirmed"] = len(remembered), len(unconfirmed)
        return Outlook(
            predictions=tuple(predictions),
            known=known,
            unconfirmed=unconfirmed,
            newcomers=obstacles_of(
                [it.detection for it in listed if it.is_too_new_to_tell], horizon
            ),
        )

    def _has_lanes(self, road: Road | None, settings: Settings) -> bool:
        return settings.predict_by_kind and self.lanes.of(road) is not None


def _may_start_an_escape(it: Known, t: float, settings: Settings) -> bool:
    """What stands stays where it was. What moves is soon elsewhere than it was predicted."""
    is_moving = not it.stands and abs(it.detection.velocity) >= AT_REST
    lasts = settings.tracker.memory * (_TRUSTED_SHARE if is_moving else 1.0)
    # A crash is believed while it is in view. One that vanishes at once was a detection that ended.
    has_ended = it.has_stopped_dead and it.last_seen < t
    if settings.tracker.confirm and (it.is_veering() or has_ended):
        return False
    return it.is_confirmed and t - it.last_seen <= lasts + 1e-6


def _standing(detection: Detection) -> Detection:
    return detection._replace(velocity=0j, acceleration=0j, yaw_rate=0.0, paths=())
