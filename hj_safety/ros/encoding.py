"""From the model to messages."""

import math
from array import array
from collections.abc import Iterable, Sequence

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import AccelWithCovarianceStamped, Point, Pose, PoseStamped, Quaternion
from nav_msgs.msg import Odometry, Path
from std_msgs.msg import Header

from hj_safety import msg
from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable
from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.result import TRAJECTORY_COLUMNS, Verdict
from hj_safety.model.roads import CurveRoad, MapRoad, Road
from hj_safety.model.scan import Scan
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.monitor.action import Action
from hj_safety.monitor.message_monitor import Answer
from hj_safety.monitor.messages.adapters import OBSTACLE_KINDS
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.monitor.messages.roads import APPLIES_TO, KINDS
from hj_safety.monitor.settings.parameter_table import MODELS, TRAFFIC
from hj_safety.monitor.settings.parameters import vehicle_values
from hj_safety.ros.decoding import FIGURES, SCAN_NUMBERS, VERDICTS


def time_message(instant: int) -> Time:
    return Time(sec=instant // SECOND, nanosec=instant % SECOND)


def header_message(instant: int, frame: str) -> Header:
    return Header(stamp=time_message(instant), frame_id=frame)


def pose_message(x: float, y: float, yaw: float) -> Pose:
    return Pose(
        position=Point(x=float(x), y=float(y)),
        orientation=Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2)),
    )


def columns_of(
    names: Sequence[str], rows: Iterable[Sequence[float]] | np.ndarray
) -> dict[str, array]:
    """A message takes an `array` as it is, and would test a list number by number."""
    table = np.asarray(rows, dtype=float).reshape(-1, len(names))
    return {name: array("d", table[:, k].tobytes()) for k, name in enumerate(names)}


def encode_status(answer: Answer, response_ms: float = math.nan) -> msg.SafetyStatus:
    stamp, frame, result, scene, action, cause, _ = answer
    status = msg.SafetyStatus(
        header=header_message(stamp, frame),
        verdict=VERDICTS.index(result.verdict),
        reason=printable(result.reason),
        compute_ms=float(result.compute_ms),
        action=list(Action).index(action),
        assumes=result.assumes,
        cause=cause or "",
        response_ms=response_ms,
    )
    for key in FIGURES:
        value = getattr(result, key)
        setattr(status, key, math.nan if value is None else float(value))
    if scene is not None:
        status.input_valid, status.source = True, result.source
        if result.obstacle is not None:
            status.obstacle_id = str(scene.obstacles[result.obstacle].id)
    return status


def encode_escape(answer: Answer) -> msg.EscapeTrajectory:
    result, angles = answer.result, {}
    if result.steer is not None and result.slip is not None:
        angles = columns_of(("steer", "slip"), np.column_stack([result.steer, result.slip]))
    return msg.EscapeTrajectory(
        header=header_message(answer.stamp, answer.frame),
        collision_free=result.verdict is Verdict.AVOIDABLE,
        **columns_of(TRAJECTORY_COLUMNS, result.trajectory),
        **angles,
    )


def encode_path(answer: Answer) -> Path:
    poses = [
        PoseStamped(
            header=header_message(answer.stamp + round(t * SECOND), answer.frame),
            pose=pose_message(x, y, yaw),
        )
        for t, x, y, yaw in answer.result.trajectory[:, :4].tolist()
    ]
    return Path(header=header_message(answer.stamp, answer.frame), poses=poses)


def encode_odometry(header: Header, ego: Ego) -> Odometry:
    """With `base_link` at the centre of the footprint."""
    odometry = Odometry(header=header, child_frame_id="base_link")
    odometry.pose.pose = pose_message(ego.x, ego.y, ego.yaw)
    twist = odometry.twist.twist
    twist.linear.x, twist.linear.y = ego.speed * math.cos(ego.slip), ego.speed * math.sin(ego.slip)
    twist.angular.z = ego.yaw_rate
    return odometry


def encode_steering(header: Header, ego: Ego) -> msg.Steering:
    return msg.Steering(header=header, angle=ego.steer or 0.0)


def encode_acceleration(header: Header, ego: Ego) -> AccelWithCovarianceStamped:
    message = AccelWithCovarianceStamped(header=header)
    message.accel.accel.linear.x = ego.accel
    return message


def encode_route(header: Header, route: Iterable[Sequence[float]]) -> Path:
    poses = [PoseStamped(header=header, pose=pose_message(x, y, 0.0)) for x, y in route]
    return Path(header=header, poses=poses)


def encode_obstacle(obstacle: Obstacle) -> msg.Obstacle:
    x, y, yaw = obstacle_poses(obstacle, np.zeros(1))[0].tolist()
    message = msg.Obstacle(
        id="" if obstacle.id is None else str(obstacle.id),
        pose=pose_message(x, y, yaw),
        length=obstacle.length or 0.0,
        width=obstacle.width or 0.0,
        radius=obstacle.radius or 0.0,
        cut_off=obstacle.cut_off,
        kind=OBSTACLE_KINDS.index(obstacle.kind),
    )
    if obstacle.outline:
        message.outline = msg.Polygon(**columns_of("xy", obstacle.outline))
    if doubt := obstacle.uncertainty:
        message.position_uncertainty, message.velocity_uncertainty = doubt.position, doubt.velocity
        message.uncertainty_until = [] if doubt.until is None else [doubt.until]
    if obstacle.every_path:
        paths = (columns_of(("t", "x", "y", "yaw"), it) for it in obstacle.every_path)
        message.path, *message.paths = (msg.PredictedPath(**it) for it in paths)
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
    if isinstance(road, MapRoad):
        raise InputError("a message cannot name a map; give it to the node as road.file")
    message.kind, message.applies_to = KINDS.index(road.kind), APPLIES_TO.index(road.applies_to)
    message.pose = pose_message(road.pose.x, road.pose.y, road.pose.yaw)
    for key, value in road:
        if key == "holes":
            message.holes = [msg.Polygon(**columns_of("xy", hole)) for hole in value]
        elif key == "lanes":
            message.lanes = [
                msg.Lane(line=msg.Polygon(**columns_of("xy", it.line)), width=float(it.width))
                for it in value
            ]
        elif isinstance(value, tuple):
            setattr(message, key, msg.Polygon(**columns_of("xy", value)))
        elif isinstance(value, float):
            setattr(message, key, value)
    if isinstance(road, CurveRoad):
        message.angle_min, message.angle_max = road.ends or (0.0, 0.0)
    return message


def encode_vehicle(vehicle: Vehicle) -> msg.Vehicle:
    return msg.Vehicle(**vehicle_values(vehicle) | {"model": MODELS.index(vehicle.model)})


def encode_scan(scan: Scan) -> msg.Scan:
    numbers = {key: float(getattr(scan, key)) for key in SCAN_NUMBERS}
    message = msg.Scan(**numbers, **columns_of(["ranges"], scan.ranges.array))
    if scan.remembered is not None:
        message.remembered_free = array("d", scan.remembered.free.array.tobytes())
        message.remembered_hits = array("d", scan.remembered.hits.array.tobytes())
    return message


def encode_scene(header: Header, scene: Scene) -> msg.Scene:
    ego = scene.ego
    angles = {
        "steer": [] if ego.steer is None else [ego.steer],
        "slip": [ego.slip] if "slip" in ego.model_fields_set else [],
    }
    boxes = [
        {
            key: [-math.inf if low is None else low, math.inf if high is None else high]
            for key, (low, high) in box
        }
        for box in scene.target or ()
    ]
    return msg.Scene(
        header=header,
        ego=msg.EgoState(**dict(ego) | angles),
        road=encode_road(header, scene.road),
        obstacles=[encode_obstacle(obstacle) for obstacle in scene.obstacles],
        vehicle=[encode_vehicle(scene.vehicle)],
        horizon=scene.horizon,
        safety_margin=scene.safety_margin,
        target=[msg.TargetBox(**box) for box in boxes],
        route=msg.Polygon(**columns_of("xy", scene.route or ())),
        traffic=TRAFFIC.index(scene.traffic),
        tolerance=scene.tolerance,
        verge=scene.verge,
        speed_plan=msg.SpeedPlan(**columns_of(("t", "speed"), scene.speed_plan or ())),
        others=[msg.Others(**dict(scene.others))] if scene.others else [],
        scan=[encode_scan(scene.scan)] if scene.scan else [],
    )
