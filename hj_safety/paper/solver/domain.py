"""Chooses the grid of a scene, for the axes that the scene leaves open.

The choice decides how often a solve is conclusive, never whether it is right: an escape is
certified without the grid, and `unavoidable` treats every edge of the grid as a way out.
"""

import math

import numpy as np
import shapely

from hj_safety.errors import InputError
from hj_safety.model.bodies import outline_of
from hj_safety.model.frame import Frame
from hj_safety.model.outline import road_area
from hj_safety.model.roads import CrossingRoad, CurveRoad, StraightRoad, WideningRoad
from hj_safety.model.scene import GridSpec, Scene
from hj_safety.paper.solver.grid import SCENE_FRAME, STATES, Grid, Line, yaw_line
from hj_safety.paper.solver.level_sets import yaw_interval

Range = tuple[float, float]

_CELLS = 3e6  # about as many as an automatic grid has; three times that with a target
_ASIDE = 10.0  # m that an escape may stray from its lane
_SIDEWAYS = 14.0  # m/s that it may move across its lane


def choose_grid(scene: Scene) -> Grid:
    """The scene's own grid, completed. Raises InputError if it misses the start or the target."""
    spec = scene.grid or GridSpec()
    given = [getattr(spec, name) for name in STATES]
    frame = SCENE_FRAME if scene.target or any(given) else _natural_frame(scene)
    ranges = _towards_target(scene) if scene.target else _around_lane(scene, frame)
    spans = np.array([high - low for low, high in ranges])
    nominal = _nominal_steps(scene, along_x=spans[1] < spans[0] / 2)
    cells = math.prod(axis[2] if axis else spans[i] / nominal[i] for i, axis in enumerate(given))
    budget = _CELLS * (3 if scene.target else 1)
    steps = nominal * np.clip((cells / budget) ** (1 / max(given.count(None), 1)), 0.5, None)
    if any(given):  # a grid that the scene made too fine is refused, not coarsened elsewhere
        steps = np.minimum(steps, 3 * nominal)
    # An odd count puts a point on the middle yaw, which is the lane's.
    sizes = [max(int(span / step) // 2 * 2 + 1, 9) for span, step in zip(spans, steps, strict=True)]
    x, y, yaw, speed = (axis or (*ranges[i], sizes[i]) for i, axis in enumerate(given))
    if speed[0] < 0:
        raise InputError("grid.speed starts below 0, and reversing is not modelled")
    grid = Grid(Line(*x), Line(*y), yaw_line(*yaw), Line(*speed), frame)
    _require_covered(scene, grid)
    return grid


def _nominal_steps(scene: Scene, along_x: bool) -> np.ndarray:
    """In the proportions that gave the least error for their cost; they are then scaled to fit.

    The yaw step matters most, as the step in sideways speed that it makes.
    """
    speed = max(scene.ego.speed, 1.0)
    x, y = 0.25 + 0.015 * speed, 0.2
    if not along_x:
        x = y = math.sqrt(x * y)
    return np.array([x, y, min(0.8 / speed, 0.08), 0.5 + 0.04 * speed])


def _require_covered(scene: Scene, grid: Grid) -> None:
    ego = scene.ego
    if where := grid.outside(np.array([ego.x, ego.y, ego.yaw, max(ego.speed, 0.0)])):
        raise InputError(f"the start is off the grid: {where}")

    def overlaps(interval: tuple[float | None, float | None], line: Line) -> bool:
        low, high = interval
        return (low is None or low <= line.high) and (high is None or high >= line.low)

    for box in scene.target or ():
        middle, half = yaw_interval(box) or (0.0, math.pi)
        apart = abs(math.remainder(middle - (grid.yaw.low + grid.yaw.high) / 2, math.tau))
        places = overlaps(box.x, grid.x) and overlaps(box.y, grid.y)
        turns = apart <= half + (grid.yaw.high - grid.yaw.low) / 2
        if places and turns and overlaps(box.speed, grid.speed):
            return
    if scene.target:
        raise InputError("the target is empty on this grid: none of its boxes meets the grid")


def _natural_frame(scene: Scene) -> Frame:
    """At the car and along its lane, so that a scene that is moved or turned gets the same grid."""
    ego, road = scene.ego, scene.road
    heading = ego.yaw
    if isinstance(road, CurveRoad):
        tangent = math.atan2(ego.y - road.pose.y, ego.x - road.pose.x) + math.pi / 2
        heading += math.remainder(tangent - ego.yaw, math.pi)
    elif isinstance(road, StraightRoad | WideningRoad | CrossingRoad):
        period = math.pi / 2 if isinstance(road, CrossingRoad) else math.pi
        heading += math.remainder(road.pose.yaw - ego.yaw, period)
    return Frame(ego.x, ego.y, heading)


def _around_lane(scene: Scene, frame: Frame) -> list[Range]:
    """A corridor that is long enough to swerve and then to stop."""
    vehicle, horizon, speed = scene.vehicle, scene.horizon, max(scene.ego.speed, 0.0)
    brake = max(min(vehicle.max_brake, vehicle.grip or math.inf), 1e-6)
    hurry = min(horizon, max(2.0, 0.6 * speed / brake))
    fastest = speed + max(vehicle.max_accel * hurry, 0.5)
    needed = speed * (vehicle.reaction_time + 0.5) + speed**2 / (2 * brake) + 15
    arc = np.linspace(-3.0, max(min(needed, fastest * horizon), 3.0), 50)
    lane, curvature = _natural_frame(scene), 0.0
    if isinstance(road := scene.road, CurveRoad):
        to_centre = lane.to_local(road.pose.x, road.pose.y, 0.0)[1]
        curvature = 1 / to_centre if abs(to_centre) > 1 else 0.0
    turn = arc * curvature
    ahead, aside = arc * np.sinc(turn / math.pi), arc * np.sin(turn / 2) * np.sinc(turn / math.tau)
    x, y, yaw = lane.to_parent(ahead, aside, turn)
    corridor = shapely.LineString(np.c_[x, y]).buffer(_ASIDE, cap_style="flat")
    half = min(max(_SIDEWAYS / max(speed, 1.0), 0.4), 0.9) + abs(scene.ego.yaw - lane.yaw)
    turns = (yaw.min() - frame.yaw - half, yaw.max() - frame.yaw + half)
    slowest = max(speed - max(brake * horizon, 0.5), 0.0)
    return [*_on_road(scene, corridor, frame), turns, (slowest, fastest)]


def _towards_target(scene: Scene) -> list[Range]:
    """The start and the nearest part of each box, with room for a detour."""
    ego, vehicle, horizon = scene.ego, scene.vehicle, scene.horizon
    speed = max(ego.speed, 0.0)
    speeds = [
        max(speed - vehicle.max_brake * horizon, 0.0),
        speed + vehicle.max_accel * horizon + 1,
    ]
    places, yaws = [(ego.x, ego.y)], [ego.yaw]
    for box in scene.target or ():
        middle = (yaw_interval(box) or (ego.yaw,))[0]
        places.append((_nearest(box.x, ego.x), _nearest(box.y, ego.y)))
        yaws.append(ego.yaw + math.remainder(middle - ego.yaw, math.tau))
        speeds.append(max(_nearest(box.speed, speed), 0.0))
    hull = shapely.MultiPoint(places).convex_hull
    distance = shapely.hausdorff_distance(hull, shapely.Point(places[0]))
    room = _ASIDE if isinstance(scene.road, StraightRoad | WideningRoad) else _ASIDE + distance / 3
    x, y = _on_road(scene, hull.buffer(room), SCENE_FRAME, places)
    ahead = Frame(ego.x, ego.y, ego.yaw).to_local(*np.array(places).T)[0]
    half = min(vehicle.max_yaw_rate * horizon + 0.1, math.pi)
    if isinstance(scene.road, StraightRoad | WideningRoad) and ahead.min() >= 0:
        half = min(half, 1.0)
    return [x, y, (min(yaws) - half, max(yaws) + half), (min(speeds), max(speeds))]


def _nearest(interval: tuple[float | None, float | None], value: float) -> float:
    low, high = interval
    return min(max(value, -math.inf if low is None else low), math.inf if high is None else high)


def _on_road(
    scene: Scene, area: shapely.Geometry, frame: Frame, also: list[Range] | None = None
) -> list[Range]:
    """The ranges of x and y, in `frame`, of the road within an area and a rim beyond its edges."""
    rim = 0.3
    if scene.road is not None:
        area = area.intersection(road_area(scene.road, area.bounds))
        car = outline_of(scene.vehicle)
        inset = min(car[:2]) + car[2] if scene.road.applies_to == "footprint" else 0.0
        rim = max(1.2 - inset, rim)
    points = np.vstack([shapely.get_coordinates(area), *(also or [(scene.ego.x, scene.ego.y)])])
    x, y, _ = frame.to_local(*points.T)
    return [(float(each.min()) - rim, float(each.max()) + rim) for each in (x, y)]
