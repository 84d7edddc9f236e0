"""Loads each OpenDRIVE map under a folder, and compares its lanes with those that esmini finds.

    python benchmarks/opendrive.py FOLDER --esmini esmini/bin/libesminiRMLib.so

That library comes with esmini. It gives the centre of each lane, every 5 m or less.
A driving lane's centre must be on the road of a car that stands there, and on one of our centre
lines that goes its way. The centre of a pavement or a median must not be road,
unless the file lays another road's lane or shoulder over it, as at a bridge.
"""

import argparse
import cmath
import ctypes
import math
import time
from collections import Counter
from collections.abc import Iterator
from ctypes import byref, c_double, c_int, c_uint32
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from report import print_header, print_row

from hj_safety import InputError
from hj_safety.io.maps import load_map
from hj_safety.model.roads import MapRoad, PolygonRoad

STRIDE = 5.0  # m
NARROWEST = 0.4  # m; a lane's centre is not looked at where it has tapered to less
ON_THE_LINE = 0.1  # m

# Bits of esmini's lane types: driving, bidirectional, entry, exit and ramps; sidewalk and median.
DRIVING = sum(1 << bit for bit in (1, 9, 17, 18, 19, 20, 22))
CLOSED = sum(1 << bit for bit in (5, 10))
OPEN = DRIVING | sum(1 << bit for bit in (2, 3, 8))  # also stop, shoulder and parking
COLUMNS = (
    *("Lane centres", "not road", "off our lines"),
    *("Pavements and medians", "road under another lane", "road otherwise"),
)


class Centre(NamedTuple):
    x: float
    y: float
    heading: float  # of the traffic there
    width: float


class _Position(ctypes.Structure):
    """esmini's RM_PositionData."""

    _fields_ = [
        *((name, c_double) for name in ("x", "y", "z", "h", "p", "r", "relative_h")),
        *(("road", c_uint32), ("junction", c_uint32), ("lane", c_int)),
        *(("offset", c_double), ("s", c_double)),
    ]


class Esmini:
    def __init__(self, library: Path) -> None:
        self._api = ctypes.CDLL(str(library.absolute()))
        self._api.RM_GetRoadLength.restype = c_double
        self._api.RM_SetLogFilePath(b"")
        self._api.RM_SetOptionPersistent(b"disable_stdout")

    def centres(self, path: Path, types: int) -> list[Centre]:
        api, found = self._api, []
        if api.RM_Init(bytes(path)) != 0:
            raise SystemExit(f"esmini cannot read {path}")
        handle, position = api.RM_CreatePosition(), _Position()
        for road, lane, s, width in self._places(types):
            api.RM_SetLanePosition(handle, road, lane, c_double(0), s, True)
            api.RM_GetPositionData(handle, byref(position))
            found.append(Centre(position.x, position.y, position.h, width))
        api.RM_Close()
        return found

    def _places(self, types: int) -> Iterator[tuple[int, int, c_double, float]]:
        api, lane, width = self._api, c_int(), c_double()
        for road in map(api.RM_GetIdOfRoadFromIndex, range(api.RM_GetNumberOfRoads())):
            length = api.RM_GetRoadLength(road)
            count = math.ceil(length / STRIDE)
            for s in (c_double((step + 0.5) * length / count) for step in range(count)):
                for index in range(api.RM_GetRoadNumberOfLanes(road, s, types)):
                    api.RM_GetLaneIdByIndex(road, index, s, types, byref(lane))
                    api.RM_GetLaneWidthByRoadId(road, lane, s, byref(width))
                    if lane.value and width.value >= NARROWEST:
                        yield road, lane.value, s, width.value


@cache
def ground_of(cut: PolygonRoad) -> shapely.Polygon:
    return shapely.Polygon(cut.outline, cut.holes)


def is_road(road: MapRoad, centre: Centre) -> bool:
    try:
        cut = load_map(road).road_around(centre.x, centre.y, 0.0, road, centre.heading)
    except InputError:  # It is far from every lane.
        return False
    return bool(shapely.intersects_xy(ground_of(cut), centre.x, centre.y))


def off_our_lines(road: MapRoad, centres: list[Centre]) -> int:
    lines = [it.line for it in load_map(road).centre_lines]
    legs = np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
    directions = (legs[:, 1] - legs[:, 0]) @ (1, 1j)
    tree, count = shapely.STRtree(shapely.linestrings(legs)), 0
    for x, y, heading, _ in centres:
        near = tree.query(shapely.Point(x, y), "dwithin", ON_THE_LINE)
        count += not ((directions[near] * cmath.rect(1, -heading)).real > 0).any()
    return count


def is_covered(point: Centre, lanes: list[Centre]) -> bool:
    """Whether it is on the stretch of lane that one of those centres stands for."""
    x, y, heading, width = np.array(lanes).T
    seen = (point.x - x + 1j * (point.y - y)) * np.exp(-1j * heading)
    return bool(((abs(seen.real) <= STRIDE) & (abs(seen.imag) <= width / 2 + ON_THE_LINE)).any())


def compare(path: Path, esmini: Esmini) -> tuple[int, ...]:
    road = MapRoad(file=str(path))
    driving, closed = esmini.centres(path, DRIVING), esmini.centres(path, CLOSED)
    opened = [it for it in closed if is_road(road, it)]
    lanes = esmini.centres(path, OPEN) if opened else []
    covered = sum(is_covered(it, lanes) for it in opened)
    return (
        len(driving),
        sum(not is_road(road, it) for it in driving),
        off_our_lines(road, driving),
        len(closed),
        covered,
        len(opened) - covered,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--esmini", type=Path, required=True, help="its libesminiRMLib")
    options = parser.parse_args()
    esmini, total, refusals = Esmini(options.esmini), Counter[str](), []
    paths = sorted(options.folder.rglob("*.xodr"))
    print_header("Map", "Loading, s", *COLUMNS)
    for path in paths:
        began = time.process_time()
        try:
            load_map(MapRoad(file=str(path)))
        except InputError as error:
            refusals.append(str(error))
            continue
        seconds, counts = time.process_time() - began, compare(path, esmini)
        total.update(dict(zip(COLUMNS, counts, strict=True)))
        print_row(path.name, f"{seconds:.2f}", *counts)
    print_row("all", "", *(f"{total[it]:,}" for it in COLUMNS))
    print(f"\n{len(paths) - len(refusals)} of {len(paths)} maps load.", *refusals, sep="\n")


if __name__ == "__main__":
    main()
