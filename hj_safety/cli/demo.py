"""`hj-safety demo`: the node, the gate and the simulator, as three processes."""

from pathlib import Path
from typing import Annotated

import typer


def demo(
    plot: Annotated[
        Path, typer.Option(metavar="FILE", help="The picture to save; a .gif is an animation.")
    ] = Path("demo.png"),
) -> None:
    """Watch the ROS 2 node and gate steer round a car that is seen too late to stop for."""
    from hj_safety.ros.demo import run_demo

    raise typer.Exit(run_demo(plot))
