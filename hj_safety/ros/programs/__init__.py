"""The ROS programs. Each takes over the signals first, and only then imports what is slow."""

import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from hj_safety.errors import InputError

Stopping = Callable[[], bool]
Body = Callable[[Stopping, list[str]], int]  # It gets the ROS arguments too.

# In s. Each kernel gives up the interpreter's lock, and while a background thread is busy, it
# takes this long to get it back. Python's own 5 ms would add up to a stale status.
SWITCH_INTERVAL = 1e-4
_GRACE = 2.0  # s; a program that is busy for longer, as with compiling, is cut short


def _stop_on_signals() -> Stopping:
    """SIGINT and SIGTERM end the program with status 0, however often and whenever they come."""
    signalled: list[int] = []

    def note(number: int, frame: object) -> None:
        if not signalled:
            signalled.append(number)
            timer = threading.Timer(_GRACE, os._exit, [0])
            timer.daemon = True
            timer.start()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, note)
    return lambda: bool(signalled)


def run_program(body: Body, arguments: Sequence[str] | None = None) -> None:
    """Run `body` with ROS started, and exit with the status that it returns."""
    stopping = _stop_on_signals()
    try:
        status = _with_ros(body, stopping, list(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt:
        status = 0
    except (InputError, OSError) as error:
        # A signal to the whole process group also ends a compiler or a worker under us.
        status = 0 if stopping() else 2
        if status:
            print(f"hj-safety: {' '.join(str(error).split())}", file=sys.stderr)
    # Python puts the default handlers back while it exits, unless the signals are ignored.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    sys.exit(status)


def _can_write_logs() -> bool:
    home = os.environ.get("ROS_HOME") or "~/.ros"
    folder = Path(os.path.expanduser(os.environ.get("ROS_LOG_DIR") or f"{home}/log"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _with_ros(body: Body, stopping: Stopping, arguments: list[str]) -> int:
    from hj_safety.ros.interfaces import require_interfaces

    if arguments and arguments[0] != "--ros-args":
        raise InputError(f"unexpected {arguments[0]}; write, say: --ros-args -p tables:=FILE.h5")
    require_interfaces()

    import rclpy
    from rclpy.signals import SignalHandlerOptions

    if not _can_write_logs():
        # ROS would refuse to start. The log still goes to standard error and to /rosout.
        arguments = [*arguments, "--ros-args", "--disable-external-lib-logs"]
    try:
        rclpy.init(args=["hj-safety", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"cannot start ROS: {error}") from None
    try:
        return body(stopping, arguments)
    finally:
        rclpy.try_shutdown()
