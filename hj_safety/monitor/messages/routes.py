"""The route, from a nav_msgs/Path or from Autoware's Trajectory."""

from typing import Any

from hj_safety.errors import InputError
from hj_safety.model.scene import MAX_ROUTE_POINTS
from hj_safety.monitor.messages.geometry import Rigid, rigid_of, vector_of
from hj_safety.monitor.route import Route, route_of
from hj_safety.monitor.vetting import about


def decode_route(message: Any, frame: Rigid | None, offset: float) -> Route:
    """Autoware plans for its base_link, `offset` behind the centre."""
    planned = hasattr(message, "points")
    entries = message.points if planned else message.poses
    if len(entries) > MAX_ROUTE_POINTS:
        raise InputError(f"route: it has more than the limit of {MAX_ROUTE_POINTS:,} points")
    if planned and offset:
        with about("route"):
            points = [rigid_of(it.pose).place((offset, 0.0, 0.0)) for it in entries]
    else:
        points = [vector_of(it.pose.position) for it in entries]
    if frame is not None:
        points = [frame.place(it) for it in points]
    speeds = [it.longitudinal_velocity_mps for it in entries] if planned else None
    return route_of([it[:2] for it in points], [it[2] for it in points], speeds)
