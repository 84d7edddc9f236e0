"""A road from a nav_msgs/OccupancyGrid."""

from typing import Any, NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.io.maps import road_of_grid
from hj_safety.io.maps.occupancy import occupancy_of_grid
from hj_safety.model.roads import MapRoad
from hj_safety.monitor.messages.geometry import rigid_of
from hj_safety.monitor.vetting import about

_MOST_TILT = 0.01  # rad


class Grid(NamedTuple):
    """A message whose cells have been read. Its road is in the header's frame."""

    header: Any
    road: MapRoad


def decode_grid(message: Any, max_occupancy: float) -> Grid:
    """A cell is free if its value is from 0 to `max_occupancy`. An unknown one has -1.

    This is slow for a large map, unless the same cells came before. Any thread may call it.
    Raises InputError.
    """
    info, values = message.info, np.asarray(message.data)
    with about("its origin"):
        origin = rigid_of(info.origin)
        if origin.tilt > _MOST_TILT:
            raise InputError(f"it is tilted by {origin.tilt:.2f} rad; its z axis must point up")
    is_wall = (values < 0) | (values > int(max_occupancy))
    layout = info.width, info.height, info.resolution, origin.from_above()
    return Grid(message.header, road_of_grid(occupancy_of_grid(is_wall, *layout)))
