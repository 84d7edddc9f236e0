"""Odometry for a bag that has none: from a pose and a twist, from a pose alone, or from tf."""

import math
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.io.bags.layouts import message_of
from hj_safety.model.start import STANDSTILL
from hj_safety.monitor.messages.geometry import (
    SECOND,
    Rigid,
    Vector,
    nanoseconds,
    rigid_of,
    vector_of,
)
from hj_safety.monitor.messages.transforms import Transforms

USUAL_BASE_FRAMES = ("base_link", "base_footprint")  # of REP 105 and REP 120

_FIXED_FRAMES = ("earth", "map", "odom", "world")
_SAME_INSTANT = SECOND // 40  # between the stamps of a pose and a twist
_FARTHEST_TWIST = SECOND // 4  # from the stamp of a pose that it is still used for
_SHORTEST_SPAN = 9 * SECOND // 100  # between two poses that give a velocity; less would be noisy
_LONGEST_SPAN = 11 * SECOND // 10
_HARDEST_BRAKING = 10.0  # m/s²
_SHORTEST_HOLD, _LONGEST_HOLD = 0.1, 0.6  # s for which a pose that is sent again may be an old one
_SETTLING = 10 * SECOND  # for which localisation may take to join `map` to the car's frames
_KEPT = 1000  # of the latest poses or twists
_MOST_LISTED = 20


class Twist(NamedTuple):
    """Along and about the car's own axes."""

    linear: Vector  # m/s
    angular: Vector  # rad/s


class _Pose(NamedTuple):
    stamp: int  # ns
    frame: str
    rigid: Rigid
    covariance: Any = None


class Odometry:
    """The source for a bag that has odometry, and the base of those that make it."""

    roles: tuple[str, ...] = ("odometry",)  # the inputs that it is made from

    def add(self, role: str, message: Any) -> Any:
        """The nav_msgs/Odometry that this message completes, or None. Raises InputError."""
        return message


class PoseAndTwist(Odometry):
    """Each pose waits for the twist of its instant, but only until the next pose comes."""

    roles = ("pose", "twist")

    def __init__(self, base_frame: str | None) -> None:
        self._base_frame = base_frame
        self._waiting: _Pose | None = None
        self._twists: deque[tuple[int, Any]] = deque(maxlen=_KEPT)  # with their stamps in ns

    def add(self, role: str, message: Any) -> Any:
        overtaken = None
        if role == "pose":
            overtaken = self._waiting
            self._waiting = _pose_in(message)
        else:
            stamp = nanoseconds(message.header.stamp)
            if self._twists and stamp < self._twists[-1][0] - SECOND:  # The clock was set back.
                self._twists.clear()
            self._twists.append((stamp, message))
        if not self._twists:
            return None
        pose = self._waiting
        if pose is not None and self._twists[-1][0] >= pose.stamp - _SAME_INSTANT:
            self._waiting = None
            return self._paired(pose)
        return None if overtaken is None else self._paired(overtaken)

    def _paired(self, pose: _Pose) -> Any:
        stamp, message = self._twists[-1]
        for earlier in reversed(self._twists):
            if abs(earlier[0] - pose.stamp) > abs(stamp - pose.stamp):
                break
            stamp, message = earlier
        if abs(stamp - pose.stamp) > _FARTHEST_TWIST:
            raise InputError(f"no twist is stamped within {_FARTHEST_TWIST / SECOND:g} s of a pose")
        given = getattr(message.twist, "twist", message.twist)  # with or without a covariance
        twist = Twist(vector_of(given.linear), vector_of(given.angular))
        frame = message.header.frame_id
        if frame and frame == pose.frame:
            to_car = pose.rigid.inverse()
            twist = Twist(to_car.turn(twist.linear), to_car.turn(twist.angular))
            frame = ""
        child = self._base_frame or frame or USUAL_BASE_FRAMES[0]
        if frame in _FIXED_FRAMES or frame not in ("", child):
            raise InputError(f"the twist is in {frame[:100]!r}, not the car's frame or the pose's")
        return _odometry(pose, twist, child, getattr(message.twist, "covariance", None))


class PoseAlone(Odometry):
    """The twist is the mean over the last 0.1 s, or since the pose before if that is longer.

    `first_twist` is for the poses before any such mean, and is found by reading ahead.
    """

    roles: tuple[str, ...] = ("pose",)

    def __init__(self, base_frame: str, first_twist: Twist | None = None) -> None:
        self._base_frame = base_frame
        self._twist = first_twist  # the latest
        self._past: deque[_Pose] = deque(maxlen=_KEPT)

    def add(self, role: str, message: Any) -> Any:
        pose = _pose_in(message)
        twist = self._twist_up_to(pose)
        return None if twist is None else _odometry(pose, twist, self._base_frame)

    def _twist_up_to(self, pose: _Pose) -> Twist | None:
        if self._past:
            last = self._past[-1]
            if last.frame != pose.frame or abs(pose.stamp - last.stamp) > _LONGEST_SPAN:
                self._past.clear()
                self._twist = None
            elif self._is_sent_again(pose):
                return None
        self._past.append(pose)
        for earlier in reversed(self._past):
            if pose.stamp - earlier.stamp >= _SHORTEST_SPAN:
                self._twist = _steady_twist(earlier, pose)
                break
        return self._twist

    def _is_sent_again(self, pose: _Pose) -> bool:
        """Whether it is the last pose with a new stamp, sooner than the car could have stopped.

        A localisation may be published faster than it is updated. That would read as a standstill.
        """
        last = self._past[-1]
        speed = math.inf if self._twist is None else math.hypot(*self._twist.linear)
        if pose.rigid != last.rigid or speed < STANDSTILL:
            return False
        longest = min(_SHORTEST_HOLD + speed / _HARDEST_BRAKING, _LONGEST_HOLD)
        return (pose.stamp - last.stamp) / SECOND < longest


class TfAlone(PoseAlone):
    """The pose is in `root`, but the twist is taken in the nearest fixed frame above the car.

    That is `odom` by REP 105, so a jump of the localisation is not taken for speed.
    """

    roles = ("tf", "tf_static")

    def __init__(self, base_frame: str, root: str, first_twist: Twist | None = None) -> None:
        super().__init__(base_frame, first_twist)
        self._root = root
        self._tree = _FrameTree()
        self._transforms = Transforms()

    def add(self, role: str, message: Any) -> Any:
        self._tree.add(message, static=role == "tf_static")
        self._transforms.add(message, static=role == "tf_static")
        link = self._tree.link_that_moves(self._base_frame, message)
        if link is None or role == "tf_static":
            return None
        stamp = nanoseconds(link.header.stamp)
        if self._past and stamp < self._past[-1].stamp - _LONGEST_SPAN:  # The clock was set back.
            self._transforms.forget()
            self._transforms.add(message, static=False)
        parent = link.header.frame_id.lstrip("/")
        child = link.child_frame_id.lstrip("/")
        mount = self._transforms.find(self._base_frame, child, None)
        if mount is None:
            return None
        local = Rigid.of(link.transform.translation, link.transform.rotation) @ mount
        twist = self._twist_up_to(_Pose(stamp, parent, local))
        parent_in_root = self._transforms.find(parent, self._root, None)
        if twist is None or parent_in_root is None:
            return None
        return _odometry(_Pose(stamp, self._root, parent_in_root @ local), twist, self._base_frame)


class _FrameTree:
    """Which frame hangs from which."""

    def __init__(self) -> None:
        self.parents: dict[str, str] = {}
        self.moving: set[str] = set()  # the frames whose link to their parent is not static

    def add(self, message: Any, static: bool) -> None:
        for link in message.transforms:
            child = link.child_frame_id.lstrip("/")
            self.parents[child] = link.header.frame_id.lstrip("/")
            if not static:
                self.moving.add(child)

    def upwards_from(self, frame: str) -> list[str]:
        """It and all frames above it."""
        frames = {frame: None}
        while frame in self.parents and self.parents[frame] not in frames:
            frame = self.parents[frame]
            frames[frame] = None
        return list(frames)

    def link_that_moves(self, frame: str, message: Any) -> Any:
        """The message's transform that joins the car, of which `frame` is part, to the ground."""
        frames = self.upwards_from(frame)
        # ROS 1 sends links within the car, such as base_footprint to base_link, as moving too.
        grounded = [it for it in frames[:-1] if self.parents[it] in _FIXED_FRAMES]
        topmost = frames[-2:-1]
        moving = [it for it in (*grounded, *topmost, *frames) if it in self.moving]
        for link in message.transforms:
            if moving and link.child_frame_id.lstrip("/") == moving[0]:
                return link
        return None


def frames_of_car(messages: Iterable[tuple[str, Any]], base_frame: str | None) -> tuple[str, str]:
    """The car's frame and the frame to place it in, from (role, message) of tf and tf_static.

    That is `map` if it joins the car's frames early on, else their top one. Raises InputError.
    """
    tree = _FrameTree()
    candidates = (base_frame,) if base_frame else USUAL_BASE_FRAMES
    found = None
    first_seen = None  # ns
    for role, message in messages:
        tree.add(message, static=role == "tf_static")
        base = next((it for it in candidates if it in tree.parents), None)
        link = tree.link_that_moves(base, message) if base else None
        if base is None or link is None:
            continue
        frames = tree.upwards_from(base)
        if "map" in frames:
            return base, "map"
        found = base, frames[-1]
        stamp = nanoseconds(link.header.stamp)
        first_seen = stamp if first_seen is None else first_seen
        if stamp - first_seen > _SETTLING:
            break
    if found is None:
        moving = ", ".join(it[:100] for it in sorted(tree.moving)[:_MOST_LISTED]) or "none"
        raise InputError(
            f"has no odometry or pose, and its tf does not move {' or '.join(candidates)}; "
            f"name the car's frame with --base-frame (the frames that move: {moving})"
        )
    return found


def twist_in(odometry: Any) -> Twist:
    return Twist(vector_of(odometry.twist.twist.linear), vector_of(odometry.twist.twist.angular))


def _pose_in(message: Any) -> _Pose:
    """Of a PoseStamped or a PoseWithCovarianceStamped."""
    if message.header.frame_id.lstrip("/") in USUAL_BASE_FRAMES:
        raise InputError("it is in the car's own frame, so it is the pose of something else")
    rigid = rigid_of(getattr(message.pose, "pose", message.pose))
    covariance = getattr(message.pose, "covariance", None)
    return _Pose(nanoseconds(message.header.stamp), message.header.frame_id, rigid, covariance)


def _steady_twist(earlier: _Pose, later: _Pose) -> Twist:
    """The constant twist that carries the car from one pose to the other, along an arc."""
    seconds = (later.stamp - earlier.stamp) / SECOND
    step = earlier.rigid.inverse() @ later.rigid
    half_turn = step.from_above().yaw / 2
    # An arc's chord is turned by half of its angle, and is shorter than it by this factor.
    chord_share = math.sin(half_turn) / half_turn if half_turn else 1.0
    x, y, z = Rigid.from_angles((0.0, 0.0, 0.0), 0.0, 0.0, -half_turn).turn(step.origin)
    linear = x / chord_share / seconds, y / chord_share / seconds, z / seconds
    return Twist(linear, (0.0, 0.0, 2 * half_turn / seconds))


def _odometry(pose: _Pose, twist: Twist, child_frame: str, twist_covariance: Any = None) -> Any:
    def by_axis(values: tuple[float, ...]) -> dict[str, float]:
        return dict(zip("xyzw", values, strict=False))

    sec, nanosec = divmod(pose.stamp, SECOND)
    place = {"position": by_axis(pose.rigid.origin), "orientation": by_axis(pose.rigid.rotation)}
    motion = {"linear": by_axis(twist.linear), "angular": by_axis(twist.angular)}
    fields = {
        "header": {"stamp": {"sec": sec, "nanosec": nanosec}, "frame_id": pose.frame},
        "child_frame_id": child_frame,
        "pose": {"pose": place, "covariance": pose.covariance},
        "twist": {"twist": motion, "covariance": twist_covariance},
    }
    return message_of("nav_msgs/msg/Odometry", fields)
