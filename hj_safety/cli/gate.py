"""`hj-safety gate`: the ROS 2 node between a controller and the vehicle."""

import typer


def gate(context: typer.Context) -> None:
    """Run the ROS 2 gate, which passes a controller's commands on while they are safe."""
    from hj_safety.ros.programs.gate import main

    main(context.args)
