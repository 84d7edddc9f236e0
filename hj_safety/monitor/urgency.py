"""The action that one result calls for, whatever came before."""

import math

from hj_safety.control.late_car import crawl_of
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.model.start import STANDSTILL
from hj_safety.model.vehicle import Vehicle
from hj_safety.monitor.action import Action, Thresholds, seconds_to_react
from hj_safety.online.decision import Manoeuvres

# A collision that is predicted later than this calls for nothing yet, unless the car needs that
# long to be warned and to stop. It is the time that a change of lane takes, with a little in hand.
TRUSTED_FOR = 2.5  # s
_BRAKE_WARNING = 2 / 3  # of the time for which a warning comes before an escape
_STANDS_BEFORE = 0.5  # s by which a car with no escape should stand before it is hit


def called_for(
    scene: Scene,
    result: Result,
    thresholds: Thresholds,
    *,
    age: float,
    weighs_others: bool,
    manoeuvres: Manoeuvres,
) -> Action:
    """`age` seconds after the scene's instant.

    A monitor that `weighs_others` leaves a far collision the time to come to nothing, and only
    warns a car that stands. Any other escapes at once if the verdict is not `avoidable`.
    """
    to_react = seconds_to_react(result)
    if to_react == math.inf:
        return Action.NONE
    vehicle = scene.vehicle
    age += vehicle.dynamics.pedal_lag_left_out
    if to_react > (result.time_to_brake or 0.0) and manoeuvres is not Manoeuvres.BRAKE_ONLY:
        in_time_to_swerve = to_react - _steering_reserve(vehicle, weighs_others)
        to_react = max(in_time_to_swerve, result.time_to_brake or 0.0)
    if manoeuvres is Manoeuvres.BRAKE_ONLY and result.time_to_brake is None:
        to_react = 0.0
    if weighs_others:
        to_collision = result.time_to_collision
        to_collision = scene.horizon if to_collision is None else to_collision
        if scene.ego.speed <= STANDSTILL:
            return Action.WARN if to_collision - age <= thresholds.warn else Action.NONE
        to_stop = _time_to_stop(scene)
        if to_collision > max(TRUSTED_FOR, to_stop + thresholds.warn + thresholds.escape):
            return Action.NONE
        only_braking = manoeuvres is Manoeuvres.BRAKE_ONLY or scene.ego.speed <= crawl_of(
            scene.vehicle
        )
        if result.verdict is not Verdict.AVOIDABLE or (
            only_braking and result.time_to_brake is None
        ):
            to_react = max(to_collision - to_stop - _STANDS_BEFORE, 0.0)

    action = thresholds.action_for(to_react - age)
    if manoeuvres is Manoeuvres.ANY or result.time_to_brake is None or action is Action.ESCAPE:
        return action
    # The last chance to brake has its own, shorter warning: at speed it comes so long before a
    # swerve's that every ordinary overtaking would be warned of.
    to_brake = result.time_to_brake - age
    if thresholds.action_for(to_brake) is Action.ESCAPE:
        return Action.ESCAPE
    warn = thresholds.escape + _BRAKE_WARNING * (thresholds.warn - thresholds.escape)
    return Action.WARN if to_brake <= warn + 1e-6 else action


def _steering_reserve(vehicle: Vehicle, weighs_others: bool) -> float:
    """By how many seconds a swerve must begin before the last that is certified.

    That one is at the car's limits, and leaves late steering nothing to correct with.
    """
    delay = (
        vehicle.reaction_time * weighs_others
        if vehicle.steer_delay is None
        else vehicle.steer_delay
    )
    return (vehicle.steer_lag or 0.0) + delay / 2


def _time_to_stop(scene: Scene) -> float:
    vehicle = scene.vehicle
    braking = max(min(vehicle.max_brake, vehicle.grip or math.inf), 1e-6)
    return vehicle.reaction_time + (vehicle.pedal_lag or 0.0) + scene.ego.speed / braking
