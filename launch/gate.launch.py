"""Starts the gate between a controller and the vehicle. The safety node must run beside it.

Whatever can replace the gate's commands on their way to the wheels must be off, such as Autoware's
own emergency braking. For Autoware, use autoware.launch.py with gate:=true.
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.substitutions import LaunchConfiguration

from hj_safety.ros.launching import gate_node, given_parameters, parameter_files

PARAMETERS = (
    (
        "command_type",
        str,
        "The messages of the commands: hj_safety, autoware, ackermann, ackermann_unstamped, "
        "twist or twist_stamped",
    ),
    ("steering_type", str, "The messages of the measured steering angle: hj_safety or autoware"),
    ("report_only", bool, "true to start by only reporting"),
    ("latch", bool, "true to hold a stop until it is reset"),
    ("timeout", float, "Age beyond which a command or the odometry is refused, in s"),
    ("speed_loop", float, "Time in which the vehicle reaches a commanded speed, in s"),
    ("tables", str, "The safety node's database, for its sites"),
    ("among_walls", bool, "true to load the kernels for a scan or an occupancy map at the start"),
    ("use_sim_time", bool, "true to take the time from /clock"),
)
TOPICS = {
    "wanted_command": ("~/input/command", "the controller's commands"),
    "safe_command": ("~/output/command", "the commands for the vehicle"),
    "odometry": ("~/input/odometry", "the odometry"),
    "steering": ("~/input/steering", "the measured steering angle"),
    "acceleration": ("~/input/acceleration", "the measured acceleration"),
}


def gate(context):
    given = given_parameters(context, {it: (it, kind) for it, kind, _ in PARAMETERS})
    topics = [(topic, LaunchConfiguration(name)) for name, (topic, _) in TOPICS.items()]
    return [gate_node([*parameter_files(context, "gate_params_file"), given], topics)]


def generate_launch_description():
    arguments = [
        # Not params_file, which a launch file that includes this one may have set for the node.
        ("gate_params_file", "", "The gate's parameters; empty for its defaults"),
        *((it, "", f"{text}; empty for as in that file") for it, _, text in PARAMETERS),
        *((name, topic, f"The topic of {what}") for name, (topic, what) in TOPICS.items()),
    ]
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in arguments
    ]
    # In a group, so that these defaults do not leak into a launch file that includes this one.
    return LaunchDescription([GroupAction([*declared, OpaqueFunction(function=gate)])])
