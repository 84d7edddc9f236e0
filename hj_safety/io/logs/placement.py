"""Whether a drive lies on its map, or is from another place or in another frame."""

from pathlib import Path

import numpy as np
import shapely

from hj_safety.errors import InputError
from hj_safety.io.logs.log import LoggedTrack
from hj_safety.io.maps import drawn_area
from hj_safety.io.text.encoding import printable
from hj_safety.model.roads import MapRoad, Road

_POINTS = 200  # of the car's way that are looked at, equally far apart
_LEAST_STRETCH = 25.0  # m along a road; more than it takes to cross one


def require_on_map(car: LoggedTrack, road: Road) -> list[str]:
    """Notes for the user. Raises InputError, which does not name the drive.

    Most of the car's way must be on the road, or else a good stretch at its start or its end.
    So a car may come from a car park that the map lacks, or run off into a field.
    A way in another frame or town only crosses roads, or meets one somewhere in its middle.
    """
    driven = np.r_[0, np.cumsum(np.hypot(*np.diff(car.poses[:, :2], axis=0).T))]
    times = np.interp(np.linspace(0, driven[-1], _POINTS), driven, car.times)
    places = car.poses_at(times)[:, :2]
    slack = car.width / 2
    area = drawn_area(road, (*(places.min(axis=0) - slack), *(places.max(axis=0) + slack)))
    shapely.prepare(area)
    is_on = shapely.dwithin(area, shapely.points(places), slack)
    if is_on.all():
        return []
    name = printable(Path(road.file).name) if isinstance(road, MapRoad) else "the road"
    first = int(is_on.argmin())
    where = f"at {times[first]:.1f} s, at ({places[first, 0]:.0f}, {places[first, 1]:.0f})"
    share = f"{1 - is_on.mean():.0%} of its way, first {where}"
    stretch = max(first, int(is_on[::-1].argmin())) * driven[-1] / _POINTS
    if is_on.mean() < 0.5 and stretch < _LEAST_STRETCH:
        raise InputError(
            f"does not lie on its map: the car is off {name} for {share}; "
            "is it another place's map, or do their frames differ?"
        )
    return [f"the car is off {name} for {share}"]
