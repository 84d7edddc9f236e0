"""One scene, prepared for the kernels of the online path."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.model.frame import Frame
from hj_safety.model.motion import SPEED, YAW, Limits, T, X, Y, limits_of, yaw_rate_limit
from hj_safety.model.roads import PolygonRoad
from hj_safety.model.scene import Scene
from hj_safety.model.world import LONGEST_STOP, World, build_world
from hj_safety.online.lane import lane_of

STEP = 0.1  # s, the most between two points of a trajectory
STANDSTILL = 0.1  # m/s backwards that count as sensor noise


class Problem(NamedTuple):
    """A trajectory here is an array that runs on past the horizon, to show the room to stop."""

    world: World
    limits: Limits
    lane: np.ndarray
    blank: np.ndarray  # a trajectory with only its times and first state filled in
    wake: np.ndarray  # scratch space for path_clearance
    free: int  # the first point whose controls can be chosen
    last: int  # the point at the horizon
    held_yaw_rate: float  # until the point `free`
    margin: float
    directed: bool  # whether the road has a direction that the car must end in


def prepare(scene: Scene, times: np.ndarray | None = None) -> Problem:
    """`times` are those of the points up to the horizon, and are evenly spread by default."""
    vehicle, speed = scene.vehicle, max(scene.ego.speed, 0.0)
    limits, world = limits_of(vehicle), build_world(scene)
    reaction = min(vehicle.reaction_time, scene.horizon)
    if times is None:
        times = np.concatenate([[0.0], _steps(0.0, reaction), _steps(reaction, scene.horizon)])
    fastest = speed + limits.max_accel * times[-1]
    braking = max(min(limits.max_brake, limits.grip), 1e-6)
    stopping = min(1.5 * fastest / braking + 1, LONGEST_STOP)
    blank = np.zeros((len(times) + int(stopping / STEP), 7))
    blank[: len(times), T] = times
    blank[len(times) :, T] = times[-1] + STEP * np.arange(1, len(blank) - len(times) + 1)
    blank[0, SPEED] = speed
    most = yaw_rate_limit(limits, speed)
    return Problem(
        world,
        limits,
        lane_of(scene, world, (speed + 2) * (times[-1] + speed / (2 * braking))),
        blank,
        np.empty(len(world.bodies)),
        min(int(times.searchsorted(reaction - 1e-6)), len(times) - 1),
        len(times) - 1,
        min(max(scene.ego.yaw_rate, -most), most),
        scene.safety_margin,
        scene.road is not None and not isinstance(scene.road, PolygonRoad),
    )


def in_scene_frame(trajectory: np.ndarray, frame: Frame) -> np.ndarray:
    """A copy of a trajectory, moved from the car's frame to the scene's."""
    moved = trajectory.copy()
    moved[:, X], moved[:, Y], moved[:, YAW] = frame.to_parent(*trajectory[:, X : YAW + 1].T)
    return moved


def _steps(start: float, end: float) -> np.ndarray:
    """The ends of the fewest equal steps from `start` to `end`."""
    count = math.ceil((end - start) / STEP - 1e-9)
    return start + np.arange(1, count + 1) * (end - start) / max(count, 1)
