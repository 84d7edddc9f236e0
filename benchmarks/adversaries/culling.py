"""The adversary of what the monitor leaves out as beyond the car's reach."""

import numpy as np

from adversaries import cases, shapes
from adversaries.reference import drive
from adversaries.search import NO_CLAIM, Genes
from hj_safety.model.obstacle import Obstacle
from hj_safety.verify.out_of_reach import out_of_reach
from hj_safety.verify.problem import prepare

_SIGHT = 10.0  # m beyond the safety margin, up to which a clearance is reported
_AFTERMATH = 3.0  # s
_FAR = 1e5  # m


def reach(genes: Genes) -> float:
    """How far within the car's sight an obstacle comes that is only just out of reach; in m."""
    car = cases.vehicle(genes, reaction=0.5)
    start, size = cases.ego(genes, car), cases.size_of(car)
    horizon, margin = genes.real("horizon", 0.5, 6), genes.real("margin", 0, 2)
    scene = cases.scene_of(car, start, horizon=horizon, safety_margin=margin)
    age, until = genes.real("age", 0, 1), max(prepare(scene).blank["t"][-1], horizon + _AFTERMATH)
    times = np.linspace(0, until, 60)
    wishes = cases.wishes(genes, times, 2)
    if genes.chance("flat out"):
        wishes = np.ones(len(times), complex)
    motion = drive(car, start, times, wishes).within_limits()

    it = cases.with_doubt(genes, cases.obstacle(genes, "it", size, until), size, until)
    way = np.exp(
        1j * (np.angle(motion.place[-1] - motion.place[0]) + genes.real("aside", -1, 1) ** 5)
    )
    it = cases.moved(it, motion.place[-1] - shapes.poses(it, motion.t[-1:] + age)[0][0])

    def placed(distance: float) -> shapes.Data:
        return cases.with_second_future(genes, cases.moved(it, distance * way), 10 * size)

    def is_out(distance: float) -> bool:
        return bool(out_of_reach(scene, [Obstacle.model_validate(placed(distance))], age)[0])

    near, far = 0.0, _FAR
    if not is_out(far):
        return NO_CLAIM
    while far - near > 0.05:
        middle = (near + far) / 2
        near, far = (near, middle) if is_out(middle) else (middle, far)
    gap = shapes.escape_gap(car, motion._replace(t=motion.t + age), {"obstacles": [placed(far)]})
    return margin + _SIGHT - gap
