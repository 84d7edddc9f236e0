"""The course that the driver steers, where that is not the route or the lane.

The car is taken to go on turning as it does for a moment, and then to straighten along the route
or the road. If that ends near the line, the driver is keeping to it.
A car that is on its route keeps to that: its place is better known than its yaw or its slip.
"""

import cmath
import math

import numpy as np

from hj_safety.control.late_car import scale_of
from hj_safety.model.line import arc_from, line_through, locate, places_at
from hj_safety.model.scene import Scene

# Times, or lengths of the car if those are farther.
_TURNS_FOR, _STRAIGHTENS_IN = 0.7, 1.0  # s
_KEEPS_TO_IT, _FARTHEST_DRIFT = 0.5, 2.2  # widths of the car from the line, and from where it is
_ON_IT = 0.1  # widths of the car from its route
_MOST_ASKEW = 0.8  # rad from the line
_WINDOW = 0.4  # s to each side, over which the line's direction and bend are read
_POINTS = 60


def steered_course(
    scene: Scene, line: np.ndarray, is_route: bool
) -> tuple[tuple[float, float], ...] | None:
    """As a scene's route, or None if the driver keeps to `line`, which is a polyline."""
    ego, vehicle = scene.vehicle.dynamics.completed(scene.ego), scene.vehicle
    size, tick = scale_of(vehicle)
    length, width = 4.5 * size, 1.8 * size
    speed, here = max(ego.speed, 0.0), complex(ego.x, ego.y)
    run, window = locate(line, ego.x, ego.y, ego.yaw).run, max(_WINDOW * speed * tick, length / 2)
    behind, abreast, ahead = places_at(line, run + window * np.array([-1, 0, 1]))
    if behind == ahead or abreast in (behind, ahead):
        return None
    heading = np.angle(ahead - behind)
    offset = ((here - abreast) * np.exp(-1j * heading)).imag
    if is_route and abs(offset) <= _ON_IT * width:
        return None
    angle = math.remainder(ego.yaw + ego.slip - heading, math.tau)
    if abs(angle) > math.pi / 2:  # The route is driven the other way.
        return steered_course(scene, line_through((line["x"] + 1j * line["y"])[::-1]), is_route)
    curvature = ego.yaw_rate / speed if speed > 0.1 * size / tick else 0.0
    turning = curvature - np.angle((ahead - abreast) / (abreast - behind)) / window

    turns_for = max(speed * tick, length) * _TURNS_FOR
    if angle * turning < 0:  # A driver who is straightening already does no more than that.
        turns_for = min(turns_for, -angle / turning)
    ends = turns_for + np.array([-turns_for, 0.0, max(speed * tick, length) * _STRAIGHTENS_IN])
    slopes = np.tan(np.clip([angle, angle + turning * turns_for, 0.0], -_MOST_ASKEW, _MOST_ASKEW))
    drift = float((slopes[1:] + slopes[:-1]) @ np.diff(ends)) / 2
    if abs(offset + drift) <= _KEEPS_TO_IT * width:
        return None

    reach = (speed + length / tick) * (scene.horizon + 3 * tick)
    runs = np.r_[
        np.linspace(0.0, ends[-1], 12), np.linspace(ends[-1], ends[-1] + reach, _POINTS)[1:]
    ]
    steps = np.interp((runs[1:] + runs[:-1]) / 2, ends, slopes) * np.diff(runs)
    drifts = np.clip(np.r_[0.0, steps.cumsum()], -_FARTHEST_DRIFT * width, _FARTHEST_DRIFT * width)
    ways = places_at(line, run + runs + window) - places_at(line, run + runs - window)
    places = places_at(line, run + runs) + 1j * np.exp(1j * np.angle(ways)) * (offset + drifts)
    return _as_a_route(places)


def steered_arc(scene: Scene, points: int = _POINTS) -> tuple[tuple[float, float], ...] | None:
    """The same with no road and no route: its present bend, for as far as a stop would take."""
    ego, (size, tick) = scene.vehicle.dynamics.completed(scene.ego), scale_of(scene.vehicle)
    if ego.speed <= 0.1 * size / tick:
        return None
    curvature, seconds = ego.yaw_rate / ego.speed, tick + ego.speed * tick**2 / (10 * size)
    if abs(curvature) * (ego.speed * tick) ** 2 <= _KEEPS_TO_IT * 1.8 * size:
        return None
    runs = np.linspace(-tick, seconds, points) * ego.speed
    runs = runs[abs(runs * curvature) < math.pi / 2]
    if len(runs) < 2:
        return None
    return _as_a_route(places_at(arc_from(ego.x, ego.y, ego.yaw + ego.slip, curvature), runs))


def present_arc(scene: Scene) -> tuple[tuple[float, float], ...]:
    """The steered arc, or else straight on. Among walls there is no lane to hold instead."""
    if arc := steered_arc(scene, _POINTS // 3):
        return arc
    ego = scene.vehicle.dynamics.completed(scene.ego)
    ahead = cmath.rect(scene.vehicle.length, ego.yaw + ego.slip)
    return (ego.x, ego.y), (ego.x + ahead.real, ego.y + ahead.imag)


def _as_a_route(places: np.ndarray) -> tuple[tuple[float, float], ...]:
    return tuple(zip(places.real.tolist(), places.imag.tolist(), strict=True))
