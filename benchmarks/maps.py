"""Scores starts on Lanelet2 or CommonRoad maps, and times an answer as a map grows.

    python benchmarks/maps.py [MAP.osm ...]

Whether a start is on the lanes, with room to stop, is decided here with Shapely alone.
"""

import argparse
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely
from report import print_header, print_row

from hj_safety import Checker, Scene, Verdict
from hj_safety.io.maps import load_map
from hj_safety.io.maps.example import write_lanes
from hj_safety.model.outline import body_area
from hj_safety.model.roads import MapRoad
from hj_safety.model.vehicle import Vehicle

SLOW = 3.0  # m/s
STOPPING = Vehicle(length=6.5, width=1.9)  # the car and a metre at each end


def starts(road: MapRoad, count: int) -> Iterator[tuple[str, Scene]]:
    """Slow ones in the middle of a lane with room to stop, and standing ones off the lanes."""
    lane_map, chance = load_map(road), np.random.default_rng(0)
    area = shapely.union_all([*(lane.polygon() for lane in lane_map.lanes), *lane_map.areas])
    for lane in chance.integers(len(lane_map.lanes), size=count):
        line = shapely.LineString(lane_map.centre_lines[lane].line)
        middle = shapely.get_coordinates(line.interpolate(np.linspace(0, line.length, 50))) @ (
            1,
            1j,
        )
        step = chance.integers(49)
        place, yaw = middle[step], np.angle(middle[step + 1] - middle[step])
        ego = {"x": place.real, "y": place.imag, "yaw": yaw, "speed": SLOW}
        if area.covers(body_area(STOPPING, place.real, place.imag, yaw)):
            yield "on", Scene(ego=ego, road=road)
        place += complex(*chance.normal(0, 6, 2))
        if area.distance(shapely.Point(place.real, place.imag)) > 0.2:
            yield "off", Scene(ego=ego | {"x": place.real, "y": place.imag, "speed": 0}, road=road)


def score(checker: Checker, road: MapRoad, count: int) -> Counter[str]:
    counts = Counter[str]()
    for kind, scene in starts(road, count):
        counts[kind] += 1
        counts[f"{kind} avoidable"] += checker.check(scene).verdict is Verdict.AVOIDABLE
    return counts


def town(path: Path, blocks: int) -> MapRoad:
    """A grid of two-lane streets, 100 m apart, around the origin."""
    along, lanes = np.linspace(0, 100, 11), []
    for i, j in np.ndindex(blocks, blocks):
        corner = 100 * complex(i - blocks // 2, j - blocks // 2)
        for way, side in ((1, 3.5), (1, -3.5), (1j, 3.5), (1j, -3.5)):
            lanes.append((corner + way * along, corner + way * (along + 1j * side), "road"))
    write_lanes(path, lanes)
    return MapRoad(file=str(path))


def compare_sizes(checker: Checker) -> None:
    """The same drive through both towns, step by step in turn, with the making of its cuts."""
    with TemporaryDirectory() as folder:
        roads = [town(Path(folder, f"{blocks}.osm"), blocks) for blocks in (8, 80)]
        loading, times = [], np.zeros((400, 2))
        for road in roads:
            began = time.process_time()
            load_map(road)
            loading.append(time.process_time() - began)
        for step, which in np.ndindex(times.shape):
            x = step / 2 - 100
            ahead = {"x": x + 30, "y": -1.75, "length": 4.5, "width": 1.8}
            ego = {"x": x, "y": -1.75, "speed": 10}
            scene = Scene(ego=ego, road=roads[which], obstacles=[ahead])
            began = time.process_time()
            assert checker.check(scene).verdict is Verdict.AVOIDABLE
            times[step, which] = 1e3 * (time.process_time() - began)
        print_header("Lanes", "Loading, s", "Mean answer, ms", "Median, ms", "Slowest, ms")
        for road, seconds, column in zip(roads, loading, times.T, strict=True):
            figures = (f"{it(column):.2f}" for it in (np.mean, np.median, np.max))
            print_row(f"{len(load_map(road).lanes):,}", f"{seconds:.1f}", *figures)
    small, large = times.mean(axis=0)
    print(f"\n100 times the lanes cost {large / small:.2f} times as much for an answer.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("maps", nargs="*", help="maps to score; with none, sizes are compared")
    parser.add_argument("--starts", type=int, default=100, help="drawn for each map")
    parser.add_argument("--tables", type=Path)
    options = parser.parse_args()
    checker, total = Checker(options.tables), Counter[str]()
    if not options.maps:
        compare_sizes(checker)
        return
    columns = ("on", "on avoidable", "off", "off avoidable")
    print_header("Map", *columns)
    for path in options.maps:
        total += (counts := score(checker, MapRoad(file=path), options.starts))
        print_row(Path(path).name, *(counts[it] for it in columns))
    print_row("all", *(total[it] for it in columns))


if __name__ == "__main__":
    main()
