"""Starts the safety node beside Autoware, on its topics, its map and its vehicle."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

TOPICS = {
    "odometry": "/localization/kinematic_state",
    "obstacles": "/perception/object_recognition/objects",
    "route": "/planning/trajectory",
    "steering": "/vehicle/status/steering_status",
    "acceleration": "/localization/acceleration",
}


def generate_launch_description():
    share = FindPackageShare("hj_safety")
    vehicle = FindPackageShare([LaunchConfiguration("vehicle_model"), "_description"])
    description = PathJoinSubstitution([vehicle, "config", "vehicle_info.param.yaml"])
    # The first three are named as in autoware.launch.xml.
    arguments = [
        ("map_path", None, "The map's folder"),
        ("lanelet2_map_file", "lanelet2_map.osm", "The map in that folder"),
        (
            "vehicle_model",
            "sample_vehicle",
            "Its description is the package of this + _description",
        ),
        ("vehicle_info", description, "The vehicle's description, if it is in no such package"),
        ("params_file", PathJoinSubstitution([share, "config", "autoware.yaml"]), "The parameters"),
        *((name, topic, f"The topic of the {name}") for name, topic in TOPICS.items()),
    ]
    map_file = PathJoinSubstitution([LaunchConfiguration(it[0]) for it in arguments[:2]])
    node = IncludeLaunchDescription(
        PathJoinSubstitution([share, "launch", "node.launch.py"]),
        launch_arguments=[("map_file", map_file)],
    )
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in arguments
    ]
    # In a group, so that these names do not leak into a launch file that includes this one.
    return LaunchDescription([GroupAction([*declared, node])])
