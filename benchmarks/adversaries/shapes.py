"""Distances by Shapely and closed forms, from a scene's plain data. Places are complex numbers."""

from typing import Any

import numpy as np
import shapely

from adversaries.reference import Motion
from hj_safety.model.vehicle import Vehicle

Data = dict[str, Any]
Shape = tuple[np.ndarray, float]  # corners in its own frame, and the radius that rounds them

FAR = 1e5
QUARTERS = ((1, 1), (-1, 1), (-1, -1), (1, -1))


def pairs(places: np.ndarray) -> np.ndarray:
    return np.stack([places.real, places.imag], -1)


def shape_of(thing: Data | Vehicle, road: Data | None = None) -> Shape:
    """With a road, the part of a vehicle that must stay on it."""
    thing = dict(thing)
    if road and road.get("applies_to") == "center":
        return np.zeros(1, complex), 0.0
    if thing.get("radius"):
        return np.zeros(1, complex), thing["radius"]
    if thing.get("outline"):
        return np.array([complex(*it) for it in thing["outline"]]), 0.0
    return np.array([complex(a * thing["length"], b * thing["width"]) / 2 for a, b in QUARTERS]), 0


def geometry(corners: np.ndarray) -> Any:
    """A point or a polygon for each row of corners."""
    xy = pairs(corners)
    return shapely.points(xy[..., 0, :]) if xy.shape[-2] == 1 else shapely.polygons(xy)


def placed(corners: np.ndarray, place: np.ndarray, yaw: np.ndarray) -> np.ndarray:
    return place[:, None] + np.exp(1j * yaw)[:, None] * corners


def swept(corners: np.ndarray) -> np.ndarray:
    """The hull of each row of corners and the next."""
    return shapely.convex_hull(shapely.linestrings(pairs(np.hstack([corners[:-1], corners[1:]]))))


def futures(obstacle: Data) -> list[Data]:
    return [obstacle | {"path": it} for it in obstacle.get("paths", ())] or [obstacle]


def poses(obstacle: Data, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if "path" in obstacle:
        times, x, y, yaw = np.array(obstacle["path"]).T
        places = x + 1j * y
        last = (places[-1] - places[-2]) / (times[-1] - times[-2])
        place = np.interp(t, times, places) + last * np.maximum(t - times[-1], 0)
        return place, np.interp(t, times, np.unwrap(yaw))
    speed, accel, rate = (obstacle.get(key, 0.0) for key in ("speed", "accel", "yaw_rate"))
    if accel < 0 <= speed or speed < 0 < accel:
        t = np.minimum(t, abs(speed / accel))
    run, bend = t * (speed + accel * t / 2), rate / speed if speed else 0.0
    moved = np.expm1(1j * bend * run) / (1j * bend) if bend else run
    start, yaw = complex(obstacle["x"], obstacle["y"]), obstacle.get("yaw", 0.0)
    return start + moved * np.exp(1j * yaw), yaw + bend * run


def doubt(obstacle: Data, t: np.ndarray) -> np.ndarray:
    it = obstacle.get("uncertainty", {"position": 0.0, "velocity": 0.0})
    return it["position"] + it["velocity"] * np.minimum(t, it.get("until", np.inf))


def obstacle_gaps(car: Vehicle, motion: Motion, future: Data, between: bool = False) -> np.ndarray:
    """From the prediction, at each sample. `between` them, the gaps err on the small side."""
    (own, own_radius), (other, radius) = shape_of(car), shape_of(future)
    place, yaw = poses(future, motion.t)
    seen = placed(own, (motion.place - place) * np.exp(-1j * yaw), motion.yaw - yaw)
    distances = shapely.distance(swept(seen) if between else geometry(seen), geometry(other))
    return distances - own_radius - radius


def in_road_frame(road: Data, places: np.ndarray) -> np.ndarray:
    pose = road["pose"]
    return (places - complex(pose["x"], pose["y"])) * np.exp(-1j * pose["yaw"])


def roadside(road: Data) -> shapely.Geometry:
    """In the road's frame; of a curve, only what lies beyond its ends."""
    kind = road["kind"]
    if kind == "polygon":
        inside = shapely.Polygon(road["outline"], road.get("holes"))
        return shapely.box(-FAR, -FAR, FAR, FAR).difference(inside)
    if kind == "curve":
        if "angle_min" not in road:
            return shapely.Point(FAR, FAR)
        angles = np.linspace(road["angle_max"], road["angle_min"] + 2 * np.pi, 9)
        return geometry(np.append(FAR * np.exp(1j * angles), 0))
    if kind == "crossing":
        corners = zip(road["corners"], QUARTERS, strict=True)
        return shapely.union_all([shapely.box(*at, a * FAR, b * FAR) for at, (a, b) in corners])
    change, after = road.get("x_change", 0.0), road.get("y_min_after", road["y_min"])
    below = shapely.box(-FAR, -FAR, change, road["y_min"]), shapely.box(change, -FAR, FAR, after)
    return shapely.union_all([*below, shapely.box(-FAR, road["y_max"], FAR, FAR)])


def road_gap(car: Vehicle, motion: Motion, road: Data, between: bool = False) -> float:
    corners, radius = shape_of(car, road)
    seen = in_road_frame(road, placed(corners, motion.place, motion.yaw))
    bodies = swept(seen) if between else geometry(seen)
    gaps = [shapely.distance(bodies, roadside(road)).min()]
    if road["kind"] == "curve":
        gaps.append(road["r_outer"] - abs(seen).max())
        if road["r_inner"]:
            gaps.append(shapely.distance(bodies, shapely.Point(0, 0)).min() - road["r_inner"])
    return float(min(gaps) - radius)


def off_road(road: Data, places: np.ndarray) -> np.ndarray:
    """How far each place is from the road."""
    seen = in_road_frame(road, places)
    if road["kind"] != "curve":
        area = shapely.box(-1e3, -1e3, 1e3, 1e3).difference(roadside(road))
        return shapely.distance(area, shapely.points(pairs(seen)))
    low, high = road.get("angle_min", -np.pi), road.get("angle_max", np.pi)
    askew = abs(np.angle(seen * np.exp(-0.5j * (low + high))))
    seen = abs(seen) * np.exp(1j * np.maximum(askew - (high - low) / 2, 0))
    return abs(seen - np.clip(seen.real, road["r_inner"], road["r_outer"]))


def escape_gap(car: Vehicle, motion: Motion, things: Data) -> float:
    """The least gap at the samples, in every future and with all doubt. The true one is no more."""
    gaps = [road_gap(car, motion, things["road"])] if "road" in things else []
    for obstacle in things.get("obstacles", ()):
        least = (obstacle_gaps(car, motion, it) - doubt(it, motion.t) for it in futures(obstacle))
        gaps += [it.min() for it in least]
    return float(min(gaps, default=np.inf))


def lucky_gap(car: Vehicle, motion: Motion, things: Data) -> float:
    """The least gap throughout, in the kindest future, with no doubt. The true one is no less."""
    gaps = [road_gap(car, motion, things["road"], True)] if "road" in things else []
    for obstacle in things.get("obstacles", ()):
        gaps.append(max(obstacle_gaps(car, motion, it, True).min() for it in futures(obstacle)))
    return float(min(gaps, default=np.inf))
