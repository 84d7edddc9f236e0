"""Starts the safety node."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import LifecycleNode
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

INPUTS = ("odometry", "obstacles", "road", "route", "steering", "acceleration")


def fail_on_bad_input(event, context):
    """The node exits with 2 only on starting. By itself, launch would then report success."""
    if event.returncode == 2:
        raise RuntimeError("hj_safety refused its parameters; its last line above says why")


def safety_node(context):
    # launch_ros only warns of a missing file, and would start the node with the default car.
    params_file = LaunchConfiguration("params_file").perform(context)
    if not Path(params_file).is_file():
        raise FileNotFoundError(f"params_file: there is no file {params_file!r}")
    # An argument that is left empty must not hide the value in the parameter file.
    overrides = {
        name: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, kind in (("tables", str), ("vehicle_info", str), ("use_sim_time", bool))
        if LaunchConfiguration(name).perform(context)
    }
    if file := LaunchConfiguration("map_file").perform(context):
        overrides |= {"road.kind": "map", "road.file": ParameterValue(file, value_type=str)}
    node = LifecycleNode(
        package="hj_safety",
        executable="node",
        name="hj_safety",
        namespace="",
        output="screen",
        on_exit=fail_on_bad_input,
        parameters=[LaunchConfiguration("params_file"), overrides],
        remappings=[(f"~/input/{name}", LaunchConfiguration(name)) for name in INPUTS],
    )
    return [node]


def generate_launch_description():
    defaults = PathJoinSubstitution([FindPackageShare("hj_safety"), "config", "hj_safety.yaml"])
    arguments = [
        ("params_file", defaults, "The node's parameters"),
        ("tables", "", "The database; empty for the one in params_file"),
        ("map_file", "", "A Lanelet2 or CommonRoad map; empty for the road in params_file"),
        ("vehicle_info", "", "Autoware's vehicle description; empty for as in params_file"),
        ("use_sim_time", "", "true to take the time from /clock; empty for as in params_file"),
        *((name, f"~/input/{name}", f"The topic of the {name}") for name in INPUTS),
    ]
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, default, description in arguments
            ),
            OpaqueFunction(function=safety_node),
        ]
    )
