"""Random near-collision scenes, as plain data. A seed and a family fix a scene.

Each family takes a `lead`: the seconds until the collision of a driver who does nothing. Half a
second is mostly hopeless and a second and a half mostly easy, so it is also the knob with which a
scene is moved to the edge between two verdicts.
"""

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from referee import DEFAULT_CAR

Data = dict[str, Any]
Random = np.random.Generator

_SIZES = ((2.1, 0.8), (4.0, 1.7), (4.5, 1.8), (5.2, 2.0), (12.0, 2.5))
NOSE = 2.25  # m


def vehicle_at(random: Random, x: float, y: float, speed: float, **more: float) -> Data:
    """`x` is where its nearest end is."""
    length, width = _SIZES[random.integers(len(_SIZES))]
    return {"x": x + length / 2, "y": y, "speed": speed, "length": length, "width": width, **more}


def empty_road(random: Random, lanes: int = 2, slowest: float = 8, fastest: float = 38) -> Data:
    lane = random.uniform(3.0, 3.8)
    y = lane * (random.integers(lanes) - (lanes - 1) / 2) + random.uniform(-0.25, 0.25)
    speed, yaw = random.uniform(slowest, fastest), random.uniform(-0.02, 0.02)
    return {
        "ego": {"x": 0.0, "y": y, "yaw": yaw, "speed": speed},
        "road": {"kind": "straight", "y_min": -lanes * lane / 2, "y_max": lanes * lane / 2},
        "obstacles": [],
    }


def _with_lead(random: Random, lead: float, scene: Data) -> Data:
    ego = scene["ego"]
    speed = ego["speed"] * random.uniform(0.1, 0.6) * (random.random() < 0.5)
    x = NOSE + lead * (ego["speed"] - speed)
    scene["obstacles"].append(vehicle_at(random, x, ego["y"] + random.uniform(-1, 1), speed))
    return scene


def _block_other_lane(random: Random, scene: Data, stagger: float) -> Data:
    first = scene["obstacles"][0]
    x = first["x"] - first["length"] / 2 + random.uniform(-stagger, stagger)
    y = -scene["ego"]["y"] + random.uniform(-0.3, 0.3)
    scene["obstacles"].append(vehicle_at(random, x, y, first["speed"]))
    return scene


def slower(random: Random, lead: float) -> Data:
    return _with_lead(random, lead, empty_road(random, int(random.integers(1, 4))))


def braking(random: Random, lead: float) -> Data:
    scene = empty_road(random, slowest=12)
    ego, brake = scene["ego"], random.uniform(2, 9)
    speed = ego["speed"] * random.uniform(0.5, 0.95)
    x = NOSE + lead * (ego["speed"] - speed + brake * lead / 2) * 0.9
    y = ego["y"] + random.uniform(-0.8, 0.8)
    return scene | {"obstacles": [vehicle_at(random, x, y, speed, accel=-brake)]}


def blocked(random: Random, lead: float) -> Data:
    return _block_other_lane(random, _with_lead(random, 1.2 * lead, empty_road(random)), 8)


def oncoming(random: Random, lead: float) -> Data:
    scene = empty_road(random, fastest=28)
    ego, speed = scene["ego"], random.uniform(8, 25)
    x, y = NOSE + lead * (ego["speed"] + speed), ego["y"] + random.uniform(-1, 1)
    yaw = math.pi + random.uniform(-0.035, 0.035)
    return scene | {"obstacles": [vehicle_at(random, x, y, speed, yaw=yaw)]}


def cut_in(random: Random, lead: float) -> Data:
    scene = empty_road(random, slowest=13)
    ego, side = scene["ego"], math.copysign(1, scene["ego"]["y"])
    speed = ego["speed"] * random.uniform(0.2, 0.6)
    yaw = side * math.asin(min(random.uniform(0.6, 2.4) / speed, 0.3))
    x, y = NOSE + 0.8 * lead * (ego["speed"] - speed), ego["y"] - side * random.uniform(0.8, 2.5)
    return scene | {"obstacles": [vehicle_at(random, x, y, speed, yaw=yaw)]}


def pedestrian(random: Random, lead: float) -> Data:
    scene = empty_road(random, slowest=6, fastest=22)
    ego, speed, way = scene["ego"], random.uniform(1, 3), random.choice([-1.0, 1.0])
    lead *= 0.7
    y = ego["y"] + random.uniform(-0.9, 0.9) - way * speed * lead
    x = NOSE + 0.3 + lead * ego["speed"]
    walker = {"x": x, "y": y, "yaw": way * math.pi / 2, "speed": speed, "radius": 0.3}
    return scene | {"obstacles": [walker]}


def crossing(random: Random, lead: float) -> Data:
    scene = empty_road(random, fastest=20)
    ego, a, b = scene["ego"], random.uniform(3, 5.7), scene["road"]["y_max"]
    speed, way = random.uniform(5, 16), random.choice([-1.0, 1.0])
    other = vehicle_at(random, 0, 0, speed, yaw=way * math.pi / 2)
    other["x"] = way * a / 2
    other["y"] = ego["y"] + random.uniform(-0.5, 0.5) * other["length"] - way * speed * lead
    ego["x"] = other["x"] - other["width"] / 2 - NOSE - lead * ego["speed"]
    road = {"kind": "crossing", "corners": [[a, b], [-a, b], [-a, -b], [a, -b]]}
    return scene | {"road": road, "obstacles": [other]}


def widening(random: Random, lead: float) -> Data:
    scene = empty_road(random, slowest=12)
    scene["ego"]["y"], road = -abs(scene["ego"]["y"]), scene["road"]
    _block_other_lane(random, _with_lead(random, lead, scene), 2)
    change = scene["obstacles"][0]["x"] - random.uniform(8, 35)
    road |= {"kind": "widening", "x_change": change, "y_min_after": 2 * road["y_min"]}
    return scene


def curve(random: Random, lead: float) -> Data:
    radius, way = 40 * 20 ** random.random(), random.choice([-1.0, 1.0])
    scene = _with_lead(random, lead, empty_road(random, fastest=min(math.sqrt(5 * radius), 38)))
    half = scene["road"]["y_max"]
    for body in (scene["ego"], *scene["obstacles"]):
        angle, own = way * body["x"] / radius, radius - way * body["y"]
        place = cmath.rect(own, angle)
        body |= {"x": place.real, "y": place.imag}
        body["yaw"] = body.get("yaw", 0.0) + angle + way * math.pi / 2
        body["yaw_rate"] = way * body["speed"] / own
    return scene | {"road": {"kind": "curve", "r_inner": radius - half, "r_outer": radius + half}}


def traffic(random: Random, lead: float) -> Data:
    scene = _with_lead(random, lead, empty_road(random, 3, slowest=12))
    ego, lane = scene["ego"], scene["road"]["y_max"] / 1.5
    for y in (-lane, 0.0, lane):
        x, speed = random.uniform(-80, -45), ego["speed"] * random.uniform(0.6, 1.1)
        while x < 80 and abs(y - ego["y"]) > 1:
            scene["obstacles"].append(vehicle_at(random, x, y + random.uniform(-0.2, 0.2), speed))
            x += random.uniform(18, 42)
    return scene


def unruly(random: Random, lead: float) -> Data:
    """What no class was made for: any course, turning, braking, paths, and open ground."""
    scene = empty_road(random, int(random.integers(2, 5)), slowest=1, fastest=40)
    ego = scene["ego"]
    ego["yaw"] = random.uniform(-1, 1) * min(0.6, 1.5 / ego["speed"])
    if random.random() < 0.4:
        del scene["road"]
    for _ in range(random.integers(1, 4)):
        t, speed = lead * random.uniform(1, 1.4), 25 * random.random() ** 2
        other = vehicle_at(random, 0, 0, speed, yaw=random.uniform(-math.pi, math.pi))
        ahead = complex(ego["speed"] * t + NOSE + other["length"] / 2, random.uniform(-2, 2))
        met = complex(0, ego["y"]) + ahead * cmath.rect(1, ego["yaw"])
        step = cmath.rect(speed, other["yaw"])
        start = met - step * t
        other |= {"x": start.real, "y": start.imag}
        if (kind := random.random()) < 0.3:
            other |= {
                "accel": random.uniform(-8, 3),
                "yaw_rate": random.uniform(-0.03, 0.03) * speed,
            }
        elif kind < 0.6:
            rows, place, yaw = [], start, other["yaw"]
            for time in np.arange(0, 3, 0.25).tolist():
                rows.append([time, place.real, place.imag, yaw])
                turn = random.normal(0, 0.08)
                step *= cmath.rect(random.uniform(0.85, 1.1), turn)
                place, yaw = place + step / 4, yaw + turn
            other = {"length": other["length"], "width": other["width"], "path": rows}
        scene["obstacles"].append(other)
    return scene


def sweeping(random: Random, lead: float) -> Data:
    """A long vehicle that turns close by, so that the car may come abreast of it twice."""
    scene = empty_road(random, 3, slowest=3, fastest=16)
    ego, length, speed = scene["ego"], random.uniform(8, 30), 9 * random.random() ** 2 + 0.5
    if random.random() < 0.5:
        del scene["road"]
    yaw = random.uniform(-1.8, 1.8)
    x = NOSE + 1.3 + 0.5 * length * abs(math.cos(yaw)) * random.random() + lead * ego["speed"] / 2
    other = {"x": x, "y": ego["y"] + random.uniform(-4, 4), "yaw": yaw, "speed": speed}
    other |= {"yaw_rate": random.uniform(-0.2, 0.2) * speed, "accel": random.uniform(-4, 6)}
    return scene | {"obstacles": [other | {"length": length, "width": 2.5}]}


def brake_check(random: Random, lead: float) -> Data:
    """A car alongside cuts in, and stops harder than any car can."""
    scene = empty_road(random, slowest=12)
    y, speed = scene["ego"]["y"], scene["ego"]["speed"]
    x, cut, stop = random.uniform(0, 5), random.uniform(0.6, 1.2), random.uniform(0.3, 1.0)
    across = x + speed * cut + 4 * lead
    rest = across + speed * stop * random.uniform(0.3, 0.7)
    rows = [[0, x, -y, 0], [cut, across, y, 0], [cut + stop, rest, y, 0], [5, rest, y, 0]]
    return scene | {"obstacles": [{"length": 4.5, "width": 1.8, "path": rows}]}


Family = Callable[[Random, float], Data]
EVERYDAY = (
    slower,
    braking,
    blocked,
    oncoming,
    cut_in,
    pedestrian,
    crossing,
    widening,
    curve,
    traffic,
)
FAMILIES: dict[str, Family] = {
    family.__name__: family for family in (*EVERYDAY, unruly, sweeping, brake_check)
}


def scene_of(family: str, seed: int, lead: float | None = None) -> Data:
    random = np.random.default_rng([seed, list(FAMILIES).index(family)])
    drawn = random.uniform(0.35, 1.3)
    scene = FAMILIES[family](random, drawn if lead is None else lead)
    return {"name": f"{family}-{seed}", **scene}


def rescaled(scene: Data, size: float, grip: float) -> Data:
    """The same problem with every length times `size`, and every acceleration times `grip`."""
    pace = math.sqrt(grip / size)
    kinds = {
        "x y length width radius min_turn_radius corners": size,
        "y_min y_max x_change y_min_after r_inner r_outer": size,
        "front_axle rear_axle cg_height gyration_radius": size,
        "accel max_brake max_accel grip": grip,
        "max_jerk": grip * pace,
        "speed": size * pace,
        "yaw_rate max_yaw_rate max_steer_rate": pace,
        "horizon reaction_time": 1 / pace,
        "path": np.array([1 / pace, size, size, 1]),
    }
    factors = {key: factor for keys, factor in kinds.items() for key in keys.split()}

    def convert(part: Data) -> Data:
        known = factors.keys() & part.keys()
        if "pose" in part:
            part = part | {"pose": convert(part["pose"])}
        return part | {key: np.multiply(part[key], factors[key]).tolist() for key in known}

    whole = convert({"horizon": 5.0} | scene | {"vehicle": DEFAULT_CAR | scene.get("vehicle", {})})
    whole |= {key: convert(whole[key]) for key in whole.keys() & {"ego", "vehicle", "road"}}
    return whole | {"obstacles": [convert(it) for it in scene["obstacles"]]}
