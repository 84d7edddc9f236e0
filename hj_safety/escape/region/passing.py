"""The tables' value of passing the obstacles that threaten one state.

1. Follow the course of a driver who holds the lane from this state, to just beyond its threat.
2. Gather the obstacles that the car comes abreast of about then, from right to left.
3. Each way between them is a set of gates. Its value is the least of theirs, and the best one wins.

`corridors.py` does the same for a scene's own car, along a course that takes far longer to drive.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.escape.gates import GATE, State, gate_value, is_made_for, nearest_class, seen
from hj_safety.escape.region.manoeuvres import Origin, Outcome, next_pose
from hj_safety.escape.region.road import room_along
from hj_safety.escape.region.surroundings import Pose, Surroundings, placed
from hj_safety.jit import kernel
from hj_safety.model.bodies import Outline
from hj_safety.model.body_motion import Placement, placement_at, uncertainty_at
from hj_safety.model.distance import extent, outline
from hj_safety.model.manoeuvre import Manoeuvre
from hj_safety.model.motion import record_type
from hj_safety.tables.lookup import Library

_MOST_IN_GROUP = 5
_NEAR_IN_TIME = 0.8  # s before and after the threat is met
_AT_ONCE = 0.1  # s between passing two obstacles, within which one is an edge for the other
_SLALOM = 0.4  # s between them, within which the car must fit between the two
_SIDEWAYS_SPEED = 5.0  # m/s, with which it may cross from one to the other
_FARTHEST_ASIDE = 7.0  # m from the held course
_LEAST_CLOSING = 0.5  # m/s; the classes are about obstacles that the car catches up with
_INSTANT = 0.1  # s over which an obstacle's velocity is taken
_LONGEST_PASS = 0.8  # s for which an obstacle is compared with the steady motion of its gates
_RUN_OUT = 0.5  # s beyond an obstacle, in which a car that has swerved still needs the room
_UNBUILT = -1  # in place of a number of gates

_COURSE = record_type("x y lane_cos lane_sin")
_MEMBER = record_type(
    "hazard"
    " arrives leaves"  # the times from and until which the car is abreast of it
    " x y cos sin curvature"  # of the held course, when it arrives
    " right left"  # its sides then, as offsets to the left of that course
    " is_threat"
)
Member = Any  # one record of the type _MEMBER


class Workspace(NamedTuple):
    """Arrays that are filled anew for each state. Side 0 passes on the left, and 1 on the right."""

    course: np.ndarray  # [time]
    group: np.ndarray  # with one more slot than it may have members
    gates: np.ndarray  # [member, side, corner]
    gate_counts: np.ndarray  # [member, side]
    rooms: np.ndarray  # [member, side]: from the held course to the roadside


def workspace_for(scene: Surroundings) -> Workspace:
    return Workspace(
        course=np.zeros(len(scene.times), _COURSE),
        group=np.zeros(_MOST_IN_GROUP + 1, _MEMBER),
        gates=np.zeros((_MOST_IN_GROUP, 2, 4), GATE),
        gate_counts=np.zeros((_MOST_IN_GROUP, 2), np.int64),
        rooms=np.zeros((_MOST_IN_GROUP, 2)),
    )


@kernel()
def passing_value(
    scene: Surroundings,
    library: Library,
    work: Workspace,
    origin: Origin,
    hold: Manoeuvre,
    held: Outcome,
    give_up: float,
) -> float:
    """The best clearance past the threat of the held course, or `give_up` if that is more."""
    met_at = scene.times[held.step]
    last = _fill_course(scene, origin, hold, met_at + _NEAR_IN_TIME, held.step + 1, work.course)
    count = _gather(scene, origin, work, held, last)
    work.gate_counts[:count] = _UNBUILT
    best = give_up
    for split in range(count + 1 if count else 0):
        value = math.inf
        for slot in range(count):
            value = min(value, _member_value(scene, library, work, origin.pose, count, split, slot))
            if value <= best:
                break
        best = max(best, value)
    return best


@kernel()
def _fill_course(
    scene: Surroundings,
    origin: Origin,
    hold: Manoeuvre,
    until: float,
    least_index: int,
    course: np.ndarray,
) -> int:
    """Up to a time, and at least to an index. Returns the last index that is filled in."""
    pose, step = origin.pose, scene.reaction_index
    while True:
        point = course[step]
        point.x, point.y = pose.x, pose.y
        point.lane_cos, point.lane_sin = pose.lane_cos, pose.lane_sin
        if step == len(course) - 1 or (scene.times[step] >= until and step >= least_index):
            return step
        pose = next_pose(scene, origin.distances, hold, pose, step)
        step += 1


@kernel()
def _gather(scene: Surroundings, origin: Origin, work: Workspace, held: Outcome, last: int) -> int:
    """Fill the group from right to left, with those nearest the course. Returns their number."""
    group, count, has_threat = work.group, 0, False
    threat, earliest = held.threat, held.step
    while earliest > scene.reaction_index:
        if scene.times[earliest] < scene.times[held.step] - _NEAR_IN_TIME:
            break
        earliest -= 1
    for hazard in range(len(scene.obstacles)):
        if origin.follows[hazard]:
            continue
        # The threat is taken as it moves when it is met, though it may have been abreast before.
        first = max(held.step - 1, earliest) if hazard == threat else earliest
        if not _comes_abreast(scene, work.course, hazard, first, last, group[count]):
            continue
        if hazard != threat and _aside(group[count]) > _FARTHEST_ASIDE:
            continue
        group[count].is_threat = hazard == threat
        has_threat |= hazard == threat
        if count < _MOST_IN_GROUP:
            count += 1
            continue
        farthest = 1 if group[0].is_threat else 0
        for slot in range(count + 1):
            if not group[slot].is_threat and _aside(group[slot]) > _aside(group[farthest]):
                farthest = slot
        group[farthest] = group[count]

    for end in range(1, count):  # An insertion sort, through the spare slot.
        group[count] = group[end]
        slot, middle = end, group[end].right + group[end].left
        while slot > 0 and group[slot - 1].right + group[slot - 1].left > middle:
            group[slot] = group[slot - 1]
            slot -= 1
        group[slot] = group[count]
    return count if has_threat else 0


@kernel()
def _aside(member: Member) -> float:
    return max(member.right, -member.left, 0.0)


@kernel(forceinline=True)
def _lead(scene: Surroundings, course: np.ndarray, hazard: int, step: int) -> tuple[float, float]:
    """How far an obstacle's centre is ahead of the car's, and within what the two are abreast."""
    point, other = course[step], scene.predictions[step, hazard]
    cos, sin = point.lane_cos, point.lane_sin
    lengths = extent(outline(scene.obstacles[hazard]), placed(other), cos, sin)
    lengths += scene.car.half_length + scene.car.radius + other.uncertainty
    return (other.x - point.x) * cos + (other.y - point.y) * sin, lengths


@kernel(forceinline=True)
def _comes_abreast(
    scene: Surroundings, course: np.ndarray, hazard: int, first: int, last: int, member: Member
) -> bool:
    """Whether it does between two indices of the course. If so, `member` is filled in."""
    ahead, lengths = _lead(scene, course, hazard, first)
    for step in range(first, last):
        later, later_lengths = _lead(scene, course, hazard, step + 1)
        way = math.copysign(1.0, ahead)
        gap, later_gap = way * ahead - lengths, way * later - later_lengths
        if min(gap, later_gap) > 0:
            ahead, lengths = later, later_lengths
            continue

        share = gap / (gap - later_gap) if gap > 0 else 0.0
        duration = scene.times[step + 1] - scene.times[step]
        closing = (ahead - later) / duration
        still_to_pass = lengths + math.copysign(1.0, closing) * (ahead + share * (later - ahead))
        member.hazard = hazard
        member.arrives = scene.times[step] + share * duration
        member.leaves = member.arrives + still_to_pass / max(abs(closing), 1e-3)
        _place(scene, course[step], course[step + 1], share, member)
        return True
    return False


@kernel()
def _place(scene: Surroundings, point: Any, after: Any, share: float, member: Member) -> None:
    """Fill in where a member is met: at a share of the way between two points of the course."""
    dx, dy = after.x - point.x, after.y - point.y
    turn = after.lane_sin * point.lane_cos - after.lane_cos * point.lane_sin
    member.curvature = turn / max(math.sqrt(dx * dx + dy * dy), 1e-3)
    member.x, member.y = point.x + share * dx, point.y + share * dy

    # Go on along the lane, from the car's centre to its nose.
    body = scene.obstacles[int(member.hazard)]
    nose = scene.car.half_length + scene.car.radius
    turn = share * turn + nose * member.curvature
    cos, sin = math.cos(turn), math.sin(turn)
    member.cos = point.lane_cos * cos - point.lane_sin * sin
    member.sin = point.lane_sin * cos + point.lane_cos * sin
    member.x += nose * member.cos
    member.y += nose * member.sin

    at = placement_at(body, scene.paths, member.arrives)
    offset = (at[1] - member.y) * member.cos - (at[0] - member.x) * member.sin
    half = extent(outline(body), at, -member.sin, member.cos) + uncertainty_at(body, member.arrives)
    member.right, member.left = offset - half, offset + half


@kernel(forceinline=True)
def _member_value(
    scene: Surroundings,
    library: Library,
    work: Workspace,
    pose: Pose,
    count: int,
    split: int,
    slot: int,
) -> float:
    """For a car that passes left of the members before `split`, and right of the others."""
    car, member = scene.car, work.group[slot]
    index, side = (0, 1.0) if slot < split else (1, -1.0)
    if work.gate_counts[slot, index] == _UNBUILT:
        gates = work.gates[slot, index]
        work.gate_counts[slot, index] = _build_gates(scene, library, member, side, pose, gates)
        work.rooms[slot, index] = _room_beside(scene, member, side, pose.speed)

    half_width = car.half_width + car.radius
    outer_side = max(side * member.right, side * member.left)
    if work.gate_counts[slot, index] == 0:  # No class serves it, so it must be out of the way.
        return -math.inf if member.is_threat else -outer_side - half_width

    room, value = work.rooms[slot, index], math.inf
    for other in work.group[split:count] if side > 0 else work.group[:split]:
        apart_in_time = max(other.arrives - member.leaves, member.arrives - other.leaves)
        inner_side = min(side * other.right, side * other.left)
        # An edge runs all the way. One that the car has yet to get inside of cannot serve as such.
        if apart_in_time < _AT_ONCE and inner_side > half_width:
            room = min(room, inner_side)
        if apart_in_time < _SLALOM:
            gap = inner_side - outer_side + _SIDEWAYS_SPEED * max(apart_in_time, 0.0)
            value = min(value, gap / 2 - half_width)

    state = State(scene.times[scene.reaction_index], placed(pose), pose.speed)
    for gate in work.gates[slot, index, : work.gate_counts[slot, index]]:
        gate.edge = room + side * (member.y * member.cos - member.x * member.sin)
        value = min(value, gate_value(car, library, gate, state, False)[0])
        if member.is_threat and gate.blend.across >= 0:
            # This gap only narrows, and some classes have no edge to tell them so.
            gap = gate.edge - gate.y - gate.blend.across * member.arrives
            value = min(value, gap / 2 - half_width)
    return value


@kernel(forceinline=True)
def _room_beside(scene: Surroundings, member: Member, side: float, speed: float) -> float:
    """From the held course to the roadside. The mouth of a side road is too short to count."""
    sideways_cos, sideways_sin = -side * member.sin, side * member.cos
    room = room_along(scene, (member.x, member.y, sideways_cos, sideways_sin))
    run = _RUN_OUT * speed
    bend = 0.5 * member.curvature * run * run
    x = member.x + run * member.cos - bend * member.sin
    y = member.y + run * member.sin + bend * member.cos
    return min(room, room_along(scene, (x, y, sideways_cos, sideways_sin)))


@kernel()
def _build_gates(
    scene: Surroundings,
    library: Library,
    member: Member,
    side: float,
    pose: Pose,
    gates: np.ndarray,
) -> int:
    """Those of a member's corners on one side, but for their edge. Returns their number."""
    body, t = scene.obstacles[int(member.hazard)], member.arrives
    view = member.cos, member.sin, side
    at = seen(view, placement_at(body, scene.paths, t))
    later = seen(view, placement_at(body, scene.paths, t + _INSTANT))
    along, across = (later[0] - at[0]) / _INSTANT, (later[1] - at[1]) / _INSTANT
    if along > pose.speed - _LEAST_CLOSING:
        return 0

    blend = gates[0].blend
    if not nearest_class(scene.car, library, along, across, blend):
        return 0
    if not is_made_for(scene.car, pose.speed, library, gates[:1]):
        return 0
    shape = body.half_length, body.half_width, body.radius + uncertainty_at(body, t)
    # A class moves the obstacle steadily. Whatever more it takes of the way, it takes at once.
    passing = min(member.leaves - t, _LONGEST_PASS)
    passed = seen(view, placement_at(body, scene.paths, t + passing))
    steady_side = at[1] + extent(shape, at, 0.0, 1.0) + blend.across * passing
    intrusion = passed[1] + extent(shape, passed, 0.0, 1.0) - steady_side
    intrusion = max(intrusion - abs(member.curvature) * (along * passing) ** 2 / 2, 0.0)

    count = 0
    for corner in range(4):
        x, y = _corner(shape, at, corner)
        if y > at[1] + 1e-6:
            gates[count] = gates[0]
            gate = gates[count]
            gate.cos, gate.sin, gate.side = view
            gate.x, gate.y = x - blend.along * t, y + intrusion - blend.across * t
            gate.curvature = max(side * member.curvature, 0.0)
            # No stopping short: a gate would let the car brake fully while it swerves for another.
            gate.rest = -math.inf
            count += 1
    return count


@kernel()
def _corner(shape: Outline, at: Placement, index: int) -> tuple[float, float]:
    """One of the four points that stand for a shape. Those of a disc lie on its two sides."""
    half_length, half_width, radius = shape
    x, y, cos, sin = at
    front = 1 if index & 1 else -1
    left = 1 if index & 2 else -1
    if half_length == 0:
        return x + 0.6 * front * radius, y + left * radius
    along, across = front * (half_length + radius), left * (half_width + radius)
    return x + along * cos - across * sin, y + along * sin + across * cos
