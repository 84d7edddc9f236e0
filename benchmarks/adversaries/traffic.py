"""Adversaries of who is excused for a contact, and of what counts as holding the course."""

import duties
import numpy as np

from adversaries import cases
from adversaries.reference import drive
from adversaries.search import NO_CLAIM, Genes
from adversaries.shapes import pairs
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.verify.held_course import steps_held
from hj_safety.verify.problem import prepare
from hj_safety.verify.yielding import Encounter, encounter

_SAMPLED = 0.15  # m by which two readings of a bent, sampled track may differ


def yielding(genes: Genes) -> float:
    """How far a road user that is excused is from the referee's rule; in m."""
    car, speed = Vehicle(), genes.real("speed", 0, 20)
    curvature = genes.real("bend", -1, 1) ** 3 / 300 * genes.chance("is bent")
    curvature *= abs(curvature) > 1e-5
    start, times = Ego(x=0, y=0, speed=speed, yaw_rate=speed * curvature), np.linspace(0, 4, 41)
    wishes = cases.wishes(genes, times)
    wishes = wishes.real + 0.1j * wishes.imag * genes.real("steering", 0, 1) ** 3
    motion = drive(car, start, times, wishes)
    user = duties.RoadUser(
        place=complex(genes.real("s", -30, 0), 4 * genes.real("d", -1, 1) ** 3),
        speed=genes.real("its speed", 0, speed + 12),
        length=genes.real("length", 2, 12),
        width=genes.real("width", 0.8, 2.5),
    )
    keys = {"road": duties.road_of("plain", curvature, -20, 20), "horizon": 4}
    has_route = genes.chance("has route") and abs(motion.place[-1]) > 1
    if has_route:
        behind = duties.bent(np.linspace(-40, -1, 9) + 0j, curvature)
        keys["route"] = pairs(np.r_[behind, motion.place]).tolist()
    obstacles = [duties.obstacle_of(user, curvature)]
    problem = prepare(cases.scene_of(car, start, obstacles=obstacles, traffic="yielding", **keys))
    points, _ = cases.stepped(problem.world.car, problem.world.start, motion, 1)
    if encounter(problem, 0, points) != Encounter.EXCUSED:
        return NO_CLAIM
    places = duties.unbent(motion.place, curvature)
    if has_route:  # The car's lane is then the line that it drives.
        lacks = duties.lacks_for_an_excuse(user, times, places.real + 0j, 4.5 + 1.8j, True)
        if abs(user.place.imag) <= max(0.9, user.width / 2) + _SAMPLED:
            return lacks - _SAMPLED
    return duties.lacks_for_an_excuse(user, times, places, 4.5 + 1.8j, has_route) - _SAMPLED


def held_course(genes: Genes) -> float:
    """How far a car that starts in line is said to hold its lane and speed beyond 0.31 m and 2%."""
    car = cases.vehicle(genes, "point")
    size, speed = cases.size_of(car), genes.real("speed", 2, 40)
    start, times = Ego(x=0, y=0, speed=speed), np.linspace(0, 3, 31)
    wishes = cases.wishes(genes, times)
    wishes = wishes.real * genes.scale("pedal", 1e-4, 1) + 1j * wishes.imag * genes.scale(
        "wheel", 1e-3, 1
    )
    motion = drive(car, start, times, wishes)
    problem = prepare(cases.scene_of(car, start))
    points, _ = cases.stepped(problem.world.car, problem.world.start, motion, 1)
    held = motion.at(slice(steps_held(problem, points) + 1))
    return max(
        abs(held.place.imag).max() - 0.31 * size, abs(held.speed - speed).max() - 0.02 * speed
    )
