"""Draws roads and bodies on matplotlib axes."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path
from shapely.geometry.polygon import orient

from hj_safety.io.maps import drawn_area
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.outline import Bounds, body_area
from hj_safety.model.roads import Road
from hj_safety.model.vehicle import Vehicle

CAR_COLOUR, OBSTACLE_COLOUR = "#1f5fbf", "#444444"


def draw_road(ax: Axes, road: Road | None, bounds: Bounds) -> None:
    """Draw the road, and show `bounds` (x_min, y_min, x_max, y_max) at equal scale."""
    x_min, y_min, x_max, y_max = bounds
    ax.set(xlim=(x_min, x_max), ylim=(y_min, y_max), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    ax.ticklabel_format(useOffset=False, style="plain")
    if road is None:
        return
    for part in shapely.get_parts(drawn_area(road, (x_min - 5, y_min - 5, x_max + 5, y_max + 5))):
        if isinstance(part, shapely.Polygon) and not part.is_empty:
            part = orient(part)
            rings = [
                Path(np.array(r.coords), closed=True) for r in (part.exterior, *part.interiors)
            ]
            outline = Path.make_compound_path(*rings)
            ax.add_patch(PathPatch(outline, facecolor="#eeeeee", edgecolor="black", zorder=0))


def draw_body(
    ax: Axes, x: float, y: float, yaw: float, shape: Obstacle | Vehicle, **style: Any
) -> Polygon:
    """Draw a car or an obstacle; `style` goes to matplotlib's Polygon."""
    style.setdefault("zorder", 3)
    patch = Polygon(shapely.get_coordinates(body_area(shape, x, y, yaw)), **style)
    ax.add_patch(patch)
    return patch
