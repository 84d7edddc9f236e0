"""The node without ROS."""

import cmath
import copy
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from hj_safety.control.command import Command
from hj_safety.control.guard import Guard
from hj_safety.control.reckoning import Motion, Reckoning
from hj_safety.control.ruling import Mode, Ruling
from hj_safety.control.walls.warm_up import warm_up_walls
from hj_safety.control.warm_up import warm_up
from hj_safety.errors import InputError
from hj_safety.io.examples import find_example
from hj_safety.io.maps import is_walled
from hj_safety.model.frame import Frame
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.roads import Road
from hj_safety.model.scan import Scan
from hj_safety.model.vehicle import Ego
from hj_safety.monitor import plain, scan_memory
from hj_safety.monitor.guide import Guide
from hj_safety.monitor.instant import Instant
from hj_safety.monitor.messages.filters import enlarged
from hj_safety.monitor.messages.scans import without_the_car
from hj_safety.monitor.observer import Observer, Sight
from hj_safety.monitor.route import Route, route_of
from hj_safety.monitor.scan_memory import ScanMemory
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameter_names import require_known
from hj_safety.monitor.settings.parameter_table import SPECS
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.monitor.supervisor import Status, Supervisor, refusal
from hj_safety.monitor.tracking.odometry_checks import recent_jump, require_agreement
from hj_safety.monitor.vetting import about
from hj_safety.online.checker import Checker
from hj_safety.startup.compiling import compile_ahead
from hj_safety.startup.features import MONITOR, SCANS, WALLS

_AS_BEFORE: Any = object()
_LATEST_CLOCK = 1e10  # s; any clock's seconds are fewer, and the milliseconds since 1970 are more


class Intervention(NamedTuple):
    """`cause` is an obstacle's id or index, "road", "scan", "unseen", or "input" for a fault."""

    cause: str
    reason: str


class Monitor:
    """Watches one drive: it tracks and predicts the traffic, and decides the action at each step.

    It has a memory, so each drive and each thread needs its own. They may share the checker.
    A copy or a pickle has its own memory of the drive so far.
    """

    def __init__(self, checker: Checker, *parameters: str | Path | Mapping[str, Any]) -> None:
        """`parameters` are the node's: files, shipped files by name, or mappings of dotted names.

        Later ones win. Raises InputError if one cannot be used.
        """
        self._settings = settings_of(values_of(parameters))
        self._needs_a_scan = "scan" in self._settings.required
        compile_ahead(*MONITOR)
        self._observer = Observer(self._settings)
        self._supervisor = Supervisor(checker, self._observer.lanes)
        self._road = plain.Held(plain.road_of, None)
        self._road.give(self._settings.scene.road)
        self._road.get()
        self._route: plain.Held[Route | None] = plain.Held(_route_of, None)
        self._scans = ScanMemory(self._settings.scene.vehicle, self._settings.timeout)
        self._last_at = -math.inf
        self._reckoning = Reckoning()
        self._guide = Guide(self._observer.lanes, self._settings, checker._sites)
        warm_up()
        if checker._sites or is_walled(self._settings.scene.road) or self._needs_a_scan:
            _warm_up_among_walls()
        self._guard = Guard(self._settings.scene.vehicle)
        self._unused_status: Status | None = None
        self._controlled_at = 0.0
        self._ruling: Ruling | None = None

    def __copy__(self) -> "Monitor":
        return copy.deepcopy(self)

    def step(
        self,
        t: float,
        ego: Ego | Mapping[str, Any],
        obstacles: Sequence[Obstacle | Mapping[str, Any]],
        road: Road | Mapping[str, Any] | None = _AS_BEFORE,
        route: Sequence[Sequence[float]] | None = _AS_BEFORE,
        speeds: Sequence[float] | None = None,
        scan: Scan | Mapping[str, Any] | None = None,
    ) -> Status:
        """Take in the car and the list of obstacles at time t, in s.

        All have a scene's keys. An obstacle may give `velocity: [vx, vy]` in place of `speed`, and
        `ego` may give its `pitch`. `road` and `route` hold until they are given again, and None
        withdraws them. `speeds` are the planner's, one for each point of a route that comes with
        them. `scan` is a laser scan of this instant. A step without one uses the last, until that
        is older than `timeout`. A time that goes back begins a new drive.

        Input that cannot be trusted gives the action `stop` with the reason, and no exception.
        """
        if road is not _AS_BEFORE:
            self._road.give(road)
        if route is not _AS_BEFORE:
            self._route.give(route, speeds)
        if scan is not None:  # This holds until it is taken, so that it is never silently lost.
            self._scans.refuse("it came with a step that could not be read")
        try:
            if route is _AS_BEFORE and speeds is not None:
                raise InputError("speeds: they must come together with their route")
            status = self._supervisor.judge(self._instant(t, ego, obstacles, scan), self._settings)
        except InputError as error:
            status = refusal(error)
        self._unused_status = status
        return status

    def control(
        self,
        t: float,
        ego: Ego | Mapping[str, Any],
        accel: float,
        steer: float,
        *,
        reverse: bool = False,
    ) -> tuple[float, float]:
        """The acceleration in m/s² and the front wheels' angle in rad to send to the car.

        They are the driver's `accel` and `steer` unless the monitor must step in. Call it at any
        rate between steps, with the car's state at the time t.
        With `reverse` the car is in reverse gear, and `accel` above 0 speeds it up backwards.

        Bad input, or no recent step, gives braking in the lane. It never raises.
        """
        if (status := self._unused_status) is not None:
            self._guard.take(self._guide.guidance(status, self._last_at, self._settings))
            self._unused_status = None
        state: Ego | str
        try:
            self._controlled_at = _time_of(t)
            state = plain.ego_of(ego, self._settings.scene.vehicle).ego
        except InputError as error:
            state = str(error)
        wanted = Command(_number_of(accel), _number_of(steer), bool(reverse))
        self._ruling = self._guard.rule(self._controlled_at, state, wanted)
        return self._ruling.command.accel, self._ruling.command.steer

    @property
    def intervention(self) -> Intervention | None:
        """Why the last `control` did not return the driver's command; None if it did."""
        if self._ruling is None or self._ruling.mode is Mode.PASSING:
            return None
        return Intervention(self._ruling.cause, self._ruling.reason)

    def clear_blind_zone(self) -> None:
        """Say that the ground before the bumper is free, so that what was lost there is gone."""
        self._observer.clear_blind_zone()

    def _instant(self, t: Any, given_ego: Any, obstacles: Any, scan: Any) -> Instant:
        t, settings = _time_of(t), self._settings
        if t < self._last_at:
            self._observer.forget()
            self._supervisor.forget()
            self._scans.forget()
        self._last_at = t

        ego, accel, pitch = plain.ego_of(given_ego, settings.scene.vehicle)
        velocity = cmath.rect(ego.speed, ego.slip)
        self._reckoning.add(Motion(t, complex(ego.x, ego.y), ego.yaw, velocity, ego.yaw_rate))
        with about("ego"):
            require_agreement(self._reckoning)
        jump = recent_jump(self._reckoning, t, settings.tracker.max_jump)
        if accel is None:
            accel = self._reckoning.accel(settings.scene.vehicle.max_brake)
        pose = Frame(ego.x, ego.y, ego.yaw)
        self._scans.follow(self._reckoning, t)
        road, route = self._road.get(), self._route.get()
        if scan is not None or is_walled(road):
            _warm_up_among_walls()
        if scan is not None:
            self._take_scan(t, pose, scan, road is not None)
        if route is not None and not (self._supervisor.route_holds(t) or route.leads(ego)):
            route = None

        least = settings.filters.min_size
        detections = plain.detections_of(obstacles)
        detections = [it if all(it.shape.values()) else enlarged(it, least) for it in detections]
        sight = Sight(t, pose, detections, (), self._reckoning.pose_is_frozen)
        outlook = self._observer.take(sight, road, settings, Counter())
        state: dict[str, Any] = {"ego": ego, "road": road, "obstacles": outlook.obstacles}
        if (seen := self._scans.scan_at(t, pose)) is not None:
            state["scan"] = seen
        elif self._needs_a_scan:
            raise InputError("scan: none has come, and require.scan is set")
        scene = settings.scene.model_copy(update=state)
        return Instant(t, scene, outlook, route, accel, pitch, jump)

    def _take_scan(self, t: float, pose: Frame, given: Any, has_road: bool) -> None:
        try:
            boxes, offset = self._settings.filters.self_boxes, self._settings.base_link_offset
            scan = without_the_car(plain.scan_of(given), boxes, offset)
            self._scans.take(t, pose, scan, has_road=has_road)
        except InputError as error:
            self._scans.refuse(str(error))


@cache
def _warm_up_among_walls() -> None:
    """So that `control` never waits for the compiler."""
    compile_ahead(WALLS, SCANS)
    scan_memory.warm_up()
    warm_up_walls()


def _number_of(given: Any) -> float:
    """NaN for what is none."""
    try:
        return float(given) if isinstance(given, Real) and not isinstance(given, bool) else math.nan
    except OverflowError:
        return math.nan


def _time_of(given: Any) -> float:
    if not math.isfinite(t := _number_of(given)):
        raise InputError("t: it must be a finite number of seconds")
    if abs(t) > _LATEST_CLOCK:
        raise InputError(f"t: {t:g} is too large for a time in seconds. Is it in ms or ns?")
    return t


def _route_of(line: Any, speeds: Any) -> Route | None:
    return None if line is None else route_of(line, speeds=speeds)


def values_of(parameters: Sequence[str | Path | Mapping[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for it in parameters:
        if isinstance(it, Mapping):
            given = dict(_flattened(it))
            require_known(given, SPECS)
            values |= given
        elif isinstance(it, str | Path):
            values |= read_parameters(find_example(it, "config"))
        else:
            raise InputError(f"parameters must be a file or a mapping, not a {type(it).__name__}")
    return values


def _flattened(values: Mapping[str, Any], prefix: str = "") -> list[tuple[str, Any]]:
    """With dotted names, and NumPy's numbers as Python's."""
    pairs = []
    for key, it in values.items():
        if isinstance(it, Mapping):
            pairs += _flattened(it, f"{prefix}{key}.")
        else:
            pairs.append((f"{prefix}{key}", it.tolist() if hasattr(it, "tolist") else it))
    return pairs
