"""The possible futures: a neighbour that turns off across the car, as on a roundabout.

The prediction takes one branch at each fork. A neighbour that takes another gives no time to react,
so the shield allows for all of its branches. `control/futures.py` adds the speeds that `others`
allows.
"""

import cmath
import math

import numpy as np

from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.frame import Frame
from hj_safety.model.obstacle import Obstacle, Uncertainty
from hj_safety.model.scene import Scene
from hj_safety.monitor.prediction.lanes import LaneIndex
from hj_safety.monitor.prediction.predictor import with_paths
from hj_safety.monitor.tracking.detections import GLANCE

_AROUND = 20.0  # m from the car
_ABREAST = math.cos(0.7)
_ON_ITS_LANE = math.cos(0.3)
_SLOWEST_TURNING_OFF = 2.0  # m/s
_TO_THE_FORK = 2.0  # s to the fork
_MOST_LANES = 8  # that are followed for one vehicle
_GUESSED = Uncertainty(position=0.5)  # m; nobody knows just where it would turn
_ANOTHER_WAY, _PARTED_BY = (
    3.0,
    np.array([_TO_THE_FORK + 1]),
)  # m from its prediction, by a time in s


def turning_off(
    scene: Scene, among: list[int], lanes: LaneIndex | None
) -> list[tuple[int, Obstacle]]:
    """Of the obstacles of these indices, a copy for each other branch of a fork that is near."""
    if lanes is None or scene.road is None:
        return []
    frame = Frame(scene.road.pose.x, scene.road.pose.y, scene.road.pose.yaw)
    car = Frame(scene.ego.x, scene.ego.y, scene.ego.yaw)
    copies = []
    for index in among:
        obstacle = scene.obstacles[index]
        if obstacle.x is not None and math.dist(car[:2], (obstacle.x, obstacle.y or 0)) > _AROUND:
            continue
        now, soon = obstacle_poses(obstacle, GLANCE).tolist()
        speed = math.dist(now[:2], soon[:2]) / GLANCE[1]
        ahead, _, angle = car.to_local(*now)
        if (
            speed < _SLOWEST_TURNING_OFF
            or math.cos(angle) < _ABREAST
            or not -_AROUND < ahead < _AROUND / 2
        ):
            continue
        for line in _branches(lanes, Frame(*frame.to_local(*now)), speed * _TO_THE_FORK):
            steps = np.diff(line)
            times = np.r_[0.0, np.cumsum(abs(steps))] / speed
            yaws = np.unwrap(np.angle(np.r_[steps[0], steps]))
            rows = np.column_stack([times, *frame.to_parent(line.real, line.imag, yaws)])
            copy = with_paths(obstacle, [rows]).model_copy(update={"uncertainty": _GUESSED})
            ends = (obstacle_poses(it, _PARTED_BY)[0, :2] for it in (obstacle, copy))
            if math.dist(*ends) > _ANOTHER_WAY:
                copies.append((index, copy))
    return copies


def _branches(lanes: LaneIndex, pose: Frame, distance: float) -> list[np.ndarray]:
    """Points x + iy from a pose through each branch of the first fork within a distance."""
    graph, place = lanes.graph, complex(pose.x, pose.y)
    near = lanes.near(np.array([pose[:2]]))[0]
    near = near[near < len(graph.points)]
    near = near[np.cos(graph.points["heading"][near] - pose.yaw) > _ON_ITS_LANE]
    if not len(near):
        return []

    def points_of(lane: int) -> np.ndarray:
        points = graph.points[graph.lanes[lane]["first"] : graph.lanes[lane]["last"] + 1]
        return points["x"] + 1j * points["y"]

    lane = int(graph.points["lane"][near[0]])
    line = np.r_[place, points_of(lane)[near[0] - graph.lanes[lane]["first"] + 1 :]]
    for _ in range(_MOST_LANES):
        following = lanes.ways_on(lane)
        if not following or abs(np.diff(line)).sum() > distance:
            break
        if len(following) > 1:
            return [_joined(line, points_of(it), pose.yaw) for it in following]
        lane = following[0]
        line = _joined(line, points_of(lane), pose.yaw)
    return []


def _joined(line: np.ndarray, branch: np.ndarray, yaw: float) -> np.ndarray:
    """A driver rounds the joint off, so the points on each side of it are left out."""
    kept = line[:-1] if len(line) > 1 else line
    way = kept[-1] - kept[-2] if len(kept) > 1 else cmath.rect(1.0, yaw)
    is_ahead = np.logical_or.accumulate(((branch - kept[-1]) / way).real > 0)
    is_ahead[-1] = True
    return np.r_[kept, branch[is_ahead]]
