"""The program of the gate node."""

import sys
from collections.abc import Sequence

from hj_safety.ros.programs import SWITCH_INTERVAL, Stopping, run_program


def _serve(stopping: Stopping, arguments: list[str]) -> int:
    from rclpy.executors import SingleThreadedExecutor

    from hj_safety.ros.gate import Gate

    sys.setswitchinterval(SWITCH_INTERVAL)
    gate, executor = Gate(arguments), SingleThreadedExecutor()
    executor.add_node(gate)
    # The gate's timer ends every wait, so a signal is seen within one period.
    try:
        while not stopping():
            executor.spin_once()
    finally:
        gate.stop_the_car()
    gate.destroy_node()
    return 0


def main(arguments: Sequence[str] | None = None) -> None:
    run_program(_serve, arguments)
