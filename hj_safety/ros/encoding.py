"""From the model to messages."""

import math
from array import array
from collections.abc import Iterable, Sequence

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from std_msgs.msg import Header

from hj_safety import msg
from hj_safety.model.bodies import obstacle_poses
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.result import TRAJECTORY_COLUMNS, Result, Verdict
from hj_safety.model.roads import CurveRoad, Road
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.ros.decoding import APPLIES_TO, FIGURES, ROAD_KINDS, VERDICTS
from hj_safety.ros.geometry import SECOND, header_message, nanoseconds, pose_message

_VERDICT_CODES = {verdict: code for code, verdict in VERDICTS.items()}
_KIND_CODES = {model: code for code, model in ROAD_KINDS.items()}
_APPLIES_TO_CODES = {name: code for code, name in APPLIES_TO.items()}


def _columns(
    names: Sequence[str], rows: Iterable[Sequence[float]] | np.ndarray
) -> dict[str, array]:
    """A message takes an `array` as it is, and would test a list number by number."""
    table = np.asarray(rows, dtype=float).reshape(-1, len(names))
    return {name: array("d", table[:, k].tobytes()) for k, name in enumerate(names)}


def encode_status(header: Header, result: Result, scene: Scene | None) -> msg.SafetyStatus:
    """`scene` is the one that was checked, or None if the input was refused."""
    status = msg.SafetyStatus(
        header=header,
        verdict=_VERDICT_CODES[result.verdict],
        reason=result.reason,
        compute_ms=float(result.compute_ms),
    )
    for key in FIGURES:
        value = getattr(result, key)
        setattr(status, key, math.nan if value is None else float(value))
    if scene is not None:
        status.input_valid, status.source = True, result.source
        if result.obstacle is not None:
            status.obstacle_id = str(scene.obstacles[result.obstacle].id)
    return status


def encode_escape(header: Header, result: Result) -> msg.EscapeTrajectory:
    return msg.EscapeTrajectory(
        header=header,
        collision_free=result.verdict is Verdict.AVOIDABLE,
        **_columns(TRAJECTORY_COLUMNS, result.trajectory),
    )


def encode_path(header: Header, result: Result) -> Path:
    start = nanoseconds(header.stamp)
    poses = [
        PoseStamped(
            header=header_message(start + round(t * SECOND), header.frame_id),
            pose=pose_message(x, y, yaw),
        )
        for t, x, y, yaw in result.trajectory[:, :4].tolist()
    ]
    return Path(header=header, poses=poses)


def encode_odometry(header: Header, ego: Ego) -> Odometry:
    """With `base_link` at the centre of the footprint."""
    odometry = Odometry(header=header, child_frame_id="base_link")
    odometry.pose.pose = pose_message(ego.x, ego.y, ego.yaw)
    odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = ego.speed, ego.yaw_rate
    return odometry


def encode_obstacle(obstacle: Obstacle) -> msg.Obstacle:
    x, y, yaw = obstacle_poses(obstacle, np.zeros(1))[0].tolist()
    message = msg.Obstacle(
        id="" if obstacle.id is None else str(obstacle.id),
        pose=pose_message(x, y, yaw),
        length=obstacle.length or 0.0,
        width=obstacle.width or 0.0,
        radius=obstacle.radius or 0.0,
    )
    if obstacle.path:
        message.path = msg.PredictedPath(**_columns(("t", "x", "y", "yaw"), obstacle.path))
        return message
    for vector, size in (
        (message.twist.linear, obstacle.speed),
        (message.accel.linear, obstacle.accel),
    ):
        vector.x, vector.y = size * math.cos(yaw), size * math.sin(yaw)
    message.twist.angular.z = obstacle.yaw_rate
    return message


def encode_obstacles(header: Header, obstacles: Iterable[Obstacle]) -> msg.ObstacleArray:
    return msg.ObstacleArray(header=header, obstacles=[encode_obstacle(it) for it in obstacles])


def encode_road(header: Header, road: Road | None) -> msg.Road:
    message = msg.Road(header=header)
    if road is None:
        return message
    message.kind, message.applies_to = _KIND_CODES[type(road)], _APPLIES_TO_CODES[road.applies_to]
    message.pose = pose_message(road.pose.x, road.pose.y, road.pose.yaw)
    for key, value in road:
        if key == "holes":
            message.holes = [msg.Polygon(**_columns("xy", hole)) for hole in value]
        elif isinstance(value, tuple):
            setattr(message, key, msg.Polygon(**_columns("xy", value)))
        elif isinstance(value, float):
            setattr(message, key, value)
    if isinstance(road, CurveRoad):
        message.angle_min, message.angle_max = road.ends or (0.0, 0.0)
    return message


def encode_vehicle(vehicle: Vehicle) -> msg.Vehicle:
    filled = {"radius": vehicle.radius or 0.0, "grip": vehicle.grip or math.inf}
    return msg.Vehicle(**dict(vehicle) | filled)


def encode_scene(header: Header, scene: Scene) -> msg.Scene:
    boxes = [
        {
            key: [-math.inf if low is None else low, math.inf if high is None else high]
            for key, (low, high) in box
        }
        for box in scene.target or ()
    ]
    return msg.Scene(
        header=header,
        ego=msg.EgoState(**dict(scene.ego)),
        road=encode_road(header, scene.road),
        obstacles=[encode_obstacle(obstacle) for obstacle in scene.obstacles],
        vehicle=[encode_vehicle(scene.vehicle)],
        horizon=scene.horizon,
        safety_margin=scene.safety_margin,
        target=[msg.TargetBox(**box) for box in boxes],
    )
