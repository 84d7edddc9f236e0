"""Joins lists of obstacles into tracks, and breaks a drive wherever the car's way is not known."""

import cmath
import math
from array import array
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hj_safety.analysis.drives.listings import Listing
from hj_safety.errors import InputError
from hj_safety.io.logs.log import Log, LoggedTrack
from hj_safety.io.logs.states import MAX_STATES
from hj_safety.model.frame import Frame
from hj_safety.model.roads import Road
from hj_safety.model.vehicle import Vehicle, half_length_of, half_width_of
from hj_safety.monitor.tracking.detections import Detection
from hj_safety.monitor.tracking.track import Track

_LONGEST_GAP = 1.0  # s between two states, beyond which the way between them is not known
_NOISE = 2.0  # m by which a recorded place may be off; what moves farther has really moved
_SAME_VELOCITY = 1.0  # m/s
_SAME_SIZE = 0.3  # m
_SAME_TIME = 1e-5  # s


class _State(NamedTuple):
    time: float
    x: float
    y: float
    yaw: float
    vx: float
    vy: float
    length: float
    width: float

    def leads_to(self, later: "_State") -> bool:
        """Whether one body can have been in both, and its way between them is known."""
        seconds = later.time - self.time
        driven = complex(self.vx + later.vx, self.vy + later.vy) / 2 * seconds
        off = complex(later.x - self.x, later.y - self.y) - driven
        return 0 <= seconds <= _LONGEST_GAP + _SAME_TIME and abs(off) <= _NOISE + abs(driven) / 2


class _Rows:
    """The states of one body. One at the time of the last takes its place."""

    def __init__(self, first: _State) -> None:
        self.last, self._numbers = first, array("d", first)

    def add(self, state: _State) -> None:
        if state.time - self.last.time < _SAME_TIME:
            del self._numbers[-len(state) :]
        self._numbers.extend(state)
        self.last = state

    def table(self) -> np.ndarray:
        return np.array(self._numbers).reshape(-1, len(self.last))


class _RoadUser:
    """A track has one shape and one name. It gets those with which it came nearest to the car."""

    def __init__(self, first: _State, detection: Detection) -> None:
        self.rows, self._nearest, self._least_gap = _Rows(first), detection, math.inf
        self._is_always_within, self._slips = True, array("d")
        self.serial = -1, math.nan  # of the tracker's track that it has now

    def add(self, state: _State, detection: Detection, car: _State) -> None:
        self.rows.add(state)
        along, across, _ = detection.pose.to_local(car.x, car.y)
        gap = math.hypot(
            max(abs(along) - state.length / 2, 0), max(abs(across) - state.width / 2, 0)
        )
        if gap < self._least_gap:
            self._nearest, self._least_gap = detection, gap
        ahead, left, _ = Frame(car.x, car.y, car.yaw).to_local(state.x, state.y)
        self._is_always_within &= abs(ahead) <= car.length / 2 and abs(left) <= car.width / 2
        if self._is_always_within:
            self._slips.append(math.hypot(state.vx - car.vx, state.vy - car.vy))

    def is_the_car(self, car_length: float) -> bool:
        """Whatever is hit comes from outside the car, or moves through it.

        Its velocity shows that it goes along with the car, or else its places do.
        """
        if not self._is_always_within:
            return False
        carried = float(np.ptp(self.rows.table()[:, 1:3], axis=0).max())
        return float(np.median(self._slips)) < _SAME_VELOCITY or carried > car_length

    @property
    def name(self) -> str:
        return self._nearest.name

    def changes_size(self) -> bool:
        return bool(np.ptp(np.sort(self.rows.table()[:, 6:]), axis=0).max() > _SAME_SIZE)

    def track(self) -> LoggedTrack:
        rows, shape, (length, width) = self.rows.table(), self._nearest.shape, self._nearest.extent
        times, places, yaws, velocities = rows[:, 0], rows[:, 1:3], rows[:, 3], rows[:, 4:6]
        if "outline" in shape:
            yaws = np.unwrap(yaws)
        else:
            # Trackers turn a box by a half, or by a quarter with its sides swapped. Between two
            # such rows it must not swing round, and into the car.
            is_swapped = (rows[:, 6] - rows[:, 7]) * (length - width) < 0
            is_swapped &= abs(length - width) > _SAME_SIZE
            yaws = np.unwrap(yaws + is_swapped * math.pi / 2, period=math.pi)
        if not velocities.any() and np.ptp(places, axis=0).max() > _NOISE:  # None was recorded.
            legs = np.diff(places, axis=0) / np.diff(times)[:, None]
            velocities = np.vstack([legs[:1], legs])
        return LoggedTrack(
            name=self.name,
            times=times.copy(),
            poses=np.column_stack([places, yaws]),
            velocities=velocities.copy(),
            length=length,
            width=width,
            kind=self._nearest.report.kind,
            is_disc="radius" in shape,
            outline=tuple(map(tuple, shape["outline"])) if "outline" in shape else None,
        )


class _Stretch:
    """A part of a drive over which the car's way is unbroken."""

    def __init__(self, car: _State) -> None:
        self.car, self.users = _Rows(car), list[_RoadUser]()
        self._roads: list[tuple[float, Road | None]] = []
        self._by_serial: dict[tuple[int, float], _RoadUser] = {}
        self._by_name: dict[str, _RoadUser] = {}

    def add(self, listing: Listing, car: _State) -> None:
        self.car.add(car)
        if not self._roads or listing.road != self._roads[-1][1]:
            self._roads.append((listing.time, listing.road))
        then = car._replace(x=car.x - car.vx * listing.age, y=car.y - car.vy * listing.age)
        taken = {self._by_serial.get(_serial_of(it)) for it in listing.tracks}
        for track in listing.tracks:
            it = track.detection
            state = _State(listing.time, *it.pose, it.velocity.real, it.velocity.imag, *it.extent)
            user = self._by_serial.get(_serial_of(track)) or self._taken_up(it, state, taken)
            user.add(state, it, then)
            self._by_serial.pop(user.serial, None)
            user.serial = _serial_of(track)
            self._by_serial[user.serial] = self._by_name[it.name] = user
            taken.add(user)

    def _taken_up(self, it: Detection, state: _State, taken: set[_RoadUser | None]) -> _RoadUser:
        """The tracker loses what changes at once, as in a crash. An id that fits bridges that."""
        user = self._by_name.get(it.name)
        if user is None or user in taken or not user.rows.last.leads_to(state):
            self.users.append(user := _RoadUser(state, it))
        return user

    def log(self, vehicle: Vehicle) -> Log:
        rows, size = self.car.table(), (self.car.last.length, self.car.last.width)
        poses = np.column_stack([rows[:, 1:3], np.unwrap(rows[:, 3])])
        car = LoggedTrack(
            "car", rows[:, 0], poses, rows[:, 4:6], *size, "car", bool(vehicle.radius)
        )
        others = tuple(it.track() for it in self.users if not it.is_the_car(car.length))
        return Log(car, others, tuple(self._roads))


def joined(listings: Iterable[Listing], vehicle: Vehicle) -> tuple[list[Log], list[str]]:
    """A log for each stretch of at least two lists, and notes for the user. Raises InputError."""
    stretches: list[_Stretch] = []
    first_break, states = "", 0
    for listing in listings:
        if (states := states + 1 + len(listing.tracks)) > MAX_STATES:
            raise InputError(
                f"has more than the limit of {MAX_STATES:,} states of road users, "
                f"which it reaches at {listing.time:,.0f} s; analyse it in parts"
            )
        car = _car_in(listing, vehicle)
        if not stretches or not stretches[-1].car.last.leads_to(car):
            if stretches:
                first_break = first_break or _why_broken(stretches[-1].car.last, car)
            stretches.append(_Stretch(car))
        stretches[-1].add(listing, car)

    logs = [log for it in stretches if len((log := it.log(vehicle)).car.times) > 1]
    if not logs:
        cause = f"{first_break}; is its time in seconds?" if first_break else "it has only one"
        raise InputError(f"has no two steps that follow each other: {cause}")
    notes = _notes_on([user for it in stretches for user in it.users], logs[0].car.length)
    if first_break:
        notes.append(
            f"{first_break}, so it is analysed as {len(stretches):,} stretches, "
            "and nothing is known between them"
        )
    return logs, notes


def _serial_of(track: Track) -> tuple[int, float]:
    """A tracker that has had to forget counts from 0 again."""
    return track.serial, track.first_seen


def _car_in(listing: Listing, vehicle: Vehicle) -> _State:
    ego, size = listing.ego, (2 * half_length_of(vehicle), 2 * half_width_of(vehicle))
    velocity, time = cmath.rect(ego.speed, ego.yaw + ego.slip), round(listing.time + listing.age, 6)
    return _State(time, ego.x, ego.y, ego.yaw, velocity.real, velocity.imag, *size)


def _why_broken(before: _State, after: _State) -> str:
    if after.time < before.time:
        return f"the time goes back from {before.time:.2f} s to {after.time:.2f} s"
    if after.time - before.time > _LONGEST_GAP + _SAME_TIME:
        return f"there is no usable step from {before.time:.2f} s to {after.time:.2f} s"
    return f"at {after.time:.2f} s the car is not where its speed would have taken it"


def _notes_on(users: list[_RoadUser], car_length: float) -> list[str]:
    notes = []
    if own := [it.name for it in users if it.is_the_car(car_length)]:
        more = f" and {len(own) - 1:,} more" * (len(own) > 1)
        notes.append(f"obstacle {own[0]}{more}: left out, since it stays within the car's own body")
    if resized := sum(it.changes_size() for it in users):
        notes.append(
            f"the size of {resized:,} of the obstacles changes; "
            "each keeps the one with which it came nearest to the car"
        )
    return notes
