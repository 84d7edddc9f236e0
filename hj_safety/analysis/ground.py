"""The road around an encounter. Ground that the recorded car drove on counts as road."""

from functools import cached_property

import numpy as np
import shapely

from hj_safety.analysis.footprints import polygons_of
from hj_safety.io.logs.log import LoggedTrack
from hj_safety.io.maps import drawn_area, is_walled
from hj_safety.io.maps.polygons import polygons_in
from hj_safety.model.outline import rings_of
from hj_safety.model.roads import PolygonRoad, Road

_ROOM = 0.5  # m beside the recorded car, so that an escape can start from there
_GRAZE = 0.1  # m from the edge, which is too near for any escape to start
_AROUND = 150.0  # m of road beyond the car's way
_TOLERANCE = 0.01  # m by which an edge may move to save points


class Ground:
    """A map's edge is often paint, or drawn a little wrong. Else the edge would decide it all."""

    def __init__(self, road: Road | None, car: LoggedTrack) -> None:
        """`car` has the rows that are examined."""
        self._given, self._car = road, car

    @cached_property
    def road(self) -> Road | None:
        """Raises InputError."""
        if self._given is None or is_walled(self._given) or not self.was_left:
            return self._given
        here = shapely.Point(self._car.poses[-1, :2])
        whole = self._area(self._car.poses, _AROUND) | self._driven
        pieces = polygons_in(shapely.make_valid(whole.simplify(_TOLERANCE)))
        outline, *holes = rings_of(pieces[shapely.distance(pieces, here).argmin()])
        return PolygonRoad(outline=outline, holes=tuple(holes))

    @cached_property
    def was_left(self) -> bool:
        """Whether the recorded car went over the road's edge, or all but touched it."""
        if self._given is None:
            return False
        area = self._area(self._car.poses, 2 * self._car.length)
        return not _covers(area.buffer(-_GRAZE), polygons_of(self._car, self._car.poses))

    def holds(self, car: LoggedTrack, verge: float) -> bool:
        """Whether another course of the car stays on this ground, or within `verge` m of it."""
        if self._given is None:
            return True
        area = self._area(car.poses, 2 * car.length + verge)
        area = area | self._driven if self.was_left else area
        leeway = 0.0 if is_walled(self._given) else verge
        return _covers(area.buffer(leeway), polygons_of(car, car.poses))

    @cached_property
    def _driven(self) -> shapely.Geometry:
        footprints = polygons_of(self._car, self._car.poses)
        pairs = np.column_stack([footprints, np.r_[footprints[1:], footprints[-1:]]])
        swept = shapely.union_all(shapely.convex_hull(shapely.geometrycollections(pairs)))
        return swept.buffer(_ROOM, join_style="mitre")

    def _area(self, poses: np.ndarray, around: float) -> shapely.Geometry:
        assert self._given is not None
        low, high = poses[:, :2].min(axis=0) - around, poses[:, :2].max(axis=0) + around
        return drawn_area(self._given, (*low, *high))


def steps_on(road: Road, places: np.ndarray) -> int:
    """How many of the rows x, y lie on the road before the first that does not."""
    area = drawn_area(road, (*(places.min(axis=0) - 1), *(places.max(axis=0) + 1)))
    return int(np.r_[shapely.contains_xy(area, *places.T), False].argmin())


def _covers(area: shapely.Geometry, footprints: np.ndarray) -> bool:
    shapely.prepare(area)
    return bool(shapely.covers(area, footprints).all())
