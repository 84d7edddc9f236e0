"""Lanelet2, CommonRoad, OpenDRIVE and occupancy maps as roads."""

from hj_safety.io.maps.digest import road_digest
from hj_safety.io.maps.local import (
    drawn_area,
    is_among_walls,
    is_walled,
    load_map,
    localised,
    road_of_grid,
)

__all__ = [
    "drawn_area",
    "is_among_walls",
    "is_walled",
    "load_map",
    "localised",
    "road_digest",
    "road_of_grid",
]
