"""Starts the gate between a controller and the vehicle. The safety node must run beside it."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

PARAMETERS = (
    ("command_type", "hj_safety", "Or autoware, ackermann: the messages of the commands"),
    ("steering_type", "hj_safety", "Or autoware: the messages of the measured steering angle"),
    ("report_only", False, "true to pass every command as it is, and only report"),
    ("timeout", 0.2, "Age beyond which a command or the odometry is refused, in s"),
    ("use_sim_time", False, "true to take the time from /clock"),
)
TOPICS = {
    "wanted_command": ("~/input/command", "the controller's commands"),
    "safe_command": ("~/output/command", "the commands for the vehicle"),
    "odometry": ("~/input/odometry", "the odometry"),
    "steering": ("~/input/steering", "the measured steering angle"),
    "acceleration": ("~/input/acceleration", "the measured acceleration"),
}


def generate_launch_description():
    topics = [(name, topic, f"The topic of {what}") for name, (topic, what) in TOPICS.items()]
    arguments = [
        DeclareLaunchArgument(name, default_value=str(default), description=description)
        for name, default, description in (*PARAMETERS, *topics)
    ]
    settings = {
        name: ParameterValue(LaunchConfiguration(name), value_type=type(default))
        for name, default, _ in PARAMETERS
    }
    gate = Node(
        package="hj_safety",
        executable="gate",
        output="screen",
        parameters=[settings],
        remappings=[(topic, LaunchConfiguration(name)) for name, topic, _ in topics],
    )
    return LaunchDescription([*arguments, gate])
