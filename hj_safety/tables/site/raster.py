"""A site's road as a raster of free pixels, several to a cell. An occupancy map is one already.

The edge of any other road moves by up to a seventh of a cell.
"""

import math

import numpy as np
import shapely

from hj_safety.errors import InputError
from hj_safety.io.maps import load_map
from hj_safety.io.maps.grid_map import GridMap
from hj_safety.io.maps.occupancy import Occupancy
from hj_safety.machine import available_memory
from hj_safety.model.frame import Frame
from hj_safety.model.outline import road_area
from hj_safety.model.roads import CurveRoad, MapRoad, PolygonRoad, Pose, Road
from hj_safety.tables.site.classes import SiteClass

MAX_PIXELS = 256_000_000  # of the rectangle round the road
_BYTES_A_PIXEL = 10  # at the peak, while the pieces are told apart
_PIXELS_A_CELL = 5  # for a road that is a shape
_FEWEST_PIXELS_A_CELL, _MOST_PIXELS_A_CELL = 2, 10  # for an occupancy map
_PATCH = 128  # pixels along the side of a square that is rasterised at once


def raster_of(site: SiteClass) -> Occupancy:
    """Raises InputError, with the cause alone, if it would be too large."""
    cell = min(site.cell, site.breadth / 2)
    if (occupancy := occupancy_of(site.road)) is not None:
        return _resampled(occupancy, cell)
    return _rasterised(area_of(site.road), cell / _PIXELS_A_CELL)


def occupancy_of(road: Road) -> Occupancy | None:
    """None for any road but an occupancy map."""
    loaded = load_map(road) if isinstance(road, MapRoad) else None
    return loaded.occupancy if isinstance(loaded, GridMap) else None


def area_of(road: Road) -> shapely.Geometry:
    """Of a bounded road that is no occupancy map, in its own frame."""
    if isinstance(road, MapRoad):
        lanes = load_map(road)
        x_min, y_min, x_max, y_max = lanes.bounds
        return lanes.area((x_min, y_min, x_max, y_max))
    if isinstance(road, PolygonRoad):
        return shapely.Polygon(road.outline, road.holes)
    assert isinstance(road, CurveRoad)
    far = 2 * road.r_outer
    return road_area(road.model_copy(update={"pose": Pose()}), (-far, -far, far, far))


def _resampled(occupancy: Occupancy, cell: float) -> Occupancy:
    """With pixels that suit the cell. Where several are joined, one wall makes a wall."""
    free, pixel, origin = occupancy
    split = math.ceil(_FEWEST_PIXELS_A_CELL * pixel / cell - 1e-9)
    joined = math.ceil(cell / (_MOST_PIXELS_A_CELL * pixel))
    rows, columns = (it * split / joined for it in free.shape)
    _require_few_pixels(rows, columns, pixel * joined / split)
    if split > 1:
        return Occupancy(free.repeat(split, axis=0).repeat(split, axis=1), pixel / split, origin)
    if joined > 1:
        free = np.pad(free, [(0, -it % joined) for it in free.shape])
        free = np.asarray(free.reshape(len(free) // joined, joined, -1, joined).all(axis=(1, 3)))
    return Occupancy(free, pixel * joined, origin)


def _rasterised(area: shapely.Geometry, pixel: float) -> Occupancy:
    """A pixel is free if its middle is on the road. A frame of wall goes round them all."""
    x_min, y_min, x_max, y_max = area.bounds
    rows, columns = (math.ceil(it / pixel) + 2 for it in (y_max - y_min, x_max - x_min))
    _require_few_pixels(rows, columns, pixel)
    xs, ys = x_min + pixel * (np.arange(columns) - 0.5), y_min + pixel * (np.arange(rows) - 0.5)
    free = np.zeros((rows, columns), bool)
    shapely.prepare(area)
    for j in range(0, rows, _PATCH):
        for i in range(0, columns, _PATCH):
            x, y = xs[i : i + _PATCH], ys[j : j + _PATCH]
            patch = shapely.box(x[0], y[0], x[-1] + pixel, y[-1] + pixel)
            if area.intersects(patch):
                inside = area.contains(patch) or shapely.contains_xy(area, x, y[:, None])
                free[j : j + _PATCH, i : i + _PATCH] = inside
    return Occupancy(free, pixel, Frame(x_min - pixel, y_min - pixel, 0.0))


def eroded(mask: np.ndarray, radius: float) -> np.ndarray:
    """True where all is true that is nearer than `radius` pixels. Beyond the border, all is.

    A disc is a stack of rows, which makes this several times as quick as SciPy's erosion.
    """
    result, rows = mask.copy(), mask.copy()
    half = 0  # `rows` has been eroded by so many pixels to the left and to the right
    for up in range(math.ceil(radius) - 1, -1, -1):
        while (half + 1) ** 2 + up**2 < radius**2:
            half += 1
            rows[:, half:] &= mask[:, :-half]
            rows[:, :-half] &= mask[:, half:]
        result[up:] &= rows[: max(len(rows) - up, 0)]
        result[: max(len(rows) - up, 0)] &= rows[up:]
    return result


def _require_few_pixels(rows: float, columns: float, pixel: float) -> None:
    remedy = "crop the road, or give a larger grid.cell"
    if rows * columns > MAX_PIXELS:
        raise InputError(
            f"the road spans {columns * pixel:,.0f} by {rows * pixel:,.0f} m, which is more than "
            f"the limit of {MAX_PIXELS:,} pixels of {pixel:.2g} m; {remedy}"
        )
    require_memory(rows * columns * _BYTES_A_PIXEL, remedy)


def require_memory(needed: float, remedy: str) -> None:
    if needed > (memory := available_memory()):
        raise InputError(
            f"needs {needed / 1e6:,.0f} MB of memory, and has {memory / 1e6:,.0f} MB; {remedy}"
        )
