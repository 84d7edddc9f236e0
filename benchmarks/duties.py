"""A second opinion on `traffic: yielding`, with no code from the product.

Scenes are laid out in road coordinates, s + i d: along the road and to the left of the car's lane.
So the referee knows who is behind whom and in which lane, however the road is then bent.
"""

from typing import Any, NamedTuple

import numpy as np

Data = dict[str, Any]

REACTION_TIME, ORDINARY_BRAKE, CREEPING, IN_LANE = 1.0, 3.0, 0.5, 0.5


class RoadUser(NamedTuple):
    """At a steady speed along the road. From `changes_at` on, it moves `shift` to the left."""

    place: complex
    speed: float
    length: float = 4.5
    width: float = 1.8
    changes_at: float = 0.0
    shift: float = 0.0

    def at(self, t: np.ndarray) -> np.ndarray:
        share = np.clip((t - self.changes_at) / 3, 0, 1)
        return self.place + self.speed * t + 1j * self.shift * share * share * (3 - 2 * share)


def bent(places: np.ndarray, curvature: float) -> np.ndarray:
    """Road coordinates as x + i y, on a road that starts along x."""
    if curvature == 0:
        return places
    return 1j / curvature - 1j * (1 / curvature - places.imag) * np.exp(
        1j * curvature * places.real
    )


def unbent(places: np.ndarray, curvature: float) -> np.ndarray:
    if curvature == 0:
        return places
    seen = 1 + 1j * curvature * places
    return (np.angle(seen) + 1j * (1 - abs(seen))) / curvature


def obstacle_of(user: RoadUser, curvature: float, duration: float = 9.0) -> Data:
    t = np.arange(0, duration, 0.1)
    places = bent(user.at(t), curvature)
    yaws = np.angle(bent(user.at(t + 1e-3) + 1e-9, curvature) - places)
    rows = np.column_stack([t, places.real, places.imag, yaws])
    return {"length": user.length, "width": user.width, "path": rows.tolist()}


def road_of(kind: str, curvature: float, right: float, left: float) -> Data:
    """As a `polygon`, or else as the plain kind of road that has that shape."""
    if kind == "polygon":
        s = np.arange(-150.0, 400.0, 5.0)
        ring = bent(np.r_[s + 1j * right, s[::-1] + 1j * left], curvature)
        return {"kind": "polygon", "outline": np.c_[ring.real, ring.imag].tolist()}
    if curvature == 0:
        return {"kind": "straight", "y_min": right, "y_max": left}
    inner, outer = sorted(abs(1 / curvature - it) for it in (right, left))
    return {"kind": "curve", "r_inner": inner, "r_outer": outer, "pose": {"y": 1 / curvature}}


def lacks_for_an_excuse(
    user: RoadUser, t: np.ndarray, places: np.ndarray, size: complex, may_change_lane: bool
) -> float:
    """In m, how far a contact with this road user is from being excused; at most 0 if it is.

    `places` are the car's in road coordinates, and `size` is its length + i width.
    """
    apart = places - user.at(t)
    lengths, widths = (size.real + user.length) / 2, (size.imag + user.width) / 2
    lacks_a_duty = max(lengths - apart[0].real, CREEPING - user.speed)

    off_centre = abs(apart[0].imag) - max(size.imag, user.width) / 2
    as_a_follower = max(off_centre, abs(places.imag).max() - IN_LANE)

    # The car's corners may reach out by half its length times its angle to the road.
    in_its_way = abs(apart.imag) < widths
    nearly = abs(apart.imag) < widths + 0.3 * size.real
    if not nearly.any() or not (nearly[0] or may_change_lane):
        return max(lacks_a_duty, as_a_follower)
    braking = np.clip(t - t[nearly.argmax()] - REACTION_TIME, 0, None)
    slowing = np.minimum(braking, user.speed / ORDINARY_BRAKE)
    lost = ORDINARY_BRAKE * slowing**2 / 2 + user.speed * (braking - slowing)
    by_braking = (lengths - apart.real - lost)[in_its_way].max(initial=-1.0)
    return max(lacks_a_duty, min(as_a_follower, by_braking))
