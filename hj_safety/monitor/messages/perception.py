"""From one list of objects to the tracks that are obstacles. It counts what it does."""

from collections import Counter
from functools import partial
from typing import NamedTuple

from hj_safety.monitor.messages.adapters import Adapter
from hj_safety.monitor.messages.filters import (
    enlarged,
    height_witnesses,
    is_off_the_routes_level,
    is_planar,
    is_the_car,
    why_left_out,
)
from hj_safety.monitor.messages.freshness import Received
from hj_safety.monitor.messages.geometry import SECOND, Rigid
from hj_safety.monitor.messages.heights import HeightCheck
from hj_safety.monitor.messages.odometry import BaseLink
from hj_safety.monitor.route import Route
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.tracking.tracks import Track, read_tracks

LEFT_OUT = ("self", "overhead", "below", "flat", "drivable", "unlikely_paths", "stray_paths")
CHANGED = (
    "enlarged",
    "repaired",
    "standing",
    "along_road",
    "along_lane",
    "height_ignored",
    "remembered",
    "unconfirmed",
)


class Filtered(NamedTuple):
    tracks: list[Track]
    left_out: list[Track]
    counts: Counter[str]


class Perception:
    def __init__(self, adapter: Adapter) -> None:
        self._adapter = adapter
        self._heights = HeightCheck()

    def read(
        self,
        received: Received,
        frame: Rigid | None,
        car: BaseLink,
        route: Route | None,
        settings: Settings,
    ) -> Filtered:
        """`frame` places the message's own. The car is at the message's stamp."""
        adapter, filters = self._adapter, settings.filters
        entries = getattr(received.message, adapter.entries)
        report_of, ego_listed = partial(adapter.report_of, settings.trust), adapter.lists_ego
        tracks, left_out, counts = [], [], Counter[str]()
        listed = read_tracks(entries, adapter.name_of, report_of, frame)
        witnesses = height_witnesses(listed, car, filters)
        self._heights.update(received.stamp / SECOND, witnesses, filters.headroom, is_planar(car))
        trust_heights = self._heights.trusted and not is_off_the_routes_level(car, route, filters)
        for track in listed:
            if ego_listed and is_the_car(track, car):
                ego_listed = False
                counts["self"] += 1
            elif cause := why_left_out(track, car, route, filters, trust_heights):
                counts[cause] += 1
                left_out.append(track)
            else:
                counts.update(track.report.notes)
                if track.report.height and not trust_heights:
                    counts["height_ignored"] += 1
                if not all(track.shape.values()):
                    track = enlarged(track, filters.min_size)
                    counts["enlarged"] += 1
                tracks.append(track)
        return Filtered(tracks, left_out, counts)
