"""Whether a road user's numbers can be true, in any format of log."""

import numpy as np

from hj_safety.io.logs.motion import contradiction_in, strides_of
from hj_safety.io.logs.states import RoadUser, velocities_in
from hj_safety.io.text.syntax import Fault
from hj_safety.model.fields import MAX_SPEED

_LEAST_SIZE = 0.6  # m, which a size of 0 becomes, as it does in the node

_LONGEST_NAME = 100
_RANGES = {  # those of a scene
    "time": (-1e10, 1e10),
    "x": (-9e7, 9e7),
    "y": (-9e7, 9e7),
    "yaw": (-1e5, 1e5),
    "length": (0.0, 1e4),
    "width": (0.0, 1e4),
}


def require_in_range(user: RoadUser) -> None:
    """Raises Fault."""
    if len(user.name) > _LONGEST_NAME:
        raise Fault(f"the name {user.name[:40]}… is longer than the limit of {_LONGEST_NAME}")
    for key, (low, high) in _RANGES.items():
        values = user.states[key]
        if len(bad := user.states[~((low <= values) & (values <= high))]):
            raise Fault(
                f"{user.name} at {bad['time'][0]:g} s: {key} must be from {low:g} to {high:g}, "
                f"not {bad[key][0]:g}"
            )


def mended(user: RoadUser, is_the_car: bool) -> list[str]:
    """Mends its states where the right ones are plain, and says so in notes. Raises Fault."""
    states, notes = user.states, []
    speeds = abs(strides_of(states).seen)
    if len(speeds) > 2 and np.median(speeds) > MAX_SPEED:
        raise Fault(
            f"{user.name} moves at {np.median(speeds):.0f} m/s, above the limit of {MAX_SPEED:g}; "
            "are the units seconds and metres?"
        )
    # Some simulators derive a velocity from a teleport, and some leave it at 0.
    states[["vx", "vy"]][abs(velocities_in(states)) > MAX_SPEED] = np.nan
    if not velocities_in(states).any():
        states[["vx", "vy"]] = np.nan
    if contradiction := contradiction_in(states):
        if is_the_car:
            raise Fault(f"{user.name} {contradiction}; are the units and the frame right?")
        notes.append(f"{user.name} {contradiction}, so only its positions are used")
        states[["vx", "vy"]] = np.nan
    for key in ("length", "width"):
        if not states[key].any():
            if is_the_car:
                raise Fault(f"the car, {user.name}, has no {key}")
            notes.append(f"what has a {key} of 0 is given {_LEAST_SIZE:g} m")
            states[key] = _LEAST_SIZE
        elif states[key].min() < 0.9 * states[key].max():
            notes.append(f"the {key} of {user.name} changes, and its largest is used throughout")
    if is_the_car and states["width"].max() > states["length"].max():
        notes.append(f"the car, {user.name}, is wider than it is long; are the two swapped?")
    return notes
