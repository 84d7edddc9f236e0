"""Starts the safety node and the gate for a small car with a laser scanner, and perhaps a map.

Both read small_car.yaml, and then params_file, which has your own car's figures.
Your driver must publish on wanted_command, and nothing but the gate on safe_command.
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

from hj_safety.ros.launching import gate_node, given_parameters, parameter_files, safety_node

# By command_type, the topic on which such a car usually takes its commands.
COMMAND_TOPICS = {
    "ackermann": "/drive",
    "ackermann_unstamped": "/drive",
    "twist": "/cmd_vel",
    "twist_stamped": "/cmd_vel",
}
ARGUMENTS = (
    ("params_file", "", "Your own parameters, which override those of small_car.yaml"),
    ("tables", "", "A database with the site of your map; empty for the default one"),
    ("map", "", "A map_server .yaml; empty for the map on the topic grid, if one comes"),
    ("map_frame", "map", "The frame of that file"),
    ("scan", "/scan", "The topic of the laser scan"),
    ("odometry", "/odom", "The topic of the odometry"),
    ("grid", "/map", "The topic of the occupancy grid; it is not read if map is given"),
    ("obstacles", "~/input/obstacles", "The topic of tracked objects, if the car has any"),
    ("command_type", "ackermann", f"The messages of the commands: {', '.join(COMMAND_TOPICS)}"),
    ("wanted_command", "", "The driver's commands; empty for /wanted/drive or /wanted/cmd_vel"),
    ("safe_command", "", "The commands for the car; empty for /drive or /cmd_vel"),
    ("report_only", "", "true to start the gate by only reporting"),
    ("latch", "", "true to hold a stop until it is reset"),
    ("record_folder", "", "Where to save each intervention"),
    ("use_sim_time", "", "true to take the time from /clock"),
)
OF_BOTH = {"tables": ("tables", str), "use_sim_time": ("use_sim_time", bool)}
OF_THE_NODE = {"map": ("road.file", str), "record_folder": ("record.folder", str)}
OF_THE_GATE = {"report_only": ("report_only", bool), "latch": ("latch", bool)}


def node(context, files):
    given, inputs = given_parameters(context, OF_BOTH | OF_THE_NODE), ["odometry", "scan"]
    if "road.file" in given:
        given |= {"road.kind": "map"} | given_parameters(
            context, {"map_frame": ("road.frame", str)}
        )
    else:
        inputs.append("grid")
    topics = [(f"~/input/{it}", LaunchConfiguration(it)) for it in (*inputs, "obstacles")]
    return safety_node([*files, given], topics)


def gate(context, files):
    kind, wanted, safe = (
        LaunchConfiguration(it).perform(context)
        for it in ("command_type", "wanted_command", "safe_command")
    )
    if kind not in COMMAND_TOPICS:
        raise ValueError(f"command_type: must be one of {', '.join(COMMAND_TOPICS)}, not {kind!r}")
    wanted, safe = wanted or f"/wanted{COMMAND_TOPICS[kind]}", safe or COMMAND_TOPICS[kind]
    if wanted == safe:
        raise ValueError(f"wanted_command and safe_command are both {safe}; the gate goes between")
    given = given_parameters(context, OF_BOTH | OF_THE_GATE)
    topics = [
        ("~/input/odometry", LaunchConfiguration("odometry")),
        ("~/input/command", wanted),
        ("~/output/command", safe),
    ]
    return gate_node([*files, given | {"command_type": kind, "among_walls": True}], topics)


def both(context):
    shipped = PathJoinSubstitution([FindPackageShare("hj_safety"), "config", "small_car.yaml"])
    files = [shipped.perform(context), *parameter_files(context)]
    return [node(context, files), gate(context, files)]


def generate_launch_description():
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in ARGUMENTS
    ]
    # In a group, so that these defaults do not leak into a launch file that includes this one.
    return LaunchDescription([GroupAction([*declared, OpaqueFunction(function=both)])])
