"""What the car means to do: its speed over time, and where it goes once its route has ended."""

import math

import numpy as np

from hj_safety.errors import InputError
from hj_safety.io.maps import localised
from hj_safety.model.frame import Frame
from hj_safety.model.line import line_through
from hj_safety.model.scene import MAX_ROUTE_POINTS, Scene
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.model.world import ego_frame
from hj_safety.monitor.prediction.lanes import LaneIndex
from hj_safety.monitor.prediction.mover import THROTTLE_LASTS
from hj_safety.monitor.prediction.predictor import way_on_from
from hj_safety.monitor.route import Route
from hj_safety.verify.problem import prepare

SpeedPlan = tuple[tuple[float, float], ...]

_PEDAL = 0.3  # m/s² either way; less is noise, or the drag of a car that rolls
_HARDEST_SHARE = 0.85  # of `max_brake`, which leaves the plan some grip to steer with
# The planner is believed only after the car has gone on as it is for longer than `action.escape`.
# So an escape is due at the same moment, whether or not the car then follows the planner.
_PROOF_TIME = 0.1  # s beyond that threshold
_PLANNED_BRAKING, _PLANNED_THROTTLE = 4.0, 2.0  # m/s², the most that a planner is trusted to get
_STEP = 0.2  # s
_FADING = (
    0.0,
    0.3,
    0.6,
    1.0,
    1.5,
    3.0,
)  # times THROTTLE_LASTS, at which a fading throttle has rows
_RUN_ON = 150.0  # m


def speed_plan(
    scene: Scene, accel: float, route: Route | None, escape_threshold: float
) -> SpeedPlan | None:
    """By the planner's speeds, or else by the present pedals; None to hold the speed."""
    speed, vehicle = max(scene.ego.speed, 0.0), scene.vehicle
    hardest = _HARDEST_SHARE * min(vehicle.max_brake, vehicle.grip or math.inf)
    braking = min(-accel, hardest) if accel < -_PEDAL else 0.0
    if route is None or route.speeds is None:
        if accel > _PEDAL:
            gain = min(accel, vehicle.max_accel) * THROTTLE_LASTS
            return tuple((t * THROTTLE_LASTS, speed + gain * -math.expm1(-t)) for t in _FADING)
        if not braking or speed < 1e-3:
            return None
        return (0.0, speed), (speed / braking, 0.0)

    run, rows = route.locate(scene.ego).run, [(0.0, speed)]
    for k in range(math.ceil((scene.horizon + 1) / _STEP)):
        change = -braking * _STEP
        if k * _STEP >= escape_threshold + _PROOF_TIME - 1e-9:
            wanted = float(np.interp(run + speed * _STEP, route.runs, route.speeds))
            slowest = -max(min(_PLANNED_BRAKING, hardest), braking) * _STEP
            fastest = min(_PLANNED_THROTTLE, vehicle.max_accel) * _STEP
            change = min(max(wanted - speed, slowest), fastest)
        after = max(speed + change, 0.0)
        run += (speed + after) / 2 * _STEP
        speed = after
        rows.append(((k + 1) * _STEP, speed))
    return tuple(rows)


def run_on(scene: Scene, route: Route, lanes: LaneIndex | None) -> tuple[tuple[float, float], ...]:
    """The route's line, and past its end the lane that it ends in, or else the road's own line."""
    if scene.road is None or len(route.line) > MAX_ROUTE_POINTS - _RUN_ON:
        return route.line
    end = route.points[-1]
    before = [np.interp(route.runs[-1] - 2.0, route.runs, route.points[:, k]) for k in (0, 1)]
    pose = Frame(float(end[0]), float(end[1]), math.atan2(end[1] - before[1], end[0] - before[0]))
    rows = way_on_from(pose, scene.road, lanes, _RUN_ON) if lanes else None
    if rows is None:
        rows = _along_the_road(scene, pose)
    return route.line + tuple(map(tuple, rows.tolist()))


def lane_line(scene: Scene) -> np.ndarray:
    """The road's own line through the car, as a polyline."""
    pose = ego_frame(scene)
    rows = _along_the_road(scene, pose)
    if not len(rows):
        rows = np.array([pose.to_parent(_RUN_ON, 0.0)[:2]])
    places = np.r_[complex(pose.x, pose.y), rows @ (1, 1j)]
    if len(places) > 2:  # It bends behind the car as it does ahead.
        mirrored = np.conj((places[1:6] - places[0]) / (way := _first_way(places))) * -way
        places = np.r_[places[0] + mirrored[::-1], places]
    return line_through(places)


def _first_way(places: np.ndarray) -> complex:
    """The direction at the first of some evenly spaced points."""
    first, second = np.diff(places[:3])
    return complex(first * np.sqrt(first / second))


def _along_the_road(scene: Scene, pose: Frame) -> np.ndarray:
    ego = Ego.model_construct(**pose._asdict(), speed=_RUN_ON / 10)
    keys = {"ego": ego, "vehicle": Vehicle(), "horizon": 5.0, "tolerance": 0.0, "verge": 0.0}
    scene = scene.model_copy(update=keys | {"obstacles": (), "route": None, "speed_plan": None})
    try:
        lane = prepare(localised(scene)).lane
    except InputError:  # The route ends far off the map.
        return np.empty((0, 2))
    if len(lane) == 1:  # a straight or a circle
        runs = np.arange(3.0, min(_RUN_ON, 3 / (abs(lane["curvature"][0]) + 1e-9)), 3.0)
        turns = lane["curvature"][0] * runs
        places = runs * np.sinc(turns / math.tau) * np.exp(1j * (lane["heading"][0] + turns / 2))
    else:
        places = (lane["x"] + 1j * lane["y"])[1:]
    return np.column_stack(ego_frame(scene).to_parent(places.real, places.imag)[:2])
