"""A slow second opinion on a result, from the scene's plain data, with no code from the product.

Positions are complex numbers. Controls are integrated by SciPy and distances come from Shapely.
The single-track car's equations are those of docs/method.md.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.integrate import cumulative_trapezoid, odeint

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
SINGLE_TRACK_CAR = DEFAULT_CAR | {
    "front_axle": 1.156,
    "rear_axle": 1.423,
    "cg_height": 0.614,
    "gyration_radius": 1.28,
    "cornering_stiffness": 21.9,
    "max_steer_rate": 0.4,
    "max_jerk": 30,
    "max_power": 84,
}
SAMPLES_A_STEP = 25

_GRAVITY = 9.81  # m/s²
_CRAWL = 1e-3  # m/s; the equations divide by the speed, so they are given no less
_BETWEEN_SAMPLES = 1.01  # The product promises grip, power and yaw rate to 1%.
_DRIFT = 0.01  # m by which two integrators may differ after a whole horizon with no feedback


class Motion(NamedTuple):
    """Of the single-track car, at dense times."""

    t: np.ndarray
    places: np.ndarray
    yaws: np.ndarray
    speeds: np.ndarray
    accels: np.ndarray
    yaw_rates: np.ndarray
    side_forces: np.ndarray  # per unit of mass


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


def _axle_forces(
    car: Data, speed: Any, accel: Any, steer: Any, slip: Any, yaw_rate: Any
) -> tuple[Any, Any]:
    """F_f and F_r, of numbers or of arrays."""
    front, rear = car["front_axle"], car["rear_axle"]
    stiffness = car["cornering_stiffness"] / (front + rear)
    transfer = accel * car["cg_height"]
    return (
        stiffness * (_GRAVITY * rear - transfer) * (steer - slip - front * yaw_rate / speed),
        stiffness * (_GRAVITY * front + transfer) * (rear * yaw_rate / speed - slip),
    )


def _single_track_rates(state: np.ndarray, s: float, car: Data, *step: float) -> list[float]:
    """At the time `s` into a step. The speed is a polynomial there, and so is no state."""
    _, _, yaw, slip, yaw_rate = state.tolist()
    first_speed, accel, jerk, steer, steer_rate = step
    speed = max(first_speed + accel * s + jerk * s**2 / 2, 0.0)
    rolling = max(speed, _CRAWL)
    front, rear = _axle_forces(
        car, rolling, accel + jerk * s, steer + steer_rate * s, slip, yaw_rate
    )
    return [
        speed * math.cos(yaw + slip),
        speed * math.sin(yaw + slip),
        yaw_rate * speed / rolling,
        (front + rear) / rolling - yaw_rate,
        (car["front_axle"] * front - car["rear_axle"] * rear) / car["gyration_radius"] ** 2,
    ]


def _single_track_start(car: Data, ego: Data) -> tuple[float, float]:
    """The steering angle and the slip. Left out, they are those of the steady turn."""
    speed, yaw_rate = max(ego["speed"], _CRAWL), ego.get("yaw_rate", 0)
    steer = ego.get("steer", (car["front_axle"] + car["rear_axle"]) * yaw_rate / speed)
    # The side force falls by c g for each radian of slip, and a steady turn needs v r of it.
    without_slip = sum(_axle_forces(car, speed, ego.get("accel", 0), steer, 0, yaw_rate))
    steady = (without_slip - speed * yaw_rate) / (car["cornering_stiffness"] * _GRAVITY)
    return steer, ego.get("slip", steady)


def redrive_single_track(
    car: Data, ego: Data, times: np.ndarray, accels: np.ndarray, steers: np.ndarray
) -> Motion:
    """From the accelerations and steering angles alone, which are linear between the times."""
    slip = _single_track_start(car, ego)[1]
    state = np.array([ego["x"], ego["y"], ego.get("yaw", 0), slip, ego.get("yaw_rate", 0)], float)
    speed, pieces = float(ego["speed"]), []
    for k, duration in enumerate(np.diff(times).tolist()):
        accel, steer = float(accels[k]), float(steers[k])
        jerk = (float(accels[k + 1]) - accel) / duration
        steer_rate = (float(steers[k + 1]) - steer) / duration
        s = np.linspace(0, duration, SAMPLES_A_STEP + 1)
        step = (car, speed, accel, jerk, steer, steer_rate)
        states = odeint(_single_track_rates, state, s, step, rtol=1e-8, atol=1e-9, mxstep=20_000)
        x, y, yaws, slips, yaw_rates = states.T
        speeds = np.maximum(speed + accel * s + jerk * s**2 / 2, 0)
        moving, along = speeds > _CRAWL, accel + jerk * s
        forces = _axle_forces(
            car, np.maximum(speeds, _CRAWL), along, steer + steer_rate * s, slips, yaw_rates
        )
        pieces.append(
            [
                times[k] + s,
                x + 1j * y,
                yaws,
                speeds,
                along * moving,
                yaw_rates,
                sum(forces) * moving,
            ]
        )
        state, speed = states[-1], float(speeds[-1])
    return Motion(*(np.concatenate(column) for column in zip(*pieces, strict=True)))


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
    """The point car's least sampled distance to any obstacle or road edge; at most 0 on contact."""
    t, places, yaws, *_ = redrive(scene["ego"], trajectory)
    return _least_distance(scene, t, places, yaws)


def _least_distance(scene: Data, t: np.ndarray, places: np.ndarray, yaws: np.ndarray) -> float:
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
    times = result.trajectory[:, 0]
    assert times[0] == 0
    assert "target" in scene or abs(times[-1] - scene.get("horizon", 5)) < 1e-6
    assert np.diff(times).max() <= 0.1 + 1e-9
    if scene.get("vehicle", {}).get("model") == "single_track":
        _assert_single_track_escape(scene, result)
    else:
        _assert_point_escape(scene, result)


def _assert_single_track_escape(scene: Data, result: Any) -> None:
    """For a car that starts within its limits."""
    car, ego, steers = SINGLE_TRACK_CAR | scene["vehicle"], scene["ego"], result.steer
    times, x, y, _, _, accels, _ = result.trajectory.T
    assert abs(steers[0] - _single_track_start(car, ego)[0]) < 1e-6
    assert abs(accels[0] - ego.get("accel", 0)) < 1e-6
    held = times <= car.get("reaction_time", 0) + 1e-9
    assert np.ptp(steers[held]) + np.ptp(accels[held]) < 1e-9
    assert abs(np.diff(steers) / np.diff(times)).max() <= car["max_steer_rate"] + 1e-6
    assert abs(np.diff(accels) / np.diff(times)).max() <= car["max_jerk"] + 1e-6
    wheelbase = car["front_axle"] + car["rear_axle"]
    assert abs(steers).max() <= math.atan2(wheelbase, car["min_turn_radius"]) + 1e-6
    assert -car["max_brake"] - 1e-6 <= accels.min() <= accels.max() <= car["max_accel"] + 1e-6

    motion = redrive_single_track(car, ego, times, accels, steers)
    ends = motion.places[SAMPLES_A_STEP :: SAMPLES_A_STEP + 1]
    assert abs((x + 1j * y)[1:] - ends).max() < _DRIFT
    grip = car["grip"] or np.inf
    assert np.hypot(motion.accels, motion.side_forces).max() <= _BETWEEN_SAMPLES * grip
    assert (motion.accels * motion.speeds).max() <= _BETWEEN_SAMPLES * car["max_power"]
    assert abs(motion.yaw_rates).max() <= _BETWEEN_SAMPLES * car["max_yaw_rate"]
    least = _least_distance(scene, motion.t, motion.places, motion.yaws)
    assert least > 0
    assert scene.get("safety_margin", 0) <= result.clearance <= least + 2e-3


def _assert_point_escape(scene: Data, result: Any) -> None:
    trajectory, car = result.trajectory, DEFAULT_CAR | scene.get("vehicle", {})
    _, places, _, speeds, accels, yaw_rates = redrive(scene["ego"], trajectory)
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
