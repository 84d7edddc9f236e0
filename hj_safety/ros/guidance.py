"""The guidance as a message, from the safety node to the gate."""

import math

import numpy as np

from hj_safety import msg
from hj_safety.control.guidance import NO_COURSE, Guidance, Limits
from hj_safety.errors import InputError
from hj_safety.model.motion import T
from hj_safety.model.result import TRAJECTORY_COLUMNS
from hj_safety.monitor.message_monitor import Answer
from hj_safety.monitor.messages.geometry import SECOND, nanoseconds
from hj_safety.ros.decoding import decode_vehicle
from hj_safety.ros.encoding import columns_of, encode_escape, encode_vehicle, header_message

_LANE = ("lane_x", "lane_y", "lane_heading")


def encode_guidance(guidance: Guidance, answer: Answer, base_link_offset: float) -> msg.Guidance:
    """`answer` is the one that the guidance was made from."""
    return msg.Guidance(
        header=header_message(answer.stamp, answer.frame),
        valid_for=guidance.expires - guidance.t,
        refusal=guidance.refusal,
        vehicle=encode_vehicle(guidance.vehicle),
        base_link_offset=base_link_offset,
        escape=encode_escape(answer) if len(guidance.escape) else msg.EscapeTrajectory(),
        trusts_driver=guidance.trusts_driver,
        **columns_of(_LANE, guidance.lane),
        **guidance.limits._asdict(),
    )


def decode_guidance(message: msg.Guidance, epoch: int) -> Guidance:
    """With its times in s since `epoch`, which is in ns. Raises InputError."""
    t, escape = (nanoseconds(message.header.stamp) - epoch) / SECOND, NO_COURSE
    vehicle = decode_vehicle(message.vehicle)
    if len(message.escape.t):
        angles = ("steer", "slip") if vehicle.model == "single_track" else ()
        escape = _rows(message.escape, (*TRAJECTORY_COLUMNS, *angles))
        escape[:, T] += t
    limits = Limits(message.max_accel, message.min_steer, message.max_steer)
    if math.isnan(limits.max_accel) or not limits.min_steer <= limits.max_steer:
        raise InputError("its limits admit no command")
    if not 0 < message.valid_for < math.inf:
        raise InputError("valid_for must be finite, and above 0")
    return Guidance(
        t=t,
        expires=t + message.valid_for,
        vehicle=vehicle,
        refusal=message.refusal,
        lane=_rows(message, _LANE),
        escape=escape,
        is_certified=message.escape.collision_free,
        limits=limits,
        trusts_driver=message.trusts_driver,
    )


def _rows(message: object, names: tuple[str, ...]) -> np.ndarray:
    columns = [getattr(message, it) for it in names]
    if len(set(map(len, columns))) > 1 or not np.isfinite(rows := np.column_stack(columns)).all():
        raise InputError(f"{', '.join(names)} must be finite, and of one length")
    return rows
