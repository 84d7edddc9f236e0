"""Where one frame is in another, by tf2 if it is installed."""

from rclpy.node import Node
from rclpy.time import Time

from hj_safety.errors import InputError
from hj_safety.model.frame import Frame
from hj_safety.monitor.geometry import SECOND, level_frame, nanoseconds

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

_NEAR_ENOUGH = SECOND // 10  # how old the newest transform may be, if none covers a stamp yet


class Transforms:
    """Listens from the first question on, since /tf is costly and most stacks never need it."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._listener = None

    def find(self, frame: str, parent: str, instant: int | None) -> Frame:
        """`frame` in `parent` at an instant, or lately for None. Raises InputError."""
        if tf2_ros is None:
            raise InputError("tf2_ros is not installed")
        listener = self._listener or tf2_ros.TransformListener(tf2_ros.Buffer(), self._node)
        self._listener = listener
        try:
            found = listener.buffer.lookup_transform(parent, frame, Time())
            newest = nanoseconds(found.header.stamp)
            # A static transform is stamped 0. One that is still on its way costs no verdict.
            if instant is not None and newest and not 0 <= instant - newest <= _NEAR_ENOUGH:
                at = Time(nanoseconds=max(instant, 1))
                found = listener.buffer.lookup_transform(parent, frame, at)
        except tf2_ros.TransformException as error:
            raise InputError(f"tf2 says: {error}") from None
        return level_frame(found.transform.translation, found.transform.rotation)

    def forget(self) -> None:
        """Start again: after a jump back, tf2 would take all new transforms for old ones."""
        if self._listener is not None:
            self._listener.unregister()
            self._listener = None
