"""The obstacles as one state meets them: its clearance from them, and who follows it."""

import math

import numpy as np

from hj_safety.escape.region.road import crosses_ray
from hj_safety.escape.region.surroundings import Pose, Surroundings, placed
from hj_safety.jit import kernel
from hj_safety.model.body_motion import placement_at
from hj_safety.model.distance import Ends, box_gap, extent, outline, unit
from hj_safety.model.line import SAME_WAY

NOBODY = -1  # in place of a hazard


@kernel(forceinline=True)
def obstacle_gap(
    scene: Surroundings, hazard: int, ends: Ends, steps: tuple[int, int], enough: float
) -> float:
    """While the car moves evenly between two times. Once it is `enough`, it is not refined."""
    car, body = scene.car, scene.obstacles[hazard]
    first, last = scene.predictions[steps[0], hazard], scene.predictions[steps[1], hazard]
    enough += last.uncertainty

    # Most are far away: their circles stay apart along x or along y.
    apart = max(enough, 0.0) + car.reach + car.radius + body.reach + body.radius
    first_dx, last_dx = first.x - ends[0][0], last.x - ends[1][0]
    first_dy, last_dy = first.y - ends[0][1], last.y - ends[1][1]
    if max(min(first_dx, last_dx), min(-first_dx, -last_dx)) > apart:
        return math.inf
    if max(min(first_dy, last_dy), min(-first_dy, -last_dy)) > apart:
        return math.inf

    gap = box_gap(outline(car), ends, outline(body), (placed(first), placed(last)), enough)
    if body.is_hull and gap < enough:
        gap = _outline_gap(scene, hazard, ends, steps, enough)
    return gap - last.uncertainty


@kernel()
def _outline_gap(
    scene: Surroundings, hazard: int, ends: Ends, steps: tuple[int, int], enough: float
) -> float:
    car, gap, inside = scene.car, enough, False
    for edge in scene.outline_edges[scene.first_edge[hazard] : scene.first_edge[hazard + 1]]:
        first = placement_at(edge, scene.paths, scene.times[steps[0]])
        last = placement_at(edge, scene.paths, scene.times[steps[1]])
        gap = min(gap, box_gap(outline(car), ends, outline(edge), (first, last), gap))
        inside ^= crosses_ray(last, edge.half_length, ends[1][0], ends[1][1])
    return min(gap, -car.half_width - car.radius) if inside else gap


@kernel()
def mark_followers(scene: Surroundings, start: Pose, follows: np.ndarray) -> None:
    """Mark those who may yield, and drive the car's way wholly behind it and in its lane.

    One that is only partly in its lane must be able to stop behind it by ordinary braking.
    """
    car, lane_cos, lane_sin = scene.car, start.lane_cos, start.lane_sin
    for hazard, body in enumerate(scene.obstacles):
        follows[hazard] = False
        other = scene.predictions[0, hazard]
        if not scene.may_yield[hazard] or other.cos * lane_cos + other.sin * lane_sin < SAME_WAY:
            continue
        # In a bend, the chord between two cars of one lane has the mean of their headings.
        cos, sin = unit(lane_cos + other.cos, lane_sin + other.sin)
        behind = (start.x - other.x) * cos + (start.y - other.y) * sin
        aside = (start.y - other.y) * cos - (start.x - other.x) * sin
        lengths = extent(outline(body), placed(other), cos, sin) + car.half_length + car.radius
        half_width, own_half_width = body.half_width + body.radius, car.half_width + car.radius
        if behind <= lengths or abs(aside) >= half_width + own_half_width:
            continue
        speed = body.top_speed
        its_stop = speed * scene.others_reaction_time + speed**2 / (2 * scene.ordinary_brake)
        own_stop = start.speed**2 / (2 * car.grip)
        in_lane = abs(aside) <= max(half_width, own_half_width)
        follows[hazard] = in_lane or its_stop < behind - lengths + own_stop
