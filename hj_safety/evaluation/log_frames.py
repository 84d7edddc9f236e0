"""The frames of a simulator's log: only present states, as a tracker has them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from hj_safety.errors import InputError
from hj_safety.evaluation.frames import DriveFrame, Frames, States
from hj_safety.evaluation.sightings import ego_at, sightings_at
from hj_safety.io.logs.log import Log, LoggedTrack
from hj_safety.io.recorded_car import vehicle_with, way_through
from hj_safety.io.text.messages import explain
from hj_safety.model.roads import MAX_LINE_POINTS
from hj_safety.model.vehicle import Vehicle
from hj_safety.monitor.settings.parameters import Settings, vehicle_values


def logged_vehicle(track: LoggedTrack, car: Vehicle) -> Vehicle:
    """The car with the track's size. Raises InputError, which does not name the drive."""
    try:
        return vehicle_with({"length": track.length, "width": track.width}, car)
    except ValidationError as error:
        size = f"{track.length:g} m by {track.width:g} m"
        raise InputError(f"no car can be {size}: {explain(error, None).cause}") from None


def parameters_for(car: Vehicle) -> dict[str, Any]:
    """Those of the node that replace any other description of the vehicle."""
    return {f"vehicle.{key}": it for key, it in vehicle_values(car).items()} | {"vehicle_info": ""}


def log_frames(path: Path, log: Log, settings: Settings) -> Frames:
    """At the car's rows, but no more often than the node's rate. Raises InputError."""
    try:
        car = logged_vehicle(log.car, settings.scene.vehicle)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    stamps, notes = _thinned(log.car.times, settings.rate), list(log.notes)
    if len(stamps) > 1 and np.diff(stamps).max() > settings.timeout + 1e-6:
        notes.append(
            f"the log pauses for over the timeout of {settings.timeout:g} s, in which the node "
            "would have said stop"
        )
    return Frames(_frames(log, car, stamps), len(stamps), notes)


def _thinned(times: np.ndarray, rate: float) -> list[float]:
    """The first in each period. Periods start a little early, since logged times are rounded."""
    periods = np.floor((times - times[0]) * rate + 0.05)
    return times[np.unique(periods, return_index=True)[1]].tolist()


def _frames(log: Log, car: Vehicle, stamps: list[float]) -> Iterator[DriveFrame]:
    route = way_through(log.car.poses[:, :2], log.car.poses[0, 2])[:MAX_LINE_POINTS]
    for stamp in stamps:
        time = round(stamp - stamps[0], 6)
        others = sightings_at(log.others, stamp)
        states = States(time, ego_at(log.car, stamp, car), others, log.road_at(stamp))
        if stamp == stamps[0]:
            states = states._replace(plan={"route": route}, parameters=parameters_for(car))
        yield DriveFrame(time, {"stamp": stamp}, states)
