"""The directions of travel on the lanes, and which of them follow each other."""

import numpy as np

from hj_safety.io.maps.opendrive.links import LaneEnd, LaneKey
from hj_safety.io.maps.opendrive.roads import Strip
from hj_safety.io.maps.opendrive.rules import Use

_TOUCHING = 0.5  # m between the ends of two linked lanes, beyond which the link is a mistake
_IS_ENTERED_AT_THE_LAST_END: dict[Use, tuple[bool, ...]] = {
    Use.PULL_OVER: (),
    Use.DRIVE_ALONG: (False,),
    Use.DRIVE_AGAINST: (True,),
    Use.DRIVE_BOTH_WAYS: (False, True),
}


def successors_by_entry(
    strips: dict[LaneKey, Strip], joined: dict[LaneEnd, set[LaneEnd]]
) -> dict[LaneEnd, tuple[int, ...] | None]:
    """A direction of travel is known by the end at which traffic enters its lane.

    Its successors are indices into the result, or None for those that start where it ends.
    """
    entries = [
        LaneEnd(key, is_last)
        for key, strip in strips.items()
        for is_last in _IS_ENTERED_AT_THE_LAST_END[strip.use]
    ]
    index_of = {end: index for index, end in enumerate(entries)}
    successors: dict[LaneEnd, tuple[int, ...] | None] = {}
    for entry in entries:
        way_out = entry.opposite
        linked = (it for it in _linked_to(way_out, strips, joined) if it in index_of)
        stated = tuple(index_of[it] for it in linked if _touch(way_out, it, strips))
        is_left_open = not stated and _may_go_on_unlinked(strips[entry.key])
        successors[entry] = None if is_left_open else stated
    return successors


def _linked_to(
    end: LaneEnd, strips: dict[LaneKey, Strip], joined: dict[LaneEnd, set[LaneEnd]]
) -> set[LaneEnd]:
    """Links lead on through lanes with no ground, as in a section of no length."""
    found, unvisited = set[LaneEnd](), [end]
    while unvisited:
        new = joined.get(unvisited.pop(), set()) - found
        found |= new
        unvisited += (it.opposite for it in new if it.key not in strips)
    return found


def _touch(one: LaneEnd, other: LaneEnd, strips: dict[LaneKey, Strip]) -> bool:
    middles, half_widths = [], []
    for key, is_last in (one, other):
        station = -1 if is_last else 0
        left, right = strips[key].left[station], strips[key].right[station]
        middles.append((left + right) / 2)
        half_widths.append(abs(left - right) / 2)
    return abs(middles[0] - middles[1]) <= sum(half_widths) + _TOUCHING


def _may_go_on_unlinked(strip: Strip) -> bool:
    """Many files leave links out, and a lane then goes on in those that start where it ends.

    That would lead a very short lane into itself, and a tapering two-way lane back again.
    """
    length = abs(np.diff(strip.left)).sum()
    return bool(length > _TOUCHING) and strip.use is not Use.DRIVE_BOTH_WAYS
