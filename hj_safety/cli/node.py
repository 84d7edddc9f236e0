"""`hj-safety node`: the ROS 2 node."""

import typer


def node(context: typer.Context) -> None:
    """Run the ROS 2 node. It takes ROS arguments, such as: --ros-args -p tables:=FILE.h5"""
    from hj_safety.ros.programs.node import main

    main(context.args)
