"""What the node has to say at one time."""

from typing import NamedTuple

from std_msgs.msg import Header

from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.reading.text import printable


class Answer(NamedTuple):
    """`scene` is the one that was checked, or None if the input was refused."""

    header: Header
    result: Result
    scene: Scene | None


def refused(header: Header, cause: object) -> Answer:
    return Answer(header, Result(verdict=Verdict.UNKNOWN, reason=printable(cause)), None)
