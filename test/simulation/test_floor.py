"""The true ground of an occupancy map, against its image."""

import runpy
import shutil

import numpy as np
import pytest
import shapely
import yaml
from PIL import Image

from hj_safety.io.examples import find_example
from hj_safety.io.scenes import parse_scene
from hj_safety.simulation.contact import Gauge
from hj_safety.simulation.floor import true_area


def road_of(free, folder, origin=(0, 0, 0), **keys):
    """With cells of 0.1 m. The rows of `free` start at the lowest y."""
    Image.fromarray(np.where(free[::-1], 254, 0).astype(np.uint8)).save(folder / "map.png")
    description = {"image": "map.png", "resolution": 0.1, "origin": list(origin), "negate": 0}
    thresholds = {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "map.yaml").write_text(yaml.safe_dump(description | thresholds))
    return {"kind": "map", "file": str(folder / "map.yaml"), **keys}


@pytest.mark.parametrize("seed", range(3))
def test_a_point_is_on_it_just_if_its_pixel_is_free(seed, tmp_path):
    random = np.random.default_rng(seed)
    free = random.random((20, 30)) < 0.7
    road = road_of(free, tmp_path, (1, -2, 0.4), pose={"x": 3, "y": 1, "yaw": -1.1})
    road = parse_scene({"ego": {"x": 0, "y": 0, "speed": 0}, "road": road}).road
    cells = random.uniform(-5, 35, (5000, 2))
    points = 3 + 1j + np.exp(-1.1j) * (1 - 2j + np.exp(0.4j) * 0.1 * (cells @ (1, 1j)))
    columns, rows = np.floor(cells).astype(int).T + 5
    bounds = 2.0, -2.0, 4.0, 5.0  # They cut the map.
    is_within = shapely.contains_xy(shapely.box(*bounds), points.real, points.imag)
    expected = np.pad(free, (5, 15))[rows, columns] & is_within
    assert expected.sum() > 200
    found = shapely.contains_xy(true_area(road, bounds), points.real, points.imag)
    assert np.array_equal(found, expected)
    assert true_area(road, (50, 50, 60, 60)).is_empty


@pytest.mark.parametrize(("y", "clearance"), [(0.84, 0.01), (0.86, 0.0), (1.05, 0.0)])
def test_one_occupied_cell_is_a_contact(y, clearance, tmp_path):
    free = np.ones((20, 30), bool)
    free[10, 15] = False
    vehicle = {"length": 0.5, "width": 0.3}
    ego = {"x": 1.5, "y": y, "speed": 0}
    gauge = Gauge(parse_scene({"ego": ego, "vehicle": vehicle, "road": road_of(free, tmp_path)}))
    gauge.measure(np.array([[t, 1.5, y, 0, 0, 0, 0] for t in (0.0, 1.0)]), 0.0, 1.0)
    assert gauge.least == pytest.approx(clearance)


def test_the_workshop_is_what_its_script_draws(tmp_path):
    script = shutil.copy(find_example("small_car/draw_workshop.py"), tmp_path)
    runpy.run_path(script, run_name="__main__")
    drawn, shipped = tmp_path / "workshop.png", find_example("small_car/workshop.png")
    assert np.mean(np.array(Image.open(drawn)) != np.array(Image.open(shipped))) < 2e-3
