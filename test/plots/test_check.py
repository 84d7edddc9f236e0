"""What the picture of an answer shows of each key of a scene."""

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

from hj_safety import Scene
from hj_safety.plots.answer import draw_answer
from hj_safety.plots.check import check_figure
from hj_safety.plots.view import View

EGO = {"x": 0, "y": 0, "speed": 10}


@pytest.fixture
def drawn(checker):
    def drawn(**keys):
        scene, ax = Scene(ego=EGO, **keys), Figure().add_subplot()
        draw_answer(ax, scene, checker.check(scene), View((-10, -20, 60, 20)))
        return ax

    return drawn


def lines(ax, label):
    return [it.get_xydata() for it in ax.lines if it.get_label() == label]


def test_a_concave_outline_is_drawn_in_its_place(drawn):
    corner = [(0, 0), (4, 0), (4, 1), (1, 1), (1, 4), (0, 4)]
    ax = drawn(obstacles=[{"x": 30, "y": 8, "yaw": np.pi / 2, "outline": corner}])
    body = shapely.Polygon(ax.patches[-1].get_xy())
    assert (body.area, *body.bounds) == pytest.approx((7, 26, 8, 30, 12))


def test_every_path_and_the_route_are_drawn(drawn):
    paths = [[(0, 30, 9, 0), (3, x, y, 0)] for x, y in ((36, 9), (30, 5))]
    ax = drawn(obstacles=[{"radius": 0.3, "paths": paths}], route=[(0, 0), (50, -2)])
    assert [it[-1].tolist() for it in lines(ax, "predicted paths")] == [[36, 9], [30, 5]]
    assert [it.tolist() for it in lines(ax, "route")] == [[[0, 0], [50, -2]]]


def test_uncertainty_grows_until_it_is_said_to_stop(drawn):
    doubt = {"position": 0.5, "velocity": 1, "until": 2}
    ax = drawn(obstacles=[{"x": 30, "y": 9, "radius": 1, "uncertainty": doubt}])
    rings = [it.get_xy() for it in ax.patches if it.get_label() == "uncertainty"]
    radii = [np.ptp(it[:, 0]) / 2 for it in rings]
    assert (min(radii), max(radii)) == pytest.approx((1.5, 3.5), abs=0.02)


def test_the_worst_case_region_is_drawn_inside_the_safe_one(checker):
    lead = {"x": 15, "y": 0, "speed": 20, "length": 4.5, "width": 1.8}
    lane = {"kind": "straight", "y_min": -1.75, "y_max": 1.75}
    scene = Scene(ego=EGO | {"speed": 20}, road=lane, obstacles=[lead], others={"max_brake": 10})
    ax, _ = check_figure(scene, checker.check(scene), checker).axes
    safe, sure = (it.get_paths()[-1] for it in ax.collections)
    # The car needs 25 m to stop, and the lead 20 m: so the gap must be 5 m, and ends at x = 10.5.
    far, close = (4.5, 0), (6.5, 0)
    assert [safe.contains_point(it) for it in (far, close)] == [True, True]
    assert [sure.contains_point(it) for it in (far, close)] == [True, False]


def test_only_the_single_track_car_has_steering_and_slip(checker):
    scene = Scene(ego=EGO)
    _, speed = check_figure(scene, checker.check(scene), checker).axes
    assert [it.get_label() for it in speed.lines] == ["speed"]
    scene = Scene(ego=EGO | {"yaw_rate": 0.1}, vehicle={"model": "single_track"})
    result = checker.check(scene)
    _, _, angles = check_figure(scene, result, checker).axes
    for label, values in (("steering", result.steer), ("slip", result.slip)):
        assert lines(angles, label)[0][:, 1].tolist() == values.tolist()
