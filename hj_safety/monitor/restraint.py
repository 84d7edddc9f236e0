"""The escape to hand over: the one that asks least of the car, and of the traffic around it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import dropwhile
from typing import NamedTuple

import numpy as np

from hj_safety.model.frame import Frame
from hj_safety.model.motion import YAW, X, Y
from hj_safety.model.obstacle import Obstacle, Uncertainty
from hj_safety.model.result import Verdict
from hj_safety.model.scene import MAX_OBSTACLES, Scene
from hj_safety.model.vehicle import half_length_of, half_width_of
from hj_safety.monitor.prediction.lanes import ONCOMING, SPACING, LaneIndex
from hj_safety.monitor.tracking.track import Track
from hj_safety.online.decision import Decision

Ask = Callable[[Scene], Decision | None]  # None once the budget has run out

_DEVIATIONS_CLEARED = 2.0  # of the filter, that an escape keeps clear of if it can
_DOUBT_GROWS_FOR = 1.0  # s; by then, later lists have corrected the escape
_CENTRE_LINE = 0.2  # m at each side of an oncoming lane that do not count as in it
_MOST_PIECES = 200


class Answered(NamedTuple):
    scene: Scene
    decision: Decision  # about just that scene

    @property
    def is_escape(self) -> bool:
        return self.decision.result.verdict is Verdict.AVOIDABLE

    @property
    def keeps_its_lane(self) -> bool:
        return self.is_escape and not self.decision.swerves


def gentlest_escape(
    ask: Ask,
    scene: Scene,
    first: Answered,
    threats: Mapping[int, Track],
    lanes: LaneIndex | None,
) -> Answered | None:
    """The first of these that is found, or else the least harm; None if the budget covers nothing.

    1. One that keeps its lane, and clear of the filter's doubt about the `threats` too.
    2. One that keeps its lane.
    3. With `lanes`, a swerve that keeps out of the oncoming ones.
    4. Any swerve.

    The last three are tried with the scene's safety margin, and then with that of the step's
    `first` question. Its answer says what is worth trying. `threats` are by their indices.
    """
    may_keep_its_lane = first.decision.result.time_to_brake is not None
    doubted = _with_doubt(scene, threats) if may_keep_its_lane else None
    if doubted and (decision := ask(doubted)) and Answered(doubted, decision).keeps_its_lane:
        return Answered(doubted, decision)

    margins = dict.fromkeys((scene.safety_margin, first.scene.safety_margin))
    scenes = [scene.model_copy(update={"safety_margin": it}) for it in margins]
    answers = []
    for it in scenes[-1:] if first.decision.result.verdict is Verdict.UNAVOIDABLE else scenes:
        if (decision := ask(it)) is not None:
            answers.append(answer := Answered(it, decision))
            if answer.keeps_its_lane:
                return answer
            if answer.is_escape and not may_keep_its_lane:
                break
    swerve = next((it for it in answers if it.is_escape), None)
    if swerve is None:
        return answers[-1] if answers else None
    if lanes is None or scene.road is None:
        return swerve
    return _clear_of_oncoming_lanes(ask, swerve, scenes, lanes) or swerve


def _with_doubt(scene: Scene, threats: Mapping[int, Track]) -> Scene | None:
    """None if that adds nothing. An uncertainty that was given stays."""
    obstacles, is_changed = list(scene.obstacles), False
    for index, track in threats.items():
        if track.place_doubt and obstacles[index].uncertainty is None:
            doubt = Uncertainty.model_construct(
                position=_DEVIATIONS_CLEARED * track.place_doubt,
                velocity=_DEVIATIONS_CLEARED * track.velocity_doubt,
                until=_DOUBT_GROWS_FOR,
            )
            obstacles[index] = obstacles[index].model_copy(update={"uncertainty": doubt})
            is_changed = True
    return scene.model_copy(update={"obstacles": tuple(obstacles)}) if is_changed else None


def _clear_of_oncoming_lanes(
    ask: Ask, swerve: Answered, scenes: list[Scene], lanes: LaneIndex
) -> Answered | None:
    """Another escape in place of a swerve that enters an oncoming lane, if one is found."""
    result = swerve.decision.result
    pieces, entered = _oncoming_pieces(swerve.scene, result.trajectory, lanes)
    if not entered or len(swerve.scene.obstacles) + len(pieces) > MAX_OBSTACLES:
        return None
    for scene in dropwhile(lambda it: it is not swerve.scene, scenes):
        other = ask(scene.model_copy(update={"obstacles": scene.obstacles + pieces}))
        if other is not None and other.result.verdict is Verdict.AVOIDABLE:
            # More obstacles only make a scene harder, so this is an escape from it without them.
            kept = {key: getattr(result, key) for key in ("obstacle", "time_to_collision")}
            reason = "The car swerves, and keeps out of the oncoming lane."
            result = replace(other.result, reason=reason, **kept)
            return Answered(scene, other._replace(result=result, cause=swerve.decision.cause))
    return None


def _oncoming_pieces(
    scene: Scene, trajectory: np.ndarray, lanes: LaneIndex
) -> tuple[tuple[Obstacle, ...], bool]:
    """Boxes over the oncoming lanes beside a trajectory, and whether it enters one.

    A lane that the car is in already is left out.
    """
    assert scene.road is not None
    frame = Frame(scene.road.pose.x, scene.road.pose.y, scene.road.pose.yaw)
    x, y, yaw = frame.to_local(*trajectory[:, [X, Y, YAW]].T)
    points, places = lanes.graph.points, x + 1j * y
    near = np.unique(lanes.near(np.column_stack([x, y])))
    near = points[near[near < len(points)]]
    seen = (places[:, None] - (near["x"] + 1j * near["y"])) * np.exp(-1j * near["heading"])
    oncoming = np.cos(yaw[abs(seen).argmin(axis=0)] - near["heading"]) < ONCOMING
    half_widths = lanes.graph.lanes["width"][near["lane"].astype(int)] / 2 - _CENTRE_LINE

    half_length, half_width = half_length_of(scene.vehicle), half_width_of(scene.vehicle)
    overlaps = (abs(seen.real) < half_length + SPACING) & (
        abs(seen.imag) < half_widths + half_width
    )
    kept = oncoming & (half_widths > 0) & ~np.isin(near["lane"], near["lane"][overlaps[0]])
    pieces = []
    for index in np.flatnonzero(kept)[:_MOST_PIECES]:
        x, y, yaw = frame.to_parent(*(float(near[key][index]) for key in ("x", "y", "heading")))
        length, width = 1.1 * SPACING, 2 * float(half_widths[index])
        pieces.append(Obstacle(id="oncoming lane", x=x, y=y, yaw=yaw, length=length, width=width))
    return tuple(pieces), bool(overlaps[:, kept].any())
