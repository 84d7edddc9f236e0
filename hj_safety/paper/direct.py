"""The direct method: one nonlinear programme for each start, solved by SciPy's SLSQP.

It checks the HJ solver, so it shares no dynamics or geometry with it. It covers what the paper's
comparison needs: a straight road for the car's centre, standing rectangles and a box of controls.

    minimise s over the controls and the final time,
    subject to s ≥ g at every sample, s ≥ φ at the end, and a speed that is not negative
"""

from itertools import product

import numpy as np
from scipy.optimize import minimize

from hj_safety.model.roads import Pose, StraightRoad
from hj_safety.model.scene import Scene

_PIECES = 10  # of constant controls
_GROUPS, _GROUP_SIZE = 40, 10  # a constraint is the worst of a group of samples
_NUDGE = 1e-6


def reaches_target(scene: Scene, x: float, y: float) -> bool:
    """Whether any of a few first guesses leads to a trajectory from (x, y) to the target."""
    _require_covered(scene)
    distance = max((scene.target[0].x[0] or 0.0) - x, 0.0) if scene.target else 0.0
    duration = min((distance + 1) / max(scene.ego.speed, 1.0) / scene.horizon, 1.0)
    for length, side, pedal in product((1, 3, 4), (1.0, -1.0), (0.0, -1.0)):
        swerve = side * np.repeat([1.0, -1.0, 0.0], [length, length, _PIECES - 2 * length])
        guess = np.concatenate([np.full(_PIECES, pedal), swerve, [duration]])
        if _least_violation(scene, x, y, guess) <= 0:
            return True
    return False


def _least_violation(scene: Scene, x: float, y: float, guess: np.ndarray) -> float:
    def slack(unknowns: np.ndarray) -> np.ndarray:
        return unknowns[..., -1:] - _violations(scene, x, y, unknowns[..., :-1])

    def slopes(unknowns: np.ndarray) -> np.ndarray:
        return (slack(unknowns + _NUDGE * np.eye(len(unknowns))) - slack(unknowns)).T / _NUDGE

    worst = float(_violations(scene, x, y, guess).max())
    if worst <= 0:
        return worst
    objective = np.eye(len(guess) + 1)[-1]
    found = minimize(
        objective.dot,
        np.append(guess, worst),
        jac=lambda _: objective,
        method="SLSQP",
        bounds=[*[(-1, 1)] * (2 * _PIECES), (0, 1), (-0.05, None)],
        constraints={"type": "ineq", "fun": slack, "jac": slopes},
        options={"maxiter": 50, "ftol": 1e-4},
    )
    # The optimiser's own s may be infeasible, so drive its controls again.
    return float(_violations(scene, x, y, found.x[:-1]).max())


def _violations(scene: Scene, x: float, y: float, unknowns: np.ndarray) -> np.ndarray:
    """Each constraint, at most 0 where it holds. Unknowns are shares of the limits and horizon."""
    car, road, samples = scene.vehicle, scene.road, _GROUPS * _GROUP_SIZE
    assert isinstance(road, StraightRoad)
    assert scene.target
    held = np.repeat(unknowns[..., :-1], samples // _PIECES, axis=-1)
    accel = (
        (1 + held[..., :samples]) * car.max_accel - (1 - held[..., :samples]) * car.max_brake
    ) / 2
    dt = unknowns[..., -1:] * scene.horizon / samples

    def integrate(start: complex, rates: np.ndarray) -> np.ndarray:
        return start + np.cumsum(np.insert(rates * dt, 0, 0, axis=-1), axis=-1)

    def middles(values: np.ndarray) -> np.ndarray:
        return (values[..., 1:] + values[..., :-1]) / 2

    speed = integrate(scene.ego.speed, accel)
    yaw = integrate(scene.ego.yaw, held[..., samples:] * car.max_yaw_rate)
    place = integrate(x + 1j * y, middles(speed) * np.exp(1j * middles(yaw)))
    along_path = [road.y_min - place.imag, place.imag - road.y_max, -speed]
    for each in scene.obstacles:
        offset = (place - complex(each.x or 0, each.y or 0)) * np.exp(-1j * each.yaw)
        size = each.length or 0.0, each.width or 0.0
        along_path.append(_depth(offset, yaw - each.yaw, (car.length, car.width), size))
    worst = [
        np.maximum(level[..., :-1], level[..., 1:]).reshape(*dt.shape[:-1], _GROUPS, -1).max(-1)
        for level in along_path
    ]
    ends = (state[..., -1:] for state in (place.real, place.imag, yaw, speed))
    for end, (_, (low, high)) in zip(ends, scene.target[0], strict=True):
        worst += [low - end] if low is not None else []
        worst += [end - high] if high is not None else []
    return np.concatenate(worst, axis=-1)


def _depth(
    offset: np.ndarray, yaw: np.ndarray, car: tuple[float, float], box: tuple[float, float]
) -> np.ndarray:
    """The least overlap of two rectangles along their four axes; negative if they are apart."""
    cos, sin, seen = abs(np.cos(yaw)), abs(np.sin(yaw)), offset * np.exp(-1j * yaw)
    overlaps = [
        (box[0] + car[0] * cos + car[1] * sin) / 2 - abs(offset.real),
        (box[1] + car[0] * sin + car[1] * cos) / 2 - abs(offset.imag),
        (car[0] + box[0] * cos + box[1] * sin) / 2 - abs(seen.real),
        (car[1] + box[0] * sin + box[1] * cos) / 2 - abs(seen.imag),
    ]
    return np.min(overlaps, axis=0)


def _require_covered(scene: Scene) -> None:
    car, road = scene.vehicle, scene.road
    covered = (
        isinstance(road, StraightRoad)
        and (road.applies_to, road.pose) == ("center", Pose())
        and len(scene.target or ()) == 1
        and not any((car.grip, car.min_turn_radius, car.radius, car.reaction_time))
        and not any(o.speed or o.accel or o.path or o.radius for o in scene.obstacles)
    )
    if not covered:
        raise ValueError("the direct method covers only scenes like the paper's first")
