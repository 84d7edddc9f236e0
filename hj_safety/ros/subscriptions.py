"""A monitor that is fed from the node's topics."""

import math
import time
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from geometry_msgs.msg import AccelWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.subscription import Subscription
from sensor_msgs.msg import LaserScan

from hj_safety import Checker, msg
from hj_safety.control.warm_up import warm_up as warm_up_guard
from hj_safety.errors import InputError
from hj_safety.evaluation.records.calls import ANSWER, CLEAR_BLIND_ZONE
from hj_safety.io.maps import is_walled
from hj_safety.io.text.extras import require_extra
from hj_safety.model.scene import Scene
from hj_safety.monitor.guide import Guide
from hj_safety.monitor.message_monitor import Answer, MessageMonitor, refused
from hj_safety.monitor.messages.adapters import ADAPTERS
from hj_safety.monitor.messages.freshness import Now, Received
from hj_safety.monitor.messages.grids import Grid
from hj_safety.monitor.scan_memory import warm_up as warm_up_scans
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.warm_up import warm_up
from hj_safety.ros import qos
from hj_safety.ros.clock import now_of
from hj_safety.ros.diagnostics import SiteUse, log_site
from hj_safety.ros.events import SubscriptionEventCallbacks
from hj_safety.ros.grid_input import GridInput
from hj_safety.ros.late_kernels import LateKernels
from hj_safety.ros.layouts import reader_of
from hj_safety.ros.list_input import ListInput
from hj_safety.startup.compiling import compile_ahead
from hj_safety.startup.default_tables import ensure_default_tables
from hj_safety.startup.features import EVERYTHING, MONITOR, SCANS

if TYPE_CHECKING:
    from hj_safety.ros.recorder import Recorder

STEERING_TYPES = {
    "hj_safety": ("hj_safety", "Steering"),
    "autoware": ("autoware_vehicle_msgs", "SteeringReport"),
}
_ROUTES = {"path": ("nav_msgs", "Path"), "autoware": ("autoware_planning_msgs", "Trajectory")}


def message_type(package: str, name: str) -> type:
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except ImportError:
        raise InputError(
            f"reading {name} needs the ROS package {package}, which is not installed or not sourced"
        ) from None


class PublishedRoad(NamedTuple):
    """What came on the two topics that give a road. Their publishers may never send it again."""

    road: Received | None = None
    grid: bytes | None = None


class SubscribedMonitor(MessageMonitor):
    def __init__(self, node: Node, settings: Settings) -> None:
        """Raises InputError if the tables, the map or an input's message package cannot be used."""
        list_type = self._list_type = message_type(*ADAPTERS[settings.obstacle_type][:2])
        if settings.record.folder:
            require_extra("bag", "record.folder")
        kinds = {
            "odometry": Odometry,
            "scan": LaserScan,
            "steering": message_type(*STEERING_TYPES[settings.steering_type]),
            "acceleration": AccelWithCovarianceStamped,
            "road": msg.Road,
            "route": message_type(*_ROUTES[settings.route_type]),
        }
        checker = Checker(settings.tables or ensure_default_tables(*EVERYTHING))
        compile_ahead(*MONITOR)
        warm_up_guard()  # The guidance has its limits.
        warm_up()  # For every setting, since parameters may change while the node is active.
        super().__init__(checker, settings)
        self._sites = checker._sites
        self.site_use: SiteUse | None = None  # for the last scene, if sites are of any concern
        self._wall_kernels = LateKernels(_warm_up_among_walls, "the kernels for walls")
        if self._sites or self._is_among_walls():
            self._wall_kernels.load()
        self.guide = Guide(self.inputs.observer.lanes, settings, self._sites)
        self._node, self._asked_for_tf = node, False
        self.recorder = _recorder_of(node, settings)
        self._subscriptions: list[Subscription] = []
        for name, kind in kinds.items():
            self._subscribe(name, kind, f"~/input/{name}", qos.INPUT)
            if name == "road" or kind is Path:  # These may be published only once.
                self._subscribe(name, kind, f"~/input/{name}", qos.LATCHED)
        self._read_list = reader_of(list_type)
        self._lists = ListInput(node, list_type, settings.obstacle_qos, self._receive_list)
        self._grids = GridInput(node, settings.max_occupancy, self._receive_grid)
        self._unanswered_since: float | None = None  # s, when the latest list or scan arrived
        self._response_ms = math.nan

    def response_ms(self) -> float:
        """From the arrival of the latest list or scan to the first call since; NaN before any."""
        if self._unanswered_since is not None:
            self._response_ms = 1e3 * (time.monotonic() - self._unanswered_since)
            self._unanswered_since = None
        return self._response_ms

    def answer(self, now: Now, spare: float = 0.0) -> Answer:
        if self._is_among_walls():
            try:
                self._wall_kernels.require()
            except InputError as error:
                return refused(now.clock, self.frame, error)
        if self.recorder:
            self.recorder.note_call(ANSWER, now, spare=spare)
        answer = super().answer(now, spare)
        if answer.scene is not None:
            self._note_site(answer.scene)
        if self.recorder:
            self.recorder.note_hidden(self.inputs.counts["hidden"])
        # Not before it is needed, since /tf is costly and most stacks never need it.
        if self.inputs.needs_tf and not self._asked_for_tf:
            self._asked_for_tf = True
            try:
                kind = message_type("tf2_msgs", "TFMessage")
            except InputError as error:
                self._node.get_logger().warning(str(error))
            else:
                self._subscribe("tf", kind, "/tf", qos.TF)
                self._subscribe("tf_static", kind, "/tf_static", qos.TF_STATIC)
        return answer

    def clear_blind_zone(self) -> int:
        """Returns how many objects were hidden in it."""
        if self.recorder:
            self.recorder.note_call(CLEAR_BLIND_ZONE, now_of(self._node))
        return self.inputs.clear_blind_zone()

    def published_road(self) -> PublishedRoad:
        return PublishedRoad(self.inputs.latest["road"], self._grids.latest)

    def keep_road(self, published: PublishedRoad) -> None:
        """One that was published before this monitor began."""
        road, grid = published
        if road is not None and self.recorder:
            self.recorder.note_message("road", msg.Road, serialize_message(road.message), road.at)
        self.inputs.latest["road"] = road
        if grid is not None:
            self._grids.keep(grid)

    def _is_among_walls(self) -> bool:
        latest, settings = self.inputs.latest, self.settings
        has_come = any(latest[it] or it in settings.required for it in ("scan", "grid"))
        return has_come or is_walled(settings.scene.road)

    def _note_site(self, scene: Scene) -> None:
        use = None
        if self._sites or is_walled(scene.road):
            match = self._sites.of(scene.road, scene.vehicle)
            use = SiteUse(match.note, is_amiss=bool(self._sites) and match.table is None)
        log_site(self._node, use, self.site_use)
        self.site_use = use

    def _receive_grid(self, data: bytes, grid: Grid | str) -> None:
        now = now_of(self._node)
        if self.recorder:
            self.recorder.note_message("grid", OccupancyGrid, data, now)
        if isinstance(grid, str):
            self.inputs.refuse("grid", grid)
        else:
            self.receive("grid", grid, now)

    def _receive_bytes(self, name: str, kind: type, data: bytes) -> None:
        is_a_list = name == "obstacles"
        try:
            message = self._read_list(data) if is_a_list else deserialize_message(data, kind)
        except (InputError, RuntimeError) as error:
            self.inputs.refuse(name, str(error))
            message = None
        now = now_of(self._node)
        if self.recorder:
            self.recorder.note_message(name, kind, data, now)
        if message is not None:
            self.receive(name, message, now)

    def _receive_list(self, data: bytes, arrived: float) -> None:
        self._receive_bytes("obstacles", self._list_type, data)
        self._unanswered_since = arrived

    def close(self) -> None:
        self._lists.close()
        self._grids.close()
        if self.recorder:
            self.recorder.close()
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _subscribe(self, name: str, kind: type, topic: str, profile: QoSProfile) -> None:
        """For a recorder it takes the bytes, which would be slow to make again."""

        def receive(message: Any) -> None:
            if self.recorder:
                self._receive_bytes(name, kind, message)
            else:
                self.receive(name, message, now_of(self._node))
            if name == "scan":
                self._unanswered_since = time.monotonic()

        # Of two subscriptions to one topic, only one needs to match a publisher.
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        self._subscriptions.append(
            self._node.create_subscription(
                kind, topic, receive, profile, event_callbacks=events, raw=bool(self.recorder)
            )
        )


def _warm_up_among_walls() -> None:
    """The node rules on no command, so it needs none of the guard's kernels for walls."""
    compile_ahead(SCANS)
    warm_up_scans()


def _recorder_of(node: Node, settings: Settings) -> "Recorder | None":
    if not settings.record.folder:
        return None
    from hj_safety.ros.recorder import Recorder  # It needs an extra.

    return Recorder(node, settings.record)
