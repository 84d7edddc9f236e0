"""The escape as Autoware's Trajectory, where its messages are installed."""

import math
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration

from hj_safety.monitor.message_monitor import Answer
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.ros.encoding import header_message, pose_message

try:
    from autoware_planning_msgs.msg import Trajectory, TrajectoryPoint
except ImportError:
    Trajectory = TrajectoryPoint = None

_APART = 0.01  # m; Autoware interpolates along the arc, which points that coincide would break


def encode_trajectory(answer: Answer, offset: float, z: float) -> Any:
    """Of base_link, which is `offset` behind the centre. It ends where the car comes to rest."""
    result, points = answer.result, []
    zeros = np.zeros(len(result.trajectory))
    angles = (zeros if it is None else it for it in (result.steer, result.slip))
    last = None
    for row in np.column_stack([result.trajectory, *angles]).tolist():
        t, x, y, yaw, speed, accel, yaw_rate, steer, slip = row
        x, y = x - offset * math.cos(yaw), y - offset * math.sin(yaw)
        if last is not None and math.dist(last, (x, y)) < _APART:
            if speed == 0:
                points[-1].longitudinal_velocity_mps = 0.0
            continue
        last, (sec, nanosec) = (x, y), divmod(round(t * SECOND), SECOND)
        sideways = 0.0 if result.slip is None else speed * math.sin(slip) - yaw_rate * offset
        point = TrajectoryPoint(
            time_from_start=Duration(sec=sec, nanosec=nanosec),
            pose=pose_message(x, y, yaw),
            longitudinal_velocity_mps=speed * math.cos(slip),
            lateral_velocity_mps=sideways,
            acceleration_mps2=accel,
            heading_rate_rps=yaw_rate,
            front_wheel_angle_rad=steer,
        )
        point.pose.position.z = z
        points.append(point)
    return Trajectory(header=header_message(answer.stamp, answer.frame), points=points)
