"""What all the states of one request share, as kernels read it.

It is in the frame of the scene's own car, and in the `Units` in which the tables are looked up.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.escape.region.wide import Wide
from hj_safety.jit import kernel
from hj_safety.model.bodies import Outline
from hj_safety.model.body_motion import (
    Placement,
    chord_deviation,
    placement_at,
    pose_at,
    uncertainty_at,
)
from hj_safety.model.distance import Ends, outline
from hj_safety.model.lane import RoadDirections
from hj_safety.model.motion import record_type
from hj_safety.model.vehicles.car import Car

# One future of an obstacle at one of the times: the box round it, and the room to keep from that.
PREDICTION = record_type(
    "x y cos sin uncertainty"
    " reach_x reach_y"  # of both together from its centre, at this time and at the one before
)
Prediction = Any  # one record of the type PREDICTION


# The shares are of the way to a command that each actuator can go in a step, for its lag alone.
# They are 0 until the car can react.
STEP = record_type("duration per_duration steer_share pedal_share")
Step = Any  # one record of the type STEP

# A box of the roadside as seen from a site, with its distance from there. `road.py` tells of wakes.
_EDGE_FIELDS = "x y cos sin half_length half_width shape_error distance wake"
EDGE = np.dtype([(name, np.float32) for name in _EDGE_FIELDS.split()], align=True)
Edge = Any  # one record of the type EDGE

UNWATCHED = -1e9  # m; any gap is enough for a manoeuvre that is given this as what it must keep


class Surroundings(NamedTuple):
    """A *hazard* is one future of an obstacle, and indexes `obstacles`."""

    car: Car
    held_accel: float  # until the car can react
    held_steer: float  # NaN if the scene leaves it to follow from the speed and the yaw rate
    held_slip: float  # likewise
    times: np.ndarray  # at which a manoeuvre is sampled, on past the horizon to a stop
    steps: np.ndarray  # STEP, from each of those to the next
    reaction_index: int  # of the first time at which the controls can be chosen
    horizon_index: int
    sight: float  # more clearance counts as this
    roadside: np.ndarray  # its bodies that any state can come near
    bounds: np.ndarray  # of those, the walls and circles
    edges: np.ndarray  # and the boxes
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


class Site(NamedTuple):
    """Where the state that is being rated starts, and what that means for its surroundings.

    Wide places are counted from `x` and `y`, since float32 would be too coarse far from 0.
    """

    x: float
    y: float
    edges: np.ndarray  # EDGE, for each of the scene's
    shortlist: np.ndarray  # room for the indices of all those
    follows: np.ndarray  # for each hazard: whether it yields to a car that keeps its lane


class Pose(NamedTuple):
    """The car at one of the times, in each manoeuvre. `cos` and `sin` are of its course."""

    x: Wide
    y: Wide
    cos: Wide
    sin: Wide
    speed: Wide
    lane_cos: Wide  # of the road's direction there
    lane_sin: Wide
    sidestep: Wide  # how far it has moved to the left of its lane since it could react


@kernel()
def placed(it: Pose | Prediction | Edge) -> Placement:
    return it.x, it.y, it.cos, it.sin


@kernel(forceinline=True)
def reach_along_axes(shape: Outline, ends: Ends) -> tuple[Wide, Wide]:
    """How far a shape reaches from its centre along x and along y, at either end of a step."""
    (_, _, first_cos, first_sin), (_, _, last_cos, last_sin) = ends
    cos, sin = max(abs(first_cos), abs(last_cos)), max(abs(first_sin), abs(last_sin))
    half_length, half_width, radius = shape
    return (
        half_length * cos + half_width * sin + radius,
        half_length * sin + half_width * cos + radius,
    )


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
            if step and body.path_end:  # Unlike an arc, a path may have a kink between two times.
                it.uncertainty += chord_deviation(body, paths, times[step - 1], t)
            elif step:  # A corner of a body that spins swings out beyond its chord.
                turn = abs(pose_at(body, paths, t)[2] - pose_at(body, paths, times[step - 1])[2])
                it.uncertainty += body.reach * (1 - math.cos(min(turn, math.pi) / 2))
            before = predictions[max(step - 1, 0), hazard]
            reach_x, reach_y = reach_along_axes(outline(body), (placed(before), placed(it)))
            it.reach_x, it.reach_y = reach_x + it.uncertainty, reach_y + it.uncertainty
