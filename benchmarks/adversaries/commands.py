"""Adversaries of the command's promises. Each looks for a drive that the shield makes worse.

They choose the actuators, what the monitor is told of them, the noise, the driver and the traffic.
The traffic keeps its velocity, and nobody starts behind the car in its lane.
"""

import cmath
import math

import numpy as np
from backing_drives import BackingCar, back_up, footprint, gap_between
from late_drives import LENGTH, WIDTH, Car, Data, Drive, Driver, Lateness, Other, drive, following
from robot_drives import Robot, drive_robot

import hj_safety
from adversaries.search import NO_CLAIM, Genes
from adversaries.subject import checker

_LANE = 3.5  # m
_BEYOND_THE_EDGE = 0.6  # m, the verge and the tolerance of the shipped parameters
_FINE = 0.4  # m that a driver who is fine unaided keeps from everyone
_UNTOUCHED = 0.05  # m
_AS_HARD = 1.0  # m/s of closing speed, for the noise and the time between two lists


def _lateness(genes: Genes) -> Lateness:
    most = Lateness(0.25, 0.3, 0.2, 0.2)
    return Lateness(*(genes.real(key, 0, it) for key, it in most._asdict().items()))


def _monitor(genes: Genes, late: Lateness, *more: Data) -> hj_safety.Monitor:
    """It is told the delays and lags wrong by up to half, or only the reaction time."""
    told: Data = {"rate": 10.0, "vehicle.reaction_time": max(late.steer_delay, late.pedal_delay)}
    if genes.chance("is declared", 0.7):
        told |= late.declared(genes.real("wrong by", 0.5, 1.5))
    file = genes.pick("parameters", ("road_traffic.yaml", "shield.yaml"))
    return hj_safety.Monitor(checker(), file, told, *more)


def _two_lanes(genes: Genes) -> Data:
    way = -1 if genes.chance("is two-way") else 1
    lines = [[-200, 0], [900, 0]], [[-200, _LANE], [900, _LANE]][::way]
    lanes = [{"line": it, "width": _LANE} for it in lines]
    return {"kind": "straight", "y_min": -_LANE / 2, "y_max": 1.5 * _LANE, "lanes": lanes}


def _road_user(genes: Genes, name: str, speed: float, meets: tuple[float, float]) -> Other:
    """One that is abreast of a car at that speed at some time within `meets`."""
    t, y = genes.real(f"{name} time", *meets), genes.real(f"{name} y", -2.5, _LANE + 1)
    role = genes.pick(f"{name} role", ("stands", "leads", "comes", "crosses", "walks"))
    pace, side = genes.real(f"{name} pace", 0, 1), genes.pick(f"{name} side", (1j, -1j))
    velocity = {
        "stands": 0j,
        "leads": complex(0.7 * pace * speed),
        "comes": complex(-5 - 15 * pace),
        "crosses": side * (4 + 10 * pace),
        "walks": side * (0.7 + pace),
    }[role]
    size = (0.5, 0.5) if role == "walks" else (4.5, 1.8)
    if role == "crosses":
        y *= 4
    return Other(name, complex(speed * t, y) - t * velocity, velocity, *size)


def _unexplained(record: Drive) -> bool:
    return any((it.given != it.wanted) != bool(it.cause) for it in record.moments)


def late_feedback(genes: Genes) -> float:
    """How far a car strays beyond 0.6 m from its lane as a fault stops it; in m."""
    late, speed = _lateness(genes), genes.real("speed", 5, 35)
    radius = max(speed**2 / genes.real("cornering", 0.05, 3.5), 30.0)
    turn = np.linspace(-0.2, min(400 / radius, 3.0), 200)
    lane = (-1j * radius * np.exp(1j * turn)).tolist()
    road = {"kind": "curve", "r_inner": radius - _LANE / 2, "r_outer": radius + _LANE / 2}
    car = Car(lane[0] * cmath.rect(1, 0.2), speed, late, 1 / radius)
    monitor, blind_from = _monitor(genes, late), genes.real("blind from", 0.05, 1.5)
    route = lane if genes.chance("has route") else None
    record = drive(
        car, following(lane, speed), [], 8, monitor, road=road, route=route, blind_from=blind_from
    )
    stopping = [abs(it.place) for it in record.moments if it.cause == "input"]
    return max(abs(it - stopping[0]) for it in stopping) - 0.6 + _unexplained(record) * math.pi


def harder_than_braking(genes: Genes) -> float:
    """How much harder the car hits than by braking in the lane as the shield steps in; in m/s.

    Where that braking stays clear, so must the shield. Where it does not, a swerve may be tried.
    One that then fails hits harder, so that is outside the claim.
    """
    late, speed, road = _lateness(genes), genes.real("speed", 6, 30), _two_lanes(genes)
    seen_from = genes.real("seen from", 0, 1.5)
    other = _road_user(genes, "other", speed, (seen_from + 0.8, seen_from + 3))
    others, lane = [other._replace(seen_from=seen_from)], [-50 + 0j, 900 + 0j]
    driver = following(lane, speed, genes.real("pedal", -3, 1))
    keys = {"road": road, "route": lane, "noise": genes.real("noise", 0, 0.1)}
    shielded = drive(Car(0j, speed, late), driver, others, 6, _monitor(genes, late), **keys)
    steps_in = next((it.t for it in shielded.moments if it.cause), None)
    if steps_in is None:
        return NO_CLAIM
    braking = _from(steps_in, driver, following(lane, 0, -8.0))
    braked = drive(Car(0j, speed, late), braking, others, 6, None)
    has_swerved = any(it.reason.startswith("swerving") for it in shielded.moments)
    if has_swerved if braked.impact else braked.clearance < _FINE:
        return NO_CLAIM
    if _unexplained(shielded):
        return math.pi
    if not shielded.impact:
        return max(-shielded.clearance, shielded.off_the_road - _BEYOND_THE_EDGE)
    return shielded.impact - braked.impact - _AS_HARD * bool(braked.impact)


def _from(switch: float, first: Driver, then: Driver) -> Driver:
    return lambda t, car: (first if t < switch else then)(t, car)


def harm_to_a_good_driver(genes: Genes) -> float:
    """How far a driver who is fine unaided is put into someone, or beyond the verge; in m."""
    late, speed, road = _lateness(genes), genes.real("speed", 4, 28), _two_lanes(genes)
    begins, takes = speed * genes.real("changes at", 0, 3), speed * genes.real("takes", 2, 5)
    shift, share = genes.real("shift", 0, _LANE), np.linspace(0, 1, 12)
    change = begins + takes * share + 0.5j * shift * (1 - np.cos(math.pi * share))
    path = [-50 + 0j, *change.tolist(), complex(900, shift)]
    route = genes.pick("route", (None, path, [-50 + 0j, 900 + 0j]))
    others = [_road_user(genes, name, speed, (2, 5.5)) for name in ("first", "second")]
    bare = drive(Car(0j, speed, late), following(path, speed), others, 7, None, road=road)
    if bare.clearance < _FINE or bare.off_the_road > 0:
        return NO_CLAIM
    keys = {"road": road, "route": route, "noise": genes.real("noise", 0, 0.1)}
    monitor = _monitor(genes, late)
    shielded = drive(Car(0j, speed, late), following(path, speed), others, 7, monitor, **keys)
    if _unexplained(shielded):
        return math.pi
    return shielded.impact or max(-shielded.clearance, shielded.off_the_road - _BEYOND_THE_EDGE)


def held_for_good(genes: Genes) -> float:
    """How far short of passing a parked car a driver stays who is fine unaided; in m."""
    late, road = _lateness(genes), _two_lanes(genes)
    parked = Other("parked", complex(4.5 + genes.real("gap", 2, 8), genes.real("y", -1.5, 0)))
    start, takes = 1j * genes.real("start", -2, 0), genes.real("takes", 3, 8)
    path = [start - 5, start, complex(takes, 3), complex(200, 3)]
    driver = following(path, genes.real("speed", 1, 3))
    with_the_lay_by = road | {"y_min": -2 * _LANE}
    bare = drive(Car(start, 0.0, late), driver, [parked], 15, None, road=with_the_lay_by)
    if bare.clearance < _FINE or bare.off_the_road > 0:
        return NO_CLAIM
    shielded = drive(Car(start, 0.0, late), driver, [parked], 15, _monitor(genes, late), road=road)
    return shielded.impact or parked.place.real - 2.25 - shielded.moments[-1].place.real


def backs_into_someone(genes: Genes) -> float:
    """By how much a car that backs comes within 5 cm of anyone whom standing spares; in m.

    The driver never lifts off, and turns the wheel at will.
    """
    late, others = _lateness(genes), []
    for name in "ab":
        size = genes.pick(f"{name} size", ((4.5, 1.8), (0.4, 0.4)))
        speed = genes.real(f"{name} speed", 0, 3 * size[0]) * genes.chance(f"{name} moves")
        velocity = cmath.rect(speed, genes.angle(f"{name} course"))
        met = complex(genes.real(f"{name} x", -12, 4), genes.real(f"{name} y", -5, 5))
        others.append(
            Other(name, met - genes.real(f"{name} time", 0, 7) * velocity, velocity, *size)
        )
    standing = footprint(0j, 0.0, LENGTH, WIDTH)
    if min(gap_between(standing, others, t) for t in np.arange(0, 8, 0.05)) < _FINE:
        return NO_CLAIM
    pace = {"shield.reverse_speed": genes.real("pace", 0.5, 2)}
    throttle, steers = genes.real("throttle", 0.3, 3), genes.reals("steer", 4, -0.47, 0.47)
    moments = back_up(
        BackingCar(late),
        lambda t: (throttle, float(steers[int(t / 2)])),
        others,
        8,
        _monitor(genes, late, pace),
    )
    return _UNTOUCHED - min(it.gap for it in moments)


def robot_touches(genes: Genes) -> float:
    """By how much a robot comes within 1 cm of what stands; in m. Its driver sends any twist."""
    length, brake = genes.real("length", 0.4, 1.2), genes.real("brake", 1, 3)
    width, offset = length * genes.real("width", 0.5, 1), length * genes.real("offset", 0, 0.35)
    corner = math.hypot(length, width) / 2 + offset
    robot = Robot(
        length,
        width,
        offset,
        accel=genes.real("accel", 0.5, 2.5),
        brake=brake,
        yaw_accel=brake / corner * genes.scale("turns promptly", 1, 10),
        delay=round(genes.real("delay", 0, 0.2), 2),
        period=genes.pick("period", (0.05, 0.1, 0.2)),
    )
    places = {it: (corner + genes.real(it, 0.3, 2), genes.angle(f"{it} at")) for it in "abcde"}
    posts = [Other(name, cmath.rect(*it), 0j, 0.3, 0.3) for name, it in places.items()]
    speeds, turns = genes.reals("speed", 5, -0.6, 1.5), genes.reals("yaw rate", 5, -2, 2)
    file = genes.pick("parameters", ("hj_safety.yaml", "road_traffic.yaml", "shield.yaml"))

    def driver(t: float) -> tuple[float, float]:
        return float(speeds[int(t / 1.4)]), float(turns[int(t / 1.4)])

    return 0.01 - min(it.gap for it in drive_robot(checker(), robot, driver, posts, 7, file))
