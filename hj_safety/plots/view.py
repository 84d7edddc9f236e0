"""Which part of the ground a picture shows, and which way up."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from hj_safety.io.maps import drawn_area, is_among_walls
from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.frame import Frame
from hj_safety.model.motion import YAW, T, X, Y
from hj_safety.model.outline import Bounds, body_area
from hj_safety.model.scene import Scene

SCENE_FRAME = Frame(0.0, 0.0, 0.0)
_FAR = 1e4  # m from the scene's origin, beyond which coordinates are too long to label an axis
_WORTH_TURNING = 1.3  # times as much ground as a turned view needs
# In widths of the car: the road and the obstacles that matter, and the border around them.
_ROAD, _NEAR, _SEEN, _BORDER = 4.0, 3.0, 5.0, 0.5
_ROOM = 10.0  # widths of the car that are shown all round it among walls, where it may go any way
_SAMPLES = 31  # of a course, to find what lies beside it


class View(NamedTuple):
    """A box in `frame`, whose x axis points to the right of the picture."""

    bounds: Bounds
    frame: Frame = SCENE_FRAME

    @property
    def width(self) -> float:
        return self.bounds[2] - self.bounds[0]

    @property
    def height(self) -> float:
        return self.bounds[3] - self.bounds[1]

    @property
    def aspect(self) -> float:
        return self.width / self.height

    @property
    def ground(self) -> shapely.Polygon:
        """What it shows, in the scene's frame."""
        corners = shapely.get_coordinates(shapely.box(*self.bounds))
        return shapely.Polygon(np.column_stack(self.frame.to_parent(*corners.T)[:2]))

    def of(self, points: np.ndarray) -> np.ndarray:
        """Rows (x, y) of the scene, as the picture's axes have them."""
        return np.column_stack(self.frame.to_local(points[:, 0], points[:, 1])[:2])

    def grown(self, least_aspect: float, most_aspect: float) -> "View":
        """Widened or heightened about its middle, until its aspect lies between these."""
        x = max(least_aspect * self.height - self.width, 0.0) / 2
        y = max(self.width / most_aspect - self.height, 0.0) / 2
        x_min, y_min, x_max, y_max = self.bounds
        return self._replace(bounds=(x_min - x, y_min - y, x_max + x, y_max + y))

    def shaped(self, aspect: float) -> "View":
        return self.grown(aspect, aspect)


def boxed(points: np.ndarray, frame: Frame, border: float) -> View:
    """The least view in this frame that has `border` m around rows (x, y) of the scene."""
    local = View((0, 0, 0, 0), frame).of(points)
    (x_min, y_min), (x_max, y_max) = local.min(axis=0) - border, local.max(axis=0) + border
    return View((x_min, y_min, x_max, y_max), frame)


def upright_view(points: np.ndarray, border: float) -> View:
    """With the scene's own axes, by which a floor plan is known."""
    return boxed(points, _upright_frame(*points[0]), border)


def _upright_frame(x: float, y: float) -> Frame:
    return Frame(x, y, 0.0) if math.hypot(x, y) > _FAR else SCENE_FRAME


def view_along(way: np.ndarray, yaw: float, points: np.ndarray, border: float) -> View:
    """A view of the points, in which the way runs across the picture.

    It keeps the scene's own axes if it can. A road that runs aslant would leave most of such a
    picture empty, so that view is turned. `yaw` serves for a way that goes nowhere.
    """
    x, y = way[0]
    farthest = max((way - way[0]) @ (1, 1j), key=abs)
    heading = float(np.angle(farthest)) if abs(farthest) > border else yaw
    whole_degrees = math.radians(round(math.degrees(heading)))
    turned = boxed(points, Frame(x, y, whole_degrees), border)
    upright = boxed(points, _upright_frame(x, y), border)
    is_lying = abs(math.cos(heading)) > abs(math.sin(heading))
    is_tight = upright.width * upright.height < _WORTH_TURNING * turned.width * turned.height
    return upright if is_lying and is_tight else turned


def view_of_course(scene: Scene, course: np.ndarray, also: Sequence[np.ndarray] = ()) -> View:
    """The car along rows (t, x, y, yaw), with the road and the obstacles beside its way.

    `also` has more rows (x, y) that must be seen.
    """
    times = np.linspace(course[0, T], course[-1, T], _SAMPLES)
    poses = poses_at(course, times)
    size = max(scene.vehicle.width, 0.1)
    if is_among_walls(scene):
        return upright_view(np.vstack([course[:, X : Y + 1], *also]), _ROOM * size)
    cars = [body_area(scene.vehicle, *pose) for pose in poses]
    way = shapely.union_all([*cars, shapely.LineString(poses[:, :2]).buffer(size / 2)])
    shapes = [*cars, *_road_across(scene, poses, _ROAD * size)]
    nearby = way.buffer(_SEEN * size)
    for future in (it for obstacle in scene.obstacles for it in obstacle.futures()):
        bodies = [body_area(future, *pose) for pose in obstacle_poses(future, times[::3])]
        # Those who only pass at the rim of the picture may be cut off.
        if shapely.distance(bodies, way).min() < _NEAR * size:
            shapes += list(shapely.intersection(shapely.convex_hull(bodies), nearby))
    points = np.vstack([shapely.get_coordinates(shapes), *also])
    return view_along(poses[:, :2], poses[0, 2], points, _BORDER * size)


def poses_at(course: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Rows (x, y, yaw) of a course."""
    columns = course[:, X], course[:, Y], np.unwrap(course[:, YAW])
    return np.column_stack([np.interp(times, course[:, T], it) for it in columns])


def _road_across(scene: Scene, poses: np.ndarray, reach: float) -> list[shapely.Geometry]:
    """The ground that the car could swerve into: a line across its way at each pose."""
    if scene.road is None:
        reach /= 2  # Open ground has no edge to show.
    left = reach * np.column_stack([-np.sin(poses[:, 2]), np.cos(poses[:, 2])])
    lines = shapely.linestrings(np.stack([poses[:, :2] - left, poses[:, :2] + left], axis=1))
    if scene.road is None:
        return list(lines)
    x_min, y_min, x_max, y_max = shapely.total_bounds(lines)
    road = drawn_area(scene.road, (x_min - 1, y_min - 1, x_max + 1, y_max + 1))
    return list(shapely.intersection(lines, road))
