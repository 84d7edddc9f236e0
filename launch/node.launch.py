"""Starts the safety node."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import LifecycleNode
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

INPUTS = ("odometry", "obstacles", "road", "route", "steering", "acceleration")


def safety_node(context):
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
