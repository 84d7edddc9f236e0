"""A slow second opinion on a result, from the scene's plain data, with no code from the product.

Positions are complex numbers. Controls are integrated by SciPy and distances come from Shapely.
"""

from typing import Any

import numpy as np
import shapely
from scipy.integrate import cumulative_trapezoid

Data = dict[str, Any]

DEFAULT_CAR = {
    "length": 4.5,
    "width": 1.8,
    "max_brake": 8,
    "max_accel": 3,
    "grip": 8,
    "max_yaw_rate": 1,
    "min_turn_radius": 5,
}
SAMPLES_A_STEP = 25


def redrive(ego: Data, trajectory: np.ndarray) -> list[np.ndarray]:
    """Dense times, positions, yaws, speeds and controls that follow from the controls alone."""
    pieces, place, yaw, speed = [], complex(ego["x"], ego["y"]), ego.get("yaw", 0), ego["speed"]
    for point, end in zip(trajectory, trajectory[1:, 0], strict=False):
        start, accel, yaw_rate = point[0], point[5], point[6]
        s = np.linspace(0, end - start, SAMPLES_A_STEP + 1)
        speeds, yaws = max(speed, 0) + accel * s, yaw + yaw_rate * s
        places = place + cumulative_trapezoid(speeds * np.exp(1j * yaws), s, initial=0)
        pieces.append([start + s, places, yaws, speeds, 0 * s + accel, 0 * s + yaw_rate])
        place, yaw, speed = places[-1], yaws[-1], speeds[-1]
    return [np.concatenate(column) for column in zip(*pieces, strict=True)]


def predict(obstacle: Data, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An obstacle's positions and yaws at times that rise from 0 in small steps."""
    if obstacle.get("path"):
        times, x, y, yaw = np.array(obstacle["path"], dtype=float).T
        places = x + 1j * y
        velocity = (places[-1] - places[-2]) / (times[-1] - times[-2])
        overrun = velocity * np.clip(t - times[-1], 0, None)
        return np.interp(t, times, places) + overrun, np.interp(t, times, np.unwrap(yaw))
    first = obstacle.get("speed", 0)
    speeds = first + obstacle.get("accel", 0) * t
    speeds = np.minimum(speeds, 0) if first < 0 else np.maximum(speeds, 0)
    curvature = obstacle.get("yaw_rate", 0) / first if first else 0
    yaws = obstacle.get("yaw", 0) + curvature * cumulative_trapezoid(speeds, t, initial=0)
    moved = cumulative_trapezoid(speeds * np.exp(1j * yaws), t, initial=0)
    return complex(obstacle["x"], obstacle["y"]) + moved, yaws


def _corners(shape: Data, places: np.ndarray, yaws: np.ndarray) -> tuple[np.ndarray, float]:
    if shape.get("radius"):
        return places[:, None], shape["radius"]
    a, b = shape["length"] / 2, 1j * shape["width"] / 2
    return places[:, None] + np.exp(1j * yaws)[:, None] * np.array([a + b, b - a, -a - b, a - b]), 0


def _shapes(corners: np.ndarray) -> np.ndarray:
    xy = np.stack([corners.real, corners.imag], axis=-1)
    return shapely.points(xy[:, 0]) if corners.shape[1] == 1 else shapely.polygons(xy)


def _road_distance(road: Data, corners: np.ndarray) -> float:
    pose = {"x": 0, "y": 0, "yaw": 0} | road.get("pose", {})
    corners = (corners - complex(pose["x"], pose["y"])) * np.exp(-1j * pose["yaw"])
    shapes, far = _shapes(corners), 1e4
    if road["kind"] == "curve":
        inner = shapely.distance(shapes, shapely.Point(0, 0)).min() - road["r_inner"]
        return min(inner, road["r_outer"] - abs(corners).max())
    if road["kind"] == "polygon":
        area = shapely.Polygon(road["outline"], road.get("holes"))
    elif road["kind"] == "crossing":
        (ax, ay), (bx, by), (cx, cy), (dx, dy) = road["corners"]
        xs = [far, ax, ax, bx, bx, -far, -far, cx, cx, dx, dx, far]
        ys = [ay, ay, far, far, by, by, cy, cy, -far, -far, dy, dy]
        area = shapely.Polygon(zip(xs, ys, strict=True))
    else:
        low, high, change = road["y_min"], road["y_max"], road.get("x_change", 0)
        after = road.get("y_min_after", low)
        xs, ys = [-far, change, change, far, far, -far], [low, low, after, after, high, high]
        area = shapely.Polygon(zip(xs, ys, strict=True))
    return shapely.distance(shapes, area.boundary).min() if area.covers(shapes).all() else 0.0


def least_distance(scene: Data, trajectory: np.ndarray) -> float:
    """The least sampled distance to any obstacle or road edge; at most 0 on contact."""
    t, places, yaws, *_ = redrive(scene["ego"], trajectory)
    corners, radius = _corners(DEFAULT_CAR | scene.get("vehicle", {}), places, yaws)
    least = np.inf
    if road := scene.get("road"):
        if road.get("applies_to") == "center":
            least = _road_distance(road, places[:, None])
        else:
            least = _road_distance(road, corners) - radius
    body = _shapes(corners)
    for obstacle in scene.get("obstacles", []):
        others, grown = _corners(obstacle, *predict(obstacle, t))
        least = min(least, shapely.distance(body, _shapes(others)).min() - radius - grown)
    return least


def assert_escape(scene: Data, result: Any) -> None:
    """Fail unless the result is `avoidable` and its trajectory is all that this promises."""
    assert result.verdict == "avoidable", result.reason
    trajectory, car = result.trajectory, DEFAULT_CAR | scene.get("vehicle", {})
    t, places, _, speeds, accels, yaw_rates = redrive(scene["ego"], trajectory)
    assert t[0] == 0
    assert "target" in scene or abs(t[-1] - scene.get("horizon", 5)) < 1e-6
    assert np.diff(trajectory[:, 0]).max() <= 0.1 + 1e-9
    reported = trajectory[:-1, 1] + 1j * trajectory[:-1, 2]
    assert abs(reported - places[:: SAMPLES_A_STEP + 1]).max() < 2e-3
    assert speeds.min() > -1e-6
    assert -car["max_brake"] - 1e-6 <= accels.min() <= accels.max() <= car["max_accel"] + 1e-6
    assert abs(yaw_rates).max() <= car["max_yaw_rate"] + 1e-6
    assert (abs(yaw_rates) * car["min_turn_radius"] <= speeds + 1e-5).all()
    assert np.hypot(accels, speeds * yaw_rates).max() <= (car["grip"] or np.inf) + 1e-5
    least = least_distance(scene, trajectory)
    assert least > 0
    assert scene.get("safety_margin", 0) <= result.clearance <= least + 2e-3
