"""What a scene's `tolerance` makes of the road's edge, by where the car starts.

| The car starts                          | The edge that it is at       | A proof counts the road |
|-----------------------------------------|------------------------------|-------------------------|
| with the margin kept, or no tolerance   | is as given                  | yes                     |
| on the road, within the margin          | needs no margin              | yes                     |
| with a corner over by at most tolerance | is moved out by it, likewise | as moved                |
| with any part over by more              | is as given: it is off it    | yes                     |
| with only a side over, or on a median   | is as given: no escape       | no                      |

Every other edge stays where it is, and keeps its margin. With a `verge`, all this is about the
outer edge of that. A wall is never moved, so only the first two rows hold for it.
"""

import math
from typing import NamedTuple

from hj_safety.model.budget import Budget, spend
from hj_safety.model.edges import overhang, overhangs_by_more, with_edge_moved
from hj_safety.model.roads import WalledRoad
from hj_safety.model.scene import Scene
from hj_safety.model.verge import with_verge
from hj_safety.model.world import FARTHEST, World, build_world
from hj_safety.verify.preparation_work import (
    work_on_obstacles,
    work_to_grow_the_road,
    work_to_move_an_edge,
)


class TolerantWorld(NamedTuple):
    world: World
    leeway: float = 0.0  # m by which the real edge may be nearer than a clearance in `world` says
    road_counts_in_proof: bool = True


def tolerant_world(
    scene: Scene, margin: float, needed: float, until: float, budget: Budget
) -> TolerantWorld:
    """`needed` is the clearance of an escape, with its `margin`; `until` is as in `build_world`."""
    spend(budget, work_on_obstacles(scene) + work_to_grow_the_road(scene, scene.verge))
    error = 0.0
    if scene.verge and scene.road is not None:
        road, error = with_verge(scene, sight_by(scene, until))
        scene = scene.model_copy(update={"road": road})
    world = build_world(scene, edge_error=error, until=until, budget=budget)
    roadside = world.hazards[-1]
    if not scene.tolerance or scene.road is None or roadside["room"] >= needed:
        return TolerantWorld(world)
    spend(budget, work_on_obstacles(scene))  # The world is built again.
    if roadside["room"] >= 0:
        waived = build_world(
            scene, waived_margin=margin, edge_error=error, until=until, budget=budget
        )
        return TolerantWorld(waived, margin)

    if isinstance(scene.road, WalledRoad):
        return TolerantWorld(world)
    spend(budget, work_to_move_an_edge(scene, scene.tolerance))
    over = overhang(scene)
    if over > scene.tolerance or overhangs_by_more(scene, scene.tolerance):
        return TolerantWorld(world)
    if over == 0:
        return TolerantWorld(world, road_counts_in_proof=False)
    edge = with_edge_moved(scene, scene.tolerance, sight_by(scene, until))
    moved = build_world(
        scene.model_copy(update={"road": edge.road}),
        waived_margin=margin,
        edge_error=error + edge.error,
        until=until,
        budget=budget,
    )
    if moved.hazards[-1]["gap"] < 0:  # It reaches the far side of a median.
        return TolerantWorld(world, road_counts_in_proof=False)
    return TolerantWorld(moved, margin + scene.tolerance)


def sight_by(scene: Scene, until: float) -> float:
    """From the car's centre to beyond all that it can come within sight of by then, in m."""
    vehicle = scene.vehicle
    accel = max(vehicle.max_accel, scene.ego.accel)
    body = vehicle.radius or math.hypot(vehicle.length, vehicle.width) / 2
    return (
        (abs(scene.ego.speed) + accel * until / 2) * until + body + scene.safety_margin + FARTHEST
    )
