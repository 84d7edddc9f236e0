"""Lists of objects as a source: placed, filtered, tracked and predicted."""

from collections import Counter

from hj_safety.monitor.messages.adapters import ADAPTERS
from hj_safety.monitor.messages.freshness import Received
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.monitor.messages.mailbox import LastReading
from hj_safety.monitor.messages.perception import Perception
from hj_safety.monitor.messages.placing import Placing
from hj_safety.monitor.messages.source import Moment, Seen
from hj_safety.monitor.observer import Observer, Outlook, Sight
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.vetting import about


class ObjectSource:
    """`counts` has what the filters did to the latest list, and `totals` to all so far."""

    def __init__(self, placing: Placing, settings: Settings) -> None:
        self.observer = Observer(settings)
        self.counts, self.totals = Counter[str](), Counter[str]()
        self._placing = placing
        self._perception = Perception(ADAPTERS[settings.obstacle_type])
        self._outlook = LastReading[Outlook]()

    def added_to(self, seen: Seen, received: Received, moment: Moment) -> Seen:
        key = self._placing.frames, moment.settings
        outlook = self._outlook.of(received, key, lambda: self._read(received, moment))
        return seen._replace(outlook=outlook._replace(age=(moment.stamp - received.stamp) / SECOND))

    def forget(self) -> None:
        self.observer.forget()

    def clear_blind_zone(self) -> int:
        """Returns how many objects were hidden in it."""
        self._outlook.forget()
        return self.observer.clear_blind_zone()

    def _read(self, received: Received, moment: Moment) -> Outlook:
        placing, stamp = self._placing, received.stamp
        with about("obstacles"):
            frame = placing.frame(received.message.header.frame_id, stamp)
        detections, left_out, counts = self._perception.read(
            received, frame, placing.odometer.car_at(stamp), moment.route, moment.settings
        )
        is_frozen = placing.odometer.pose_is_frozen
        sight = Sight(stamp / SECOND, placing.centre_at(stamp), detections, left_out, is_frozen)
        outlook = self.observer.take(sight, moment.road, moment.settings, counts)
        self.counts = counts
        self.totals.update(+counts)
        return outlook
