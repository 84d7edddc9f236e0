"""Walls that a car on a polygon cannot pass, since it cannot cross an edge.

An edge has no thickness, so at any one instant the car might be on either side of it, and the proof
would make a case of each. But the edges cut the rectangle that the car can reach into pieces, and a
car that touches none stays in its own piece, and so within that piece's convex hull.
"""

import numpy as np

from hj_safety.model.bodies import BODY, BOX, PATH_ROW, WALL, bodies_from, settle
from hj_safety.model.frame import Frame
from hj_safety.model.motion import Point
from hj_safety.model.world import World

_GRID = 1e-4  # m to which the ends are rounded, so that they meet. A gap only enlarges a piece.
_MOST_WALLS = 6


def fence_of(world: World, start: Point, times: np.ndarray, strides: np.ndarray) -> np.ndarray:
    """The longest sides of that hull as bodies of the roadside, good until the last time."""
    car, bodies, roadside = world.car, world.bodies, len(world.things) - 1
    thin = (bodies["shape"] == BOX) & (bodies["half_width"] + bodies["radius"] == 0)
    if not thin.any():
        return np.empty(0, BODY)
    edges = bodies[thin & (bodies["thing"] == roadside) & (bodies["earliest"] <= times[-1])]
    blur = edges["blur"].max(initial=0.0) + _GRID
    disc = min(car["half_length"], car["half_width"]) + car["radius"]
    if len(edges) < 2 or edges["centre_only"].any() or disc <= 2 * blur:
        return np.empty(0, BODY)
    import shapely  # Slow to import, and most scenes do without.

    # In the frame of `relaxation.py`:
    frame = Frame(float(start["x"]), float(start["y"]), float(start["yaw"] + start["slip"]))
    half = np.outer(edges["half_length"] * (edges["cos"] + 1j * edges["sin"]), (-1, 1))
    ends = (edges["x"] + 1j * edges["y"])[:, None] + half - complex(frame.x, frame.y)
    ends = np.round(ends * np.exp(-1j * frame.yaw) / _GRID) * _GRID
    around = car["reach"] + car["radius"] + blur
    back = (start["speed"] * (times[:-1] - times[0]) - strides["reach"][1:]).min() - around
    front, aside = strides["run"][-1] + around, strides["reach"][-1] + around
    lines = shapely.linestrings(np.stack([ends.real, ends.imag], -1))
    cut = shapely.union_all([*lines, shapely.box(back, -aside, front, aside).exterior])
    pieces = shapely.get_parts(shapely.polygonize(shapely.get_parts(cut)))
    own = pieces[shapely.contains_xy(pieces, 0.0, 0.0)]
    if len(own) != 1:
        return np.empty(0, BODY)

    hull = own[0].convex_hull.exterior
    corners = (shapely.get_coordinates(hull) @ (1, 1j))[:: 1 if hull.is_ccw else -1]
    sides, middles = np.diff(corners), (corners[1:] + corners[:-1]) / 2
    inner = abs(middles.imag) < aside - _GRID
    inner &= (back + _GRID < middles.real) & (middles.real < front - _GRID)
    longest = [k for k in np.argsort(-abs(sides), kind="stable") if inner[k]][:_MOST_WALLS]
    chosen = zip(middles[longest], np.angle(1j * sides[longest]), strict=True)
    walls = bodies_from([(WALL, 0, 0, 0, at.real, at.imag, inward) for at, inward in chosen])
    settle(walls, np.empty(0, PATH_ROW), Frame(*frame.to_local(0.0, 0.0, 0.0)))
    # The footprint, drawn in by the blur, is in the piece. Its corners reach √2 times that farther.
    walls["thing"], walls["blur"] = roadside, 1.5 * blur
    return walls
