"""The cooperative future of each road user: the kindest one that can still be counted on.

1. Of a stack's own paths, only the likely ones count.
2. A vehicle that follows a lane may stop drifting across it, brake in an ordinary way, or both.
   A slow one picks its own line, and need not begin the lane's turn yet.
   One that is not slowing yet must first notice the car, which takes a reaction time.
   Oncoming traffic that goes straight on has the right of way, and need not brake.
3. Or else anyone may pass as far aside as the filter's doubt allows, if that clears the car.
   A new track's doubt is only assumed, and does not count.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hj_safety.escape.driving import held_course, task_of
from hj_safety.io.maps import localised
from hj_safety.model.body_motion import future_poses
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.scene import Scene
from hj_safety.model.units import Units
from hj_safety.model.vehicle import half_width_of
from hj_safety.monitor.prediction.ageing import aged
from hj_safety.monitor.prediction.lanes import ONCOMING
from hj_safety.monitor.prediction.motion import GOING_ON, HAS_BEGUN
from hj_safety.monitor.prediction.predictor import Futures, with_paths
from hj_safety.monitor.tracking.track import Track
from hj_safety.verify.assumptions import REACTION_TIME, ordinary_brake
from hj_safety.verify.problem import AFTERMATH, Problem, prepare
from hj_safety.verify.yielding import approach

_LIKELY = 0.5  # of the likeliest path's confidence
_STRAIGHT = math.cos(0.3)  # of the angle that it turns by within the next seconds
_NEXT_SECONDS = 3.0
_DEVIATIONS_ASIDE = 1.5  # of the filter, by which someone may pass aside,
_FARTHEST_ASIDE = 0.4  # but by no more than this share of the car's width
_IN_THE_WAY = 1.0  # m from the held course, within which a road user has a reason to give way
_ROW_STEP = 0.25  # s between two rows of a future


class Meeting(NamedTuple):
    """Of an obstacle and a trajectory of the car. A greater one is kinder."""

    at: float = math.inf  # s, when they first touch
    clearance: float = _IN_THE_WAY  # m, up to that


def has_unlikely_paths(track: Track) -> bool:
    return len(_likely_paths(track)) < len(track.detection.paths)


def cooperative(
    scene: Scene, tracks: Sequence[Track], futures: Sequence[Futures], age: float
) -> list[Obstacle]:
    """For each of the scene's obstacles, which are the expected futures `age` seconds later.

    Each takes the future that the car's held course meets last, or passes widest.
    """
    obstacles = [*map(_on_likely_paths, scene.obstacles, tracks)]
    likely = {"obstacles": tuple(obstacles), "traffic": "as_predicted"}
    problem = prepare(localised(scene).model_copy(update=likely))
    held = held_course(task_of(problem, Units()))[: problem.horizon_index + 1]
    expected = _meetings(problem, held)
    times = np.arange(0.0, scene.horizon + AFTERMATH, _ROW_STEP)
    # Rows of an index, a future, and whether that counts only if it clears the car.
    choices: list[tuple[int, np.ndarray, bool]] = []
    for index, meeting in enumerate(expected):
        if meeting.clearance < _IN_THE_WAY:
            ways = list(_ways(scene, obstacles[index], tracks[index], futures[index], age, times))
            choices += [(index, it, False) for it in ways]
            shifts = _shifts(scene, tracks[index], times, held, meeting.at)
            choices += [(index, ways[0] + it, True) for it in shifts]

    chosen = [with_paths(obstacles[index], list(paths)) for index, paths, _ in choices]
    met = meetings_with(scene, chosen, held)
    for (index, _, must_clear), it, meeting in zip(choices, chosen, met, strict=True):
        # Rows at other times move a path by millimetres, which is no reason to replace it.
        is_kinder = meeting > Meeting(expected[index].at, expected[index].clearance + 1e-3)
        if is_kinder and not (must_clear and meeting.at < math.inf):
            obstacles[index], expected[index] = it, meeting
    return obstacles


def meetings_with(scene: Scene, obstacles: Sequence[Obstacle], course: np.ndarray) -> list[Meeting]:
    """Of each with a trajectory of the scene's car, in the car's frame."""
    if not obstacles:
        return []
    alone = {"obstacles": tuple(obstacles), "traffic": "as_predicted", "road": None, "route": None}
    return _meetings(prepare(scene.model_copy(update=alone)), course)


def _meetings(problem: Problem, course: np.ndarray) -> list[Meeting]:
    meetings: dict[int, Meeting] = {}
    for hazard, owner in enumerate(problem.world.hazards["owner"][:-1].astype(int).tolist()):
        clearance, too_near_at = approach(problem, hazard, course, _IN_THE_WAY, problem.needed)
        clearance = max(clearance, 0.0) if too_near_at == math.inf else 0.0
        meetings[owner] = min(meetings.get(owner, Meeting()), Meeting(too_near_at, clearance))
    return list(meetings.values())


def _on_likely_paths(obstacle: Obstacle, track: Track) -> Obstacle:
    if not has_unlikely_paths(track):
        return obstacle
    paths = tuple(obstacle.every_path[k] for k in _likely_paths(track))
    return obstacle.model_copy(update={"paths": paths})


def _likely_paths(track: Track) -> list[int]:
    """Their indices. Paths with no confidences are all likely."""
    paths, confidences = track.detection.paths, track.detection.report.confidences
    if len(confidences) != len(paths):
        return list(range(len(paths)))
    return [
        k
        for k, it in enumerate(confidences)
        if it >= _LIKELY * max(confidences) or it == max(confidences)
    ]


def _ways(
    scene: Scene, obstacle: Obstacle, track: Track, futures: Futures, age: float, times: np.ndarray
) -> Iterator[np.ndarray]:
    """What it may do. Each has the shape (paths, times, 4), with rows (t, x, y, yaw)."""
    ways = [future_poses([obstacle], times)]
    for line in futures.other_lines:
        ways.append(future_poses([aged(with_paths(obstacle, [line]), age)], times))
    braking = ordinary_brake(scene.vehicle.grip or math.inf)
    velocity, acceleration = track.detection.velocity, track.detection.acceleration
    is_slowing = (acceleration * velocity.conjugate()).real < -HAS_BEGUN * abs(velocity)
    delay = GOING_ON if is_slowing else REACTION_TIME
    for way in ways:
        way = np.concatenate([np.broadcast_to(times[:, None], (*way.shape[:2], 1)), way], axis=2)
        yield way
        if futures.follows_a_lane and not _comes_straight_on(way, scene.ego.yaw):
            yield np.array([_braking(it, delay, braking) for it in way])


def _comes_straight_on(paths: np.ndarray, own_yaw: float) -> bool:
    yaws = paths[:, paths[0, :, 0] <= _NEXT_SECONDS, 3]
    is_oncoming = (np.cos(yaws[:, 0] - own_yaw) < ONCOMING).all()
    return bool(is_oncoming and (np.cos(yaws - yaws[:, :1]) > _STRAIGHT).all())


def _braking(path: np.ndarray, delay: float, deceleration: float) -> np.ndarray:
    """Along the same path from `delay` seconds on, and never ahead of where that has it."""
    times = path[:, 0]
    runs = np.r_[0.0, np.cumsum(np.hypot(*np.diff(path[:, 1:3], axis=0).T))]
    start, speed = (
        np.interp(delay, times, runs),
        np.interp(delay, times, np.gradient(runs, _ROW_STEP)),
    )
    slowing = np.clip(times - delay, 0.0, speed / deceleration)
    braked = np.minimum(start + (speed - deceleration * slowing / 2) * slowing, runs)
    return np.column_stack([times, *(np.interp(braked, runs, it) for it in path.T[1:])])


def _shifts(
    scene: Scene, track: Track, times: np.ndarray, held: np.ndarray, at: float
) -> list[np.ndarray]:
    """To each side of the car's heading at the time `at`, as rows to add to a path."""
    width = 2 * half_width_of(scene.vehicle)
    doubts = _DEVIATIONS_ASIDE * np.hypot(track.place_doubt, track.velocity_doubt * times)
    doubts = np.minimum(doubts, _FARTHEST_ASIDE * width)
    heading = scene.ego.yaw + float(np.interp(at, held["t"], held["yaw"]))
    left = np.outer(doubts, (0.0, -math.sin(heading), math.cos(heading), 0.0))
    return [left, -left] if at < math.inf and track.is_established and doubts.any() else []
