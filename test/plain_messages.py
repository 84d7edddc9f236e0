"""Messages as plain objects with the right fields, which is all that the monitor asks for.

test/ros/test_other_stacks.py copies them into the real types, which refuse a field that they lack.
"""

import math
from types import SimpleNamespace as Fields

import numpy as np
import scanned_room
from scipy.spatial.transform import Rotation

from hj_safety.model.body_motion import obstacle_poses
from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.messages.inputs import Inputs
from hj_safety.monitor.settings.parameters import settings_of

OPTICAL = {"roll": -math.pi / 2, "yaw": -math.pi / 2}  # z forward, x right, y down


def at(seconds):
    return Now(round(seconds * 1e9), seconds, False)


def stamp(seconds):
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    return Fields(sec=sec, nanosec=nanosec)


def header(seconds, frame="map"):
    return Fields(stamp=stamp(seconds), frame_id=frame)


def vector(xy=0j, z=0.0):
    return Fields(x=complex(xy).real, y=complex(xy).imag, z=float(z))


def pose(x=0, y=0, yaw=0, z=0, roll=0, pitch=0):
    quaternion = Rotation.from_euler("xyz", [roll, pitch, yaw]).as_quat().tolist()
    orientation = Fields(**dict(zip("xyzw", quaternion, strict=True)))
    return Fields(position=vector(complex(x, y), z), orientation=orientation)


def motion(linear=0j, turning=0.0):
    return Fields(linear=vector(linear), angular=vector(z=turning))


def odometry(seconds, x=0, y=0, yaw=0, speed=20, yaw_rate=0, **place):
    return Fields(
        header=header(seconds),
        child_frame_id="base_link",
        pose=Fields(pose=pose(x, y, yaw, **place)),
        twist=Fields(twist=motion(speed, yaw_rate)),
    )


def columns(names, rows=()):
    return Fields(**{name: [float(row[k]) for row in rows] for k, name in enumerate(names)})


def path(*rows):
    return columns(("t", "x", "y", "yaw"), rows)


def obstacle(x, y=0, yaw=0, velocity=0j, accel=0j, yaw_rate=0, z=0, **fields):
    state = {
        "pose": pose(x, y, yaw, z),
        "twist": motion(velocity, yaw_rate),
        "accel": motion(accel),
    }
    shape = {"length": 4.5, "width": 1.8, "radius": 0.0, "height": 0.0, "outline": columns("xy")}
    doubt = {"position_uncertainty": 0.0, "velocity_uncertainty": 0.0, "uncertainty_until": []}
    plain = {"id": "", "path": path(), "paths": [], "cut_off": False, "kind": 0}
    return Fields(**plain | state | shape | doubt | fields)


def obstacles(seconds, *entries, frame="map"):
    return Fields(header=header(seconds, frame), obstacles=list(entries))


def straight(y_min, y_max, frame="map", seconds=0, lanes=()):
    unused = ("x_change", "y_min_after", "r_inner", "r_outer", "angle_min", "angle_max")
    sizes = dict.fromkeys(unused, 0.0) | {"y_min": y_min, "y_max": y_max}
    lanes = [Fields(line=columns("xy", line), width=width) for line, width in lanes]
    keys = {"kind": 1, "applies_to": 0, "pose": pose(), "lanes": lanes}
    return Fields(header=header(seconds, frame), **keys, **sizes)


def route(points, frame="map", seconds=0):
    poses = [Fields(pose=pose(x, y, 0, *z)) for x, y, *z in points]
    return Fields(header=header(seconds, frame), poses=poses)


def tf(seconds, parent, child, **place):
    placed = pose(**place)
    transform = Fields(translation=placed.position, rotation=placed.orientation)
    link = Fields(header=header(seconds, parent), child_frame_id=child, transform=transform)
    return Fields(transforms=[link])


def objects(seconds, *entries):
    """CARLA's list, or Autoware's."""
    return Fields(header=header(seconds), objects=list(entries))


def carla(number, *state, solid=1, sizes=(4.0, 2.0, 1.5), classification=0):
    like, shape = obstacle(*state), Fields(type=solid, dimensions=list(sizes))
    state = {"pose": like.pose, "twist": like.twist, "accel": like.accel}
    return Fields(id=number, shape=shape, classification=classification, **state)


def autoware(*state, shape=0, footprint=(), paths=None, labels=(), variances=(0.0, 0.0)):
    """A PredictedObject if it has `paths`, and else a TrackedObject."""
    like, prefix = obstacle(*state), "" if paths is None else "initial_"
    place, speed = ((it * np.eye(6)).ravel().tolist() for it in variances)
    kinematics = {
        f"{prefix}pose_with_covariance": Fields(pose=like.pose, covariance=place),
        f"{prefix}twist_with_covariance": Fields(twist=like.twist, covariance=speed),
        f"{prefix}acceleration_with_covariance": Fields(accel=like.accel),
    }
    if paths is not None:
        kinematics["predicted_paths"] = list(paths)
    outline = Fields(points=[vector(complex(*it)) for it in footprint])
    return Fields(
        object_id=Fields(uuid=list(range(16))),
        classification=[Fields(label=label, probability=it) for label, it in labels],
        kinematics=Fields(**kinematics),
        shape=Fields(type=shape, dimensions=vector(4 + 2j, 1.5), footprint=outline),
    )


def predicted(start, velocity, confidence):
    places = [start + velocity * k / 2 for k in range(11)]
    poses = [pose(it.real, it.imag) for it in places]
    return Fields(path=poses, time_step=stamp(0.5), confidence=confidence)


def trajectory(points, speed=20.0):
    planned = [Fields(pose=pose(*it), longitudinal_velocity_mps=speed) for it in points]
    return Fields(header=header(0), points=planned)


def inputs_with(parameters=None, now=100.0, **messages):
    """A list stands for several messages on one input. The car is at the origin, at 20 m/s."""
    inputs = Inputs(settings_of(parameters or {}))
    for name, sent in ({"odometry": odometry(now), "obstacles": obstacles(now)} | messages).items():
        for message in sent if isinstance(sent, list) else [sent]:
            inputs.receive(name, message, at(now))
    return inputs


def scene_of(parameters=None, **messages):
    return inputs_with(parameters, **messages).snapshot(at(100))[0].scene


def after(seen, seconds):
    return complex(*obstacle_poses(seen, np.array([seconds]))[0, :2])


def laser_scan(seconds, ranges, frame="base_link", **fields):
    return Fields(header=header(seconds, frame), **scanned_room.scan_fields(ranges) | fields)


def grid(cells, frame="map", seconds=0, resolution=scanned_room.CELL, origin=None):
    height, width = np.shape(cells)
    origin = origin or pose(*scanned_room.ORIGIN)
    info = Fields(resolution=float(np.float32(resolution)), width=width, height=height)
    info.origin = origin
    return Fields(header=header(seconds, frame), info=info, data=np.ravel(cells))
