"""From the monitor's status to the guard's guidance: the lane, the escape and the limits."""

import math

import numpy as np

from hj_safety.control.course import line_of, offered_by
from hj_safety.control.game_limits import game_limits
from hj_safety.control.guidance import Guidance, Limits
from hj_safety.control.line import Line
from hj_safety.control.pace import Pace, most_accel
from hj_safety.control.traffic_ahead import TIMES, traffic_ahead
from hj_safety.escape.driving import held_course, task_of
from hj_safety.io.maps import localised
from hj_safety.model.motion import SPEED, X, Y, rows_in
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.model.start import completed
from hj_safety.model.units import Units
from hj_safety.model.vehicle import SINGLE_TRACK_KEYS, Ego, Vehicle
from hj_safety.model.world import ego_frame
from hj_safety.monitor.action import Action
from hj_safety.monitor.message_monitor import Answer
from hj_safety.monitor.prediction.forks import turning_off
from hj_safety.monitor.prediction.lanes import LaneIndexes
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.supervisor import Status
from hj_safety.online.checker import Checker
from hj_safety.verify.assumptions import Duty
from hj_safety.verify.problem import Problem, prepare, units_of

_SLOWEST = 5.0  # m/s at which the lane is followed, so that a car that stands has one too
_SAME_LANE, _SAME_SPEED, _EVERY = 0.3, 0.2, 4  # m and m/s, at every so many points


class Guide:
    def __init__(self, checker: Checker, lanes: LaneIndexes, settings: Settings) -> None:
        """Compiles or loads the kernels, so that the first guidance does not wait for them."""
        self._games, self._lanes = checker._games, lanes
        lead = {"x": 30, "y": 0, "length": 4.5, "width": 1.8}
        scene = Scene.model_validate({"ego": {"x": 0, "y": 0, "speed": 10}, "obstacles": [lead]})
        result = Result(verdict=Verdict.UNKNOWN, reason="")
        self.guidance(Status(Action.NONE, result, scene=scene), 0.0, settings)

    def guidance(self, status: Status | Answer, t: float, settings: Settings) -> Guidance:
        """`status` is about the time t, in s."""
        scene, result, shield = status.scene, status.result, settings.shield
        expires = t + settings.timeout + 1 / settings.rate
        guidance = Guidance(t, expires, settings.scene.vehicle, trusts_driver=not shield.enabled)
        if status.action is Action.STOP or scene is None:
            return guidance._replace(refusal=result.reason)

        confirmed = [it for k, it in enumerate(scene.obstacles) if k not in status.unconfirmed]
        scene = scene.model_copy(update={"obstacles": tuple(confirmed)})
        branches = turning_off(scene, self._lanes.of(scene.road))
        scene = localised(scene)
        problem = _holding_the_lane(scene.model_copy(update={"obstacles": (*confirmed, *branches)}))
        held = held_course(task_of(problem, Units()))[: problem.horizon_index + 1]
        guidance = guidance._replace(lane=line_of(rows_in(ego_frame(scene), held)))
        if is_escaping := status.action is Action.ESCAPE:
            is_certified = result.verdict is Verdict.AVOIDABLE
            guidance = guidance._replace(escape=offered_by(result, t), is_certified=is_certified)
            # An escape looks only to its horizon, and may roll into the way of who comes later.
            if not (shield.enabled and _only_slows(guidance.escape, Line(guidance.lane))):
                return guidance

        world, places = problem.world, np.column_stack([held["x"], held["y"], held["yaw"]])
        size = units_of(world.car).length
        traffic = traffic_ahead(world, places, settings.scene.safety_margin, size)
        counts = problem.traffic.assumptions["duty"][:-1] < Duty.BRAKES
        may_turn = world.hazards["owner"][:-1] >= len(confirmed)
        pace = _pace(scene, settings)._replace(has_escape=is_escaping)
        accel = most_accel(pace, traffic, counts, may_turn)
        if is_escaping:
            return guidance._replace(limits=Limits(accel))
        limits = game_limits(scene, self._games, shield.response_time, shield.margin, accel)
        return guidance._replace(limits=limits)


def _only_slows(escape: np.ndarray, lane: Line) -> bool:
    """Whether it keeps to the lane, and never speeds up."""
    places = escape[::_EVERY, X] + 1j * escape[::_EVERY, Y]
    speeds_up = escape[:, SPEED].max() > escape[0, SPEED] + _SAME_SPEED
    return not speeds_up and all(lane.locate(it)[1] < _SAME_LANE for it in places)


def _holding_the_lane(scene: Scene) -> Problem:
    """The scene with a point car in place of its own, which keeps the lane at a steady speed."""
    ego = completed(scene.ego, scene.vehicle)
    keys = scene.vehicle.model_dump(exclude={"model", "reaction_time", *SINGLE_TRACK_KEYS})
    start = Ego(x=ego.x, y=ego.y, yaw=ego.yaw + ego.slip, speed=max(ego.speed, _SLOWEST))
    changes = {"vehicle": Vehicle(**keys), "ego": start, "speed_plan": None}
    return prepare(scene.model_copy(update=changes | {"horizon": float(TIMES[-1])}))


def _pace(scene: Scene, settings: Settings) -> Pace:
    vehicle, shield = scene.vehicle, settings.shield
    brake = max(min(vehicle.max_brake, vehicle.grip or math.inf), 1e-6)
    delay = vehicle.reaction_time
    if vehicle.model == "single_track":  # Brakes that build up evenly lose half of that time.
        delay += brake / vehicle.max_jerk / 2
    return Pace(
        length=2 * vehicle.radius if vehicle.radius else vehicle.length,
        speed=max(scene.ego.speed, 0.0),
        max_brake=brake,
        max_accel=vehicle.max_accel,
        delay=delay,
        response_time=shield.response_time,
        gap=shield.gap,
        others_brake=scene.others.max_brake if scene.others else 0.0,
    )
