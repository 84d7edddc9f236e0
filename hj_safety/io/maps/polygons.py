"""Plane geometry for maps, whose outlines may cross themselves and leave hairline gaps."""

from collections.abc import Sequence

import numpy as np
import shapely

from hj_safety.errors import InputError

HAIRLINE = 0.3  # m; narrower gaps between lanes are closed
MAX_TANGLE = 200_000_000  # an outline's points times its crossings, with which its repair grows
_BATCH = 1000  # edges whose crossings are counted at once


def enclosed_by(outline: np.ndarray) -> shapely.Geometry:
    """All that a ring of rows (x, y) winds around, once or more often.

    Shapely's `make_valid` would turn ground that is covered twice, as where a ramp passes over
    itself, into a hole. Raises InputError, with the cause alone.
    """
    ring = np.vstack([outline, outline[:1]])
    polygon = shapely.Polygon(ring)
    if polygon.is_valid:
        return polygon
    _require_few_crossings(ring)
    edges = shapely.get_parts(shapely.union_all(shapely.LineString(ring)))
    faces = polygons_in(shapely.polygonize(edges))
    return shapely.union_all([face for face in faces if _winds_around(ring, face)])


def without_hairlines(areas: Sequence[shapely.Geometry] | np.ndarray) -> shapely.Geometry:
    """Their union, with gaps narrower than `HAIRLINE` closed."""
    grown = shapely.union_all(shapely.buffer(areas, HAIRLINE / 2, join_style="mitre"))
    return shapely.make_valid(grown.buffer(-HAIRLINE / 2, join_style="mitre"))


def polygons_in(geometry: shapely.Geometry | Sequence | np.ndarray) -> np.ndarray:
    """Without the lines and points that a repair or a cut leaves."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return parts[shapely.area(parts) > 0]


def _require_few_crossings(ring: np.ndarray) -> None:
    edges = shapely.linestrings(np.stack([ring[:-1], ring[1:]], axis=1))
    tree, crossings = shapely.STRtree(edges), 0.0
    for first in range(0, len(edges), _BATCH):
        crossings += tree.query(edges[first : first + _BATCH], "crosses").shape[1] / 2
        if crossings * len(ring) > MAX_TANGLE:
            x, y = ring[0]
            raise InputError(
                f"the outline at ({x:.0f}, {y:.0f}) crosses itself too often: its points times "
                f"its crossings exceed the limit of {MAX_TANGLE:,}"
            )


def _winds_around(ring: np.ndarray, face: shapely.Polygon) -> bool:
    """Whether the ring's bearing, seen from inside the face, makes at least one whole turn."""
    x, y = (ring - face.representative_point().coords[0]).T
    bearings = np.unwrap(np.arctan2(y, x))
    return bool(abs(bearings[-1] - bearings[0]) > np.pi)
