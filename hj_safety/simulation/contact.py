"""The true clearance of the car that was driven, by Shapely and not by the checker's distances."""

import math

import numpy as np
import shapely

from hj_safety.control.course import point_at
from hj_safety.model.bodies import outline_of
from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.motion import YAW, T, X, Y
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Vehicle
from hj_safety.simulation.floor import true_area

_PARTS = 12  # of a step
_SIGHT = 30.0  # m of road around the car, beyond which an edge is not measured


class _Shape:
    """A polygon or a point, grown by `radius`. All of it is within `reach` of its origin."""

    def __init__(self, body: Obstacle | Vehicle) -> None:
        if isinstance(body, Obstacle) and body.outline:
            self._corners, self.radius = np.array(body.outline) @ (1, 1j), 0.0
        else:
            x, y, self.radius = outline_of(body)
            self._corners = x * np.array([1, -1, -1, 1]) + 1j * y * np.array([1, 1, -1, -1])
        self.reach = abs(self._corners).max() + self.radius

    def at(self, poses: np.ndarray) -> np.ndarray:
        if self.radius:
            return shapely.points(poses[:, :2])
        corners = poses[:, :2] @ [[1], [1j]] + np.exp(1j * poses[:, 2:]) * self._corners
        return shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))


class Gauge:
    """`least` is the least distance so far to an obstacle or the road's edge; at most 0 on contact.

    Every future of an obstacle counts, and so does one that was expected to yield.
    """

    def __init__(self, scene: Scene) -> None:
        self._road, self._car, self.least = scene.road, _Shape(scene.vehicle), math.inf
        self._others = [(it, _Shape(it)) for each in scene.obstacles for it in each.futures()]
        self._around, self._leeway = complex(math.inf), 0.0
        start = np.array([[scene.ego.x, scene.ego.y, scene.ego.yaw]])
        if scene.tolerance and self._to_edge(start, self._car.at(start)) <= 0:
            self._around, self._leeway = complex(math.inf), scene.tolerance + 1e-3

    def measure(self, driven: np.ndarray, start: float, end: float) -> None:
        times = np.linspace(start, end, _PARTS + 1)
        recent = driven[max(driven[:, T].searchsorted(start) - 1, 0) :]
        poses = np.array([point_at(recent, t)[[X, Y, YAW]] for t in times])
        car = self._car.at(poses)
        self.least = min(self.least, self._to_edge(poses, car))
        for obstacle, shape in self._others:
            places = obstacle_poses(obstacle, times)
            apart = np.hypot(*(places - poses)[:, :2].T).min()
            if apart - shape.reach - self._car.reach < self.least:
                gap = shapely.distance(car, shape.at(places)).min()
                self.least = min(self.least, float(gap - shape.radius - self._car.radius))

    def _to_edge(self, poses: np.ndarray, car: np.ndarray) -> float:
        if self._road is None:
            return math.inf
        if abs((here := complex(*poses[-1, :2])) - self._around) > _SIGHT:
            far, self._around = 2.5 * _SIGHT + self._car.reach, here
            bounds = here.real - far, here.imag - far, here.real + far, here.imag + far
            area = true_area(self._road, bounds)
            self._off_road = shapely.box(*bounds).difference(
                area.buffer(self._leeway) if self._leeway else area
            )
        radius = self._car.radius
        if self._road.applies_to == "center":
            car, radius = shapely.points(poses[:, :2]), 0.0
        if self._off_road.is_empty:
            return math.inf
        return float(shapely.distance(shapely.geometrycollections(car), self._off_road) - radius)
