"""The safe region of a node in another process: its service, and its grid."""

import math

import numpy as np
import pytest
from hj_safety.srv import MarginAt
from nav_msgs.msg import OccupancyGrid
from ros_peer import header, obstacle
from ros_statuses import AVOIDABLE, connect, refuses, seeing, status_on, verdict_is

from hj_safety import Scene
from hj_safety.ros.encoding import encode_scene

CAR = {"length": 4.5, "width": 1.8}
SCENE = Scene(
    ego={"x": 0, "y": -1.75, "speed": 20},
    road={"kind": "straight", "y_min": -3.5, "y_max": 3.5},
    obstacles=[CAR | {"x": 30, "y": -1.75, "speed": 5}],
)
LAST_PLACE = 40 - 4.5 - 25  # from which a car at 20 m/s stops short of one that stands at 40 m


@pytest.fixture(scope="module")
def link(start_node):
    return connect(start_node, timeout=2.0)


def ask(peer, states, **fields):
    columns = dict(
        zip(("x", "y", "yaw", "speed"), np.array(states, float).T.tolist(), strict=False)
    )
    return peer.call(MarginAt, "margin_at", **columns | fields)


def test_without_input_the_latest_scene_is_refused_with_the_cause(link):
    reply = ask(link[0], [(0, 0)], use_latest=True)
    assert (reply.success, len(reply.margin)) == (False, 0)
    assert "waiting for odometry" in reply.reason


@pytest.mark.parametrize("width", [2, 4])
def test_the_service_gives_the_margins_of_the_library(link, checker, width):
    states = np.random.default_rng(0).uniform((-5, -3, -0.1, 5), (30, 3, 0.1, 30), (4000, 4))
    states, stamp = states[:, :width], header(7.5, "odom")
    states[7, -1] = math.nan
    reply = ask(link[0], states, scene=encode_scene(stamp, SCENE))
    assert (reply.success, reply.reason, reply.header) == (True, "", stamp)
    np.testing.assert_allclose(reply.margin, checker.margin_at(SCENE, states), atol=1e-6)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"y": [0.0, 1.0]}, "x has 1, y has 2"),
        ({"yaw": [0.0]}, "speed has 0"),
        ({"x": [0.0] * 100_001, "y": [0.0] * 100_001}, "limit of 100,000"),
        ({"worst_case": True}, "needs `others`"),
    ],
)
def test_bad_states_are_refused_with_the_cause(link, fields, words):
    reply = ask(link[0], [(0, 0)], scene=encode_scene(header(0), SCENE), **fields)
    assert (reply.success, len(reply.margin)) == (False, 0)
    assert words in reply.reason


def test_the_worst_case_is_given_where_a_class_covers_its_bounds(link, checker):
    states = [(x, -1.75, 0, 20) for x in range(-20, 20)]

    def asked(**others):
        scene = Scene(**dict(SCENE, others=others))
        return scene, ask(link[0], states, scene=encode_scene(header(0), scene), worst_case=True)

    scene, reply = asked(max_brake=8, max_swerve=2)
    assert max(reply.margin) > 0 > min(reply.margin)
    np.testing.assert_allclose(reply.margin, checker.margin_at(scene, states, worst_case=True))
    _, reply = asked(max_swerve=90)
    assert np.isnan(reply.margin).all()
    assert "no game class covers" in reply.reason


def test_the_latest_inputs_give_the_braking_distance(link):
    peer, statuses = link
    peer.feed(seeing(obstacle(40)), statuses, verdict_is(AVOIDABLE))
    reply = ask(peer, [(LAST_PLACE - 0.5, 0), (LAST_PLACE + 0.5, 0)], use_latest=True)
    assert (reply.success, reply.header.frame_id) == (True, "map")
    assert reply.margin[0] == pytest.approx(0.5, abs=0.03)
    assert reply.margin[1] < 0


def test_the_grid_shows_the_braking_distance_and_is_withdrawn_with_the_input(link):
    peer, statuses = link
    x = 1000
    # Nothing is rated until someone listens. By then the node must have both inputs of this scene.
    status_on(link, obstacle(x + 40), x=x)
    grids = peer.listen(OccupancyGrid, "hj_safety/safe_region")

    def shows_this_scene(status):
        return grids and grids[-1].info.origin.position.x == x - 10

    peer.feed(seeing(obstacle(x + 40), x=x), statuses, shows_this_scene)
    grid = grids[-1]
    cells = np.reshape(grid.data, (grid.info.height, grid.info.width))
    corner, size = grid.info.origin.position, grid.info.resolution
    ahead = corner.x - x + size * (np.arange(grid.info.width) + 0.5)
    own_row = cells[int(-corner.y / size)]
    assert grid.header.frame_id == "map"
    assert ahead[own_row == 100][[0, -1]] == pytest.approx([LAST_PLACE, 44.5], abs=size)
    assert 0 <= own_row[0] < 50
    assert (cells[0] == 100).all()  # It is off the road.

    peer.feed(seeing(obstacle(math.nan)), statuses, refuses())
    peer.until(lambda: list(grids[-1].data) == [-1])
