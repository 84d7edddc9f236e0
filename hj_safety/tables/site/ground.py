"""The ground that a site class solves: one connected piece of its road, and the nodes on it.

The map of a circuit is often free outside the track and in the infield too, over ten times the
track's area. So only one piece is solved. It is the one that holds `start`, or else the one with
the longest walls, where the map's border is no wall. A gap narrower than the car joins no pieces.
"""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.io.maps import road_digest
from hj_safety.io.maps.occupancy import Occupancy
from hj_safety.model.frame import Frame
from hj_safety.model.roads import Road
from hj_safety.model.vehicle import half_length_of, half_width_of
from hj_safety.tables.site.classes import SiteClass
from hj_safety.tables.site.clearance import discs_of
from hj_safety.tables.site.raster import eroded, raster_of, require_memory
from hj_safety.tables.site.speed_vector import SPEEDS
from hj_safety.tables.site.table import ABSENT

MAX_STATES = 1_000_000_000  # nodes, times courses, times speeds

_BYTES_A_STATE, _WITH_A_TARGET = 6, 10  # at the peak, while the tables are solved and stored


class Ground(NamedTuple):
    road_digest: str
    raster: Occupancy
    corner: complex  # the place of the node [0, 0], in m in the raster's frame
    # As that of a `SiteTable`; the nodes are counted row by row.
    index: np.ndarray  # type: ignore[assignment]
    most_bytes: int  # that solving it takes at once, in memory or on disk
    note: str  # what is solved, and what is left out

    @property
    def origin(self) -> Frame:
        """Of the nodes, in the road's own frame."""
        return Frame(*self.raster.origin.to_parent(self.corner.real, self.corner.imag))


def ground_of(site: SiteClass) -> Ground:
    """Raises InputError, with the cause alone, before any long work."""
    from scipy import ndimage  # Slow to import, and a check does without.

    digest, raster = road_digest(site.road), raster_of(site)
    discs = footprint_of(site)
    widest = discs[:, 2].max()
    fits = eroded(raster.free, widest / raster.cell)  # where the car's widest disc does
    pieces, count = ndimage.label(fits)
    if not count:
        raise InputError(f"the road is nowhere as wide as the car, which needs {2 * widest:g} m")
    chosen = (
        _with_longest_walls(pieces, fits) if site.start is None else _at_start(site, raster, pieces)
    )
    piece = pieces == chosen
    del pieces

    # Every safe place of the pivot must have all four nodes round it.
    from_pivot = np.hypot(*discs[discs[:, 2] == widest, :2].T).min()
    corner, is_node = _nodes_near(piece, raster.cell, from_pivot + 1.5 * site.cell, site.cell)
    nodes = int(is_node.sum())
    most_bytes = _bytes_for(site, nodes)
    index = np.full(is_node.shape, ABSENT, np.int32)
    index[is_node] = np.arange(nodes)
    return Ground(
        digest, raster, corner, index, most_bytes, _note(site, raster, piece, fits, count)
    )


def footprint_of(site: SiteClass) -> np.ndarray:
    """What must stay on the road, as discs (x, y, radius) in m from the pivot."""
    vehicle = site.vehicle
    if site.road.applies_to == "center":
        discs = np.zeros((1, 3))
    elif vehicle.radius:
        discs = np.array([[0.0, 0.0, vehicle.radius]])
    else:
        discs = discs_of(half_length_of(vehicle), half_width_of(vehicle))
    return discs + np.array([site.pivot, 0, 0])


def frame_of(road: Road) -> Frame:
    """The road's own, in the frame of the class."""
    return Frame(road.pose.x, road.pose.y, road.pose.yaw)


def _with_longest_walls(pieces: np.ndarray, fits: np.ndarray) -> int:
    beside_a_wall = pieces[fits & ~eroded(fits, 1.1)]
    return int(np.bincount(beside_a_wall).argmax()) if len(beside_a_wall) else 1


def _at_start(site: SiteClass, raster: Occupancy, pieces: np.ndarray) -> int:
    """The nearest piece to a start that is on free ground."""
    assert site.start is not None
    x, y, _ = raster.origin.to_local(*frame_of(site.road).to_local(*site.start))
    i, j, reach = (math.floor(it / raster.cell) for it in (x, y, site.breadth))
    rows, columns = pieces.shape
    if 0 <= i < columns and 0 <= j < rows and raster.free[j, i]:
        left, low = max(i - reach, 0), max(j - reach, 0)
        near = pieces[low : j + reach + 1, left : i + reach + 1]
        ups, rights = np.nonzero(near)
        if len(ups):
            nearest = np.hypot(ups + low - j, rights + left - i).argmin()
            return int(near[ups[nearest], rights[nearest]])
    raise InputError(
        f"start ({site.start[0]:g}, {site.start[1]:g}) is not on free ground with room for the "
        "car; move it, or leave it out"
    )


def _nodes_near(
    piece: np.ndarray, pixel: float, reach: float, cell: float
) -> tuple[complex, np.ndarray]:
    """The grid's first place in m, and which of its nodes lie within `reach` of the piece."""
    (low, high), (left, right) = (np.flatnonzero(piece.any(axis=it))[[0, -1]] for it in (1, 0))
    margin = math.ceil(reach / pixel)
    far = eroded(~np.pad(piece[low : high + 1, left : right + 1], margin), reach / pixel)
    # Nodes lie symmetrically about the middle of the piece, with one on it.
    halves = [int((it - 1) / 2 * pixel / cell) for it in far.shape]
    ups, rights = (
        it / 2 + np.arange(-half, half + 1) * cell / pixel
        for it, half in zip(far.shape, halves, strict=True)
    )
    corner = pixel * complex(left - margin + rights[0], low - margin + ups[0])
    return corner, ~far[np.ix_(ups.astype(int), rights.astype(int))]


def _note(
    site: SiteClass, raster: Occupancy, piece: np.ndarray, fits: np.ndarray, count: int
) -> str:
    """The areas are those that are open to the middle of the car."""
    solved, whole = (np.count_nonzero(it) * raster.cell**2 for it in (piece, fits))
    if count == 1:
        return f"solving all {solved:,.0f} m² that are open to the car"
    j, i = np.unravel_index(piece.argmax(), piece.shape)
    place = raster.origin.to_parent((i + 0.5) * raster.cell, (j + 0.5) * raster.cell)
    x, y = site.start or frame_of(site.road).to_parent(*place)[:2]
    others = "1 other piece" if count == 2 else f"{count - 1:,} other pieces"
    return (
        f"solving the {solved:,.0f} m² that the car can reach from ({x:.1f}, {y:.1f}), and not "
        f"the {whole - solved:,.0f} m² of {others}; `start` chooses the piece"
    )


def _bytes_for(site: SiteClass, nodes: int) -> int:
    """Raises InputError if that is too much."""
    states = nodes * site.grid.courses * SPEEDS
    remedy = "crop the road, or give a larger grid.cell or fewer grid.courses"
    if states > MAX_STATES:
        raise InputError(
            f"{nodes * site.cell**2:,.0f} m² in cells of {site.cell:.2g} m are {states:,} states, "
            f"more than the limit of {MAX_STATES:,}; {remedy}"
        )
    needed = states * (_WITH_A_TARGET if site.target else _BYTES_A_STATE)
    require_memory(needed, remedy)
    return needed
