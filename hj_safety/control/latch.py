"""Holds a stop until someone resets it."""

from hj_safety.control.ruling import Hold, Mode, Ruling
from hj_safety.model.start import STANDSTILL


class StopLatch:
    """It closes when a fault stops the car, or when the guard holds it at rest against its driver.

    It is armed by a ruling that is no stop, so the wait for the first inputs latches nothing.
    """

    def __init__(self) -> None:
        self.hold: Hold | None = None  # for the guard, in place of the driver's command
        self._is_armed = False

    def note(self, ruling: Ruling, speed: float) -> None:
        """Of a ruling that overrules a driver or a moving car. `speed` is the car's, in m/s."""
        if not _is_a_stop(ruling, speed):
            self._is_armed = True
        elif self._is_armed and self.hold is None:
            self.hold = Hold(ruling.cause, f"latched until it is reset, after: {ruling.reason}")


def _is_a_stop(ruling: Ruling, speed: float) -> bool:
    stands = abs(speed) <= STANDSTILL and not ruling.command.yaw_rate
    is_held = stands and ruling.means_to_stop and not ruling.is_fault
    return ruling.mode is Mode.STOPPING or is_held
