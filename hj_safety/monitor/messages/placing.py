"""Where the car is, and where the frame of any message is, in the odometry's frame."""

from hj_safety.errors import InputError
from hj_safety.model.frame import Frame
from hj_safety.monitor.messages.freshness import Received
from hj_safety.monitor.messages.geometry import Rigid
from hj_safety.monitor.messages.odometry import Odometer
from hj_safety.monitor.messages.transforms import Transforms
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.vetting import about

_FIXED_FRAMES = ("earth", "map", "odom")  # of REP 105
_NO_TRANSFORM = "no transform joins them; publish one, or set sensor.frame"


class Placing:
    """`frames` are the odometry's frame and its child frame.

    `needs_tf` turns true once a frame has been asked for that only tf can place.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings, self.needs_tf = settings, False
        self.odometer, self.transforms = Odometer(), Transforms()
        self.frames = "", ""

    def add_odometry(self, odometry: Received) -> None:
        self.frames = odometry.message.header.frame_id, odometry.message.child_frame_id
        self.odometer.add(odometry)

    def forget(self) -> None:
        """After the clock has jumped back."""
        self.odometer, self.frames = Odometer(), ("", "")
        self.transforms.forget()

    def centre_at(self, stamp: int) -> Frame:
        """That of the car's footprint."""
        base_link = self.odometer.car_at(stamp).pose.from_above()
        return Frame(*base_link.to_parent(self.settings.base_link_offset, 0.0))

    def is_on_the_ground(self, name: str) -> bool:
        parent, child = self.frames
        return name == parent or (name in _FIXED_FRAMES and name != child)

    def mount(self, name: str, stamp: int) -> Rigid:
        """Where a sensor's frame is in the odometry's child frame, at a stamp."""
        (parent, child), find = self.frames, self.transforms.find
        with about(f"frame {name[:100]!r} cannot be placed on the car's {child[:100]!r}"):
            if not name:
                raise InputError("it has no name")
            if mount := self._fixed_mount(name):
                return mount
            self.needs_tf = True
            # Not by way of the odometry's frame, in which tf may have another pose of the car.
            if mount := find(name, child, stamp):
                return mount
            if not (placed := find(name, parent, stamp)):
                raise InputError(_NO_TRANSFORM)
        return self.odometer.car_at(stamp).pose.inverse() @ placed

    def frame(self, name: str, stamp: int | None) -> Rigid | None:
        """Where a frame is in the odometry's, at a stamp or lately; None if they are one."""
        (parent, child), find = self.frames, self.transforms.find
        if name == parent:
            return None
        with about(f"frame {name[:100]!r} cannot be brought to the odometry's {parent[:100]!r}"):
            if not name:
                raise InputError("it has no name")
            mount = self.settings.mounts.get(name) if stamp is None else self._fixed_mount(name)
            if mount is None:
                self.needs_tf = True
                if found := find(name, parent, stamp):
                    return found
                mount = find(name, child, stamp)
            if mount is None or stamp is None:
                raise InputError(_NO_TRANSFORM)
        return self.odometer.car_at(stamp).pose @ mount

    def _fixed_mount(self, name: str) -> Rigid | None:
        """By the parameters, or else by /tf_static."""
        given = self.settings.mounts.get(name)
        return given or self.transforms.find(name, self.frames[1], None, static=True)
