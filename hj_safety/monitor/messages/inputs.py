"""Turns the latest messages into one scene at one instant, or refuses them with the cause."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from hj_safety.control.crawl import DRIVES_ON
from hj_safety.errors import InputError
from hj_safety.io.maps import load_map
from hj_safety.model.roads import MapRoad
from hj_safety.model.vehicle import Ego
from hj_safety.monitor.instant import Instant
from hj_safety.monitor.messages import culling
from hj_safety.monitor.messages.freshness import Now, Received
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.monitor.messages.grids import Grid, decode_grid
from hj_safety.monitor.messages.ground import Ground
from hj_safety.monitor.messages.mailbox import STREAMS, Mailbox
from hj_safety.monitor.messages.object_source import ObjectSource
from hj_safety.monitor.messages.odometry import unused_inputs
from hj_safety.monitor.messages.placing import Placing
from hj_safety.monitor.messages.scan_source import ScanSource
from hj_safety.monitor.messages.source import Moment, Seen, Source
from hj_safety.monitor.observer import Outlook
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.slope import on_slope
from hj_safety.monitor.vetting import about


class Inputs:
    """`latest` has the latest message of each input, or None.

    `totals` has what the filters did to all input so far.
    """

    def __init__(self, settings: Settings) -> None:
        """Raises InputError if the settings name a map that cannot be read."""
        self._mailbox, self._placing = Mailbox(settings), Placing(settings)
        self._ground = Ground(self._mailbox, self._placing)
        self._objects = ObjectSource(self._placing, settings)
        self._sources: dict[str, Source] = {
            "obstacles": self._objects,
            "scan": ScanSource(self._placing, settings),
        }
        self._heard: set[str] = set()  # the sources that have come, and so must keep coming
        self._seen_in = ""  # the frame of all that the sources remember
        self._jumped = False
        self.latest = self._mailbox.latest
        self.observer, self.totals = self._objects.observer, self._objects.totals
        culling.compile_kernels()
        if isinstance(settings.scene.road, MapRoad):
            load_map(settings.scene.road)

    @property
    def settings(self) -> Settings:
        return self._mailbox.settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self._mailbox.settings = self._placing.settings = settings

    @property
    def frames(self) -> tuple[str, str]:
        """The odometry's frame and its child frame."""
        return self._placing.frames

    @property
    def needs_tf(self) -> bool:
        return self._placing.needs_tf

    @property
    def counts(self) -> Counter[str]:
        """What the filters did to the latest list."""
        return self._objects.counts

    @property
    def perishable(self) -> dict[str, Received]:
        """The messages of the latest snapshot that can go stale, by input."""
        return self._mailbox.perishable

    def receive(self, name: str, message: Any, now: Now) -> None:
        """A grid may have been decoded already, by a caller that cannot wait for that."""
        self._notice_jump(now)
        if name in self._sources:
            self._heard.add(name)
        if name == "grid" and not isinstance(message, Grid):
            try:
                message = decode_grid(message, self.settings.max_occupancy)
            except InputError as error:
                self.refuse(name, str(error))
                return
        if name in ("tf", "tf_static"):
            self._placing.transforms.add(message, static=name == "tf_static")
        elif not self._mailbox.put(name, received := Received(message, now)):
            self.totals["late"] += 1
        elif name == "odometry":
            self._placing.add_odometry(received)

    def refuse(self, name: str, cause: str) -> None:
        """A message came that cannot be read. There is no snapshot until a good one follows."""
        self._mailbox.refuse(name, cause)

    def clear_blind_zone(self) -> int:
        """Forget what is hidden below the bumper. Returns how many objects that was."""
        return self._objects.clear_blind_zone()

    def snapshot(
        self, now: Now, route_holds: Callable[[float], bool] = lambda t: False, spare: float = 0.0
    ) -> tuple[Instant, int]:
        """All in the odometry's frame, and its stamp: the latest of the odometry's and a source's.

        A route that the car is far from is set aside, unless it holds at that time in s.
        What is out of the car's reach by more than `spare` metres is left out.
        """
        streams = self._fresh_streams(now)
        stamp = max(streams[it].stamp for it in ("odometry", *self._sources) if it in streams)
        settings, vehicle, t = self.settings, self.settings.scene.vehicle, stamp / SECOND
        odometer, measured = self._placing.odometer, map(streams.get, ("steering", "acceleration"))
        ego = odometer.ego_at(stamp, settings.base_link_offset, vehicle, *measured)
        odometer.require_credible(settings.max_pose_deviation)

        road, route = self._ground.road(settings, now), self._ground.route(settings, now)
        astray = route is not None and not (route_holds(t) or route.leads(ego))
        route = None if astray else route
        jump = odometer.jump(stamp, settings.tracker.max_jump)
        seen = self._seen(streams, Moment(stamp, ego, road, route, settings))
        self.counts["off_route"] = int(astray)

        pitch = odometer.pitch_at(stamp)
        outlook = self._within_reach(seen.outlook, ego, pitch, spare)
        state: dict[str, Any] = {
            "ego": ego,
            "road": road,
            "route": route and route.line,
            "obstacles": outlook.obstacles,
        }
        if seen.scan is not None:
            state["scan"] = seen.scan
        scene = settings.scene.model_copy(update=state)
        has_accel = "acceleration" not in unused_inputs(vehicle)
        accel = ego.accel if has_accel else odometer.accel(vehicle, None)
        return Instant(t, scene, outlook, route, accel, pitch, jump), stamp

    def require_still_fresh(self, perishable: dict[str, Received], now: Now) -> None:
        """Raises InputError if the messages of an earlier snapshot have gone stale by `now`."""
        self._notice_jump(now)
        for name, received in perishable.items():
            with about(name):
                self._mailbox.require_fresh(received, now)

    def clock_stands(self, now: Now) -> bool:
        """Whether it has not moved for longer than the timeout, as of the last snapshot."""
        return self._mailbox.clock_stands(now)

    def _notice_jump(self, now: Now) -> None:
        if self._mailbox.follow_the_clock(now):
            self._placing.forget()
            self._forget_what_was_seen()
            self._jumped = True

    def _forget_what_was_seen(self) -> None:
        for source in self._sources.values():
            source.forget()

    def _fresh_streams(self, now: Now) -> dict[str, Received]:
        """Those that have come, and that the car's model has a use for. Raises InputError."""
        self._notice_jump(now)
        if now.simulated and now.clock == 0:
            raise InputError("waiting for /clock, since use_sim_time is on")
        self._mailbox.require_readable()
        if missing := self._missing():
            cause = "the clock jumped back; " if self._jumped else ""
            raise InputError(f"{cause}waiting for {' and '.join(missing)}")
        self._jumped = False

        self._mailbox.perishable = {}
        unused = unused_inputs(self.settings.scene.vehicle)
        for name in STREAMS:
            if name not in unused and (received := self.latest[name]):
                with about(name):
                    self._mailbox.rely_on(name, received, now)
        return dict(self.perishable)

    def _missing(self) -> list[str]:
        """With no source at all, nothing says that the way is clear."""
        needed = {"odometry", *self.settings.required, *self._heard}
        missing = [it for it, received in self.latest.items() if it in needed and not received]
        return missing + ["obstacles or a scan"] * needed.isdisjoint(self._sources)

    def _seen(self, streams: dict[str, Received], moment: Moment) -> Seen:
        if self._seen_in != self.frames[0]:
            self._seen_in = self.frames[0]
            self._forget_what_was_seen()
        seen = Seen()
        for name, source in self._sources.items():
            if name in streams:
                seen = source.added_to(seen, streams[name], moment)
        return seen

    def _within_reach(self, outlook: Outlook, ego: Ego, pitch: float, spare: float) -> Outlook:
        settings, vehicle = self.settings, self.settings.scene.vehicle
        sure = on_slope(vehicle, pitch) if settings.use_slope else vehicle
        alone = settings.scene.model_copy(update={"ego": ego, "vehicle": sure})
        backing = settings.shield.reverse_speed * (settings.shield.response_time + DRIVES_ON)
        near = culling.within_reach(outlook, alone, max(spare, backing))
        self.counts["out_of_reach"] = len(outlook.tracks) - len(near.tracks)
        return near
