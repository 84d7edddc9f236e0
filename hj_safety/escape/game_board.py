"""One scene as the game sees it."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.escape.road_room import RoadRoom, road_room
from hj_safety.model.lane import extended_back
from hj_safety.model.motion import Point
from hj_safety.model.scene import Scene
from hj_safety.model.vehicles.car import Car
from hj_safety.verify.assumptions import Duty
from hj_safety.verify.problem import LONGEST_STOP, prepare, units_of

_FARTHEST_STATE = 1000.0  # m from the scene's car on a road that is not straight
_LANE_BEHIND = 60.0  # m for which the lane is followed back past the states, to place followers


class Board(NamedTuple):
    """What all states of one scene share, in the frame of the scene's car and in SI units."""

    car: Car
    ego: Point
    lane: np.ndarray
    room: RoadRoom
    obstacles: np.ndarray
    paths: np.ndarray
    yields: np.ndarray  # for each obstacle, whether it keeps its distance from the scene's car
    bounds: tuple[float, float, float]  # max_brake, max_accel, max_swerve
    open_ground: bool  # whether each state's own heading serves as the road's
    centre_only: bool
    horizon: float
    longest_stop: float  # s after the delay for which a car that needs them to stop plays on
    delay: float
    size: float
    speed_unit: float
    sweeps: bool = False  # whether one who changes lane holds both lanes, in place of swerving


def grip_of(scene: Scene) -> float:
    return scene.vehicle.grip or scene.vehicle.max_brake


def board_of(scene: Scene, states: np.ndarray, time_left: float | None) -> Board:
    others, vehicle = scene.others, scene.vehicle
    assert others is not None
    problem = prepare(scene)
    world = problem.world
    units = units_of(world.car)
    brake = min(vehicle.max_brake, grip_of(scene))
    delay = vehicle.reaction_time + max(vehicle.steer_lag or 0.0, vehicle.pedal_lag or 0.0)
    # It is taken to do nothing while its brakes build up.
    delay += vehicle.dynamics.time_to_change_accel(brake)

    farthest = _FARTHEST_STATE * units.length
    spread = min(float(np.hypot(states[:, 0], states[:, 1]).max()) * math.pi / 2, farthest)
    fastest = float(states[:, 3].max()) + max(scene.ego.accel, 0.0) * delay
    duration = max(
        time_left or scene.horizon, delay + min(fastest / max(brake, 1e-9), LONGEST_STOP)
    )
    travel = min((fastest + vehicle.max_accel * duration / 2) * duration, 2 * farthest)
    behind = spread + _LANE_BEHIND * units.length
    lane = problem.lane
    if len(lane) > 1:
        lane = extended_back(lane, world, problem.directions, behind, units)
    return Board(
        car=world.car,
        ego=world.start,
        lane=lane.copy(),
        room=road_room(scene, lane, behind, behind + travel, units.length),
        obstacles=world.obstacles.copy(),
        paths=world.paths,
        yields=problem.traffic.assumptions["duty"][:-1] == Duty.FOLLOWS,
        bounds=(float(others.max_brake), float(others.max_accel), float(others.max_swerve)),
        open_ground=scene.road is None and scene.route is None,
        centre_only=scene.road is not None and scene.road.applies_to == "center",
        horizon=float(scene.horizon if time_left is None else time_left),
        longest_stop=LONGEST_STOP if time_left is None else 0.0,
        delay=float(delay),
        size=float(units.length),
        speed_unit=float(units.length / units.time),
    )
