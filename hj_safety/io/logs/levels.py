"""What is in a log but never in the car's way, since it is flat, or is above or below the car."""

import numpy as np

from hj_safety.io.logs.states import RoadUser, places_in

_FLAT = 0.08  # m of height, such as paint and patches have
_STEEPEST = 0.15  # of a road, by which what is farther away may be higher on the same level
_HEADROOM = 0.3  # m


def is_out_of_the_way(other: RoadUser, car: RoadUser) -> bool:
    """Where a log has no heights, all is in the way."""
    if not (car.states["top"] - car.states["bottom"] > _FLAT).all():
        return False
    times = other.states["time"]
    own = car.states[(times[0] <= car.states["time"]) & (car.states["time"] <= times[-1])]
    if not len(own):
        return False
    its = other.states[times.searchsorted(own["time"], "right") - 1]
    distances = abs(places_in(its) - places_in(own))
    # A road user of no height is one whose simulator gives it no size, and not a flat one.
    stands = np.ptp(other.states["x"]) == np.ptp(other.states["y"]) == 0
    is_a_thing = other.kind in ("static", "unknown") and stands
    if is_a_thing and (its["top"] - its["bottom"] < _FLAT).all() and its["length"].all():
        return bool((its["top"] - own["bottom"])[distances.argmin()] < 2 * _FLAT)
    apart = np.maximum(its["bottom"] - own["top"], own["bottom"] - its["top"])
    reach = (np.hypot(its["length"], its["width"]) + np.hypot(own["length"], own["width"])) / 2
    nearest = distances.argmin()
    is_on_another_level = apart[nearest] > _HEADROOM + _STEEPEST * distances[nearest]
    return bool(is_on_another_level and (apart[distances <= reach] > 0).all())
