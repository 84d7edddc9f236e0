"""The answers of a replay as the node's messages, in an MCAP on the clock of the original bag."""

import math
from typing import Any, BinaryIO

from mcap.writer import Writer
from rosbags.interfaces import Nodetype

from hj_safety.evaluation.drive import Step
from hj_safety.io.bags.layouts import known_types, message_of
from hj_safety.io.text.encoding import printable
from hj_safety.model.motion import YAW, X, Y
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.monitor.supervisor import name_of

LIBRARY = "hj-safety replay"  # in the file's header

_STATUS, _PATH = "hj_safety/msg/SafetyStatus", "nav_msgs/msg/Path"
# Not the node's own names, since the original bag may hold what the node said in the car.
_TOPICS = {_STATUS: "/hj_safety/replay/status", _PATH: "/hj_safety/replay/escape_path"}
_LAST_STAMP = 2**31  # s, beyond which a header cannot count


class McapExport:
    """Use it in a `with`, which ends by writing the index that viewers need."""

    def __init__(self, file: BinaryIO) -> None:
        self._writer = Writer(file)
        self._writer.start(profile="ros2", library=LIBRARY)
        self._channels = {}
        for kind, topic in _TOPICS.items():
            definition, _ = known_types().generate_msgdef(kind, ros_version=2)
            schema = self._writer.register_schema(kind, "ros2msg", definition.encode())
            self._channels[kind] = self._writer.register_channel(topic, "cdr", schema)

    def __enter__(self) -> "McapExport":
        return self

    def __exit__(self, *exception: object) -> None:
        self._writer.finish()

    def add(self, step: Step) -> None:
        stamp = _stamp_of(step)
        time = {"sec": stamp // SECOND, "nanosec": stamp % SECOND}
        header = {"stamp": time, "frame_id": step.frame or "map"}
        logged = stamp if step.logged is None else max(step.logged, 0)
        for kind, fields in ((_STATUS, _status(step)), (_PATH, _path(step, header))):
            message = message_of(kind, fields | {"header": header})
            data = bytes(known_types().serialize_cdr(message, kind))
            self._writer.add_message(self._channels[kind], logged, data, publish_time=logged)


def _stamp_of(step: Step) -> int:
    """In ns: the instant that the answer is for, or else the time from the first step."""
    seconds = step.keys.get("instant", step.keys.get("stamp"))
    if seconds is None or not 0 <= seconds < _LAST_STAMP:
        seconds = min(step.time, _LAST_STAMP - 1)
    # A float of today's date is exact only to a quarter of a microsecond.
    return round(seconds * 1e6) * 1000


def _status(step: Step) -> dict[str, Any]:
    result, scene = step.result, step.scene
    constants, fields = known_types().fielddefs[_STATUS]
    codes = {name: code for name, _, code in constants}
    status = {
        "verdict": codes[result.verdict.name],
        "action": codes[f"ACTION_{step.action.upper()}"],
        "reason": printable(result.reason),
        "cause": printable(step.cause or ""),
        "assumes": result.assumes,
    }
    for name, (node, detail) in fields:
        if node == Nodetype.BASE and detail[0] == "float64":
            figure = getattr(result, name, None)
            status[name] = math.nan if figure is None else float(figure)
    if scene is not None:
        status |= {"input_valid": True, "source": result.source}
        if result.obstacle is not None:
            status["obstacle_id"] = printable(name_of(scene, result.obstacle))
    return status


def _path(step: Step, header: dict[str, Any]) -> dict[str, Any]:
    """Empty unless there is a warning or an escape, so that a viewer shows only those."""
    poses = []
    if step.action in ("warn", "escape"):
        for x, y, yaw in step.result.trajectory[:, (X, Y, YAW)].tolist():
            orientation = {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}
            pose = {"position": {"x": x, "y": y}, "orientation": orientation}
            poses.append({"header": header, "pose": pose})
    return {"poses": poses}
