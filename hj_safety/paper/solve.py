"""Solves one scene from scratch."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.io.maps import localised
from hj_safety.model.result import Result
from hj_safety.model.scene import Scene
from hj_safety.paper.answer import answer_with, find_escape
from hj_safety.paper.descent import Descent
from hj_safety.paper.solver.bound import lower_bound
from hj_safety.paper.solver.domain import choose_grid
from hj_safety.paper.solver.equation import Equation
from hj_safety.paper.solver.grid import STATES
from hj_safety.paper.solver.resources import require_room
from hj_safety.paper.solver.schemes import Scheme
from hj_safety.paper.solver.solution import Progress, Solution, solve_equation
from hj_safety.paper.stored import solved_record
from hj_safety.tables.database import require_replaceable, write_solved
from hj_safety.tables.progress import Reporter
from hj_safety.verify.certificate import Certificate

_SOONER = 0.02  # s; a shorter deadline is tried while it gains this much
_MOST_DEADLINES = 4


def solve(
    scene: Scene,
    output: str | Path | None = None,
    *,
    scheme: str = "eno2",
    runge_kutta: int | None = None,
    at_horizon: bool = False,
    corners: bool = False,
    epsilon: float = 0.0,
    progress: bool = False,
) -> Result:
    """Solve the Hamilton-Jacobi equation of this scene, and answer it.

    Without a target the question is that of `Checker.check`. With one, it is whether the target
    can be reached within the horizon, and the trajectory is the fastest that was found.

    Args:
        output: a database to write, from which a `Checker` answers any start in this scene.
        scheme: "upwind", "eno2" or "weno5".
        runge_kutta: the order in time, 1 to 3; by default 1, 2 and 3 for those schemes.
        at_horizon: be in the target at the horizon, which asks for the backward reachable set
            and not the capture basin.
        corners: measure rectangles by the paper's corner function, not by their distance.
        epsilon: the paper's margin in m, with time steps so short that no contact fits between.
        progress: show bars on standard error.

    Raises:
        InputError: for a grid that misses the start or the target or does not fit in memory.
    """
    scene = localised(scene)
    equation = pose_equation(scene, at_horizon, corners, epsilon)
    return answer(equation, Scheme(scheme, runge_kutta), output, progress)[0]


def pose_equation(scene: Scene, at_horizon: bool, corners: bool, epsilon: float) -> Equation:
    if scene.scan is not None:
        raise InputError("`solve` does not take a scene with a `scan`; use `check`")
    if at_horizon and scene.target is None:
        raise InputError("at_horizon needs a scene with a target")
    if epsilon != 0 and not 0.01 <= epsilon <= 100:
        raise InputError(f"epsilon must be 0, or from 0.01 to 100 m, not {epsilon}")
    return Equation(scene, choose_grid(scene), at_horizon, corners, float(epsilon))


def answer(
    equation: Equation, scheme: Scheme, output: str | Path | None = None, progress: bool = False
) -> tuple[Result, Solution]:
    """The result of `solve`, and the solution for the whole horizon."""
    require_room(equation.grid, scheme)
    if output is not None:
        require_replaceable(Path(output))
    _load_kernels()
    scene, began = equation.scene, time.perf_counter()
    with Reporter(progress) as reporter:
        bars = sweep_bars(reporter)
        solution = solve_equation(equation, scheme, None, bars)
        seconds = time.perf_counter() - began
        bound = cache(lambda: lower_bound(scene, equation.grid, bars))

        def find(descent: Descent) -> Certificate | None:
            escape = find_escape(descent)
            if escape and scene.target and solution.history is not None and not equation.at_horizon:
                return _hasten(equation, scheme, descent, escape, bars)
            return escape

        result = answer_with(Descent.of(scene, solution, equation.at_horizon), find, bound, "solve")
        compute_ms = 1e3 * (time.perf_counter() - began)
        if output is not None:
            write_solved(output, solved_record(equation, scheme, solution, bound()))
    figures = {"cells": equation.grid.cells, "steps": solution.steps, "seconds": seconds}
    return replace(result, compute_ms=compute_ms, solver=figures), solution


@cache
def _load_kernels() -> None:
    """Solve a tiny scene, so that compiling is not counted as solving."""
    scene = Scene.model_validate(
        {
            "ego": {"x": 0, "y": 0, "speed": 1},
            "obstacles": [{"x": 9, "y": 0, "radius": 1, "speed": 1}],
            "target": [{"x": (0.05, None)}],
            "grid": dict.fromkeys(STATES, (0, 2, 3)),
            "horizon": 0.1,
        }
    )
    solution = solve_equation(Equation(scene, choose_grid(scene)), Scheme())
    for find in (find_escape, lambda _: None):
        answer_with(Descent.of(scene, solution), find, lambda: solution.value, "solve")


def _hasten(
    equation: Equation, scheme: Scheme, descent: Descent, escape: Certificate, bars: Progress
) -> Certificate:
    """Among moving obstacles the minimal time is the earliest deadline that can still be met.

    Each deadline is a sweep of its own, so solve again for one just before the present arrival.
    """
    for _ in range(_MOST_DEADLINES):
        deadline = float(escape.points["t"][-1]) - _SOONER
        if deadline <= descent.solution.start:
            break
        hurried = replace(descent, solution=solve_equation(equation, scheme, deadline, bars))
        sooner = find_escape(hurried)
        del hurried
        if sooner is None or sooner.points["t"][-1] > deadline + 1e-9:
            break
        escape = sooner
    return escape


def sweep_bars(reporter: Reporter) -> Progress:
    """A bar for each sweep."""

    def start(title: str, seconds: float) -> Callable[[float], None]:
        if seconds <= 0:
            return lambda _: None
        advance, covered, shown = reporter.bar(title, 100), 0.0, 0

        def on_step(dt: float) -> None:
            nonlocal covered, shown
            covered += dt
            while shown < round(100 * covered / seconds):
                shown += 1
                advance()

        return on_step

    return start
