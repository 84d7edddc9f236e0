"""The adversary of the bound that `solve` takes from its grid."""

import numpy as np

from adversaries import cases
from adversaries.proofs import caged, extreme_motion, hemmed_in
from adversaries.search import NO_CLAIM, Genes
from hj_safety.errors import InputError
from hj_safety.paper.solver.bound import error_floor, lower_bound
from hj_safety.paper.solver.domain import choose_grid
from hj_safety.paper.solver.equation import Equation, is_posed_exactly
from hj_safety.paper.solver.grid import STATES
from hj_safety.paper.solver.interpolation import interpolate
from hj_safety.paper.solver.sweep import cfl_rates

_MOST_POINTS = (25, 19, 13, 11)
_MOST_STEPS = 150  # of a sweep


def grid_bound(genes: Genes) -> float:
    """The bound on the value, over its error floor, where a known motion reaches the target.

    The grid may be coarse, and may cover only the start of that motion and a part of the target.
    """
    car = cases.vehicle(genes, "point", reaction=0.3)
    start = cases.ego(genes, car).model_copy(update={"yaw": genes.real("heading", -0.8, 0.8)})
    motion = extreme_motion(genes, car, start)
    if motion is None or motion.t[-1] <= car.reaction_time:
        return NO_CLAIM
    states = np.column_stack([motion.place.real, motion.place.imag, motion.yaw, motion.speed])
    scales, box, grid = (cases.size_of(car), cases.size_of(car), 0.2, 2.0), {}, {}
    for name, values, scale, most in zip(STATES, states.T, scales, _MOST_POINTS, strict=True):
        sides = genes.pick(f"{name} bounded", ((0, 0), (1, 0), (0, 1), (1, 1)))
        ends = values[-1] + scale * np.array([-1, 1]) * genes.reals(f"{name} room", 2, 0, 1) ** 3
        box[name] = [end if bounded else None for end, bounded in zip(ends, sides, strict=True)]
        if name == "yaw" and any(sides):
            box[name] = [ends[0] - (not sides[0]), ends[1] + (not sides[1])]
        covered = values[: max(round(len(values) * min(genes.real(f"{name} cover", 0, 4), 1)), 1)]
        low, high = scale * genes.reals(f"{name} border", 2, 0.3, 4)
        low = max(covered.min() - low, 0.0 if name == "speed" else -np.inf)
        grid[name] = (low, covered.max() + high, round(genes.real(f"{name} points", 5, most)))
    keys = genes.pick("scene", (hemmed_in, caged))(genes, car, motion) | {
        "target": [box],
        "grid": grid,
    }
    scene = cases.scene_of(car, start, horizon=motion.t[-1], **keys)
    try:
        chosen = choose_grid(scene)
    except InputError:
        return NO_CLAIM
    free = np.array([np.interp(car.reaction_time, motion.t, it) for it in states.T])
    if chosen.outside(free) or not is_posed_exactly(scene):
        return NO_CLAIM
    if scene.horizon * sum(cfl_rates(Equation(scene, chosen))) > _MOST_STEPS:
        return NO_CLAIM
    return float(interpolate(chosen, lower_bound(scene, chosen), free)) / error_floor(scene, chosen)
