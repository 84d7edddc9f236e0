"""The scene in which others do what they easily can to keep out of the car's way.

A vehicle that follows a lane can brake in an ordinary way, stop drifting across its lane, or both.
Whoever does not follow a lane is left as predicted. So is one who can no longer give way, since
neither then helps. Oncoming traffic that goes straight on has the right of way, and need not brake.
"""

import math
from collections.abc import Mapping

import numpy as np

from hj_safety.escape.driving import held_course, task_of
from hj_safety.io.maps import localised
from hj_safety.model.bodies import obstacle_poses
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.scene import Scene
from hj_safety.model.units import Units
from hj_safety.monitor.prediction.predictor import with_paths
from hj_safety.verify.problem import prepare
from hj_safety.verify.yielding import approach

EASY_BRAKING = 3.0  # m/s² on a dry road; on a slippery one, the same share of the grip
BRAKING_DELAY = 0.3  # s
_DRY_GRIP = 8.0  # m/s²
_NEAR = 1.0  # m from the held course, within which a vehicle has a reason to give way
_STEP = 0.25  # s
_ONCOMING = 0.75 * math.pi  # rad from the car's heading
_STRAIGHT = 0.3  # rad that it turns within
_NEXT_SECONDS = np.array([0.0, 1.5, 3.0])


def with_others_giving_way(scene: Scene, able: Mapping[int, Obstacle | None]) -> Scene:
    """`able` has the index of each obstacle that follows a lane, with it as it is without drift.

    Each takes the future in which the car's held course meets it last, or passes it widest.
    """
    if not able:
        return scene
    nearness = _nearness(scene, [scene.obstacles[it] for it in able])
    in_the_way = [index for index, it in zip(able, nearness, strict=True) if it[1] < _NEAR]
    if not in_the_way:
        return scene
    braking = EASY_BRAKING * min((scene.vehicle.grip or _DRY_GRIP) / _DRY_GRIP, 1.0)
    choices: list[tuple[int, Obstacle]] = []
    for index in in_the_way:
        for it in filter(None, (scene.obstacles[index], able[index])):
            choices.append((index, it))
            if not _comes_straight_on(it, scene.ego.yaw):
                choices.append((index, _braking(it, braking, scene.horizon)))

    obstacles, best = list(scene.obstacles), dict[int, tuple[float, float]]()
    for (index, it), rank in zip(choices, _nearness(scene, [it for _, it in choices]), strict=True):
        if index not in best or rank > best[index]:
            obstacles[index], best[index] = it, rank
    return scene.model_copy(update={"obstacles": tuple(obstacles)})


def _comes_straight_on(obstacle: Obstacle, own_yaw: float) -> bool:
    yaws = np.array([obstacle_poses(it, _NEXT_SECONDS)[:, 2] for it in obstacle.futures()])
    is_oncoming = (np.cos(yaws[:, 0] - own_yaw) < math.cos(_ONCOMING)).all()
    return bool(is_oncoming and (np.cos(yaws - yaws[:, :1]) > math.cos(_STRAIGHT)).all())


def _nearness(scene: Scene, obstacles: list[Obstacle]) -> list[tuple[float, float]]:
    """For each, when the held course first touches it and its least distance, up to _NEAR."""
    question = {"obstacles": tuple(obstacles), "traffic": "as_predicted"}
    problem = prepare(localised(scene).model_copy(update=question))
    held = held_course(task_of(problem, Units()))[: problem.horizon_index + 1]
    ranks = [(math.inf, _NEAR)] * len(obstacles)
    for hazard, owner in enumerate(problem.world.hazards["owner"][:-1].astype(int).tolist()):
        clearance, too_near_at = approach(problem, hazard, held, _NEAR, problem.needed)
        ranks[owner] = min(ranks[owner], (too_near_at, max(clearance, 0.0)))
    return ranks


def _braking(obstacle: Obstacle, deceleration: float, horizon: float) -> Obstacle:
    """Along each of its own paths, and never ahead of where that has it."""
    times = np.arange(0.0, horizon + 3, _STEP)
    paths = []
    for future in obstacle.futures():
        poses = obstacle_poses(future, times)
        runs = np.r_[0.0, np.cumsum(np.hypot(*np.diff(poses[:, :2], axis=0).T))]
        speed = runs[1] / _STEP
        slowing = np.clip(times - BRAKING_DELAY, 0.0, speed / deceleration)
        braked = (
            speed * (np.minimum(times, BRAKING_DELAY) + slowing) - deceleration * slowing**2 / 2
        )
        braked = np.minimum(braked, runs)
        paths.append(np.column_stack([times, *(np.interp(braked, runs, it) for it in poses.T)]))
    return with_paths(obstacle, paths)
