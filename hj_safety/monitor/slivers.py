"""Closes the gaps between lanes that run the same way, which are paint or drawing, not medians."""

import numpy as np
import shapely

from hj_safety.model.outline import rings_of
from hj_safety.model.roads import PolygonRoad
from hj_safety.monitor.prediction.lanes import LaneIndex

_LONGER_THAN = 4.0  # m; the rounded corner of a kerb is no gap


def without_slivers(road: PolygonRoad, lanes: LaneIndex, verge: float) -> PolygonRoad:
    """Those that two verges would cover, in m. It is the same object if it has none."""
    area = shapely.Polygon(road.outline, road.holes)
    half = 1.3 * verge  # a little more, so that no stub of a core is left where the gap widens
    closed = area.buffer(half, join_style="mitre").buffer(-half, join_style="mitre")
    gaps = shapely.get_parts(closed.difference(area.buffer(1e-3, join_style="mitre")))
    slivers = [it for it in gaps if it.length > 2 * _LONGER_THAN and _has_one_way(it, lanes)]
    if not slivers:
        return road
    mended = shapely.union_all([area, *(it.buffer(0.01, join_style="mitre") for it in slivers)])
    outline, *holes = rings_of(mended)
    return road.model_copy(update={"outline": outline, "holes": tuple(holes)})


def _has_one_way(gap: shapely.Geometry, lanes: LaneIndex) -> bool:
    """Whether it has a lane on each side all along, and none that runs against them."""
    places = shapely.get_coordinates(gap.segmentize(2.0))
    points = lanes.graph.points
    for (x, y), near in zip(places, lanes.near(places), strict=True):
        near = points[near[near < len(points)]]
        if not len(near) or np.cos(near["heading"] - near["heading"][0]).min() < 0:
            return False
        lefts = (y - near["y"]) * np.cos(near["heading"]) - (x - near["x"]) * np.sin(
            near["heading"]
        )
        if not lefts.min() < 0 < lefts.max():
            return False
    return True
