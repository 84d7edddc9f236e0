"""The commands after which the car still has its worst-case margin, by the game's tables.

A command is held for the response time, and the game begins from there. The limits always admit
the steering that turns the car along its lane, so they hold a driver back and never start a swerve.
"""

import math
from collections.abc import Callable

from hj_safety.control.guidance import Limits
from hj_safety.control.steering import curvature_for, most_steer, steer_for
from hj_safety.escape.held_commands import Against, HeldCommands, held_commands
from hj_safety.model.roads import CurveRoad, StraightRoad, WideningRoad
from hj_safety.model.scene import Others, Scene
from hj_safety.model.vehicle import Vehicle
from hj_safety.tables.game.lookup import Games

_SLOWEST = 1.0  # m/s, below which the game has no plan that steers
_HALVINGS = 5
_WORTH_BRAKING = 0.1  # m of margin


def game_limits(
    scene: Scene, games: Games, response_time: float, margin: float, most_accel: float
) -> Limits:
    """None are set where the game does not cover the scene."""
    vehicle, speed = scene.vehicle, scene.ego.speed
    changes: dict[str, object] = {"others": scene.others or Others(), "speed_plan": None}
    if isinstance(scene.road, StraightRoad | WideningRoad | CurveRoad):
        changes["route"] = None  # A route that changes lane would hide the neighbours' side.
    game = held_commands(scene.model_copy(update=changes), games, response_time)
    if game is None or speed < _SLOWEST:
        return Limits(most_accel)

    most = speed * curvature_for(vehicle, most_steer(vehicle, speed))
    straightening = min(max(game.straightening, -most), most)
    most_accel = min(most_accel, _most_accel(game, vehicle, straightening, margin))

    # A game that is lost says nothing of how to steer, so those whom it is lost to are left out.
    coasting = min(most_accel, 0.0)
    for against in Against:
        if (at_best := game.margin(coasting, straightening, against)) > 0:
            break
    if math.isnan(at_best):
        return Limits(most_accel)

    def steer_towards(end: float) -> float:
        def keeps(yaw_rate: float) -> bool:
            return game.margin(coasting, yaw_rate, against) >= min(margin, at_best)

        if keeps(end):
            return math.copysign(math.inf, end)
        return steer_for(vehicle, _edge(keeps, straightening, end) / speed)

    return Limits(most_accel, steer_towards(-most), steer_towards(most))


def _most_accel(game: HeldCommands, vehicle: Vehicle, yaw_rate: float, margin: float) -> float:
    def margin_after(accel: float) -> float:
        return game.margin(accel, yaw_rate, Against.LANE_KEEPERS)

    if not (at_full_throttle := margin_after(vehicle.max_accel)) < margin:
        return math.inf
    braking = -min(vehicle.max_brake, vehicle.grip or math.inf)
    goal = min(margin_after(braking) - _WORTH_BRAKING, margin)
    if not goal > max(at_full_throttle, 0.0):
        return math.inf
    return _edge(lambda it: margin_after(it) >= goal, braking, vehicle.max_accel)


def _edge(keeps: Callable[[float], bool], good: float, bad: float) -> float:
    """The value that is nearest to `bad` and still good, by bisection."""
    for _ in range(_HALVINGS):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if keeps(middle) else (good, middle)
    return good
