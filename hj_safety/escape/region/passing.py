"""The ways past the obstacles that threaten one state, and the tables' value of each.

1. Follow the lane from this state at its speed, to just beyond its threat.
2. Gather the obstacles that the car comes abreast of about then, from right to left.
3. Each way between them is a set of gates. Its value is the least of theirs.

`corridors.py` does the same for a scene's own car, along a course that takes far longer to drive.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.escape.gates import GATE, State, gate_value, nearest_class, seen
from hj_safety.escape.region.driving import Origin
from hj_safety.escape.region.manoeuvres import WAY, Way
from hj_safety.escape.region.motion import moved
from hj_safety.escape.region.road import reset_wakes, road_direction, room_along
from hj_safety.escape.region.surroundings import Site, Surroundings, placed
from hj_safety.escape.region.wide import item, spread
from hj_safety.jit import kernel
from hj_safety.model.bodies import Outline
from hj_safety.model.body_motion import Placement, placement_at, uncertainty_at
from hj_safety.model.distance import extent, outline
from hj_safety.model.motion import record_type
from hj_safety.tables.lookup import Library

_MOST_IN_GROUP = 5
_NEAR_IN_TIME = 0.8  # s before and after the threat is met
_AT_ONCE = 0.1  # s between passing two obstacles, within which one is an edge for the other
_SLALOM = 0.4  # s between them, within which the car must fit between the two
_SIDEWAYS_SPEED = 5.0  # m/s, with which it may cross from one to the other
_SIDEWAYS_ACCEL = 8.0  # m/s², which any car has in the units of the tables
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
    " rightmost leftmost"  # the same, for as long as it is passed
    " along across"  # its velocity then, as seen along that course
    " is_threat"
)
Member = Any  # one record of the type _MEMBER


class Passing(NamedTuple):
    """Arrays that are filled anew for each state. Side 0 passes on the left, and 1 on the right."""

    course: np.ndarray  # [time]
    group: np.ndarray  # with one more slot than it may have members
    gates: np.ndarray  # [member, side, corner]
    gate_counts: np.ndarray  # [member, side]
    rooms: np.ndarray  # [member, side]: from the held course to the roadside
    ways: np.ndarray  # WAY


def passing_for(scene: Surroundings) -> Passing:
    return Passing(
        course=np.zeros(len(scene.times), _COURSE),
        group=np.zeros(_MOST_IN_GROUP + 1, _MEMBER),
        gates=np.zeros((_MOST_IN_GROUP, 2, 4), GATE),
        gate_counts=np.zeros((_MOST_IN_GROUP, 2), np.int64),
        rooms=np.zeros((_MOST_IN_GROUP, 2)),
        ways=np.zeros(_MOST_IN_GROUP + 1, WAY),
    )


@kernel()
def fill_ways(
    scene: Surroundings,
    library: Library,
    work: Passing,
    site: Site,
    origin: Origin,
    threat: tuple[int, int],
    give_up: float,
) -> int:
    """Those of more value than `give_up`, the best first. Returns their number.

    `threat` is the hazard that the car meets by holding the lane, and the step in which it does.
    """
    _, step = threat
    until = scene.times[step] + _NEAR_IN_TIME
    last = _fill_course(scene, site, origin, until, step + 1, work.course)
    count = _gather(scene, site, work, threat, last)
    work.gate_counts[:count] = _UNBUILT
    state, ways, found = _caught_up(scene, site, origin), work.ways, 0
    for split in range(count + 1 if count else 0):
        value = math.inf
        for slot in range(count):
            value = min(value, _member_value(scene, library, work, state, count, split, slot))
            if value <= give_up:
                break
        if value > give_up:
            rank = found
            while rank > 0 and ways[rank - 1].value < value:
                ways[rank] = ways[rank - 1]
                rank -= 1
            ways[rank].value = value
            _describe(scene, work, count, split, ways[rank])
            found += 1
    return found


@kernel(forceinline=True)
def _caught_up(scene: Surroundings, site: Site, origin: Origin) -> State:
    """The state of the tables' point car that stands for this one, as in `gates.state_of`."""
    car, pose, chassis = scene.car, origin.pose, origin.chassis
    if car.single_track:
        accel = max(chassis.accel, -pose.speed / car.lag)
        pose = moved(pose, (pose.lane_cos, pose.lane_sin), accel, chassis.turn, spread(car.lag))
    at = site.x + item(pose.x, 0), site.y + item(pose.y, 0), item(pose.cos, 0), item(pose.sin, 0)
    return State(scene.times[scene.reaction_index] + car.lag, at, item(pose.speed, 0))


@kernel(forceinline=True)
def _describe(scene: Surroundings, work: Passing, count: int, split: int, way: Way) -> None:
    """Fill in where the way lies that passes left of the members before `split`."""
    car, threat_slot = scene.car, 0
    while not work.group[threat_slot].is_threat:
        threat_slot += 1
    threat = work.group[threat_slot]
    index, side = (0, 1.0) if threat_slot < split else (1, -1.0)
    low, high = -math.inf, work.rooms[threat_slot, index]
    for slot, member in enumerate(work.group[:count]):
        if member.leaves < threat.arrives - _SLALOM:
            continue
        if (slot < split) == (threat_slot < split):
            low = max(low, side * member.rightmost, side * member.leftmost)
        else:
            high = min(high, side * member.rightmost, side * member.leftmost)
    half_width = car.half_width + car.radius
    way.side, way.low, way.high = side, low + half_width, high - half_width
    way.passed_at = min(threat.leaves, threat.arrives + _LONGEST_PASS)
    swerving = math.sqrt(2 * max(way.low, 0.0) / _SIDEWAYS_ACCEL)
    way.slack = threat.arrives - scene.times[scene.reaction_index] - swerving


@kernel()
def _fill_course(
    scene: Surroundings,
    site: Site,
    origin: Origin,
    until: float,
    least_index: int,
    course: np.ndarray,
) -> int:
    """Up to a time, and at least to an index. Returns the last index that is filled in."""
    pose, travelled = origin.pose, origin.odometer
    x, y, speed = site.x + item(pose.x, 0), site.y + item(pose.y, 0), item(pose.speed, 0)
    cos, sin = item(pose.lane_cos, 0), item(pose.lane_sin, 0)
    step, braking = scene.reaction_index, min(scene.car.max_brake, scene.car.grip)
    reset_wakes(site)
    while True:
        point = course[step]
        point.x, point.y, point.lane_cos, point.lane_sin = x, y, cos, sin
        if step == len(course) - 1 or (scene.times[step] >= until and step >= least_index):
            return step
        duration = scene.steps[step].duration
        slowed = max(speed - braking * duration, 0.0) if step >= scene.horizon_index else speed
        run = (speed + slowed) * duration / 2
        speed, travelled, step = slowed, travelled + run, step + 1
        if scene.directions.ring or scene.directions.by_edges:
            ahead_x, ahead_y = x + run * cos - site.x, y + run * sin - site.y
            ahead = spread(ahead_x), spread(ahead_y), spread(cos), spread(sin)
            lane = road_direction(scene, site, travelled, ahead)
            cos, sin = item(lane[0], 0), item(lane[1], 0)
        x += run * (cos + point.lane_cos) / 2
        y += run * (sin + point.lane_sin) / 2


@kernel()
def _gather(scene: Surroundings, site: Site, work: Passing, met: tuple[int, int], last: int) -> int:
    """Fill the group from right to left, with those nearest the course. Returns their number."""
    group, count, has_threat = work.group, 0, False
    threat, threat_step = met
    earliest = threat_step
    while earliest > scene.reaction_index:
        if scene.times[earliest] < scene.times[threat_step] - _NEAR_IN_TIME:
            break
        earliest -= 1
    for hazard in range(len(scene.obstacles)):
        if site.follows[hazard]:
            continue
        # The threat is taken as it moves when it is met, though it may have been abreast before.
        first = max(threat_step - 1, earliest) if hazard == threat else earliest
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
    later = placement_at(body, scene.paths, member.arrives + _INSTANT)
    dx, dy = (later[0] - at[0]) / _INSTANT, (later[1] - at[1]) / _INSTANT
    member.along = dx * member.cos + dy * member.sin
    member.across = dy * member.cos - dx * member.sin
    shift = member.across * min(member.leaves - member.arrives, _LONGEST_PASS)
    member.rightmost, member.leftmost = (
        member.right + min(shift, 0.0),
        member.left + max(shift, 0.0),
    )


@kernel(forceinline=True)
def _member_value(
    scene: Surroundings,
    library: Library,
    work: Passing,
    state: State,
    count: int,
    split: int,
    slot: int,
) -> float:
    """For a car that passes left of the members before `split`, and right of the others."""
    car, member = scene.car, work.group[slot]
    index, side = (0, 1.0) if slot < split else (1, -1.0)
    if work.gate_counts[slot, index] == _UNBUILT:
        gates = work.gates[slot, index]
        work.gate_counts[slot, index] = _build_gates(scene, library, member, side, state, gates)
        work.rooms[slot, index] = _room_beside(scene, member, side, state.speed)

    half_width = car.half_width + car.radius
    outer_side = max(side * member.right, side * member.left)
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

    if member.is_threat and work.gate_counts[slot, index] == 0:
        return min(
            value, (room - outer_side) / 2 - half_width
        )  # No class serves it, but the gap does.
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
    state: State,
    gates: np.ndarray,
) -> int:
    """Those of a member's corners on one side, but for their edge. Returns their number."""
    body, t = scene.obstacles[int(member.hazard)], member.arrives
    view = member.cos, member.sin, side
    at = seen(view, placement_at(body, scene.paths, t))
    along, across = member.along, side * member.across
    if along > state.speed - _LEAST_CLOSING:
        return 0

    blend = gates[0].blend
    if not nearest_class(scene.car, library, along, across, blend):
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
