"""The line that a driver who holds the lane would follow.

A lane is rows (x, y, heading, curvature, cos, sin) in the car's frame, starting at the car. Each
row stands for the circle that touches the line there, so one row serves a straight road or a curve.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import HALF_LENGTH, START_COS, START_SIN, START_X, START_Y, START_YAW
from hj_safety.model.motion import clip, wrap
from hj_safety.model.roads import CrossingRoad, CurveRoad, PolygonRoad
from hj_safety.model.scene import Scene
from hj_safety.model.world import World, ego_frame, road_frame

_SPACING = 3.0  # m between the rows that follow a polygon
_MOST_ROWS = 120
_SHARPEST = 0.1  # 1/m


def lane_of(scene: Scene, world: World, distance: float) -> np.ndarray:
    """The lane through the car's centre, in the direction of travel, for `distance` ahead."""
    road, heading, curvature = scene.road, 0.0, 0.0
    if isinstance(road, PolygonRoad):
        lane = np.zeros((min(int(distance / _SPACING) + 3, _MOST_ROWS), 6))
        _follow_edges(world.bodies[world.obstacle_count :], lane)
        return lane
    if road is not None:
        frame = road_frame(road, ego_frame(scene))
        if isinstance(road, CurveRoad):
            heading = math.remainder(math.atan2(frame.y, frame.x) + math.pi / 2, math.pi)
            to_centre = frame.y * math.cos(heading) - frame.x * math.sin(heading)
            curvature = 1 / to_centre if abs(to_centre) > 1 else 0.0
        else:
            heading = math.remainder(frame.yaw, math.pi / (1 + isinstance(road, CrossingRoad)))
    return np.array([[0.0, 0.0, heading, curvature, math.cos(heading), math.sin(heading)]])


@kernel()
def lane_position(lane: np.ndarray, x: float, y: float) -> tuple[float, float, float]:
    """A point's offset to the left of the lane, and the heading and curvature abreast of it."""
    low, high = 0, len(lane)
    while high - low > 1:
        row = (low + high) // 2
        if (x - lane[row, 0]) * lane[row, 4] + (y - lane[row, 1]) * lane[row, 5] >= 0:
            low = row
        else:
            high = row
    dx, dy, heading, curvature = x - lane[low, 0], y - lane[low, 1], lane[low, 2], lane[low, 3]
    along, left = dx * lane[low, 4] + dy * lane[low, 5], dy * lane[low, 4] - dx * lane[low, 5]
    if curvature == 0:
        return left, heading, 0.0
    sine, cosine = curvature * along, 1 - curvature * left
    scale = max(math.sqrt(sine * sine + cosine * cosine), 1e-6)
    return (1 - scale) / curvature, heading + math.atan2(sine, cosine), curvature / scale


@kernel()
def _edge_turn(edges: np.ndarray, x: float, y: float, heading: float) -> float:
    """By how much the nearest edges that run along the heading turn away from it."""
    cos, sin = math.cos(heading), math.sin(heading)
    left, right, left_turn, right_turn = 15.0**2, 15.0**2, math.inf, math.inf
    for edge in edges:
        if abs(edge[START_COS] * cos + edge[START_SIN] * sin) < 0.8:
            continue
        dx, dy = edge[START_X] - x, edge[START_Y] - y
        along = dx * edge[START_COS] + dy * edge[START_SIN]
        along = clip(along, -edge[HALF_LENGTH], edge[HALF_LENGTH])
        dx, dy = dx - along * edge[START_COS], dy - along * edge[START_SIN]
        squared, on_left = dx * dx + dy * dy, dy * cos - dx * sin > 0
        if on_left and squared < left:
            left, left_turn = squared, wrap(2 * (edge[START_YAW] - heading)) / 2
        elif not on_left and squared < right:
            right, right_turn = squared, wrap(2 * (edge[START_YAW] - heading)) / 2
    if abs(left_turn - right_turn) < 0.15:
        return (left_turn * right + right_turn * left) / (left + right + 1e-9)
    # The two sides part, as at a junction: go with the one that keeps straighter.
    turn = left_turn if abs(left_turn) < abs(right_turn) else right_turn
    return turn if abs(turn) < math.inf else 0.0


@kernel()
def _follow_edges(edges: np.ndarray, lane: np.ndarray) -> None:
    x, y, heading = 0.0, 0.0, _edge_turn(edges, 0.0, 0.0, 0.0)
    for row in lane:
        cos, sin = math.cos(heading), math.sin(heading)
        # Looking two rows ahead smooths the corners of the polygon.
        turn = _edge_turn(edges, x + 2 * _SPACING * cos, y + 2 * _SPACING * sin, heading)
        turn = clip(turn / 2, -_SHARPEST * _SPACING, _SHARPEST * _SPACING)
        row[0], row[1], row[2], row[4], row[5] = x, y, heading, cos, sin
        row[3] = turn / _SPACING if abs(turn) > 1e-6 else 0.0
        x += _SPACING * math.cos(heading + turn / 2)
        y += _SPACING * math.sin(heading + turn / 2)
        heading += turn
    lane[-1, 3] = 0.0
