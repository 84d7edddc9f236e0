"""An occupancy grid as the road."""

import math

import numpy as np
import pytest
import shapely
from plain_messages import at, grid, inputs_with, obstacles, odometry, pose, scene_of, straight, tf
from scanned_room import CELL, cells, write_map

from hj_safety.errors import InputError
from hj_safety.io.maps import drawn_area, load_map, road_digest
from hj_safety.model.roads import MapRoad

EVERYWHERE = -100, -100, 100, 100


@pytest.mark.parametrize("seed", range(10))
def test_exactly_the_free_cells_are_road_wherever_the_origin_and_tf_put_them(seed):
    random = np.random.default_rng(seed)
    values = random.choice(np.array([0, 0, 0, 30, 31, 100, -1], np.int8), (7, 11))
    (x, y, yaw), (tf_x, tf_y, tf_yaw) = random.uniform(-3, 3, (2, 3))
    highest = 30 * (seed % 2)
    road = scene_of(
        {"road.max_occupancy": highest},
        grid=grid(values, "earth", origin=pose(x, y, yaw)),
        tf=tf(100, "map", "earth", x=tf_x, y=tf_y, yaw=tf_yaw),
    ).road
    rows, columns = np.indices(values.shape) + 0.5
    centres = complex(x, y) + np.exp(1j * yaw) * CELL * (columns + 1j * rows)
    centres = complex(tf_x, tf_y) + np.exp(1j * tf_yaw) * centres
    is_road = shapely.contains_xy(drawn_area(road, EVERYWHERE), centres.real, centres.imag)
    assert (is_road == ((values >= 0) & (values <= highest))).all()


def test_it_stays_the_map_of_its_file_and_is_traced_once_while_the_localisation_moves(tmp_path):
    of_the_file, inputs = road_digest(MapRoad(file=str(write_map(tmp_path)))), inputs_with()
    roads = []
    for step in range(3):
        inputs.receive("grid", grid(cells(), "odom", seconds=step), at(100))
        inputs.receive("tf", tf(100 + step / 100, "map", "odom", x=0.01 * step), at(100))
        roads.append(inputs.snapshot(at(100))[0].scene.road)
    assert [it.pose.x for it in roads] == pytest.approx([0, 0.01, 0.02])
    assert {road_digest(it) for it in roads} == {of_the_file}
    assert load_map(roads[0]) is load_map(roads[2])


def cut_off():
    message = grid(cells())
    message.data = message.data[:-1]
    return message


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (grid(np.full((5, 5), -1)), "no free cell"),
        (grid(np.zeros((0, 0))), "no free cell"),
        (cut_off(), "7,699 values for 110 by 70 cells"),
        (grid(cells(), resolution=0), "resolution of 0"),
        (grid(cells(), origin=pose(math.nan)), "origin"),
        (grid(cells(), origin=pose(roll=math.pi)), "tilted"),
        (grid(cells(), "elsewhere", seconds=100), "no transform"),
        (grid(cells(), "base_link", seconds=90), "stale"),
    ],
)
def test_a_bad_grid_does_not_leave_the_last_road_in_force(message, words):
    inputs = inputs_with(grid=[grid(cells()), message])
    with pytest.raises(InputError, match=f"^grid: .*{words}"):
        inputs.snapshot(at(100))
    inputs.receive("grid", grid(cells()), at(100))
    assert inputs.snapshot(at(100))[0].scene.road.kind == "map"


def test_it_replaces_the_road_of_the_parameters_but_not_that_of_a_message():
    parameters = {"road.kind": "straight", "road.y_min": -1, "road.y_max": 1}
    assert scene_of(parameters, grid=grid(cells())).road.kind == "map"
    with pytest.raises(InputError, match="both a road and a grid"):
        scene_of(grid=grid(cells()), road=straight(-1, 1))


def test_it_outlasts_a_jump_of_the_clock():
    inputs = inputs_with(grid=grid(cells()))
    inputs.receive("odometry", odometry(50), at(50))
    inputs.receive("obstacles", obstacles(50), at(50))
    assert inputs.snapshot(at(50))[0].scene.road.kind == "map"
