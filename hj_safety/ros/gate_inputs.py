"""What the gate knows of the car: its state, and whether its inputs are of the present."""

from typing import Any

from hj_safety.errors import InputError
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.monitor.messages.freshness import Now, Received, require_fresh
from hj_safety.monitor.messages.odometry import Odometer
from hj_safety.monitor.vetting import about


class GateInputs:
    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._odometer = Odometer()
        self._latest: dict[str, Received] = {}
        self.frame, self.offset = "", 0.0  # the guidance's frame, and its base_link_offset

    def receive(self, name: str, message: Any, now: Now) -> None:
        """`name` is odometry, steering or acceleration."""
        self._latest[name] = Received(message, now)
        if name == "odometry":
            self._odometer.add(self._latest[name])

    def ego(self, now: Now, vehicle: Vehicle) -> Ego | str:
        """The car's state at this instant, or why there is none."""
        try:
            with about("odometry"):
                if (odometry := self._latest.get("odometry")) is None:
                    raise InputError("none has come to the gate")
                self.require_fresh(odometry, now)
                if self.frame and (frame := odometry.message.header.frame_id) != self.frame:
                    raise InputError(f"it is in {frame!r}, and the guidance in {self.frame!r}")
            steering, acceleration = (
                self._if_fresh(it, now) for it in ("steering", "acceleration")
            )
            return self._odometer.ego_at(now.clock, self.offset, vehicle, steering, acceleration)
        except InputError as error:
            return str(error)

    def require_fresh(self, received: Received, now: Now) -> None:
        require_fresh(received, now, self._timeout, future_tolerance=self._timeout, still_for=0.0)

    def _if_fresh(self, name: str, now: Now) -> Received | None:
        received = self._latest.get(name)
        return received if received and abs(received.age(now)) <= self._timeout else None
