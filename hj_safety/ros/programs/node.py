"""The program of the safety node."""

import sys
from collections.abc import Sequence

from hj_safety.ros.programs import SWITCH_INTERVAL, Stopping, run_program


def _serve(stopping: Stopping, arguments: list[str]) -> int:
    from rclpy.executors import SingleThreadedExecutor

    from hj_safety.ros.node import SafetyNode

    sys.setswitchinterval(SWITCH_INTERVAL)
    node, executor = SafetyNode(arguments), SingleThreadedExecutor()
    executor.add_node(node)
    # The node's timer ends every wait, so a signal is seen within one period.
    while not stopping():
        executor.spin_once()
    node.withdraw()
    node.destroy_node()
    return 0


def main(arguments: Sequence[str] | None = None) -> None:
    run_program(_serve, arguments)
