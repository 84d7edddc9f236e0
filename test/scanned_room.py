"""A rectangular room: its scans in closed form, and its map as cells and as files."""

import json
import math

import numpy as np

import hj_safety
from hj_safety.monitor.settings.parameters import settings_of

ROOM = -2.0, 8.0, -3.0, 3.0  # x_min, x_max, y_min, y_max in m
CELL, BORDER = 0.1, 0.5  # m
ORIGIN = ROOM[0] - BORDER, ROOM[2] - BORDER
BEAMS, FIRST_ANGLE, RANGE = 540, -2.35, 15.0
INCREMENT = -2 * FIRST_ANGLE / (BEAMS - 1)
ANGLES = FIRST_ANGLE + INCREMENT * np.arange(BEAMS)


def ranges_from(eyes, headings, room=ROOM):
    """To the walls, from places x + iy in the room."""
    x_min, x_max, y_min, y_max = room
    cos, sin = np.cos(headings), np.sin(headings)
    with np.errstate(divide="ignore"):
        along_x = abs((np.where(cos > 0, x_max, x_min) - np.real(eyes)) / cos)
        along_y = abs((np.where(sin > 0, y_max, y_min) - np.imag(eyes)) / sin)
    ranges = np.minimum(along_x, along_y)
    return np.where(ranges <= RANGE, ranges, math.inf)


def off_the_walls(points, room=ROOM):
    """The distance of each place x + iy from the line of the nearest wall."""
    x, y = points.real[:, None], points.imag[:, None]
    return np.hstack([abs(x - room[:2]), abs(y - room[2:])]).min(axis=1)


def scan_fields(ranges):
    """Those of a sensor_msgs/LaserScan, but for its header."""
    angles = {"angle_min": FIRST_ANGLE, "angle_max": -FIRST_ANGLE, "angle_increment": INCREMENT}
    limits = {"range_min": 0.05, "range_max": RANGE, "time_increment": 0.0}
    return angles | limits | {"ranges": np.asarray(ranges, np.float32).tolist()}


def cells():
    """As map_server publishes them, from the lowest y: free, a wall, and then unknown."""
    columns, rows = (round((ROOM[k + 1] - ROOM[k]) / CELL) for k in (0, 2))
    walled = np.pad(np.zeros((rows, columns), np.int8), 1, constant_values=100)
    walled[-2, 1] = 100  # A post in one corner tells a map from its mirror image.
    return np.pad(walled, round(BORDER / CELL) - 1, constant_values=-1)


def write_map(folder):
    """Returns the .yaml."""
    grid = cells()[::-1]
    image = np.select([grid == 0, grid == 100], [254, 0], 205).astype(np.uint8)
    (folder / "room.pgm").write_bytes(b"P5 %d %d 255\n" % image.shape[::-1] + image.tobytes())
    (folder / "room.yaml").write_text(
        f"image: room.pgm\nresolution: {CELL}\norigin: [{ORIGIN[0]}, {ORIGIN[1]}, 0]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return folder / "room.yaml"


def write_site(folder, parameters):
    """A database with only a coarse site of the room, for the car of those parameters."""

    vehicle = settings_of(parameters).scene.vehicle.model_dump(mode="json", exclude_unset=True)
    road = {"kind": "map", "file": str(write_map(folder))}
    site = {"kind": "site", "name": "room", "road": road, "vehicle": vehicle, "top_speed": 2.0}
    (folder / "site.json").write_text(json.dumps(site))
    return hj_safety.generate([folder / "site.json"], folder / "site.h5")
