"""Whether to warn or to take over: three questions, and one table from their answers.

Each answer is what `urgency.py` makes of a result: none, warn or escape. A question is asked only
if the table needs it, and one that the budget does not cover gets the answer before it.

| Expected futures | Cooperative futures | Those, with a nudge | Action |
|------------------|---------------------|---------------------|--------|
| none             |                     |                     | none   |
| warn             |                     |                     | warn   |
| escape           | none or warn        |                     | warn   |
| escape           | escape              | none or warn        | warn   |
| escape           | escape              | escape              | escape |

A driver need not heed someone wholly behind, or an unlikely path. If the first answer is `warn` or
`escape` about someone who is wholly behind or has such a path, the second takes its place.
"""

from typing import NamedTuple

import numpy as np

from hj_safety.control.late_car import crawl_of
from hj_safety.escape.fallback import braking_in_the_lane
from hj_safety.io.maps import localised
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.owners import fixed_of
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import half_length_of
from hj_safety.monitor.action import Action, Thresholds
from hj_safety.monitor.instant import Instant
from hj_safety.monitor.prediction.cooperative import cooperative, has_unlikely_paths, meetings_with
from hj_safety.monitor.questions import Questions
from hj_safety.monitor.route import Route
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.urgency import called_for
from hj_safety.online.decision import Decision, Manoeuvres
from hj_safety.verify.problem import prepare

_NUDGE = 0.25  # m sideways. To miss something by so little steering is no swerve.
_NUDGE_SHARE = 1 / 7  # of its width, the same for a smaller car
_FIRM_BRAKING = 2.0  # m/s²; more than a driver uses only to adjust the speed


class Call(NamedTuple):
    action: Action
    cause: int  # its owner in the first question, as in `model/owners.py`


def thresholds_of(settings: Settings) -> Thresholds:
    """The next status must still be in time."""
    return settings.action._replace(escape=max(settings.action.escape, 1 / settings.rate))


class Policy(NamedTuple):
    """Of one instant. The action is for the time `age` seconds after it."""

    questions: Questions
    instant: Instant
    settings: Settings
    age: float

    def call(self, scene: Scene, expected: Decision, is_escaping: bool) -> Call:
        """`expected` answers the first question, `scene`, whose obstacles are the outlook's.

        Only that one says when an escape may end.
        """
        first = Call(self._called_for(scene, expected), expected.cause)
        if is_escaping or first.action is Action.NONE:
            return first
        must_be_heeded = self._must_be_heeded(scene, first.cause)
        if first.action is Action.WARN and must_be_heeded:
            return first

        from_behind, kinder = self._cooperative(scene)
        second = self._among(scene, kinder, expected) or first
        if second.action is Action.ESCAPE:
            return second
        if must_be_heeded or first.cause in from_behind:
            return Call(Action.WARN, first.cause)
        return second

    def _must_be_heeded(self, scene: Scene, cause: int) -> bool:
        tracks = self.instant.outlook.tracks
        if not (self.settings.weigh_others and 0 <= cause < len(tracks)):
            return True
        track = tracks[cause]
        return not (track.is_wholly_behind(self.instant.t, scene) or has_unlikely_paths(track))

    def _cooperative(self, scene: Scene) -> tuple[set[int], dict[int, Obstacle]]:
        """Those that a takeover cannot help against, and by index the others that may start one."""
        tracks, futures, age = self.instant.outlook
        obstacles, from_behind = list(scene.obstacles), set[int]()
        if self.settings.weigh_others:
            obstacles = cooperative(scene, tracks, futures, age)
            from_behind = self._hitting_a_stop_from_behind(scene, obstacles)
        left_out = from_behind | self.instant.outlook.unconfirmed
        return from_behind, {k: it for k, it in enumerate(obstacles) if k not in left_out}

    def _hitting_a_stop_from_behind(self, scene: Scene, obstacles: list[Obstacle]) -> set[int]:
        """Who is wholly behind and hits a car that stops, if stopping is all that is left.

        A crawling car's only escape is to stop, which would hold it in the way.
        A driver who brakes firmly may see what perception does not, and is not made to drive on.
        """
        if scene.ego.speed > crawl_of(scene.vehicle) and self.instant.accel > -_FIRM_BRAKING:
            return set()
        t, tracks = self.instant.t, self.instant.outlook.tracks
        behind = [k for k, it in enumerate(tracks) if it.is_wholly_behind(t, scene)]
        stop = braking_in_the_lane(prepare(localised(scene).model_copy(update={"obstacles": ()})))
        met = meetings_with(scene, [obstacles[k] for k in behind], stop)
        return {k for k, it in zip(behind, met, strict=True) if it.at < np.inf}

    def _among(self, first: Scene, kinder: dict[int, Obstacle], expected: Decision) -> Call | None:
        """The second answer, and the third if that is needed."""
        scene = first.model_copy(update={"obstacles": tuple(kinder.values())})
        is_the_same = scene.obstacles == first.obstacles
        if (decision := expected if is_the_same else self.questions.figures(scene)) is None:
            return None
        action = self._called_for(scene, decision)
        if action is Action.ESCAPE and self._a_nudge_will_do(scene, decision):
            action = Action.WARN
        fixed = fixed_of(scene, decision.cause)
        return Call(
            action, list(kinder)[decision.cause] if fixed is None else fixed.owner_in(first)
        )

    def _a_nudge_will_do(self, scene: Scene, decision: Decision) -> bool:
        """Whether only the last chance to brake is due, for what the car would merely graze."""
        if self.settings.manoeuvres is not Manoeuvres.BRAKE_FIRST or not self.settings.weigh_others:
            return False
        if self._called_for(scene, decision, Manoeuvres.ANY) is Action.ESCAPE:
            return False
        width = scene.vehicle.width - 2 * min(_NUDGE, _NUDGE_SHARE * scene.vehicle.width)
        slim = scene.model_copy(
            update={"vehicle": scene.vehicle.model_copy(update={"width": width})}
        )
        nudged = self.questions.figures(slim)
        return nudged is not None and self._called_for(slim, nudged) is not Action.ESCAPE

    def _called_for(
        self, scene: Scene, decision: Decision, manoeuvres: Manoeuvres | None = None
    ) -> Action:
        if self.settings.follow_intent and _is_past_the_route(scene, decision, self.instant.route):
            return Action.NONE
        return called_for(
            scene,
            decision.result,
            thresholds_of(self.settings),
            age=max(self.age, 0.0),
            weighs_others=self.settings.weigh_others,
            manoeuvres=manoeuvres or self.settings.manoeuvres,
        )


def _is_past_the_route(scene: Scene, decision: Decision, route: Route | None) -> bool:
    """Whether the threat is the road's edge, where the route has ended and is only guessed."""
    contact = decision.result.time_to_collision
    if route is None or decision.cause != len(scene.obstacles) or not contact:
        return False
    plan = scene.speed_plan or ((0.0, scene.ego.speed),)
    times = np.linspace(0.0, contact, 20)
    driven = float(np.interp(times, *np.transpose(plan)).mean()) * contact
    remaining = route.runs[-1] - route.locate(scene.ego).run
    return bool(driven > remaining > -half_length_of(scene.vehicle))
