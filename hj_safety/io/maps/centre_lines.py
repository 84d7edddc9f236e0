"""The lane graph: where traffic drives on each lane, and which lanes it can go on in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from hj_safety.io.maps.lanes import Lane

_STRIDE = 2.0  # m along a bound between two looks at the other one
_MOST_STRIDES = 500  # on one bound; a longer one gets longer strides
_TOLERANCE = 0.01  # m by which a centre line may move to save points
_JOINED = 0.1  # m between the corners of one lane's end and of its successor's start
_MOST_SUCCESSORS = 16


class CentreLine(NamedTuple):
    """One direction of travel on one lane."""

    line: np.ndarray  # (N, 2): rows (x, y) in m, in the direction of travel
    width: float  # m, the lane's mean
    successors: tuple[int, ...]  # indices of the centre lines that go on from its end


def centre_lines_of(lanes: Sequence[Lane]) -> tuple[CentreLine, ...]:
    """One for each lane, at the lane's own index. The two-way lanes' other directions follow."""
    if not lanes:
        return ()
    two_way = [index for index, lane in enumerate(lanes) if lane.is_two_way]
    opposite = {index: len(lanes) + count for count, index in enumerate(two_way)}
    directed = [*lanes, *(Lane(lanes[it].right[::-1], lanes[it].left[::-1]) for it in two_way)]
    lines = [_middle(lane) for lane in lanes]
    lines += [lines[index][::-1] for index in two_way]

    successors = _starting_at_each_end(directed)
    for index, other_way in opposite.items():
        # A lane that tapers to a point ends just where its other direction starts.
        successors[index].discard(other_way)
        successors[other_way].discard(index)
    for index, lane in enumerate(lanes):
        if lane.stated_successors is not None:
            choices = ((it, opposite.get(it, it)) for it in lane.stated_successors)
            successors[index] = {_starting_nearest(lines[index][-1], it, lines) for it in choices}
    return tuple(
        CentreLine(line, _mean_width(lane, line), tuple(sorted(following)))
        for lane, line, following in zip(directed, lines, successors, strict=True)
    )


def _middle(lane: Lane) -> np.ndarray:
    """The midpoints of a rung that slides along both bounds, and stays as short as it can.

    Equal shares of the two bounds' lengths would not face each other around a bend.
    """
    left = _in_strides(lane.left)
    right = _in_strides(lane.right)
    last_left = len(left) - 1
    last_right = len(right) - 1
    on_left = on_right = 0
    midpoints = [(left[0] + right[0]) / 2]
    while on_left < last_left and on_right < last_right:
        if_both_move = abs(left[on_left + 1] - right[on_right + 1])
        if_left_moves = abs(left[on_left + 1] - right[on_right])
        if_right_moves = abs(left[on_left] - right[on_right + 1])
        if if_both_move <= if_left_moves and if_both_move <= if_right_moves:
            on_left += 1
            on_right += 1
        elif if_left_moves < if_right_moves:
            on_left += 1
        else:
            on_right += 1
        midpoints.append((left[on_left] + right[on_right]) / 2)
    # One end of the rung has arrived, and the other catches up.
    midpoints += [(point + right[-1]) / 2 for point in left[on_left + 1 :]]
    midpoints += [(left[-1] + point) / 2 for point in right[on_right + 1 :]]
    points = np.array(midpoints)
    line = shapely.linestrings(points.real, points.imag)
    return shapely.get_coordinates(line.simplify(_TOLERANCE, preserve_topology=False))


def _in_strides(bound: np.ndarray) -> list[complex]:
    """Its points as x + iy, with more between those that are far apart."""
    line = shapely.linestrings(bound)
    if line.length > 0:
        line = line.segmentize(max(_STRIDE, line.length / _MOST_STRIDES))
    return (shapely.get_coordinates(line) @ (1, 1j)).tolist()


def _mean_width(lane: Lane, line: np.ndarray) -> float:
    length = float(np.hypot(*np.diff(line, axis=0).T).sum())
    return abs(lane.signed_area()) / length if length else 0.0


def _starting_at_each_end(lanes: Sequence[Lane]) -> list[set[int]]:
    """For each lane, those whose two bounds start where its own two end."""
    starts = [(*lane.left[0], *lane.right[0]) for lane in lanes]
    ends = [(*lane.left[-1], *lane.right[-1]) for lane in lanes]
    _, found = KDTree(starts).query(ends, k=_MOST_SUCCESSORS, distance_upper_bound=_JOINED)
    no_lane = len(lanes)  # what KDTree fills a row with
    return [set(row) - {no_lane} for row in found.tolist()]


def _starting_nearest(point: np.ndarray, choices: Sequence[int], lines: list[np.ndarray]) -> int:
    return min(choices, key=lambda index: float(np.hypot(*(lines[index][0] - point))))
