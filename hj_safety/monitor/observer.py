"""From each list of objects to the obstacles of a scene: tracked, and then predicted."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from hj_safety.control.late_car import scale_of
from hj_safety.errors import InputError
from hj_safety.model.frame import Frame
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.roads import Road
from hj_safety.monitor.prediction.ageing import aged
from hj_safety.monitor.prediction.predictor import Futures, Predictor
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.tracking import filter as track_filter
from hj_safety.monitor.tracking import path_rows
from hj_safety.monitor.tracking.blind_zone import BlindZone
from hj_safety.monitor.tracking.detections import Detection
from hj_safety.monitor.tracking.track import Track
from hj_safety.monitor.tracking.tracker import Tracker, TrackerSettings
from hj_safety.startup.compiling import compile_ahead
from hj_safety.startup.features import TRACKING


class Sight(NamedTuple):
    """One list of objects."""

    t: float  # s
    car: Frame  # of the footprint's centre at that time
    detections: Sequence[Detection]
    left_out: Sequence[Detection] = ()  # in the list too, but no obstacles
    pose_is_frozen: bool = False  # The frame is then not fixed to the ground.


class Outlook(NamedTuple):
    """The objects of one list and those that are remembered, `age` seconds after that list."""

    tracks: tuple[Track, ...] = ()
    futures: tuple[Futures, ...] = ()  # for each of those
    age: float = 0.0

    @property
    def obstacles(self) -> tuple[Obstacle, ...]:
        return tuple(aged(it.expected, self.age) for it in self.futures)

    @property
    def unconfirmed(self) -> frozenset[int]:
        """The indices of those that may start no escape."""
        return frozenset(k for k, it in enumerate(self.tracks) if not it.may_start_an_escape)


class Observer:
    """Give it the lists of one drive, in one frame and in their order."""

    def __init__(self, settings: Settings) -> None:
        """Compiles, and indexes the settings' road. Raises InputError if its map cannot be read."""
        compile_ahead(TRACKING)
        self._tracker, self._predictor = Tracker(), Predictor()
        self.lanes = self._predictor.lanes
        path_rows.compile_kernels()
        track_filter.compile_kernels()
        self._predictor.prepare(settings.scene.road, settings)

    def forget(self) -> None:
        """For a new drive, or another frame."""
        self._tracker = Tracker()

    def clear_blind_zone(self) -> int:
        """Returns how many objects were hidden in it."""
        return self._tracker.clear_blind_zone()

    def take(
        self, sight: Sight, road: Road | None, settings: Settings, counts: Counter[str]
    ) -> Outlook:
        """Adds what it changes to `counts`. Raises InputError, naming the object."""
        tracks = self._tracker.update(
            sight.t,
            sight.detections,
            settings.tracker,
            settings.filters.jitter,
            sight.left_out,
            _blind_zone(sight.car, settings),
            sight.pose_is_frozen,
        )
        names = {it.name for it in sight.detections}
        for index, it in enumerate(tracks):
            if it.is_hidden and it.detection.name in names:  # An index is no name for so long.
                renamed = it.detection._replace(name=f"{it.detection.name} (hidden)")
                tracks[index] = it._replace(detection=renamed)
        try:
            futures = self._predictor.futures_of(sight.t, tracks, road, settings, counts)
        except InputError:
            self._tracker.undo()  # Else what is broken would be remembered.
            raise
        counts["standing"] = sum(
            bool(said.velocity and not it.detection.velocity)
            for said, it in zip(sight.detections, tracks, strict=False)
        )
        counts["remembered"] = len(tracks) - len(sight.detections)
        counts["hidden"] = sum(it.is_hidden for it in tracks)
        counts["unconfirmed"] = sum(not it.may_start_an_escape for it in tracks)
        return Outlook(tuple(tracks), tuple(futures))


def _blind_zone(car: Frame, settings: Settings) -> BlindZone | None:
    """The default depth shrinks for a smaller vehicle."""
    vehicle, depth = settings.scene.vehicle, settings.tracker.blind_zone
    if depth == TrackerSettings().blind_zone:
        depth *= min(scale_of(vehicle)[0], 1.0)
    return BlindZone(car, vehicle, depth, settings.shield.reverse_speed > 0) if depth else None
