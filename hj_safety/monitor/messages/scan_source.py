"""Laser scans as a source: placed on the car, and tied to its pose at their own time."""

from hj_safety.model.beams import Footprint
from hj_safety.model.frame import Frame
from hj_safety.monitor.messages.freshness import Received
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.monitor.messages.mailbox import LastReading
from hj_safety.monitor.messages.placing import Placing
from hj_safety.monitor.messages.scans import decode_scan, without_the_car
from hj_safety.monitor.messages.source import Moment, Seen
from hj_safety.monitor.messages.sweep import at_mid_sweep, duration_of
from hj_safety.monitor.scan_memory import ScanMemory
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.vetting import about


class ScanSource:
    def __init__(self, placing: Placing, settings: Settings) -> None:
        self._placing = placing
        self._start_anew(settings)

    def added_to(self, seen: Seen, received: Received, moment: Moment) -> Seen:
        settings, ego = moment.settings, moment.ego
        if self._made_for != _memory_key(settings):
            self._start_anew(settings)
        self._memory.follow(self._placing.odometer.reckoning, moment.stamp / SECOND)
        with about("scan"):
            key = self._placing.frames, settings
            self._taken.of(received, key, lambda: self._take(received, settings))
        pose = Frame(ego.x, ego.y, ego.yaw)
        return seen._replace(scan=self._memory.scan_at(moment.stamp / SECOND, pose))

    def forget(self) -> None:
        self._memory.forget()
        self._taken.forget()

    def _start_anew(self, settings: Settings) -> None:
        self._made_for = _memory_key(settings)
        # The instant may be ahead of the clock, by which the scan has been found fresh.
        timeout = settings.timeout + settings.future_tolerance
        self._memory = ScanMemory(settings.scene.vehicle, timeout)
        self._taken = LastReading[None]()

    def _take(self, received: Received, settings: Settings) -> None:
        message, stamp, offset = received.message, received.stamp, settings.base_link_offset
        scan = decode_scan(message, self._placing.mount(message.header.frame_id, stamp), offset)
        scan = without_the_car(scan, settings.filters.self_boxes, offset)

        # The stamp is the time of the first beam.
        duration = duration_of(scan, message.time_increment) if settings.use_time_increment else 0.0
        middle = stamp + round(duration / 2 * SECOND)
        _, velocity, yaw_rate = self._placing.odometer.car_at(middle)
        of_the_centre = velocity + 1j * yaw_rate * offset
        footprint = Footprint.of(settings.scene.vehicle)
        scan = at_mid_sweep(scan, duration, of_the_centre, yaw_rate, footprint)
        self._memory.take(stamp / SECOND, self._placing.centre_at(middle), scan)


def _memory_key(settings: Settings) -> tuple[object, ...]:
    """All that a memory of scans rests on."""
    footprint = Footprint.of(settings.scene.vehicle)
    return footprint, settings.base_link_offset, settings.timeout, settings.future_tolerance
