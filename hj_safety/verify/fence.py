"""Walls that a car on a polygon cannot pass, since it cannot cross an edge.

An edge has no thickness, so at any one instant the car might be on either side of it, and the proof
would make a case of each. But the edges cut the rectangle that the car can reach into pieces, and a
car that touches none stays in its own piece, and so within that piece's convex hull.

Points are complex numbers x + i y, in m, in the proof's start frame.
"""

from typing import NamedTuple

import numpy as np

from hj_safety.model.bodies import BODY, BOX, PATH_ROW, WALL, BodyRow, bodies_from, settle
from hj_safety.model.budget import spend
from hj_safety.model.frame import Frame
from hj_safety.model.motion import Point
from hj_safety.model.vehicles.car import Car
from hj_safety.model.world import World

_GRID = 1e-4  # m to which the ends are rounded, so that they meet. A gap only enlarges a piece.
_WORK_PER_EDGE = 100.0
_MOST_WALLS = 6  # tuning: to leave a wall out only frees the car

# An edge here is within the shape error e of the real one. So what surely stays in the piece is the
# footprint drawn in by e on every side. The real corners reach √2 e farther, rounded up to this.
_CORNER_FACTOR = 1.5


class _Rectangle(NamedTuple):
    """All points with an x from `back` to `front`, and a |y| of at most `aside`."""

    back: float
    front: float
    aside: float


def fence_of(world: World, start: Point, times: np.ndarray, strides: np.ndarray) -> np.ndarray:
    """Walls that a clear car stays within until the last of the proof's `times`. May be empty.

    1. Take the road's edges that have no thickness, and the rectangle that the car can reach.
    2. Cut the rectangle along the edges, and take the hull of the piece that the car starts in.
    3. Make a wall of each of the hull's longest sides, as a body of the roadside.
    """
    no_walls = np.empty(0, BODY)
    bodies = world.bodies
    roadside = len(world.hazards) - 1
    is_line = (bodies["shape"] == BOX) & (bodies["half_width"] + bodies["radius"] == 0)
    if not is_line.any():
        return no_walls
    edges = bodies[is_line & (bodies["hazard"] == roadside) & (bodies["earliest"] <= times[-1])]
    shape_error = edges["shape_error"].max(initial=0.0) + _GRID
    if len(edges) < 2 or _may_slip_through(world.car, edges, shape_error):
        return no_walls
    spend(world.budget, _WORK_PER_EDGE * len(edges))
    frame = Frame(float(start["x"]), float(start["y"]), float(start["yaw"] + start["slip"]))
    rectangle = _reachable_rectangle(world.car, start, times, strides, shape_error)

    ends = _ends_in(frame, edges)
    if edges["centre_only"].any() and _may_have_closed_a_gap(ends):
        return no_walls
    corners = _hull_of_own_piece(ends, rectangle)
    if corners is None:
        return no_walls

    walls = bodies_from(_longest_sides(corners, rectangle))
    settle(walls, np.empty(0, PATH_ROW), Frame(*frame.to_local(0.0, 0.0, 0.0)))  # to the world's
    walls["hazard"] = roadside
    walls["shape_error"] = _CORNER_FACTOR * shape_error
    walls["centre_only"] = edges["centre_only"].any()
    return walls


def _may_slip_through(car: Car, edges: np.ndarray, shape_error: float) -> bool:
    """Whether the car may fit through a real gap that the edges' shape error has closed.

    Such a gap is at most twice that error wide, and the car must be twice as wide again. A road
    that applies to the centre may have no error but the grid's.
    """
    if edges["centre_only"].any():
        return bool(edges["shape_error"].any())
    inscribed_radius = min(car["half_length"], car["half_width"]) + car["radius"]
    return bool(inscribed_radius <= 2 * shape_error)


def _reachable_rectangle(
    car: Car, start: Point, times: np.ndarray, strides: np.ndarray, shape_error: float
) -> _Rectangle:
    """One that holds the whole footprint throughout the proof's time.

    In each stride the centre is within `from_coasting` of where it would coast to, which is no
    farther back than at the stride's beginning. It is never farther ahead than `run`.
    """
    around_centre = car["reach"] + car["radius"] + shape_error
    coasted_x = start["speed"] * (times[:-1] - times[0])
    return _Rectangle(
        back=(coasted_x - strides["from_coasting"][1:]).min() - around_centre,
        front=strides["run"][-1] + around_centre,
        aside=strides["from_coasting"][-1] + around_centre,
    )


def _ends_in(frame: Frame, edges: np.ndarray) -> np.ndarray:
    """A row with both ends of each edge, in `frame` and on the grid."""
    centres = edges["x"] + 1j * edges["y"]
    to_ends = np.outer(edges["half_length"] * (edges["cos"] + 1j * edges["sin"]), (-1, 1))
    ends = centres[:, None] + to_ends - complex(frame.x, frame.y)
    return np.round(ends * np.exp(-1j * frame.yaw) / _GRID) * _GRID


def _may_have_closed_a_gap(ends: np.ndarray) -> bool:
    """Whether the rounded edges meet anywhere but two at a corner. A centre fits any gap."""
    import shapely  # Slow to import, and most scenes do without.

    ends = ends[ends[:, 0] != ends[:, 1]]
    edges_at_a_corner = np.unique(ends, return_counts=True)[1]
    lines = shapely.multilinestrings(np.stack([ends.real, ends.imag], -1))
    return bool((edges_at_a_corner > 2).any() or not lines.is_simple)


def _hull_of_own_piece(ends: np.ndarray, rectangle: _Rectangle) -> np.ndarray | None:
    """The corners of the hull of the piece that holds the origin, or None if no one piece does.

    They run anticlockwise, and end with the first again.
    """
    import shapely  # Slow to import, and most scenes do without.

    lines = shapely.linestrings(np.stack([ends.real, ends.imag], -1))
    border = shapely.box(rectangle.back, -rectangle.aside, rectangle.front, rectangle.aside)
    cut = shapely.union_all([*lines, border.exterior])
    pieces = shapely.get_parts(shapely.polygonize(shapely.get_parts(cut)))
    own = pieces[shapely.contains_xy(pieces, 0.0, 0.0)]
    if len(own) != 1:
        return None
    hull = own[0].convex_hull.exterior
    corners: np.ndarray = shapely.get_coordinates(hull) @ (1, 1j)
    return corners if hull.is_ccw else corners[::-1]


def _longest_sides(corners: np.ndarray, rectangle: _Rectangle) -> list[BodyRow]:
    """The hull's longest sides as walls. Those on the rectangle's border would say nothing new."""
    sides = np.diff(corners)
    middles = (corners[1:] + corners[:-1]) / 2
    is_inner = abs(middles.imag) < rectangle.aside - _GRID
    is_inner &= (rectangle.back + _GRID < middles.real) & (middles.real < rectangle.front - _GRID)
    longest = [k for k in np.argsort(-abs(sides), kind="stable") if is_inner[k]][:_MOST_WALLS]
    inward_yaws = np.angle(1j * sides[longest])  # The inside is to the left of each side.
    return [
        BodyRow(WALL, x=middle.real, y=middle.imag, yaw=yaw)
        for middle, yaw in zip(middles[longest], inward_yaws, strict=True)
    ]
