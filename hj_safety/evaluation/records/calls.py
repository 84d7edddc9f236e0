"""What a record holds. It is a ROS 2 bag, so other tools open it too.

Each call on the monitor is one line of JSON on the topic CALLS, with the clocks as they read then.
If the call brought a message, that follows on its own topic, byte for byte as it came.
"""

from typing import Any, NamedTuple

from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.messages.mailbox import SENT_ONCE, STREAMS

CALLS = "/hj_safety/record/calls"  # std_msgs/String

# The names of the calls that bring no message.
INTERVENTION = "intervention"  # the first of a record; its `values` are the cause and the reason
PARAMETERS = "parameters"  # its `values` are all of the node's
ANSWER, CLEAR_BLIND_ZONE = "answer", "clear_blind_zone"

STATUS, GATE = "status", "gate"  # what the node published, and what the gate did
INPUTS = (*STREAMS, *SENT_ONCE, "tf", "tf_static")
TOPICS = {it: f"/hj_safety/input/{it}" for it in INPUTS} | {
    "tf": "/tf",
    "tf_static": "/tf_static",
    STATUS: "/hj_safety/status",
    GATE: "/hj_safety_gate/status",
}

_OVERHEAD = 300  # bytes that a call takes at most beside its message, in memory or in a file


class Call(NamedTuple):
    name: str
    now: Now
    data: bytes | None = None
    values: dict[str, Any] | None = None

    @property
    def size(self) -> int:
        """In bytes."""
        return len(self.data or b"") + _OVERHEAD * (1 + len(self.values or ()))
