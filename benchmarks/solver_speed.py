"""The solver beside hj_reachability on the paper's first scenario, both in float32.

Every solve has a fresh process, so that its memory can be told apart. Needs Linux.
"""

import multiprocessing
import os
import re
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from report import print_header, print_row

from hj_safety import load_scene
from hj_safety.paper.solver.drift import drift_rates
from hj_safety.paper.solver.equation import Equation
from hj_safety.paper.solver.grid import Grid, Line
from hj_safety.paper.solver.interpolation import resample
from hj_safety.paper.solver.schemes import CFL, Scheme
from hj_safety.paper.solver.sweep import Sweep, time_step
from hj_safety.paper.studies import paper_grid
from hj_safety.paths import shipped

SCENE = load_scene(shipped("examples") / "paper" / "scenario_1.yaml")
ENO, DEFAULT, WENO = Scheme("eno2", 1), Scheme(), Scheme("weno5", 3)
NAMES = {ENO: "ENO2/Euler", DEFAULT: "ENO2/RK2", WENO: "WENO5/RK3"}
# Arithmetic instructions for one cell in one stage of the drift, counted in `schemes.py`.
OPERATIONS = {ENO: 22, DEFAULT: 23, WENO: 103}
SAMPLED_UPDATES = {ENO: 3e8, DEFAULT: 2e8, WENO: 4e7}  # of the rival's, if it stops early


class Run(NamedTuple):
    value: np.ndarray
    seconds: float
    bytes_a_cell: float
    compiling: float = 0.0


def _memory(name: str) -> int:
    return 1024 * int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def _apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _ours(
    grid: Grid, scheme: Scheme, threads: int = 2, repeats: int = 5, span: float = SCENE.horizon
) -> Run:
    """The best of a few solves, with the sampling of the level sets, scaled to the horizon."""
    began = time.perf_counter()
    Sweep(Equation(SCENE, paper_grid(0)), scheme, 0.1).run_to(0.0)
    compiling, before, seconds = time.perf_counter() - began, _memory("VmRSS"), np.inf
    for _ in range(repeats):
        began, value = time.perf_counter(), None
        sweep = Sweep(Equation(SCENE, grid), scheme, span, arrivals=True, threads=threads)
        value = sweep.run_to(0.0).finish()[0]
        seconds = min(seconds, (time.perf_counter() - began) * SCENE.horizon / span)
        del sweep
    return Run(value, seconds, (_memory("VmHWM") - before) / grid.cells, compiling)


def _theirs(grid: Grid, scheme: Scheme, whole: bool) -> Run:
    """Its steps are all alike, so the time of a part of the horizon is scaled to the whole."""
    import rival

    equation, before = Equation(SCENE, grid), _memory("VmRSS")
    step = time_step(equation, replace(scheme, split=False))
    span = min(np.inf if whole else SAMPLED_UPDATES[scheme] // grid.cells * step, SCENE.horizon)
    value, seconds, compiling = rival.solve(equation, scheme, float(span))
    memory = (_memory("VmHWM") - before) / grid.cells
    return Run(value, seconds * SCENE.horizon / span, memory, compiling)


def _compiling() -> float:
    with tempfile.TemporaryDirectory() as empty:
        environment = dict(os.environ)
        os.environ["HJ_SAFETY_CACHE"] = empty
        try:
            return _apart(_ours, paper_grid(0), ENO).compiling
        finally:
            os.environ.clear()
            os.environ.update(environment)


@njit(fastmath=True)
def _multiply_add(values: np.ndarray, rounds: int, factor: np.float32) -> None:
    """24 fused operations an element, in independent chains, on data that stays in the cache."""
    for _ in range(rounds):
        for i in range(len(values)):
            x = values[i]
            a, b, c, d = x * factor + x, x * x + factor, x * x - factor, x * factor - x
            for _ in range(4):
                a, b, c, d = a * x + factor, b * x + factor, c * x + factor, d * x + factor
            values[i] = (a * b + factor) * (c * d + factor) * factor


def arithmetic_peak() -> float:
    """Float32 operations a second on one core, with a fused multiply-add counted as one."""
    values, times = np.full(2048, 0.1, np.float32), []
    for _ in range(6):
        began = time.perf_counter()
        _multiply_add(values, 100_000, np.float32(0.3))
        times.append(time.perf_counter() - began)
    return 24 * len(values) * 100_000 / min(times)


def _drift_updates(grid: Grid, scheme: Scheme) -> float:
    steps = SCENE.horizon * abs(drift_rates(grid)).sum() / CFL
    return steps * scheme.stages * grid.x.size * grid.y.size


def compare(whole: bool) -> dict[int, Run]:
    """Prints both solvers' figures. Returns the rival's whole ENO2 solves, by level."""
    print_header(
        *("Scheme", "Grid", "hj_reachability (s)", "Ours (s)", "Ratio", "One step for all (s)"),
        *("Ratio", "Their bytes a cell", "Ours"),
    )
    complete, scaling, compiling = {}, [], []
    for scheme, level in ((ENO, 2), (ENO, 3), (ENO, 4), (DEFAULT, 3), (WENO, 3)):
        grid, to_the_end = paper_grid(level), whole or (scheme == ENO and level < 4)
        theirs = _apart(_theirs, grid, scheme, to_the_end)
        ours = _apart(_ours, grid, scheme, 2)
        alone = _apart(_ours, grid, scheme, 1)
        span = SCENE.horizon / (1 if level < 4 else 8)
        unsplit = _apart(_ours, grid, replace(scheme, split=False), 2, 1, span)
        times = (f"{it.seconds:.2f} | {theirs.seconds / it.seconds:.0f}" for it in (ours, unsplit))
        memory = (f"{it.bytes_a_cell:.0f}" for it in (theirs, ours))
        scaled = "" if to_the_end else "≈ "
        print_row(NAMES[scheme], grid, f"{scaled}{theirs.seconds:.0f}", *times, *memory)
        scaling.append((scheme, grid, alone.seconds, ours.seconds))
        compiling.append(theirs.compiling)
        if scheme == ENO and to_the_end:
            complete[level] = theirs
    print(f"\nCompiling: ours {_compiling():.0f} s, once; theirs {min(compiling):.1f} to", end=" ")
    print(f"{max(compiling):.1f} s, in every process.")
    peak = arithmetic_peak()
    print(f"Arithmetic peak of one core: {peak / 1e9:.0f} G operations a second.")
    print_header("Scheme", "Grid", "1 thread (s)", "Gain from 2", "ns an update", "Share of peak")
    for scheme, grid, alone_seconds, seconds in scaling:
        each = alone_seconds / _drift_updates(grid, scheme)
        figures = f"{alone_seconds:.2f}", f"{alone_seconds / seconds:.2f}", f"{1e9 * each:.2f}"
        print_row(NAMES[scheme], grid, *figures, f"{OPERATIONS[scheme] / each / peak:.0%}")
    return complete


def equal_accuracy(theirs: dict[int, Run]) -> None:
    """The error is the share of the 70×8×20×6 points at which the value has the wrong sign."""
    probe = paper_grid(1)
    fine = replace(paper_grid(3), yaw=Line(-1.0, 1.0, 58), speed=Line(5.0, 65.0, 31))
    inside = resample(fine, _apart(_ours, fine, WENO, 2, 1).value, probe) <= 0

    def error(level: int, run: Run) -> float:
        return np.mean((resample(paper_grid(level), run.value, probe) <= 0) != inside)

    ours = {level: _apart(_ours, paper_grid(level), ENO) for level in range(1, 5)}
    print(f"\nAgainst our WENO5/RK3 on {fine}:")
    print_header(
        *("hj_reachability on", "Its error", "Signs equal to ours there"),
        *("Ours is as good on", "Its error", "Ratio of times"),
    )
    for level, run in theirs.items():
        agreement = np.mean((run.value <= 0) == (ours[level].value <= 0))
        enough = next((it for it in ours if error(it, ours[it]) <= error(level, run)), 4)
        print_row(
            *(paper_grid(level), f"{error(level, run):.2%}", f"{agreement:.2%}"),
            *(paper_grid(enough), f"{error(enough, ours[enough]):.2%}"),
            f"{run.seconds / ours[enough].seconds:.0f}",
        )


def step_cost() -> None:
    small = paper_grid(3)
    large = replace(small, yaw=Line(-1.0, 1.0, 50), speed=Line(5.0, 65.0, 24))
    seconds = [_apart(_ours, grid, ENO).seconds for grid in (small, large)]
    steps = [time_step(Equation(SCENE, it), replace(ENO, split=False)) for it in (small, large)]
    ratio = seconds[1] * steps[1] / (seconds[0] * steps[0])
    print(f"\nA step on {large}, ten times the cells, costs {ratio:.1f} times {small}'s.")
