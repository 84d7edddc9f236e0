"""The guidance as a message, from the safety node to the gate."""

import math
from array import array

import numpy as np

from hj_safety import msg
from hj_safety.control.course import line_of
from hj_safety.control.guidance import NO_COURSE, Guidance, Limits
from hj_safety.control.outcome import Room
from hj_safety.control.planner import limits_of
from hj_safety.control.surroundings import FUTURE, SHAPE, TRACK_ROWS, Surroundings
from hj_safety.errors import InputError
from hj_safety.model.line import STATION, places_at
from hj_safety.model.motion import T, columns
from hj_safety.model.result import TRAJECTORY_COLUMNS
from hj_safety.monitor.message_monitor import Answer
from hj_safety.monitor.messages.geometry import SECOND, nanoseconds, rigid_of
from hj_safety.monitor.vetting import about
from hj_safety.ros.decoding import decode_vehicle
from hj_safety.ros.encoding import (
    columns_of,
    encode_escape,
    encode_vehicle,
    header_message,
    pose_message,
)

_LANE = ("lane_x", "lane_y", "lane_heading")
_OF_A_STATION = 4  # fields that are sent
_DRAWN_FOR = np.linspace(0.0, 8.0, 41)  # s of driving, along a lane that is one circle
_SLOWEST = 5.0  # m/s at which that is drawn


def encode_guidance(guidance: Guidance, answer: Answer) -> msg.Guidance:
    """`answer` is the one that the guidance was made from."""
    limits, lane = Limits(), np.empty((0, 3))
    if guidance.among_walls:  # No range of steering is safe in itself, so they admit only braking.
        limits = Limits(max_accel=-guidance.vehicle.max_brake)
    elif answer.scene is not None and not guidance.refusal:
        limits = limits_of(guidance, answer.scene.ego)
        lane = _drawn(guidance.lane, max(answer.scene.ego.speed, _SLOWEST))
    return msg.Guidance(
        header=header_message(answer.stamp, answer.frame),
        valid_for=guidance.expires - guidance.t,
        refusal=guidance.refusal,
        vehicle=encode_vehicle(guidance.vehicle),
        base_link_offset=guidance.base_link_offset,
        escape=encode_escape(answer) if len(guidance.escape) else msg.EscapeTrajectory(),
        trusts_driver=guidance.trusts_driver,
        **columns_of(_LANE, lane),
        **limits._asdict(),
        surroundings=_encode_surroundings(guidance),
        cause=guidance.cause,
        may_swerve=guidance.may_swerve,
        held_for=guidance.held_for,
        reverse_speed=guidance.reverse_speed,
        among_walls=guidance.among_walls,
        site_key=guidance.site_key,
        road_frame=pose_message(*guidance.road_frame),
    )


def _drawn(line: np.ndarray, speed: float) -> np.ndarray:
    """Rows (x, y, heading)."""
    if len(line) != 1:
        return columns(line)[:, :3]
    runs = speed * _DRAWN_FOR
    places = places_at(line, line["run"] + runs)
    headings = line["heading"] + line["curvature"] * runs
    return np.column_stack([places.real, places.imag, headings])


def _encode_surroundings(guidance: Guidance) -> msg.Surroundings:
    futures, shapes, tracks = guidance.surroundings
    tables = {
        "lane": columns(guidance.lane)[:, :_OF_A_STATION],
        "road_line": columns(guidance.road_line)[:, :_OF_A_STATION],
        "futures": futures,
        "tracks": tracks,
        "shapes": shapes,
    }
    return msg.Surroundings(
        names=guidance.names,
        **{name: array("d", it.tobytes()) for name, it in tables.items()},
        **guidance.room._asdict(),
    )


def decode_guidance(message: msg.Guidance, epoch: int) -> Guidance:
    """With its times in s since `epoch`, which is in ns. Its site is only named.

    Raises InputError.
    """
    t, escape = (nanoseconds(message.header.stamp) - epoch) / SECOND, NO_COURSE
    vehicle, given = decode_vehicle(message.vehicle), message.surroundings
    if len(message.escape.t):
        escape = _rows(message.escape, (*TRAJECTORY_COLUMNS, *vehicle.dynamics.angles))
        escape[:, T] += t
        if len(escape) < 2 or not (np.diff(escape[:, T]) > 0).all():
            raise InputError("its escape must have two points or more, whose times rise")
    limits = Limits(message.max_accel, message.min_steer, message.max_steer)
    if math.isnan(limits.max_accel) or not limits.min_steer <= limits.max_steer:
        raise InputError("its limits admit no command")
    if not (0 < message.valid_for < math.inf and 0 < message.held_for < math.inf):
        raise InputError("valid_for and held_for must be finite, and above 0")
    if not (0 <= message.reverse_speed < math.inf and math.isfinite(message.base_link_offset)):
        raise InputError("base_link_offset must be finite, and so must reverse_speed, from 0 up")
    room = Room(given.least, given.margin, given.verge, given.gap)
    if not all(0 <= it < math.inf for it in room):
        raise InputError("its room must be finite, and not negative")
    with about("road_frame"):
        road_frame = rigid_of(message.road_frame).level()
    surroundings, lane = _decode_surroundings(given), _line(given, "lane")
    if message.among_walls and not len(surroundings.futures):
        raise InputError("among walls, it must have surroundings")
    if not len(surroundings.futures):
        lane = line_of(np.pad(_rows(message, _LANE), ((0, 0), (1, 3))))
    return Guidance(
        t=t,
        expires=t + message.valid_for,
        vehicle=vehicle,
        refusal=message.refusal,
        lane=lane,
        road_line=_line(given, "road_line"),
        escape=escape,
        is_certified=message.escape.collision_free,
        cause=message.cause,
        trusts_driver=message.trusts_driver,
        may_swerve=message.may_swerve,
        held_for=message.held_for,
        room=room,
        surroundings=surroundings,
        names=tuple(given.names),
        limits=limits,
        reverse_speed=message.reverse_speed,
        base_link_offset=message.base_link_offset,
        among_walls=message.among_walls,
        site_key=message.site_key,
        road_frame=road_frame,
    )


def _decode_surroundings(given: msg.Surroundings) -> Surroundings:
    """Kernels do not test their indices, so each is tested here."""
    futures, shapes = (
        _table(given, name, len(kind.descr)).view(kind)[:, 0]
        for name, kind in (("futures", FUTURE), ("shapes", SHAPE))
    )
    tracks = _table(given, "tracks", 4 * TRACK_ROWS).reshape(-1, TRACK_ROWS, 4)
    owners, first, end = futures["owner"], futures["first_shape"], futures["end_shape"]
    fits = (owners >= 0) & (owners < len(given.names)) & (first >= 0) & (end <= len(shapes))
    if len(tracks) != len(futures) or not fits.all():
        raise InputError("each future must have a name, a track and its shapes")
    return Surroundings(futures, shapes, tracks)


def _line(given: msg.Surroundings, name: str) -> np.ndarray:
    rows = _table(given, name, _OF_A_STATION)
    runs = np.hypot(*np.diff(rows[:, :2], axis=0, prepend=rows[:1, :2]).T).cumsum()
    return np.column_stack([rows, np.cos(rows[:, 2]), np.sin(rows[:, 2]), runs]).view(STATION)[:, 0]


def _table(given: msg.Surroundings, name: str, width: int) -> np.ndarray:
    numbers = np.array(getattr(given, name), float)
    if len(numbers) % width or not np.isfinite(numbers).all():
        raise InputError(f"{name} must be finite, and whole rows of {width} numbers")
    return numbers.reshape(-1, width)


def _rows(message: object, names: tuple[str, ...]) -> np.ndarray:
    columns = [getattr(message, it) for it in names]
    if len(set(map(len, columns))) > 1 or not np.isfinite(rows := np.column_stack(columns)).all():
        raise InputError(f"{', '.join(names)} must be finite, and of one length")
    return rows
