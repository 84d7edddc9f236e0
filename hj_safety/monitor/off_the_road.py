"""A car that is over the road's edge, as in a lay-by that the map lacks, may drive back."""

import numpy as np

from hj_safety.control.late_car import crawl_of, scale_of
from hj_safety.io.maps import is_walled, localised
from hj_safety.model.edges import overhang
from hj_safety.model.line import arc_from, places_at
from hj_safety.model.scene import Scene

# For the default car.
_LEEWAY = 0.25  # m by which its tail may swing out as it turns back
_NO_FARTHER = 0.005  # m
_ALONG_ITS_ARC = (1.5, 3.0, 5.0, 8.0)  # m

_MOST_ROOM = 10.0  # m, the most that a scene's tolerance can be


def room_to_return(scene: Scene) -> float:
    """How far over the road's own edge the car must be let, in m; 0 if the scene does so already.

    That is as far as it is. A crawling car whose wheels lead back gets what their arc takes,
    unless that arc first leads farther off the road than a tail swings out.
    No car is let into a wall.
    """
    if is_walled(scene.road):
        return 0.0
    scene = localised(scene)
    if scene.road is None or not (over := overhang(scene)):
        return 0.0
    size, needed = scale_of(scene.vehicle)[0], over
    if scene.ego.speed <= crawl_of(scene.vehicle):
        farthest = over
        for run in _ALONG_ITS_ARC:
            ahead = overhang(_rolled_on(scene, size * run))
            farthest = max(farthest, ahead)
            if farthest > max(over, scene.verge) + _LEEWAY * size:
                break
            if ahead <= over + _NO_FARTHER * size:
                needed = farthest + _LEEWAY * size
                break
    return min(needed + _NO_FARTHER * size, _MOST_ROOM) if needed > scene.verge else 0.0


def tolerating(scene: Scene, room: float) -> Scene:
    """With that room at the edge that the car is over, and no verge at the others."""
    return scene.model_copy(update={"verge": 0.0, "tolerance": room}) if room else scene


def _rolled_on(scene: Scene, run: float) -> Scene:
    ego, vehicle = scene.ego, scene.vehicle
    curvature = vehicle.dynamics.curvature_for(ego.steer or 0.0)
    if ego.steer is None and ego.speed > 0:
        curvature = ego.yaw_rate / ego.speed
    course = ego.yaw + curvature * vehicle.dynamics.pivot()
    place = complex(places_at(arc_from(ego.x, ego.y, course, curvature), np.array([run]))[0])
    pose = {"x": place.real, "y": place.imag, "yaw": ego.yaw + curvature * run}
    return scene.model_copy(update={"ego": ego.model_copy(update=pose)})


class WayBack:
    """The room that a crawling car was given. At speed it can only shrink."""

    def __init__(self) -> None:
        self._granted = 0.0

    @property
    def is_granted(self) -> bool:
        return self._granted > 0

    def allowed(self, scene: Scene) -> Scene:
        """The same scene, unless the car is on its way back. A scene with no tolerance has none."""
        crawls = scene.ego.speed <= crawl_of(scene.vehicle)
        needed = room_to_return(scene) if scene.tolerance and (crawls or self.is_granted) else 0.0
        if needed and not crawls:
            needed = min(needed + _LEEWAY * scale_of(scene.vehicle)[0], self._granted)
        self._granted = needed
        return tolerating(scene, needed)
