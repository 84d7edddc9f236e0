"""The tracks of a CommonRoad scenario."""

import numpy as np
from pydantic import ValidationError

from hj_safety.errors import InputError
from hj_safety.io.commonroad.lanelets import Cuts
from hj_safety.io.commonroad.recording import Recording
from hj_safety.io.commonroad.tracks import RecordedTrack
from hj_safety.io.logs.log import Log, LoggedTrack
from hj_safety.io.text.messages import explain
from hj_safety.model.roads import Road

_ROAD_AHEAD = 20.0  # s of driving, to either side of a moment, for which its road must reach
_LEAST_REACH = 100.0  # m
_PLANNED = (
    "the car is the planning problem's, which holds its lane and speed until it first touches "
    "something; name a recorded vehicle with --ego"
)


def scenario_log(recording: Recording, ego: int | str | None) -> Log:
    """With no `ego` the car is the planning problem's, as in a replay. Raises InputError."""
    scenes = recording.scenes(ego, recording.dt)
    next(scenes)  # It refuses a car that is not there, and lists the choices.
    own = recording.planned if ego is None else recording.vehicles()[ego]
    assert own is not None
    car = _track_of(own, recording.dt)
    if ego is None:  # Its scenes end at its first contact, and so must its made-up way.
        car = car.between(car.times[0], car.times[sum(1 for _ in scenes)])

    others = []
    for it in (it for it in recording.tracks if it.id != own.id):
        if not it.is_rigid:
            raise InputError(
                f"obstacle {it.id} is a set of places that grows, and no recorded track, "
                "so a collision with it cannot be told"
            )
        others.append(_standing(it, car.times) if it.is_static else _track_of(it, recording.dt))
    return Log(car, tuple(others), _roads_along(car, recording), (_PLANNED,) * (ego is None))


def _track_of(track: RecordedTrack, dt: float) -> LoggedTrack:
    yaws = np.unwrap(track.poses[:, 2])
    courses = yaws - track.turn
    length, width = track.sizes.max(axis=0).tolist()
    return LoggedTrack(
        name=str(track.id),
        times=((track.first_step + np.arange(len(yaws))) * dt).round(6),
        poses=np.column_stack([track.poses[:, :2], yaws]),
        velocities=track.speeds[:, None] * np.column_stack([np.cos(courses), np.sin(courses)]),
        length=length,
        width=width,
        kind=track.kind,
        is_disc=track.is_disc,
    )


def _standing(track: RecordedTrack, times: np.ndarray) -> LoggedTrack:
    """It is there at all these times, and for as long after them as any escape looks."""
    length, width = track.sizes[0].tolist()
    span, poses = np.array([times[0], times[-1] + _ROAD_AHEAD]), track.poses[[0, 0]]
    return LoggedTrack(
        str(track.id), span, poses, np.zeros((2, 2)), length, width, track.kind, track.is_disc
    )


def _roads_along(car: LoggedTrack, recording: Recording) -> tuple[tuple[float, Road | None], ...]:
    """Cuts of the scenario's area, since the whole of it may be too large for one road."""
    cuts = Cuts(recording.area, recording.lanes)
    reach = max(_ROAD_AHEAD * float(np.hypot(*car.velocities.T).max()), _LEAST_REACH)
    roads: list[tuple[float, Road | None]] = []
    for time, (x, y, _) in zip(car.times.tolist(), car.poses.tolist(), strict=True):
        try:
            road = cuts.around(x, y, reach)
        except ValidationError as error:
            raise InputError(f"its road at {time:g} s: {explain(error, None).cause}") from None
        if not roads or road != roads[-1][1]:
            roads.append((time, road))
    return tuple(roads)
