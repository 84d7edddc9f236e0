"""Draws workshop.png, the occupancy map of a made-up floor, as a SLAM package would save it.

Run `python examples/small_car/draw_workshop.py`. Lengths are in m, in the map's frame.
"""

from pathlib import Path

import numpy as np
import shapely
from PIL import Image
from shapely import Point, Polygon, box

CELL, ORIGIN, SIZE = 0.05, (-0.5, -0.5), (18.0, 10.5)  # The first two are in workshop.yaml too.
FREE, OCCUPIED, UNKNOWN = 254, 0, 205
WALL = 0.1  # thick; what lies behind it was never seen

HALL = Polygon([(0, 0), (9, 0), (9, 9.5), (1.5, 9.5), (0, 8)])
STORE_ROOM = box(9, 2, 15, 4.8)
LOOP = Polygon([(9, 0), (16, 0), (17, 1), (17, 6.8), (9, 6.8)]) - STORE_ROOM
DEAD_END = box(9, 8.0, 15, 9.2)  # The car of small_car.yaml needs a width of about 2 m to turn.
PILLARS = [Point(x, y).buffer(0.2) for x in (3, 6) for y in (3.2, 6.4)]
BENCHES = [box(0, 3.5, 0.7, 6), box(3, 0, 5.5, 0.6)]


def main() -> None:
    floor = shapely.union_all([HALL, LOOP, DEAD_END]) - shapely.union_all([*PILLARS, *BENCHES])
    x, y = np.meshgrid(
        *(low + np.arange(CELL / 2, size, CELL) for low, size in zip(ORIGIN, SIZE, strict=True))
    )
    pixels = np.full(x.shape, UNKNOWN, np.uint8)
    pixels[shapely.contains_xy(floor.buffer(WALL, join_style="mitre"), x, y)] = OCCUPIED
    pixels[shapely.contains_xy(floor, x, y)] = FREE
    top_row_first = pixels[::-1]
    Image.fromarray(top_row_first).save(Path(__file__).with_name("workshop.png"), optimize=True)


if __name__ == "__main__":
    main()
