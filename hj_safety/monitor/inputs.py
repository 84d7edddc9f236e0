"""Turns the latest messages into one scene at one instant, or refuses them with the cause."""

import cmath
import math
from collections import deque
from collections.abc import Callable
from typing import Any

from hj_safety.errors import InputError
from hj_safety.model.frame import Frame
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.roads import Road
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego
from hj_safety.monitor.adapters import Adapter
from hj_safety.monitor.freshness import ClockWatch, Now, Received, require_fresh
from hj_safety.monitor.geometry import SECOND, rigid_of
from hj_safety.monitor.roads import decode_road, placed_road
from hj_safety.monitor.settings import Settings
from hj_safety.monitor.tracks import Track, about, read_obstacles, validated
from hj_safety.monitor.traffic import later
from hj_safety.monitor.transforms import Transforms

_HISTORY = 200  # odometry messages, to place what was measured from the car a moment ago
_FIXED_FRAMES = ("earth", "map", "odom")  # of REP 105
_SIDESLIP = 0.2  # sideways speed over forward speed; 1 m/s is always allowed
_SAME_PLACE, _SAME_VELOCITY = 0.5, 1.0  # m and m/s within which a listed object is the car itself


def _base_link(odometry: Received, instant: int) -> Ego:
    """The state of the odometry's child frame, carried to an instant at its speed and yaw rate."""
    pose, twist = odometry.message.pose.pose, odometry.message.twist.twist
    frame = rigid_of(pose).level()
    motion = {"speed": twist.linear.x, "yaw_rate": twist.angular.z}
    state = validated(Ego, frame._asdict() | motion)
    if not abs(twist.linear.y) <= max(1.0, _SIDESLIP * abs(state.speed)):
        raise InputError(
            f"the car slides sideways at {twist.linear.y:.1f} m/s, which is not modelled; "
            "is the twist in child_frame_id?"
        )
    dt = (instant - odometry.stamp) / SECOND
    half = state.yaw_rate * dt / 2
    chord = cmath.rect(state.speed * dt * (math.sin(half) / half if half else 1.0), half)
    moved = Frame(*frame.to_parent(chord.real, chord.imag, 2 * half))
    return state.model_copy(update=moved._asdict())


class Inputs:
    def __init__(self, adapter: Adapter) -> None:
        self._adapter, self._transforms = adapter, Transforms()
        self._mounts: dict[str, Any] = {}
        self.needs_tf = False
        self._watch = ClockWatch()
        self._history: deque[Received] = deque(maxlen=_HISTORY)
        self._jumped = False
        self._road: tuple[Received, Road | None] | None = None
        self.latest: dict[str, Received | None] = dict.fromkeys(("odometry", "obstacles", "road"))

    def receive(self, name: str, message: Any, now: Now) -> None:
        self._notice_jump(now)
        if name in ("tf", "tf_static"):
            self._transforms.add(message, static=name == "tf_static")
            return
        self.latest[name] = received = Received(message, now)
        if name == "odometry":
            self._history.append(received)

    def _notice_jump(self, now: Now) -> None:
        if self._watch.jump_back(now):
            # Else what was received before the jump would turn fresh again later.
            self.latest["odometry"] = self.latest["obstacles"] = None
            self._history.clear()
            self._transforms.forget()
            self._jumped = True

    def snapshot(self, now: Now, settings: Settings) -> tuple[Scene, int]:
        """The scene in the odometry's frame, and its instant: the later of the two stamps."""
        self._notice_jump(now)
        self._mounts = settings.mounts
        if now.simulated and now.clock == 0:
            raise InputError("waiting for /clock, since use_sim_time is on")
        odometry, obstacles = self.latest["odometry"], self.latest["obstacles"]
        if odometry is None or obstacles is None:
            missing = " and ".join(it for it in ("odometry", "obstacles") if not self.latest[it])
            cause = "the clock jumped back; " if self._jumped else ""
            raise InputError(f"{cause}waiting for {missing}")
        self._jumped = False

        def fresh(received: Received) -> None:
            require_fresh(received, now, settings, self._watch.still_for(now))

        with about("odometry"):
            fresh(odometry)
        with about("obstacles"):
            fresh(obstacles)
        instant = max(odometry.stamp, obstacles.stamp)
        with about("odometry"):
            base = _base_link(odometry, instant)
            x, y, _ = Frame(base.x, base.y, base.yaw).to_parent(settings.base_link_offset, 0, 0)
        with about("road"):
            road = self._current_road(odometry, settings, fresh)
        seen = self._obstacles(obstacles, odometry, settings.scene.horizon)
        state = {
            "ego": base.model_copy(update={"x": x, "y": y}),
            "road": road,
            "obstacles": tuple(later(it, (instant - obstacles.stamp) / SECOND) for it in seen),
        }
        return settings.scene.model_copy(update=state), instant

    def _car_at(self, instant: int, odometry: Received) -> Ego:
        frame = odometry.message.header.frame_id
        known = (it for it in reversed(self._history) if it.message.header.frame_id == frame)
        with about("odometry"):
            return _base_link(min(known, key=lambda it: abs(it.stamp - instant)), instant)

    def _frame_of(self, received: Received, odometry: Received, timed: bool) -> Frame | None:
        """Where a message's frame is in the odometry's; None if they are one."""
        name, parent = received.message.header.frame_id, odometry.message.header.frame_id
        if name == parent:
            return None
        child = odometry.message.child_frame_id
        mount = self._mounts.get(name) or self._transforms.find(name, child, None, static=True)
        if name and mount:
            car = self._car_at(received.stamp, odometry)
            return Frame(*Frame(car.x, car.y, car.yaw).to_parent(*mount.level()))
        self.needs_tf = True
        with about(f"frame {name[:100]!r} cannot be brought to the odometry's {parent[:100]!r}"):
            if found := self._transforms.find(name, parent, received.stamp if timed else None):
                return found.level()
            raise InputError("no transform joins them; publish one, or set sensor.frame")

    def _obstacles(
        self, received: Received, odometry: Received, horizon: float
    ) -> tuple[Obstacle, ...]:
        adapter = self._adapter
        with about("obstacles"):
            frame = self._frame_of(received, odometry, timed=True)
        car = self._car_at(received.stamp, odometry) if adapter.lists_ego else None

        def track_of(entry: Any) -> Track | None:
            nonlocal car
            track = adapter.track_of(entry)
            track = track if frame is None else track.placed(frame)
            if car is not None and _is_the_car(track, car):
                car = None
                return None
            return track

        entries = getattr(received.message, adapter.entries)
        return read_obstacles(entries, adapter.name_of, track_of, horizon)

    def _current_road(
        self, odometry: Received, settings: Settings, fresh: Callable[[Received], None]
    ) -> Road | None:
        received = self.latest["road"]
        if received is None:
            return settings.scene.road
        if self._road is None or self._road[0] is not received:
            self._road = received, decode_road(received.message)
        if (road := self._road[1]) is None:
            return None
        # A road on a map holds for ever. One seen from the car, or one of its sensors, does not.
        name, fixed = received.message.header.frame_id, odometry.message.header.frame_id
        measured = name not in (fixed, *_FIXED_FRAMES)
        frame = self._frame_of(received, odometry, timed=measured)
        if measured:
            fresh(received)
        return road if frame is None else placed_road(road, frame)


def _is_the_car(track: Track, car: Ego) -> bool:
    slip = track.velocity - cmath.rect(car.speed, car.yaw)
    apart = math.hypot(track.pose.x - car.x, track.pose.y - car.y)
    return apart < _SAME_PLACE and math.hypot(slip.real, slip.imag) < _SAME_VELOCITY
