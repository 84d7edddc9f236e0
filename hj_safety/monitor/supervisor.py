"""One step of the monitor, from an instant to its status. docs/monitor.md follows the same order.

1. Set the scene (`instant.py`), and ask about the expected futures, as the car means to drive.
2. Decide what that calls for (`policy.py`), and steady it over time (`action.py`).
3. During an escape, choose the trajectory to hand over (`restraint.py`).

With the default settings, the first question is the only one.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hj_safety.control.late_car import crawl_of
from hj_safety.escape.steady import course_of
from hj_safety.io.maps import is_among_walls
from hj_safety.io.text.encoding import printable
from hj_safety.model.owners import Fixed, fixed_of
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.model.start import STANDSTILL
from hj_safety.model.world import ego_frame
from hj_safety.monitor.action import Action, Latch
from hj_safety.monitor.instant import Instant, Stage
from hj_safety.monitor.intent import lane_line, speed_plan
from hj_safety.monitor.policy import Policy, thresholds_of
from hj_safety.monitor.prediction.lanes import LaneIndexes
from hj_safety.monitor.questions import Questions
from hj_safety.monitor.restraint import Answered, gentlest_escape
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.slope import on_slope
from hj_safety.monitor.steered_course import present_arc, steered_arc, steered_course
from hj_safety.online.checker import Checker
from hj_safety.online.decision import Decision, Earlier, Manoeuvres, Options

_ROLLING_BACK = 0.5  # of a crawl, up to which a car that moves backwards is starting on a hill


@dataclass(frozen=True, eq=False)
class Status:
    """What to do, and why.

    `cause` is the id of the obstacle that the action is for, or its index if it has none. It is
    "road" for the road's edge, "scan" for what the scan hits, "unseen" for ground that it has not
    seen, "input" for `stop` or a scene that is too much work, and None if there is no action.
    `scene` is the one that `result` is about, or None if the input was refused.
    """

    action: Action
    result: Result
    cause: str | None = None
    scene: Scene | None = None
    unconfirmed: frozenset[int] = frozenset()  # indices of its obstacles that may start no takeover


def refusal(cause: object) -> Status:
    return Status(Action.STOP, Result(verdict=Verdict.UNKNOWN, reason=printable(cause)), "input")


class _Asked(NamedTuple):
    t: float
    scene: Scene
    decision: Decision


class Supervisor:
    """Give it the instants of one drive, in one frame and in their order."""

    def __init__(self, checker: Checker, lanes: LaneIndexes) -> None:
        self._checker, self._lanes = checker, lanes
        self.forget()

    def forget(self) -> None:
        """For a new drive, or another frame."""
        self._latch, self._stage = Latch(), Stage(self._lanes)
        self._expected: _Asked | None = None
        self._handed_over: _Asked | None = None
        self._cause: str | None = None
        self._threats: set[int] = set()  # the serials of the tracks that an escape is for

    def route_holds(self, t: float) -> bool:
        """Whether an escape may have taken the car far from a route that it still means."""
        return self._stage.route_holds(t)

    def judge(self, instant: Instant, settings: Settings, age: float = 0.0) -> Status:
        """The action is for the time `age` seconds after the instant."""
        ego, vehicle = instant.scene.ego, instant.scene.vehicle
        allowed = settings.shield.reverse_speed
        if not STANDSTILL < -ego.speed <= allowed + _ROLLING_BACK * crawl_of(vehicle):
            return self._judge(instant, settings, age)
        # No verdict covers a car that moves backwards. But to stop it would only begin the same
        # hill start again, or end a reversing that the guard tests by itself.
        standing = ego.model_copy(update={"speed": 0.0, "yaw_rate": 0.0})
        scene = instant.scene.model_copy(update={"ego": standing})
        status = self._judge(instant._replace(scene=scene), settings, age)
        motion = f"The car {'reverses' if allowed else 'rolls back'} at {-ego.speed:.2f} m/s."
        reason = f"{motion} If it stood: {status.result.reason}"
        if allowed and status.action is Action.ESCAPE:  # That escape would begin from rest.
            status = replace(status, action=Action.WARN)
        return replace(status, result=undecided(status.result, reason))

    def _judge(self, instant: Instant, settings: Settings, age: float) -> Status:
        if self._expected is not None and instant.t < self._expected.t:
            self.forget()
        self._latch.thresholds, was_escaping = thresholds_of(settings), self._latch.escaping
        questions = Questions(self._checker)
        scene, first = self._first_question(questions, instant, settings)
        if not len(first.decision.result.trajectory):
            return Status(Action.STOP, first.decision.result, "input", first.scene)

        wanted, cause = Policy(questions, instant, settings, age).call(*first, was_escaping)
        if wanted is Action.ESCAPE and not was_escaping and instant.jump:
            jumped = f"the pose has jumped by {instant.jump:.1f} m, which no car can do"
            return refusal(f"odometry: {jumped}")
        action = self._latch.update(wanted, instant.t + age, settings.tracker.confirm)
        if action is Action.NONE:
            self._cause = None
        elif wanted is action and not (was_escaping and cause in instant.outlook.unconfirmed):
            self._cause = "input" if first.decision.is_over_budget else name_of(first.scene, cause)

        answer = first
        if action is Action.ESCAPE:
            self._stage.note_escape(instant, scene)
            self._threats = self._threats if was_escaping else set()
            if 0 <= cause < len(instant.outlook.tracks):
                self._threats.add(instant.outlook.tracks[cause].serial)
            answer = self._escape(questions, instant, scene, first, settings)
        self._handed_over = _Asked(instant.t, *answer) if action is Action.ESCAPE else None
        result = _true_on_a_slope(questions, answer, instant)
        reason = _in_words(action, self._cause, result.reason)
        if any(it.is_hidden and it.detection.name == self._cause for it in instant.outlook.tracks):
            reason += " It was lost in the blind zone, and stays until it is seen or cleared."
        result = replace(result, reason=reason, compute_ms=questions.spent_ms or result.compute_ms)
        return Status(action, result, self._cause, answer.scene, instant.outlook.unconfirmed)

    def _first_question(
        self, questions: Questions, instant: Instant, settings: Settings
    ) -> tuple[Scene, Answered]:
        """The scene, and the question about its expected futures with the answer.

        A course that is only read from the steering is no reason to fear the road's edge.
        """
        scene = self._stage.scene_of(instant, settings)
        # During an escape, the steering and the braking are the escape's own.
        has_intent = settings.follow_intent and not self._latch.escaping
        changes: dict[str, object] = {"safety_margin": 0.0} if settings.weigh_others else {}
        if has_intent:
            threshold = self._latch.thresholds.escape
            changes["speed_plan"] = speed_plan(scene, instant.accel, instant.route, threshold)

        def asked(scene: Scene) -> tuple[Scene, Answered]:
            question = scene.model_copy(update=changes)
            return scene, Answered(question, self._answer(questions, instant.t, question, settings))

        if scene.route is None and is_among_walls(scene):
            return asked(scene.model_copy(update={"route": present_arc(scene)}))
        if has_intent and (course := _steered(scene, instant)):
            steered = asked(scene.model_copy(update={"route": course}))
            if steered[1].decision.cause != len(scene.obstacles):
                return steered
        return asked(scene)

    def _answer(self, questions: Questions, t: float, scene: Scene, settings: Settings) -> Decision:
        last = self._expected
        if last is not None and last.t == t and last.scene == scene:
            return last.decision
        if _shapes_its_escapes(settings):
            decision = questions.insist(scene, Options(any_escape=True))
        else:
            # Among walls one is always in the way, so an escape is kept only once it is driven.
            is_kept = self._latch.escaping or not is_among_walls(scene)
            earlier = _carried(last, t, scene) if is_kept else None
            decision = questions.insist(scene, Options(earlier=earlier))
        self._expected = _Asked(t, scene, decision)
        return decision

    def _escape(
        self,
        questions: Questions,
        instant: Instant,
        scene: Scene,
        first: Answered,
        settings: Settings,
    ) -> Answered:
        """The decision whose trajectory is handed over, and the scene that it is about."""
        if not _shapes_its_escapes(settings):
            return first
        manoeuvres = settings.manoeuvres
        if settings.weigh_others and scene.ego.speed <= crawl_of(scene.vehicle):
            manoeuvres = Manoeuvres.BRAKE_ONLY  # A car that has all but stopped is not sent off.
        options = Options(
            earlier=_carried(self._handed_over, instant.t, scene), manoeuvres=manoeuvres
        )
        lanes = self._lanes.of(scene.road) if manoeuvres is Manoeuvres.BRAKE_FIRST else None
        threats = {
            k: it for k, it in enumerate(instant.outlook.tracks) if it.serial in self._threats
        }
        escape = gentlest_escape(
            lambda it: questions.ask(it, options), scene, first, threats, lanes
        )
        if escape is not None and escape.is_escape:
            return escape
        swerves_unduly = first.decision.swerves and manoeuvres is Manoeuvres.BRAKE_ONLY
        if first.is_escape and not swerves_unduly:
            return first
        return escape or Answered(scene, questions.insist(scene, options._replace(budget=0.0)))


def _steered(scene: Scene, instant: Instant) -> tuple[tuple[float, float], ...] | None:
    if instant.route:
        return steered_course(scene, instant.route.stations, True)
    return steered_course(scene, lane_line(scene), False) if scene.road else steered_arc(scene)


def _true_on_a_slope(questions: Questions, answer: Answered, instant: Instant) -> Result:
    """`unavoidable` must hold for all that the car could do, not only for what is sure."""
    level, result = instant.scene.vehicle, answer.decision.result
    if result.verdict is not Verdict.UNAVOIDABLE or answer.scene.vehicle is level:
        return result
    vehicle = on_slope(level, instant.pitch, at_best=True)
    at_best = questions.figures(answer.scene.model_copy(update={"vehicle": vehicle}))
    if at_best is not None and at_best.result.verdict is Verdict.UNAVOIDABLE:
        return result
    return undecided(result, f"With the limits that are sure on this slope: {result.reason}")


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
    if (fixed := fixed_of(scene, owner)) is not None:
        return fixed.cause
    name = scene.obstacles[owner].id
    return str(owner if name is None else name)


def _in_words(action: Action, cause: str | None, reason: str) -> str:
    """A result names what threatens now. An action may be for what threatened a moment ago."""
    subject = next((it.label for it in Fixed if it.cause == cause), f"obstacle {cause}")
    if action is Action.NONE or cause in (None, "input") or subject in reason:
        return reason
    return f"{'Escaping from' if action is Action.ESCAPE else 'Warning of'} {subject}. {reason}"
