"""What the simulator node would publish, as plain objects that the monitor reads without ROS."""

import cmath
import math
from collections.abc import Sequence
from types import SimpleNamespace as Fields
from typing import Any

import numpy as np

from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.scan import Scan
from hj_safety.model.scene import Scene
from hj_safety.monitor.messages.adapters import OBSTACLE_KINDS
from hj_safety.monitor.messages.geometry import SECOND

FRAME, CAR_FRAME = "map", "base_link"
START = 100 * SECOND  # on the clock; 0 would mean that there is none


def clock_at(t: float) -> int:
    return START + round(t * SECOND)


def messages_of(scene: Scene, t: float) -> dict[str, Fields]:
    """The streams about a scene at the time t of a run, by the names of the monitor's inputs."""
    ego, header = scene.ego, _header(t)
    twist = _motion(cmath.rect(ego.speed, ego.slip), ego.yaw_rate)
    state = {"pose": Fields(pose=_pose(ego.x, ego.y, ego.yaw)), "twist": Fields(twist=twist)}
    messages = {
        "odometry": Fields(header=header, child_frame_id=CAR_FRAME, **state),
    }
    if scene.scan is None:
        messages["obstacles"] = Fields(header=header, obstacles=[*map(_obstacle, scene.obstacles)])
    else:
        messages["scan"] = Fields(header=_header(t, CAR_FRAME), **laser_fields(scene.scan))
    if ego.steer is not None:
        messages["steering"] = Fields(header=header, angle=ego.steer)
        messages["acceleration"] = Fields(header=header, accel=Fields(accel=_motion(ego.accel)))
    return messages


def laser_fields(scan: Scan) -> dict[str, Any]:
    """Those of a sensor_msgs/LaserScan, whose beams are all of one instant."""
    return {
        "angle_min": scan.angle_min,
        "angle_max": scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment,
        "angle_increment": scan.angle_increment,
        "time_increment": 0.0,
        "range_min": scan.range_min,
        "range_max": scan.range_max,
        "ranges": scan.ranges.array.tolist(),
    }


def route_message(scene: Scene) -> Fields:
    poses = [Fields(pose=_pose(x, y, 0.0)) for x, y in scene.route or ()]
    return Fields(header=_header(0.0), poses=poses)


def _header(t: float, frame: str = FRAME) -> Fields:
    sec, nanosec = divmod(clock_at(t), SECOND)
    return Fields(stamp=Fields(sec=sec, nanosec=nanosec), frame_id=frame)


def _pose(x: float, y: float, yaw: float) -> Fields:
    turn = Fields(x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    return Fields(position=Fields(x=x, y=y, z=0.0), orientation=turn)


def _motion(linear: complex, angular: float = 0.0) -> Fields:
    return Fields(
        linear=Fields(x=linear.real, y=linear.imag, z=0.0), angular=Fields(x=0.0, y=0.0, z=angular)
    )


def _columns(names: Sequence[str], rows: Sequence[Sequence[float]]) -> Fields:
    return Fields(**{name: [row[k] for row in rows] for k, name in enumerate(names)})


def _obstacle(it: Obstacle) -> Fields:
    x, y, yaw = obstacle_poses(it, np.zeros(1))[0].tolist()
    path, *paths = (_columns(("t", "x", "y", "yaw"), rows) for rows in it.every_path or [()])
    doubt, way = it.uncertainty, cmath.rect(not it.every_path, yaw)
    return Fields(
        id="" if it.id is None else str(it.id),
        pose=_pose(x, y, yaw),
        twist=_motion(it.speed * way, it.yaw_rate),
        accel=_motion(it.accel * way),
        **{key: getattr(it, key) or 0.0 for key in ("length", "width", "radius")},
        height=0.0,
        outline=_columns("xy", it.outline or ()),
        path=path,
        paths=paths,
        position_uncertainty=doubt.position if doubt else 0.0,
        velocity_uncertainty=doubt.velocity if doubt else 0.0,
        uncertainty_until=[doubt.until] if doubt and doubt.until is not None else [],
        cut_off=it.cut_off,
        kind=OBSTACLE_KINDS.index(it.kind),
    )
