"""A small sampling planner that rates all its candidates with one call of `margin_at`.

    python examples/planner.py [PICTURE.png]

A van has stalled in the car's lane, and a car comes the other way. Each candidate eases to some
place across the road, at some acceleration, for a second and a half. That is too short to meet
either, so a test for collisions would pass nearly all of them. The margin at a candidate's end says
whether an escape is left from there.
"""

import sys
from typing import NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

import hj_safety

DURATION = 1.5  # s
SPEED = 20.0  # m/s, at the start
LANE = -1.75  # m, the y of the car's lane
EDGE = 3.5  # m to either side of the road's middle
CAR = {"length": 4.5, "width": 1.8}
VAN = {"x": 49.0, "y": LANE, "yaw": 0.0, "speed": 0.0, "length": 5.5, "width": 2.0}
ONCOMING = {"x": 88.0, "y": -LANE, "yaw": np.pi, "speed": 15.0, **CAR}
WANTED_MARGIN = 0.3  # m


class Candidates(NamedTuple):
    paths: np.ndarray  # [candidate, time, x or y]
    ends: np.ndarray  # rows (x, y, yaw, speed) at DURATION
    discomfort: np.ndarray  # the squares of the peak accelerations, along and across, in m²/s⁴


def sample_candidates() -> Candidates:
    """Each ends parallel to the road, on a cubic from the car's lane."""
    accel, shift = np.meshgrid(np.linspace(-7.0, 2.0, 80), np.linspace(-0.8, 2.8, 50))
    accel, shift = accel.ravel(), shift.ravel()
    share = np.linspace(0.0, 1.0, 16)
    t = DURATION * share
    x = SPEED * t + np.outer(accel, t**2 / 2)
    y = LANE + np.outer(shift, 3 * share**2 - 2 * share**3)
    ends = np.column_stack([x[:, -1], y[:, -1], np.zeros(len(accel)), SPEED + accel * DURATION])
    discomfort = accel**2 + (6 * shift / DURATION**2) ** 2
    within_grip = discomfort <= 8.0**2
    paths = np.stack([x, y], axis=-1)
    return Candidates(paths[within_grip], ends[within_grip], discomfort[within_grip])


def scene_at(t: float) -> hj_safety.Scene:
    """States are rated at the scene's own instant, so the others are moved on to that time."""
    moved = [it | {"x": it["x"] + t * it["speed"] * np.cos(it["yaw"])} for it in (VAN, ONCOMING)]
    return hj_safety.Scene(
        ego={"x": SPEED * t, "y": LANE, "speed": SPEED},
        road={"kind": "straight", "y_min": -EDGE, "y_max": EDGE},
        obstacles=moved,
    )


def plan(checker: hj_safety.Checker, candidates: Candidates) -> tuple[int, np.ndarray]:
    """The most comfortable candidate that leaves the wanted margin, and the margins of all."""
    margins = checker.margin_at(scene_at(DURATION), candidates.ends)
    cost = np.where(margins >= WANTED_MARGIN, candidates.discomfort, np.inf)
    return int(cost.argmin()), margins


def confirm(checker: hj_safety.Checker, end: np.ndarray) -> hj_safety.Result:
    """A margin is an estimate. Only `check` certifies an escape."""
    ego = dict(zip(("x", "y", "yaw", "speed"), end.tolist(), strict=True))
    scene = scene_at(DURATION)
    return checker.check(hj_safety.Scene(ego=ego, road=scene.road, obstacles=scene.obstacles))


def picture(
    candidates: Candidates, margins: np.ndarray, chosen: int, result: hj_safety.Result
) -> Figure:
    figure = Figure(figsize=(11, 3.9), layout="constrained")
    ax = figure.add_subplot(xlabel="x (m)", ylabel="y (m)", xlim=(-4, 73), ylim=(-4, 4))
    ax.set_title(f"{len(margins):,} candidates of {DURATION} s, rated with one call")
    ax.axhspan(-EDGE, EDGE, facecolor="#eeeeee", edgecolor="black", zorder=0)
    ax.axhline(0, color="white", linestyle="--", zorder=0)
    ax.add_collection(LineCollection(list(candidates.paths[::23]), colors="#bbbbbb", lw=0.4))
    ends = ax.scatter(*candidates.ends[:, :2].T, 9, margins, cmap="RdBu", vmin=-1, vmax=1, zorder=2)
    figure.colorbar(ends, label="margin at the end (m)", pad=0.01)

    def draw_body(x: float, y: float, length: float, width: float, colour: str, name: str) -> None:
        ax.add_patch(Rectangle((x - length / 2, y - width / 2), length, width, color=colour))
        ax.text(x, y - width / 2 - 0.1, name, ha="center", va="top", fontsize=9)

    draw_body(0.0, LANE, CAR["length"], CAR["width"], "#1f5fbf", "car")
    for it, name in zip(
        scene_at(DURATION).obstacles, ("van", f"oncoming, at {DURATION} s"), strict=True
    ):
        draw_body(it.x, it.y, it.length, it.width, "#444444", name)
    ax.plot(*candidates.paths[chosen].T, "o-", color="black", markevery=[-1], label="chosen")
    ax.plot(*result.trajectory[:, 1:3].T, "k:", label="the certified escape from its end")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def main() -> None:
    checker = hj_safety.Checker(hj_safety.generate(progress=True))
    candidates = sample_candidates()
    chosen, margins = plan(checker, candidates)
    _, y, _, speed = candidates.ends[chosen]
    print(f"{(margins >= WANTED_MARGIN).sum():,} of {len(margins):,} candidates leave an escape.")
    print(f"The calmest ends at y = {y:.2f} m and {speed:.1f} m/s; margin {margins[chosen]:.2f} m.")
    result = confirm(checker, candidates.ends[chosen])
    print(f"From there: {result.verdict}. {result.reason}")
    if len(sys.argv) > 1:
        picture(candidates, margins, chosen, result).savefig(sys.argv[1], dpi=100)


if __name__ == "__main__":
    main()
