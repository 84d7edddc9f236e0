"""From one list of objects to the detections that are obstacles. It counts what it does."""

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
from hj_safety.monitor.tracking.detections import Detection, read_detections

LEFT_OUT = ("self", "overhead", "below", "flat", "drivable", "unlikely_paths", "stray_paths")
CHANGED = (
    "enlarged",
    "repaired",
    "standing",
    "along_road",
    "along_lane",
    "height_ignored",
    "remembered",
    "hidden",
    "unconfirmed",
)


class Filtered(NamedTuple):
    detections: list[Detection]
    left_out: list[Detection]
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
        detections, left_out, counts = [], [], Counter[str]()
        listed = read_detections(entries, adapter.name_of, report_of, frame)
        witnesses = height_witnesses(listed, car, filters)
        self._heights.update(received.stamp / SECOND, witnesses, filters.headroom, is_planar(car))
        trust_heights = self._heights.trusted and not is_off_the_routes_level(car, route, filters)
        for detection in listed:
            if ego_listed and is_the_car(detection, car):
                ego_listed = False
                counts["self"] += 1
            elif cause := why_left_out(detection, car, route, filters, trust_heights):
                counts[cause] += 1
                left_out.append(detection)
            else:
                counts.update(detection.report.notes)
                if detection.report.height and not trust_heights:
                    counts["height_ignored"] += 1
                if not all(detection.shape.values()):
                    detection = enlarged(detection, filters.min_size)
                    counts["enlarged"] += 1
                detections.append(detection)
        return Filtered(detections, left_out, counts)
