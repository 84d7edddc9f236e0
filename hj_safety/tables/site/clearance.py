"""The clearance of the car's footprint at the nodes of a window, and along the arcs between them.

A rectangle is the union of the discs that fit into it, whose centres lie on its spine and on the
diagonals from there to its corners. Its clearance is the least of theirs, and a disc's is read from
the signed distance to the walls. That also shows a post or a thin wall that lies under the car.
"""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.tables.site.lookup import LOWEST
from hj_safety.tables.site.window import HIGHEST, Window, least_along


def discs_of(half_length: float, half_width: float) -> np.ndarray:
    """Rows (x, y, radius) that fill a rectangle, but for scallops of at most 3% of its width."""
    radius = min(half_length, half_width)
    end = complex(half_length - radius, half_width - radius)
    spine = np.linspace(-end, end, 1 + math.ceil(2 * abs(end) / (0.6 * radius)))
    rows = [(it.real, it.imag, radius) for it in spine]
    for share in (0.3, 0.55, 0.75, 0.9, 1.0):
        x, y = end.real + share * radius, end.imag + share * radius
        rows += [(sx * x, sy * y, (1 - share) * radius) for sx in (-1, 1) for sy in (-1, 1)]
    return np.array(rows)


def swept_by_circling(discs: np.ndarray, radius: float) -> np.ndarray:
    """The two discs that hold a footprint while its origin circles to the left, or to the right."""
    outer = (np.hypot(discs[:, 0], abs(discs[:, 1]) + radius) + discs[:, 2]).max()
    return np.array([[0, radius, outer], [0, -radius, outer]])


def at_every_course(discs: np.ndarray, courses: int) -> np.ndarray:
    """Float32 (courses, discs, 3): turned about the origin."""
    headings = np.exp(1j * np.linspace(0, math.tau, courses, endpoint=False))
    centres = headings[:, None] * (discs[:, 0] + 1j * discs[:, 1])
    turned = np.broadcast_arrays(centres.real, centres.imag, discs[:, 2])
    return np.stack(turned, axis=-1).astype(np.float32)


def signed_distance(free: np.ndarray, farthest: float) -> np.ndarray:
    """In pixels, from each corner between four pixels to the walls. It is negative within them.

    It is exact, since the nearest point of a square to such a corner is again such a corner.
    """
    from scipy import ndimage  # Slow to import, and a check does without.

    around = (free[:-1, :-1], free[:-1, 1:], free[1:, :-1], free[1:, 1:])
    is_inside, is_outside = np.logical_and.reduce(around), ~np.logical_or.reduce(around)
    distance = np.zeros(is_inside.shape, np.float32)
    for sign, is_apart in ((1, is_inside), (-1, is_outside)):
        if is_apart.all():
            distance[:] = sign * farthest
        elif is_apart.any():
            distance += sign * ndimage.distance_transform_edt(is_apart)
    return distance


@kernel()
def fill_at_nodes(
    distance: np.ndarray, nodes: np.ndarray, discs: np.ndarray, counts: float, at_node: np.ndarray
) -> None:
    """All in pixels, of which each has `counts`.

    `nodes` has rows (x, y), and `discs` is (courses, discs, 3), with centres from the pivot.
    """
    reach = 0.0
    for disc in range(discs.shape[1]):
        reach = max(reach, math.hypot(discs[0, disc, 0], discs[0, disc, 1]) + discs[0, disc, 2])
    for node in range(len(nodes)):
        x, y = nodes[node, 0], nodes[node, 1]
        is_in_the_open = (_distance_at(distance, x, y) - reach) * counts > HIGHEST
        for course in range(discs.shape[0]):
            lowest = np.float32(HIGHEST / counts)
            for disc in range(0 if is_in_the_open else discs.shape[1]):
                there = _distance_at(
                    distance, x + discs[course, disc, 0], y + discs[course, disc, 1]
                )
                lowest = min(lowest, there - discs[course, disc, 2])
            at_node[node, course] = max(np.rint(lowest * counts), LOWEST)


@kernel()
def fill_circling(
    distance: np.ndarray, nodes: np.ndarray, sweeps: np.ndarray, counts: float, circling: np.ndarray
) -> None:
    """As `fill_at_nodes`, but with the better of the discs that the car sweeps as it circles."""
    for node in range(len(circling)):
        for course in range(sweeps.shape[0]):
            best = np.float32(LOWEST / counts)
            for side in range(sweeps.shape[1]):
                x, y = (
                    nodes[node, 0] + sweeps[course, side, 0],
                    nodes[node, 1] + sweeps[course, side, 1],
                )
                best = max(best, _distance_at(distance, x, y) - sweeps[course, side, 2])
            circling[node, course] = min(np.rint(best * counts), HIGHEST)


@kernel(forceinline=True)
def _distance_at(distance: np.ndarray, x: np.float32, y: np.float32) -> np.float32:
    i, j, one = np.uint32(x), np.uint32(y), np.uint32(1)
    right, up = x - np.float32(i), y - np.float32(j)
    low = distance[j, i] + right * (distance[j, i + one] - distance[j, i])
    high = distance[j + one, i] + right * (distance[j + one, i + one] - distance[j + one, i])
    return low + up * (high - low)


@kernel()
def fill_along_arcs(
    window: Window, at_node: np.ndarray, poses: np.ndarray, along_arc: np.ndarray
) -> None:
    for course in range(poses.shape[0]):
        for arc in range(poses.shape[1]):
            for node in range(len(window.places)):
                place = window.places[node]
                along_arc[node, course, arc] = least_along(
                    window, at_node, place, poses, course, arc
                )
