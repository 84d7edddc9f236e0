"""Cases at the limits of what an argument assumes, each with the value that is right."""

import math

import numpy as np
import pytest

from hj_safety import Scene
from hj_safety.model.motion import copied
from hj_safety.model.world import build_world
from hj_safety.verify.certificate import certify
from hj_safety.verify.problem import prepare
from hj_safety.verify.proof.keep_out import MOST_SIDES, core_of, fill_sides
from hj_safety.verify.proof.relaxation import CUT
from hj_safety.verify.verdict import already_lost


def coasting(scene):
    problem = prepare(scene)
    return certify(problem, copied(problem.blank), must_end_safely=False)


def tolerant(road, **ego):
    return Scene(ego={"speed": 1} | ego, road=road, tolerance=0.5, horizon=1)


@pytest.mark.parametrize("speed", [1e-4, 3e-3, 0.05])
def test_a_creeping_car_turns_only_as_far_as_it_rolls(speed):
    ego = {"x": 0, "y": 0, "speed": speed, "steer": 0.4}
    end = coasting(Scene(ego=ego, vehicle={"model": "single_track"})).points[-1]
    assert end["yaw"] == pytest.approx(5 * speed * 0.4 / (1.156 + 1.423), rel=1e-3)


@pytest.mark.parametrize(("y", "lost"), [(-20.85, False), (-20.35, True)])
def test_a_side_over_an_inner_edge_is_lost_only_beyond_the_tolerance(y, lost):
    scene = tolerant({"kind": "curve", "r_inner": 20, "r_outer": 30}, x=0, y=y)
    assert (already_lost(scene, prepare(scene)) is not None) == lost


@pytest.mark.parametrize(("y", "lost"), [(-0.3, False), (-0.6, True)])
def test_the_tolerance_holds_at_the_end_of_a_curve(y, lost):
    road = {"kind": "curve", "r_inner": 20, "r_outer": 30, "angle_min": 0, "applies_to": "center"}
    scene = tolerant(road, x=25, y=y, yaw=math.pi / 2)
    assert (already_lost(scene, prepare(scene)) is not None) == lost
    assert (coasting(scene).fault is None) != lost


@pytest.mark.parametrize(("speed", "clear"), [(0.7, True), (0.85, False)])
def test_the_tolerance_is_round_at_a_corner_of_the_road(speed, clear):
    """The centre ends 0.4 m below the road, and 0.2 or 0.35 m past its step."""
    road = {"kind": "widening", "y_min": -5, "y_max": 5, "x_change": 0, "y_min_after": -2}
    scene = tolerant(road | {"applies_to": "center"}, x=-0.5, y=-5.4, speed=speed)
    assert (coasting(scene).fault is None) == clear


@pytest.mark.parametrize(("speed", "clear"), [(0.3, True), (5, False)])
def test_the_tolerance_opens_no_street_where_two_blocks_meet(speed, clear):
    road = {"kind": "crossing", "corners": [[0, 4], [0, 4], [-4, -4], [4, -4]]}
    scene = tolerant(road | {"applies_to": "center"}, x=0.1, y=4.1, yaw=math.pi / 2, speed=speed)
    assert (coasting(scene).fault is None) == clear


def test_a_thinned_route_runs_on_along_its_own_end_legs():
    angles = np.linspace(0, 0.5, 501)
    rows = np.column_stack([50 * np.sin(angles), 50 - 50 * np.cos(angles)]).tolist()
    route = build_world(Scene(ego={"x": 0, "y": 0, "speed": 5}, route=[*rows, rows[-1]])).route
    assert len(route) < 100
    assert np.arcsin(route["sin"][[0, -1]]) == pytest.approx([0.0005, 0.4995])


def test_a_slender_keep_out_polygon_is_closed():
    speck = {"x": 0, "y": 0, "yaw": 1.8, "length": 0.008, "width": 0.001}
    body = build_world(Scene(ego={"x": 0, "y": 0, "speed": 0}, obstacles=[speck])).bodies[0]
    core, sides = core_of((2.95, 1.0, 0.0), 0.27, 1.1), np.zeros(MOST_SIDES, CUT)
    sides = sides[: fill_sides(core, 0.0, 0.0, body, sides)]
    # No car reaches the speck from 3.2 m away, so every such place is beyond some side.
    angles = np.linspace(0, math.tau, 20_000)[:, None]
    beyond = 3.2 * (np.cos(angles) * sides["nx"] + np.sin(angles) * sides["ny"]) >= sides["bound"]
    assert len(sides) >= 3
    assert beyond.any(axis=1).all()


@pytest.mark.parametrize("horizon", [1e-12, 1e-9, 1e-3])
def test_the_clearance_is_tested_however_short_the_horizon(horizon):
    post = {"x": 3, "y": 0, "radius": 0.25}
    scene = Scene(ego={"x": 0, "y": 0, "speed": 0}, obstacles=[post], horizon=horizon)
    assert coasting(scene).clearance == pytest.approx(0.5)
