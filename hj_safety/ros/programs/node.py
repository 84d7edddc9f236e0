"""The program of the safety node."""

import sys
from collections.abc import Sequence

from hj_safety.ros.programs import Stopping, run_program

# In s. Each kernel gives up the interpreter's lock, and while the background thread is busy, it
# takes this long to get it back. Python's own 5 ms would add up to a stale status.
_SWITCH_INTERVAL = 1e-4


def _serve(stopping: Stopping, arguments: list[str]) -> int:
    from rclpy.executors import SingleThreadedExecutor

    from hj_safety.ros.node import SafetyNode

    sys.setswitchinterval(_SWITCH_INTERVAL)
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
