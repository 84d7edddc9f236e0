"""The adversary of the safe region. It looks for a proven collision that `margin_at` calls safe.

It chooses the car with its actuators, its state, the road, and up to three obstacles in its way.
"""

import cmath
import math

import numpy as np

from adversaries import cases, shapes
from adversaries.search import NO_CLAIM, Genes
from adversaries.shapes import Data
from adversaries.subject import checker
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import ACTUATOR_KEYS, Ego, Vehicle, half_length_of

_CLEARLY_SAFE = 0.2  # m, for a car of the default width


def _vehicle(genes: Genes) -> Vehicle:
    car = cases.vehicle(genes, reaction=0.6)
    keys = {key: genes.real(key, 0, 0.5) for key in ACTUATOR_KEYS if genes.chance(f"has {key}")}
    if car.model == "single_track" and genes.chance("is slow"):
        keys["max_steer_rate"] = genes.scale("slow steering", 0.03, 0.3)
        keys["max_jerk"] = genes.scale("slow pedals", 2, 15)
    return Vehicle(**car.model_dump() | keys)


def _road(genes: Genes, car: Vehicle, start: Ego) -> Data | None:
    """Along the car's turn, or straight, with some room to either side."""
    kind = genes.pick("road", (None, "straight", "straight", "curve", "polygon"))
    right, left = cases.size_of(car) * (1.0 + 6 * genes.reals("room", 2, 0, 1) ** 2)
    yaw = start.yaw + 0.2 * genes.real("road yaw", -1, 1) ** 3
    pose = {"x": start.x, "y": start.y, "yaw": yaw}
    if kind == "polygon":
        outline = [(-50, -right), (500, -right), (500, left), (-50, left)]
        return {"kind": kind, "outline": outline, "pose": pose}
    if kind == "curve" and abs(start.yaw_rate) * 2000 > start.speed > 0:
        radius = start.speed / start.yaw_rate
        centre = complex(start.x, start.y) + radius * cmath.rect(1, yaw + math.pi / 2)
        edges = {"r_inner": max(abs(radius) - left, 0.0), "r_outer": abs(radius) + right}
        return {"kind": kind, "pose": {"x": centre.real, "y": centre.imag, "yaw": 0.0}} | edges
    return kind and {"kind": "straight", "y_min": -right, "y_max": left, "pose": pose}


def _in_the_way(genes: Genes, name: str, car: Vehicle, start: Ego) -> Data:
    """An obstacle that is near the car's nose at some time, if the car holds its controls."""
    size = cases.size_of(car)
    t = car.reaction_time + math.sqrt(size) * genes.real(f"{name} when", 0.3, 2.0)
    if genes.chance(f"{name} is odd", 0.3):
        it = cases.obstacle(genes, name, size, 2 * t)
    else:
        speed = math.sqrt(size) * 20 * genes.real(f"{name} pace", 0, 1) ** 2
        it = {"x": 0.0, "y": 0.0, "yaw": genes.angle(f"{name} yaw"), "speed": speed}
        it["length"] = size * genes.scale(f"{name} length", 0.5, 18)
        it["width"] = size * genes.real(f"{name} width", 0.5, 2.6)
        it["yaw_rate"] = speed / size * 0.1 * genes.real(f"{name} turn", -1, 1) ** 3
    turn = start.yaw_rate * t
    chord = cmath.rect(start.speed * t * np.sinc(turn / math.tau), start.yaw + turn / 2)
    ahead, aside = size * 4 * genes.reals(f"{name} place", 2, -1, 1) ** 3
    nose = complex(half_length_of(car) + ahead, aside) * cmath.rect(1, start.yaw + turn)
    met = complex(start.x, start.y) + chord + nose
    return cases.moved(it, met - shapes.poses(it, np.array([t]))[0][0])


def hopeful_region(genes: Genes) -> float:
    """By how much the margin of an `unavoidable` state is over 0.2 m, scaled to the default car.

    A state with no proof scores below all whose margin is positive despite one. It scores more the
    less clearance its escape has, and the more its margin exceeds that, so the search climbs to
    the edge of the region.
    """
    car = _vehicle(genes)
    start, size = cases.ego(genes, car), cases.size_of(car)
    names = ("first", "second", "third")[: genes.pick("obstacles", (1, 1, 2, 3))]
    obstacles = [_in_the_way(genes, name, car, start) for name in names]
    scene = cases.scene_of(car, start, road=_road(genes, car, start), obstacles=obstacles)
    return _excess(scene, size)


def _excess(scene: Scene, size: float) -> float:
    ego = scene.ego
    margin = checker().margin_at(scene, [(ego.x, ego.y, ego.yaw, ego.speed)])[0] / size
    if math.isnan(margin):
        return NO_CLAIM
    result = checker().check(scene)
    if result.verdict == "unavoidable":
        return margin - _CLEARLY_SAFE
    unexplained = margin - (result.clearance or 0.0) / size
    return -_CLEARLY_SAFE - 0.5 * math.exp(-unexplained) - 0.1 * (result.clearance or 0.0) / size
