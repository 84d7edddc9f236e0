"""Short `.jsonl` drives at 20 m/s on a narrow road, and what `replay` makes of them."""

import json
from pathlib import Path

from bag_drives import STEPS, WALL, run

ROAD = {"kind": "straight", "y_min": -1.5, "y_max": 1.5}
# Where a car stands, for a drive that ends in each of these.
CRASH, ESCAPE, WARNING, CLOSE, CALM = WALL - 8, WALL, WALL + 14, WALL + 40, 900.0


def write_drive(path, x=ESCAPE, road=ROAD, **obstacle):
    wall = {"id": "wall", "x": x, "y": 0, "length": 4.5, "width": 1.8} | obstacle
    steps = [
        {"t": 50 + k / 10, "ego": {"x": 2 * k, "y": 0, "speed": 20}, "obstacles": [wall]}
        for k in range(STEPS)
    ]
    steps[0]["road"] = road
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text("".join(f"{json.dumps(it)}\n" for it in steps))


def write_parameters(path, **values):
    Path(path).write_text(f"/**/hj_safety:\n  ros__parameters: {json.dumps(values)}\n")


def summary_of(*arguments, status=0):
    done = run("replay", *arguments, "--summary", "summary.json")
    assert done.exit_code == status, done.stderr
    return json.loads(Path("summary.json").read_text())
