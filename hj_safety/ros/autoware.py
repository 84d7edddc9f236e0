"""The escape as Autoware's Trajectory, where its messages are installed."""

from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration

from hj_safety.monitor.autoware_escape import AutowareEscapes
from hj_safety.monitor.message_monitor import Answer
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.ros.encoding import header_message, pose_message

try:
    from autoware_planning_msgs.msg import Trajectory, TrajectoryPoint
except ImportError:
    Trajectory = TrajectoryPoint = None


def encode_trajectory(escapes: AutowareEscapes, answer: Answer, offset: float, z: float) -> Any:
    """Of base_link, which is `offset` behind the centre."""
    frame, rows = escapes.points_for(answer, offset)
    points = [_point(row, z) for row in rows]
    return Trajectory(header=header_message(answer.stamp, frame), points=points)


def _point(row: np.ndarray, z: float) -> Any:
    t, x, y, yaw, forward, sideways, accel, yaw_rate, steer = row.tolist()
    sec, nanosec = divmod(round(t * SECOND), SECOND)
    point = TrajectoryPoint(
        time_from_start=Duration(sec=sec, nanosec=nanosec),
        pose=pose_message(x, y, yaw),
        longitudinal_velocity_mps=forward,
        lateral_velocity_mps=sideways,
        acceleration_mps2=accel,
        heading_rate_rps=yaw_rate,
        front_wheel_angle_rad=steer,
    )
    point.pose.position.z = z
    return point
