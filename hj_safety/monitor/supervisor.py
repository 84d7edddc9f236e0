"""Decides the action at each instant of a drive, and the trajectory that goes with it.

1. Ask about the predicted future, as the car means to drive it. Little time left means a warning.
2. If an escape is due, ask again: without what is unconfirmed, and with others doing what they
   easily can. Only if it is still due then does the escape begin.
3. During an escape, ask for the one to hand over, against the predicted future and with the margin.

With the default settings, the first question is the only one.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hj_safety.escape.steady import course_of
from hj_safety.io.text.encoding import printable
from hj_safety.model.result import Result, Verdict
from hj_safety.model.roads import PolygonRoad
from hj_safety.model.scene import Scene
from hj_safety.model.start import STANDSTILL
from hj_safety.model.world import ego_frame
from hj_safety.monitor import restraint
from hj_safety.monitor.action import Action, Policy
from hj_safety.monitor.intent import lane_line, run_on, speed_plan
from hj_safety.monitor.observer import Observer, Outlook
from hj_safety.monitor.off_the_road import WayBack
from hj_safety.monitor.prediction.ageing import aged
from hj_safety.monitor.route import Route
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.slivers import without_slivers
from hj_safety.monitor.slope import on_slope
from hj_safety.monitor.steered_course import steered_arc, steered_course
from hj_safety.monitor.tracking.cut_off import CutOffs
from hj_safety.monitor.urgency import crawl_of
from hj_safety.monitor.weighing import Weighing, thresholds_of
from hj_safety.online.checker import Checker
from hj_safety.online.decision import Decision, Earlier, Manoeuvres, Options

_STEADY_FOR = 0.15  # s for which a warning must have been called for before it is given
_FLICKER = 0.15  # s without that call, after which it begins anew
_ROLLING_BACK = 0.5  # of a crawl, up to which a car that moves backwards is starting on a hill
_ROUTE_HOLDS = 10.0  # s after an escape, for which the car may be far from its route


@dataclass(frozen=True, eq=False)
class Status:
    """What to do, and why.

    `cause` is the id of the obstacle that the action is for, or its index if it has none. It is
    "road" for the road's edge, "input" for `stop` or a scene that is too much work, and None if
    there is no action.
    `scene` is the one that `result` is about, or None if the input was refused.
    """

    action: Action
    result: Result
    cause: str | None = None
    scene: Scene | None = None
    unconfirmed: frozenset[int] = frozenset()  # indices of its obstacles that may start no takeover


def refusal(cause: object) -> Status:
    return Status(Action.STOP, Result(verdict=Verdict.UNKNOWN, reason=printable(cause)), "input")


class Instant(NamedTuple):
    """All that is known at one time of a drive."""

    t: float  # s
    scene: Scene  # with the car, the road and the outlook's obstacles
    outlook: Outlook
    route: Route | None = None
    accel: float = 0.0  # m/s², whatever the vehicle's model
    pitch: float = 0.0  # rad, positive nose down
    jump: float = 0.0  # m by which the pose has just jumped, if that is more than noise


class _Asked(NamedTuple):
    t: float
    scene: Scene
    decision: Decision


class Supervisor:
    """Give it the instants of one drive, in one frame and in their order."""

    def __init__(self, checker: Checker, observer: Observer) -> None:
        self._checker, self._observer = checker, observer
        self.forget()

    def forget(self) -> None:
        """For a new drive, or another frame."""
        self._policy, self._cut_offs = Policy(), CutOffs()
        self._way_back = WayBack()
        self._predicted: _Asked | None = None
        self._handed_over: _Asked | None = None
        self._cause: str | None = None
        self._run_on: tuple[Route, object, tuple] | None = None
        self._route_holds_until = -math.inf
        self._warning_since = self._warning_last_at = -math.inf
        self._mended: tuple[tuple, PolygonRoad] | None = None
        self._spent_ms = 0.0

    def route_holds(self, t: float) -> bool:
        """Whether an escape may have taken the car far from a route that it still means."""
        return t < self._route_holds_until

    def judge(self, instant: Instant, settings: Settings, age: float = 0.0) -> Status:
        """The action is for the time `age` seconds after the instant."""
        ego, vehicle = instant.scene.ego, instant.scene.vehicle
        if not STANDSTILL < -ego.speed <= _ROLLING_BACK * crawl_of(vehicle):
            return self._judge(instant, settings, age)
        # To brake it would only begin the same hill start again.
        standing = ego.model_copy(update={"speed": 0.0, "yaw_rate": 0.0})
        scene = instant.scene.model_copy(update={"ego": standing})
        status = self._judge(instant._replace(scene=scene), settings, age)
        reason = f"The car rolls back at {-ego.speed:.2f} m/s. If it stood: {status.result.reason}"
        return replace(status, result=undecided(status.result, reason))

    def _judge(self, instant: Instant, settings: Settings, age: float) -> Status:
        t = instant.t
        if self._predicted is not None and t < self._predicted.t:
            self.forget()
        self._policy.thresholds = thresholds_of(settings)
        self._spent_ms = 0.0

        scene, question, predicted = self._first_question(instant, settings)
        if not len(predicted.result.trajectory):
            return Status(Action.STOP, predicted.result, "input", question)
        was_escaping = self._policy.escaping
        weighing = Weighing(
            self._figures, instant.outlook, instant.route, settings, age, instant.accel
        )
        wanted, cause = weighing.weigh(question, predicted, was_escaping)
        if wanted is Action.WARN and self._is_a_flicker(t, settings):
            wanted = Action.NONE
        if wanted is Action.ESCAPE and not was_escaping and instant.jump:
            return refusal(
                f"odometry: the pose has jumped by {instant.jump:.1f} m, which no car can do"
            )
        action = self._policy.update(wanted, t + age)
        if action is Action.NONE:
            self._cause = None
        elif wanted is Action.ESCAPE or (wanted is Action.WARN and not was_escaping):
            self._cause = "input" if predicted.is_over_budget else name_of(question, cause)

        if action is Action.ESCAPE:
            self._route_holds_until = t + _ROUTE_HOLDS
            self._cut_offs.note_escape(t, scene, instant.outlook.known)
            question, predicted = self._escape(t, scene, question, predicted, instant, settings)
        else:
            self._handed_over = None
        result = predicted.result
        reason = _in_words(action, self._cause, result.reason)
        spent = self._spent_ms or result.compute_ms
        result = replace(result, reason=reason, compute_ms=spent)
        return Status(action, result, self._cause, question, instant.outlook.unconfirmed)

    def _first_question(
        self, instant: Instant, settings: Settings
    ) -> tuple[Scene, Scene, Decision]:
        """The scene, the question that the action is decided by, and its answer.

        A course that is only read from the steering is no reason to fear the road's edge.
        """

        def asked(scene: Scene) -> tuple[Scene, Scene, Decision]:
            question = self._question(scene, instant, settings)
            return scene, question, self._predict(instant.t, question, instant, settings)

        scene = self._way_back.allowed(self._scene_of(instant, settings))
        if settings.follow_intent and not self._policy.escaping:
            if instant.route or scene.road:
                line = instant.route.stations if instant.route else lane_line(scene)
                course = steered_course(scene, line, bool(instant.route))
            else:
                course = steered_arc(scene)
            if course:
                steered = asked(scene.model_copy(update={"route": course}))
                if steered[2].cause != len(scene.obstacles):
                    return steered
        return asked(scene)

    def _is_a_flicker(self, t: float, settings: Settings) -> bool:
        """Whether a warning has been called for too briefly to give it."""
        if not settings.tracker.confirm:
            return False
        if t - self._warning_last_at > _FLICKER:
            self._warning_since = t
        self._warning_last_at = t
        return self._policy.action is Action.NONE and t - self._warning_since < _STEADY_FOR

    def _figures(self, scene: Scene) -> Decision:
        return self._ask(scene.model_copy(update={"others": None}), Options(any_escape=True))

    def _scene_of(self, instant: Instant, settings: Settings) -> Scene:
        """With the route, the slope, and the marks of those who were cut off."""
        scene, route = instant.scene, instant.route
        changes: dict[str, object] = {}
        if route is not None:
            changes["route"] = self._line_of(route, scene) if settings.follow_intent else route.line
        if scene.verge and isinstance(scene.road, PolygonRoad):
            changes["road"] = self._without_slivers(scene.road, scene.verge)
        if settings.use_slope:
            changes["vehicle"] = on_slope(scene.vehicle, instant.pitch)
        return self._cut_offs.marked(
            instant.t, scene.model_copy(update=changes), instant.outlook.known
        )

    def _without_slivers(self, road: PolygonRoad, verge: float) -> PolygonRoad:
        key = road.outline, road.holes, road.lanes, verge
        if self._mended is None or self._mended[0] != key:
            lanes = self._observer.lanes.of(road)
            self._mended = key, without_slivers(road, lanes, verge) if lanes else road
        mended = self._mended[1]
        return road.model_copy(update={"outline": mended.outline, "holes": mended.holes})

    def _line_of(self, route: Route, scene: Scene) -> tuple:
        known = self._run_on
        if known is None or known[0] is not route or known[1] != scene.road:
            line = run_on(scene, route, self._observer.lanes.of(scene.road))
            known = self._run_on = route, scene.road, line
        return known[2]

    def _question(self, scene: Scene, instant: Instant, settings: Settings) -> Scene:
        """The scene that the action is decided by."""
        changes: dict[str, object] = {}
        if settings.weigh_others:
            changes["safety_margin"] = 0.0
        # During an escape the braking is the escape's own, and the planner's speeds are not driven.
        if settings.follow_intent and not self._policy.escaping:
            threshold = self._policy.thresholds.escape
            changes["speed_plan"] = speed_plan(scene, instant.accel, instant.route, threshold)
        return scene.model_copy(update=changes) if changes else scene

    def _predict(self, t: float, question: Scene, instant: Instant, settings: Settings) -> Decision:
        last = self._predicted
        if last is not None and last.t == t and last.scene == question:
            return last.decision
        if _shapes_its_escapes(settings):
            decision = self._ask(question, Options(any_escape=True))
        else:
            decision = self._ask(question, Options(earlier=_carried(last, t, question)))
        decision = self._true_on_a_slope(question, decision, instant)
        self._predicted = _Asked(t, question, decision)
        return decision

    def _escape(
        self,
        t: float,
        scene: Scene,
        question: Scene,
        predicted: Decision,
        instant: Instant,
        settings: Settings,
    ) -> tuple[Scene, Decision]:
        """The decision whose trajectory is handed over, and the scene that it is about."""
        manoeuvres = settings.manoeuvres
        if settings.weigh_others and scene.ego.speed <= crawl_of(scene.vehicle):
            manoeuvres = Manoeuvres.BRAKE_ONLY  # A car that has all but stopped is not sent off.
        earlier = self._handed_over

        def ask(it: Scene) -> Decision:
            options = Options(earlier=_carried(earlier, t, it), manoeuvres=manoeuvres)
            return self._ask(it, options)

        if not _shapes_its_escapes(settings):
            scene, decision = question, predicted
            earlier = _Asked(t, scene, decision)
        elif settings.weigh_others:
            scene, decision = restraint.with_margin_if_free(ask, scene)
        else:
            decision = ask(scene)
        if instant.outlook.newcomers and restraint.is_escape(decision):
            # They raise no alarm, or every parked car would as it comes into view.
            newcomers = tuple(aged(it, instant.outlook.age) for it in instant.outlook.newcomers)
            both = scene.model_copy(update={"obstacles": scene.obstacles + newcomers})
            if restraint.is_escape(hedged := ask(both)):
                scene, decision = both, hedged
        if manoeuvres is Manoeuvres.BRAKE_FIRST:
            lanes = self._observer.lanes.of(scene.road)
            decision = restraint.clear_of_oncoming_lanes(ask, scene, decision, lanes)
        decision = self._true_on_a_slope(scene, decision, instant)
        self._handed_over = _Asked(t, scene, decision)
        if not _shapes_its_escapes(settings):
            self._predicted = self._handed_over
        return scene, decision

    def _true_on_a_slope(self, scene: Scene, decision: Decision, instant: Instant) -> Decision:
        """`unavoidable` must hold for all that the car could do, not only for what is sure."""
        level = instant.scene.vehicle
        if decision.result.verdict is not Verdict.UNAVOIDABLE or scene.vehicle is level:
            return decision
        at_best = scene.model_copy(update={"vehicle": on_slope(level, instant.pitch, at_best=True)})
        if self._ask(at_best, Options(any_escape=True)).result.verdict is Verdict.UNAVOIDABLE:
            return decision
        reason = f"With the limits that are sure on this slope: {decision.result.reason}"
        return decision._replace(result=undecided(decision.result, reason))

    def _ask(self, scene: Scene, options: Options) -> Decision:
        decision = self._checker._decide(scene, options)
        self._spent_ms += decision.result.compute_ms
        return decision


def undecided(result: Result, reason: str) -> Result:
    """With its trajectory, and none of the claims of a verdict."""
    claims: dict[str, Any] = dict.fromkeys(("clearance", "time_to_react", "time_to_brake"))
    return replace(result, verdict=Verdict.UNKNOWN, reason=reason, **claims)


def _shapes_its_escapes(settings: Settings) -> bool:
    """Whether the escape that is handed over comes from a question of its own."""
    return settings.weigh_others or settings.manoeuvres is not Manoeuvres.ANY


def _carried(asked: _Asked | None, t: float, scene: Scene) -> Earlier | None:
    course = asked and course_of(asked.decision.result, ego_frame(scene), t - asked.t)
    return Earlier(*course, asked.decision.swerves) if asked and course else None


def name_of(scene: Scene, owner: int) -> str:
    if not 0 <= owner < len(scene.obstacles):
        return "road"
    name = scene.obstacles[owner].id
    return str(owner if name is None else name)


def _in_words(action: Action, cause: str | None, reason: str) -> str:
    """A result names what threatens now. An action may be for what threatened a moment ago."""
    subject = "the road's edge" if cause == "road" else f"obstacle {cause}"
    if action is Action.NONE or cause in (None, "input") or subject in reason:
        return reason
    return f"{'Escaping from' if action is Action.ESCAPE else 'Warning of'} {subject}. {reason}"
