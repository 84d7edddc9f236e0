"""What the sweeps of a site work on: a window of its nodes, and the moves between them.

A window is a square tile of nodes with a rim, which is as wide as the longest move. Its *places*
are counted row by row, so that a move leads the same number of places on from every node.
A *state* is `node * courses + course`, and has one entry for each speed.
"""

from typing import NamedTuple

import numpy as np

from hj_safety.jit import kernel

TILE = 96  # nodes along the side of a tile
HIGHEST = 127  # of a clearance or a value, in counts


class Window(NamedTuple):
    """Its nodes are the tile's own, then the rim's, and last one for all that are absent."""

    node_at: np.ndarray  # int32 (places,)
    places: np.ndarray  # int32 (own nodes,), rising
    by_column: np.ndarray  # int32 (own nodes,): the own nodes from left to right
    side: int  # places in a row


class Arcs(NamedTuple):
    """Steps of one length, each of which turns by a whole number of courses.

    They are ordered straight on, ever tighter to the left, and ever tighter to the right.
    """

    ends: np.ndarray  # int32 (courses, arcs): the course at its end
    corners: np.ndarray  # int32 (courses, arcs, 4): the places round its end, from its start
    weights: np.ndarray  # float32, likewise
    poses: np.ndarray  # float32 (courses, arcs, poses, 3): x and y in cells, and the course


class Pedals(NamedTuple):
    """Accelerations, of which the first is the hardest braking."""

    shifts: np.ndarray  # int32 (pedals,): a step goes up the speed axis by this many nodes,
    fractions: np.ndarray  # float32 (pedals,): and by this part of one more
    # float32 (pedals, arcs to one side, speeds): how far the car can go from each arc to the next
    # tighter one, from 0 to 1, in a step that ends at that speed
    shares: np.ndarray
    durations: np.ndarray  # float32 (pedals, speeds): of a step from that speed, in counts
    retry: np.ndarray  # float32 (speeds,): the counts that a step at about that speed takes


class Crawls(NamedTuple):
    """Slow moves that end exactly on a node and a course."""

    ends: np.ndarray  # int32 (courses, crawls): the course at its end
    offsets: np.ndarray  # int32 (courses, crawls): the place of its end, from its start
    durations: np.ndarray  # float32 (courses, crawls): from rest to rest; infinite if there is none
    poses: np.ndarray  # float32 (courses, crawls, poses, 3), as those of the arcs


class Moves(NamedTuple):
    arcs: Arcs
    pedals: Pedals
    crawls: Crawls


class Room(NamedTuple):
    """Clearances of the footprint, in counts."""

    at_node: np.ndarray  # int8 (nodes, courses)
    along_arc: np.ndarray  # int8 (own nodes, courses, arcs): the least between its ends
    circling: np.ndarray  # int8 (own nodes, courses): on the better of the two tightest circles


@kernel(forceinline=True)
def in_turn(window: Window, quarter: int, rank: int) -> int:
    """The own nodes, in order against the direction of that many quarter turns from the x axis.

    A course within 45° of that direction then leads only to nodes that have had their turn.
    """
    if quarter < 2:
        rank = len(window.places) - 1 - rank
    return rank if quarter & 1 else int(window.by_column[rank])


@kernel(forceinline=True)
def wake_arcs_into(window: Window, arcs: Arcs, waiting: np.ndarray, place: int, end: int) -> None:
    """Mark each state from which an arc leads to the course `end` at that place."""
    count = arcs.ends.shape[1]
    for arc in range(count):
        # The arc that turns as far the other way leads from `end` to the course at the start.
        mirrored = arc + count // 2 if 0 < arc <= count // 2 else max(arc - count // 2, 0)
        course = arcs.ends[end, mirrored]
        for corner in range(4):
            waiting[window.node_at[place - arcs.corners[course, arc, corner]], course] = True


@kernel(forceinline=True)
def wake_crawls_into(
    window: Window, crawls: Crawls, waiting: np.ndarray, place: int, end: int
) -> None:
    """The same for crawls."""
    courses, count = crawls.ends.shape
    for crawl in range(count):
        course = end - crawls.ends[0, crawl]
        course += courses if course < 0 else 0
        waiting[window.node_at[place - crawls.offsets[course, crawl]], course] = True


@kernel(forceinline=True)
def least_along(
    window: Window, at_node: np.ndarray, place: int, poses: np.ndarray, course: int, move: int
) -> int:
    """The least clearance at the poses of a move, each interpolated between eight states."""
    courses, lowest = at_node.shape[1], np.float32(HIGHEST)
    for pose in range(poses.shape[2]):
        x, y = poses[course, move, pose, 0], poses[course, move, pose, 1]
        turned = poses[course, move, pose, 2]
        column, row, first = np.floor(x), np.floor(y), np.floor(turned)
        k = int(first)
        next_k = k + 1 if k + 1 < courses else 0
        corner = place + int(row) * window.side + int(column)
        here = _in_cell(window, at_node, corner, k, x - column, y - row)
        there = _in_cell(window, at_node, corner, next_k, x - column, y - row)
        lowest = min(lowest, here + (turned - first) * (there - here))
    return int(np.rint(lowest))


@kernel(forceinline=True)
def _in_cell(
    window: Window, at_node: np.ndarray, corner: int, course: int, right: float, up: float
) -> np.float32:
    nodes, above = window.node_at, corner + window.side
    a, b = (
        np.float32(at_node[nodes[corner], course]),
        np.float32(at_node[nodes[corner + 1], course]),
    )
    c, d = np.float32(at_node[nodes[above], course]), np.float32(at_node[nodes[above + 1], course])
    low, high = a + right * (b - a), c + right * (d - c)
    return low + up * (high - low)
