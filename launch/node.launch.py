"""Starts the safety node."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

from hj_safety.ros.launching import given_parameters, parameter_files, safety_node

INPUTS = ("odometry", "obstacles", "scan", "road", "grid", "route", "steering", "acceleration")
PARAMETERS = {
    "tables": ("tables", str),
    "map_file": ("road.file", str),
    "vehicle_info": ("vehicle_info", str),
    "record_folder": ("record.folder", str),
    "use_sim_time": ("use_sim_time", bool),
}


def node(context):
    if not (files := parameter_files(context)):
        raise ValueError("params_file is empty, which would leave the default car in force")
    given = given_parameters(context, PARAMETERS)
    if "road.file" in given:
        given["road.kind"] = "map"
    topics = [(f"~/input/{name}", LaunchConfiguration(name)) for name in INPUTS]
    return [safety_node([*files, given], topics)]


def generate_launch_description():
    defaults = PathJoinSubstitution([FindPackageShare("hj_safety"), "config", "hj_safety.yaml"])
    arguments = [
        ("params_file", defaults, "The node's parameters"),
        ("tables", "", "The database; empty for the one in params_file"),
        (
            "map_file",
            "",
            "A Lanelet2, CommonRoad, OpenDRIVE or map_server map; empty for as in params_file",
        ),
        ("vehicle_info", "", "Autoware's vehicle description; empty for as in params_file"),
        ("record_folder", "", "Where to save each intervention; empty for as in params_file"),
        ("use_sim_time", "", "true to take the time from /clock; empty for as in params_file"),
        *((name, f"~/input/{name}", f"The topic of the {name}") for name in INPUTS),
    ]
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in arguments
    ]
    # In a group, so that these defaults do not leak into a launch file that includes this one.
    return LaunchDescription([GroupAction([*declared, OpaqueFunction(function=node)])])
