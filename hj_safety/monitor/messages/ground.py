"""The road and the route that are in force, in the odometry's frame."""

from hj_safety.errors import InputError
from hj_safety.model.roads import Road
from hj_safety.monitor.messages.freshness import Now, Received
from hj_safety.monitor.messages.geometry import Rigid
from hj_safety.monitor.messages.mailbox import LastReading, Mailbox
from hj_safety.monitor.messages.placing import Placing
from hj_safety.monitor.messages.roads import decode_road, placed_road
from hj_safety.monitor.messages.routes import decode_route
from hj_safety.monitor.route import Route
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.vetting import about


class Ground:
    def __init__(self, mailbox: Mailbox, placing: Placing) -> None:
        self._mailbox, self._placing = mailbox, placing
        self._road, self._route = LastReading[Road | None](), LastReading[Route]()

    def road(self, settings: Settings, now: Now) -> Road | None:
        """That of the latest road or grid, or else of the parameters. Raises InputError."""
        received, grid = self._mailbox.latest["road"], self._mailbox.latest["grid"]
        with about("road"):
            if received is not None:
                road = self._road.of(received, (), lambda: decode_road(received.message))
                if road is not None and grid is not None:
                    raise InputError("both a road and a grid have come; publish only one of them")
                if grid is None:
                    return road and _placed(road, self._frame_of("road", received, now))
            if grid is None:
                road, name = settings.scene.road, settings.road_frame
                return road and _placed(road, self._placing.frame(name, None) if name else None)
        with about("grid"):
            return _placed(grid.message.road, self._frame_of("grid", grid, now))

    def route(self, settings: Settings, now: Now) -> Route | None:
        """Raises InputError."""
        if (received := self._mailbox.latest["route"]) is None:
            return None
        message = received.message
        if not len(message.points if hasattr(message, "points") else message.poses):
            return None
        with about("route"):
            key = self._frame_of("route", received, now), settings.base_link_offset
        return self._route.of(received, key, lambda: decode_route(message, *key))

    def _frame_of(self, name: str, received: Received, now: Now) -> Rigid | None:
        """What is on a map holds for ever. What is seen from the car, or a sensor, does not."""
        frame_id = received.message.header.frame_id
        if self._placing.is_on_the_ground(frame_id):
            return self._placing.frame(frame_id, None)
        frame = self._placing.frame(frame_id, received.stamp)
        self._mailbox.rely_on(name, received, now)
        return frame


def _placed(road: Road, frame: Rigid | None) -> Road:
    return road if frame is None else placed_road(road, frame.level())
