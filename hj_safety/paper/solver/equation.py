"""The paper's state-constrained equation for one scene, sampled on a grid.

    V(z, τ) = min over controls, and over the end time, of max(φ at the end, g along the way)

where g ≤ 0 is the road without the obstacles at that instant, and φ ≤ 0 is the target. So V ≤ 0
where the target can be reached, and without a target -V is the best clearance.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hj_safety.model.bodies import Outline, obstacle_bodies, outline_of
from hj_safety.model.body_motion import obstacle_poses, speed_bound
from hj_safety.model.frame import Frame
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.polylines import polylines, segments
from hj_safety.model.roads import PolygonRoad, WalledRoad
from hj_safety.model.scene import Scene
from hj_safety.paper.solver.bodies import Bodies, stamp
from hj_safety.paper.solver.grid import Grid
from hj_safety.paper.solver.layout import Layout, allocate, interior
from hj_safety.paper.solver.level_sets import UNBOUNDED, box_term, road_level
from hj_safety.paper.solver.schemes import Array, f32

_POSE_INTERVAL = 0.01  # s between the samples of a moving obstacle
_POINT = (0.0, 0.0, 0.0)


def is_posed_exactly(scene: Scene) -> bool:
    """Whether the equation is this scene's own. For any other scene its value is only a guide."""
    simple = not any(it.outline or it.paths or it.uncertainty for it in scene.obstacles)
    as_given = scene.traffic == "as_predicted" and not (scene.tolerance or scene.verge)
    if isinstance(scene.road, WalledRoad) and scene.road.walls.errors.any():
        return False
    return simple and as_given and not scene.vehicle.dynamics.extra_states


def _parts(obstacle: Obstacle) -> list[tuple[Outline, Frame]]:
    """Its shape, or the edges of its outline, each with its place in the obstacle's frame."""
    if not obstacle.outline:
        return [(outline_of(obstacle), Frame(0.0, 0.0, 0.0))]
    edges = segments(polylines((obstacle.outline,), True).thinned).tolist()
    return [((half, 0.0, 0.0), Frame(*place)) for half, *place in edges]


@dataclass(frozen=True)
class Equation:
    """The question that a sweep answers.

    at_horizon: the target counts only at the end (the backward reachable set), not as soon as it
        is reached (the capture basin).
    corners: rectangles use the paper's corner function, and steps keep to its condition.
    epsilon: the paper's margin, with steps short enough that no contact fits between two.
    open_edges: reaching the grid's edge counts as success, so that the edge cannot be the cause
        of a positive value.
    """

    scene: Scene
    grid: Grid
    at_horizon: bool = False
    corners: bool = False
    epsilon: float = 0.0
    open_edges: bool = False

    @cached_property
    def _futures(self) -> list[Obstacle]:
        return [it for obstacle in self.scene.obstacles for it in obstacle.futures()]

    @cached_property
    def _obstacle_speeds(self) -> list[float]:
        bodies, _ = obstacle_bodies(self._futures, self.grid.frame)
        return [speed_bound(body, self.scene.horizon)[0] for body in bodies]

    @property
    def depends_on_time(self) -> bool:
        """Whether the value at t = 0 cannot stand for the value later on."""
        return self.at_horizon or any(self._obstacle_speeds)

    @property
    def relative_speed(self) -> float:
        """The paper's v̄: no point of the car closes on an obstacle faster, in m/s."""
        vehicle = self.scene.vehicle
        swing = vehicle.max_yaw_rate * math.hypot(*outline_of(vehicle)[:2])
        return max(self.grid.speed.high + swing + max(self._obstacle_speeds, default=0.0), 1e-9)

    @property
    def longest_step(self) -> float:
        """The most time that may pass between two tests of g, in s."""
        longest = 2 * self.epsilon / self.relative_speed if self.epsilon else math.inf
        if self.corners:
            boxes = (it for it in self.scene.obstacles if not it.outline)
            shapes = [outline_of(self.scene.vehicle), *map(outline_of, boxes)]
            thinnest = min((min(shape[:2]) for shape in shapes if not shape[2]), default=math.inf)
            longest = min(longest, 0.99 * thinnest / self.relative_speed)
        return longest

    def fixed_level(self, layout: Layout) -> Array:
        """(yaws, plane): g of the road and of the obstacles that stand still."""
        grid, road = self.grid, self.scene.road
        planes = allocate(layout, layout.yaws)
        planes[:] = -self._far
        stamped = [self.obstacles(moving=False)]
        if road is not None:
            car = outline_of(self.scene.vehicle) if road.applies_to == "footprint" else _POINT
            frame = Frame(road.pose.x, road.pose.y, road.pose.yaw)
            x, y, turn = frame.to_local(*grid.positions(), grid.frame.yaw)
            level = None
            for rows, yaw in zip(interior(planes, layout)[0], grid.yaw.points, strict=True):
                if level is None or (any(car[:2]) and not isinstance(road, PolygonRoad)):
                    level = road_level(road, car, x, y, yaw + turn) + self._margin
                rows[:] = np.clip(level, -self._far, UNBOUNDED)
            if isinstance(road, PolygonRoad) and any(car[:2]):
                stamped.append(self._edges(road, frame))
        for bodies in stamped:
            for plane, yaw in zip(planes, grid.yaw.points, strict=True):
                stamp(plane, layout, yaw, bodies, 0.0)
        return planes

    def obstacles(self, *, moving: bool) -> Bodies:
        pairs = zip(self._futures, self._obstacle_speeds, strict=True)
        chosen: list[Obstacle] = [obstacle for obstacle, speed in pairs if bool(speed) == moving]
        samples = int(self.scene.horizon / _POSE_INTERVAL) + 2 if moving else 2
        times = _POSE_INTERVAL * np.arange(samples)
        shapes, poses = [], []
        for obstacle in chosen:
            x, y, yaw = obstacle_poses(obstacle, times).T
            for shape, part in _parts(obstacle):
                place = x + 1j * y + complex(part.x, part.y) * np.exp(1j * yaw)
                shapes.append(shape)
                poses.append(np.column_stack([place.real, place.imag, yaw + part.yaw]))
        return self._bodies(np.array(shapes), np.reshape(poses, (-1, samples, 3)), self.corners)

    def goal_terms(self, layout: Layout, *, final: bool) -> tuple[Array, Array, Array]:
        """The x, y and plane terms of the boxes that end a trajectory, at or before the horizon."""
        points = [line.points for line in self.grid.lines]
        anywhere = [np.full(len(each), -UNBOUNDED) for each in points]
        boxes = []
        if self.scene.target is None:
            boxes += [anywhere] if final else []
        elif final or not self.at_horizon:
            boxes += [[box_term(box, i, points[i]) for i in range(4)] for box in self.scene.target]
        for axis, ends in enumerate(self._exits() if self.open_edges else ()):
            if ends:
                term = -anywhere[axis]
                term[ends] = -UNBOUNDED
                boxes.append([*anywhere[:axis], term, *anywhere[axis + 1 :]])
        x = [np.pad(box[0], (0, layout.stride - layout.columns), "edge") for box in boxes]
        y, planes = [box[1] for box in boxes], [np.maximum.outer(b[3], b[2]) for b in boxes]
        return (
            np.array(x, f32).reshape(-1, layout.stride),
            np.array(y, f32).reshape(-1, layout.rows),
            np.array(planes, f32).reshape(-1, layout.speeds * layout.yaws),
        )

    def _exits(self) -> list[list[int]]:
        """For each axis, the ends through which the car can leave the grid."""
        vehicle, grid = self.scene.vehicle, self.grid
        turns = vehicle.max_yaw_rate > 0 and not grid.yaw.periodic
        slower, faster = vehicle.max_brake > 0 and grid.speed.low > 0, vehicle.max_accel > 0
        return [[0, -1], [0, -1], [0, -1] * turns, [0] * slower + [-1] * faster]

    @property
    def _margin(self) -> float:
        return self.scene.safety_margin + self.epsilon

    @property
    def _far(self) -> float:
        """The most clearance that counts, in m. A target's front needs room behind it."""
        return 4.0 if self.scene.target else 2.0

    def _edges(self, road: PolygonRoad, frame: Frame) -> Bodies:
        edges = road.edges().reshape(-1, 2, 2)
        dx, dy = (edges[:, 1] - edges[:, 0]).T
        x, y = edges.mean(1).T
        poses = np.column_stack(frame.to_parent(x, y, np.arctan2(dy, dx)))
        shapes = np.outer(np.hypot(dx, dy) / 2, [1, 0, 0])
        return self._bodies(shapes, np.stack([poses, poses], 1), corners=False)

    def _bodies(self, shapes: Array, poses: Array, corners: bool) -> Bodies:
        grid = self.grid
        x, y, yaw = grid.frame.to_local(*np.moveaxis(poses, -1, 0))
        return Bodies(
            np.array(outline_of(self.scene.vehicle), f32),
            shapes.astype(f32).reshape(-1, 3),
            np.stack([x - grid.x.low, y - grid.y.low, yaw], -1),
            _POSE_INTERVAL,
            self._margin,
            self._far,
            corners,
            grid.x.step,
            grid.y.step,
        )
