"""Makes the scenes of a replay fit to be saved. An occupancy map goes into files beside them."""

import json
from pathlib import Path

import numpy as np
from PIL import Image

from hj_safety.io.maps import load_map, localised
from hj_safety.io.maps.grid_map import GridMap
from hj_safety.io.maps.local import GridRoad
from hj_safety.io.maps.occupancy import Occupancy
from hj_safety.model.roads import MapRoad
from hj_safety.model.scene import Scene


class SceneExport:
    """For scenes that will be saved in `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._written: set[str] = set()

    def readable(self, scene: Scene) -> Scene:
        """A map's file is only named. A grid that came in a message has none, and gets one."""
        return self.standing_alone(scene) if isinstance(scene.road, GridRoad) else scene

    def standing_alone(self, scene: Scene) -> Scene:
        """It needs no file outside the folder. Raises InputError or OSError.

        A lane map is cut to the car's reach. A cut of an occupancy map would not match its site.
        """
        road = scene.road
        if not isinstance(road, MapRoad) or not isinstance(grid := load_map(road), GridMap):
            return localised(scene)
        name = f"map-{grid.digest[:12]}.yaml"
        if name not in self._written:
            _write_map(grid.occupancy, self._folder / name)
            self._written.add(name)
        beside = MapRoad(kind="map", file=name, pose=road.pose, applies_to=road.applies_to)
        return scene.model_copy(update={"road": beside})


def _write_map(occupancy: Occupancy, path: Path) -> None:
    """As map_server reads it, with all that is not free in black."""
    image = path.with_suffix(".png")
    Image.fromarray(occupancy.free[::-1] * np.uint8(255)).save(image)
    keys = {"image": image.name, "resolution": occupancy.cell, "origin": list(occupancy.origin)}
    keys |= {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    lines = (f"{key}: {json.dumps(it)}\n" for key, it in keys.items())
    path.write_text("".join(lines), encoding="utf-8")
