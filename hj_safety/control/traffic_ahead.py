"""Where along its lane the car would meet each road user, and when: a path-time diagram."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.bodies import Body, Placement, placement_at, uncertainty_at
from hj_safety.model.distance import box_gap, outline
from hj_safety.model.motion import record_type
from hj_safety.model.vehicles.car import Car
from hj_safety.model.world import World

TIMES = np.arange(0.0, 8.01, 0.1)  # s

_SPACING = 0.5  # m between the places that are tried, for the default car
_STRAIGHT, _SAME_WAY = math.cos(0.08), math.cos(0.33)
_INSTANT = 0.05  # s over which a velocity is read

# Of a road user, at the first time at which it is in the car's way.
ENTRY = record_type(
    "t"  # infinite if it never is
    " speed"  # along the lane there, in m/s
    " speed_across"  # without its sign
    " cuts_in"  # whether it drives the car's way beside it now, and is predicted to change lane
    " keeps_lane"  # whether it drives straight on until then, and about the lane's way
)


class TrafficAhead(NamedTuple):
    """Runs are in m along the lane from the car's centre. Rows are hazards, and columns TIMES."""

    first: np.ndarray  # the least run at which the car would meet it; infinite for none
    last: np.ndarray  # the greatest; minus infinity for none
    entries: np.ndarray  # ENTRY


def traffic_ahead(world: World, lane: np.ndarray, margin: float, size: float) -> TrafficAhead:
    """`lane` has rows (x, y, yaw) in the world's frame. To come within `margin` is to meet.

    `size` is the car's width over the default car's.
    """
    runs = np.r_[0.0, np.cumsum(np.hypot(*np.diff(lane[:, :2], axis=0).T))]
    spacing = _SPACING * size
    even = np.arange(0.0, runs[-1] + spacing / 2, spacing)
    x, y, yaw = (np.interp(even, runs, it) for it in lane.T)
    places = np.column_stack([x, y, np.cos(yaw), np.sin(yaw)])
    shape = len(world.obstacles), len(TIMES)
    found = TrafficAhead(
        np.full(shape, math.inf), np.full(shape, -math.inf), np.zeros(shape[0], ENTRY)
    )
    _fill(world.car, world.obstacles, world.paths, places, spacing, float(margin), found)
    return found


@kernel()
def _fill(
    car: Car,
    obstacles: np.ndarray,
    paths: np.ndarray,
    places: np.ndarray,
    spacing: float,
    margin: float,
    found: TrafficAhead,
) -> None:
    for hazard, body in enumerate(obstacles):
        entry = found.entries[hazard]
        entry.t = math.inf
        for column, t in enumerate(TIMES):
            at = placement_at(body, paths, t)
            needed = margin + uncertainty_at(body, t)
            first, last, first_gap = _places_met(car, body, at, places, spacing, needed)
            if first < 0:
                continue
            # The place before the first is free, and so is as much beyond it as its gap.
            found.first[hazard, column] = max((first - 1) * spacing + first_gap, 0.0)
            found.last[hazard, column] = (last + 1) * spacing
            if entry.t == math.inf:
                cos, sin = places[first, 2], places[first, 3]
                soon, now = placement_at(body, paths, t + _INSTANT), placement_at(body, paths, 0.0)
                entry.t = t
                vx, vy = (soon[0] - at[0]) / _INSTANT, (soon[1] - at[1]) / _INSTANT
                entry.speed, entry.speed_across = vx * cos + vy * sin, abs(vy * cos - vx * sin)
                is_straight = now[2] * at[2] + now[3] * at[3] > _STRAIGHT
                angle = at[2] * cos + at[3] * sin  # its cosine
                # The car's own lane may be the one that slants, if its route changes lane.
                is_along = max(angle, at[2]) > _STRAIGHT
                entry.keeps_lane = is_straight and is_along and angle > _SAME_WAY
                entry.cuts_in = min(now[2], cos) > _SAME_WAY and not entry.keeps_lane


@kernel()
def _places_met(
    car: Car, body: Body, at: Placement, places: np.ndarray, spacing: float, needed: float
) -> tuple[int, int, float]:
    """The first and last place at which the car meets a body, or −1.

    Then the room that is left at the place before the first, up to one spacing.
    """
    reach = car.reach + car.radius + math.hypot(body.half_length, body.half_width) + body.radius
    first = last = -1
    room = first_room = 0.0
    index = 0
    while index < len(places):
        here = places[index, 0], places[index, 1], places[index, 2], places[index, 3]
        apart = math.hypot(here[0] - at[0], here[1] - at[1]) - reach - needed
        if apart > spacing:
            index, room = index + int(apart / spacing), spacing
            continue
        gap = box_gap(outline(car), (here, here), outline(body), (at, at), needed + spacing)
        if gap < needed:
            if first < 0:
                first, first_room = index, room
            last = index
        index, room = index + 1, min(gap - needed, spacing)
    return first, last, first_room
