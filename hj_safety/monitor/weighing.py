"""Second opinions on an alarm: would it stand if others did their part, and all were confirmed?"""

import cmath
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hj_safety.model.bodies import obstacle_poses
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.scene import Scene
from hj_safety.monitor.action import Action, Thresholds
from hj_safety.monitor.observer import Outlook
from hj_safety.monitor.prediction.giving_way import with_others_giving_way
from hj_safety.monitor.route import Route
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.urgency import called_for, crawl_of
from hj_safety.online.decision import Decision, Manoeuvres

_NUDGE = 0.25  # m sideways. To miss something by so little steering is no swerve.
_FIRM_BRAKING = 2.0  # m/s²; more than a driver uses only to adjust the speed


class Call(NamedTuple):
    action: Action
    cause: int  # its index among the question's obstacles, or their number for the road


def thresholds_of(settings: Settings) -> Thresholds:
    """The next status must still be in time."""
    return settings.action._replace(escape=max(settings.action.escape, 1 / settings.rate))


class Weighing(NamedTuple):
    """Of one instant. The action is for the time `age` seconds after it."""

    ask: Callable[[Scene], Decision]
    outlook: Outlook
    route: Route | None
    settings: Settings
    age: float
    accel: float  # m/s², of the car

    def weigh(self, question: Scene, predicted: Decision, is_escaping: bool) -> Call:
        """`predicted` is the decision about the question, whose obstacles are the outlook's."""
        call = Call(self._called_for(question, predicted), predicted.cause)
        if is_escaping or call.action is Action.NONE:
            return call
        # A driver can do nothing about a vehicle behind, so it is no warning while it can give way.
        from_behind = self.settings.weigh_others and _is_behind(question, call.cause)
        if call.action is Action.WARN and not from_behind:
            return call

        second = self._second_opinion(question, predicted)
        if second.action is Action.ESCAPE or from_behind:
            return second
        return Call(Action.WARN, call.cause)

    def _second_opinion(self, question: Scene, predicted: Decision) -> Call:
        obstacles = question.obstacles
        if self.settings.weigh_others:
            obstacles = with_others_giving_way(question, self.outlook.able_to_give_way()).obstacles
        kept = [it for it in range(len(obstacles)) if it not in self.outlook.unconfirmed]
        kinder = question.model_copy(update={"obstacles": obstacles})
        known = predicted if obstacles == question.obstacles else None
        call, decision = self._call_among(kinder, kept, known)
        if call.action is Action.ESCAPE and self._leaves_it_to_the_driver(kinder, call, decision):
            ahead = [it for it in kept if not _is_behind(kinder, it)]
            other, _ = self._call_among(kinder, ahead)
            return other if other.action is Action.ESCAPE else Call(Action.WARN, call.cause)
        return call

    def _call_among(
        self, scene: Scene, kept: list[int], known: Decision | None = None
    ) -> tuple[Call, Decision]:
        """With only the obstacles of these indices. `known` is about the scene with all of them."""
        count = len(scene.obstacles)
        scene = scene.model_copy(update={"obstacles": tuple(scene.obstacles[it] for it in kept)})
        decision = known if known is not None and len(kept) == count else self.ask(scene)
        action = self._called_for(scene, decision)
        if action is Action.ESCAPE and self._a_nudge_will_do(scene, decision):
            action = Action.WARN
        is_obstacle = 0 <= decision.cause < len(kept)
        return Call(action, kept[decision.cause] if is_obstacle else count), decision

    def _leaves_it_to_the_driver(self, scene: Scene, call: Call, decision: Decision) -> bool:
        """Whether the threat is from behind, braking does not help, and a takeover would do harm.

        A crawling car's only escape is to stop, which would hold it in the way.
        A driver who brakes firmly may see what perception does not, and is not made to drive on.
        """
        would_do_harm = scene.ego.speed <= crawl_of(scene.vehicle) or self.accel <= -_FIRM_BRAKING
        braking_fails = decision.result.time_to_brake is None
        is_from_behind = self.settings.weigh_others and _is_behind(scene, call.cause)
        return is_from_behind and braking_fails and would_do_harm

    def _a_nudge_will_do(self, scene: Scene, decision: Decision) -> bool:
        """Whether only the last chance to brake is due, for what the car would merely graze."""
        if self.settings.manoeuvres is not Manoeuvres.BRAKE_FIRST or not self.settings.weigh_others:
            return False
        if self._called_for(scene, decision, Manoeuvres.ANY) is Action.ESCAPE:
            return False
        vehicle = scene.vehicle
        nudge = min(_NUDGE, vehicle.width / 7)
        narrower = vehicle.model_copy(update={"width": vehicle.width - 2 * nudge})
        slim = scene.model_copy(update={"vehicle": narrower})
        return self._called_for(slim, self.ask(slim)) is not Action.ESCAPE

    def _called_for(
        self, scene: Scene, decision: Decision, manoeuvres: Manoeuvres | None = None
    ) -> Action:
        if self.settings.follow_intent and _is_past_the_route(scene, decision, self.route):
            return Action.NONE
        return called_for(
            scene,
            decision.result,
            thresholds_of(self.settings),
            age=max(self.age, 0.0),
            is_patient=self.settings.weigh_others,
            manoeuvres=manoeuvres or self.settings.manoeuvres,
        )


def _is_behind(scene: Scene, owner: int) -> bool:
    if not 0 <= owner < len(scene.obstacles):
        return False
    apart = _place_of(scene.obstacles[owner]) - complex(scene.ego.x, scene.ego.y)
    return (apart * cmath.rect(1.0, -scene.ego.yaw)).real < 0


def _place_of(obstacle: Obstacle) -> complex:
    x, y, _ = obstacle_poses(obstacle, np.zeros(1))[0]
    return complex(x, y)


def _is_past_the_route(scene: Scene, decision: Decision, route: Route | None) -> bool:
    """Whether the threat is the road's edge, where the route has ended and is only guessed."""
    contact = decision.result.time_to_collision
    if route is None or decision.cause != len(scene.obstacles) or not contact:
        return False
    plan = scene.speed_plan or ((0.0, scene.ego.speed),)
    times = np.linspace(0.0, contact, 20)
    driven = float(np.interp(times, *np.transpose(plan)).mean()) * contact
    nose = scene.vehicle.radius or scene.vehicle.length / 2
    remaining = route.runs[-1] - route.locate(scene.ego).run
    return bool(driven > remaining > -nose)
