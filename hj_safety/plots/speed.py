"""The car's speed: as marks along its way, and as a curve over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from hj_safety.model.motion import SPEED, T
from hj_safety.plots.page import FONT
from hj_safety.plots.scene import CAR_COLOUR
from hj_safety.plots.view import View, poses_at

_STANDING = 0.05  # m/s
_ROOM = 0.7  # inches that a mark needs


def stop_time(course: np.ndarray) -> float | None:
    """From when on the car stands, if it ends so."""
    moving = np.flatnonzero(np.abs(course[:, SPEED]) > _STANDING)
    first = moving[-1] + 1 if len(moving) else 0
    return float(course[first, T]) if first < len(course) else None


def mark_speeds(ax: Axes, view: View, course: np.ndarray, times: np.ndarray) -> None:
    """Write time and speed above the view, each with a line to where the car then is.

    The first and the last time are always marked, and the others where there is room.
    """
    places = view.of(poses_at(course, times))
    inches = ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi
    room = _ROOM / inches * view.width
    low, high = view.bounds[0] + room / 2, view.bounds[2] - room / 2
    wanted = places[:, 0].clip(low, high)
    marks = {0: wanted[0], len(times) - 1: wanted[-1]}
    if len(marks) == 2 and abs(apart := wanted[-1] - wanted[0]) < room:
        middle = np.clip((wanted[0] + wanted[-1]) / 2, low + room / 2, high - room / 2)
        half = np.copysign(room / 2, apart)
        marks = {0: middle - half, len(times) - 1: middle + half}
    for index in sorted(range(1, len(times) - 1), key=lambda it: times[it] % 1 != 0):
        if all(abs(wanted[index] - it) >= room for it in marks.values()):
            marks[index] = wanted[index]
    for index, x in marks.items():
        speed = np.interp(times[index], course[:, T], course[:, SPEED])
        words = f"{speed:.1f} m/s" if abs(speed) > _STANDING else "stands"
        ax.annotate(
            f"{round(times[index], 2):g} s\n{words}",
            places[index],
            ((x - view.bounds[0]) / view.width, 1.0),
            textcoords=ax.transAxes + _above(ax),
            arrowprops={"arrowstyle": "-", "color": CAR_COLOUR, "lw": 0.6, "relpos": (0.5, 0)}
            | {"patchA": None, "shrinkA": 0, "shrinkB": 0, "alpha": 0.7},
            color=CAR_COLOUR,
            size=FONT,
            ha="center",
            va="bottom",
            zorder=5,
        )
    ax.plot(*places[list(marks)].T, "o", ms=3.5, color=CAR_COLOUR, mec="white", mew=0.5, zorder=6)


def draw_speed(ax: Axes, course: np.ndarray) -> None:
    times, speeds = course[:, T], course[:, SPEED]
    ax.plot(times, speeds, color=CAR_COLOUR, linewidth=1.8, label="speed")
    top = max(speeds.max(), 1.0)
    ax.set(xlim=(0, times[-1] or 1.0), ylim=(min(speeds.min(), 0) - 0.04 * top, 1.1 * top))
    ax.set(xlabel="time (s)", ylabel="speed (m/s)")
    ax.grid(alpha=0.3)


def _above(ax: Axes) -> ScaledTranslation:
    return ScaledTranslation(0, 3 / 72, ax.figure.dpi_scale_trans)
