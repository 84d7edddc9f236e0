"""Adversaries of the arguments for `unavoidable`. Scores are in m."""

import math

import numpy as np
import shapely

from adversaries import cases, shapes
from adversaries.dynamics import bounded_motion, from_start
from adversaries.geometry import ROUNDING, least_gap
from adversaries.reference import Motion, drive
from adversaries.search import NO_CLAIM, Genes, maximise, replay
from adversaries.shapes import Data, pairs
from hj_safety.model.distance import footprint
from hj_safety.model.motion import POINT
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.model.vehicles.car import ENVELOPE
from hj_safety.model.vehicles.dispatch import fill_envelope
from hj_safety.model.world import build_world
from hj_safety.verify.certificate import reaction
from hj_safety.verify.fence import fence_of
from hj_safety.verify.problem import prepare
from hj_safety.verify.proof.barrier import fill_barrier
from hj_safety.verify.proof.keep_out import MOST_SIDES, core_of, fill_sides
from hj_safety.verify.proof.relaxation import (
    CUT,
    SLICES,
    STATE,
    STRIDE,
    fill_strides,
    least_shortfall,
    point_mass_of,
)
from hj_safety.verify.verdict import rule_out

_ESCAPE_TRIALS = 300
_CAGE_GAPS = (0.001, 0.1)  # m, for a passenger car


def kick(genes: Genes) -> float:
    """How much farther a disc cut by a box reaches in some direction than the relaxation says."""
    total, back, forward, aside = genes.reals("limit", 4, 0.01, 10)
    strides, cuts = np.zeros(2, STRIDE), np.zeros(1, CUT)
    strides[1] = (total, back, forward, aside), (total, back, forward, aside), 1, 0, 0
    way = np.exp(1j * genes.angle("way"))
    cuts[0] = 1, genes.chance("on velocity"), way.real, way.imag, 0
    claimed = -least_shortfall(point_mass_of(0.0, strides), cuts, np.ones(1), np.empty(2, STATE))
    both = shapely.Point(0, 0).buffer(total, 64) & shapely.box(-back, -aside, forward, aside)
    farthest = (shapely.get_coordinates(both) @ pairs(way)).max()
    return farthest * (1 if cuts["on_velocity"][0] else 0.5) - claimed - ROUNDING


def relaxation(genes: Genes) -> float:
    """How much less a real motion falls short of some cuts than the least that is said possible."""
    car = cases.vehicle(genes)
    start, count = cases.ego(genes, car, genes.real("unsettled", 0, 0.8)), 12
    instants = genes.scale("until", 0.2, 4) * np.linspace(0, 1, count + 1) ** 1.3
    times = np.interp(np.arange(count * SLICES + 1) / SLICES, range(count + 1), instants)
    if (found := bounded_motion(genes, car, start, times)) is None:
        return NO_CLAIM
    (envelope, motion), strides = found, np.zeros(count + 1, STRIDE)
    fill_strides(envelope, strides)
    at = motion.at(np.isin(motion.t, instants))
    if len(at.t) < 4:
        return NO_CLAIM
    cuts = np.zeros(genes.pick("cuts", (1, 1, 2, 3)), CUT)
    k = np.rint(genes.reals("instant", len(cuts), 3, len(at.t) - 1)).astype(int)
    ways = np.exp(1j * genes.reals("way", len(cuts), -math.pi, math.pi))
    cuts["instant"], cuts["nx"], cuts["ny"] = k, ways.real, ways.imag
    cuts["on_velocity"] = genes.reals("on velocity", len(cuts), 0, 1) > 0.7
    weights, velocity = (
        genes.reals("weight", len(cuts), 0.3, 1),
        at.speed * np.exp(1j * (at.yaw + at.slip)),
    )
    real = -weights @ (np.where(cuts["on_velocity"], velocity[k], at.place[k]) / ways).real
    point_mass = point_mass_of(start.speed, strides)
    least = least_shortfall(point_mass, cuts, weights, np.empty(count + 1, STATE))
    strides = strides[: len(at.t)]
    beyond = np.maximum(
        abs(at.place - start.speed * at.t) - strides["from_coasting"],
        abs(at.place) - strides["run"],
    ).max()
    return (beyond if beyond > ROUNDING else least - real) - ROUNDING


def keep_out(genes: Genes) -> float:
    """The gap of a car whose centre is at a corner of a keep-out polygon, at a yaw of its range."""
    car, start = cases.vehicle(genes, "point"), Ego(x=0, y=0, speed=0)
    size, yaw = cases.size_of(car), genes.angle("yaw")
    still = drive(car, start, np.array([0.0, 1.0]), np.zeros(2, complex))
    if genes.chance("is road", 0.2):
        road: Data = {"kind": "straight", "y_min": -size, "y_max": 1e3}
        if genes.chance("is ring"):
            road = {"kind": "curve", "r_inner": 0.0, "r_outer": size * genes.scale("ring", 8, 200)}
        things: Data = {"road": road | {"pose": {"x": size, "y": 0.0, "yaw": yaw}}}
    else:
        it = {"x": 3 * size, "y": size, "yaw": yaw}
        keys = ("radius",) if genes.chance("is disc", 0.3) else ("length", "width")
        things = {"obstacles": [it | {key: size * genes.scale(key, 1e-3, 100) for key in keys}]}
    world = build_world(cases.scene_of(car, start, **things))
    low, body, sides = genes.angle("low"), world.bodies[0], np.zeros(MOST_SIDES, CUT)
    high = low + genes.real("range", 0, 1.6) ** 3
    core = core_of(footprint(world.car, body), low, high)
    x, y = size * genes.reals("near", 2, -9, 9)
    sides = sides[: fill_sides(core, x, y, body, sides)]
    normals, inside = (
        sides["nx"] + 1j * sides["ny"],
        shapely.box(*(300 * size * np.array([-1, -1, 1, 1]))),
    )
    for normal, bound in zip(normals, sides["bound"], strict=True):
        inside &= shapes.geometry(normal * (bound + 1e4 * np.array([1j, -1 + 1j, -1 - 1j, -1j])))
    if not len(sides) or inside.is_empty:
        return NO_CLAIM
    places = shapely.get_coordinates(inside) @ (1, 1j)
    places = np.append(places, (places[1:] + places[:-1]) / 2)
    yaws = np.append(genes.real("its yaw", low, high), (low, high))
    places, yaws = (it.ravel() for it in np.meshgrid(places, yaws))
    poses = still.at(np.zeros(len(yaws), int))._replace(place=places, yaw=yaws)
    if "road" in things:
        gaps = [shapes.escape_gap(car, poses.at(slice(k, k + 1)), things) for k in range(len(yaws))]
        return max(gaps) - ROUNDING
    return shapes.obstacle_gaps(car, poses, things["obstacles"][0]).max() - ROUNDING


def barrier(genes: Genes) -> float:
    """The gap of a car whose centre is on a barrier, between two instants and at the best place."""
    car = Vehicle(radius=genes.scale("car", 0.1, 2))
    size, start, times = (
        cases.size_of(car),
        Ego(x=0, y=0, speed=0),
        np.array([0.0, genes.scale("until", 0.05, 2)]),
    )
    half, ahead = size * genes.scale("road", 0.6, 2.5), size * 12
    road = {
        "kind": "straight",
        "y_min": -half,
        "y_max": half,
        "pose": {"x": 0, "y": 0, "yaw": genes.real("askew", -0.1, 0.1)},
    }
    obstacles = []
    for name in ("one", "other")[: genes.pick("bodies", (1, 2))]:
        it = cases.obstacle(genes, name, size, times[1])
        aside = half * genes.real(f"{name} aside", -1, 1)
        obstacles.append(cases.moved(it, ahead + 1j * aside - shapes.poses(it, times)[0][1]))
    things, strides = {"road": road, "obstacles": obstacles}, np.zeros(2, STRIDE)
    world, line = build_world(cases.scene_of(car, start, **things)), np.empty(2)
    strides["run"], strides["from_coasting"] = math.inf, 3 * half
    if (
        fill_barrier(world, world.start, np.ones(len(world.hazards), bool), times, strides, line)
        < 0
    ):
        return NO_CLAIM
    t, ys = genes.real("when", *times), np.linspace(-3 * half, 3 * half, 400)
    places, still = (
        np.interp(t, times, line) + 1j * ys,
        drive(car, start, times, np.zeros(2, complex)),
    )
    poses = still.at(np.zeros(len(ys), int))._replace(t=t + 0 * ys, place=places)
    gaps = [shapes.obstacle_gaps(car, poses, it) for it in obstacles]
    beside = half - abs(shapes.in_road_frame(road, places).imag) - car.radius
    return np.min([beside, *gaps], axis=0).max() - ROUNDING


def fence(genes: Genes) -> float:
    """How far a motion that stays on a polygon goes beyond a wall of its fence."""
    car = cases.vehicle(genes, reaction=0.3)
    start, size = cases.ego(genes, car), cases.size_of(car)
    if (motion := extreme_motion(genes, car, start)) is None:
        return NO_CLAIM
    corners, radius = shapes.shape_of(car)
    swept = shapely.union_all(shapes.swept(shapes.placed(corners, motion.place, motion.yaw)))
    area = swept.buffer(1.02 * radius + size * genes.scale("gap", 0.002, 0.5), 8)
    if genes.chance("has a side road"):
        fork = motion.place[round(genes.real("fork", 0, 1) * (len(motion.t) - 1))]
        arm = fork + np.array([0, genes.scale("arm", 1, 99)]) * np.exp(1j * genes.angle("way"))
        area |= shapely.LineString(pairs(arm)).buffer(size, 2)
    area = max(shapely.get_parts(area), key=shapely.area)
    outline = shapely.get_coordinates(area.simplify(1e-3 * size).exterior)[:-1].tolist()
    road = {"kind": "polygon", "outline": outline, "pose": {"x": 0, "y": 0, "yaw": 0}}
    problem = prepare(cases.scene_of(car, start, horizon=motion.t[-1], road=road))
    free, envelope, strides = reaction(problem)[-1], np.zeros(61, ENVELOPE), np.zeros(11, STRIDE)
    envelope["t"] = np.linspace(free["t"], motion.t[-1], len(envelope))
    if free["t"] >= motion.t[-1] or not fill_envelope(problem.world.car, free, envelope):
        return NO_CLAIM
    fill_strides(envelope, strides)
    walls = fence_of(problem.world, free, envelope["t"][::SLICES], strides)
    if not len(walls) or shapes.road_gap(car, motion, road) <= 0:
        return NO_CLAIM
    motion = from_start(motion, start.yaw).at(motion.t >= free["t"])
    places = shapes.placed(corners, motion.place, motion.yaw).reshape(-1, 1)
    inside = ((places - walls["x"] - 1j * walls["y"]) * np.exp(-1j * walls["yaw"])).real
    return (radius - inside - walls["shape_error"]).max() - ROUNDING


def _is_proved(car: Vehicle, start: Ego, horizon: float, things: Data) -> bool:
    scene = cases.scene_of(car, start, horizon=horizon, **things)
    return rule_out(scene, prepare(scene), horizon, 0) is not None


def _grown(car: Vehicle, by: float) -> Vehicle:
    if car.radius:
        return car.model_copy(update={"radius": car.radius + by})
    return car.model_copy(update={"length": car.length + 2 * by, "width": car.width + 2 * by})


def _times(car: Vehicle, horizon: float, count: int) -> np.ndarray:
    return np.union1d(np.linspace(0, horizon, count), min(car.reaction_time, horizon))


def hemmed_in(genes: Genes, car: Vehicle, motion: Motion) -> Data:
    """The keys of a scene with things as close as may be to a motion, which touches none."""
    size, things = cases.size_of(car), Data()
    if genes.chance("has road"):
        road = cases.road_round(genes, car, motion, 0.002 * size)
        things = {"road": road} if shapes.road_gap(car, motion, road, True) > 0 else {}
    things["obstacles"] = []
    for name in "abc"[: genes.pick("obstacles", (1, 2, 3))]:
        it = cases.obstacle(genes, name, size, motion.t[-1])
        it = cases.beside(genes, name, car, motion, it, 0.002 * size)
        if shapes.obstacle_gaps(car, motion, it, True).min() > 0:
            it = cases.with_doubt(genes, it, size, motion.t[-1])
            things["obstacles"].append(cases.with_second_future(genes, it, size))
    return things


def caged(genes: Genes, car: Vehicle, motion: Motion) -> Data:
    """The same with walls that move along, and close in on the car's sides for a while."""
    (corners, radius), size, span = shapes.shape_of(car), cases.size_of(car), motion.t[-1]
    begins, ends = np.sort(genes.reals("closed", 2, 0, span))
    off = np.maximum(np.maximum(begins - motion.t, motion.t - ends), 0) / span
    off = np.minimum(off * min(genes.scale("opens", 0.3, 30), 60 * span), 5)
    gap, walls = size * (genes.scale("gap", *_CAGE_GAPS) + off), []
    for k, way in enumerate((1, 1j, -1, -1j)):
        if genes.chance(f"wall {k}", 0.8):
            away = (corners / way).real.max() + radius + gap + size
            places = motion.place + away * way * np.exp(1j * motion.yaw)
            path = np.column_stack([motion.t, pairs(places), motion.yaw + np.angle(way)])
            walls.append({"length": 2 * size, "width": 8 * size, "path": path.tolist()})
    return {"obstacles": walls}


def extreme_motion(genes: Genes, car: Vehicle, start: Ego) -> Motion | None:
    """Within the limits, and long enough to build a scene round."""
    times = _times(car, genes.scale("horizon", 0.3, 3) * math.sqrt(cases.size_of(car)), 600)
    wishes = cases.wishes(genes, times, 2) * min(genes.real("vigour", 0, 3), 1)
    motion = drive(car, start, times, wishes).within_limits()
    return motion.at(slice(None, None, 3)) if len(motion.t) > 60 else None


def proof_round_a_path(genes: Genes) -> float:
    """The gap of a known escape that is proved not to exist.

    Short of that, minus the growth of the car that it takes for a proof.
    """
    car = cases.vehicle(genes, reaction=0.4)
    start = cases.ego(genes, car)
    if (motion := extreme_motion(genes, car, start)) is None:
        return NO_CLAIM
    things, horizon = hemmed_in(genes, car, motion), motion.t[-1]
    if _is_proved(car, start, horizon, things):
        return shapes.lucky_gap(car, motion, things)
    # What is met in the first moments is met by every motion, and shows nothing about the proof.
    early = motion.at(slice(len(motion.t) // 2))
    low, high = 0.0, min(0.5 * cases.size_of(car), shapes.lucky_gap(car, early, things))
    if not _is_proved(_grown(car, high), start, horizon, things):
        return NO_CLAIM
    for _ in range(5):
        middle = (low + high) / 2
        proved = _is_proved(_grown(car, middle), start, horizon, things)
        low, high = (low, middle) if proved else (middle, high)
    return -high


def proof_in_a_cage(genes: Genes) -> float:
    """The gap of a known escape that is proved not to exist, and else minus that gap.

    A cage fixes the yaw and the course too, so that the proof needs its cuts on the velocity.
    """
    car = cases.vehicle(genes, reaction=0.2)
    start = cases.ego(genes, car)
    if (motion := extreme_motion(genes, car, start)) is None:
        return NO_CLAIM
    things = caged(genes, car, motion)
    if _is_proved(car, start, motion.t[-1], things):
        return shapes.lucky_gap(car, motion, things)
    return -cases.size_of(car) * genes.scale("gap", *_CAGE_GAPS)


def proof_at_its_edge(genes: Genes) -> float:
    """The best gap that a search finds, with an obstacle as far ahead as can be proved hopeless."""
    car = cases.vehicle(genes, reaction=0.4)
    start, size = cases.ego(genes, car), cases.size_of(car)
    horizon, ahead = genes.real("horizon", 1, 3) * math.sqrt(size), np.exp(1j * start.yaw)
    it, here = cases.obstacle(genes, "it", size, horizon), complex(start.x, start.y)
    met = np.array([genes.real("met at", 0.1, 0.5) * horizon])
    aside = 1j * size * genes.real("aside", -1.5, 1.5)
    it = cases.moved(
        it, here + ahead * (start.speed * met[0] + aside) - shapes.poses(it, met)[0][0]
    )
    times, things = _times(car, horizon, 400), Data()
    if genes.chance("has road"):
        lane = drive(car, start, times[::8], np.zeros(len(times), complex))
        things["road"] = cases.road_round(genes, car, lane, size * genes.real("room", 0.3, 4))

    def farther(by: float) -> Data:
        return things | {"obstacles": [cases.moved(it, by * ahead)]}

    low, high = 0.0, (start.speed + 5) * horizon
    if not _is_proved(car, start, horizon, farther(low)):
        return NO_CLAIM
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if _is_proved(car, start, horizon, farther(middle)) else (low, middle)
        )
    return _best_escape(car, start, times, farther(low))


def _best_escape(car: Vehicle, start: Ego, times: np.ndarray, things: Data) -> float:
    """The product's clearance guides the search, and Shapely has the last word."""
    world = build_world(cases.scene_of(car, start, **things))
    if world.hazards["room"].min() < 0:
        return NO_CLAIM
    motions: list[Motion] = []

    def room(genes: Genes) -> float:
        motions[:] = [drive(car, start, times, cases.wishes(genes, times))]
        if motions[0].excess.max() > 1e-9:
            return NO_CLAIM
        motion, points = from_start(motions[0], start.yaw), np.zeros(len(times), POINT)
        points["t"], points["speed"], points["accel"] = times, motion.speed, motion.accel
        points["x"], points["y"] = motion.place.real, motion.place.imag
        points["cos"], points["sin"] = np.cos(motion.yaw), np.sin(motion.yaw)
        return least_gap(world, points)

    best = maximise(room, _ESCAPE_TRIALS)
    if best.score <= 0:
        return best.score
    replay(room, best.shares)
    return shapes.lucky_gap(car, motions[0], things) - ROUNDING
