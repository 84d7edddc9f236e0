"""What the launch files share.

It runs in the Python of `ros2 launch`, which may lack our libraries, so it imports none of them.
A launch file must check all its arguments before it starts the first process: launch leaves that
process running if a later action raises.
"""

import signal
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import LifecycleNode, Node
from launch_ros.parameter_descriptions import ParameterValue

_BAD_INPUT = 2  # the exit status of a program that refuses its arguments


def fail_on_error(event: ProcessExited, context: LaunchContext) -> None:
    """An `on_exit` that makes the launch fail. By itself, launch only logs a process's error.

    Bad input ends the launch at once. After any other error the other processes go on, and the
    launch fails when it ends: a gate must outlive the safety node, and a stack must outlive both.
    """
    status, name = event.returncode, event.process_name
    # A program that is still starting has no handlers yet for the signals that end a launch.
    was_stopped = context.is_shutdown and status in (-signal.SIGINT, -signal.SIGTERM)
    if status == 0 or was_stopped:
        return
    if status == _BAD_INPUT:
        raise RuntimeError(f"{name} refused its input; its last line above says why")
    # The launch service sets its own exit status in this handler, and keeps running.
    context.asyncio_loop.call_exception_handler({"message": f"{name} ended with status {status}"})


def safety_node(parameters: list[Any], remappings: list[tuple[str, Any]]) -> Node:
    return _program(LifecycleNode, "node", "hj_safety", parameters, remappings)


def gate_node(parameters: list[Any], remappings: list[tuple[str, Any]]) -> Node:
    return _program(Node, "gate", "hj_safety_gate", parameters, remappings)


def _program(
    kind: type[Node], executable: str, name: str, parameters: list[Any], remappings: list[Any]
) -> Node:
    # With the full name, the arguments get a section of their own, which overrides a file's.
    return kind(
        package="hj_safety",
        executable=executable,
        name=name,
        namespace="",
        output="screen",
        on_exit=fail_on_error,
        parameters=parameters,
        remappings=remappings,
    )


def parameter_files(context: LaunchContext, argument: str = "params_file") -> list[Path]:
    """The file that an argument names, unless that is empty."""
    if not (name := LaunchConfiguration(argument).perform(context)):
        return []
    # launch_ros only warns of a missing file, and would start the node with its defaults.
    if not Path(name).is_file():
        raise FileNotFoundError(f"{argument}: there is no file {name!r}")
    return [Path(name)]


def parameter_value(context: LaunchContext, argument: str, kind: type) -> ParameterValue:
    """That of a launch argument. One of the wrong type raises here, before its node is started."""
    value = ParameterValue(LaunchConfiguration(argument), value_type=kind)
    try:
        value.evaluate(context)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{argument}: {error}") from None
    return value


def given_parameters(
    context: LaunchContext, arguments: Mapping[str, tuple[str, type]]
) -> dict[str, ParameterValue]:
    """Those whose argument is not empty, so that no default hides a value in a parameter file.

    `arguments` has, for each launch argument, its parameter's name and type.
    """
    return {
        parameter: parameter_value(context, argument, kind)
        for argument, (parameter, kind) in arguments.items()
        if LaunchConfiguration(argument).perform(context)
    }
