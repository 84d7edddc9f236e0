"""Tells whether two roads have the same shape."""

import hashlib
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import shapely

from hj_safety.io.maps.grid_map import GridMap
from hj_safety.io.maps.local import load_map
from hj_safety.model.roads import MapRoad, Road

if TYPE_CHECKING:
    from hj_safety.io.maps.index import LaneMap

# Coordinates are rounded to a binary fraction of a metre, since a projection's last digits vary.
_STEPS_PER_METRE = 2**10


def road_digest(road: Road) -> str:
    """Of its shape alone: not of its file's path, its pose, its lanes or its `applies_to`.

    Raises InputError if it is a map that cannot be read.
    """
    if isinstance(road, MapRoad):
        loaded = load_map(road)
        return loaded.digest if isinstance(loaded, GridMap) else _of_lanes(loaded)
    shape = road.model_dump(exclude={"pose", "applies_to", "lanes"})
    return hashlib.sha256(repr(_rounded(tuple(shape.items()))).encode()).hexdigest()


def _rounded(value: object) -> object:
    if isinstance(value, tuple | list):
        return [_rounded(it) for it in value]
    return round(value * _STEPS_PER_METRE) if isinstance(value, float | int) else value


@lru_cache(maxsize=2)
def _of_lanes(lane_map: "LaneMap") -> str:
    """Whatever the order of its lanes and areas."""
    outlines = [it.outline() for it in lane_map.lanes]
    outlines += [shapely.get_coordinates(it) for it in lane_map.areas]
    steps = (np.rint(it * _STEPS_PER_METRE).astype("<i8").tobytes() for it in outlines)
    return hashlib.sha256(b"".join(sorted(hashlib.sha256(it).digest() for it in steps))).hexdigest()
