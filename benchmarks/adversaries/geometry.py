"""Adversaries of the bounds on distances. Scores are in m."""

import math

import numpy as np
import shapely

from adversaries import cases, shapes
from adversaries.reference import drive
from adversaries.search import NO_CLAIM, Genes
from adversaries.shapes import Data, pairs
from hj_safety.model.clearance import WATCH, begin_watch, path_clearance
from hj_safety.model.motion import POINT
from hj_safety.model.polylines import polylines
from hj_safety.model.route import NEAR_ROUTE, path_on_route
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.model.world import World, build_world, ego_frame, time_to_close
from hj_safety.verify.contact import contacts_of
from hj_safety.verify.problem import prepare
from hj_safety.verify.verdict import already_lost

ROUNDING = 1e-6


def least_gap(world: World, points: np.ndarray) -> float:
    watch = np.empty(len(world.bodies), WATCH)
    begin_watch(world, watch, True)
    return path_clearance(world, watch, points, world.sight, -math.inf)[0]


def clearance(genes: Genes) -> float:
    """The bound on the clearance in a few long steps, less the least that Shapely measures."""
    car = cases.vehicle(genes, "point")
    start = cases.ego(genes, car)
    times = genes.scale("step", 0.02, 0.5) * np.arange(genes.pick("points", (2, 2, 5)))
    motion = drive(car, start, times, cases.wishes(genes, times, 2), 16)
    things = cases.one_thing(genes, car, motion, cases.size_of(car) * genes.scale("gap", 0.01, 1))
    world = build_world(cases.scene_of(car, start, **things))
    if world.hazards["room"].min() < 0:
        return NO_CLAIM
    points, _ = cases.stepped(world.car, world.start, motion.at(slice(None, None, 16)), 1)
    bound = least_gap(world, points)
    return bound - shapes.escape_gap(car, motion, things) - ROUNDING if bound > 0 else NO_CLAIM


def sleep(genes: Genes) -> float:
    """How far the car and a body can move in the time that a gap is said to last, less that gap."""
    car = cases.vehicle(genes)
    start, size, now = cases.ego(genes, car), cases.size_of(car), genes.real("now", 0, 3)
    it = cases.with_doubt(genes, cases.obstacle(genes, "it", size, 4.0), size, 4.0)
    world = build_world(cases.scene_of(car, start, obstacles=[it]))
    gap, world.start["t"] = size * genes.scale("gap", 0.01, 100), now
    lasts = min(time_to_close(world.car, world.start, body, gap) for body in world.bodies)
    times = np.linspace(0, lasts, 200)
    motion = drive(car, start, times, cases.wishes(genes, times, 2)).within_limits()
    if len(motion.t) < 2:
        return NO_CLAIM
    later = now + motion.t
    closed = shapes.doubt(it, later) - shapes.doubt(it, later[:1])
    for thing, pose in ((car, (motion.place, motion.yaw)), (it, shapes.poses(it, later))):
        corners = shapes.placed(shapes.shape_of(thing)[0], *pose)
        closed += abs(corners - corners[0]).max(axis=1)
    return closed.max() - gap - ROUNDING


def _winding_line(genes: Genes, count: int) -> np.ndarray:
    turns = np.interp(
        np.arange(count), np.linspace(0, count, 4), genes.reals("bend", 4, -1, 1) ** 5
    )
    line = np.cumsum(genes.scale("spacing", 1e-4, 1) * np.exp(1j * np.cumsum(turns)))
    ripple = np.exp(1j * genes.real("pitch", 0, 3) * np.arange(count))
    return line + genes.scale("ripple", 1e-4, 0.02) * ripple


def thinning(genes: Genes) -> float:
    """The farthest that a line and its thinned copy are apart, less the blur."""
    line = pairs(_winding_line(genes, genes.pick("count", (149, 150, 151, 400))))
    whole, thinned, blur = polylines([line.tolist()], genes.chance("closed"))
    one, other = (shapely.LineString(it[:-1]) for it in (whole, thinned))
    return (
        shapely.hausdorff_distance(one, other, densify=0.5) - blur - ROUNDING if blur else NO_CLAIM
    )


def route(genes: Genes) -> float:
    """How far from its route a motion strays that is said to stay on it, less the 0.5 m allowed."""
    car = cases.vehicle(genes, "point")
    start, times = cases.ego(genes, car), genes.scale("step", 0.05, 0.4) * np.arange(9)
    motion = drive(car, start, times, cases.wishes(genes, times) * genes.real("vigour", 0, 1), 8)
    count, share = genes.pick("count", (2, 5, 30, 300)), np.linspace(0, 1, 4)
    along = np.linspace(0, 1, count)
    line = np.interp(along * genes.real("route ends", 0.1, 1) * times[-1], motion.t, motion.place)
    aside = np.interp(along, share, genes.reals("aside", 4, -1, 1)) * genes.real("weave", 0, 0.6)
    line += (1j * aside + 0.01 * along) * np.exp(1j * start.yaw)
    ends = (line[end] - line[inner] for end, inner in ((0, 1), (-1, -2)))
    first, last = (1e4 * it / abs(it) for it in ends)
    endless = shapely.LineString(pairs(np.array([line[0] + first, *line, line[-1] + last])))
    rows = pairs(line[:: genes.pick("way", (1, -1))]).tolist()
    world = build_world(cases.scene_of(car, start, route=rows))
    points, _ = cases.stepped(world.car, world.start, motion.at(slice(None, None, 8)), 1)
    if path_on_route(world.route, points, NEAR_ROUTE) < 0:
        return NO_CLAIM
    return shapely.distance(endless, shapely.points(pairs(motion.place))).max() - 0.5


def _road_with_corners(genes: Genes) -> tuple[Data, np.ndarray]:
    """A road, and the places on its edge at which widening it could go wrong."""
    road: Data = {"kind": genes.pick("road", cases.ROADS), "pose": {"x": 0, "y": 0, "yaw": 0}}
    road["applies_to"] = "center" if genes.chance("centre only", 0.3) else "footprint"
    step = genes.real("step", -8, 8)
    if road["kind"] == "straight":
        return road | {"y_min": -9, "y_max": 9}, np.array([-9j, 9j])
    if road["kind"] == "widening":
        road |= {"y_min": -9, "y_max": 9, "x_change": 0, "y_min_after": step - 9}
        return road, np.array([-9j, (step - 9) * 1j])
    if road["kind"] == "crossing":
        places = np.array([max(step, 0) + 9j, 9j, -9 - 9j, 9 - 9j])
        return road | {"corners": pairs(places).tolist()}, places
    if road["kind"] == "polygon":
        places = 6 * cases.jagged_ring(genes, 1.0)
        return road | {"outline": pairs(places).tolist()}, places
    road |= {"r_inner": 10.0, "r_outer": 25.0}
    if genes.chance("has ends"):
        road |= {"angle_min": 0.0, "angle_max": genes.real("sector", 1, 6.28)}
    return road, np.array([10, 17, 25, 10j, 25j])


def _at_the_edge(
    genes: Genes, name: str, car: Vehicle, road: Data, places: np.ndarray, tolerance: float
) -> tuple[complex, float, float]:
    """A place and yaw with a part of the car near one of the places, and how far it overhangs."""
    corners, _ = shapes.shape_of(car, road)
    ring = np.interp(np.arange(0, 4, 0.005), range(len(corners)), corners, period=len(corners))
    yaw = genes.pick(f"{name} heading", (0, 1, 2, 3)) * math.pi / 2
    yaw += genes.real(f"{name} askew", -0.9, 0.9) ** 3
    ring = ring * np.exp(1j * yaw)
    place = genes.pick(f"{name} place", places) - genes.pick(f"{name} part", ring[::100])
    place += tolerance * complex(*genes.reals(f"{name} offset", 2, -1.3, 1.3))
    return place, yaw, shapes.off_road(road, place + np.unique(ring)).max()


def tolerance(genes: Genes) -> float:
    """How far past its tolerance, or over the other edge, a car is said to be clear.

    Or how far within its tolerance it is said to be off the road.
    """
    car, allowed = Vehicle(), genes.scale("tolerance", 0.1, 1)
    (road, places), unsampled = _road_with_corners(genes), 0.012
    for attempt in range(6):
        place, yaw, over = _at_the_edge(genes, f"start {attempt}", car, road, places, allowed)
        if 0 < over < allowed - unsampled:
            break
    else:
        return NO_CLAIM
    start = Ego(x=place.real, y=place.imag, yaw=yaw, speed=20)
    scene = cases.scene_of(car, start, road=road, tolerance=allowed)
    problem = prepare(scene)
    if already_lost(scene, problem):
        return allowed - over
    place, yaw, over = _at_the_edge(genes, "later", car, road, places, allowed)
    points, world = np.zeros(2, POINT), problem.world
    points["x"], points["y"], yaw = ego_frame(scene).to_local(place.real, place.imag, yaw)
    points["t"], points["yaw"], points["cos"], points["sin"] = (
        (4, 4.1),
        yaw,
        *pairs(np.exp(1j * yaw)),
    )
    is_off = contacts_of(world, points)["time"][-1] < math.inf
    has_one_edge = road["kind"] == "straight" and place.imag * start.y > 0
    if is_off and has_one_edge and problem.traffic.assumptions["counts_in_proof"][-1]:
        return allowed - unsampled - over
    # A car is held behind an edge with no thickness only because it cannot cross it.
    could_get_there = shapes.off_road(road, np.array([place]))[0] < allowed
    thick = road["kind"] != "polygon" and "angle_min" not in road
    thick &= np.any(world.bodies["half_width"] + world.bodies["shape"] + world.bodies["radius"])
    if least_gap(world, points) >= problem.needed and (could_get_there or thick):
        other_side = road["kind"] == "straight" and not has_one_edge
        return over - (0.0 if other_side else allowed) - ROUNDING
    return NO_CLAIM
