"""Writes road.xodr, and four made-up runs of a poor planner on it, as plain CSVs of tracks.

    python make_logs.py [FOLDER]

docs/analyse.md analyses them. A simulator's own exporter needs no more than `write_run` does.
"""

import cmath
import csv
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

RADIUS, LENGTH = 500.0, 300.0  # m, of the road's middle line, which bends to the left
LANE, PAVEMENT = 3.5, 2.0  # m
RIGHT, LEFT, KERB = -LANE / 2, LANE / 2, -LANE  # m to the left of that line
RATE = 10  # rows a second

ROAD = f"""<?xml version="1.0" encoding="UTF-8"?>
<OpenDRIVE>
  <header revMajor="1" revMinor="6" name="A bend with two lanes and two pavements"/>
  <road id="1" junction="-1" length="{LENGTH}" rule="RHT">
    <planView>
      <geometry s="0" x="0" y="0" hdg="0" length="{LENGTH}">
        <arc curvature="{1 / RADIUS}"/>
      </geometry>
    </planView>
    <lanes>
      <laneSection s="0">
        <left>
          <lane id="2" type="sidewalk"><width sOffset="0" a="{PAVEMENT}" b="0" c="0" d="0"/></lane>
          <lane id="1" type="driving"><width sOffset="0" a="{LANE}" b="0" c="0" d="0"/></lane>
        </left>
        <center><lane id="0" type="none"/></center>
        <right>
          <lane id="-1" type="driving"><width sOffset="0" a="{LANE}" b="0" c="0" d="0"/></lane>
          <lane id="-2" type="sidewalk"><width sOffset="0" a="{PAVEMENT}" b="0" c="0" d="0"/></lane>
        </right>
      </laneSection>
    </lanes>
  </road>
</OpenDRIVE>
"""


class RoadUser(NamedTuple):
    name: str
    kind: str
    length: float
    width: float
    along: Callable[[float], float]  # m along the middle line, at a time in s
    left: Callable[[float], float]  # m to the left of it
    turn: float = 0.0  # rad, of its heading from the road's


def moving(
    start: float, speed: float, brakes_at: float = math.inf, braking: float = 1.0
) -> Callable[[float], float]:
    """A place in m at each time in s. From `brakes_at` on it slows down, until it stands."""

    def place(t: float) -> float:
        slowing = min(max(t - brakes_at, 0.0), abs(speed) / braking)
        lost = math.copysign(braking, speed) * slowing**2 / 2
        return start + speed * (min(t, brakes_at) + slowing) - lost

    return place


def car(name: str, along: Callable[[float], float], left: float = RIGHT) -> RoadUser:
    return RoadUser(name, "car", 4.5, 1.8, along, lambda t: left, math.pi * (left > 0))


def walker(name: str, along: float, left: Callable[[float], float]) -> RoadUser:
    return RoadUser(name, "pedestrian", 0.5, 0.5, lambda t: along, left, math.pi / 2)


# Each run with its seconds.
RUNS = {
    # The planner follows a lead that stops, and stops in good time itself.
    "following": (
        7.0,
        [car("ego", moving(20, 14, 2.5, 3.5)), car("lead", moving(50, 14, 2.0, 4.0))],
    ),
    # A runner waits on the pavement, and dashes out when the car is almost there.
    "runner": (
        5.0,
        [
            car("ego", moving(20, 14, 4.3, 8.0)),
            walker("runner", 80, lambda t: KERB - 0.8 + 3.5 * max(t - 3.5, 0.0)),
            car("oncoming", moving(135, -12), LEFT),
        ],
    ),
    # The planner brakes too late for a van that stands in its lane.
    "stopped_van": (
        5.0,
        [
            car("ego", moving(20, 20, 3.0, 5.0)),
            RoadUser("van", "car", 5.5, 2.0, moving(105, 0), lambda t: RIGHT),
        ],
    ),
    # It brakes hard for someone who crosses, and stops just short.
    "walker": (
        6.5,
        [
            car("ego", moving(20, 12, 3.5, 7.0)),
            walker("walker", 75.3, lambda t: RIGHT + 1.3 * (t - 5.2)),
        ],
    ),
}


def place_of(user: RoadUser, t: float) -> complex:
    """Of its centre, as x + iy."""
    return 1j * (RADIUS - cmath.rect(RADIUS - user.left(t), user.along(t) / RADIUS))


def write_run(path: Path, seconds: float, users: list[RoadUser]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["time", "id", "kind", "x", "y", "yaw", "speed", "length", "width"])
        for step in range(round(seconds * RATE) + 1):
            t = step / RATE
            for it in users:
                place, yaw = place_of(it, t), it.along(t) / RADIUS + it.turn
                speed = abs(place - place_of(it, t - 1e-4)) / 1e-4
                state = f"{place.real:.3f}", f"{place.imag:.3f}", f"{yaw:.4f}", f"{speed:.2f}"
                table.writerow([t, it.name, it.kind, *state, it.length, it.width])


def main(folder: Path) -> None:
    (folder / "road.xodr").write_text(ROAD, encoding="utf-8")
    (folder / "runs").mkdir(exist_ok=True)
    for name, (seconds, users) in RUNS.items():
        write_run(folder / "runs" / f"{name}.csv", seconds, users)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
