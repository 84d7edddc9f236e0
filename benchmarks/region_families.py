"""The scenes on which the safe region is measured: each kind of traffic, with each kind of car.

To those of `families.py` it adds traffic that comes across the road, often with little room to
swerve, and cars that are slow to act, large, small or weak.
"""

import cmath
import math
from collections.abc import Callable

import numpy as np
from families import FAMILIES, NOSE, Data, Family, Random, empty_road, rescaled, vehicle_at

_BUS = {"length": 12.0, "width": 2.55, "max_brake": 5.5, "max_accel": 1.2, "grip": 5.5}
_BUS |= {"min_turn_radius": 10.0, "max_yaw_rate": 0.6}
_BUS_CHASSIS = {"front_axle": 3.6, "rear_axle": 2.3, "cg_height": 1.2, "gyration_radius": 3.3}
_BUS_CHASSIS |= {"cornering_stiffness": 9.0, "max_steer_rate": 0.25, "max_jerk": 10.0}


def _street(random: Random) -> Data:
    return empty_road(random, int(random.integers(1, 4)), slowest=6, fastest=26)


def _meeting(random: Random, ego: Data, t: float, other: Data, curvature: float = 0.0) -> Data:
    """`other`, put on an arc on which the car's nose meets it at the time t, at its given yaw."""
    reach = other.get("radius") or other["length"] / 2
    heading, run = cmath.rect(1, other["yaw"]), other["speed"] * t
    met = complex(NOSE + ego["speed"] * t + random.uniform(0, 1), ego["y"] + random.uniform(-1, 1))
    turn = curvature * run
    chord = run * np.sinc(turn / math.tau) * heading * cmath.rect(1, -turn / 2)
    start = met + heading * reach * random.uniform(-1, 1) - chord
    motion = {"yaw": other["yaw"] - turn, "yaw_rate": curvature * other["speed"]}
    return other | {"x": start.real, "y": start.imag} | motion


def _crosser(random: Random, askew: float) -> Data:
    yaw = random.choice([-1.0, 1.0]) * (math.pi / 2 + random.uniform(-askew, askew))
    return vehicle_at(random, 0, 0, random.uniform(3, 16), yaw=yaw)


def _walker(random: Random) -> Data:
    return {"radius": 0.3, "speed": random.uniform(0.7, 5), "yaw": random.uniform(-1, 1) * math.pi}


def side_road(random: Random, lead: float) -> Data:
    """A vehicle crosses at a right angle, and the car must stay between its road's edges."""
    scene = _street(random)
    return scene | {"obstacles": [_meeting(random, scene["ego"], lead, _crosser(random, 0.0))]}


def slanting(random: Random, lead: float) -> Data:
    scene = _street(random)
    return scene | {"obstacles": [_meeting(random, scene["ego"], lead, _crosser(random, 1.3))]}


def turning(random: Random, lead: float) -> Data:
    scene, curvature = _street(random), random.choice([-1.0, 1.0]) / random.uniform(8, 30)
    other = _crosser(random, 1.0) | {"speed": random.uniform(3, 9)}
    return scene | {"obstacles": [_meeting(random, scene["ego"], lead, other, curvature)]}


def walkers(random: Random, lead: float) -> Data:
    scene = _street(random)
    times = lead * random.uniform(0.7, 1.3, random.integers(1, 5))
    return scene | {
        "obstacles": [_meeting(random, scene["ego"], t, _walker(random)) for t in times]
    }


def crowded(random: Random, lead: float) -> Data:
    """Vehicles and walkers from all sides, so that the way round one may lead into another."""
    scene = empty_road(random, int(random.integers(2, 5)), slowest=6, fastest=26)
    for index in range(random.integers(2, 6)):
        other = _walker(random) if random.random() < 0.3 else _crosser(random, math.pi / 2)
        other["speed"] *= random.random() < 0.7
        other = _meeting(random, scene["ego"], lead * random.uniform(1, 1.8), other)
        other["y"] += random.uniform(-5, 5) * (index > 0)
        scene["obstacles"].append(other)
    return scene


def across_a_bend(random: Random, lead: float) -> Data:
    scene = _street(random)
    ego, half, way = scene["ego"], scene["road"]["y_max"], random.choice([-1.0, 1.0])
    radius = max(ego["speed"] ** 2 / random.uniform(0.5, 4), 25.0)
    other = _walker(random) if random.random() < 0.3 else _crosser(random, 0.8)
    other = _meeting(random, ego, lead, other)
    # The straight scene is turned about the bend's centre, to where the car is when they meet.
    run, centre = NOSE + ego["speed"] * lead, 1j * way * radius
    angle = way * run / (radius - way * ego["y"])
    place = centre + (complex(other["x"] - run, other["y"]) - centre) * cmath.rect(1, angle)
    other |= {"x": place.real, "y": place.imag, "yaw": other["yaw"] + angle}
    ego["yaw_rate"] = way * ego["speed"] / radius
    road = {"kind": "curve", "r_inner": radius - half, "r_outer": radius + half}
    road["pose"] = {"x": 0.0, "y": centre.imag, "yaw": 0.0}
    return scene | {"road": road, "obstacles": [other]}


ACROSS = (side_road, slanting, turning, walkers, crowded, across_a_bend)
TRAFFIC: dict[str, Family] = FAMILIES | {family.__name__: family for family in ACROSS}


def _late(random: Random) -> Data:
    return {"reaction_time": random.uniform(0.1, 0.6)}


def _weak(random: Random) -> Data:
    limits = {"max_brake": random.uniform(3, 8), "max_accel": random.uniform(0.5, 3)}
    return limits | {"grip": random.uniform(4, 8), "max_yaw_rate": random.uniform(0.3, 1)}


def _slow(random: Random) -> Data:
    rates = {"max_steer_rate": 0.04 * 8 ** random.random(), "max_jerk": 3 * 6 ** random.random()}
    return rates | {"model": "single_track", "reaction_time": random.uniform(0, 0.3)}


def _lagging(random: Random) -> Data:
    delays = {key: random.uniform(0, 0.3) for key in ("steer_delay", "pedal_delay")}
    lags = {key: random.uniform(0.05, 0.6) for key in ("steer_lag", "pedal_lag")}
    return {"model": "single_track"} | delays | lags


def _bus(random: Random) -> Data:
    return _BUS | (_BUS_CHASSIS | {"model": "single_track"} if random.random() < 0.7 else {})


def _small(random: Random) -> Data:
    """Before it is made ten times smaller."""
    build = {"length": 3.3, "min_turn_radius": 7.0, "max_accel": 5.0, "max_yaw_rate": 1.5}
    chassis = {"model": "single_track", "front_axle": 1.0, "rear_axle": 1.1, "cg_height": 0.5}
    chassis |= {"gyration_radius": 0.9, "cornering_stiffness": 5.0, "max_steer_rate": 1.0}
    return build | _late(random) | (chassis | {"max_jerk": 30.0} if random.random() < 0.5 else {})


CARS: dict[str, Callable[[Random], Data]] = {
    "point": lambda random: {},
    "single_track": lambda random: {"model": "single_track"},
    "late": _late,
    "weak": _weak,
    "slow": _slow,
    "lagging": _lagging,
    "bus": _bus,
    "small": _small,
}


def scene_with(traffic: str, car: str, seed: int) -> Data:
    """With the default cars, the traffic of `families.py` gives the scenes of its `scene_of`."""
    vehicle = CARS[car](np.random.default_rng([seed, list(TRAFFIC).index(traffic), 1]))
    random = np.random.default_rng([seed, list(TRAFFIC).index(traffic)])
    lead = random.uniform(0.35, 1.3) + vehicle.get("reaction_time", 0.0)
    lead += 0.3 * (car in ("slow", "lagging", "bus"))  # so that some states are still safe
    scene = TRAFFIC[traffic](random, lead)
    ego = scene["ego"]
    back = cmath.rect(vehicle.get("length", 2 * NOSE) / 2 - NOSE, ego["yaw"])
    ego |= {"x": ego["x"] - back.real, "y": ego["y"] - back.imag}
    scene |= {"name": f"{traffic}-{car}-{seed}", "vehicle": vehicle}
    return rescaled(scene, 0.1, 1.0) if car == "small" else scene
