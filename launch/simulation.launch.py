"""Runs the safety node and the gate against the simulator, and ends when the run does."""

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.event_handlers import OnProcessExit
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import ExecutableInPackage, FindPackageShare

from hj_safety.ros.launching import fail_on_error, parameter_value

SIMULATOR = (
    ("scenario", "track/vehicles/car.yaml", "A scene file, or the name of a shipped example"),
    ("plot", "simulation.gif", "The animation (.gif) or picture to save"),
    ("params", "", "Parameter files for the node, with commas between; they override the scene"),
    ("plant", "auto", "Or single_track, or drift: the model that stands in for a single-track car"),
    ("duration", 8.0, "Length of the run, in s"),
    ("noise", 0.0, "Standard deviation of each obstacle's x and y as seen, in m"),
    ("latency", 0.0, "Age of what is seen, in s"),
    ("tracker", False, "true to see only the present state of what is in the line of sight"),
    ("scan", False, "true to see by a laser scanner, and get no list of obstacles"),
    ("unmapped", False, "With scan: true to keep the road from the node"),
    ("careless", 0.0, "Top speed of a driver who steers at random, in m/s; 0 for the usual driver"),
    ("seed", 0, "Seed of the noise and the careless driver"),
)
OTHERS = (
    ("tables", "", "The database; empty for the default one"),
    ("rviz", "false", "true to watch the run in RViz"),
)


def is_ours(action):
    return isinstance(action, Node) and action.node_package == "hj_safety"


def end_the_run(event, context):
    # launch_ros fails on a second shutdown, such as one after a SIGINT.
    return None if context.is_shutdown else Shutdown(reason="the run is over")


def viewers(context):
    if not IfCondition(LaunchConfiguration("rviz")).evaluate(context):
        return []
    view = PathJoinSubstitution([FindPackageShare("hj_safety"), "config", "simulation.rviz"])
    ExecutableInPackage("rviz2", "rviz2").perform(context)  # Raises now, if RViz is missing.
    settings = {"arguments": ["-d", view], "parameters": [{"use_sim_time": True}]}
    return [Node(package="rviz2", executable="rviz2", **settings)]


def processes(context):
    include = IncludeLaunchDescription(
        PathJoinSubstitution([FindPackageShare("hj_safety"), "launch", "node.launch.py"]),
        launch_arguments=[("tables", LaunchConfiguration("tables")), ("use_sim_time", "true")],
    )
    # There `scan` names a topic, and here it is a switch.
    node = GroupAction([include], launch_configurations={"scan": "~/input/scan"})
    ours = {"package": "hj_safety", "output": "screen", "on_exit": fail_on_error}
    tables = parameter_value(context, "tables", str)
    gate = Node(executable="gate", parameters=[{"use_sim_time": True, "tables": tables}], **ours)
    settings = {name: parameter_value(context, name, type(it)) for name, it, _ in SIMULATOR}
    simulator = Node(executable="simulator", parameters=[settings | {"gate": True}], **ours)
    # The run needs all three, so it is over when the first of them ends.
    first_exit = OnProcessExit(target_action=is_ours, on_exit=end_the_run, handle_once=True)
    return [RegisterEventHandler(first_exit), node, gate, simulator, *viewers(context)]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value=str(default), description=description)
        for name, default, description in SIMULATOR + OTHERS
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=processes)])
