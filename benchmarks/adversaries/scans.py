"""Adversaries of what is concluded from a laser scan. Scores are in m.

Each builds a true world of standing boxes and discs, and scans it with closed forms of its own.
The product is given only the scan, and is measured against the true world.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from adversaries import cases, shapes
from adversaries.escapes import attempt
from adversaries.proofs import extreme_motion
from adversaries.reference import Motion
from adversaries.search import NO_CLAIM, Genes
from adversaries.shapes import Data
from hj_safety.model.frame import Frame
from hj_safety.model.motion import copied
from hj_safety.model.scan import Scan
from hj_safety.model.scan_outline import border_of
from hj_safety.model.vehicle import Vehicle
from hj_safety.monitor.scan_memory import ScanMemory
from hj_safety.verify.certificate import certify
from hj_safety.verify.scanned import prepare_with_scan
from hj_safety.verify.verdict import already_lost, rule_out

# What docs/method.md assumes, in widths of the car.
THINNEST, SKIN = 0.25, 0.135
_SKIN_CORNER = 1.1  # times as far as its sides
_ROUNDING = 1e-5


class Scanner(NamedTuple):
    """`keys` are those of a scan, but for its ranges. The beams in `dropped` give NaN."""

    keys: Data
    count: int
    dropped: slice = slice(0)

    def scan(self, things: list[Data], place: complex = 0j, yaw: float = 0.0) -> Data:
        """From a car with that pose."""
        keys = self.keys
        eye = place + complex(keys.get("x", 0), keys.get("y", 0)) * np.exp(1j * yaw)
        angles = keys["angle_min"] + keys["angle_increment"] * np.arange(self.count)
        ways = np.exp(1j * (yaw + keys.get("yaw", 0) + angles))
        ranges = np.min([_ranges_to(it, eye, ways) for it in things], axis=0, initial=np.inf)
        ranges = np.where(ranges > keys["range_max"], np.inf, ranges) + np.zeros(self.count)
        ranges[self.dropped] = np.nan
        return keys | {"ranges": ranges}


def _ranges_to(thing: Data, eye: complex, ways: np.ndarray) -> np.ndarray:
    turn = np.exp(-1j * thing.get("yaw", 0.0))
    eye, ways = (eye - complex(thing["x"], thing["y"])) * turn, ways * turn
    with np.errstate(divide="ignore", invalid="ignore"):
        if "radius" in thing:
            seen = -eye / ways
            enters = seen.real - np.sqrt(thing["radius"] ** 2 - seen.imag**2)
            return np.where(enters > 0, enters, np.inf)
        along = (np.array([[-0.5], [0.5]]) * thing["length"] - eye.real) / ways.real
        across = (np.array([[-0.5], [0.5]]) * thing["width"] - eye.imag) / ways.imag
    enters = np.maximum(along.min(axis=0), across.min(axis=0))
    leaves = np.minimum(along.max(axis=0), across.max(axis=0))
    return np.where((enters > 0) & (enters <= leaves), enters, np.inf)


def _scanner(genes: Genes, car: Vehicle, range_max: float) -> Scanner:
    """Fine or coarse, from half a turn to a whole one, and turning either way."""
    count = round(genes.scale("beams", 60, 1100))
    view = genes.pick("field of view", (math.pi, 1.5 * math.pi, math.tau))
    way = genes.pick("turns", (1, -1))
    half_length = car.radius or car.length / 2
    keys = {"angle_min": -way * view / 2, "angle_increment": way * view / (count - 1)}
    keys |= {"range_max": range_max, "x": half_length * genes.real("mount", -0.5, 1.02)}
    keys |= {"y": 0.2 * _width_of(car) * genes.real("mount aside", -1, 1)}
    keys |= {"yaw": genes.real("mount yaw", -0.3, 0.3)}
    first = int(count * genes.real("dropout at", 0.2, 0.8))
    length = int(count * genes.scale("dropout", 0.002, 0.1)) * genes.chance("drops out")
    return Scanner(keys, count, slice(first, first + length))


def _width_of(car: Vehicle) -> float:
    return 2 * car.radius if car.radius else car.width


def _thing(genes: Genes, name: str, car: Vehicle, place: complex) -> Data:
    """Often as thin as anything is assumed to be."""
    length, width = THINNEST * _width_of(car) * np.exp(genes.reals(name, 2, -1, 3).clip(0))
    where = {"x": place.real, "y": place.imag}
    if genes.chance(f"{name} is round", 0.3):
        return where | {"radius": width / 2}
    return where | {"length": length, "width": width, "yaw": genes.angle(f"{name} yaw")}


def area_of(thing: Data) -> shapely.Geometry:
    """A disc's lies just inside it."""
    corners, radius = shapes.shape_of(thing)
    corners = complex(thing["x"], thing["y"]) + corners * np.exp(1j * thing.get("yaw", 0.0))
    return shapes.geometry(corners).buffer(radius) if radius else shapes.geometry(corners)


def _skin_of(car: Vehicle, margin: float) -> float:
    """How far from the footprint the ground may count as free, seen or not."""
    side = car.min_turn_radius + car.width / 2
    swing = 0.0 if car.radius else math.hypot(side, car.length / 2) - side
    thickness = max(margin + SKIN * _width_of(car) + swing, THINNEST * _width_of(car))
    return _SKIN_CORNER * thickness + 0.02 * (car.radius or 0) + 0.002


def _gap_to(car: Vehicle, thing: Data, place: complex, yaw: float) -> float:
    corners, radius = shapes.shape_of(car)
    body = shapes.geometry(place + corners * np.exp(1j * yaw))
    return float(body.distance(area_of(thing)) - radius - 0.002 * thing.get("radius", 0))


def free_ground(scan: Scan, car: Vehicle, margin: float = 0.0) -> shapely.Geometry:
    """All that a point can reach from the car's centre without touching the product's border."""
    half_length, x, y, yaw, half_width = np.vstack(border_of(scan, car, margin)).T
    halves = (half_length + 1e-7)[:, None] * [1, -1, -1, 1]
    halves = halves + 1j * (half_width + 1e-7)[:, None] * [1, 1, -1, -1]
    strips = shapes.geometry((x + 1j * y)[:, None] + np.exp(1j * yaw)[:, None] * halves)
    everywhere = shapely.Point(0, 0).buffer(3 * scan.range_max)
    parts = shapely.get_parts(everywhere.difference(shapely.union_all(strips)))
    return shapely.union_all(parts[shapely.contains_xy(parts, 0, 0)])


def seen_ground(genes: Genes) -> float:
    """How far something reaches into the ground that counts as free, after a short drive."""
    car = cases.vehicle(genes, "point")
    width = _width_of(car)
    scanner = _scanner(genes, car, 40 * width)
    places = (genes.scale(f"{it} away", 1, 30) * np.exp(1j * genes.angle(it)) for it in "abcd")
    things = [_thing(genes, f"thing {k}", car, width * it) for k, it in enumerate(places)]
    steps = np.arange(-genes.pick("earlier scans", (0, 1, 6)), 1)
    yaws = steps * genes.real("turn", -0.3, 0.3)
    track = np.exp(1j * yaws).cumsum() * width * genes.real("stride", -0.3, 1)
    memory = ScanMemory(car, timeout=1.0)
    for place, yaw in zip(track - track[-1], yaws, strict=True):
        if min(_gap_to(car, it, place, yaw) for it in things) <= _skin_of(car, 0.0):
            return NO_CLAIM
        memory.take(
            0.0, Frame(place.real, place.imag, yaw), Scan(**scanner.scan(things, place, yaw))
        )
    scan = memory.scan_at(0.0, Frame(0.0, 0.0, 0.0))
    assert scan is not None
    free, solid = free_ground(scan, car), shapely.union_all([area_of(it) for it in things])
    if free.is_empty:
        return NO_CLAIM
    return math.sqrt(free.intersection(solid).area) - free.distance(solid) - _ROUNDING


def scan_escape(genes: Genes) -> float:
    """The safety margin less the true gap of a certified escape, or of its stop.

    The thing is moved as far into the car's way as the certificate allows.
    """
    it = attempt(genes, 1.0)
    car, motion, margin = it.car, it.real, it.keys["safety_margin"]
    here, yaw = motion.place[0], motion.yaw[0]
    scanner = _scanner(genes, car, 2 * abs(motion.place - here).max() + 10 * _width_of(car))
    at = int((len(motion.t) - 1) * genes.real("met at", 0, 1))
    outwards = 6 * _width_of(car) * np.exp(1j * (motion.yaw[at] + genes.real("from", -1.6, 1.6)))

    def placed(share: float) -> Data:
        return _thing(genes, "thing", car, motion.place[at] + share * outwards)

    def is_certified(thing: Data) -> bool:
        if _gap_to(car, thing, here, yaw) <= _skin_of(car, margin):
            return False
        scan = scanner.scan([thing], here, yaw)
        problem = prepare_with_scan(cases.scene_of(car, it.start, **it.keys, scan=scan))
        proposal = copied(problem.blank)
        for key in ("long_control", "lat_control"):
            proposal[key] = getattr(it.proposed, key)[: len(proposal)]
        return certify(problem, proposal).fault is None

    near, far = 0.0, 1.0
    if not is_certified(placed(far)):
        return NO_CLAIM
    for _ in range(10):
        middle = (near + far) / 2
        near, far = (near, middle) if is_certified(placed(middle)) else (middle, far)
    return margin - shapes.escape_gap(car, motion, {"obstacles": [placed(far)]}) - _ROUNDING


def scan_proof(genes: Genes) -> float:
    """The true gap of a known escape that is proved not to exist, and else minus that gap."""
    car = cases.vehicle(genes, reaction=0.4)
    start = cases.ego(genes, car)
    if (motion := extreme_motion(genes, car, start)) is None:
        return NO_CLAIM
    things = _lining(genes, car, motion)
    gap = shapes.lucky_gap(car, motion, {"obstacles": things})
    if not things:
        return NO_CLAIM
    travel = abs(motion.place - motion.place[0]).max() + 3 * _width_of(car)
    scanner = _scanner(genes, car, travel * genes.real("range", 0.3, 2))
    scan = scanner.scan(things, motion.place[0], motion.yaw[0])
    scene = cases.scene_of(car, start, horizon=motion.t[-1], scan=scan)
    problem = prepare_with_scan(scene)
    is_proved = already_lost(scene, problem) or rule_out(scene, problem, scene.horizon, -1, 3000)
    return gap if is_proved else -gap


def _lining(genes: Genes, car: Vehicle, motion: Motion) -> list[Data]:
    """Things as close as may be to both sides of a motion, which touches none."""
    things = []
    for name in "abcd":
        thing = _thing(genes, name, car, 0j)
        thing = cases.beside(genes, name, car, motion, thing, 0.002 * cases.size_of(car))
        if shapes.obstacle_gaps(car, motion, thing, True).min() > 0:
            things.append(thing)
    return things
