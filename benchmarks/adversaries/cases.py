"""Vehicles, drivers, obstacles and roads from genes, and scenes that fit closely round a motion."""

import math

import numpy as np
import shapely

from adversaries import shapes
from adversaries.reference import Motion
from adversaries.search import Genes
from adversaries.shapes import FAR, Data, pairs
from hj_safety.model.motion import POINT
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.single_track import CRAWL
from hj_safety.verify.certificate import drive_in_parts

MODELS = ("point", "single_track")
ROADS = ("straight", "widening", "crossing", "curve", "polygon")
_CHASSIS = ("front_axle", "rear_axle", "cg_height", "gyration_radius")
# Footprint, turning radius and chassis of a car, a van, a bus, a 1:10 model and a disc.
_BUILDS: tuple[tuple[Data, float, tuple[float, ...]], ...] = (
    ({"length": 4.5, "width": 1.8}, 5.0, (1.156, 1.423, 0.614, 1.28)),
    ({"length": 5.9, "width": 2.0}, 6.5, (1.6, 2.0, 0.9, 1.6)),
    ({"length": 12.0, "width": 2.55}, 10.0, (3.6, 2.3, 1.2, 3.3)),
    ({"length": 0.5, "width": 0.2}, 0.7, (0.15, 0.17, 0.07, 0.13)),
    ({"radius": 1.0}, 2.0, (0.7, 0.6, 0.3, 0.6)),
)


def size_of(car: Vehicle) -> float:
    """As a multiple of a passenger car's."""
    return (2 * car.radius if car.radius else car.width) / 1.8


def vehicle(genes: Genes, model: str | None = None, reaction: float = 0.0) -> Vehicle:
    """`reaction` is the longest reaction time."""
    footprint, turn, chassis = genes.pick("build", _BUILDS)
    keys = footprint | {
        "model": model or genes.pick("model", MODELS),
        "max_brake": genes.real("brake", 2, 10),
        "max_accel": genes.real("throttle", 0.5, 5),
        "grip": genes.real("grip", 2, 10) if genes.chance("has grip", 0.8) else None,
        "max_yaw_rate": genes.scale("yaw rate limit", 0.4, 3),
        "min_turn_radius": turn if genes.chance("has turning radius", 0.85) else 0.0,
        "reaction_time": max(genes.real("reaction", -reaction, reaction), 0.0),
    }
    if keys["model"] == "single_track":
        keys |= zip(_CHASSIS, chassis, strict=True)
        keys["cornering_stiffness"] = genes.real("stiffness", 6, 35)
        keys["max_steer_rate"] = genes.scale("steering rate", 0.15, 3)
        keys["max_jerk"] = genes.scale("jerk", 5, 200)
        keys["max_power"] = genes.scale("power", 10, 200)
    return Vehicle(**keys)


def ego(genes: Genes, car: Vehicle, unsettled: float = 0.3) -> Ego:
    """Within its limits in a steady turn, and out of that by up to `unsettled` times its grip."""
    speed = 40 * math.sqrt(size_of(car)) * genes.real("speed", 0, 1) ** 2
    if genes.chance("crawls", 0.1):
        speed = genes.scale("crawl", 1e-4, 1)
    grip, base = car.grip or 10.0, car.front_axle + car.rear_axle
    bend = min(grip / max(speed, 1e-9) ** 2, car.max_yaw_rate / max(speed, 1e-9))
    bend = min(bend, 1 / (car.min_turn_radius or 1e-9))
    keys = {"x": 30.0, "y": -20.0, "yaw": genes.angle("yaw"), "speed": speed}
    if car.model == "point":
        return Ego(**keys, yaw_rate=speed * bend * genes.real("turn", -1, 1))
    bend = min(bend, car.max_steer / base) * genes.real("turn", -0.7, 0.7)
    stiffness = 9.81 * car.cornering_stiffness
    steer, slip = unsettled * grip / stiffness * genes.reals("unsettled", 2, -1, 1)
    steer, slip = np.clip(base * bend + steer, -car.max_steer, car.max_steer), slip / 2
    slip += bend * (car.rear_axle - speed**2 / stiffness)
    if speed < CRAWL:
        bend, slip = steer / base, car.rear_axle * steer / base
    most = min(car.max_accel, car.max_power / max(speed, 1e-9), grip)
    accel = genes.real("accel", -min(car.max_brake, grip) * bool(speed), most) * 2 * unsettled
    accel = max(accel, -12.0) if genes.chance("on a pedal") else 0.0
    return Ego(**keys, yaw_rate=speed * bend, accel=accel, steer=steer, slip=slip)


def wishes(genes: Genes, times: np.ndarray, knots: int = 3) -> np.ndarray:
    """A wish for each time, which changes `knots` - 1 times. Many are at a limit."""
    changes = np.sort(genes.reals("change", knots - 1, times[0], times[-1]))
    along, across = genes.reals("along", knots, -1, 1), genes.reals("across", knots, -2, 2)
    return (along + 1j * across.clip(-1, 1))[changes.searchsorted(times)]


def scene_of(car: Vehicle, start: Ego, **keys: object) -> Scene:
    return Scene.model_validate({"vehicle": car, "ego": start, **keys})


def stepped(car: Car, start: np.ndarray, knots: Motion, parts: int) -> tuple[np.ndarray, float]:
    """The product's own points under a motion's controls, and their excess over its limits."""
    points, worst = np.zeros(parts * (len(knots.t) - 1) + 1, POINT), -math.inf
    points[0] = start
    for k, until in enumerate(knots.t[1:]):
        step = points[k * parts : (k + 1) * parts + 1]
        step["long_control"], step["lat_control"] = knots.long_control[k], knots.lat_control[k]
        worst = max(worst, drive_in_parts(car, step, until))
    return points, worst


def jagged_ring(genes: Genes, size: float) -> np.ndarray:
    """Concave, and sometimes of enough points to be thinned."""
    radii = size * genes.reals("spoke", 6, 0.3, 3)
    ring = radii * np.exp(1j * np.linspace(0, math.tau, 6, endpoint=False))
    if genes.chance("many points", 0.2):
        ring = np.interp(np.arange(180) / 30, range(6), ring, period=6)
        ring *= 1 + genes.real("ripple", 0, 0.006) / abs(ring) * np.sin(np.arange(180))
    return ring


def obstacle(genes: Genes, name: str, size: float, span: float) -> Data:
    """Of any shape and motion, near the origin; a path has rows within `span` seconds."""
    it: Data = {"x": 0.0, "y": 0.0, "yaw": genes.angle(f"{name} yaw")}
    shape = genes.pick(f"{name} shape", ("box", "box", "disc", "outline"))
    if shape == "box":
        it |= {key: size * genes.scale(f"{name} {key}", 0.05, 20) for key in ("length", "width")}
    elif shape == "disc":
        it["radius"] = size * genes.scale(f"{name} radius", 0.05, 20)
    else:
        it["outline"] = pairs(jagged_ring(genes, size) + genes.real("offset", 0, 4 * size)).tolist()
    motion, fast = genes.pick(f"{name} motion", ("stands", "drives", "path")), 30 * math.sqrt(size)
    if motion == "drives":
        speed = genes.real(f"{name} speed", -0.5, 1)
        it["speed"], it["accel"] = fast * speed * abs(speed), genes.real(f"{name} accel", -10, 5)
        turn = genes.real(f"{name} turn", -1, 1) ** 3
        it["yaw_rate"] = turn * min(2.0, abs(it["speed"]) / size)
    elif motion == "path":
        steps = span * genes.reals(f"{name} interval", 3, 0.05, 0.5)
        times = np.cumsum([span * genes.real(f"{name} begins", -0.3, 0.3), *steps])
        yaws = it["yaw"] + np.cumsum([0, *steps * genes.reals(f"{name} spin", 3, -1, 1) ** 3])
        ways = np.exp(1j * (yaws[1:] + genes.reals(f"{name} drift", 3, -1, 1)))
        places = np.cumsum([0, *steps * fast * genes.reals(f"{name} pace", 3, 0, 1) * ways])
        it["path"] = np.column_stack([times, pairs(places), np.angle(np.exp(1j * yaws))]).tolist()
    return it


def with_doubt(genes: Genes, it: Data, size: float, span: float) -> Data:
    if not genes.chance("doubtful", 0.3):
        return it
    position, velocity = size * genes.reals("doubt", 2, 0, 1)
    until = {"until": genes.real("doubt until", 0, span)} if genes.chance("doubt ends") else {}
    return it | {"uncertainty": {"position": position, "velocity": velocity} | until}


def with_second_future(genes: Genes, it: Data, size: float) -> Data:
    """The same path elsewhere is another future, before or after the first."""
    if "path" not in it or not genes.chance("two futures", 0.3):
        return it
    other = moved(it, size * complex(*genes.reals("other future", 2, -2, 2)))["path"]
    paths = [it["path"], other][:: genes.pick("order", (1, -1))]
    return {key: value for key, value in it.items() if key != "path"} | {"paths": paths}


def moved(it: Data, by: complex) -> Data:
    if "path" in it:
        return it | {"path": (np.array(it["path"]) + [0, by.real, by.imag, 0]).tolist()}
    return it | {"x": it["x"] + by.real, "y": it["y"] + by.imag}


def beside(genes: Genes, name: str, car: Vehicle, motion: Motion, it: Data, gap: float) -> Data:
    """The obstacle, slid towards the car at one of its samples until about that gap is left."""
    k = round(genes.real(f"{name} when", 0, 1) ** 0.5 * (len(motion.t) - 1))
    way = np.exp(1j * (motion.yaw[k] + math.pi * genes.real(f"{name} bearing", -1, 1)))
    away = sum(abs(at).max() + radius for at, radius in (shapes.shape_of(car), shapes.shape_of(it)))
    now = motion.t[k : k + 1]
    away += abs(gap) + size_of(car) + shapes.doubt(it, now)[0]
    it = moved(it, motion.place[k] + away * way - shapes.poses(it, now)[0][0])
    for count in (20, 20, 20, 60, 200):
        some = motion.at(np.unique(np.linspace(0, len(motion.t) - 1, count).astype(int)))
        gaps = shapes.obstacle_gaps(car, some, it, True) - shapes.doubt(it, some.t[1:])
        it = moved(it, -way * (gaps.min() - max(gap, 0.0)))
    return moved(it, way * min(gap, 0.0))


def road_round(genes: Genes, car: Vehicle, motion: Motion, gap: float) -> Data:
    """A road of any kind whose edges are about that gap from the motion."""
    kind, size = genes.pick("road", ROADS), size_of(car)
    k = round(genes.real("road along", 0, 1) * (len(motion.t) - 1))
    origin, yaw = motion.place[k], motion.yaw[k] + genes.real("road yaw", -1, 1) ** 5 * math.pi
    if kind == "curve":
        aside = genes.pick("bend", (1j, -1j)) * size * genes.scale("road radius", 8, 500)
        origin, yaw = origin + aside * np.exp(1j * yaw), yaw + np.angle(-aside)
    road: Data = {"kind": kind, "pose": {"x": origin.real, "y": origin.imag, "yaw": yaw}}
    road["applies_to"] = "center" if genes.chance("centre only", 0.15) else "footprint"
    corners, radius = shapes.shape_of(car, road)
    seen = shapes.in_road_frame(road, shapes.placed(corners, motion.place, motion.yaw))
    return road | _edges(genes, kind, seen, max(radius + gap, 1e-3 if len(corners) == 1 else gap))


def _edges(genes: Genes, kind: str, seen: np.ndarray, room: float) -> Data:
    low, high = seen.imag.min() - room, seen.imag.max() + room
    if kind == "straight":
        return {"y_min": low, "y_max": high}
    if kind == "polygon":
        pieces = np.array_split(np.arange(len(seen)), min(len(seen), 12))
        lines = (seen[np.append(it[0] - bool(it[0]), it)].ravel() for it in pieces)
        parts = shapely.convex_hull([shapely.LineString(pairs(it)) for it in lines])
        parts = shapely.buffer(parts, max(room, 1e-3), quad_segs=genes.pick("fineness", (4, 40)))
        area = max(shapely.get_parts(shapely.union_all(parts)), key=shapely.area)
        holes = [ring.coords[:-1] for ring in area.interiors]
        return {"outline": area.exterior.coords[:-1], "holes": holes}
    hulls = shapes.swept(seen)
    if kind == "curve":
        inner = shapely.distance(hulls, shapely.Point(0, 0)).min()
        edges = {"r_inner": max(inner - room, 0.0), "r_outer": abs(seen).max() + room}
        if inner > 2 * abs(room) and genes.chance("has ends") and abs(np.angle(seen)).max() < 2:
            more = math.asin(room / inner)
            edges["angle_min"] = np.angle(seen).min() - more
            edges["angle_max"] = np.angle(seen).max() + more
        return edges

    def span(x: float, side: int) -> tuple[float, float]:
        """The range of y that is needed on one side of x."""
        ends = sorted((x - side * room, side * FAR))
        part = shapely.clip_by_rect(hulls, ends[0], -FAR, ends[1], FAR)
        y = shapely.get_coordinates(part)[:, 1]
        return (y.min() - room, y.max() + room) if len(y) else (low, high)

    left, right = np.sort(genes.reals("road change", 2, seen.real.min(), seen.real.max()))
    if kind == "widening":
        before, after = span(left, -1)[0], span(left, 1)[0]
        return {"y_min": before, "y_max": high, "x_change": left, "y_min_after": after}
    (a, b), (c, d) = sorted(span(right, 1)), sorted(span(left, -1))
    return {"corners": [(right, b), (left, d), (left, c), (right, a)]}


def one_thing(genes: Genes, car: Vehicle, motion: Motion, gap: float) -> Data:
    """The keys of a scene with a road or an obstacle about that gap from the motion."""
    if genes.chance("is road", 0.3):
        return {"road": road_round(genes, car, motion, gap)}
    size, span = size_of(car), motion.t[-1]
    it = with_doubt(genes, obstacle(genes, "it", size, span), size, span)
    return {
        "obstacles": [with_second_future(genes, beside(genes, "it", car, motion, it, gap), size)]
    }
