"""Why a scene's scan cannot be trusted. The checker asks this before it takes any path."""

import math

import numpy as np

from hj_safety.errors import InputError
from hj_safety.io.maps import load_map
from hj_safety.io.maps.grid_map import GridMap
from hj_safety.model.beams import ONLY_THE_CAR, Beams, Footprint, beams_of, sees_only_the_car
from hj_safety.model.frame import Frame
from hj_safety.model.roads import MapRoad
from hj_safety.model.scene import Scene
from hj_safety.model.wedges import BLIND
from hj_safety.model.world import ego_frame

_AHEAD = np.radians(np.arange(-29.5, 30.0))  # bearings from the car's yaw, a degree apart
_MOST_BLIND = 25  # of those degrees. A mast or a pane of glass takes less.
_SURE_RANGE = 0.5  # of `range_max`, within which even a dark or slanting wall gives a return
_MOST_STEPS = 2000  # along one bearing on a map


def fault_of_the_scan(scene: Scene) -> str | None:
    """A sentence, or None. The scene's road is as it was given, and not a cut of it."""
    if scene.scan is None:
        return None
    footprint = Footprint.of(scene.vehicle)
    beams = beams_of(scene.scan, footprint)
    if sees_only_the_car(beams, footprint):
        return f"The scan {ONLY_THE_CAR}."
    if scene.road is None:  # What is not seen then stops the car by itself.
        return None
    blind = _blind_bearings(beams)
    if len(blind) > _MOST_BLIND:
        blind = blind[_should_meet_a_wall(scene, blind)]
    if len(blind) <= _MOST_BLIND:
        return None
    return (
        f"The scan is blind over {len(blind)} of the {len(_AHEAD)} degrees ahead of the car. "
        "Is the scanner covered or turned away, or is something nearer than its range_min? "
        "A beam that met nothing must read inf, and not 0 or NaN."
    )


def _blind_bearings(beams: Beams) -> np.ndarray:
    """Those of the way ahead that lie in a blind sector."""
    angles = np.append(beams.angle, beams.angle[0] + math.tau)
    after = angles.searchsorted((_AHEAD - angles[0]) % math.tau + angles[0], "right")
    after = after.clip(1, len(angles) - 1)
    return _AHEAD[angles[after] - angles[after - 1] > BLIND + 1e-6]


def _should_meet_a_wall(scene: Scene, bearings: np.ndarray) -> np.ndarray:
    """Leaves unmarked the bearings that an occupancy map shows to be open.

    Many drivers send 0 or NaN for a beam that met nothing, and in a large hall that is no fault.
    """
    road, scan = scene.road, scene.scan
    assert scan is not None
    try:
        grid = load_map(road) if isinstance(road, MapRoad) else None
    except InputError:
        grid = None
    if not (isinstance(road, MapRoad) and isinstance(grid, GridMap)):
        return np.ones(len(bearings), bool)
    free, cell, origin = grid.occupancy
    scanner = ego_frame(scene).to_parent(scan.x, scan.y, 0.0)
    x, y, yaw = origin.to_local(*Frame(road.pose.x, road.pose.y, road.pose.yaw).to_local(*scanner))
    reach = _SURE_RANGE * scan.range_max / cell
    steps = np.linspace(0.0, reach, min(math.ceil(2 * reach) + 1, _MOST_STEPS))
    places = complex(x, y) / cell + np.exp(1j * (yaw + bearings))[:, None] * steps
    rows, columns = np.floor(places.imag).astype(int), np.floor(places.real).astype(int)
    is_free = (rows >= 0) & (rows < free.shape[0]) & (columns >= 0) & (columns < free.shape[1])
    is_free[is_free] = free[rows[is_free], columns[is_free]]
    return ~is_free.all(axis=1)
