"""An occupancy map, with its walls traced once, so that a scene needs only a cut of them."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely

from hj_safety.errors import InputError
from hj_safety.io.maps.occupancy import Occupancy
from hj_safety.io.maps.walls import STRAIGHTENING_ERROR, Rings, clipped, straightened, traced
from hj_safety.model.outline import placed
from hj_safety.model.roads import MapRoad, Pose, WalledRoad, Walls

MAX_EDGES = 100_000  # within the car's reach
FAR = 5.0  # m from every free cell, where a wrong frame is likelier than a car in a wall
_TILE = 128  # cells; the sides of a cut lie on multiples of this, so that nearby cars share it

_Window = tuple[int, int, int, int]  # in cells: the lowest x and y, and the highest


class _Traced(NamedTuple):
    rings: Rings
    piece: np.ndarray  # for each corner, the connected piece of free cells that it borders


class GridMap:
    """All in the road's own frame. What it returns depends on the question alone."""

    # An occupancy map says nothing of where traffic drives.
    lanes = centre_lines = ()

    def __init__(self, name: str, occupancy: Occupancy) -> None:
        """Raises InputError, with the cause alone, if its walls have too many corners."""
        from scipy import ndimage  # Slow to import, and most scenes do without.

        self.name, self.occupancy, self.digest = name, occupancy, occupancy.digest()
        free = occupancy.free
        exact = traced(free)
        pieces = ndimage.label(free)[0]
        # A row's run of free cells is all in one piece, so the runs' first cells say it all.
        starts_a_run = free.copy()
        starts_a_run[:, 1:] &= ~free[:, :-1]
        self._run_starts = np.flatnonzero(starts_a_run)
        self._run_pieces = pieces.ravel()[self._run_starts]

        firsts = exact.firsts()
        along = exact.corners[exact.following()[firsts]] - exact.corners[firsts]
        beside = exact.corners[firsts] + along / abs(along) * (0.5 + 0.5j)
        piece_of_ring = np.zeros(exact.ring[-1] + 1, pieces.dtype)
        piece_of_ring[exact.ring[firsts]] = pieces[beside.imag.astype(int), beside.real.astype(int)]
        self._exact, self._straight = (
            _Traced(it, piece_of_ring[it.ring]) for it in (exact, straightened(exact))
        )
        self._piece = lru_cache(4)(self._make_piece)
        self._road = lru_cache(32)(self._make_road)
        self._area = lru_cache(4)(self._make_area)

    def __reduce__(self) -> tuple[Any, ...]:
        return GridMap, (self.name, self.occupancy)

    @property
    def bounds(self) -> list[float]:
        """(x_min, y_min, x_max, y_max) of all its cells."""
        rows, columns = self.occupancy.free.shape
        x, y = self._in_metres(np.array([0, columns, 1j * rows, columns + 1j * rows])).T
        return [float(it) for it in (x.min(), y.min(), x.max(), y.max())]

    def road_around(
        self, x: float, y: float, reach: float, road: MapRoad, half_width: float = 0.0
    ) -> WalledRoad:
        """The connected free cells at (x, y), or else the nearest, cut off beyond `reach`.

        The walls are straightened only if `half_width`, that of the body which must keep clear of
        them, is well above the error. Else it could lie wholly between a wall and its edge.
        Raises InputError if no free cell is near.
        """
        cell = self.occupancy.cell
        column, row = (it / cell for it in self.occupancy.origin.to_local(x, y)[:2])
        if (piece := self._piece_near(column, row)) is None:
            x_min, y_min, x_max, y_max = self.bounds
            raise InputError(
                f"the car at ({x:.1f}, {y:.1f}) is more than {FAR:g} m from every free cell of "
                f"{self.name}, which spans x {x_min:.1f} to {x_max:.1f} and y {y_min:.1f} to "
                f"{y_max:.1f}; it is on unmapped ground, or their frames differ"
            )
        cells = max(reach, FAR) / cell + 2
        window = self._window(column - cells, row - cells, column + cells, row + cells)
        is_exact = half_width <= 2 * STRAIGHTENING_ERROR * cell
        return self._road(piece, window, is_exact, road.pose, road.applies_to)

    def area(self, bounds: tuple[float, float, float, float]) -> shapely.Geometry:
        """Exactly the free cells, at least as far as they meet (x_min, y_min, x_max, y_max)."""
        corners = shapely.get_coordinates(shapely.box(*bounds)).T
        x, y = (it / self.occupancy.cell for it in self.occupancy.origin.to_local(*corners)[:2])
        return self._area(self._window(x.min(), y.min(), x.max(), y.max()))

    def are_joined(self, place: tuple[float, float], others: tuple[np.ndarray, ...]) -> np.ndarray:
        """Marks the `others`, as x and y, that are on the piece which `road_around` gives."""
        (free, cell, origin), marks = self.occupancy, np.zeros(len(others[0]), bool)
        piece = self._piece_near(*(it / cell for it in origin.to_local(*place)[:2]))
        i, j = (np.floor(it / cell).astype(int) for it in origin.to_local(*others)[:2])
        cells = j * free.shape[1] + i
        on_it = np.flatnonzero((i >= 0) & (i < free.shape[1]) & (j >= 0) & (j < free.shape[0]))
        on_it = on_it[free.ravel()[cells[on_it]]]
        runs = self._run_starts.searchsorted(cells[on_it], side="right") - 1
        marks[on_it] = self._run_pieces[runs] == piece
        return marks

    def _window(self, x_min: float, y_min: float, x_max: float, y_max: float) -> _Window:
        """One that holds those bounds, as far as they are on the map."""
        rows, columns = self.occupancy.free.shape
        return (
            _TILE * math.floor(min(max(x_min, 0), columns) / _TILE),
            _TILE * math.floor(min(max(y_min, 0), rows) / _TILE),
            _TILE * math.ceil(min(max(x_max, 0), columns) / _TILE),
            _TILE * math.ceil(min(max(y_max, 0), rows) / _TILE),
        )

    def _piece_near(self, column: float, row: float) -> int | None:
        """That of the free cell at a place, or else of the nearest within FAR."""
        free = self.occupancy.free
        i, j = math.floor(column), math.floor(row)
        if not (0 <= j < free.shape[0] and 0 <= i < free.shape[1] and free[j, i]):
            far = FAR / self.occupancy.cell
            left, bottom, right, top = (
                max(math.floor(it), 0) for it in (i - far, j - far, i + far + 1, j + far + 1)
            )
            rows, columns = np.nonzero(free[bottom:top, left:right])
            away = np.hypot(left + columns + 0.5 - column, bottom + rows + 0.5 - row)
            if away.min(initial=math.inf) > far + 1:
                return None
            i, j = left + columns[away.argmin()], bottom + rows[away.argmin()]
        run = self._run_starts.searchsorted(j * free.shape[1] + i, side="right") - 1
        return int(self._run_pieces[run])

    def _make_piece(self, piece: int, is_exact: bool) -> Rings:
        rings, pieces = self._exact if is_exact else self._straight
        return rings.where(pieces == piece)

    def _make_road(
        self, piece: int, window: _Window, is_exact: bool, pose: Pose, applies_to: str
    ) -> WalledRoad:
        left, bottom, right, top = window
        # Just outside the window, so that no side of the cut lies on a wall.
        low, high = complex(left - 0.25, bottom - 0.25), complex(right + 0.25, top + 0.25)
        rings = clipped(self._piece(piece, is_exact), low, high)
        if len(rings.corners) > MAX_EDGES:
            raise InputError(
                f"the walls of {self.name} within the car's reach have more than the limit of "
                f"{MAX_EDGES:,} edges"
            )
        corners = np.split(self._in_metres(rings.corners), rings.firsts()[1:])
        outline, *holes = (tuple(map(tuple, it.tolist())) for it in corners)
        walls = Walls(corners, rings.errors * self.occupancy.cell)
        keys: dict[str, Any] = {"pose": pose, "applies_to": applies_to, "walls": walls}
        return WalledRoad.model_construct(outline=outline, holes=tuple(holes), **keys)

    def _make_area(self, window: _Window) -> shapely.Geometry:
        left, bottom, right, top = window
        free = self.occupancy.free[bottom:top, left:right]
        if not free.any():
            return shapely.Polygon()
        rings = traced(free)
        ends = np.column_stack([rings.corners, rings.corners[rings.following()]])
        edges = shapely.linestrings(np.stack([ends.real, ends.imag], -1))
        faces = shapely.get_parts(shapely.polygonize(edges))
        columns, rows = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(int).T
        area = shapely.multipolygons(faces[free[rows, columns]])
        in_metres = shapely.transform(area, lambda xy: (xy + (left, bottom)) * self.occupancy.cell)
        return placed(in_metres, self.occupancy.origin)

    def _in_metres(self, points: np.ndarray) -> np.ndarray:
        """Rows (x, y) in the road's frame, of points x + i y in cells."""
        points = points * self.occupancy.cell
        return np.column_stack(self.occupancy.origin.to_parent(points.real, points.imag)[:2])
