"""What all the states of one request share, as kernels read it.

It is in the frame of the scene's own car, and in the `Units` in which the tables are looked up.
"""

from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.body_motion import Placement, placement_at, uncertainty_at
from hj_safety.model.lane import RoadDirections
from hj_safety.model.motion import record_type
from hj_safety.model.vehicles.car import Car

# One future of an obstacle at one of the times: the box round it, and the room to keep from that.
PREDICTION = record_type("x y cos sin uncertainty")
Prediction = Any  # one record of the type PREDICTION


class Surroundings(NamedTuple):
    """A *hazard* is one future of an obstacle, and indexes `obstacles`."""

    car: Car
    held_accel: float  # until the car can react
    held_yaw_rate: float
    times: np.ndarray  # at which a manoeuvre is sampled, on past the horizon to a stop
    reaction_index: int  # of the first time at which the controls can be chosen
    horizon_index: int
    sight: float  # more clearance counts as this
    roadside: np.ndarray  # its bodies that any state can come near
    polygon: np.ndarray  # all edges of a road that is made of closed rings; else none
    directions: RoadDirections
    obstacles: np.ndarray  # for each hazard, one body that covers it
    paths: np.ndarray
    predictions: np.ndarray  # [time, hazard]
    outline_edges: np.ndarray  # the bodies of all outlines, in the order of their hazards
    first_edge: np.ndarray  # of each hazard in `outline_edges`, and last their number
    may_yield: np.ndarray  # for each hazard: whether it keeps its distance when it follows the car
    others_reaction_time: float  # of one that is only partly in the car's lane
    ordinary_brake: float  # with which that one brakes


class Pose(NamedTuple):
    """The car at one of the times. `cos` and `sin` are of its yaw."""

    x: float
    y: float
    cos: float
    sin: float
    speed: float
    lane_cos: float  # of the road's direction there
    lane_sin: float
    sidestep: float  # how far it has moved to the left of its lane since it could react
    travelled: float  # since t = 0


@kernel()
def placed(it: Pose | Prediction) -> Placement:
    return it.x, it.y, it.cos, it.sin


@kernel()
def fill_predictions(
    obstacles: np.ndarray, paths: np.ndarray, times: np.ndarray, predictions: np.ndarray
) -> None:
    """Fill in `predictions[time, hazard]`."""
    for step, t in enumerate(times):
        for hazard, body in enumerate(obstacles):
            it = predictions[step, hazard]
            it.x, it.y, it.cos, it.sin = placement_at(body, paths, t)
            it.uncertainty = uncertainty_at(body, t)
