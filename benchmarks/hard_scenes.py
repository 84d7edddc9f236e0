"""Scenes within the limits that are built to be slow, each beside the median everyday answer.

    python benchmarks/hard_scenes.py [NAME ...]

A time is the processor's, and the least of three draws. The first answer about a road or a route
also thins it and grows its verge, which later ones remember.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
from families import EVERYDAY, Data, scene_of
from online_speed import winding
from report import print_header, print_row

from hj_safety import Checker, Scene
from hj_safety.online.reasons import OVER_BUDGET
from hj_safety.startup.default_tables import ensure_default_tables

_CAR = {"length": 4.5, "width": 1.8}
_STALLED = _CAR | {"x": 26.0, "y": 0.0}
_EGO = {"x": 0.0, "y": 0.0, "speed": 20.0}
_MODEL_CAR = {"length": 0.45, "width": 0.18, "min_turn_radius": 0.5}


def _zigzag(points: int, length: float, y: float, rng: np.random.Generator) -> np.ndarray:
    """A line along x that is too rough to thin."""
    teeth = 0.05 * (np.arange(points) % 2) + rng.uniform(0, 0.01, points)
    return np.column_stack([np.linspace(-20, length, points), y + teeth])


def rough_road(rng: np.random.Generator) -> Data:
    right, left = (_zigzag(10_000, 200, y, rng) for y in (-1.75, 5.25))
    road = {"kind": "polygon", "outline": np.vstack([right, left[::-1]]).tolist()}
    return {"ego": _EGO, "road": road, "obstacles": [_STALLED]}


def rough_road_with_a_verge(rng: np.random.Generator) -> Data:
    return rough_road(rng) | {"verge": 0.5, "tolerance": 0.1, "safety_margin": 0.2}


def over_a_rough_edge(rng: np.random.Generator) -> Data:
    return rough_road(rng) | {"ego": _EGO | {"y": -0.86}, "tolerance": 0.2, "safety_margin": 0.2}


def wide_margin_on_a_rough_road(rng: np.random.Generator) -> Data:
    return rough_road(rng) | {"tolerance": 0.001, "safety_margin": 50.0}


def smooth_road_with_a_verge(rng: np.random.Generator) -> Data:
    return winding(20_000, 5000 + rng.uniform(0, 1)) | {"verge": 0.5}


def road_full_of_holes(rng: np.random.Generator) -> Data:
    corners = np.array([(0, 0), (0.1, 0), (0, 0.1)]) + rng.uniform(0, 0.01)
    places = [(30 + k // 10, 0.5 * (k % 10) - 2) for k in range(1000)]
    outline = [(-20, -4), (700, -4), (700, 4), (-20, 4)]
    road = {"kind": "polygon", "outline": outline}
    return {"ego": _EGO, "road": road | {"holes": [(corners + it).tolist() for it in places]}}


def rough_route(rng: np.random.Generator) -> Data:
    passing = [_CAR | {"x": -6.0 - 0.1 * k, "y": 3.5, "speed": 25.0} for k in range(200)]
    route = _zigzag(20_000, 200, 0.0, rng).tolist()
    return {"ego": _EGO, "route": route, "traffic": "yielding", "obstacles": [_STALLED, *passing]}


def gravel(rng: np.random.Generator) -> Data:
    places = rng.uniform((24, -12), (60, 12), (2000, 2)).tolist()
    return {"ego": _EGO, "obstacles": [{"x": x, "y": y, "radius": 0.05} for x, y in places]}


def escort(rng: np.random.Generator) -> Data:
    """They stay just beside the car, so none is ever far enough to be skipped."""
    beside = [
        {"x": rng.uniform(-2, 2), "y": 1.3 * (-1) ** k, "radius": 0.1, "speed": 20.0}
        for k in range(1999)
    ]
    return {"ego": _EGO, "obstacles": [_STALLED | {"x": 80.0}, *beside]}


def long_escort_of_a_model_car(rng: np.random.Generator) -> Data:
    """The longest horizon, in the shortest steps."""
    beside = [
        {"x": rng.uniform(-0.2, 0.2), "y": 0.13 * (-1) ** k, "radius": 0.01, "speed": 2.0}
        for k in range(1999)
    ]
    wall = {"x": 110.0, "y": 0.0, "radius": 1.0}
    scene = {"ego": _EGO | {"speed": 2.0}, "vehicle": _MODEL_CAR, "horizon": 60}
    return scene | {"obstacles": [wall, *beside]}


def long_wait_of_a_model_car(rng: np.random.Generator) -> Data:
    """Few obstacles, but thousands of steps from which to try braking."""
    car = _MODEL_CAR | {"max_brake": 0.05}
    wall = {"x": 115.0 + rng.uniform(0, 0.1), "y": 0.0, "length": 0.1, "width": 1000.0}
    return {"ego": _EGO | {"speed": 2.0}, "vehicle": car, "horizon": 60, "obstacles": [wall]}


def followers(rng: np.random.Generator) -> Data:
    behind = [_CAR | {"x": rng.uniform(-30, -5), "y": 0.0, "speed": 30.0} for _ in range(1999)]
    return {"ego": _EGO, "traffic": "yielding", "obstacles": [_STALLED, *behind]}


def many_futures(rng: np.random.Generator) -> Data:
    def futures() -> list[list[list[float]]]:
        x, y = rng.uniform((24, -12), (60, 12))
        return [[[0, x, y, 0], [1, x + dx, y + dy, 0]] for dx, dy in rng.normal(size=(25, 2))]

    return {"ego": _EGO, "obstacles": [{"radius": 0.1, "paths": futures()} for _ in range(2000)]}


def futures_of_a_wall(rng: np.random.Generator) -> Data:
    """Each needs a proof of its own."""
    paths = [[[0, 27.0, 0, 0], [1, 27.0 + it, 0, 0]] for it in rng.uniform(0, 0.1, 32)]
    scene = gravel(rng)
    wall = {"length": 1.0, "width": 9.0, "paths": paths}
    posts = [it | {"y": it["y"] + 16.5 * np.sign(it["y"])} for it in scene["obstacles"][1:]]
    return scene | {"vehicle": {"model": "single_track"}, "obstacles": [wall, *posts]}


def _star(rng: np.random.Generator, points: int) -> list[list[float]]:
    angles = np.linspace(0, 2 * np.pi, points, endpoint=False)
    radii = 0.5 + 0.3 * (np.arange(points) % 2) + rng.uniform(0, 0.01, points)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]).tolist()


def stars_on_dense_paths(rng: np.random.Generator) -> Data:
    t = np.linspace(0, 5, 5000)
    paths = [np.column_stack([t, 20 * t, 0 * t + 2.0 * (-1) ** k, 0 * t]) for k in range(19)]
    stars = [{"outline": _star(rng, 1000), "path": it.tolist()} for it in paths]
    return {"ego": _EGO, "obstacles": [_STALLED | {"x": 60.0}, *stars]}


def many_outlines(rng: np.random.Generator) -> Data:
    places = rng.uniform((24, -30), (90, 30), (2000, 2)).tolist()
    stars = [{"x": x, "y": y, "outline": _star(rng, 10)} for x, y in places]
    return {"ego": _EGO, "obstacles": stars}


def pile_up(rng: np.random.Generator) -> Data:
    """The car overlaps them all."""
    places = rng.uniform(-1, 1, (2000, 2)).tolist()
    return {"ego": _EGO, "obstacles": [_CAR | {"x": x, "y": y, "speed": 19.0} for x, y in places]}


def gravel_that_may_move(rng: np.random.Generator) -> Data:
    return gravel(rng) | {"others": {"max_brake": 8, "max_accel": 3, "max_swerve": 2}}


HARD: tuple[Callable[[np.random.Generator], Data], ...] = (
    rough_road,
    rough_road_with_a_verge,
    over_a_rough_edge,
    wide_margin_on_a_rough_road,
    smooth_road_with_a_verge,
    road_full_of_holes,
    rough_route,
    gravel,
    gravel_that_may_move,
    escort,
    long_escort_of_a_model_car,
    long_wait_of_a_model_car,
    followers,
    many_futures,
    futures_of_a_wall,
    stars_on_dense_paths,
    many_outlines,
    pile_up,
)


def timed(checker: Checker, data: Data) -> tuple[float, str]:
    """In ms, with the verdict."""
    scene = Scene.model_validate(data)
    began = time.thread_time()
    result = checker.check(scene)
    spent = 1e3 * (time.thread_time() - began)
    return spent, f"{result.verdict}{', by the budget' * (OVER_BUDGET in result.reason)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*")
    names, checker = parser.parse_args().names, Checker(ensure_default_tables())
    everyday = [scene_of(it.__name__, seed) for it in EVERYDAY for seed in range(30)]
    median = np.median([timed(checker, it)[0] for it in everyday])
    print(f"The median everyday answer takes {median:.1f} ms.")
    print_header("Scene", "Verdict", "First (ms)", "Again (ms)", "Again, times the median")
    for build in HARD:
        if not names or build.__name__ in names:
            draws = (build(np.random.default_rng(seed)) for seed in range(3))
            pairs = [(timed(checker, it), timed(checker, it)) for it in draws]
            (first, verdict), (again, _) = map(min, zip(*pairs, strict=True))
            figures = (f"{it:.0f}" for it in (first, again, again / median))
            print_row(build.__name__, verdict, *figures)


if __name__ == "__main__":
    main()
