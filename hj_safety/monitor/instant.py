"""All that is known at one time of a drive, and the scene that is made of it."""

import math
from typing import NamedTuple

from hj_safety.model.roads import PolygonRoad
from hj_safety.model.scene import Scene
from hj_safety.monitor.intent import run_on
from hj_safety.monitor.observer import Outlook
from hj_safety.monitor.off_the_road import WayBack
from hj_safety.monitor.prediction.lanes import LaneIndexes
from hj_safety.monitor.route import Route
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.slivers import without_slivers
from hj_safety.monitor.slope import on_slope
from hj_safety.monitor.tracking.cut_off import CutOffs

_ROUTE_HOLDS = 10.0  # s after an escape, for which the car may be far from its route


class Instant(NamedTuple):
    t: float  # s
    scene: Scene  # with the car, the road and the outlook's obstacles
    outlook: Outlook
    route: Route | None = None
    accel: float = 0.0  # m/s², whatever the vehicle's model
    pitch: float = 0.0  # rad, positive nose down
    jump: float = 0.0  # m by which the pose has just jumped, if that is more than noise


class Stage:
    """Sets the scene of each instant of one drive."""

    def __init__(self, lanes: LaneIndexes) -> None:
        self._lanes, self._cut_offs, self._way_back = lanes, CutOffs(), WayBack()
        self._run_on: tuple[Route, object, tuple] | None = None
        self._mended: tuple[tuple, PolygonRoad] | None = None
        self._escaped_at = -math.inf

    def route_holds(self, t: float) -> bool:
        """Whether an escape may have taken the car far from a route that it still means."""
        return t < self._escaped_at + _ROUTE_HOLDS

    def note_escape(self, instant: Instant, scene: Scene) -> None:
        self._escaped_at = instant.t
        self._cut_offs.note_escape(instant.t, scene, instant.outlook.tracks)

    def scene_of(self, instant: Instant, settings: Settings) -> Scene:
        """With the route, the slope, the marks of those who were cut off, and the way back."""
        scene, route = instant.scene, instant.route
        changes: dict[str, object] = {}
        if route is not None:
            changes["route"] = self._line_of(route, scene) if settings.follow_intent else route.line
        if scene.verge and isinstance(scene.road, PolygonRoad):
            changes["road"] = self._without_slivers(scene.road, scene.verge)
        if settings.use_slope:
            changes["vehicle"] = on_slope(scene.vehicle, instant.pitch)
        scene = scene.model_copy(update=changes)
        return self._way_back.allowed(
            self._cut_offs.marked(instant.t, scene, instant.outlook.tracks)
        )

    def _without_slivers(self, road: PolygonRoad, verge: float) -> PolygonRoad:
        key = road.outline, road.holes, road.lanes, verge
        if self._mended is None or self._mended[0] != key:
            lanes = self._lanes.of(road)
            self._mended = key, without_slivers(road, lanes, verge) if lanes else road
        mended = self._mended[1]
        return road.model_copy(update={"outline": mended.outline, "holes": mended.holes})

    def _line_of(self, route: Route, scene: Scene) -> tuple:
        known = self._run_on
        if known is None or known[0] is not route or known[1] != scene.road:
            line = run_on(scene, route, self._lanes.of(scene.road))
            known = self._run_on = route, scene.road, line
        return known[2]
