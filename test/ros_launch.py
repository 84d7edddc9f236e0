"""Runs the real `ros2 launch` as a user would, apart from any other ROS system."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import pytest

from hj_safety.ros.demo import private_network

needs_ros2 = pytest.mark.skipif(not shutil.which("ros2"), reason="there is no ros2 command")

PATIENCE = 600  # s; the first start compiles
# Its nose is 4 m ahead of base_link.
AUTOWARE_VEHICLE = """/**:
  ros__parameters: {wheel_base: 3.0, wheel_tread: 1.6, front_overhang: 1.0, rear_overhang: 0.8,
    left_overhang: 0.1, right_overhang: 0.1, vehicle_height: 1.6, max_steer_angle: 0.6}
"""


class Launch:
    def __init__(self, folder, arguments):
        self._log = folder / "launch.txt"
        environment = os.environ | private_network() | {"PYTHONUNBUFFERED": "1"}
        with self._log.open("w") as log:
            # With no terminal, launch hands a SIGINT on to its processes.
            self.process = subprocess.Popen(
                ["ros2", "launch", *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=folder,
                env=environment,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text()

    def wait_for(self, words):
        deadline = time.monotonic() + PATIENCE
        while words not in self.output:
            assert self.process.poll() is None, self.output
            assert time.monotonic() < deadline, self.output
            time.sleep(0.05)

    def kill(self, name):
        """`name` is as launch prints it, such as `node-1`."""
        self.wait_for(words := f"[{name}]: process started with pid [")
        os.kill(int(self.output.partition(words)[2].partition("]")[0]), signal.SIGKILL)

    def interrupt(self):
        # launch can hang if the signal comes just as it reports that a process has started.
        time.sleep(0.5)
        self.process.send_signal(signal.SIGINT)

    def exit_status(self):
        """It waits for the end, after which none of the launch's processes may be left."""
        status = self.process.wait(PATIENCE)
        with pytest.raises(ProcessLookupError):
            os.killpg(self.process.pid, 0)
        return status


@contextmanager
def launched(folder, *arguments):
    launch = Launch(folder, arguments)
    try:
        yield launch
    finally:
        launch.interrupt()
        with suppress(subprocess.TimeoutExpired):
            launch.process.wait(20)
        with suppress(ProcessLookupError):
            os.killpg(launch.process.pid, signal.SIGKILL)
        launch.process.wait()


@contextmanager
def peer_node():
    """A node in the launches' domain, and a function that serves it for a moment."""
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    os.environ.update(private_network())
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node, executor = (
        rclpy.create_node("peer", context=context),
        SingleThreadedExecutor(context=context),
    )
    executor.add_node(node)

    def spin(seconds):
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            executor.spin_once(0.005)

    try:
        yield node, spin
    finally:
        executor.shutdown()
        node.destroy_node()
        context.shutdown()
