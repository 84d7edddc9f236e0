"""The rows of a request for margins: their shape, their limits, and what a short row leaves out."""

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.errors import InputError
from hj_safety.io.maps import localised
from hj_safety.jit import kernel
from hj_safety.model.fields import MAX_SPEED
from hj_safety.model.line import project
from hj_safety.model.scene import Scene
from hj_safety.model.start import STANDSTILL
from hj_safety.model.world import ego_frame
from hj_safety.verify.problem import prepare

MAX_STATES = 1_000_000
FARTHEST_STATE = 10_000.0  # m from the scene's own car


def rows_of(states: ArrayLike) -> np.ndarray:
    """Rows (x, y) or (x, y, yaw, speed). Numbers that are not in rows of 4 are taken in pairs."""
    try:
        rows = np.asarray(states, dtype=float)
    except (TypeError, ValueError):
        raise InputError("states must be rows of numbers, all of one length") from None
    width = rows.shape[-1] if rows.ndim > 1 else 2
    if width not in (2, 4) or rows.size % width:
        raise InputError(
            f"states must be rows of x, y or of x, y, yaw, speed, and not of shape {rows.shape}"
        )
    rows = rows.reshape(-1, width)
    if len(rows) > MAX_STATES:
        raise InputError(f"{len(rows):,} states are more than the limit of {MAX_STATES:,} a call")
    return rows


def can_be_rated(scene: Scene, rows: np.ndarray) -> np.ndarray:
    """Marks the rows that are finite, within range of the scene's car, and not reversing."""
    x, y, *motion = rows.T  # NaN and infinity are within no range.
    usable = np.maximum(abs(x - scene.ego.x), abs(y - scene.ego.y)) <= FARTHEST_STATE
    if motion:
        yaw, speed = motion
        usable &= np.isfinite(yaw) & (speed >= -STANDSTILL) & (speed <= MAX_SPEED)
    return usable


def localised_for(scene: Scene, rows: np.ndarray) -> Scene:
    """With a map cut to a polygon that holds all that any of the rows can reach.

    Raises InputError as `localised` does.
    """
    ego = scene.ego
    farthest = float(np.hypot(rows[:, 0] - ego.x, rows[:, 1] - ego.y).max())
    fastest = float(rows[:, 3].max()) if rows.shape[1] == 4 else ego.speed
    # The cut lies the safety margin beyond what the car can reach.
    wider = {
        "ego": ego.model_copy(update={"speed": fastest}),
        "safety_margin": scene.safety_margin + farthest,
    }
    return scene.model_copy(update={"road": localised(scene.model_copy(update=wider)).road})


def completed(scene: Scene, rows: np.ndarray) -> np.ndarray:
    """Rows (x, y, yaw, speed). A row (x, y) gets the car's speed, and its angle to the lane."""
    if rows.shape[1] == 4:
        return rows
    x, y, _ = ego_frame(scene).to_local(rows[:, 0], rows[:, 1])
    yaw = scene.ego.yaw + _lane_turns(prepare(scene).lane, x, y)
    return np.column_stack([rows, yaw, np.full(len(rows), scene.ego.speed)])


@kernel(allocates=True)
def _lane_turns(lane: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """By how much the lane has turned from abreast of the car to abreast of each place, in rad."""
    turns = np.empty(len(x))
    here = project(lane, 0.0, 0.0)[1]
    for row in range(len(x)):
        turns[row] = project(lane, x[row], y[row])[1] - here
    return turns
