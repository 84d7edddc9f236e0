"""The true ground of a run. An occupancy map's is made of its cells, not of its traced walls."""

import numpy as np
import shapely

from hj_safety.io.maps import drawn_area, load_map
from hj_safety.io.maps.grid_map import GridMap
from hj_safety.model.frame import Frame
from hj_safety.model.outline import Bounds, placed
from hj_safety.model.roads import MapRoad, Road


def true_area(road: Road, bounds: Bounds) -> shapely.Geometry:
    """The part of any road within `bounds`, in the scene's frame."""
    if not isinstance(road, MapRoad) or not isinstance(grid := load_map(road), GridMap):
        return drawn_area(road, bounds)
    free, cell, origin = grid.occupancy
    frame = Frame(*Frame(road.pose.x, road.pose.y, road.pose.yaw).to_parent(*origin))
    box = shapely.box(*bounds)
    corners = np.column_stack(frame.to_local(*shapely.get_coordinates(box).T)[:2]) / cell
    left, bottom = np.floor(corners.min(axis=0)).clip(0).astype(int)
    right, top = np.ceil(corners.max(axis=0)).clip(0).astype(int)
    cells = _union_of(free[bottom:top, left:right])
    in_metres = shapely.transform(cells, lambda it: (it + (left, bottom)) * cell)
    return placed(in_metres, frame).intersection(box)


def _union_of(free: np.ndarray) -> shapely.Geometry:
    """In cells, from one box for each run of free cells in a row."""
    rows, columns = np.nonzero(np.diff(free, axis=1, prepend=False, append=False))
    runs = shapely.box(columns[::2], rows[::2], columns[1::2], rows[::2] + 1)
    return shapely.union_all(runs).simplify(0)
