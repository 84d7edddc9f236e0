"""The road as one state meets it: its clearance, its direction, and the room to one side.

`distances` holds, for each body of the roadside, its distance from the state's centre. A car that
has travelled less than that need not look at it.
"""

import math

import numpy as np

from hj_safety.escape.region.surroundings import Pose, Surroundings, placed
from hj_safety.jit import kernel
from hj_safety.model.bodies import BOX, RING, WALL, Body
from hj_safety.model.body_motion import Placement
from hj_safety.model.distance import box_gap, footprint, nearest_point, outline, side_gap, unit

_BESIDE = 8.0  # m, beyond which a polygon's edge says nothing about the lane
_ALONG = 0.8  # the least cosine between the lane and an edge that runs along it


@kernel()
def _distance(body: Body, x: float, y: float) -> float:
    """From a point to a BOX."""
    near_x, near_y = nearest_point(outline(body), (body.x, body.y, body.cos, body.sin), x, y)
    return math.sqrt((near_x - x) ** 2 + (near_y - y) ** 2) - body.radius


@kernel()
def fill_distances(roadside: np.ndarray, x: float, y: float, distances: np.ndarray) -> None:
    for index, body in enumerate(roadside):
        distances[index] = _distance(body, x, y) if body.shape == BOX else 0.0


@kernel()
def crosses_ray(at: Placement, half_length: float, x: float, y: float) -> bool:
    """Whether a segment crosses a ray from a point. An odd number of a ring's do from inside it."""
    middle_x, middle_y, cos, sin = at
    # A ray at an odd angle, since one along an axis would often meet a corner.
    ray_cos, ray_sin = 0.6000123, 0.7999908
    aside = (middle_y - y) * ray_cos - (middle_x - x) * ray_sin
    slope = sin * ray_cos - cos * ray_sin
    if abs(aside) >= half_length * abs(slope):
        return False
    ahead = (middle_x - x) * ray_cos + (middle_y - y) * ray_sin
    return ahead - aside / slope * (cos * ray_cos + sin * ray_sin) > 0


@kernel()
def is_off_polygon(scene: Surroundings, x: float, y: float) -> bool:
    """A polygon's edges have no thickness, so a gap does not tell on which side a point is."""
    outside = len(scene.polygon) > 0
    for edge in scene.polygon:
        outside ^= crosses_ray((edge.x, edge.y, edge.cos, edge.sin), edge.half_length, x, y)
    return outside


@kernel(forceinline=True)
def road_clearance(
    scene: Surroundings, distances: np.ndarray, pose: Pose, after: Pose, ceiling: float
) -> float:
    """From one pose to the next, at most `ceiling`. The first is known to keep the ceiling."""
    car, least = scene.car, ceiling
    stride = after.travelled - pose.travelled
    for index, body in enumerate(scene.roadside):
        within = car.reach + car.radius + max(least, 0.0) + body.shape_error
        if distances[index] > after.travelled + within:
            continue
        shape = footprint(car, body)
        if body.shape != BOX:
            gap = side_gap(shape, placed(after), body)
        elif body.radius > 0:  # The inside of a bend, which a chord between two poses would cut.
            x, y = nearest_point(shape, placed(after), body.x, body.y)
            gap = _distance(body, x, y) - shape[2]
        elif _distance(body, (pose.x + after.x) / 2, (pose.y + after.y) / 2) > within + stride / 2:
            continue
        else:
            at = body.x, body.y, body.cos, body.sin
            ends = placed(pose), placed(after)
            gap = box_gap(shape, ends, outline(body), (at, at), least + body.shape_error)
        least = min(least, gap - body.shape_error)
    return least


@kernel(forceinline=True)
def road_direction(
    scene: Surroundings, distances: np.ndarray, at: Placement, travelled: float
) -> tuple[float, float]:
    """The cosine and sine of the road's direction at a place that is nearest to its heading."""
    x, y, cos, sin = at
    directions = scene.directions
    if directions.by_edges:
        return _along_edges(scene.roadside, distances, at, travelled)
    if directions.period == 0:
        return cos, sin
    if directions.ring:
        road_cos, road_sin = unit(directions.frame.y - y, x - directions.frame.x)
    else:
        road_cos, road_sin = math.cos(directions.frame.yaw), math.sin(directions.frame.yaw)
    is_crossing = directions.period < 2
    if is_crossing and abs(road_cos * cos + road_sin * sin) < math.sqrt(0.5):
        road_cos, road_sin = -road_sin, road_cos
    way = math.copysign(1.0, road_cos * cos + road_sin * sin)
    return way * road_cos, way * road_sin


@kernel()
def _along_edges(
    edges: np.ndarray, distances: np.ndarray, at: Placement, travelled: float
) -> tuple[float, float]:
    """Of the nearest edges on the left and on the right, the one that keeps straighter."""
    x, y, cos, sin = at
    left = right = -1
    to_left = to_right = _BESIDE
    for index, edge in enumerate(edges):
        if distances[index] > travelled + _BESIDE or abs(edge.cos * cos + edge.sin * sin) < _ALONG:
            continue
        near_x, near_y = nearest_point(outline(edge), (edge.x, edge.y, edge.cos, edge.sin), x, y)
        distance = math.sqrt((near_x - x) ** 2 + (near_y - y) ** 2)
        on_the_left = (near_y - y) * cos - (near_x - x) * sin > 0
        if on_the_left and distance < to_left:
            left, to_left = index, distance
        elif not on_the_left and distance < to_right:
            right, to_right = index, distance
    direction, straightest = (cos, sin), 0.0
    for index in (left, right):
        if index >= 0:
            edge = edges[index]
            alignment = edge.cos * cos + edge.sin * sin
            if abs(alignment) > straightest:
                way = math.copysign(1.0, alignment)
                direction, straightest = (way * edge.cos, way * edge.sin), abs(alignment)
    return direction


@kernel(forceinline=True)
def room_along(scene: Surroundings, ray: Placement) -> float:
    """The distance along a ray from a point on the road to the roadside, or infinity."""
    half_width, room = scene.car.half_width + scene.car.radius, math.inf
    for body in scene.roadside:
        room = min(room, _ray_to(body, ray) + body.centre_only * half_width)
    return room


@kernel()
def _ray_to(body: Body, ray: Placement) -> float:
    x, y, cos, sin = ray
    dx, dy = x - body.x, y - body.y
    if body.shape == RING or body.radius > 0:
        to_nearest = -(dx * cos + dy * sin)
        half_chord_squared = body.radius**2 - (dx * sin - dy * cos) ** 2
        if half_chord_squared < 0:
            return math.inf
        if body.shape == RING:
            return to_nearest + math.sqrt(half_chord_squared)
        return to_nearest - math.sqrt(half_chord_squared) if to_nearest > 0 else math.inf

    # The ray in the body's own frame.
    along, across = dx * body.cos + dy * body.sin, dy * body.cos - dx * body.sin
    along_rate, across_rate = cos * body.cos + sin * body.sin, sin * body.cos - cos * body.sin
    if body.shape == WALL:
        return -along / along_rate if along_rate < 0 else math.inf
    enters_length, leaves_length = _within(along, along_rate, body.half_length)
    enters_width, leaves_width = _within(across, across_rate, body.half_width)
    enters, leaves = max(enters_length, enters_width), min(leaves_length, leaves_width)
    return enters if enters <= leaves and leaves >= 0 else math.inf


@kernel()
def _within(start: float, rate: float, half: float) -> tuple[float, float]:
    """The range of s for which |start + rate s| ≤ half."""
    rate = math.copysign(max(abs(rate), 1e-12), rate)
    middle, spread = -start / rate, half / abs(rate)
    return middle - spread, middle + spread
