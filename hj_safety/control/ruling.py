"""What the guard says of a command."""

from enum import Enum
from typing import NamedTuple

from hj_safety.control.command import Command
from hj_safety.control.guidance import INPUT, ROAD, SCAN, UNSEEN

BEYOND_THE_LIMITS = "the driver's command is beyond the car's limits"
KEEPING_A_WAY_ON = "keeping the car where it can drive on"
WOULD_SKID = "the driver's command would make the car skid"

_WORDS = {
    ROAD: "the road's edge",
    INPUT: "a fault",
    SCAN: "what the scan has hit",
    UNSEEN: "ground that the scan has not seen",
}


class Mode(str, Enum):
    """Whose command reaches the car."""

    PASSING = "passing"  # the driver's, untouched
    LIMITING = "limiting"  # the driver's, changed
    ESCAPING = "escaping"
    STOPPING = "stopping"

    def __str__(self) -> str:
        return self.value


class Ruling(NamedTuple):
    """`cause` is an obstacle's name, or one from `guidance.py`. It is empty while passing."""

    command: Command
    mode: Mode
    cause: str = ""
    reason: str = ""
    is_fault: bool = False  # whether an input is at fault now, and not the traffic
    means_to_stop: bool = False  # A vehicle that is told a speed is then told 0.


class Hold(NamedTuple):
    """In place of a driver's command: the car is to stop and stay."""

    cause: str
    reason: str
    accel: float = 0.0  # m/s², the driver's; harder braking than the stop's goes through
    is_fault: bool = False
    is_wanted: bool = False  # whether the driver's own command needs this stop


def holding_back_from(cause: str) -> str:
    return f"holding the car back from {in_words(cause)}"


def in_words(cause: str) -> str:
    return _WORDS.get(cause, f"obstacle {cause}")
