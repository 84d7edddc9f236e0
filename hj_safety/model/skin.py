"""The ground under the car and just round it, which is free although no beam may reach it."""

import math
from functools import lru_cache

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.beams import Footprint


@lru_cache(maxsize=8)
def skin_of(footprint: Footprint, turn_radius: float, thickness: float, front: float) -> np.ndarray:
    """A convex ring of complex points, anticlockwise, with the first one again at its end.

    It ends at most `front` m ahead of the nose, and is elsewhere `thickness` m from the footprint.
    Beside and behind the car it also has room for the tail, which swings out in the tightest turn.
    """
    side = turn_radius + footprint.half_width
    swing = math.hypot(side, footprint.half_length) - side
    count = 16 if footprint.radius else 8
    normal = np.exp(1j * math.tau * np.arange(count + 2) / count)
    ahead, aside = normal.real, abs(normal.imag)
    support = footprint.half_length * abs(ahead) + footprint.half_width * aside + footprint.radius
    support += thickness + swing * np.where(ahead > 0, aside, 1.0)
    end = footprint.half_length + footprint.radius + front
    support[[0, count]] = min(max(support[0], end), support[1] / ahead[1])
    # Each corner is where the lines of two neighbouring normals cross.
    crossing = support[:-1] * normal[1:] - support[1:] * normal[:-1]
    corners = crossing / (1j * math.sin(math.tau / count))
    return np.minimum(corners.real, end) + 1j * corners.imag


@kernel()
def part_inside(skin: np.ndarray, start: complex, end: complex) -> tuple[float, float]:
    """The shares of a segment at which it enters and leaves. If it misses, the first is larger."""
    enters, leaves = 0.0, 1.0
    for k in range(len(skin) - 1):
        side = (skin[k + 1] - skin[k]).conjugate()
        at_start, at_end = ((start - skin[k]) * side).imag, ((end - skin[k]) * side).imag
        if at_start < 0 and at_end < 0:
            return 1.0, 0.0
        if at_start < 0:
            enters = max(enters, at_start / (at_start - at_end))
        elif at_end < 0:
            leaves = min(leaves, at_start / (at_start - at_end))
    return enters, leaves
