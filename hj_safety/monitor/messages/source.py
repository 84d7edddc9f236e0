"""The one interface of all that tells what is in the car's way."""

from typing import NamedTuple, Protocol

from hj_safety.model.roads import Road
from hj_safety.model.scan import Scan
from hj_safety.model.vehicle import Ego
from hj_safety.monitor.messages.freshness import Received
from hj_safety.monitor.observer import Outlook
from hj_safety.monitor.route import Route
from hj_safety.monitor.settings.parameters import Settings


class Moment(NamedTuple):
    """What is known before any source is read. All is in the odometry's frame."""

    stamp: int  # ns, the latest of the odometry's and the sources'
    ego: Ego
    road: Road | None
    route: Route | None
    settings: Settings


class Seen(NamedTuple):
    """What the sources show at a moment. Each fills its own field."""

    outlook: Outlook = Outlook()
    scan: Scan | None = None


class Source(Protocol):
    """`Inputs` waits for its messages, and refuses them once they are stale."""

    def added_to(self, seen: Seen, received: Received, moment: Moment) -> Seen:
        """With its latest message, which may be the same as last time. Raises InputError."""

    def forget(self) -> None:
        """For a clock that has jumped back, or odometry in another frame."""
