"""From a scene and rows of states to their margins."""

import math

import numpy as np

from hj_safety.escape.actuators import for_planning
from hj_safety.escape.region.rating import rate_states
from hj_safety.escape.region.search import workspace_for
from hj_safety.escape.region.surroundings import PREDICTION, STEP, Surroundings, fill_predictions
from hj_safety.model.bodies import BOX
from hj_safety.model.frame import Frame
from hj_safety.model.roads import CurveRoad
from hj_safety.model.scan_outline import is_seen
from hj_safety.model.scene import Scene
from hj_safety.model.start import STANDSTILL, YAW_RATE_NOISE
from hj_safety.model.units import Units
from hj_safety.model.vehicle import Ego
from hj_safety.model.vehicles.car import Car, car_of
from hj_safety.model.verge import with_verge
from hj_safety.model.world import FARTHEST, ego_frame
from hj_safety.tables.lookup import Library
from hj_safety.verify.assumptions import CREEPING, ORDINARY_BRAKE, REACTION_TIME
from hj_safety.verify.problem import LONGEST_STOP, Problem, units_of
from hj_safety.verify.scanned import prepare_with_scan

# In s. A step grows with the time since the car could react, by which less is left to decide.
_FIRST_STEP, _LONGEST_STEP = 0.1, 0.5
_STEP_GROWTH = 0.1  # s after one second, and with the square of the time
_HARD_TURN = 16.0  # m/s², at which the arc of a first step is 2 cm off its chord
_LEAST_STEP_SCALE = 0.1  # This bounds the work.
_BOUNDLESS_SPEED = 1e5  # m/s


def margins(scene: Scene, library: Library, states: np.ndarray) -> np.ndarray:
    """In m, for finite rows (x, y, yaw, speed) in the frame of a scene whose road is no map."""
    units = units_of(car_of(scene.vehicle))
    x, y, yaw = ego_frame(scene).to_local(*states[:, :3].T)
    speed = np.maximum(states[:, 3], 0.0) / units.of_field("speed")
    is_noise = (states[:, 3] <= STANDSTILL) & (abs(scene.ego.yaw_rate) <= YAW_RATE_NOISE)
    yaw_rate = np.where(is_noise, 0.0, scene.ego.yaw_rate * units.time)
    scaled = np.column_stack([x / units.length, y / units.length, yaw, speed, yaw_rate])
    surroundings = _surroundings_of(scene, units, scaled)
    values = rate_states(surroundings, library, workspace_for(surroundings), scaled)
    values[_is_past_the_ends(scene, states)] = -surroundings.sight
    if scene.scan is not None and scene.road is None:
        values[~is_seen(scene.scan, scene.vehicle, x + 1j * y)] = -surroundings.sight
    return values * units.length


def _surroundings_of(scene: Scene, units: Units, states: np.ndarray) -> Surroundings:
    """`states` are in the frame of the scene's car, and in `units`."""
    car = for_planning(units.scaled_one(car_of(scene.vehicle)), reserve=0.0, steering=1.0)
    horizon = scene.horizon / units.time
    delay = min(float(car["reacts_at"]), horizon)
    times = _times(delay, horizon, _step_scale(car, states))

    reach = _reach(car, states, horizon)
    farthest = (math.sqrt((states[:, 0] ** 2 + states[:, 1] ** 2).max()) + reach) * units.length
    problem = _with_nothing_out_of_reach(scene, farthest + scene.safety_margin + FARTHEST)
    world = problem.world
    bodies = units.scaled(world.bodies)
    obstacles = units.scaled(world.obstacles)
    paths = units.scaled(world.paths)
    predictions = np.empty((len(times), len(obstacles)), PREDICTION)
    fill_predictions(obstacles, paths, times, predictions)

    fixed = bodies[bodies["hazard"] >= len(obstacles)]  # A scan's are met as the roadside is.
    roadside = fixed[fixed["hazard"] == len(world.hazards) - 1]
    is_segment = (roadside["shape"] == BOX) & (roadside["half_width"] + roadside["radius"] == 0)
    outlines = bodies[np.isin(bodies["hazard"], np.flatnonzero(obstacles["is_hull"]))]
    outlines = outlines[outlines["hazard"].argsort(kind="stable")]
    owners = world.hazards["owner"][: len(obstacles)].astype(int)
    cut_off = np.array([it.cut_off for it in scene.obstacles], bool)[owners]
    drives = world.obstacles["top_speed"] >= CREEPING * min(units.of_field("speed"), 1.0)
    drives &= world.obstacles["speed"] >= 0
    sight = (scene.safety_margin + FARTHEST) / units.length
    near = _within_reach(fixed, states, reach + sight)
    is_edge = (near["shape"] == BOX) & (near["radius"] == 0)
    x, y, yaw = problem.directions.frame
    return Surroundings(
        car=car,
        held_accel=scene.ego.accel / units.of_field("accel"),
        held_steer=math.nan if scene.ego.steer is None else scene.ego.steer,
        held_slip=scene.ego.slip if "slip" in scene.ego.model_fields_set else math.nan,
        times=times,
        steps=_steps(car, times),
        reaction_index=int(times.searchsorted(delay - 1e-9)),
        horizon_index=int(times.searchsorted(horizon - 1e-9)),
        sight=sight,
        roadside=near,
        bounds=near[~is_edge],
        edges=near[is_edge],
        polygon=roadside if is_segment.all() else roadside[:0],
        directions=problem.directions._replace(
            frame=Frame(x / units.length, y / units.length, yaw)
        ),
        obstacles=obstacles,
        paths=paths,
        predictions=predictions,
        outline_edges=outlines,
        first_edge=outlines["hazard"].searchsorted(np.arange(len(obstacles) + 1)),
        may_yield=drives & ~cut_off & (scene.traffic == "yielding"),
        others_reaction_time=REACTION_TIME / units.time,
        ordinary_brake=min(ORDINARY_BRAKE / units.of_field("accel"), ORDINARY_BRAKE),
    )


def _with_nothing_out_of_reach(scene: Scene, verge_within: float) -> Problem:
    """A problem leaves out what its own car cannot reach, which other states may.

    So this one's car is fast enough to reach everything. Only its bodies and road are of use.
    A road without end gets its verge only so many metres from the car.
    """
    if scene.verge and scene.road is not None:
        road = with_verge(scene, verge_within).road
        scene = scene.model_copy(update={"road": road, "verge": 0.0})
    ego = Ego.model_construct(
        x=scene.ego.x, y=scene.ego.y, yaw=scene.ego.yaw, speed=_BOUNDLESS_SPEED
    )
    vehicle = scene.vehicle.model_copy(update={"model": "point"})
    changes = {"ego": ego, "vehicle": vehicle, "traffic": "as_predicted"}
    return prepare_with_scan(scene.model_copy(update=changes | {"route": None, "speed_plan": None}))


def _reach(car: Car, states: np.ndarray, horizon: float) -> float:
    """How far from its start any part of the car can be, with twice the room of a straight stop."""
    fastest = states[:, 3].max() + car["max_accel"] * horizon
    stopping = min(fastest / max(min(car["max_brake"], car["grip"]), 1e-9), LONGEST_STOP)
    return float(fastest * (horizon + stopping) + car["reach"] + car["radius"])


def _within_reach(roadside: np.ndarray, states: np.ndarray, reach: float) -> np.ndarray:
    """Walls and rings, and the boxes that come within `reach` of the box round the states."""
    x, y = states.T[:2]  # NumPy is slow to reduce along an axis of narrow rows.
    low, high = np.array([x.min(), y.min()]), np.array([x.max(), y.max()])
    places = np.column_stack([roadside["x"], roadside["y"]])
    away = np.maximum(low - places, places - high).max(axis=1)
    away -= roadside["reach"] + roadside["radius"]
    return roadside[(roadside["shape"] != BOX) | (away <= reach)]


def _step_scale(car: Car, states: np.ndarray) -> float:
    """By which steps shrink for a car that can turn harder than `_HARD_TURN` in any of the states.

    Clearance is measured along chords. At a sideways acceleration a, the arc of a step h is
    a h² / 8 off its chord, and this holds that to what it is in a hard turn.
    """
    yaw_rate = max(car["max_yaw_rate"], abs(states[:, 4]).max())
    hardest = min(car["grip"], states[:, 3].max() * yaw_rate)
    return max(math.sqrt(_HARD_TURN / max(hardest, _HARD_TURN)), _LEAST_STEP_SCALE)


def _times(delay: float, horizon: float, scale: float) -> np.ndarray:
    """Through the time at which the car can react and the horizon, and on until any stop ends."""
    first, longest = scale * _FIRST_STEP, scale * _LONGEST_STEP
    times = np.linspace(0.0, delay, math.ceil(delay / (2 * first)) + 1).tolist()
    while times[-1] < horizon:
        step = min(first + scale * _STEP_GROWTH * (times[-1] - delay) ** 2, longest)
        is_last = times[-1] + step > horizon - first / 2
        times.append(horizon if is_last else times[-1] + step)
    return np.concatenate([times, horizon + np.arange(longest, LONGEST_STOP, longest)])


def _steps(car: Car, times: np.ndarray) -> np.ndarray:
    steps, durations = np.empty(len(times) - 1, STEP), np.diff(times)
    steps["duration"], steps["per_duration"] = durations, 1 / durations
    can_react = times[:-1] >= car["reacts_at"] - 1e-9
    for part in ("steer", "pedal"):
        lag = max(car[f"{part}_lag"], 1e-9)
        steps[f"{part}_share"] = -np.expm1(-durations / lag) * can_react
    return steps


def _is_past_the_ends(scene: Scene, states: np.ndarray) -> np.ndarray:
    """Those of a curve have no thickness, so a gap does not tell on which side a state is."""
    road = scene.road
    if not isinstance(road, CurveRoad) or not road.ends:
        return np.zeros(len(states), bool)
    x, y, _ = Frame(road.pose.x, road.pose.y, road.pose.yaw).to_local(states[:, 0], states[:, 1])
    low, high = road.ends
    return (np.arctan2(y, x) - low) % math.tau > high - low
