"""What a site's table adds to an answer and to `margin_at`. It decides no verdict."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hj_safety.escape.site_rating import site_margin, site_margins, site_time
from hj_safety.io.maps import is_walled, load_map
from hj_safety.io.maps.grid_map import GridMap
from hj_safety.model.frame import Frame
from hj_safety.model.result import Result, Verdict
from hj_safety.model.roads import MapRoad
from hj_safety.model.scene import Scene
from hj_safety.tables.site.lookup import LOWEST, Site
from hj_safety.tables.site.matching import Match, has_target

NO_WAY_ON = "The site's table sees no way to drive on from here."


def covers(match: Match, scene: Scene) -> bool:
    """Whether there is a table, and the scene's car is on its ground and within its speeds."""
    return match.table is not None and site_margin(scene, match.site) is not None


def has_the_edge_of_its_site(scene: Scene) -> bool:
    """A site knows no verge. Where there is one it may still propose, but its figures are wrong."""
    return scene.verge == 0 or is_walled(scene.road)


def with_site_figures(result: Result, scene: Scene, match: Match, is_hindered: bool) -> Result:
    """With the margin and the minimal time of a site that covers the car.

    `is_hindered` says that something is in the way which the table does not know.
    """
    margin = site_margin(scene, match.site)
    assert match.table is not None
    assert margin is not None
    if result.verdict is not Verdict.AVOIDABLE:
        if margin > 0:  # The table is too hopeful here, or does not know the cause.
            return result
        return replace(result, margin=margin)
    reason = result.reason if margin >= 0 else f"{result.reason} {NO_WAY_ON}"
    min_time = None if has_target(match.table) else site_time(scene, match.site)
    if is_hindered:
        others = result.clearance if result.margin is None else result.margin
        margin, min_time = min(margin, others or 0.0), result.min_time
    return replace(result, reason=reason, margin=margin, min_time=min_time)


def margins_on_site(
    scene: Scene,
    site: Site,
    rows: np.ndarray,
    without_site: Callable[[np.ndarray], np.ndarray | float],
) -> np.ndarray:
    """For rows (x, y, yaw, speed), in a scene whose road is as it was given.

    `without_site` rates any of the rows against all of the scene, but only up to its horizon.
    """
    margins = site_margins(scene, site, rows)
    uncovered = np.flatnonzero(np.isnan(margins))
    if len(uncovered):
        margins[uncovered[_is_walled_off(scene, rows[uncovered])]] = LOWEST * site.value_unit
    is_open = np.isnan(margins)
    if scene.obstacles or scene.scan is not None:
        is_open |= margins > 0
    if is_open.any():
        known = np.nan_to_num(margins[is_open], nan=np.inf)
        margins[is_open] = np.minimum(known, without_site(rows[is_open]))
    return margins


def _is_walled_off(scene: Scene, rows: np.ndarray) -> np.ndarray:
    """Marks what is off the car's piece of an occupancy map, and so needs no search."""
    road = scene.road
    if not (isinstance(road, MapRoad) and isinstance(grid := load_map(road), GridMap)):
        return np.zeros(len(rows), bool)
    frame = Frame(road.pose.x, road.pose.y, road.pose.yaw)
    car, places = frame.to_local(scene.ego.x, scene.ego.y), frame.to_local(rows[:, 0], rows[:, 1])
    return ~grid.are_joined(car[:2], places[:2])
