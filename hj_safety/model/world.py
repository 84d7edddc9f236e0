"""A scene as arrays for kernels, in the frame of the car at t = 0.

Map coordinates and the heading's wrap-around end here: a scene that is moved or turned gives the
same world.
"""

from typing import NamedTuple

import numpy as np

from hj_safety.model.bodies import TOP_ACCEL, Outline, obstacle_bodies, outline_of
from hj_safety.model.frame import Frame
from hj_safety.model.roads import Road
from hj_safety.model.roadside import behind_thin_edge, roadside_bodies
from hj_safety.model.scene import Scene

LONGEST_STOP = 30.0  # s after the horizon for which the room to stop is followed


class World(NamedTuple):
    """`bodies` holds the scene's obstacles in their order, and then the roadside."""

    bodies: np.ndarray
    paths: np.ndarray
    obstacle_count: int
    car: Outline
    car_on_road: Outline  # a point, where the road applies to the centre
    starts_off_road: bool


def ego_frame(scene: Scene) -> Frame:
    return Frame(scene.ego.x, scene.ego.y, scene.ego.yaw)


def road_frame(road: Road, frame: Frame) -> Frame:
    """The road's own frame, seen from `frame`."""
    return Frame(*frame.to_local(road.pose.x, road.pose.y, road.pose.yaw))


def build_world(scene: Scene) -> World:
    frame, road = ego_frame(scene), scene.road
    rows, paths = obstacle_bodies(scene.obstacles, frame, scene.horizon + LONGEST_STOP)
    bodies = np.array(rows, dtype=float).reshape(-1, TOP_ACCEL + 1)
    car = outline_of(scene.vehicle)
    if road is None:
        return World(bodies, paths, len(rows), car, car, False)
    seen = road_frame(road, frame)
    return World(
        np.concatenate([bodies, roadside_bodies(road, seen)]),
        paths,
        len(rows),
        car,
        car if road.applies_to == "footprint" else (0.0, 0.0, 0.0),
        bool(behind_thin_edge(road, seen)),
    )
