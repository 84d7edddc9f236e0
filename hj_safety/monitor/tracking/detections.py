"""What perception reports of an object, in any message type, and the same seen from above."""

import cmath
import math
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.model.frame import Frame
from hj_safety.model.obstacle import MAX_OUTLINE_POINTS, MAX_PATH_ROWS, MAX_PATHS, Kind
from hj_safety.model.path_array import PathArray, Row
from hj_safety.model.scene import MAX_OBSTACLES, MAX_SCENE_OUTLINE_POINTS
from hj_safety.monitor.messages.geometry import STEEPEST, Rigid, Vector
from hj_safety.monitor.vetting import about

MAX_LIST_PATH_ROWS = 1_000_000
AT_REST = 0.1  # m/s; the direction of a lower velocity is noise
GLANCE = np.array([0.0, 0.1])  # s; the times from which a path's velocity is taken
_VEHICLE = 2.5  # m of length; what is smaller, and of unknown kind, may be a person


class Report(NamedTuple):
    """An entry as it was sent: in space, and along the axes of its message's frame."""

    pose: Rigid
    velocity: Vector
    acceleration: Vector
    spin: Vector
    shape: dict[str, Any]  # length and width, radius, or outline
    height: float = 0.0  # 0 if it is not known
    paths: Sequence[PathArray] = ()
    uncertainty: dict[str, Any] | None = None
    notes: tuple[str, ...] = ()  # what the adapter has to tell the filters, by their names
    cut_off: bool = False
    may_stand: bool = False  # To stay in place is a second future, beside moving as it reports.
    kind: Kind = "unknown"
    noise: tuple[float, float] = (0.0, 0.0)  # deviations of place and velocity; 0 if not given
    confidences: tuple[float, ...] = ()  # one for each path, if the message has any


class Detection(NamedTuple):
    """A report seen from above. Vectors are complex numbers x + iy, over ground."""

    name: str
    pose: Frame
    velocity: complex
    acceleration: complex
    yaw_rate: float
    shape: dict[str, Any]
    paths: Sequence[Sequence[Row]]
    z: float
    report: Report

    @property
    def is_vehicle(self) -> bool:
        """Whether it is a motor vehicle, which keeps to lanes and does not start at once."""
        if self.report.kind == "unknown":
            return max(self.extent) >= _VEHICLE
        return self.report.kind in ("car", "truck", "motorcycle")

    def keys(self) -> dict[str, Any]:
        """Those of its obstacle that are not about its motion."""
        keys = {"id": self.name, "uncertainty": self.report.uncertainty, **self.shape}
        if self.report.cut_off:
            keys["cut_off"] = True
        if self.report.kind != "unknown":
            keys["kind"] = self.report.kind
        return keys

    def corners(self) -> list[tuple[float, float]]:
        """Of its outline, or of the rectangle around it, in its own frame."""
        if "outline" in self.shape:
            return self.shape["outline"]
        x, y = (it / 2 for it in self.extent)
        return [(x, y), (-x, y), (-x, -y), (x, -y)]

    @property
    def extent(self) -> tuple[float, float]:
        """Along its own x and y."""
        if "outline" in self.shape:
            xs, ys = zip(*self.shape["outline"], strict=True)
            return max(xs) - min(xs), max(ys) - min(ys)
        if "radius" in self.shape:
            return 2 * self.shape["radius"], 2 * self.shape["radius"]
        return self.shape["length"], self.shape["width"]


def require_few(path_lengths: Sequence[int], outline_points: int) -> None:
    """Before the points are read, so that too many are refused quickly."""
    for what, count, limit in (
        ("paths", len(path_lengths), MAX_PATHS),
        ("points in a path", max(path_lengths, default=0), MAX_PATH_ROWS),
        ("points in its outline", outline_points, MAX_OUTLINE_POINTS),
    ):
        if count > limit:
            raise InputError(f"it has more than the limit of {limit:,} {what}")


def read_detections(
    entries: Sequence[Any],
    name_of: Callable[[Any], str],
    report_of: Callable[[Any], Report],
    frame: Rigid | None = None,
) -> list[Detection]:
    """In the parent of `frame`. An entry that cannot be used refuses them all, by name."""
    require_few_in_all(len(entries), 0, 0)
    detections, rows, points = [], 0, 0
    for index, entry in enumerate(entries):
        name = name_of(entry)[:100] or str(index)
        with about(f"obstacle {name}"):
            report = report_of(entry)
            _require_numbers(report)
            detections.append(_from_above(name, report, frame))
        rows += sum(map(len, report.paths))
        points += len(report.shape.get("outline", ())) * max(len(report.paths), 1)
        require_few_in_all(len(detections), rows, points)
    return detections


def require_few_in_all(obstacles: int, path_rows: int, outline_points: int) -> None:
    if obstacles > MAX_OBSTACLES:
        raise InputError(f"{obstacles:,} obstacles are more than the limit of {MAX_OBSTACLES:,}")
    if path_rows > MAX_LIST_PATH_ROWS:
        raise InputError(f"the paths have more than {MAX_LIST_PATH_ROWS:,} points in all")
    if outline_points > MAX_SCENE_OUTLINE_POINTS:
        raise InputError(f"the outlines have more than {MAX_SCENE_OUTLINE_POINTS:,} points")


def _require_numbers(report: Report) -> None:
    """Before the filters, which must not hide a broken entry."""
    (x, y, _), velocity, acceleration = report.pose.origin, report.velocity, report.acceleration
    outline = report.shape.get("outline", ())
    for what, size in (
        ("position", math.hypot(x, y)),
        ("twist", math.hypot(velocity[0], velocity[1], report.spin[2])),
        ("acceleration", math.hypot(acceleration[0], acceleration[1])),
        ("outline", math.hypot(*chain.from_iterable(outline))),
    ):
        if not size < 1e100:
            raise InputError(f"its {what} is not finite")
    for what, size in (*report.shape.items(), ("height", report.height)):
        if what != "outline" and not 0 <= size < 1e100:
            raise InputError(f"{what} is negative or not finite")


def _from_above(name: str, report: Report, frame: Rigid | None) -> Detection:
    pose, velocity, acceleration, spin, shape, height, paths = report[:7]
    if frame is not None:
        if paths:
            with about("its paths are in a plane"):
                z, turn = pose.origin[2], frame.level().yaw
            paths = [_placed(it, frame, z, turn) for it in paths]
        pose = frame @ pose
        velocity, acceleration, spin = map(frame.turn, (velocity, acceleration, spin))
    above, z = pose.from_above(), pose.origin[2]
    if pose.tilt > STEEPEST:
        (above, shape), z = _shadow(pose, shape, height), math.nan
    motion = complex(velocity[0], velocity[1]), complex(acceleration[0], acceleration[1]), spin[2]
    return Detection(name, above, *motion, shape, paths, z, report)


def _placed(path: PathArray, frame: Rigid, z: float, turn: float) -> PathArray:
    """A path at the height z in `frame`, in its parent, where that frame's yaw is `turn`."""
    along_x, along_y = frame.turn((1.0, 0.0, 0.0)), frame.turn((0.0, 1.0, 0.0))
    rows = path.rows.copy()
    with np.errstate(all="ignore"):  # What is not finite is refused later.
        rows[:, 1:3] = rows[:, 1:3] @ (along_x[:2], along_y[:2]) + frame.place((0.0, 0.0, z))[:2]
    rows[:, 3] += turn
    return PathArray(rows)


def _shadow(pose: Rigid, shape: dict[str, Any], height: float) -> tuple[Frame, dict[str, Any]]:
    """The ground under a body that is not upright, as one with a camera's axes is not."""
    if "radius" in shape:
        return pose.from_above(), shape
    if "outline" in shape:
        sizes = [2 * max(map(abs, it)) for it in zip(*shape["outline"], strict=True)]
    else:
        sizes = [shape["length"], shape["width"]]
    axes = [complex(*pose.turn(it)[:2]) for it in ((1, 0, 0), (0, 1, 0), (0, 0, 1))]
    yaw = cmath.phase(axes[0] if abs(axes[0]) > 0.5 else axes[1])
    sides = zip(axes, (*sizes, height or sizes[1]), strict=True)
    edges = [axis * size * cmath.rect(1.0, -yaw) for axis, size in sides]
    length, width = sum(abs(it.real) for it in edges), sum(abs(it.imag) for it in edges)
    return Frame(*pose.origin[:2], yaw), {"length": length, "width": width}
