"""Plane geometry for maps, whose outlines may cross themselves and leave hairline gaps."""

from collections.abc import Sequence

import numpy as np
import shapely

HAIRLINE = 0.3  # m; narrower gaps between lanes are closed


def enclosed_by(outline: np.ndarray) -> shapely.Geometry:
    """All that a ring of rows (x, y) winds around, once or more often.

    Shapely's `make_valid` would turn ground that is covered twice, as where a ramp passes over
    itself, into a hole.
    """
    ring = np.vstack([outline, outline[:1]])
    polygon = shapely.Polygon(ring)
    if polygon.is_valid:
        return polygon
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


def _winds_around(ring: np.ndarray, face: shapely.Polygon) -> bool:
    """Whether the ring's bearing, seen from inside the face, makes at least one whole turn."""
    x, y = (ring - face.representative_point().coords[0]).T
    bearings = np.unwrap(np.arctan2(y, x))
    return bool(abs(bearings[-1] - bearings[0]) > np.pi)
