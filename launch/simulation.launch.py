"""Runs the safety node and the gate against the simulator, and ends when the run does."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

SIMULATOR = (
    ("scenario", "track/vehicles/car.yaml", "A scene file, or the name of a shipped example"),
    ("plot", "simulation.gif", "The animation (.gif) or picture to save"),
    ("params", "", "Parameter files for the node, with commas between; they override the scene"),
    ("plant", "auto", "Or single_track, or drift: the model that stands in for a single-track car"),
    ("duration", 8.0, "Length of the run, in s"),
    ("noise", 0.0, "Standard deviation of each obstacle's x and y as seen, in m"),
    ("latency", 0.0, "Age of what is seen, in s"),
    ("tracker", False, "true to see only the present state of what is in the line of sight"),
)
OTHERS = (
    ("tables", "", "The database; empty for the default one"),
    ("rviz", "false", "true to watch the run in RViz"),
)


def generate_launch_description():
    share = FindPackageShare("hj_safety")
    arguments = [
        DeclareLaunchArgument(name, default_value=str(default), description=description)
        for name, default, description in SIMULATOR + OTHERS
    ]
    node = IncludeLaunchDescription(
        PathJoinSubstitution([share, "launch", "node.launch.py"]),
        launch_arguments=[("tables", LaunchConfiguration("tables")), ("use_sim_time", "true")],
    )
    gate = Node(
        package="hj_safety", executable="gate", output="screen", parameters=[{"use_sim_time": True}]
    )
    settings = {
        name: ParameterValue(LaunchConfiguration(name), value_type=type(default))
        for name, default, _ in SIMULATOR
    }
    simulator = Node(
        package="hj_safety",
        executable="simulator",
        output="screen",
        parameters=[settings | {"gate": True}],
        on_exit=Shutdown(reason="the run is over"),
    )
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", PathJoinSubstitution([share, "config", "simulation.rviz"])],
        parameters=[{"use_sim_time": True}],
        condition=IfCondition(LaunchConfiguration("rviz")),
    )
    return LaunchDescription([*arguments, node, gate, simulator, rviz])
