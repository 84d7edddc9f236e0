"""Small site classes for a 1:10 car, and a way to read their tables."""

import json
import math

import numpy as np
import shapely.affinity
from PIL import Image

from hj_safety.model.frame import Frame
from hj_safety.tables import workers
from hj_safety.tables.progress import Reporter
from hj_safety.tables.site.classes import SiteClass
from hj_safety.tables.site.ground import ground_of
from hj_safety.tables.site.lookup import placed, time_at, value_at
from hj_safety.tables.site.solver import SiteSolver

LENGTH, WIDTH, PIVOT, RADIUS, BRAKE, ACCEL, GRIP, TOP = 0.58, 0.31, 0.17, 0.75, 6.0, 4.0, 7.0, 8.0
CAR = {
    "model": "single_track",
    **{"length": LENGTH, "width": WIDTH, "front_axle": 0.16, "rear_axle": PIVOT},
    **{"cg_height": 0.07, "gyration_radius": 0.11, "cornering_stiffness": 5.0},
    **{"max_brake": BRAKE, "max_accel": ACCEL, "grip": GRIP},
    **{"max_yaw_rate": 4.0, "min_turn_radius": RADIUS},
}
CELL = 0.4 * WIDTH
SWEPT = math.hypot(RADIUS + WIDTH / 2, PIVOT + LENGTH / 2)  # by the outer front corner


def polygon(shape, yaw=0.0):
    """A road of a Shapely polygon. With a yaw, it lies askew to the grid but not to the class."""
    shape = shapely.affinity.rotate(shape, yaw, origin=(0, 0), use_radians=True)
    outline, *holes = (list(it.coords)[:-1] for it in (shape.exterior, *shape.interiors))
    return {"kind": "polygon", "outline": outline, "holes": holes, "pose": {"yaw": -yaw}}


def site_keys(road, **keys):
    return {"kind": "site", "name": "site", "road": road, "vehicle": CAR, "top_speed": TOP} | keys


def write_site(folder, road, file="site.json", **keys):
    path = folder / file
    path.write_text(json.dumps(site_keys(road, error_samples=10) | keys))
    return path


def write_map(folder, free, resolution=0.05, origin=(0.0, 0.0, 0.0)):
    """The rows of `free` start at the lowest y. Returns the road, relative to the folder."""
    folder.mkdir(exist_ok=True)
    Image.fromarray(np.uint8(254) * free[::-1]).save(folder / "map.png")
    keys = {"image": "map.png", "resolution": resolution, "origin": origin, "negate": 0}
    thresholds = {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "map.yaml").write_text(json.dumps(keys | thresholds))
    return {"kind": "map", "file": "map.yaml"}


def solver_of(site, solvers):
    return SiteSolver(site, ground_of(site), solvers, Reporter(shown=False))


class Solved:
    """Its lookups take the pivot's state, in the frame of the class."""

    def __init__(self, road, **keys):
        self.site = SiteClass(**site_keys(road, **keys))
        with workers.threads(1) as solvers:
            self.table = solver_of(self.site, solvers).solve()
        pose = self.site.road.pose
        self.lookup = placed(self.table, Frame(pose.x, pose.y, pose.yaw))

    def value(self, *state):
        return value_at(self.lookup, *map(float, state))

    def time(self, *state):
        return time_at(self.lookup, *map(float, state))
