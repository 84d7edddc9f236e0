"""Turns the latest messages into one scene at one instant, or refuses them with the cause."""

from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from hj_safety.control.crawl import DRIVES_ON
from hj_safety.errors import InputError
from hj_safety.io.maps import load_map
from hj_safety.model.frame import Frame
from hj_safety.model.roads import MapRoad, Road
from hj_safety.monitor.instant import Instant
from hj_safety.monitor.messages import culling
from hj_safety.monitor.messages.adapters import ADAPTERS
from hj_safety.monitor.messages.freshness import ClockWatch, Now, Received, require_fresh
from hj_safety.monitor.messages.geometry import SECOND, Rigid
from hj_safety.monitor.messages.odometry import Odometer, unused_inputs
from hj_safety.monitor.messages.perception import Perception
from hj_safety.monitor.messages.roads import decode_road, placed_road
from hj_safety.monitor.messages.routes import decode_route
from hj_safety.monitor.messages.transforms import Transforms
from hj_safety.monitor.observer import Observer, Outlook, Sight
from hj_safety.monitor.route import Route
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.slope import on_slope
from hj_safety.monitor.vetting import about

Value = TypeVar("Value")

_STREAMS = ("odometry", "obstacles", "steering", "acceleration")
_FIXED_FRAMES = ("earth", "map", "odom")  # of REP 105


class Inputs:
    """`counts` has what the filters did to the latest list, and `totals` to all input so far.

    `perishable` are the messages of the latest snapshot that can go stale, by input.
    """

    def __init__(self, settings: Settings) -> None:
        """Raises InputError if the settings name a map that cannot be read."""
        self.settings, self.needs_tf = settings, False
        self.latest: dict[str, Received | None] = dict.fromkeys((*_STREAMS, "road", "route"))
        self.counts, self.totals = Counter[str](), Counter[str]()
        self.observer = Observer(settings)
        self._observed_in = ""  # the frame that the observer's tracks are in
        self.perishable: dict[str, Received] = {}
        self._perception = Perception(ADAPTERS[settings.obstacle_type])
        self._watch, self._odometer, self._transforms = ClockWatch(), Odometer(), Transforms()
        self._jumped = False
        self._read: dict[str, tuple[Received, tuple, Any]] = {}
        self._unreadable: dict[str, str] = {}  # by input, why its latest bytes could not be read
        culling.compile_kernels()
        if isinstance(settings.scene.road, MapRoad):
            load_map(settings.scene.road)

    def receive(self, name: str, message: Any, now: Now) -> None:
        self._notice_jump(now)
        if name in ("tf", "tf_static"):
            self._transforms.add(message, static=name == "tf_static")
            return
        self._unreadable.pop(name, None)
        received, held = Received(message, now), self.latest[name]
        # Only a fresh message outranks a late one, or one wrong stamp would shut out all after it.
        if name in _STREAMS and held is not None and received.stamp < held.stamp:
            fresh = -self.settings.future_tolerance <= held.age(now) <= self.settings.timeout
            if fresh:
                self.totals["late"] += 1
                return
        self.latest[name] = received
        if name == "odometry":
            self._odometer.add(received)

    def refuse(self, name: str, cause: str) -> None:
        """A message came that cannot be read. There is no snapshot until a good one follows."""
        self._unreadable[name] = cause

    def clear_blind_zone(self) -> int:
        """Forget what is hidden below the bumper. Returns how many objects that was."""
        self._read.pop("obstacles", None)
        return self.observer.clear_blind_zone()

    def _notice_jump(self, now: Now) -> None:
        if self._watch.jump_back(now):
            # Else what was received before the jump would turn fresh again later.
            self.latest |= dict.fromkeys(_STREAMS)
            self._odometer = Odometer()
            self._transforms.forget()
            self.observer.forget()
            self._jumped = True

    def snapshot(
        self, now: Now, route_holds: Callable[[float], bool] = lambda t: False, spare: float = 0.0
    ) -> tuple[Instant, int]:
        """All in the odometry's frame, and its stamp: the later of the odometry's and the list's.

        A route that the car is far from is set aside, unless it holds at that time in s.
        What is out of the car's reach by more than `spare` metres is left out.
        """
        self._notice_jump(now)
        if now.simulated and now.clock == 0:
            raise InputError("waiting for /clock, since use_sim_time is on")
        for name, cause in self._unreadable.items():
            raise InputError(f"{name}: {cause}")
        odometry, obstacles, steering, acceleration = (self.latest[it] for it in _STREAMS)
        if odometry is None or obstacles is None:
            missing = " and ".join(it for it in _STREAMS[:2] if not self.latest[it])
            cause = "the clock jumped back; " if self._jumped else ""
            raise InputError(f"{cause}waiting for {missing}")
        self._jumped = False

        settings, vehicle = self.settings, self.settings.scene.vehicle
        self.perishable = {}
        unused = unused_inputs(vehicle)
        for name in _STREAMS:
            if name not in unused and (received := self.latest[name]):
                with about(name):
                    self._require_fresh(received, now)
                self.perishable[name] = received
        instant = max(odometry.stamp, obstacles.stamp)
        offset = settings.base_link_offset
        ego = self._odometer.ego_at(instant, offset, vehicle, steering, acceleration)
        self._odometer.require_credible(settings.max_pose_deviation)
        with about("road"):
            road = self._road(now)
        route = self._route(now)
        t = instant / SECOND
        astray = route is not None and not (route_holds(t) or route.leads(ego))
        route = None if astray else route
        outlook = self._obstacles(obstacles, road, route)
        self.counts["off_route"] = int(astray)
        outlook = outlook._replace(age=(instant - obstacles.stamp) / SECOND)
        pitch = self._odometer.pitch_at(instant)
        sure = on_slope(vehicle, pitch) if settings.use_slope else vehicle
        listed = len(outlook.tracks)
        alone = settings.scene.model_copy(update={"ego": ego, "vehicle": sure})
        backing = settings.shield.reverse_speed * (settings.shield.response_time + DRIVES_ON)
        outlook = culling.within_reach(outlook, alone, max(spare, backing))
        self.counts["out_of_reach"] = listed - len(outlook.tracks)
        state = {
            "ego": ego,
            "road": road,
            "route": route and route.line,
            "obstacles": outlook.obstacles,
        }
        scene = settings.scene.model_copy(update=state)
        accel = self._odometer.accel(vehicle, None) if "acceleration" in unused else ego.accel
        jump = self._odometer.jump(instant, settings.tracker.max_jump)
        return Instant(t, scene, outlook, route, accel, pitch, jump), instant

    def require_still_fresh(self, perishable: dict[str, Received], now: Now) -> None:
        """Raises InputError if the messages of an earlier snapshot have gone stale by `now`."""
        self._notice_jump(now)
        for name, received in perishable.items():
            with about(name):
                self._require_fresh(received, now)

    def clock_stands(self, now: Now) -> bool:
        """Whether it has not moved for longer than the timeout, as of the last snapshot."""
        return self._watch.still_for(now) > self.settings.timeout

    @property
    def frames(self) -> tuple[str, str]:
        """The odometry's frame and its child frame."""
        if (odometry := self.latest["odometry"]) is None:
            return "", ""
        return odometry.message.header.frame_id, odometry.message.child_frame_id

    def _require_fresh(self, received: Received, now: Now) -> None:
        limits = self.settings.timeout, self.settings.future_tolerance
        require_fresh(received, now, *limits, self._watch.still_for(now))

    def _once(self, name: str, received: Received, key: tuple, read: Callable[[], Value]) -> Value:
        """A message is read again only if something in `key` has changed."""
        known = self._read.get(name)
        if known is None or known[0] is not received or known[1] != key:
            known = self._read[name] = received, key, read()
        return known[2]

    def _frame(self, name: str, stamp: int | None) -> Rigid | None:
        """Where a frame is in the odometry's, at a stamp or lately; None if they are one."""
        (parent, child), find = self.frames, self._transforms.find
        if name == parent:
            return None
        with about(f"frame {name[:100]!r} cannot be brought to the odometry's {parent[:100]!r}"):
            if not name:
                raise InputError("it has no name")
            mount = self.settings.mounts.get(name)
            if stamp is not None:
                mount = mount or find(name, child, None, static=True)
            if mount is None:
                self.needs_tf = True
                if found := find(name, parent, stamp):
                    return found
                mount = find(name, child, stamp)
            if mount is None or stamp is None:
                raise InputError("no transform joins them; publish one, or set sensor.frame")
        return self._odometer.car_at(stamp).pose @ mount

    def _ground_frame(self, role: str, received: Received, now: Now) -> Rigid | None:
        """What is on a map holds for ever. What is seen from the car, or a sensor, does not."""
        name, (parent, child) = received.message.header.frame_id, self.frames
        if name == parent or (name in _FIXED_FRAMES and name != child):
            return self._frame(name, None)
        frame = self._frame(name, received.stamp)
        self._require_fresh(received, now)
        self.perishable[role] = received
        return frame

    def _road(self, now: Now) -> Road | None:
        if (received := self.latest["road"]) is None:
            road, name = self.settings.scene.road, self.settings.road_frame
            frame = self._frame(name, None) if road and name else None
        else:
            road = self._once("road", received, (), lambda: decode_road(received.message))
            frame = self._ground_frame("road", received, now) if road else None
        return road if road is None or frame is None else placed_road(road, frame.level())

    def _route(self, now: Now) -> Route | None:
        if (received := self.latest["route"]) is None:
            return None
        message = received.message
        if not len(message.points if hasattr(message, "points") else message.poses):
            return None
        with about("route"):
            key = self._ground_frame("route", received, now), self.settings.base_link_offset
        return self._once("route", received, key, lambda: decode_route(message, *key))

    def _obstacles(self, received: Received, road: Road | None, route: Route | None) -> Outlook:
        def read() -> Outlook:
            with about("obstacles"):
                frame = self._frame(received.message.header.frame_id, received.stamp)
            car, t = self._odometer.car_at(received.stamp), received.stamp / SECOND
            detections, left_out, counts = self._perception.read(
                received, frame, car, route, self.settings
            )
            if self._observed_in != self.frames[0]:
                self._observed_in = self.frames[0]
                self.observer.forget()
            x, y, yaw = car.pose.from_above().to_parent(self.settings.base_link_offset, 0.0)
            sight = Sight(t, Frame(x, y, yaw), detections, left_out, self._odometer.pose_is_frozen)
            outlook = self.observer.take(sight, road, self.settings, counts)
            self.counts = counts
            self.totals += counts
            return outlook

        return self._once("obstacles", received, (self.frames, self.settings), read)
