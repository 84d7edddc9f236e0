"""`hj-safety solve`: solve the Hamilton-Jacobi equation of one scene."""

from pathlib import Path
from typing import Annotated

import typer

from hj_safety.cli.output import JsonOption, print_result
from hj_safety.plots.files import require_picture_path


def solve(
    scene: Annotated[Path, typer.Argument(metavar="SCENE", help="A .yaml or .json scene.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="TABLES.h5",
            help="Write a database from which `check --tables` answers any start in this scene.",
        ),
    ] = None,
    as_json: JsonOption = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the scene, the solved set and the trajectory."),
    ] = None,
    scheme: Annotated[str, typer.Option(metavar="NAME", help="upwind, eno2 or weno5.")] = "eno2",
    runge_kutta: Annotated[
        int | None,
        typer.Option(metavar="ORDER", help="1, 2 or 3. Default: in that order, by the scheme."),
    ] = None,
    at_horizon: Annotated[
        bool, typer.Option("--at-horizon", help="Be in the target at the horizon, not by then.")
    ] = False,
    corners: Annotated[
        bool, typer.Option("--corners", help="Use the paper's corner function for rectangles.")
    ] = False,
    epsilon: Annotated[
        float, typer.Option(metavar="METRES", help="The paper's margin between time steps.")
    ] = 0.0,
) -> None:
    """Solve one scene from scratch, with no tables.

    With a target, tell whether it can be reached within the horizon, and how soon.
    """
    from hj_safety.io.scenes import load_scene
    from hj_safety.paper.solve import answer, pose_equation
    from hj_safety.paper.solver.schemes import Scheme

    require_picture_path(plot)
    equation = pose_equation(load_scene(scene), at_horizon, corners, epsilon)
    result, solution = answer(equation, Scheme(scheme, runge_kutta), output, progress=True)
    print_result(result, as_json, scene.name)
    if plot is not None:
        from hj_safety.plots.paper import plot_solution

        plot_solution(equation.scene, solution, result, plot)
