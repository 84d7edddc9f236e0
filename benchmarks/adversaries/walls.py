"""The adversary of the guard among walls. It chooses the place, the real car and the driver."""

import cmath
import math

import shapely
from wall_drives import (
    GRIP,
    LOCK,
    Build,
    SmallCar,
    drive_among_walls,
    holding,
    taking_turns,
)

import hj_safety
from adversaries.search import NO_CLAIM, Genes
from adversaries.subject import checker

_UNTOUCHED = 0.005  # m
_AT_THE_START = 0.15  # m from the walls


def _floor(genes: Genes) -> shapely.Geometry:
    """A corridor with two corners and a dead end, and boxes in it. It begins at the origin."""
    places, heading = [-1.5 + 0j], 0.0
    for leg in range(3):
        places.append(places[-1] + cmath.rect(genes.real(f"leg {leg}", 3, 20), heading))
        heading += genes.real(f"corner {leg}", -1.8, 1.8)
    middle = shapely.LineString([(it.real, it.imag) for it in places])
    corners = genes.pick("corners", ("round", "mitre"))
    floor = middle.buffer(genes.real("width", 1, 5) / 2, cap_style="flat", join_style=corners)
    for name in "abc":
        at = middle.interpolate(genes.real(f"{name} along", 0.1, 1), normalized=True)
        x, y = genes.reals(f"{name} off", 2, -1, 1) + (at.x, at.y)
        half = genes.real(f"{name} size", 0.1, 0.6) / 2
        floor -= shapely.box(x - half, y - half, x + half, y + half)
    return floor


def touches_a_wall(genes: Genes) -> float:
    """By how much a car with only a scan comes within 5 mm of a wall; in m.

    The driver asks for any speed up to 8 m/s and any steering. The scans may end at any time.
    """
    rear = genes.real("rear stiffness", 4.5, 6)
    front = rear * genes.real("understeer", 0.8, 1)
    build = Build(genes.real("delay", 0.02, 0.1), front, rear, GRIP / genes.real("grip", 0.5, 0.8))
    car, floor = SmallCar(0j, genes.real("yaw", -0.7, 0.7) ** 3, 0.0, build), _floor(genes)
    if floor.geom_type != "Polygon" or not floor.contains(car.footprint().buffer(_AT_THE_START)):
        return NO_CLAIM
    speeds, steers = genes.reals("speed", 6, 0, 8), genes.reals("steer", 6, -LOCK, LOCK)
    run_up = [holding(8)] * genes.pick("run-up", range(5))
    wishes = [holding(*it) for it in zip(speeds, steers, strict=True)]
    driver = taking_turns(run_up + wishes, 0.4)
    moments = drive_among_walls(
        car,
        driver,
        floor,
        4.0,
        hj_safety.Monitor(checker(), "small_car.yaml"),
        field_of_view=math.radians(genes.pick("field of view", (180, 270))),
        noise=genes.real("noise", 0, 0.015),
        scans_until=genes.real("scans until", 1, 12),
    )
    return _UNTOUCHED - min(it.gap for it in moments)
