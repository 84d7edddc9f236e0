"""`hj-safety paper`: reproduce the paper's figures, its Table 1 and its checks."""

from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hj_safety.paths import shipped

if TYPE_CHECKING:
    from hj_safety.model.scene import Scene
    from hj_safety.paper.studies import Row


class Part(str, Enum):
    scenarios = "scenarios"
    table = "table"
    direct = "direct"
    sensitivity = "sensitivity"


def paper(
    parts: Annotated[
        list[Part] | None,
        typer.Argument(
            metavar="[PART...]", help="scenarios, table, direct or sensitivity. Default: all."
        ),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where the pictures go.")
    ] = Path("out/paper"),
    quick: Annotated[
        bool, typer.Option("--quick", help="Use coarse grids, for a first look in seconds.")
    ] = False,
) -> None:
    """Reproduce the paper: its six scenarios, its convergence table and its direct method.

    The sensitivity study is the one that the paper leaves open.
    """
    output.mkdir(parents=True, exist_ok=True)
    runs = {
        Part.scenarios: _scenarios,
        Part.table: _table,
        Part.direct: _direct,
        Part.sensitivity: _sensitivity,
    }
    for part in dict.fromkeys(parts or Part):
        runs[part](output, quick)


def _scenario(number: str) -> "Scene":
    from hj_safety.io.scenes import load_scene

    return load_scene(shipped("examples") / "paper" / f"scenario_{number}.yaml")


def _scenarios(output: Path, quick: bool) -> None:
    from hj_safety.paper import studies
    from hj_safety.paper.solve import answer
    from hj_safety.paper.solver.domain import choose_grid
    from hj_safety.paper.solver.equation import Equation
    from hj_safety.paper.solver.schemes import Scheme
    from hj_safety.plots.paper import plot_sets, plot_solution

    print("| Scenario | Grid | Verdict | Minimal time (s) | Clearance (m) | Seconds |")
    print("|---" * 6 + "|")
    for number in ("1", "2a", "2b", "3a", "3b", "4"):
        scene = _scenario(number)
        grid = choose_grid(scene).coarsened() if quick else choose_grid(scene)
        result, solution = answer(Equation(scene, grid), Scheme())
        plot_solution(scene, solution, result, output / f"scenario_{number}.png")
        figures = ("" if it is None else f"{it:.2f}" for it in (result.min_time, result.clearance))
        _print_row(number, grid, result.verdict, *figures, f"{result.compute_ms / 1e3:.1f}")
        if number == "1":
            plot_sets(scene, grid, studies.growing_sets(scene, grid), output / "sets_1.png")
        if number == "2b":
            plot_sets(scene, grid, studies.road_rules(scene, solution), output / "sets_2b.png")
    print(f"\nThe pictures are in {output}.\n")


def _table(output: Path, quick: bool) -> None:
    from hj_safety.paper.solve import sweep_bars
    from hj_safety.paper.studies import PUBLISHED, convergence
    from hj_safety.tables.progress import Reporter

    with Reporter(True) as reporter:
        rows = convergence(_scenario("1"), 3 if quick else 5, sweep_bars(reporter))
    print("| | Nx | Ny | Δt (ms) | L∞ | order | L1 | order | L2 | order | Seconds |")
    print("|---" * 11 + "|")
    _print_errors("ours", rows)
    _print_errors("paper", list(PUBLISHED))
    print()


def _print_errors(whose: str, rows: list["Row"]) -> None:
    from math import log2

    for before, row in zip([None, *rows], rows, strict=False):
        errors = []
        for norm, error in enumerate(row.errors):
            errors += [f"{error:.3f}", f"{log2(before.errors[norm] / error):.2f}" if before else ""]
        step = f"{1e3 * row.time_step:.2f}"
        _print_row(whose, row.x_points, row.y_points, step, *errors, f"{row.seconds:.2f}")


def _direct(output: Path, quick: bool) -> None:
    import numpy as np

    from hj_safety.paper.solver.equation import Equation
    from hj_safety.paper.solver.schemes import Scheme
    from hj_safety.paper.solver.solution import solve_equation
    from hj_safety.paper.studies import compare_with_direct, paper_grid
    from hj_safety.plots.paper import plot_comparison
    from hj_safety.tables.progress import Reporter

    scene, every = _scenario("1"), 4 if quick else 1
    solution = solve_equation(Equation(scene, paper_grid(3)), Scheme())
    x, y = np.arange(-49.5, 10, every), np.arange(-3.75, 4, 0.5 * every)
    with Reporter(True) as reporter:
        found = compare_with_direct(scene, solution, x, y, reporter.bar("starts", x.size * y.size))
    plot_comparison(scene, solution, found, output / "direct.png")
    print(
        f"The HJ set and the direct method's disagree on {found.disputed.sum()} of "
        f"{found.disputed.size} starts; {(found.disputed & ~found.near_boundary).sum()} of those "
        f"lie more than one cell from the boundary. The picture is {output / 'direct.png'}."
    )


def _sensitivity(output: Path, quick: bool) -> None:
    from tempfile import TemporaryDirectory

    import numpy as np

    from hj_safety.paper.sensitivity import shrinking_regions
    from hj_safety.plots.paper import plot_sensitivity
    from hj_safety.tables.database import load_database
    from hj_safety.tables.game.lookup import load_games
    from hj_safety.tables.generation import generate

    # Like the other parts, this one solves what it needs and leaves the user's database alone.
    with TemporaryDirectory() as folder:
        path = generate(shipped("lookup") / "passing.yaml", Path(folder) / "game.h5", progress=True)
        games = load_games(load_database(path).games)
    scene, cell = _scenario("1"), 0.5 if quick else 0.125
    x, y = np.arange(-50 + cell, 0, 2 * cell), np.arange(-3.5 + cell / 2, 3.5, cell)
    regions = shrinking_regions(scene, games, x, y)
    print("| Bound (m/s²) | Area (m²) | Of the first | Margin at the paper's start (m) |")
    print("|---" * 4 + "|")
    for it in regions:
        share = f"{it.area / regions[0].area:.0%}"
        _print_row(f"{it.bound:g}", f"{it.area:.0f}", share, f"{it.own_margin:+.2f}")
    plot_sensitivity(scene, x, y, regions, output / "sensitivity.png")
    print(f"\nThe picture is {output / 'sensitivity.png'}.\n")


def _print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
