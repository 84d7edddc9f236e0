"""A solved scene in a database, and the answer from it for any start in that scene."""

import json
from collections.abc import Callable

import numpy as np

from hj_safety.errors import InputError
from hj_safety.io.scenes import scene_json
from hj_safety.model.frame import Frame
from hj_safety.model.result import Result
from hj_safety.model.scene import Scene
from hj_safety.paper.answer import answer_with, find_escape
from hj_safety.paper.descent import Descent
from hj_safety.paper.solver.bound import error_floor
from hj_safety.paper.solver.equation import Equation
from hj_safety.paper.solver.grid import STATES, Grid, Line
from hj_safety.paper.solver.interpolation import interpolate
from hj_safety.paper.solver.schemes import Scheme
from hj_safety.paper.solver.solution import HISTORY_UNIT, Solution
from hj_safety.tables.database import SolvedScene
from hj_safety.tables.table import Axis

_UNITS = ("m", "m", "rad", "m/s")
_NOT_THE_PROBLEM = {"name", "ego", "grid", "meta", "others"}


def solved_record(
    equation: Equation, scheme: Scheme, solution: Solution, bound: np.ndarray
) -> SolvedScene:
    """Arrays are [speed, yaw, y, x], and the history has time before those."""
    grid = solution.grid
    arrays = {"value": solution.value, "lower_bound": bound}
    arrays |= {"min_time": solution.min_time} if solution.min_time is not None else {}
    arrays |= {"history": solution.history} if solution.history is not None else {}
    attrs = {
        "frame": list(grid.frame),
        "periodic_yaw": grid.yaw.periodic,
        "start": solution.start,
        "deadline": solution.deadline,
        "history_unit": HISTORY_UNIT,
        "error_floor": error_floor(equation.scene, grid),
        "at_horizon": equation.at_horizon,
        "scheme": scheme.space,
        "runge_kutta": scheme.stages,
    }
    axes = map(Axis, STATES, _UNITS, (line.points for line in grid.lines))
    scene = equation.scene.model_copy(update={"meta": None})
    return SolvedScene(scene_json(scene), attrs, tuple(axes)[::-1], arrays)


def answer_from_solved(solved: SolvedScene, scene: Scene) -> Result | None:
    """None unless the scene is the solved one, apart from the car's state."""
    if (stored := _unpack(solved, scene)) is None:
        return None
    descent = Descent.of(scene, stored[0], bool(solved.attrs.get("at_horizon")))
    return answer_with(descent, find_escape, stored[1], "table")


def margin_from_solved(solved: SolvedScene, scene: Scene, states: np.ndarray) -> np.ndarray | None:
    """The margin at rows (x, y) or (x, y, yaw, speed), NaN off the grid. None for another scene."""
    if (stored := _unpack(solved, scene)) is None:
        return None
    grid, ego = stored[0].grid, scene.ego
    if states.shape[1] == 2:
        states = np.column_stack([states, np.broadcast_to([ego.yaw, ego.speed], (len(states), 2))])
    margin = scene.safety_margin - interpolate(grid, stored[0].value, states)
    return np.where(grid.beyond(states).any(axis=-1), np.nan, margin)


def _unpack(solved: SolvedScene, scene: Scene) -> tuple[Solution, Callable[[], np.ndarray]] | None:
    """The solution and its lower bound, if they are this scene's."""
    attrs, arrays = solved.attrs, solved.arrays
    try:
        original = Scene.model_validate(json.loads(solved.scene))
        keys = Scene.model_fields.keys() - _NOT_THE_PROBLEM
        if any(getattr(original, key) != getattr(scene, key) for key in keys):
            return None
        speed, yaw, y, x = (Line(p[0], p[-1], len(p)) for _, _, p in solved.axes)
        if attrs["periodic_yaw"]:
            yaw = Line(yaw.low, yaw.high + yaw.step, yaw.size, periodic=True)
        grid = Grid(x, y, yaw, speed, Frame(*attrs["frame"]))
        if min(grid.shape) < 2 or any(each.shape[-4:] != grid.shape for each in arrays.values()):
            raise ValueError("its arrays do not fit its axes")
        start, deadline = float(attrs["start"]), float(attrs["deadline"])
        tables = arrays["value"], arrays.get("min_time"), arrays.get("history")
        # A file that does not state its floor was made with one that is too low.
        floor = 0.0 if "error_floor" in attrs else error_floor(scene, grid)
        return Solution(grid, start, deadline, *tables), lambda: arrays["lower_bound"] - floor
    except (KeyError, TypeError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"the solved scene is damaged ({cause}); solve it again") from None
