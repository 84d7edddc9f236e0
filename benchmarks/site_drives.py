"""A careless driver in the workshop of examples/small_car, with and without its site table.

    python benchmarks/site_drives.py [--drives 10] [--seed 0] [--seconds 30] [--worlds boxes ...]

The car is that of small_car.yaml, on tyres that saturate, behind a scanner with 1 cm of noise.
A seed fixes the start, the boxes and the driver's commands. A car is stuck once it stands for 3 s.
"""

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from report import print_header, print_row

from hj_safety import Checker, generate
from hj_safety.io.examples import find_example
from hj_safety.io.scenes import parse_scene, scene_json
from hj_safety.model.roads import MapRoad
from hj_safety.model.scene import Scene
from hj_safety.simulation.floor import true_area
from hj_safety.simulation.loop import simulate
from hj_safety.simulation.parameters import case_of, parameters_in
from hj_safety.simulation.run import Conditions, Run
from hj_safety.tables.site.classes import SiteClass

ROAD = MapRoad(kind="map", file=str(find_example("small_car/workshop.yaml").absolute()))
FLOOR = true_area(ROAD, (-100, -100, 100, 100))
TABLE_SPEED, DRIVER_SPEED, NOISE = 8.0, 6.0, 0.01  # m/s, m/s, m
BOXES, BOX = 4, {"length": 0.4, "width": 0.3}
ROOM_TO_TURN = 1.8  # m from the start to every wall and box
ROOM_TO_PASS = 1.2  # m from a box to every wall, so that none closes a corridor


class World(NamedTuple):
    title: str
    has_the_table: bool = False
    has_boxes: bool = False
    is_mapped: bool = True


WORLDS = {
    "table": World("The map and its table", has_the_table=True),
    "map": World("The map alone"),
    "boxes": World("The map and its table, with boxes", has_the_table=True, has_boxes=True),
    "unmapped": World("No map", is_mapped=False),
}


def place_in(area: shapely.Geometry, random: np.random.Generator) -> dict[str, float]:
    """A pose, evenly distributed over the area."""
    while True:
        x, y = random.uniform(area.bounds[:2], area.bounds[2:]).tolist()
        if shapely.contains_xy(area, x, y):
            return {"x": x, "y": y, "yaw": random.uniform(-np.pi, np.pi)}


def scene_of(seed: int, has_boxes: bool) -> Scene:
    random = np.random.default_rng(seed)
    start = place_in(FLOOR.buffer(-ROOM_TO_TURN), random)
    for_boxes = FLOOR.buffer(-ROOM_TO_PASS) - shapely.Point(start["x"], start["y"]).buffer(
        ROOM_TO_TURN + BOX["length"]
    )
    boxes = [place_in(for_boxes, random) | BOX for _ in range(BOXES if has_boxes else 0)]
    road = {"kind": "map", "file": ROAD.file}
    return parse_scene({"ego": start | {"speed": 0}, "road": road, "obstacles": boxes})


def driven(world: World, checker: Checker, seed: int, options: argparse.Namespace) -> Run:
    case = case_of(scene_of(seed, world.has_boxes), parameters_in(options.params))
    conditions = Conditions(
        duration=options.seconds,
        noise=NOISE,
        seed=seed,
        careless=DRIVER_SPEED,
        scan=True,
        unmapped=not world.is_mapped,
    )
    run = simulate(case, checker, conditions)
    assert (run.site is not None) == world.has_the_table
    if run.collided or (run.stuck_at is not None and world.has_the_table):
        print(f"{world.title}, seed {seed}: {run.summary()}")
        if options.save:
            options.save.mkdir(parents=True, exist_ok=True)
            name = f"{'boxes' if world.has_boxes else 'empty'}_{seed}.json"
            (options.save / name).write_text(scene_json(scene_of(seed, world.has_boxes)))
    return run


def checker_with_the_site(folder: Path, params: list[str]) -> Checker:
    vehicle = case_of(scene_of(0, False), parameters_in(params)).scene.vehicle
    site = SiteClass(
        kind="site", name="workshop", road=ROAD, vehicle=vehicle, top_speed=TABLE_SPEED
    )
    return Checker(generate([site], folder / "workshop.h5"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--drives", type=int, default=10, help="in each world")
    parser.add_argument("--seed", type=int, default=0, help="of the first drive")
    parser.add_argument("--seconds", type=float, default=30.0)
    parser.add_argument("--worlds", nargs="+", choices=WORLDS, default=list(WORLDS))
    parser.add_argument("--params", nargs="+", default=["small_car.yaml"])
    parser.add_argument("--save", type=Path, help="a folder for the scenes that go wrong")
    options = parser.parse_args()
    seeds, rows = range(options.seed, options.seed + options.drives), []
    with tempfile.TemporaryDirectory() as folder:
        checkers = {True: checker_with_the_site(Path(folder), options.params), False: Checker()}
        for world in map(WORLDS.__getitem__, options.worlds):
            runs = (driven(world, checkers[world.has_the_table], it, options) for it in seeds)
            rows.append((world.title, [it.to_dict() for it in runs]))
    print_header("The monitor has", "Drives", "Crashes", "Stuck", "m a drive", "Overruled")
    for title, summaries in rows:
        print_row(
            title,
            len(summaries),
            sum(it["collided"] for it in summaries),
            sum(it["stuck_at"] is not None for it in summaries),
            f"{np.mean([it['distance'] for it in summaries]):.0f}",
            f"{np.mean([it['overruled'] for it in summaries]):.0%}",
        )


if __name__ == "__main__":
    main()
