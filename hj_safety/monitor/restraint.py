"""The escape to hand over: the one that asks least of the car, and of the traffic around it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hj_safety.model.frame import Frame
from hj_safety.model.motion import YAW, X, Y
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.result import Verdict
from hj_safety.model.scene import MAX_OBSTACLES, Scene
from hj_safety.monitor.prediction.lanes import SPACING, LaneIndex
from hj_safety.online.decision import Decision

Ask = Callable[[Scene], Decision]

_ONCOMING = -0.7  # the cosine of the angle between the car and a lane that runs against it
_CENTRE_LINE = 0.2  # m at each side of an oncoming lane that do not count as in it
_MOST_PIECES = 200


def is_escape(decision: Decision) -> bool:
    return decision.result.verdict is Verdict.AVOIDABLE


def with_margin_if_free(ask: Ask, scene: Scene) -> tuple[Scene, Decision]:
    """Keep the safety margin, but neither swerve for its sake nor give up an escape for it."""
    decision = ask(scene)
    if not scene.safety_margin or (is_escape(decision) and not decision.swerves):
        return scene, decision
    bare = scene.model_copy(update={"safety_margin": 0.0})
    other = ask(bare)
    if not is_escape(decision) or (is_escape(other) and not other.swerves):
        return bare, other
    return scene, decision


def clear_of_oncoming_lanes(
    ask: Ask, scene: Scene, decision: Decision, lanes: LaneIndex | None
) -> Decision:
    """Another escape in place of a swerve into an oncoming lane, if one is found."""
    if lanes is None or scene.road is None or not (is_escape(decision) and decision.swerves):
        return decision
    pieces, entered = _oncoming_pieces(scene, decision.result.trajectory, lanes)
    if not entered or len(scene.obstacles) + len(pieces) > MAX_OBSTACLES:
        return decision
    closed = scene.model_copy(update={"obstacles": scene.obstacles + pieces})
    other = ask(closed)
    if not is_escape(other) and scene.safety_margin:
        other = ask(closed.model_copy(update={"safety_margin": 0.0}))
    if not is_escape(other):
        return decision
    # More obstacles only make a scene harder, so this is an escape from the scene itself too.
    kept = {key: getattr(decision.result, key) for key in ("obstacle", "time_to_collision")}
    reason = "The car swerves, and keeps out of the oncoming lane."
    return other._replace(result=replace(other.result, reason=reason, **kept), cause=decision.cause)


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
    oncoming = np.cos(yaw[abs(seen).argmin(axis=0)] - near["heading"]) < _ONCOMING
    half_widths = lanes.graph.lanes["width"][near["lane"].astype(int)] / 2 - _CENTRE_LINE

    car = scene.vehicle
    half_length, half_width = car.radius or car.length / 2, car.radius or car.width / 2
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
