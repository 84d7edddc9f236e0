"""A scene's scan as two more hazards, which come between the obstacles and the roadside.

| For       | What the scan hits                       | The unseen                               |
|-----------|------------------------------------------|------------------------------------------|
| an escape | strips that cover the hits, and the ends | with no road, strips that cover the rest |
|           | of the wedges between neighbouring hits  | of the seen ground's border              |
| a proof   | some of the hit points, and nothing else | nothing                                  |

They are added once the road's edge and its lane are settled.
So no verge or tolerance moves them, and they give the road no direction.
"""

import math

import numpy as np

from hj_safety.model.beams import Footprint, beams_of
from hj_safety.model.bodies import BODY, BOX
from hj_safety.model.budget import Budget, spend
from hj_safety.model.motion import columns
from hj_safety.model.owners import Fixed
from hj_safety.model.scan_outline import border_of, hit_strips, rests_on_the_skin
from hj_safety.model.scene import Scene
from hj_safety.model.world import HAZARD, World, measure, reach_of
from hj_safety.verify.assumptions import ASSUMPTION
from hj_safety.verify.problem import Problem, prepare

_HITS = -3  # its place among the hazards
_WORK_PER_BEAM, _WORK_PER_BODY = 2.0, 5.0
_PROOF_SPACING = 0.4  # of the car's width, between the hits that a proof takes; tuning


def prepare_with_scan(scene: Scene, budget: Budget | None = None) -> Problem:
    """The whole of a scene, whether or not it has a scan."""
    return with_scan(scene, prepare(scene, budget=budget))


def with_scan(scene: Scene, problem: Problem) -> Problem:
    """`problem` is the scene's own, from `prepare`. Its new hazards count in no proof."""
    if scene.scan is None:
        return problem
    world, first = problem.world, len(problem.world.obstacles)
    spend(world.budget, _WORK_PER_BEAM * len(scene.scan.ranges))
    if scene.road is None:
        hits, unseen = border_of(scene.scan, scene.vehicle, problem.needed)
    else:
        hits, unseen = hit_strips(scene.scan, Footprint.of(scene.vehicle)), np.empty((0, 5))
    strips = _standing(np.concatenate([hits, unseen]), first)
    strips["hazard"][len(hits) :] = first + 1

    added = [[it.owner_in(scene), math.inf, math.inf] for it in (Fixed.SCAN, Fixed.UNSEEN)]
    hazards = _inserted(world.hazards, np.array(added).view(HAZARD)[:, 0])
    others = columns(world.bodies).copy().view(BODY)[:, 0]
    others["hazard"][others["hazard"] == first] = len(hazards) - 1
    assumptions = _inserted(problem.traffic.assumptions, np.zeros(2, ASSUMPTION))
    return problem._replace(
        world=_joined(world._replace(bodies=others, hazards=hazards), strips),
        traffic=problem.traffic._replace(assumptions=assumptions),
        directions=problem.directions._replace(endless=False),
    )


def needs_the_skin(scene: Scene, problem: Problem) -> bool:
    """Whether ground round the car counts as free although no beam has reached it."""
    if scene.scan is None or scene.road is not None:
        return False
    return rests_on_the_skin(scene.scan, scene.vehicle, problem.needed)


def has_scan(problem: Problem) -> bool:
    return len(problem.world.hazards) > len(problem.world.obstacles) + 1


def may_touch_a_hit(problem: Problem, contacts: np.ndarray) -> bool:
    """`contacts` are a trajectory's, with each hazard."""
    return has_scan(problem) and bool(contacts["grazed"][_HITS] < math.inf)


def for_a_proof(scene: Scene, problem: Problem, until: float) -> Problem:
    """With points that were really hit in place of the strips, as far as the car gets by then.

    To leave a hit out only makes the problem easier. What is only remembered is left out too,
    and so is a hit inside the footprint, which may be the car itself.
    """
    if not has_scan(problem):
        return problem
    assert scene.scan is not None
    world, footprint = problem.world, Footprint.of(scene.vehicle)
    points = beams_of(scene.scan, footprint).sure_hits()
    points = points[abs(points) <= reach_of(world.car, world.start, until)]
    points = points[~footprint.covers(points)]
    points = _spaced(points, _PROOF_SPACING * footprint.width)
    rows = np.zeros((len(points), 5))
    rows[:, 1], rows[:, 2] = points.real, points.imag

    first = len(world.obstacles)
    hazards = columns(world.hazards).copy().view(HAZARD)[:, 0]
    hazards["gap"][first:-1] = hazards["room"][first:-1] = math.inf
    is_other = (world.bodies["hazard"] < first) | (world.bodies["hazard"] == len(hazards) - 1)
    others = columns(world.bodies)[is_other].view(BODY)[:, 0]
    assumptions = columns(problem.traffic.assumptions).copy().view(ASSUMPTION)[:, 0]
    assumptions["counts_in_proof"][_HITS] = True
    return problem._replace(
        world=_joined(world._replace(bodies=others, hazards=hazards), _standing(rows, first)),
        traffic=problem.traffic._replace(assumptions=assumptions),
    )


def _spaced(points: np.ndarray, spacing: float) -> np.ndarray:
    """The first of the points in each square of a grid, and those on both sides of each gap."""
    is_kept = np.zeros(len(points), bool)
    is_kept[np.unique(np.round(points / spacing), return_index=True)[1]] = True
    before_a_gap = abs(np.roll(points, -1) - points) > spacing
    return points[is_kept | before_a_gap | np.roll(before_a_gap, 1)]


def _standing(rows: np.ndarray, hazard: int) -> np.ndarray:
    """Bodies from rows (half length, x, y, yaw, half width)."""
    bodies = np.zeros(len(rows), BODY)
    half_length, bodies["x"], bodies["y"], yaw, half_width = rows.T
    bodies["shape"], bodies["hazard"] = BOX, hazard
    bodies["half_length"], bodies["half_width"] = half_length, half_width
    bodies["yaw"], bodies["cos"], bodies["sin"] = yaw, np.cos(yaw), np.sin(yaw)
    bodies["reach"] = np.hypot(half_length, half_width)
    return bodies


def _inserted(records: np.ndarray, added: np.ndarray) -> np.ndarray:
    """Before the last record, which is the roadside's."""
    rows = columns(records)
    return np.concatenate([rows[:-1], columns(added), rows[-1:]]).view(records.dtype)[:, 0]


def _joined(world: World, added: np.ndarray) -> World:
    """With more bodies, each in its place in the order. It fills in their hazards' gaps."""
    spend(world.budget, _WORK_PER_BODY * len(added))
    measure(world.car, world.start, added, world.paths, world.hazards, world.sight)
    order = np.concatenate([world.bodies["earliest"], added["earliest"]]).argsort(kind="stable")
    rows = np.concatenate([columns(world.bodies), columns(added)])[order]
    return world._replace(bodies=rows.view(BODY)[:, 0])
