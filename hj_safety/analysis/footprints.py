"""Distances between logged road users, by Shapely."""

import math

import numpy as np
import shapely

from hj_safety.io.logs.log import LoggedTrack

_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])


def corners_of(track: LoggedTrack) -> np.ndarray:
    """As x + iy in its own frame. A disc has those of the square around it."""
    if track.outline:
        return np.array(track.outline) @ (1, 1j)
    return _CORNERS.real * track.length / 2 + 1j * _CORNERS.imag * track.width / 2


def reach_of(track: LoggedTrack) -> float:
    """All of it is within so many m of its centre."""
    return float(abs(corners_of(track)).max())


def rings_of(track: LoggedTrack, poses: np.ndarray) -> np.ndarray:
    """Its corners at each row x, y, yaw, as x + iy."""
    return poses[:, :2] @ [[1], [1j]] + np.exp(1j * poses[:, 2:]) * corners_of(track)


def polygons_of(track: LoggedTrack, poses: np.ndarray) -> np.ndarray:
    rings = rings_of(track, poses)
    return shapely.polygons(np.stack([rings.real, rings.imag], axis=-1))


def gaps_between(
    one: LoggedTrack, poses: np.ndarray, other: LoggedTrack, other_poses: np.ndarray, within: float
) -> np.ndarray:
    """In m, for each pair of rows, and 0 on contact. One above `within` is only a lower bound."""
    gaps = np.hypot(*(poses - other_poses)[:, :2].T) - reach_of(one) - reach_of(other)
    near = gaps <= within
    if near.any():
        shapes = _cores(one, poses[near]), _cores(other, other_poses[near])
        gaps[near] = shapely.distance(*shapes) - _rounding(one) - _rounding(other)
    return np.maximum(gaps, 0.0)


def direction_between(one: LoggedTrack, other: LoggedTrack, time: float) -> np.ndarray:
    """The unit vector across their gap from the first to the second, or zeros if there is none."""
    cores = (_cores(it, it.poses_at(np.array([time])))[0] for it in (one, other))
    start, end = shapely.get_coordinates(shapely.shortest_line(*cores))
    return (end - start) / max(math.dist(start, end), 1e-12)


def _cores(track: LoggedTrack, poses: np.ndarray) -> np.ndarray:
    """A body is its core, grown by its rounding."""
    return shapely.points(poses[:, :2]) if _rounding(track) else polygons_of(track, poses)


def _rounding(track: LoggedTrack) -> float:
    return track.length / 2 if track.is_disc and not track.outline else 0.0
