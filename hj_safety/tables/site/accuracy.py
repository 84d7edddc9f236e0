"""Measures the error of a site's value, by driving a car through the real walls.

From random states, a point car is steered by the table for a long way. It has its own controls and
integrator, and Shapely measures its footprint against the road as it was given. So it shares no
grid, move or distance with the sweep. The error is the difference between the clearance that the
table promised and that which the car kept, in either direction. Where the drive ends, the table's
value there stands for the rest. Below zero, the two are not compared.

No verdict rests on it. It tells whether the grid is fine enough, and what margin to keep from zero.
It is the worst of a sample, and says nothing of a better way that the table does not know.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from hj_safety.io.maps.occupancy import Occupancy
from hj_safety.model.frame import Frame
from hj_safety.model.roads import Road
from hj_safety.model.vehicle import half_length_of, half_width_of
from hj_safety.tables.site.classes import SiteClass
from hj_safety.tables.site.lookup import Site, placed
from hj_safety.tables.site.raster import area_of, occupancy_of
from hj_safety.tables.site.table import ABSENT, SiteTable
from hj_safety.tables.site.trial import Limits, drive, values_at

_MOST_STEPS = 600


class Errors(NamedTuple):
    """For each sample, in m."""

    promised: np.ndarray
    kept: np.ndarray


def measure_site_error(table: SiteTable, site: SiteClass) -> float:
    """In m. The road is read from `site`, since the map may have moved since the table was made."""
    promised, kept = sample_errors(table, site)
    return round(float(abs(promised - kept).max(initial=0.0)) + table.value_unit, 3)


def sample_errors(table: SiteTable, site: SiteClass, seed: int = 0) -> Errors:
    car, lookup = site.vehicle, placed(table, Frame(0.0, 0.0, 0.0))
    grip = car.grip or math.inf
    braking, stride = min(car.max_brake, grip), table.cell / 2
    limits = Limits(braking, grip, car.max_yaw_rate, max(car.min_turn_radius, stride))
    # Far enough to slow down from the top speed, and then to turn right round.
    way = table.top_speed**2 / braking + math.tau * max(car.min_turn_radius, site.breadth)
    starts = _draw(table, lookup, site.error_samples, np.random.default_rng(seed))
    paths = np.empty((len(starts), min(math.ceil(way / stride), _MOST_STEPS), 4))
    paths[:, 0] = starts
    drive(lookup, limits, stride, paths)

    # Each footprint overlaps the next, so every other pose is enough.
    kept = _clearances(site, paths[:, ::2]).min(axis=1)
    kept = np.minimum(kept, _values(lookup, paths[:, -1]))
    highest = np.iinfo(np.int8).max * table.value_unit
    return Errors(*(np.clip(it, 0, highest) for it in (_values(lookup, starts), kept)))


def _values(lookup: Site, states: np.ndarray) -> np.ndarray:
    values = np.empty(len(states))
    values_at(lookup, np.ascontiguousarray(states), values)
    return values


def _draw(table: SiteTable, lookup: Site, count: int, random: np.random.Generator) -> np.ndarray:
    """Rows (x, y, course, speed) between the nodes, in the region or near it, and not cut off."""
    rows, columns = np.nonzero(table.index != ABSENT)
    chosen = random.integers(len(rows), size=50 * count)
    x, y = (table.cell * (it[chosen] + random.random(len(chosen))) for it in (columns, rows))
    course, speed = (random.uniform(0, it, len(chosen)) for it in (math.tau, table.top_speed))
    states = np.column_stack([*table.origin.to_parent(x, y, course), speed])
    counts = _values(lookup, states) / table.value_unit
    return states[(counts > -32) & (counts < 126)][:count]


def _clearances(site: SiteClass, states: np.ndarray) -> np.ndarray:
    """Of the footprint from the walls, up to the car's breadth. It is 0 where they touch."""
    car, heading = site.vehicle, np.exp(1j * states[..., 2]).ravel()
    centres = (states[..., 0] + 1j * states[..., 1]).ravel() + site.pivot * heading
    radius = 0.0 if site.road.applies_to == "center" else car.radius
    if radius is None:
        corners = np.array([1, 1, -1, -1]) * half_length_of(car)
        corners = corners + 1j * np.array([-1, 1, 1, -1]) * half_width_of(car)
        outlines = centres[:, None] + heading[:, None] * corners
        bodies = shapely.polygons(np.stack([outlines.real, outlines.imag], axis=-1))
    else:
        bodies = shapely.points(centres.real, centres.imag)
    farthest = site.breadth + (radius or 0.0)
    (near, _), found = shapely.STRtree(_walls(site.road)).query_nearest(
        bodies, max_distance=farthest, return_distance=True, all_matches=False
    )
    distances = np.full(len(bodies), farthest)
    distances[near] = found
    return (distances - (radius or 0.0)).reshape(states.shape[:-1])


def _walls(road: Road) -> np.ndarray:
    """The road's edge as straight lines, in its own frame."""
    if (occupancy := occupancy_of(road)) is not None:
        return shapely.linestrings(_sides_of_cells(occupancy))
    rings = shapely.get_rings(shapely.get_parts(area_of(road)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    return shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)[ring[:-1] == ring[1:]])


def _sides_of_cells(occupancy: Occupancy) -> np.ndarray:
    """(lines, 2, 2): wherever a free cell borders on another, with those in one line joined."""
    free, lines = np.pad(occupancy.free, 1), []
    for cells, axes in ((free, slice(None)), (free.T, slice(None, None, -1))):
        is_wall = cells[1:] != cells[:-1]
        across, along = np.nonzero(is_wall[:, 1:] != is_wall[:, :-1])  # Starts and ends alternate.
        lines.append(np.column_stack([along, across])[:, axes].reshape(-1, 2, 2))
    ends = occupancy.cell * np.concatenate(lines)
    return np.stack(occupancy.origin.to_parent(ends[..., 0], ends[..., 1])[:2], axis=-1)
