"""Starts the safety node beside Autoware, on its topics, its map and its vehicle.

With gate:=true it starts the gate too, between Autoware's controller and Autoware's command gate.
Autoware's own emergency braking must then be off: it fires first, and its gentler stop replaces
our commands. docs/autoware.md has the steps.
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, LogInfo
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

TOPICS = {
    "odometry": "/localization/kinematic_state",
    "obstacles": "/perception/object_recognition/objects",
    "route": "/planning/trajectory",
    "steering": "/vehicle/status/steering_status",
    "acceleration": "/localization/acceleration",
}
COMMANDS = (
    ("wanted_command", "/control/trajectory_follower/control_cmd", "The controller's commands"),
    ("safe_command", "/hj_safety/control_cmd", "The gate's commands, for Autoware's command gate"),
)
REMINDER = (
    "The gate acts only if Autoware's vehicle_cmd_gate reads its commands, and Autoware's own "
    "emergency braking is off: remove /autoware/control/emergency_braking from the diagnostic "
    "graph. See docs/autoware.md."
)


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
        ("gate", "false", "true to start the gate too; Autoware's emergency braking must be off"),
        *COMMANDS,
    ]
    map_file = PathJoinSubstitution([LaunchConfiguration(it[0]) for it in arguments[:2]])
    node = IncludeLaunchDescription(
        PathJoinSubstitution([share, "launch", "node.launch.py"]),
        launch_arguments=[("map_file", map_file)],
    )
    gate = IncludeLaunchDescription(
        PathJoinSubstitution([share, "launch", "gate.launch.py"]),
        launch_arguments=[
            ("command_type", "autoware"),
            ("steering_type", "autoware"),
            ("gate_params_file", LaunchConfiguration("params_file")),
        ],
    )
    acting = GroupAction(
        [LogInfo(msg=REMINDER), gate], condition=IfCondition(LaunchConfiguration("gate"))
    )
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in arguments
    ]
    # The gate is first, so that nothing has been started if one of its arguments is refused.
    # In a group, so that these names do not leak into a launch file that includes this one.
    return LaunchDescription([GroupAction([*declared, acting, node])])
