"""What a map's walls and a scan add to the guard's surroundings."""

import numpy as np

from hj_safety.control.surroundings import FUTURE, SHAPE, TRACK_ROWS, Kind, Surroundings
from hj_safety.errors import InputError
from hj_safety.io.maps import localised
from hj_safety.model.bodies import RING
from hj_safety.model.frame import Frame
from hj_safety.model.motion import columns
from hj_safety.model.roadside import roadside_bodies
from hj_safety.model.scan_outline import outline_of
from hj_safety.model.scene import Scene
from hj_safety.model.world import ego_frame, road_frame

_AT_THE_ORIGIN = np.tile([0.0, 0.0, 1.0, 0.0], (1, TRACK_ROWS, 1))


def walls_of_the_map(scene: Scene, reach: float) -> np.ndarray:
    """The shapes within `reach` m of the car. Raises InputError if that is inside a wall."""
    road, frame = localised(scene).road, ego_frame(scene)
    assert road is not None
    bodies, starts_off_road = roadside_bodies(road, road_frame(road, frame), reach)
    if starts_off_road:
        raise InputError("the car's centre is not on a free cell of the map")
    rows = np.column_stack([bodies[key] for key in ("half_length", "x", "y", "yaw")])
    shapes = _shapes_of(rows, frame)
    shapes["half_width"], shapes["radius"] = bodies["half_width"], bodies["radius"]
    shapes["error"], shapes["centre_only"] = bodies["shape_error"], road.applies_to == "center"
    return shapes


def walls_of_the_scan(scene: Scene, margin: float) -> tuple[np.ndarray, np.ndarray]:
    """The shapes of what it has hit, and of where the unseen begins."""
    assert scene.scan is not None
    outline, frame = outline_of(scene.scan, scene.vehicle, margin), ego_frame(scene)
    hits, unseen = _shapes_of(outline.hits, frame), _shapes_of(outline.unseen, frame)
    hits["error"] = unseen["error"] = outline.error
    return hits, unseen


def fence_round(scene: Scene, reach: float) -> np.ndarray:
    """One shape for all ground beyond `reach` m, so that no plan goes where walls were left out."""
    fence = _shapes_of(np.zeros((1, 4)), ego_frame(scene))
    fence["shape"], fence["radius"] = RING, reach
    return fence


def with_standing(surroundings: Surroundings, shapes: np.ndarray, owner: int) -> Surroundings:
    """With one more future, which stands as the road's edge does."""
    future, first = np.zeros(1, FUTURE), len(surroundings.shapes)
    future["owner"], future["kind"] = owner, Kind.ROAD
    future["first_shape"], future["end_shape"] = first, first + len(shapes)
    return Surroundings(
        _joined(surroundings.futures, future),
        _joined(surroundings.shapes, shapes),
        np.concatenate([surroundings.tracks, _AT_THE_ORIGIN]),
    )


def _joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.concatenate([columns(first), columns(second)]).view(first.dtype)[:, 0]


def _shapes_of(rows: np.ndarray, frame: Frame) -> np.ndarray:
    """From rows (half length, x, y, yaw) in that frame."""
    shapes = np.zeros(len(rows), SHAPE)
    shapes["half_length"] = rows[:, 0]
    shapes["x"], shapes["y"], yaw = frame.to_parent(*rows[:, 1:].T)
    shapes["cos"], shapes["sin"] = np.cos(yaw), np.sin(yaw)
    return shapes
