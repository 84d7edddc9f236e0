"""`hj-safety demo`: the node and the simulator, as two processes."""

from pathlib import Path
from typing import Annotated

import typer


def demo(
    plot: Annotated[
        Path, typer.Option(metavar="FILE", help="The picture to save; a .gif is an animation.")
    ] = Path("demo.png"),
) -> None:
    """Drive at a stationary car, and escape by following the ROS 2 node."""
    from hj_safety.ros.demo import run_demo

    raise typer.Exit(run_demo(plot))
