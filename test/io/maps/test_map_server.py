"""Which cells of a map_server map, or of an OccupancyGrid, are free."""

import gc
import math
import os
import pickle
import weakref

import numpy as np
import pytest
from occupancy_maps import KEYS, cave, saved_map
from PIL import Image

from hj_safety import InputError, Scene, load_scene
from hj_safety.io.maps import is_walled, load_map, road_digest, road_of_grid
from hj_safety.io.maps.occupancy import occupancy_of_grid
from hj_safety.model.frame import Frame
from hj_safety.model.roads import MapRoad, PolygonRoad

GREYS = np.arange(256, dtype=np.uint8)[None]
HERE = Frame(0.0, 0.0, 0.0)


def free_of(road):
    return load_map(MapRoad(**road)).occupancy.free


def published(grey, mode, negate, low, high):
    """The value that map_server gives one pixel."""
    occupancy = grey / 255 if negate else 1 - grey / 255
    if mode == "raw":
        return grey if grey <= 100 else -1
    if occupancy > high:
        return 100
    if occupancy < low:
        return 0
    return -1 if mode == "trinary" else round((occupancy - low) / (high - low) * 100)


@pytest.mark.parametrize("mode", ["trinary", "scale", "raw"])
@pytest.mark.parametrize("negate", [0, 1, True])
@pytest.mark.parametrize(("low", "high"), [(0.196, 0.65), (0.05, 0.99), (0.7, 0.3)])
def test_a_cell_is_free_if_map_server_publishes_0(tmp_path, mode, negate, low, high):
    keys = {"mode": mode, "negate": negate, "free_thresh": low, "occupied_thresh": high}
    free = free_of(saved_map(tmp_path, Image.fromarray(GREYS), **keys))
    assert free[0].tolist() == [published(it, mode, negate, low, high) == 0 for it in range(256)]


@pytest.mark.parametrize(
    ("file", "mode"),
    [("a.pgm", "L"), ("a.bmp", "L"), ("a.bmp", "RGB"), ("a.tif", "L")]
    + [("a.png", it) for it in ("P", "LA", "RGB", "RGBA")]
    + [("a.png", "16 bits"), ("a.pgm", "16 bits")],
)
def test_every_way_to_save_an_image_gives_the_same_cells(tmp_path, file, mode):
    wide = Image.fromarray(GREYS.astype(np.int32) * 257)
    image = wide if mode == "16 bits" else Image.fromarray(GREYS).convert(mode)
    image = image.convert("I;16") if (file, mode) == ("a.png", "16 bits") else image
    assert free_of(saved_map(tmp_path, image, file))[0].tolist() == [it > 205 for it in range(256)]


def test_a_text_pgm_is_scaled_by_its_own_white(tmp_path):
    road = saved_map(tmp_path, Image.fromarray(GREYS), "a.pgm")
    (tmp_path / "a.pgm").write_text("P2\n# a comment\n3 2\n100\n100 80 0\n0 0 81\n")
    assert free_of(road).tolist() == [[False, False, True], [True, False, False]]


def test_colours_are_averaged_and_a_clear_pixel_is_unknown(tmp_path):
    pixels = [
        (255, 255, 110, 255),
        (255, 255, 100, 255),
        (255, 110, 255, 255),
        (255, 255, 255, 254),
    ]
    free = free_of(saved_map(tmp_path, Image.fromarray(np.uint8([pixels]))))
    assert free[0].tolist() == [True, False, True, False]


def test_a_threshold_that_frees_the_unknown_grey_is_warned_of(tmp_path, caplog):
    assert free_of(saved_map(tmp_path, Image.fromarray(GREYS), free_thresh=0.25))[0, 205]
    assert "map_saver writes unknown cells" in caplog.text


def test_the_image_lies_beside_the_yaml_and_the_yaml_beside_the_scene(tmp_path):
    saved_map(tmp_path / "maps", cave(0), mode="Trinary", saved_by="another tool")
    (tmp_path / "scene.yaml").write_text(
        "ego: {x: 1, y: 1, speed: 0}\nroad: {kind: map, file: maps/map.yaml}"
    )
    road = load_scene(tmp_path / "scene.yaml").road
    assert is_walled(road)
    assert (load_map(road).occupancy.free == cave(0)).all()


def test_a_changed_image_is_a_changed_map(tmp_path):
    road = MapRoad(**saved_map(tmp_path, cave(0)))
    before = road_digest(road)
    Image.fromarray(np.uint8(254) * cave(1)).save(tmp_path / "map.png")
    os.utime(tmp_path / "map.png", ns=(1, 1))
    assert road_digest(road) != before


@pytest.mark.parametrize(
    ("keys", "image", "cause"),
    [
        ({"image": "absent.png"}, None, "absent.png cannot be read: No such file"),
        ({"image": "."}, None, "cannot be read"),
        ({}, b"hello", "is not a PGM, PNG"),
        ({}, b"P5 30 30 255\n\xfe", "cannot be read"),
        ({}, b"P5 2 1 255\n\0\0", "has no free cell; check negate"),
        ({}, b"P5 9000 8000 255\n", "9,000 by 8,000 cells, more than the limit of 64,000,000"),
        ({}, b"P5 90000 80000 255\n", "more than the limit of 64,000,000"),
        ({"resolution": 0}, None, "resolution of 0"),
        ({"resolution": "0,05"}, None, "resolution"),
        ({"origin": [0, 0]}, None, "origin"),
        ({"origin": [0, 0, 90]}, None, "looks like degrees"),
        ({"free_thresh": 20}, None, "free_thresh"),
        ({"mode": "binary"}, None, "mode"),
        ({"negate": None}, None, "negate"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(tmp_path, keys, image, cause):
    road = saved_map(tmp_path, cave(0), **keys)
    if image is not None:
        (tmp_path / "map.png").write_bytes(image)
    with pytest.raises(InputError, match=f"map.yaml.*{cause}"):
        free_of(road)


def test_other_files_are_not_taken_for_a_map(tmp_path, saved):
    with pytest.raises(InputError, match="is not a map_server map"):
        load_map(saved("ego: {x: 0}", "scene.yaml"))
    with pytest.raises(InputError, match=r"name the map_server \.yaml"):
        load_map(saved(b"P5 1 1 255\n\xfe", "map.pgm"))
    with pytest.raises(ValueError, match="has its own"):
        MapRoad(file="map.yaml", origin=(1.0, 2.0))


def test_a_message_has_the_digest_of_its_file(tmp_path):
    free, origin = cave(0), [-55.0765022866, 3.25, 4.0]
    road = MapRoad(**saved_map(tmp_path, free, resolution=0.04295, origin=origin))
    values = np.where(free, 0, np.resize([100, -1, 1], free.shape)).astype(np.int8).ravel()
    yaw = 2 * math.atan2(-math.sin(2.0), -math.cos(2.0))  # by way of the other quaternion
    resolution = float(np.float32(0.04295))
    grid = occupancy_of_grid(values, *free.shape[::-1], resolution, Frame(*origin[:2], yaw))
    assert grid.cell == 0.04295
    assert road_digest(road_of_grid(grid)) == road_digest(road)
    for change in ({"cell": 0.043}, {"origin": Frame(*origin[:2], 4.001)}, {"free": ~free}):
        assert road_digest(road_of_grid(grid._replace(**change))) != road_digest(road)


def test_a_digest_is_of_the_shape_alone():
    keys = {"outline": [(0, 0), (9, 0), (0, 9)]}
    moved = PolygonRoad(**keys, pose={"x": 5}, applies_to="center")
    assert road_digest(PolygonRoad(**keys)) == road_digest(moved)
    assert road_digest(moved) != road_digest(PolygonRoad(outline=[(0, 0), (9, 0), (0, 9.01)]))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0, 0, 0], 2, 2, 0.05, HERE), "has 3 values for 2 by 2 cells"),
        (([], 0, 0, 0.05, HERE), "has no free cell"),
        (([-1, 100], 2, 1, 0.05, HERE), "has no free cell"),
        (([0], 10**5, 10**5, 0.05, HERE), "more than the limit"),
        (([0], 1, 1, math.nan, HERE), "resolution"),
        (([0], 1, 1, 0.05, Frame(math.nan, 0.0, 0.0)), "origin"),
    ],
)
def test_a_bad_grid_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        occupancy_of_grid(*arguments)


def test_a_grid_is_traced_once_and_lives_as_long_as_its_road():
    grid = occupancy_of_grid(100 * ~cave(7), 120, 120, KEYS["resolution"], HERE)
    road = Scene(ego={"x": 0, "y": 0, "speed": 0}, road=road_of_grid(grid)).road
    assert road == road_of_grid(grid)
    assert road_digest(pickle.loads(pickle.dumps(road))) == road_digest(road)
    loaded = weakref.ref(load_map(road))
    del road
    gc.collect()
    assert loaded() is None
