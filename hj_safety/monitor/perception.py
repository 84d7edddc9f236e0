"""From one list of objects to the obstacles of a scene, counting what is left out or changed."""

from collections import Counter
from functools import partial
from typing import NamedTuple

from hj_safety.model.obstacle import Obstacle
from hj_safety.model.roads import Road
from hj_safety.monitor.adapters import Adapter
from hj_safety.monitor.bends import Bends
from hj_safety.monitor.filters import enlarged, is_the_car, why_left_out
from hj_safety.monitor.freshness import Received
from hj_safety.monitor.geometry import Rigid
from hj_safety.monitor.jitter import Jitter
from hj_safety.monitor.odometry import Car
from hj_safety.monitor.routes import Route
from hj_safety.monitor.settings import Settings
from hj_safety.monitor.tracks import obstacles_of, read_tracks

LEFT_OUT = ("self", "overhead", "below", "flat", "drivable", "unlikely_paths")
CHANGED = ("enlarged", "repaired", "standing", "along_road")


class Seen(NamedTuple):
    obstacles: tuple[Obstacle, ...]
    newcomers: tuple[Obstacle, ...]  # those taken to stand without evidence yet, as they report
    counts: Counter[str]


class Perception:
    def __init__(self, adapter: Adapter) -> None:
        self._adapter, self._jitter, self.bends = adapter, Jitter(), Bends()

    def read(
        self,
        received: Received,
        frame: Rigid | None,
        car: Car,
        road: Road | None,
        route: Route | None,
        settings: Settings,
    ) -> Seen:
        """`frame` places the message's own. The car is at the message's stamp."""
        adapter, filters, horizon = self._adapter, settings.filters, settings.scene.horizon
        entries = getattr(received.message, adapter.entries)
        report_of, ego_listed = partial(adapter.report_of, settings.trust), adapter.lists_ego
        tracks, newcomers, counts = [], [], Counter[str]()
        for track in read_tracks(entries, adapter.name_of, report_of, frame):
            if ego_listed and is_the_car(track, car):
                ego_listed = False
                counts["self"] += 1
            elif cause := why_left_out(track, car, route, filters):
                counts[cause] += 1
            else:
                counts.update(track.report.notes)
                if not all(track.shape.values()):
                    track = enlarged(track, filters.min_size)
                    counts["enlarged"] += 1
                tracks.append(track)
        if filters.jitter:
            for k, is_new in self._jitter.standing(tracks, received.stamp, filters.jitter).items():
                if is_new:
                    newcomers.append(tracks[k])
                tracks[k] = tracks[k]._replace(velocity=0j, acceleration=0j, yaw_rate=0.0)
                counts["standing"] += 1
        if settings.predict_along_road:
            straight, tracks = tracks, [self.bends.followed(it, road, horizon) for it in tracks]
            counts["along_road"] = sum(a is not b for a, b in zip(straight, tracks, strict=True))
        return Seen(obstacles_of(tracks, horizon), obstacles_of(newcomers, horizon), counts)
