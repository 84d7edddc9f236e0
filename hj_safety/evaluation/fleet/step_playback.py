"""Makes a playback from steps: what the monitor saw and planned at each, as tracks and sketches."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment

from hj_safety.evaluation.drive import Step
from hj_safety.evaluation.fleet.moments import threat_index
from hj_safety.evaluation.playback import Playback, Sketch, Stretch
from hj_safety.io.logs.log import LoggedTrack
from hj_safety.model.beams import Footprint
from hj_safety.model.body_motion import future_poses
from hj_safety.model.frame import Frame
from hj_safety.model.motion import SPEED, YAW, T, X, Y
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.outline import body_area
from hj_safety.model.result import Verdict
from hj_safety.model.vehicle import Vehicle
from hj_safety.model.wedges import wedges_of
from hj_safety.monitor.supervisor import name_of

MOST_OTHERS = 30  # at each step, the nearest
_MOST_HITS = 400  # of a scan, evenly among its beams
_SAME_SIZE = 0.15  # share by which a length or a width may differ within one track
_AHEAD = 3.0  # s of a prediction, and of an escape that does not stop
_GLANCE = 0.1  # s over which an obstacle's velocity is taken


class _Sighting(NamedTuple):
    time: float
    until: float  # the time of the next step
    name: str
    shape: Obstacle | Vehicle
    pose: np.ndarray
    velocity: np.ndarray

    def pose_at(self, time: float) -> np.ndarray:
        return self.pose + np.append(self.velocity, 0.0) * (time - self.time)


def playback_of(moment: Step, steps: Sequence[Step], timeline: tuple[Stretch, ...]) -> Playback:
    """The `steps` have scenes and rising times, and the `moment` is one of them."""
    assert moment.scene is not None
    index, now = threat_index(moment), moment.time
    threat = None if index is None else moment.scene.obstacles[index]
    ends = [it.time for it in steps[1:]] + [steps[-1].time + 1e-3]
    cars, seen, sketches = [], [], []
    for step, end in zip(steps, ends, strict=True):
        assert step.scene is not None
        ego = step.scene.ego
        velocity = ego.speed * np.array([math.cos(ego.yaw), math.sin(ego.yaw)])
        pose = np.array([ego.x, ego.y, ego.yaw])
        cars.append(_Sighting(step.time, step.time, "car", step.scene.vehicle, pose, velocity))
        seen.append(_sightings(step, end))
        sketches += [*_plan(step, end), *_scan(step, end)]
    runs = _linked(seen)
    for run in runs:
        if any(it.shape is threat and it.time == now for it in run):
            sketches += map(_prediction, run)
    if moment.scene.route is not None:
        sketches.append(Sketch(steps[0].time, ends[-1], "route", (np.array(moment.scene.route),)))
    return Playback(
        time=now,
        car=_track(cars, now),
        others=tuple(_track(part, now) for run in runs for part in _by_shape(run, now)),
        other=None if index is None else name_of(moment.scene, index),
        road=moment.scene.road,
        timeline=timeline,
        escapes=(),
        sketches=tuple(sketches),
    )


def _sightings(step: Step, until: float) -> list[_Sighting]:
    """Of what the action is for, and of the obstacles nearest to the car."""
    scene = step.scene
    assert scene is not None
    if not scene.obstacles:
        return []
    firsts = np.cumsum([0, *(len(it.paths or [0]) for it in scene.obstacles[:-1])])
    now, soon = future_poses(scene.obstacles, np.array([0.0, _GLANCE]))[firsts].swapaxes(0, 1)
    away = np.hypot(now[:, 0] - scene.ego.x, now[:, 1] - scene.ego.y)
    away -= [max(_size_of(it)) / 2 for it in scene.obstacles]
    if (threat := threat_index(step)) is not None:
        away[threat] = -math.inf
    velocities = (soon - now)[:, :2] / _GLANCE
    return [
        _Sighting(step.time, until, name_of(scene, k), scene.obstacles[k], now[k], velocities[k])
        for k in np.argsort(away, kind="stable")[:MOST_OTHERS].tolist()
    ]


def _linked(seen: list[list[_Sighting]]) -> list[list[_Sighting]]:
    """The sightings of each body, over the steps that follow each other.

    Ids may be missing or reused, so a body is one that is where it was heading, and its id only
    settles a doubt. What jumps farther than its own size is not drawn as gliding there.
    """
    runs: list[list[_Sighting]] = []
    going: list[list[_Sighting]] = []
    for sightings in seen:
        earlier = {}
        if going and sightings:
            expected = np.array([it[-1].pose_at(sightings[0].time)[:2] for it in going])
            places = np.array([it.pose[:2] for it in sightings])
            sizes = np.array([max(*_size_of(it.shape), 1e-3) for it in sightings])
            jumps = np.linalg.norm(places[:, None] - expected, axis=2) / sizes[:, None]
            is_renamed = np.array([[it.name != run[-1].name for run in going] for it in sightings])
            pairs = linear_sum_assignment(np.where(jumps <= 1, jumps + is_renamed / 2, 2.0))
            earlier = {
                new: going[old] for new, old in zip(*pairs, strict=True) if jumps[new, old] <= 1
            }
        going = [earlier.get(k, []) for k in range(len(sightings))]
        runs += [it for it in going if not it]
        for run, sighting in zip(going, sightings, strict=True):
            run.append(sighting)
    return runs


def _by_shape(run: list[_Sighting], now: float) -> list[list[_Sighting]]:
    """A track has one shape, so a body gets a new one where its size changes, as by an open door.

    All parts get the name that it had nearest to `now`.
    """
    name = min(run, key=lambda it: abs(it.time - now)).name
    parts: list[list[_Sighting]] = []
    size = (math.nan, math.nan)
    for it in run:
        own = _size_of(it.shape)
        if not all(math.isclose(*pair, rel_tol=_SAME_SIZE) for pair in zip(own, size, strict=True)):
            size = own
            parts.append([])
        parts[-1].append(it._replace(name=name))
    return parts


def _track(run: list[_Sighting], now: float) -> LoggedTrack:
    """It has the shape that it had nearest to `now`, and lasts until the next step."""
    nearest, last = min(run, key=lambda it: abs(it.time - now)), run[-1]
    if last.until > last.time:
        end = last.time + 0.99 * (last.until - last.time)
        run = [*run, last._replace(time=end, pose=last.pose_at(end))]
    poses = np.array([it.pose for it in run])
    poses[:, 2] = np.unwrap(poses[:, 2])
    shape = nearest.shape
    return LoggedTrack(
        nearest.name,
        np.array([it.time for it in run]),
        poses,
        np.array([it.velocity for it in run]),
        *_size_of(shape),
        is_disc=shape.radius is not None,
        outline=_outline_of(shape),
    )


def _outline_of(shape: Obstacle | Vehicle) -> tuple[tuple[float, float], ...] | None:
    return tuple(shape.outline) if isinstance(shape, Obstacle) and shape.outline else None


def _size_of(shape: Obstacle | Vehicle) -> tuple[float, float]:
    """Length and width, in m."""
    if outline := _outline_of(shape):
        length, width = np.ptp(outline, axis=0).tolist()
        return length, width
    if shape.radius is not None:
        return 2 * shape.radius, 2 * shape.radius
    assert shape.length is not None
    assert shape.width is not None
    return shape.length, shape.width


def _plan(step: Step, until: float) -> Iterator[Sketch]:
    """The trajectory, and the car's outline where that ends."""
    assert step.scene is not None
    rows = step.result.trajectory
    if len(rows) and rows[-1, SPEED] > 0:
        rows = rows[rows[:, T] <= max(_AHEAD, step.result.time_to_collision or 0.0)]
    if len(rows):
        outline = shapely.get_coordinates(body_area(step.scene.vehicle, *rows[-1, [X, Y, YAW]]))
        is_an_escape = step.result.verdict is Verdict.AVOIDABLE
        lines = rows[:, [X, Y]], outline
        yield Sketch(step.time, until, "escape" if is_an_escape else "fallback", lines)


def _prediction(sighting: _Sighting) -> Sketch:
    assert isinstance(sighting.shape, Obstacle)
    futures = future_poses([sighting.shape], np.linspace(0.0, _AHEAD, 16))[..., :2]
    moving = tuple(it for it in futures if np.ptp(it, axis=0).any())
    return Sketch(sighting.time, sighting.until, "prediction", moving)


def _scan(step: Step, until: float) -> Iterator[Sketch]:
    scene = step.scene
    if scene is None or scene.scan is None:
        return
    wedges = wedges_of(scene.scan, Footprint.of(scene.vehicle))
    is_hit = np.isfinite(wedges.near)
    hits = wedges.origin + wedges.near[is_hit] * wedges.way[is_hit]
    hits = hits[:: len(hits) // _MOST_HITS + 1]
    x, y, _ = Frame(scene.ego.x, scene.ego.y, scene.ego.yaw).to_parent(hits.real, hits.imag)
    yield Sketch(step.time, until, "scan", (np.column_stack([x, y]),))
