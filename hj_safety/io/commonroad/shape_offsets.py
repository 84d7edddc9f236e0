"""A CommonRoad shape's own `<center>` and `<orientation>`, which commonroad-io 2026.1 drops."""

import cmath
import logging
import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import shapely

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable

_WITH_STATES = ("obstacle", "staticObstacle", "dynamicObstacle")


class Offset(NamedTuple):
    """A shape's place in its obstacle's own frame."""

    centre: complex
    yaw: float


def read_offsets(elements: Iterable[Element], path: Path) -> dict[int, Offset]:
    """Those that are not zero, by the obstacle's id."""
    offsets = {}
    for element in elements:
        if element.tag not in _WITH_STATES or (shape := element.find("shape/*")) is None:
            continue
        name = printable(f"{path}: obstacle {element.get('id', '')[:40]}")
        try:
            x, y, yaw = (
                float(shape.findtext(it, "0")) for it in ("center/x", "center/y", "orientation")
            )
            if x or y or yaw:
                offsets[int(element.get("id", ""))] = Offset(complex(x, y), yaw)
            headings = [float(it.text or "") for it in element.iterfind(".//orientation/exact")]
        except ValueError as error:
            raise InputError(f"{name}: {str(error)[:100]}") from None
        if (x or y) and any(headings):
            logging.getLogger(__name__).warning(
                "%s: its shape's center is taken along the obstacle's own axes; "
                "older tools took it along the map's",
                name,
            )
    return offsets


def occupancy_at(obstacle: Any, step: int, offset: Offset | None) -> Any:
    occupancy = obstacle.occupancy_at_time(step)
    # A set-based prediction has no states, and its shapes are read whole.
    if offset is None or occupancy is None or (state := obstacle.state_at_time(step)) is None:
        return occupancy
    if state.is_uncertain_position or state.is_uncertain_orientation:
        raise ValueError(
            f"obstacle {obstacle.obstacle_id} has an uncertain state, "
            "and a shape with a center or orientation of its own"
        )
    shift = offset.centre * cmath.rect(1.0, state.orientation)
    centre = shapely.Point(occupancy.center.x + shift.real, occupancy.center.y + shift.imag)
    if hasattr(occupancy, "radius"):
        return replace(occupancy, circle_center=centre)
    yaw = math.remainder(occupancy.orientation + offset.yaw, math.tau)
    return replace(occupancy, rect_center=centre, orientation=yaw)
