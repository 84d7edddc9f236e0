"""Searches a scene for the manoeuvre with the most clearance, with no code from the product.

Differential evolution over a few pieces of constant pedal and steering, after which the car turns
along the road. It is slow, and what it finds is real once the referee has confirmed it. What it
does not find is evidence, not proof. The road must have no pose, and not be a polygon.
"""

import cmath
import math
from typing import Any

import numpy as np
from numba import njit
from referee import DEFAULT_CAR, least_distance, predict

_DT, _TICKS_A_POINT = 0.0125, 4
_PIECES, _POPULATION, _GENERATIONS = 5, 40, 110
_FAR, _ENOUGH = 1e3, 0.5  # m


def best_manoeuvre(scene: dict[str, Any], tries: int = 2) -> tuple[float, np.ndarray]:
    """Its clearance, up to half a metre and negative for a collision, and its trajectory."""
    car, ego = DEFAULT_CAR | scene.get("vehicle", {}), scene["ego"]
    times = np.arange(round(scene.get("horizon", 5) / _DT) + 1) * _DT
    shapes, tracks = [], []
    for body in (*scene.get("obstacles", []), *_roadside(scene.get("road"))):
        shapes.append([body.get("length", 0) / 2, body.get("width", 0) / 2, body.get("radius", 0)])
        places, yaws = predict(body, times)
        tracks.append(np.column_stack([places, np.exp(1j * yaws)]))
    keys = ("length", "width", "max_brake", "max_accel", "grip", "max_yaw_rate", "min_turn_radius")
    world = (
        tuple(1e6 if car[key] is None else float(car[key]) for key in keys),
        (complex(ego["x"], ego["y"]), float(ego.get("yaw", 0)), float(ego["speed"])),
        np.array(shapes, float).reshape(-1, 3),
        np.array(tracks, complex).reshape(-1, len(times), 2),
        float(scene.get("road", {}).get("r_outer", 0)),
        math.pi / 2 if scene.get("road", {}).get("kind") == "crossing" else math.pi,
    )
    trajectory = np.zeros((len(times) // _TICKS_A_POINT + 1, 7))
    best, plan = -math.inf, None
    for seed in range(tries):
        if best < _ENOUGH and (found := _evolve(world, trajectory, seed))[0] > best:
            best, plan = found
    _drive(world, plan, -math.inf, trajectory)
    return min(best, least_distance(scene, trajectory)) if best > 0 else best, trajectory


def _roadside(road: dict[str, Any] | None) -> list[dict[str, float]]:
    def block(x: float, y: float, east: int, north: int) -> dict[str, float]:
        return {"x": x + east * _FAR, "y": y + north * _FAR, "length": 2 * _FAR, "width": 2 * _FAR}

    if road is None:
        return []
    if road["kind"] == "curve":
        return [{"x": 0, "y": 0, "radius": road["r_inner"]}]
    if road["kind"] == "crossing":
        signs = ((1, 1), (-1, 1), (-1, -1), (1, -1))
        return [block(*at, *sign) for at, sign in zip(road["corners"], signs, strict=True)]
    change, after = road.get("x_change", -_FAR), road.get("y_min_after", road["y_min"])
    upper = block(0, road["y_max"], 0, 1)
    return [upper, block(change, road["y_min"], -1, -1), block(change, after, 1, -1)]


@njit(cache=True, nogil=True, fastmath={"contract"})
def _gap(offset: complex, turn: complex, car: tuple, a: float, b: float, radius: float) -> float:
    """By separating axes, to a body at `offset` and turned by `turn` in the car's frame."""
    u, v = abs(offset.real) - car[0] / 2, abs(offset.imag) - car[1] / 2
    if radius > 0:
        return math.sqrt(max(u, 0) ** 2 + max(v, 0) ** 2) + min(max(u, v), 0) - radius
    cos, sin, seen = abs(turn.real), abs(turn.imag), offset * turn.conjugate()
    return max(
        u - a * cos - b * sin,
        v - a * sin - b * cos,
        abs(seen.real) - a - (car[0] * cos + car[1] * sin) / 2,
        abs(seen.imag) - b - (car[0] * sin + car[1] * cos) / 2,
    )


@njit(cache=True, nogil=True, fastmath={"contract"})
def _drive(world: tuple, plan: np.ndarray, give_up: float, trajectory: np.ndarray) -> float:
    """A plan is (duration, pedal, wheel) for each piece, from -1 to 1, and then a last pedal."""
    car, (place, yaw, speed), shapes, tracks, outer, period = world
    _, _, brake, throttle, grip, top_rate, tightest = car
    least, piece, ends, h = _ENOUGH, 0, 0.35 * (plan[0] + 1), _DT * _TICKS_A_POINT
    heading, wake = cmath.rect(1.0, yaw), np.zeros(len(shapes))
    for k in range(len(trajectory)):
        while piece < _PIECES and k * h >= ends:
            piece += 1
            ends += 0.35 * (plan[3 * piece] + 1)
        most = min(top_rate, grip / (speed + 1e-9), speed / (tightest + 1e-9))
        if piece < _PIECES:
            pedal, rate = plan[3 * piece + 1], most * min(max(1.3 * plan[3 * piece + 2], -1), 1)
        else:
            along = cmath.phase(place) + math.pi / 2 if outer else 0.0
            pedal, rate = plan[-1], 8 * ((along - yaw + period / 2) % period - period / 2)
            rate += (heading / place).imag * speed if outer else 0.0
            rate = min(max(rate, -most), most)
        accel = min(max(1.3 * pedal, -1), 1) * (throttle if pedal > 0 else brake)
        accel = max(accel, -speed / h)
        excess = max(math.sqrt(accel**2 + (max(speed, speed + accel * h) * rate) ** 2) / grip, 1)
        accel, rate = accel / excess, rate / excess
        rate = math.copysign(min(abs(rate), (speed + min(accel, 0) * h) / (tightest + 1e-9)), rate)
        trajectory[k] = k * h, place.real, place.imag, yaw, speed, accel, rate
        half_turn = cmath.rect(1.0, rate * _DT / 2)
        for tick in range(k * _TICKS_A_POINT, min((k + 1) * _TICKS_A_POINT, tracks.shape[1])):
            back = heading.conjugate()
            for i in range(len(shapes)):
                if tick >= wake[i]:
                    offset, turn = (tracks[i, tick, 0] - place) * back, tracks[i, tick, 1] * back
                    gap = _gap(offset, turn, car, shapes[i, 0], shapes[i, 1], shapes[i, 2])
                    least, wake[i] = min(least, gap), tick + gap - 1
            if outer:
                u, v = abs((place * back).real) + car[0] / 2, abs((place * back).imag) + car[1] / 2
                least = min(least, outer - math.sqrt(u * u + v * v))
            place += (speed + accel * _DT / 2) * _DT * heading * half_turn
            heading *= half_turn * half_turn
            yaw, speed = yaw + rate * _DT, max(speed + accel * _DT, 0)
        if least < give_up:
            break
    return least


@njit(cache=True, nogil=True)
def _evolve(world: tuple, trajectory: np.ndarray, seed: int) -> tuple[float, np.ndarray]:
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator)
    plans = np.random.uniform(-1, 1, (_POPULATION, 3 * _PIECES + 1))  # noqa: NPY002
    for i in range(0, _POPULATION, 2):  # a swerve and back, to a side that changes with the seed
        plans[i, 2::3] = (1 - seed % 2 * 2) * np.array([1.0, -1.0, -1.0, 1.0, 0.0])
    plans[1, 1::3], plans[1, 2::3], plans[1, -1] = -1, 0, -1
    scores = np.empty(_POPULATION)
    for i in range(_POPULATION):
        scores[i] = _drive(world, plans[i], -math.inf, trajectory)
    for count in range(_GENERATIONS * _POPULATION):
        i, best = count % _POPULATION, scores.argmax()
        if scores[best] >= _ENOUGH:
            break
        roll = np.random.random(plans.shape[1] + 3)  # noqa: NPY002
        a, b = plans[int(roll[-1] * _POPULATION)], plans[int(roll[-2] * _POPULATION)]
        moved = plans[i] + (0.4 + 0.5 * roll[-3]) * (plans[best] - plans[i] + a - b)
        trial = np.where(roll[:-3] < 0.8, np.minimum(np.maximum(moved, -1), 1), plans[i])
        score = _drive(world, trial, scores[i], trajectory)
        if score >= scores[i]:
            plans[i], scores[i] = trial, score
    return scores.max(), plans[scores.argmax()]
