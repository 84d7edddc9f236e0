"""How an escape may end: stopped, or heading along the road with room to stop."""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import Body
from hj_safety.model.body_motion import placement_at, stands, uncertainty_at
from hj_safety.model.budget import GLANCE, spend
from hj_safety.model.clearance import path_clearance
from hj_safety.model.distance import extent, nearest_point, outline
from hj_safety.model.line import project
from hj_safety.model.motion import Point, wrap
from hj_safety.model.world import World
from hj_safety.verify.problem import Problem

ALONG_ROAD = 0.2  # rad between the car's course and the road
_PARALLEL = 1e-6  # rad
# In widths of the car, with what they are for the default car.
_OPEN_GROUND = 14.0  # 25 m from every edge, where a polygon has no direction
_HALF_CHORD = 2.8  # 5 m to each side, over which a rough edge's direction is taken
_ON_ROUTE = 2.8  # 5 m from the route, within which its direction counts


@kernel()
def ends_safely(problem: Problem, watch: np.ndarray, stop: np.ndarray, needed: float) -> bool:
    """`stop` runs from the horizon until the car stands, or as far as it was followed.

    `watch` is that of the trajectory before it, and `needed` the clearance to keep, in m.
    """
    if len(stop) == 1:
        return is_at_rest(stop[0])
    if angle_to_road(problem, stop[0]) > ALONG_ROAD:
        return False
    watch_the_stop(problem.world, watch, stop[0])
    if path_clearance(problem.world, watch, stop, needed, 0.0)[1] >= 0:
        return False
    return is_at_rest(stop[-1]) or may_run_on(problem, stop[0], stop[-1])


@kernel()
def is_at_rest(point: Point) -> bool:
    """Whether the car stands, and is not about to pull away."""
    return point.speed == 0 and point.accel <= 0


@kernel()
def angle_to_road(problem: Problem, point: Point) -> float:
    """Between a point's course and the road's nearest direction, in rad.

    On a polygon or a route it stops at the first direction that is within ALONG_ROAD.
    """
    directions, car = problem.directions, problem.world.car
    course = point.yaw + point.slip
    angle = math.inf
    if directions.by_route:
        left, heading, _ = project(problem.lane, point.x, point.y)
        if abs(left) <= _ON_ROUTE * 2 * (car.half_width + car.radius):
            angle = abs(wrap(course - heading))
        if angle <= ALONG_ROAD:
            return angle
    if directions.by_edges:
        return min(angle, _angle_to_edges(problem.world, point.x, point.y, course))
    if directions.period == 0:
        return 0.0
    along = directions.frame.yaw
    if directions.ring:
        along = math.atan2(point.y - directions.frame.y, point.x - directions.frame.x) + math.pi / 2
    return min(angle, _angle_between(course, along, directions.period))


@kernel()
def _angle_between(one: float, other: float, period: float) -> float:
    """For directions that repeat every `period` rad."""
    repeats = math.tau / period
    return abs(wrap((one - other) * repeats)) / repeats


@kernel()
def _angle_to_edges(world: World, x: float, y: float, course: float) -> float:
    """To the nearest edge on the left or on the right, or to a chord of it if it is rough."""
    width = 2 * (world.car.half_width + world.car.radius)
    cos, sin = math.cos(course), math.sin(course)
    angle = math.inf
    for side in (1.0, -1.0):
        index, edge_x, edge_y = _nearest_edge(world, x, y, -side * sin, side * cos)
        if index < 0 or math.hypot(edge_x - x, edge_y - y) > _OPEN_GROUND * width:
            continue
        angle = min(angle, _angle_between(course, world.bodies[index].yaw, math.pi))
        if angle <= ALONG_ROAD:
            break
        dx, dy = _HALF_CHORD * width * cos, _HALF_CHORD * width * sin
        _, back_x, back_y = _nearest_edge(world, edge_x - dx, edge_y - dy, 0.0, 0.0)
        _, front_x, front_y = _nearest_edge(world, edge_x + dx, edge_y + dy, 0.0, 0.0)
        chord_x, chord_y = front_x - back_x, front_y - back_y
        # The chord must pass through the edge, and not join two edges on either side of it.
        off_chord = abs((edge_x - back_x) * chord_y - (edge_y - back_y) * chord_x)
        length = math.hypot(chord_x, chord_y)
        if length >= _HALF_CHORD * width and off_chord <= 0.5 * width * length:
            angle = min(angle, _angle_between(course, math.atan2(chord_y, chord_x), math.pi))
    return angle if angle < math.inf else 0.0


@kernel()
def _nearest_edge(
    world: World, x: float, y: float, side_x: float, side_y: float
) -> tuple[int, float, float]:
    """The index of the edge, or -1, and its nearest point, which must lie towards a side."""
    nearest, nearest_x, nearest_y = -1, x, y
    least = math.inf
    spend(world.budget, 2 * GLANCE * len(world.bodies))
    for index, edge in enumerate(world.bodies):
        if edge.hazard != len(world.hazards) - 1:
            continue
        edge_x, edge_y = nearest_point(outline(edge), (edge.x, edge.y, edge.cos, edge.sin), x, y)
        dx, dy = edge_x - x, edge_y - y
        if dx * dx + dy * dy < least and dx * side_x + dy * side_y >= 0:
            least = dx * dx + dy * dy
            nearest, nearest_x, nearest_y = index, edge_x, edge_y
    return nearest, nearest_x, nearest_y


@kernel()
def is_behind(world: World, body: Body, t: float, point: Point, line: float) -> bool:
    """Whether all of an obstacle at time t is behind a line across the car at a point.

    The line is `line` metres ahead of the car's centre.
    """
    at = placement_at(body, world.paths, t)
    ahead = (at[0] - point.x) * point.cos + (at[1] - point.y) * point.sin
    return ahead + extent(outline(body), at, point.cos, point.sin) < line


@kernel()
def watch_the_stop(world: World, watch: np.ndarray, end: Point) -> None:
    """Prepare for the steps after the horizon, at which the car is at `end`.

    What is then wholly behind the car's nose has its own room to keep, and counts as standing
    where it is. All else counts as predicted.
    """
    nose = world.car.half_length + world.car.radius
    for index, body in enumerate(world.bodies):
        if body.earliest > end.t:
            break
        if body.hazard < len(world.obstacles):
            whole = world.obstacles[int(body.hazard)]
            if is_behind(world, whole, end.t, end, nose):
                watch[index].frozen = end.t


@kernel()
def may_run_on(problem: Problem, end: Point, point: Point) -> bool:
    """Whether a stop from `end` that is followed only to `point` has room all the same.

    It has if the road never ends, the car runs along it, and nothing is ever ahead.
    """
    world = problem.world
    for body in world.obstacles:
        stays = (stands(body) and body.uncertainty_rate == 0) or is_behind(
            world, body, end.t, end, 0.0
        )
        if not (stays and is_behind(world, body, end.t, point, -uncertainty_at(body, end.t))):
            return False
    return problem.directions.endless and angle_to_road(problem, point) < _PARALLEL
